// Forecasts made from past dates, beside what happened.

const PROMISED_COVERAGE = 0.9;

const LOWEST_FILL_RATE_DRAWN = 0.5;
const RULES = { months_of_supply: "Months of supply", safety_stock: "Safety stock", abc: "ABC" };

const backtestOf = (index) => index.backtest_summary.find((row) => row.method === "fleet");

const rivalWords = (index) => (hasRegister(index) ? RIVALS : RIVALS_WITHOUT_REGISTER);

/** How the forecast's error compares with that of the best simple method. */
function againstRivals(index) {
  const rivals = index.backtest_summary.filter((row) => row.method !== "fleet" && row.wape != null);
  const [best] = ranked(rivals, (row) => -row.wape);
  if (!best) return null;
  const [name, miss] = [named(RIVALS, best.method).toLowerCase(), percent(best.wape)];
  return best.wape < backtestOf(index).wape
    ? strong(`A simple method did better: “${name}” missed by ${percent(best.wape, 1)}.`)
    : `The best simple method, “${name}”, missed by ${miss}.`;
}

function backtestTile(index) {
  const [label, fleet] = ["Past forecasts missed by", backtestOf(index)];
  if (!fleet) return tile(label, DASH, null, ["Not tested yet. ", link("backtest", null, "How to run a backtest")]);
  return tile(label, percent(fleet.wape), null, againstRivals(index) ?? "No part was used in the tested months.", [
    fleet.coverage != null && `${percent(fleet.coverage)} of outcomes were in the likely range. `,
    link("backtest", null, `Backtest of ${day(fleet.created_at)}`),
  ]);
}

async function backtestPage(index) {
  const fleet = backtestOf(index);
  if (!fleet) {
    return [
      heading("How sure", "Backtest"),
      empty(
        "No backtest has been run. ",
        h("code", "sparenorms backtest"),
        " forecasts past years from the records known then, and compares with what happened. ",
        h("code", "sparenorms publish"),
        " then writes the result into this report.",
      ),
    ];
  }
  const [results, parts] = await Promise.all([load("backtest"), load("parts")]);
  const names = keyed(partsOf(parts), "part_no");
  const forecasts = results.forecasts.map((row) => ({ ...row, name: names.get(row.part_no)?.name }));
  const [words, scope] = [rivalWords(index), hasRegister(index) ? ", without machines delivered later" : ""];
  const horizon = counted(fleet.horizon_months, "month");
  const dates =
    fleet.first_as_of === fleet.last_as_of
      ? day(fleet.first_as_of)
      : `${counted(distinct(results.totals, "as_of").length, "date")}, ${range(fleet.first_as_of, fleet.last_as_of, day)}`;
  return [
    heading(
      `Run on ${day(fleet.created_at)}`,
      "Backtest",
      `The next ${horizon} were forecast from ${dates}, using only the records known then.`,
    ),
    fleet.notes && notice("plain", fleet.notes),
    savingsCard(index, savingsTable(index.backtest_savings)),
    tiles(
      tile(
        "Forecasts missed by",
        percent(fleet.wape),
        null,
        fleet.wape == null ? "No part was used in those months." : "All errors, up or down, over real use (WAPE).",
        againstRivals(index),
      ),
      tile(
        "In total",
        signed(fleet.bias, percent),
        null,
        `${amount(fleet.expected)} pieces forecast, ${whole(fleet.actual)} used.`,
      ),
      tile(
        "Within the likely range",
        percent(fleet.coverage),
        `of ${counted(fleet.forecasts, "forecast")}`,
        `About ${percent(PROMISED_COVERAGE)} should be.`,
      ),
      tile(
        "Interval score",
        ratio(fleet.interval_score),
        null,
        "Lower is better. It charges for wide ranges, and much more for outcomes outside them.",
      ),
    ),
    columns(
      card("Against simpler methods", "A lower miss is better.", rivalsTable(index.backtest_summary, words)),
      card("Date by date", `All parts${scope}.`, datesChart(results.totals, horizon, words)),
    ),
    replayCard(index.backtest_stock, words),
    card(
      "Do the ranges hold?",
      "Large forecasts are the real test. Ranges of tiny ones hold more often, because pieces are whole.",
      coverageTable(index.backtest_coverage),
    ),
    card("Part by part", "Our forecast, with the largest misses first.", forecastsTable(forecasts, names)),
  ];
}

/** A rule such as abc_36 as its kind and the months that it looks back on. */
const ruleParts = (rule) => rule.match(/^(.*)_(\d+)$/).slice(1);

