// What to hold: in the whole network or at one place, and what more or less money would buy.

const byValue = (rows) =>
  ranked(
    ranked(rows, (row) => row.stock_level),
    (row) => row.stock_value || null,
  );

/** Stock rows with the demand of the same `key`. Demand without a stock row is kept. */
function withDemand(stock, demand, key) {
  const rows = keyed(demand, key);
  for (const row of stock) rows.set(row[key], { ...rows.get(row[key]), ...row });
  return byValue([...rows.values()]);
}

/** With `serviceLevel`, a stock below what that level needs says so. */
function stockColumns(serviceLevel) {
  const level = (value, row) => [
    strong(whole(value)),
    row.in_warehouse > 0 && small(`${whole(row.in_warehouse)} in the warehouse`),
    serviceLevel && value < row.service_stock_level && small(`service level needs ${whole(row.service_stock_level)}`),
    serviceLevel && row.short > 0 && small(`short at ${counted(row.short, "dealer")}`),
  ];
  const peak = (value, row) => [
    whole(value),
    value > row.stock_level && row.peak_month && small(month(row.peak_month)),
  ];
  const optional = true;
  return [
    fillRateColumn({ unit: "met at once", optional }),
    numberColumn("Hold now", "stock_level", level, { unit: "pieces", main: true }),
    numberColumn("At the peak", "peak_stock_level", peak, { unit: "pieces" }),
    numberColumn("Value", "stock_value", (value, row) => (row.stock_level == null ? DASH : money(value)), {
      unit: "held now",
    }),
    demandColumn({ optional }),
    recentRateColumn(),
    numberColumn("Used", "last_year", whole, { unit: "last 12 months", optional }),
    numberColumn("Lead time", "lead_time_days", (days) => (days && days < 10 ? twoDigits(days) : whole(days)), {
      unit: "days",
      optional,
    }),
  ];
}

const stockTable = (rows, columns) =>
  table("Stock list", rows, columns, {
    size: 15,
    search: "q",
    printAll: true,
    expand: WHY,
    none: "No stock is planned.",
  });

async function placeStockTable(index, summary, dealer) {
  if (summary.scope === "warehouse") {
    const wait = numberColumn("Dealers wait", "waiting_days", amount, { unit: "days, on average" });
    const rows = byValue((await load("warehouse")).warehouse_stock);
    return stockTable(rows, [partColumn(), ...stockColumns(false), wait]);
  }
  const { stock, demand } = await placeTables(index, dealer);
  const shown = [partColumn(dealer), ...stockColumns(keepsServiceLevel(summary))];
  return stockTable(withDemand(stock, demand, "part_no"), shown);
}

async function stockPage(index) {
  const [parts, network] = [partsOf(await load("parts")), networkOf(index)];
  const content = await byPlace(index, async (dealer) => {
    const summary = dealer ? placesOf(index).find((row) => row.dealer === dealer) : network;
    const list = dealer
      ? await placeStockTable(index, summary, dealer)
      : stockTable(byValue(parts), [partColumn(), ...stockColumns(keepsServiceLevel(network))]);
    const lead =
      summary.target_fill_rate != null &&
      "The target is for all of a dealer's requests together. So cheap, fast parts lie above it, and dear, slow " +
        "ones below.";
    return [
      tiles(
        summary.scope !== "warehouse" && fillRateTile(summary),
        stockTile(index, summary),
        orderTile(index, summary),
      ),
      placeNotice(index, summary),
      card("What to hold", lead, list),
    ];
  });
  return [heading(asOf(index), "Stock", STOCK_MEANING), content, stockCurveCard(index)];
}

function stockCurveCard(index) {
  const [points, network] = [index.stock_curve, networkOf(index)];
  const title = "What money buys";
  if (!points.length)
    return card(title, null, empty("There is no curve: it needs parts with both a unit cost and a downtime cost."));
  const onCurve = points.filter((point) => point.is_chosen);
  const chosen = onCurve.length ? onCurve : [network];
  const figures = () =>
    table(
      title,
      points,
      [
        numberColumn("Stock value", "stock_value", money),
        numberColumn("Fill rate", "fill_rate", fillRate),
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
      dots("The stock above", COLOURS.ink, chosen.filter((point) => point[column] != null).map(place), { size: 12 }),
    ];
    return chart(`${label} against stock value`, all, { x: { title: "Stock value" }, y, figures });
  };
  const lead =
    "The stock that leaves the least downtime cost for each total value. It covers only parts whose unit " +
    "and downtime costs are known." +
    (onCurve.length ? "" : " The stock above is set for its target instead, so it need not lie on this curve.");
  return card(
    title,
    lead,
    columns(
      draw("Fill rate", COLOURS.main, "fill_rate", fillRate, { tickformat: ".0%" }),
      draw("Downtime cost a year", COLOURS.second, "downtime_cost_per_year", money, { tickformat: "~s" }),
    ),
  );
}
