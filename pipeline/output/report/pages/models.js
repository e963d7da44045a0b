// Machine models as series systems: what fails most, and how they stand against their targets.

const PARETO_PARTS = 15; // More labels would overlap on a phone.
const SHARES = {
  observed: "by each part's share of the failures",
  equal: "equally",
  reference: "by the failures of the reference model or period",
};
const perThousand = (rate) => precise(rate == null ? null : 1000 * rate);

/** The models, each with `defaults`: which of its targets the settings do not name. */
function systemsOf(index) {
  const defaults = keyed(index.default_targets, "model");
  return index.systems.map((row) => ({ ...row, defaults: defaults.get(row.model) }));
}

const targetWord = (system, target) => (system.defaults[target] ? "default target" : "target");
const availabilityTarget = (s) => `${targetWord(s, "availability")} ${percent(s.target_availability, 1)}`;
const rateTarget = (s) => `${targetWord(s, "rate")} ${perThousand(s.allowed_failure_rate)} or less`;
const judged = (met) => met != null && [" ", verdict(met)];

function modelsPage(index) {
  if (!hasRegister(index)) return withoutRegister(index, "Machine models");
  const against = (format, met, target) => (value, row) => [
    format(value),
    judged(row[met]),
    row.allowed_failure_rate != null && small(target(row)),
  ];
  const unit = (value, row) => (value == null ? DASH : `${amount(value)} ${row.meter_unit}`);
  const rate = against(perThousand, "meets_rate", (row) => `per 1,000 ${row.meter_unit}; ${rateTarget(row)}`);
  return [
    heading(asOf(index), "Machine models"),
    h(
      "section.card",
      table(
        "Machine models",
        systemsOf(index),
        [
          textColumn("Machine model", "model", (row) => modelLink(row.model), { wide: true }),
          numberColumn("Machines", "machines", whole),
          numberColumn("Failures", "failures", whole),
          numberColumn("Use between failures", "mtbf", unit),
          numberColumn("Failure rate", "failure_rate", rate),
          numberColumn(
            "Availability",
            "availability",
            against(
              (value) => (value == null ? "unknown" : percent(value, 2)),
              "meets_availability",
              availabilityTarget,
            ),
          ),
        ],
        { size: 50, printAll: true, none: "No machine model has parts on record yet." },
      ),
    ),
  ];
}

async function modelPage(index, query) {
  const tables = await loadOne(index, "model", query.get("name"));
  const system = systemsOf(index).find((row) => row.model === tables?.systems[0]?.model);
  if (!system) return notFound();
  const parts = ranked(tables.allocation, (row) => row.failure_share);
  const changes = index.fleet_changes.filter((row) => row.model === system.model);
  const targeted = system.allowed_failure_rate != null;
  const sharing =
    targeted &&
    `The ${targetWord(system, "rate")} is a ${percent(system.target_survival_probability)} chance of no failure in ` +
      `${amount(system.mission)} ${system.meter_unit}. The failure rate that this allows is shared ${SHARES[system.shares]}.`;
  return [
    heading(
      `${asOf(index)} · Machine model`,
      system.model,
      `${counted(system.machines, "machine")} in service, ` + `${counted(system.failures, "failure")} on record. `,
      link("norms", { model: system.model }, "See its norms"),
    ),
    system.uses_default_targets &&
      notice(
        "plain",
        strong("Default targets. "),
        "Targets marked as default were not set for this model. Set your own under [targets] in sparenorms.toml.",
      ),
    tiles(
      tile(
        "Availability",
        system.availability == null ? "unknown" : percent(system.availability, 2),
        judged(system.meets_availability),
        system.availability == null ? "It needs repair times and use on record." : "Share of time not under repair.",
        targeted && `The ${availabilityTarget(system).replace(/target /, "target is ")}.`,
      ),
      tile(
        "Failure rate",
        perThousand(system.failure_rate),
        judged(system.meets_rate),
        `Per 1,000 ${system.meter_unit} of one machine.`,
        targeted && `The ${rateTarget(system).replace(/target /, "target is ")}.`,
      ),
      tile(
        "Use between failures",
        amount(system.mtbf),
        system.mtbf != null && system.meter_unit,
        system.mtbf == null ? "No failure is on record." : "On average (MTBF).",
      ),
      tile(
        "Repair time",
        amount(system.mean_repair_hours),
        system.mean_repair_hours != null && "h",
        system.mean_repair_hours == null ? "None is reported." : "On average.",
      ),
    ),
    changes.length > 0 && card("How the fleet changes", "Machines, in the next 12 months.", fleetTable(changes)),
    card("What fails most", "Each part's share of this model's failures.", paretoChart(parts)),
    card("Parts against their targets", sharing, system.note && remark(system.note), allocationTable(parts, system)),
  ];
}