function ruleName(rule) {
  if (rule === "fleet") return "Our levels";
  const [kind, months] = ruleParts(rule);
  return `${RULES[kind]}, last ${months} months`;
}

const shelfUnit = (row) => (row.equal_costs ? "mean pieces" : "mean value");
const shelfFormat = (row) => (row.equal_costs ? amount : money);

/** The one sentence and the one chart. Null if no backtest has followed the stock. */
function savingsCard(index, below) {
  const best = index.backtest_savings.find((row) => row.is_best);
  if (!best) return null;
  const promise = best.published_fill_rate;
  const interval = best.reset_months === 1 ? "month" : `${best.reset_months} months`;
  const published = promise == null ? "" : `, where ${fillRate(promise)} was promised`;
  return card(
    "What these levels would have done",
    strong(best.verdict),
    savingsChart(index, best),
    remark(
      `Your ${counted(best.requests, "past request")} were run against each rule's shelves, with the levels set anew ` +
        `every ${interval}. Ours met ${fillRate(best.fill_rate)}${published}.`,
      best.equal_costs && " No part has a price, so stock is counted in pieces.",
    ),
    below,
  );
}

/** Each kind of rule is drawn with the look back that did better, over the fill rates that our levels span. */
function savingsChart(index, best) {
  const rivals = ranked(index.backtest_savings, (row) => (row.is_best ? 1e300 : row.saving && -row.saving));
  const drawn = Object.keys(RULES).map((kind) => rivals.find((row) => ruleParts(row.rule)[0] === kind).rule);
  const pointsOf = (rule) => index.backtest_curves.filter((row) => row.rule === rule);
  const [ours, others] = [pointsOf("fleet"), pointsOf("fleet").filter((row) => row.point > 0)];
  const point = (row) => [
    row.fill_rate,
    row.shelf_value,
    `${ruleName(row.rule)}: ${fillRate(row.fill_rate)} with ${shelfFormat(best)(row.shelf_value)}`,
  ];
  const rates = ours.map((row) => row.fill_rate);
  const low = Math.min(Math.max(Math.min(...rates), LOWEST_FILL_RATE_DRAWN), best.fill_rate) - 0.01;
  const high = Math.min(Math.max(...rates) + 0.01, 1.002);
  const dearest = Math.max(...ours.map((row) => row.shelf_value), 1.3 * best.rule_shelf_value);
  const colours = [COLOURS.past, COLOURS.third, COLOURS.second];
  const theirs = { rule: best.rule, fill_rate: best.rule_fill_rate, shelf_value: best.rule_shelf_value };
  return chart(
    "Stock on the shelf against the fill rate achieved",
    [
      curve("Our levels, for other targets", COLOURS.main, others.map(point), { width: 3 }),
      ...drawn.map((rule, place) => curve(ruleName(rule), colours[place], pointsOf(rule).map(point))),
      dots("Our levels, for your targets", COLOURS.main, [point(ours[0])], { size: 13 }),
      dots(null, colours[drawn.indexOf(best.rule)], [point(theirs)], { size: 13 }),
    ],
    {
      x: { title: "Requests met from the shelf", tickformat: ".0%", range: [low, high] },
      y: { title: `On the shelf, ${shelfUnit(best)}`, range: [0, 1.3 * dearest || 1] },
      figures: () =>
        table(
          "Stock against fill rate",
          index.backtest_curves,
          [
            textColumn("Rule", "rule", (row) => ruleName(row.rule), { wide: true }),
            numberColumn("Fill rate", "fill_rate", fillRate),
            numberColumn("On the shelf", "shelf_value", shelfFormat(best), { unit: shelfUnit(best) }),
          ],
          { size: 15 },
        ),
    },
  );
}

function savingsTable(savings) {
  if (!savings.length) return null;
  const [format, unit] = [shelfFormat(savings[0]), shelfUnit(savings[0])];
  const shelf = (title, column) => numberColumn(title, column, format, { unit });
  return table(
    "Rule by rule",
    ranked(savings, (row) => -row.rule_shelf_value),
    [
      textColumn("Rule", "rule", (row) => ruleName(row.rule), { wide: true }),
      numberColumn("Fill rate", "rule_fill_rate", fillRate),
      shelf("Its shelf", "rule_shelf_value"),
      shelf("Our shelf", "shelf_value"),
      numberColumn("Saved", "saving", (share) => percent(share), { main: true }),
    ],
  );
}

const rivalColumn = (words) =>
  textColumn("Method", "method", (row) => [named(words, row.method), small(meaning(words, row.method))], {
    wide: true,
  });

