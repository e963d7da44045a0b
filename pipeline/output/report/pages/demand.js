// The forecast part by part, what has changed, and why it differs from last year's use.

const SIGNALS_MEANING = "Changes in how often a part fails that are too large to be chance.";
const TRUST_MEANING =
  "At 0% the forecast keeps to the recent record. At 100% it takes all the change that the parts' ages predict.";

/** The shares of the demand that have a source of their own: the view's column, a heading, and a sentence's start. */
const SOURCES = [
  ["from_sales", "Counter", "Counter sales"],
  ["from_services", "Services", "Planned services"],
  ["from_new_machines", "New machines", "New machines"],
];

async function demandPage(index) {
  const tables = await load("parts");
  const parts = partsOf(tables);
  return [
    heading(asOf(index), "Demand", "The pieces that will be needed in the 12 months after that date."),
    tiles(
      networkDemandTile(index, parts, false),
      hasRegister(index) && [trustTile(parts), newMachinesTile(parts), signalsTile(index, tables.signals)],
    ),
    card(
      "Forecast by part",
      [
        sum(parts, "unit_cost") ? "The highest yearly spend comes first. " : "The highest demand comes first. ",
        hasRegister(index) && sum(parts, "recent_rate") != null && RECENT_RATE_MEANING,
      ],
      forecastTable(parts, hasRegister(index) ? SOURCES : []),
    ),
    tables.signals.length > 0 && card("Signals", SIGNALS_MEANING, signalsTable(tables.signals, 10)),
    index.fleet_changes.length > 0 &&
      card("How the fleet changes", "Machines, in the next 12 months.", fleetTable(index.fleet_changes)),
  ];
}

function networkDemandTile(index, parts, withTrust = true) {
  const rows = parts.filter((row) => row.expected != null);
  // One part's range is also the total's. Ranges of several parts cannot be added.
  const summed = ["expected", "last_year", "recent_rate", ...SOURCES.map(([column]) => column)];
  const total = rows.length === 1 ? rows[0] : Object.fromEntries(summed.map((column) => [column, sum(rows, column)]));
  const lacking = parts.filter((row) => row.expected == null || row.lacking_on).length;
  const omitted = `Leaves out ${counted(lacking, "part")} without a forecast, wholly or for some model.`;
  const trust = withTrust ? trustOf(rows) : null;
  return demandTile(
    total,
    trust != null && [link("demand", null, "Trust in the age model"), `: ${percent(trust)}.`],
    lateCaveat(index),
    lacking > 0 && strong(omitted),
  );
}

/** The weight that the age model was given, averaged over the parts by their demand. */
function trustOf(parts) {
  const rows = parts.filter((row) => row.model_trust != null && row.expected > 0);
  const weighed = rows.reduce((total, row) => total + row.model_trust * row.expected, 0);
  return rows.length ? weighed / sum(rows, "expected") : null;
}

const trustTile = (parts) =>
  trustOf(parts) != null && tile("Trust in the age model", percent(trustOf(parts)), null, TRUST_MEANING);

/** Demand as a tile, beside last year's use. A bound is worded as one, and never stands as the figure. */
function demandTile(row, ...lines) {
  const label = "Demand, next 12 months";
  const bound =
    row.upper_bound != null && `Never used so far. Bound: an average year needs under ${amount(row.upper_bound)}.`;
  if (row.expected == null) {
    return tile(label, DASH, null, "There is no forecast.", bound, ...lines);
  }
  const likely = row.high != null && `Likely ${range(row.low, row.high, whole)}. `;
  const before = !bound && row.last_year != null && `${whole(row.last_year)} used in the last 12 months. `;
  const plain = row.recent_rate != null && `The plain recent rate gives ${amount(row.recent_rate)}. `;
  const claims =
    row.expected_on_record != null && `Expected on record, such as claims: ${amount(row.expected_on_record)}.`;
  const about = [likely, before, plain, bound, ...sourceWords(row), claims];
  return tile(label, amount(row.expected), "pieces", ...about, ...lines);
}

/** A source of less than one piece is not worth a sentence, unless it is most of the demand. */
function sourceWords(row) {
  const workshop = row.expected - row.from_sales;
  if (row.from_sales > 0 && workshop <= row.expected / 1000) return ["It is all sold, or for no known machine. "];
  return SOURCES.filter(([column]) => row[column] >= 1 || row[column] > row.expected / 2).map(
    ([column, , subject]) =>
      column === "from_sales"
        ? `Workshop: ${amount(workshop)}. Counter, or no known machine: ${amount(row.from_sales)}. `
        : `${subject} account for ${row[column] >= 0.999 * row.expected ? "all of it" : amount(row[column])}. `,
  );
}

function newMachinesTile(parts) {
  const [label, pieces] = ["From new machines", sum(parts, "from_new_machines")];
  if (pieces == null) {
    const advice = "If machines will be added, send a plans table: model, planned_for, deliveries.";
    return tile(label, DASH, null, strong("No deliveries are planned. "), advice);
  }
  const share = pieces / sum(parts, "expected") || 0;
  return tile(
    label,
    amount(pieces),
    "pieces",
    `${percent(share, 1)} of the demand is for machines yet to be delivered.`,
  );
}