function paretoChart(parts) {
  const failing = parts.filter((row) => row.failure_share > 0);
  if (!failing.length) return empty("No failure is on record.");
  const [first, rest] = [failing.slice(0, PARETO_PARTS), failing.slice(PARETO_PARTS)];
  const entries = first.map((row) => ({ label: `${row.part_no} ${row.name ?? ""}`, share: row.failure_share }));
  if (rest.length) entries.push({ label: counted(rest.length, "other part"), share: sum(rest, "failure_share") });
  let total = 0;
  entries.forEach((entry) => (entry.total = Math.min((total += entry.share), 1)));
  const points = (column, words) =>
    entries.map((entry, place) => [
      place,
      entry[column],
      `${shortened(entry.label, 50)}: ${percent(entry[column], 1)}${words}`,
    ]);
  const colours = entries.map((_, place) => (place < first.length ? COLOURS.main : COLOURS.past));
  return chart(
    "Pareto chart of failure shares",
    [
      bars("Share of failures", COLOURS.main, points("share", ""), {
        marker: { color: colours },
        width: Math.min(0.75, entries.length / 8),
      }),
      curve("Running total", COLOURS.second, points("total", " so far"), {}, { mode: "lines+markers" }),
    ],
    {
      height: 380,
      x: {
        tickvals: entries.map((_, place) => place),
        autotickangles: [0, -40, -90],
        ticklabeloverflow: "allow",
        ticktext: entries.map((entry) => plotText(shortened(entry.label, 22))),
        range: [-0.6, entries.length - 0.4],
      },
      y: { tickformat: ".0%", range: [0, 1.04] },
      figures: () =>
        table("Failure shares", entries, [
          textColumn("Part", "label", null, { wide: true }),
          numberColumn("Share", "share", (value) => percent(value, 1)),
          numberColumn("Running total", "total", (value) => percent(value, 1)),
        ]),
    },
  );
}

function allocationTable(parts, system) {
  const part = partColumn();
  const own = (row) =>
    row.note
      ?.split(/(?<=\.) /)
      .filter((sentence) => !system.note?.includes(sentence))
      .join(" ");
  const unit = `per 1,000 ${system.meter_unit}`;
  return table(
    "Parts against their targets",
    parts,
    [
      { ...part, show: (row) => [part.show(row), small(own(row))] },
      numberColumn("Share of failures", "failure_share", (value) => percent(value, 1), { main: true }),
      numberColumn("Failure rate", "failure_rate", perThousand, { unit }),
      numberColumn("Allowed rate", "allowed_failure_rate", perThousand, { unit }),
      textColumn(
        "Rate target",
        (row) => row.meets_rate?.toString(),
        (row) => verdict(row.meets_rate),
      ),
      numberColumn("Repair time", "mean_repair_hours", precise, { unit: "hours" }),
      numberColumn("Allowed time", "allowed_repair_hours", precise, { unit: "hours" }),
      textColumn(
        "Time target",
        (row) => row.meets_repair?.toString(),
        (row) => verdict(row.meets_repair),
      ),
    ],
    { search: "q", printAll: true },
  );
}
