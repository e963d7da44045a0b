// What to order now, what is surplus and who needs it: for the network or for one place.

const OWN_LISTS = "Choose a place for its whole list.";

async function ordersPage(index) {
  const network = networkOf(index);
  const title = heading(
    asOf(index),
    "Orders",
    "An order brings the stock up to its level: the level, less what is on the shelf and on order, plus what is " +
      "owed and what was used since the count, rounded up to whole packs.",
    warehouseOf(index) && " The warehouse adds what the dealers order from it today.",
  );
  if (!hasOrders(network)) return [title, empty(withCode(network.note ?? NO_STOCK))];
  const content = await byPlace(index, async (dealer) => {
    if (!dealer) return [tiles(answerTiles(index, network)), await networkOrders(index, network)];
    const summary = placesOf(index).find((row) => row.dealer === dealer);
    const tables = await placeTables(index, dealer);
    return [
      tiles(answerTiles(index, summary)),
      placeNotice(index, summary),
      orderListCard(tables, summary),
      surplusCards(index, tables.orders, tables.transfers, []),
      cancelCard(tables.orders, []),
      planCard(index, dealer, planTable(index, tables.purchase_plan, partColumn(dealer), "plan")),
    ];
  });
  return [title, content];
}

/** A place with nothing to hold, order or report has no file. */
const placeTables = async (index, dealer) => (await loadOne(index, "dealer", dealer)) ?? tablesOf(() => []);

async function networkOrders(index, network) {
  const { lines, review, not_computed, surplus, cancel, transfers } = await load("orders");
  return [
    summaryNotice(network),
    doubtCards(not_computed, review, [partColumn(), placeColumn()]),
    isCounted(network)
      ? [
          card(
            "Who orders what",
            "The folder orders/ beside the report has each list as a file to send on.",
            placesTable(index, placeColumn()),
          ),
          card(
            "Order lines",
            `The dearest first${warehouseOf(index) ? ", and the warehouse's before the dealers'" : ""}.`,
            cutShort(lines, OWN_LISTS),
            ordersTable(lines, [partColumn(), placeColumn()], network),
          ),
        ]
      : noCountCard(),
    surplusCards(index, surplus, transfers, [placeColumn()]),
    cancelCard(cancel, [placeColumn()]),
    planCard(index),
  ];
}

const placeColumn = (title = "Place", column = "dealer") =>
  textColumn(title, column, (row) => link("orders", { dealer: row[column] }, dealerName(row[column])));

function noCountCard(dealer) {
  const example = "dealer,part_no,on_hand,on_order,counted_on\nNorth,EN-1020,3,1,2026-01-31";
  return card(
    "No stock count has been sent",
    null,
    h(
      "p",
      "A missing count is not taken as an empty shelf, so no order can be worked out. Put an inventory table like " +
        "this into the inbox. Until then, order up to the ",
      link("stock", dealer ? { dealer } : null, "stock levels"),
      ".",
    ),
    h("pre", example),
  );
}

/** The lines that need a person first: parts that could not be computed, and orders that look wrong. */
function doubtCards(failed, doubted, subject) {
  const [pieces, value] = orderColumns();
  const words = (title, column) => textColumn(title, column, null, { wide: true });
  const options = { size: 10, printAll: true };
  return [
    failed.length > 0 &&
      card(
        "Could not be computed",
        "The order lacks these parts, wholly or in part. Order them by hand.",
        cutShort(failed, OWN_LISTS),
        table(
          "Could not be computed",
          failed,
          [...subject, numberColumn("On the shelf", "on_hand", whole), words("What is known", "note")],
          options,
        ),
      ),
    doubted.length > 0 &&
      card(
        "Check before ordering",
        "These lines may rest on a mistake in the data. They are in the totals, and at the top of the order files.",
        cutShort(doubted, OWN_LISTS),
        table("Check before ordering", doubted, [...subject, pieces, value, words("Why", "review_reason")], options),
      ),
  ];
}

