// Forecasts made from past dates, beside what happened.

const PROMISED_COVERAGE = 0.9;

const backtestOf = (index) => index.backtest_summary.find((row) => row.method === "fleet");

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
  const names = keyed(parts.part_norms, "part_no");
  const forecasts = results.forecasts.map((row) => ({ ...row, name: names.get(row.part_no)?.name }));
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
      card("Against simpler methods", "A lower miss is better.", rivalsTable(index.backtest_summary)),
      card("Date by date", "All parts together, on the machines in service then.", datesChart(results.totals, horizon)),
    ),
    replayCard(index.backtest_stock),
    card(
      "Do the ranges hold?",
      "Large forecasts are the real test. Ranges of tiny ones hold more often, because pieces are whole.",
      coverageTable(index.backtest_coverage),
    ),
    card("Part by part", "The fleet forecast, with the largest misses first.", forecastsTable(forecasts, names)),
  ];
}

const rivalColumn = () =>
  textColumn("Method", "method", (row) => [named(RIVALS, row.method), small(meaning(RIVALS, row.method))], {
    wide: true,
  });

const rivalsTable = (summary) =>
  table(
    "Methods",
    ranked(summary, (row) => -row.wape),
    [
      rivalColumn(),
      numberColumn("Missed by", "wape", (value) => percent(value, 1), { main: true }),
      numberColumn("In total", "bias", (value) => signed(value, (share) => percent(share, 1))),
    ],
  );

function replayCard(replays) {
  if (!replays.length) return null;
  const order = Object.keys(RIVALS);
  const pieces = replays[0].equal_costs;
  return card(
    "What each method's stock would have done",
    `Your ${counted(replays[0].requests, "past request")}, replayed against the stock that each method would have ` +
      "set for the same targets. Better is a higher fill rate from less stock." +
      (pieces ? " No part has a price, so stock is counted in pieces." : ""),
    table(
      "Stock replay",
      ranked(replays, (row) => -order.indexOf(row.method)),
      [
        rivalColumn(),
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

function datesChart(totals, horizon) {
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
      named(RIVALS, method),
      colours[place],
      points(method, named(RIVALS, method), width * ((place + 0.5) / methods.length - 0.5)),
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
        ...methods.map((method) => numberColumn(named(RIVALS, method), method)),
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
