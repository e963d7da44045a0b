// Forecasts made from past dates, beside what happened.

async function backtestPage(index) {
  const fleet = index.backtest_summary.find((row) => row.method === "fleet");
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
  const [{ backtest_results: results }, lists] = await Promise.all([load("backtest"), load("lists")]);
  const names = keyed(lists.recommended, "part_no");
  const forecasts = results
    .filter((row) => row.method === "fleet")
    .map((row) => ({ ...row, name: names.get(row.part_no)?.name }));
  const dates =
    fleet.first_as_of === fleet.last_as_of
      ? `from ${day(fleet.first_as_of)}`
      : `once a year from ${range(fleet.first_as_of, fleet.last_as_of, day)}`;
  return [
    heading(
      `Run on ${day(fleet.created_at)}`,
      "Backtest",
      `The next 12 months were forecast ${dates}, using only the records known then.`,
    ),
    tiles(
      tile(
        "Forecasts missed by",
        percent(fleet.wape),
        null,
        fleet.wape == null ? "No part was used in those years." : "All errors, up or down, as a share of real use (WAPE).",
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
        "About 90% should be.",
      ),
    ),
    columns(
      card(
        "Against simpler methods",
        "A lower miss is better.",
        table(
          "Methods",
          ranked(index.backtest_summary, (row) => -row.wape),
          [
            textColumn("Method", "method", (row) => [named(METHODS, row.method), small(meaning(METHODS, row.method))], {
              wide: true,
            }),
            numberColumn("Missed by", "wape", (value) => percent(value, 1), { main: true }),
            numberColumn("In total", "bias", (value) => signed(value, (share) => percent(share, 1))),
          ],
        ),
      ),
      card(
        "Year by year",
        "All parts together, on the machines whose records cover that whole year.",
        yearsChart(results),
      ),
    ),
    card("Part by part", "The fleet forecast, with the largest misses first.", forecastsTable(forecasts, names)),
  ];
}

function yearsChart(results) {
  const methods = ["fleet", "last_year", "average"];
  const years = distinct(results, "as_of").map((as_of) => {
    const of = (method) => results.filter((row) => row.as_of === as_of && row.method === method);
    return {
      as_of,
      actual: sum(of("fleet"), "actual"),
      ...Object.fromEntries(methods.map((method) => [method, sum(of(method), "expected")])),
    };
  });
  const points = (column, name) =>
    years.map((year, place) => [place, year[column], `${name}: ${amount(year[column])}`]);
  return chart(
    "Forecast and real use in each tested year",
    [
      bars("Really used", COLOURS.past, points("actual", "Really used"), { width: Math.min(0.6, years.length / 6) }),
      ...methods.map((method, place) =>
        dots(named(METHODS, method), PALETTE[place], points(method, named(METHODS, method)), {
          size: 11,
          symbol: ["circle", "diamond", "square"][place],
          line: { color: "#fff", width: 1 },
        }),
      ),
    ],
    {
      height: 240,
      x: {
        title: "The 12 months after",
        tickvals: years.map((_, place) => place),
        ticktext: years.map((year) => month(year.as_of)),
        range: [-0.6, years.length - 0.4],
      },
      figures: () =>
        table("Year by year", years, [
          textColumn("As of", "as_of", (year) => day(year.as_of)),
          numberColumn("Really used", "actual", whole),
          ...methods.map((method) => numberColumn(named(METHODS, method), method)),
        ]),
    },
  );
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