function orderListCard(tables, summary) {
  const dearestFirst = ranked(tables.orders, (row) => row.order_value);
  const [failed, doubted] = ["not_computed", "needs_review"].map((flag) => dearestFirst.filter((row) => row[flag]));
  const doubts = doubtCards(failed, doubted, [partColumn(summary.dealer)]);
  if (!isCounted(summary)) return [doubts, hasOrders(summary) && noCountCard(summary.dealer)];
  const lines = dearestFirst.filter((row) => row.order_qty > 0 && !row.needs_review);
  const uncounted = tables.orders.filter((row) => row.count_state === "missing");
  const list = card(
    "Order list",
    lines.length ? "The folder orders/ beside the report has this list as a file to send on." : null,
    ordersTable(lines, [partColumn(summary.dealer)], summary),
    uncounted.length > 0 &&
      folded(`${counted(uncounted.length, "part")} to count, whose order is unknown`, () =>
        table("Parts to count", uncounted, [partColumn(), numberColumn("Stock level", "stock_level", whole)]),
      ),
  );
  return [doubts, list];
}

/** The columns that explain an order: its size and value, then the level and the count behind it. */
function orderColumns() {
  const packs = (pieces, row) => [
    row.needs_review && [badge("warn", "Check", row.review_reason), " "],
    strong(whole(pieces)),
    pieces > 0 && row.pack_size > 1 && small(`${counted(pieces / row.pack_size, "pack")} of ${whole(row.pack_size)}`),
  ];
  const unlessZero = (title, column) =>
    numberColumn(
      title,
      (row) => row[column] || null,
      (_, row) => whole(row[column]),
      { optional: true },
    );
  const count = (row) =>
    row.count_state === "missing"
      ? badge("warn", "No count")
      : [day(row.counted_on), row.count_state === "old" && [" ", badge("warn", "Old")]];
  return [
    numberColumn("Order now", "order_qty", packs, { unit: "pieces", main: true }),
    numberColumn("Value", "order_value", (value, row) => (row.order_qty ? money(value) : DASH)),
    numberColumn("Stock level", "stock_level", whole),
    numberColumn("Dealers order", "dealers_order", whole, { optional: true }),
    numberColumn("On the shelf", "on_hand", whole),
    unlessZero("Used since", "used_since_count"),
    numberColumn("On order", "on_order", whole, { optional: true }),
    unlessZero("Owed", "backordered"),
    textColumn("Counted", "counted_on", count),
  ];
}

const supplierColumn = () => textColumn("Supplier", "supplier", null, { optional: true });

const ordersTable = (lines, subject, summary) =>
  table("Order lines", lines, [...subject, ...orderColumns(), supplierColumn()], {
    size: 15,
    search: "order",
    printAll: true,
    expand: WHY,
    none: `No ${summary.review_lines || summary.missing_parts ? "other " : ""}counted part needs ordering.`,
  });

function placesTable(index, place) {
  const service = (share, row) => [
    strong(fillRate(share)),
    row.meets_target === false && [" ", badge("bad", "Missed")],
    row.fill_rate_now != null && small(`${fillRate(row.fill_rate_now)} as counted`),
  ];
  const source = (row) =>
    warehouseOf(index) && small(row.scope === "warehouse" ? "from suppliers" : "from the warehouse");
  const ordered = (total, row) =>
    row.order_lines && !total ? [strong("unknown"), small(counted(row.order_qty, "piece"))] : strong(money(total ?? 0));
  const value = (total, row) => (isCounted(row) ? [ordered(total, row), source(row)] : DASH);
  const lines = (count, row) => [
    whole(count),
    row.review_lines > 0 && small(badge("warn", `${whole(row.review_lines)} to check`)),
    row.missing_parts > 0 && small(badge("bad", `${whole(row.missing_parts)} not computed`)),
  ];
  const counts = (row) =>
    !isCounted(row)
      ? "None sent"
      : [row.uncounted && `${whole(row.uncounted)} missing`, row.old_counts && `${whole(row.old_counts)} old`]
          .filter(Boolean)
          .join(", ");
  return table(
    "Orders by place",
    placesOf(index),
    [
      { ...place, wide: true },
      numberColumn("Order now", "order_value", value, { unit: "value", optional: !isCounted(networkOf(index)) }),
      numberColumn("Lines", "order_lines", lines, { optional: true }),
      numberColumn("Fill rate", "fill_rate", service),
      numberColumn(
        "Stock to hold",
        "stock_value",
        (total, row) => [partialValue(total, row.unpriced), small(counted(row.stock_level, "piece"))],
        {
          unit: "value",
        },
      ),
      numberColumn("Surplus", "surplus_value", (total) => (total == null ? DASH : money(total)), {
        unit: "value",
        optional: true,
      }),
      hasOrders(networkOf(index)) &&
        textColumn("Stock counts", counts, (row) => (counts(row) ? badge("warn", counts(row)) : "Up to date")),
    ],
    { size: 25, printAll: true },
  );
}

