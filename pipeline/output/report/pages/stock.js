// What to hold: in the whole network or at one dealer, and what more or less money would buy.

/** Stock rows with the demand of the same `key`. Demand without a stock row is kept. */
function withDemand(stock, demand, key) {
  const rows = keyed(demand, key);
  for (const row of stock) rows.set(row[key], { ...rows.get(row[key]), ...row });
  return ranked(
    ranked([...rows.values()], (row) => row.stock_level),
    (row) => row.stock_value || null,
  );
}

/** Every part with a norm, also those that have no stock row. */
function networkStock(lists) {
  const names = lists.recommended.map(({ part_no, name }) => ({ part_no, name }));
  return withDemand(lists.part_stock, [...names, ...lists.network_demand], "part_no");
}

function stockColumns() {
  const level = (value, row) => [
    strong(whole(value)),
    value < row.service_stock_level && small(`service level needs ${whole(row.service_stock_level)}`),
    row.short > 0 && small(`short at ${counted(row.short, "dealer")}`),
  ];
  const peak = (value, row) => [
    whole(value),
    value > row.stock_level && row.peak_month && small(month(row.peak_month)),
  ];
  const demand = (value, row) => [
    amount(value),
    row.high != null && small(`likely ${range(row.low, row.high, whole)}`),
  ];
  return [
    numberColumn("Hold now", "stock_level", level, { unit: "pieces", main: true }),
    numberColumn("At the peak", "peak_stock_level", peak, { unit: "pieces" }),
    numberColumn("Value", "stock_value", (value, row) => (row.stock_level == null ? DASH : money(value)), {
      unit: "held now",
    }),
    numberColumn("Demand", "expected", demand, { unit: "next 12 months" }),
    numberColumn("Used", "last_year", whole, { unit: "last 12 months" }),
    numberColumn("Lead time", "lead_time_days", precise, { unit: "days", optional: true }),
    numberColumn("Service", "achieved_service_level", (value) => percent(value, 1), {
      unit: "no machine waits",
      optional: true,
    }),
  ];
}

function dealerStockTable(tables, dealer) {
  const part = partColumn(dealer);
  const noted = { ...part, show: (row) => [part.show(row), row.note && small(row.note)] };
  return table("Stock list", withDemand(tables.stock, tables.demand, "part_no"), [noted, ...stockColumns()], {
    size: 15,
    search: "q",
    printAll: true,
    none: "No stock is planned for this dealer.",
  });
}

async function stockPage(index) {
  const lists = await load("lists");
  const network = networkStock(lists);
  const part = partColumn();
  const noted = {
    ...part,
    show: (row) => [part.show(row), row.expected == null && small("No forecast: the part's page says why.")],
  };
  const list = await switcher("Dealer", "dealer", dealerChoices(index), async (dealer) =>
    dealer
      ? dealerStockTable(await loadOne(index, "dealer", dealer), dealer)
      : table("Stock list", network, [noted, ...stockColumns()], {
          size: 15,
          search: "q",
          printAll: true,
          none: "No stock is planned yet.",
        }),
  );
  return [
    heading(asOf(index), "Stock", STOCK_MEANING),
    tiles(networkStockTile(index, lists), networkDemandTile(index, lists)),
    card("What to hold", "For all dealers it is the sum of what each should hold.", h("div.filtered", list)),
    stockCurveCard(index.stock_curve),
  ];
}

function stockCurveCard(points) {
  const title = "What money buys";
  if (!points.length)
    return card(title, null, empty("There is no curve: it needs parts with both a unit cost and a downtime cost."));
  const chosen = points.filter((point) => point.is_chosen);
  const figures = () =>
    table(
      title,
      points,
      [
        numberColumn("Stock value", "stock_value", money),
        numberColumn("Met from the shelf", "fill_rate", (value) => percent(value, 1)),
        numberColumn("Downtime cost", "downtime_cost_per_year", money, { unit: "a year" }),
      ],
      { size: 10 },
    );
  const draw = (label, colour, column, format, y) => {
    const place = (point) => [
      point.stock_value,
      point[column],
      `Stock of ${money(point.stock_value)}: ${format(point[column])}`,
    ];
    const all = [
      curve(label, colour, points.map(place)),
      dots("The budget's stock", COLOURS.ink, chosen.map(place), { size: 12 }),
    ];
    return chart(`${label} against stock value`, all, { x: { title: "Stock value" }, y, figures });
  };
  const lead =
    "The stock that leaves the least downtime cost for each total value. It covers only parts whose unit " +
    "and downtime costs are known." +
    (chosen.length
      ? ""
      : " No budget is set, so the list above follows the service level and need not lie on this curve.");
  return card(
    title,
    lead,
    columns(
      draw("Requests met from the shelf", COLOURS.main, "fill_rate", (value) => percent(value, 1), {
        tickformat: ".0%",
      }),
      draw("Downtime cost a year", COLOURS.second, "downtime_cost_per_year", money, { tickformat: "~s" }),
    ),
  );
}
