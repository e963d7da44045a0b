// The first page: what to order and what it buys, then what could be wrong, what changed and how sure it is.

const NAMED_IN_A_NOTICE = 4; // More names would push the answer off the first screen.

async function overviewPage(index) {
  const tables = await load("parts");
  const [parts, network] = [partsOf(tables), networkOf(index)];
  const title = heading(asOf(index), "Spare-parts plan");
  if (!parts.length) {
    const none = empty("There are no norms yet. They appear once records of repairs or sales are published.");
    return [title, dataNotices(index), publicationNotes(index), none];
  }
  const attention = attentionOf(parts, network);
  return [
    title,
    tiles(answerTiles(index, network), networkDemandTile(index, parts)),
    summaryTone(network) !== "plain" && summaryNotice(network),
    dataNotices(index),
    columns(
      index.largest_orders.length ? largestOrders(index) : largestStock(index, parts),
      card("Demand by month", ["All parts together. ", deliveriesCaveat(index, parts)], monthlyChart(index, 290)),
    ),
    savingsCard(index, more("backtest", null, "Rule by rule")),
    plainTiles(backtestTile(index), hasRegister(index) && [basisTile(parts), changesTile(index, parts)]),
    publicationNotes(index),
    tables.signals.length > 0 && card("Signals", SIGNALS_MEANING, signalsTable(tables.signals, 5)),
    card(
      "Parts that need attention",
      attention.length ? `${counted(attention.length, "part")}, the most pressing first.` : null,
      attentionTable(attention),
    ),
    placesOf(index).length > 1 &&
      card(
        "Place by place",
        null,
        placesTable(
          index,
          textColumn("Place", "dealer", (row) => dealerLink(row.dealer)),
        ),
      ),
    index.biggest_changes.length > 0 &&
      card(
        "Biggest changes",
        `The recommended norm, in ${NORM_UNIT}.`,
        table("Biggest changes", index.biggest_changes, changeColumns()),
        more("changes", null, "All changes"),
      ),
  ];
}

const deliveriesCaveat = (index, parts) =>
  hasRegister(index) &&
  sum(parts, "from_new_machines") == null &&
  "No deliveries are planned, so it is for today's machines only.";

function publicationNotes(index) {
  const notes = publicationOf(index)?.notes?.split("\n").filter(Boolean) ?? [];
  const items = notes.map((note) => h("li", withCode(note)));
  return notes.length > 0 && h("div.notice.plain", strong("Notes on this publication"), h("ul", items));
}

/** Records that are missing or in doubt, since every figure depends on them. */
function dataNotices(index) {
  const listed = (rows, words) => [
    rows.slice(0, NAMED_IN_A_NOTICE).map((row, place) => [place > 0 && "; ", words(row)]),
    rows.length > NAMED_IN_A_NOTICE && ["; and ", link("data", null, `${whole(rows.length - NAMED_IN_A_NOTICE)} more`)],
    ". ",
  ];
  const dealers = (rows, words) => listed(rows, (row) => [dealerLink(row.dealer), words?.(row)]);
  const late = lateDealers(index);
  const cut = index.dealer_status.filter((row) => row.source_error);
  const faulty = index.dealer_status
    .map((row) => ({ ...row, rows_waiting: row.rows_waiting - waitingRepairs(index, row.dealer) }))
    .filter((row) => row.rows_rejected || row.rows_waiting > 0);
  const unregistered = hasRegister(index) ? waitingRepairs(index) : 0; // With no register, the notes say it.
  const doubts = index.open_findings[0].count;
  const through = (row) => (row.days_late == null ? " has sent nothing" : `, ${counted(row.days_late, "day")} behind`);
  const warnings = [
    late.length > 0 && [
      strong("Late with reports: "),
      dealers(late, through),
      "The months without reports are left out, not counted as months without failures.",
    ],
    cut.length > 0 && [strong("Files could not be fetched from: "), dealers(cut)],
    faulty.length > 0 && [
      strong("Rows that do not count: "),
      dealers(faulty, (row) => `, ${uncounted({ ...row, files_held_back: 0 })}`),
    ],
    unregistered > 0 && [
      strong(`${counted(unregistered, "repair waits", "repairs wait")} for the register: `),
      dealers(index.waiting_repairs),
      WAITING_MEANING,
    ],
    doubts > 0 && [
      strong(`${counted(doubts, "open finding")}: `),
      "some data may not mean what it seems to. ",
      link("data", null, "See what to check"),
    ],
  ].filter(Boolean);
  return [
    index.held_files.length > 0 &&
      notice(
        "bad",
        strong(`${counted(index.held_files.length, "file is", "files are")} held back: `),
        listed(index.held_files, (row) => h("bdi", origin(row))),
        link("data", null, "See why, and what to do"),
      ),
    warnings.length > 0 &&
      h(
        "div.notice.warn",
        warnings.map((words) => h("p", words)),
      ),
  ];
}

function changesTile(index, parts) {
  const before = previousPublication(index);
  if (!before) return tile("What changed", DASH, null, NO_COMPARISON);
  const [{ up, down, added, dropped }] = index.change_counts;
  return tile(
    `Changed since ${day(before.as_of)}`,
    whole(up + down),
    `of ${counted(sum(parts, "norms"), "norm")}`,
    `${whole(up)} rose and ${whole(down)} fell by ${index.shown[0].notable_percent}% or more.`,
    added + dropped > 0 && `${whole(added)} new, ${whole(dropped)} dropped.`,
  );
}

const basisTile = (parts) =>
  tile(
    "Resting on own failures",
    whole(sum(parts, "own")),
    `of ${counted(sum(parts, "norms"), "norm")}`,
    "The others have few failures or none, and borrow from similar parts or from experts.",
  );

function largestOrders(index) {
  const lines = index.largest_orders.filter((row) => row.is_warehouse === index.largest_orders[0].is_warehouse);
  const [pieces, value] = orderColumns();
  const [central, moves] = [lines[0].is_warehouse, index.transfer_totals[0]];
  const first = lines[0].order_value == null ? "largest" : "dearest";
  return card(
    "What to order",
    central ? `The warehouse's ${first} lines. They cover what the dealers order from it.` : `The ${first} lines.`,
    table("What to order", lines, [partColumn(), !central && !isOnePlace(index) && placeColumn(), pieces, value]),
    moves.value > 0 && remark(`Moving surplus between dealers would replace orders worth ${money(moves.value)}.`),
    more("orders", null, `All ${counted(lines[0].total, "order line")}, the surplus and the purchase plan`),
  );
}

function largestStock(index, parts) {
  const [service, level, , value] = stockColumns(false);
  return card(
    "Largest items of stock",
    isOnePlace(index) ? null : "The whole network.",
    table("Largest items of stock", byValue(parts).slice(0, 6), [partColumn(), service, level, value]),
    more("stock", null, "The whole stock list"),
  );
}
