// The one answer, as tiles: what to order, what it costs and what service it buys. Each takes a row of the summary.

const NO_STOCK = "There is no forecast to plan stock from.";
const FEW_REQUESTS = 0.5; // With fewer expected in the coming months, most likely none comes.

const isCounted = (summary) => summary.order_lines != null;
const hasOrders = (summary) => summary.uncounted != null; // Publications of earlier releases have none.
const placeOf = (summary) => (summary.scope === "network" ? null : { dealer: summary.dealer });
const fillRate = (share) => percent(share, 1);

/** The order leads. Where nothing was counted there is none, and the fill rate leads. */
function answerTiles(index, summary) {
  const order = orderTile(index, summary);
  const rest = [summary.scope !== "warehouse" && fillRateTile(summary), stockTile(index, summary)];
  return isCounted(summary) ? [order, rest] : [rest, order];
}

function orderTile(index, summary) {
  const label = "Order now";
  if (summary.stock_level == null) return tile(label, DASH, null, NO_STOCK);
  if (!hasOrders(summary)) return tile(label, DASH, null, withCode(summary.note));
  if (!isCounted(summary)) {
    return tile(label, DASH, null, ["No stock count has been sent. ", link("orders", placeOf(summary), "What to send")]);
  }
  const doubts = [
    summary.missing_parts > 0 &&
      strong(`Lacks ${counted(summary.missing_parts, "part")} that could not be computed. `),
    summary.review_lines > 0 && [
      link("orders", placeOf(summary), strong(`Check ${counted(summary.review_lines, "line")} before ordering.`)),
      " ",
    ],
    summary.uncounted > 0 && `Leaves out ${counted(summary.uncounted, "uncounted line")}. `,
    summary.old_counts > 0 && `${counted(summary.old_counts, "stock count is", "stock counts are")} old. `,
    summary.unpriced > 0 && summary.order_value > 0 && "Parts of unknown cost are not in the value.",
  ].filter(Boolean);
  const caveat = doubts.length > 0 && doubts;
  const warehouse = warehouseOf(index);
  if (summary.scope !== "network" || !warehouse) {
    const source = !warehouse ? "" : summary === warehouse ? " from suppliers" : " from the warehouse";
    return tile(label, ...orderFigure(summary), `${orderLines(summary)}${source}.`, caveat);
  }
  const atDealers = (column) => (summary[column] ?? 0) - (warehouse[column] ?? 0);
  const [lines, value] = [atDealers("order_lines"), atDealers("order_value")];
  return tile(
    "Order now from suppliers",
    ...(isCounted(warehouse) ? orderFigure(warehouse) : [DASH, null]),
    isCounted(warehouse) ? `${orderLines(warehouse)}, to the warehouse.` : "The warehouse has sent no stock count.",
    lines > 0 && `Dealers order ${counted(lines, "line")} from it${value > 0 ? `, worth ${money(value)}` : ""}.`,
    caveat,
  );
}

/** The value, or the pieces where no cost is known. */
function orderFigure({ order_lines, order_qty, order_value }) {
  if (!order_lines) return ["Nothing", null];
  return order_value ? [money(order_value), "in value"] : [whole(order_qty), "pieces of unknown cost"];
}

const orderLines = ({ order_lines, order_qty }) =>
  order_lines ? `${counted(order_qty, "piece")} on ${counted(order_lines, "line")}` : "No part needs ordering";

function targetWords(summary) {
  const targets = [
    summary.target_fill_rate != null && exactPercent(summary.target_fill_rate),
    summary.target_service_level != null &&
      `a service level of ${exactPercent(summary.target_service_level)} for each part`,
    summary.target_waiting_days != null && `a mean wait of at most ${precise(summary.target_waiting_days)} days`,
  ].filter(Boolean);
  return [
    targets.length > 0 && `Target: ${targets.join(", and ")}. `,
    summary.budget != null && `Budget: ${money(summary.budget)}. `,
  ];
}

function fillRateTile(summary) {
  if (summary.fill_rate == null) return tile("Fill rate", DASH, null, "No request is expected.");
  return tile(
    "Fill rate",
    fillRate(summary.fill_rate),
    summary.meets_target === false && badge("bad", "Target missed"),
    ["Requests met from the shelf at once. ", targetWords(summary)],
    summary.fill_rate_now != null && ["The stock as counted meets ", strong(fillRate(summary.fill_rate_now)), "."],
    summary.target_waiting_days != null && `The mean wait is ${precise(summary.waiting_days)} days.`,
  );
}

/** Out of season a part has no stock and no requests, and its fill rate of 0% is no cause for alarm. */
const fillRateColumn = (extra) =>
  numberColumn(
    "Fill rate",
    "fill_rate",
    (share, row) => [fillRate(share), share === 0 && row.requests < FEW_REQUESTS && small("hardly needed now")],
    extra,
  );

function stockTile(index, summary) {
  const { stock_level, stock_value, unpriced } = summary;
  const label = "Stock to hold";
  if (stock_level == null) return tile(label, DASH, null, NO_STOCK);
  const warehouse = summary.scope === "network" && warehouseOf(index);
  const central = warehouse ? `, ${whole(warehouse.stock_level)} of them in the warehouse` : "";
  const surplus = summary.surplus_value > 0 && [
    "Another ",
    link("orders", placeOf(summary), money(summary.surplus_value)),
    " on the shelves is surplus.",
  ];
  const cancel = summary.cancel_value > 0 && `Open orders worth ${money(summary.cancel_value)} could be cancelled.`;
  if (stock_value == null || (unpriced && !stock_value)) {
    const unit = stock_level === 1 ? "piece" : "pieces";
    return tile(label, whole(stock_level), unit, `For the coming months${central}.`, "Value unknown: no unit costs.");
  }
  const omitted = unpriced > 0 && strong(`The value leaves out ${counted(unpriced, "line")} of unknown cost.`);
  const pieces = `${counted(stock_level, "piece")} for the coming months${central}.`;
  return tile(label, money(stock_value), "in value", pieces, surplus, cancel, omitted);
}

/** What the stock's planner has to say about a place, such as a target that cannot be reached. */
const summaryNotice = (summary) =>
  hasOrders(summary) && summary.note && notice(summaryTone(summary), withCode(summary.note));

function summaryTone(summary) {
  if (summary.meets_target === false || summary.missing_parts > 0) return "bad";
  return summary.review_lines > 0 || summary.replaces_as_of ? "warn" : "plain";
}

/** A value that says so when it is only the known part of the total. */
const partialValue = (value, unpriced) => [
  money(unpriced && !value ? null : value),
  value > 0 && unpriced > 0 && small(`without ${counted(unpriced, "line")} of unknown cost`),
];