function signalsTile(index, signals) {
  // A publication that looked for signals also says how its fleet changes.
  if (!signals.length && !index.fleet_changes.length) return tile("Signals", DASH, null, "None were looked for.");
  const parts = distinct(signals, "part_no").length;
  return tile("Signals", whole(parts), parts === 1 ? "part" : "parts", SIGNALS_MEANING);
}

/** A one-off burst is over, so it is only worth knowing. */
const isAlarming = (signal) => signal.ratio > 1 && signal.kind !== "campaign";

const signalBadge = (row) =>
  badge(isAlarming(row) ? "bad" : "plain", named(SIGNALS, row.kind), meaning(SIGNALS, row.kind));

function signalsTable(signals, size) {
  const times = (value, row) => [
    h(value > 1 ? "span.up" : "span.down", value > 1 ? "▲ " : "▼ ", `${twoDigits(value)} ×`),
    row.ratio_high != null && small(range(row.ratio_low, row.ratio_high, twoDigits)),
  ];
  return table(
    "Signals",
    ranked(
      ranked(signals, (row) => row.ratio),
      isAlarming,
    ),
    [
      partColumn(),
      numberColumn("Failures", "ratio", times, { unit: "against the usual" }),
      textColumn("What happened", "note", (row) => [signalBadge(row), " ", row.note], { wide: true }),
    ],
    { size },
  );
}

/** A forecast with its range. Where there is none, a bound may stand in, worded as one. */
const demandColumn = (extra) =>
  numberColumn(
    "Demand",
    "expected",
    (value, row) => [
      amount(value),
      row.high != null && small(`likely ${range(row.low, row.high, whole)}`),
      value == null && row.upper_bound != null && small(`bound: below ${amount(row.upper_bound)}`),
    ],
    { unit: "next 12 months", ...extra },
  );

const recentRateColumn = () =>
  numberColumn("Recent rate", "recent_rate", amount, { unit: "plain rule", optional: true });

/** Left out where the source gives nothing. */
function sourceColumn(parts, [column, title]) {
  const pieces = known((value) => (value && value < 0.1 ? "< 0.1" : value ? amount(value) : "0"));
  return sum(parts, column) > 0 && numberColumn(title, column, pieces, { unit: "of the demand" });
}

function forecastTable(parts, sources) {
  const cause = (row) => (row.change_cause ? named(CAUSES, row.change_cause) : null);
  const direction = (row) => (row.expected > row.last_year ? h("span.up", "▲ ") : h("span.down", "▼ "));
  return table(
    "Forecast by part",
    ranked(
      ranked(parts, (row) => row.expected),
      (row) => row.expected * row.unit_cost || null,
    ),
    [
      partColumn(),
      demandColumn({ main: true }),
      recentRateColumn(),
      numberColumn("Used", "last_year", whole, { unit: "last 12 months" }),
      ...sources.map((source) => sourceColumn(parts, source)),
      textColumn("Far from last year", cause, (row) => (cause(row) ? [direction(row), cause(row)] : DASH), {
        optional: true,
      }),
      textColumn(
        "Rests on",
        (row) => (row.expected == null ? "No figure" : named(BASES, row.basis)),
        (row) => basisBadge(row.basis, row.expected),
      ),
    ],
    { size: 15, search: "q", printAll: true, expand: WHY, none: "There is no forecast yet." },
  );
}

function fleetTable(rows) {
  const machines = (title, column, unit) => numberColumn(title, column, (value) => whole(value), { unit });
  return table("How the fleet changes", rows, [
    textColumn("Machine model", "model", (row) => modelLink(row.model), { wide: true }),
    machines("On the register", "machines", "today"),
    machines("Probably gone", "likely_left", "silent for long"),
    machines("Deliveries", "planned_deliveries", "planned"),
    machines("Retirements", "expected_retirements", "expected"),
    machines("Leaving the dealer", "expected_leaving", "expected"),
    numberColumn("Machine-years", "machine_years_ahead", amount, { unit: "in the forecast", main: true }),
  ]);
}

/** Opens, under a row of any list, what the views note about its part at its place or in the network. */
const WHY = [
  "Why",
  async ({ part_no, dealer }) => {
    const part = await loadOne(await load("index"), "part", part_no);
    const own = (rows) => rows.filter((row) => row.dealer === dealer);
    const notes = {
      Order: own(part.orders),
      Stock: own(part.stock),
      Forecast: own(part.demand).length ? own(part.demand) : part.network_demand,
    };
    const said = Object.entries(notes).flatMap(([about, rows]) =>
      rows.filter((row) => row.note).map((row) => remark(strong(`${about}: `), row.note)),
    );
    return [
      said.length ? said : remark("There is no warning about this part."),
      more("part", { no: part_no, ...(dealer && { dealer }) }, "The part's page"),
    ];
  },
];