const rivalsTable = (summary, words) =>
  table(
    "Methods",
    ranked(summary, (row) => -row.wape),
    [
      rivalColumn(words),
      numberColumn("Missed by", "wape", (value) => percent(value, 1), { main: true }),
      numberColumn("In total", "bias", (value) => signed(value, (share) => percent(share, 1))),
    ],
  );

function replayCard(replays, words) {
  if (!replays.length) return null;
  const order = Object.keys(RIVALS);
  const pieces = replays[0].equal_costs;
  return card(
    "What each method's stock would have done",
    `Your ${counted(replays[0].requests, "past request")}, replayed against the stock that each method would have ` +
      "set for the same targets. Stock includes what is on order. Better is more requests met from less stock." +
      (pieces ? " No part has a price, so stock is counted in pieces." : ""),
    table(
      "Stock replay",
      ranked(replays, (row) => -order.indexOf(row.method)),
      [
        rivalColumn(words),
        numberColumn("Fill rate", "fill_rate", fillRate, { main: true }),
        numberColumn("Stock", "stock_value", pieces ? amount : money, { unit: pieces ? "mean pieces" : "mean value" }),
        numberColumn("Requests that waited", (row) => row.requests - row.met, whole),
      ],
    ),
  );
}

function coverageTable(classes) {
  const size = ({ size_from: from, size_to: to }) =>
    to == null ? `${whole(from)} or more` : from ? `${whole(from)} to ${whole(to)}` : `Under ${whole(to)}`;
  const share = (title, column, extra) => numberColumn(title, column, (value) => percent(value), extra);
  return table(
    "Coverage by size",
    classes.filter((row) => row.method === "fleet"),
    [
      textColumn("Pieces forecast", "size_from", size, { wide: true }),
      numberColumn("Forecasts", "forecasts", whole),
      share("Within the range", "coverage", { main: true }),
      share("Used less", "below"),
      share("Used more", "above"),
      numberColumn("Interval score", "interval_score", ratio),
    ],
  );
}

function datesChart(totals, horizon, words) {
  const methods = Object.keys(RIVALS).filter((method) => totals.some((row) => row.method === method));
  const dates = distinct(totals, "as_of").map((as_of) => {
    const own = totals.filter((row) => row.as_of === as_of);
    const expected = Object.fromEntries(own.map((row) => [row.method, row.expected]));
    return { as_of, actual: own.find((row) => row.method === "fleet")?.actual, ...expected };
  });
  const points = (column, name, shift = 0) =>
    dates.map((date, place) => [place + shift, date[column], `${name}: ${amount(date[column])}`]);
  const colours = [...PALETTE, "#3f8a4f", COLOURS.ink];
  const width = Math.min(0.6, dates.length / 6);
  const marks = methods.map((method, place) =>
    dots(
      named(words, method),
      colours[place],
      points(method, named(words, method), width * ((place + 0.5) / methods.length - 0.5)),
      {
        size: place ? 9 : 14,
        line: { color: "#fff", width: 1 },
      },
    ),
  );
  const used = bars("Really used", COLOURS.past, points("actual", "Really used"), { width });
  return chart("Forecast and real use from each tested date", [used, ...marks], {
    height: 260,
    x: {
      title: `The ${horizon} after`,
      tickvals: dates.map((_, place) => place),
      ticktext: dates.map((date) => month(date.as_of)),
      range: [-0.6, dates.length - 0.4],
    },
    figures: () =>
      table("Date by date", dates, [
        textColumn("As of", "as_of", (date) => day(date.as_of)),
        numberColumn("Really used", "actual", whole),
        ...methods.map((method) => numberColumn(named(words, method), method)),
      ]),
  });
}

function forecastsTable(forecasts, published) {
  const part = partColumn();
  const outcome = (row) =>
    row.high == null ? null : row.actual > row.high ? "Above" : row.actual < row.low ? "Below" : "Within";
  return table(
    "Part by part",
    ranked(forecasts, (row) => Math.abs(row.expected - row.actual)),
    [
      { ...part, show: (row) => (published.has(row.part_no) ? part.show(row) : row.part_no) },
      textColumn("As of", "as_of", (row) => day(row.as_of)),
      numberColumn("Forecast", "expected"),
      rangeColumn("Likely", "low", "high", whole),
      numberColumn("Really used", "actual", whole, { main: true }),
      textColumn("Against the range", outcome, (row) =>
        outcome(row) ? badge(outcome(row) === "Within" ? "good" : "warn", outcome(row)) : DASH,
      ),
    ],
    { search: "q", size: 15 },
  );
}
