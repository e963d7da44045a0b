// The purchase plan: what will be ordered in each of the next 12 months.

/** For the network it shows what goes to suppliers. The dealers' orders to a warehouse would count that twice. */
function planCard(index, dealer, ...details) {
  const buys = (row) => (dealer ? row.dealer === dealer : row.is_warehouse || !warehouseOf(index));
  const rows = index.plan_totals.filter(buys);
  if (!rows.length) return card("Purchase plan", null, empty("No order is expected in the next 12 months."));
  const months = index.plan_months.map(({ month: start }) => {
    const own = rows.filter((row) => row.month === start);
    const total = (column) => sum(own, column) ?? 0;
    return { month: start, pieces: total("order_qty"), value: total("order_value"), unpriced: total("unpriced") };
  });
  const priced = sum(months, "value") > 0;
  const [column, format, title] = priced ? ["value", money, "Value ordered"] : ["pieces", whole, "Pieces ordered"];
  const lead = [
    strong(counted(sum(months, "pieces"), "piece"), priced && `, worth ${money(sum(months, "value"))},`),
    dealer ? " in 12 months." : " from suppliers in 12 months.",
    " The first month includes today's order. Add up the months before a season for a pre-season order.",
    " It plans whole pieces, so a part that a place needs less than once in two years may be missing.",
    sum(rows, "uncounted") > 0 && " Where there is no count, the plan starts from a shelf at its stock level.",
    priced && sum(months, "unpriced") > 0 && " The value leaves out parts of unknown cost.",
  ];
  const points = months.map((row) => [row.month, row[column], `${monthLabel(row)}: ${format(row[column])}`]);
  const drawing = chart("Purchase plan by month", [bars(null, COLOURS.main, points)], {
    height: 240,
    x: { type: "date", tickformat: "%b %Y", tickvals: months.map((row) => row.month) },
    y: { title, ...(!priced && months.every((row) => row.pieces <= 5) && { dtick: 1 }) },
    figures: () =>
      table("Purchase plan by month", months, [
        textColumn("Month", "month", monthLabel),
        numberColumn("Pieces", "pieces", whole),
        numberColumn("Value", "value", (value, row) => partialValue(value, row.unpriced)),
      ]),
  });
  return card("Purchase plan", lead, drawing, details, !dealer && remark("Choose a place for its plan part by part."));
}

function planTable(index, rows, subject, search) {
  const months = index.plan_months.map(({ month: start }, place) =>
    numberColumn(month(start).slice(0, 3), `month_${place}`, (pieces) => (pieces ? whole(pieces) : "·"), {
      unit: start.slice(0, 4),
      narrow: true,
    }),
  );
  return table(
    "Purchase plan",
    ranked(rows, (row) => row.order_value),
    [
      subject,
      numberColumn("Year", "order_qty", whole, { unit: "pieces", main: true }),
      numberColumn("Value", "order_value", money),
      ...months,
    ],
    { size: 15, search, printAll: true },
  );
}