/** `subject` has the columns that tell the surplus lines of several places apart. */
function surplusCards(index, orders, transfers, subject) {
  const lines = ranked(
    orders.filter((row) => row.surplus > 0),
    (row) => row.surplus_value,
  );
  const kind = (row) => (row.is_dead ? badge("warn", "Dead stock") : "Too many");
  return [
    transfersCard(index, transfers, partColumn()),
    lines.length > 0 &&
      card(
        "Surplus and dead stock",
        "Surplus is beyond the highest level of the next 12 months. It is dead where the place expects to use the " +
          "part less than once in ten years.",
        cutShort(lines, OWN_LISTS),
        table(
          "Surplus",
          lines,
          [
            partColumn(),
            ...subject,
            numberColumn("Surplus", "surplus", whole, { unit: "pieces", main: true }),
            numberColumn("Value", "surplus_value", money),
            numberColumn("On the shelf", "on_hand", whole),
            textColumn("Kind", (row) => (row.is_dead ? "Dead stock" : "Too many"), kind),
            textColumn("Needed by", "needed_by", (row) => (row.needed_by ? dealerLink(row.needed_by) : DASH)),
          ],
          { size: 10, search: "surplus", printAll: true },
        ),
      ),
  ];
}

function cancelCard(orders, subject) {
  const valued = orders.filter((row) => row.cancel_qty > 0).map((row) => ({ ...row, value: cancelValue(row) }));
  if (!valued.length) return null;
  return card(
    "Could be cancelled",
    "These pieces are on order, and the place will not need them in the next 12 months.",
    cutShort(valued, OWN_LISTS),
    table(
      "Could be cancelled",
      ranked(valued, (row) => row.value),
      [
        partColumn(),
        ...subject,
        numberColumn("Cancel", "cancel_qty", whole, { unit: "pieces", main: true }),
        numberColumn("Value", "value", money),
        numberColumn("On order", "on_order", whole),
        numberColumn("On the shelf", "on_hand", whole),
        numberColumn("Stock level", "stock_level", whole),
        supplierColumn(),
      ],
      { size: 10, printAll: true },
    ),
  );
}

const cancelValue = (row) => (row.unit_cost == null ? null : row.cancel_qty * row.unit_cost);

function transfersCard(index, transfers, part) {
  if (!transfers.length) return null;
  return card(
    "Move instead of buying",
    "One place has too many of what another is about to order. If you move them, take them off that order" +
      (warehouseOf(index) ? ", and off the warehouse's." : "."),
    cutShort(transfers, OWN_LISTS),
    table(
      "Transfers",
      ranked(transfers, (row) => row.value),
      [
        part,
        placeColumn("From", "from_dealer"),
        placeColumn("To", "to_dealer"),
        numberColumn("Pieces", "quantity", whole, { main: true }),
        numberColumn("Value", "value", money),
        textColumn(
          "Count",
          (row) => (row.is_old ? "Old" : null),
          (row) => (row.is_old ? badge("warn", "Old: count again") : null),
          { optional: true },
        ),
      ],
      { size: 10, printAll: true },
    ),
  );
}
