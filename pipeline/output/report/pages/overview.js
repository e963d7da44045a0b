// The first page: what to stock, what changed, how sure it is, and what needs attention.

async function overviewPage(index) {
  const lists = await load("lists");
  const notes = publicationOf(index)?.notes?.split("\n").filter(Boolean) ?? [];
  const top = [
    heading(asOf(index), "Spare-parts plan"),
    dealerNotices(index),
    notes.length > 0 &&
      h(
        "div.notice.plain",
        strong("Notes on this publication"),
        h(
          "ul",
          notes.map((n) => h("li", n)),
        ),
      ),
  ];
  if (!lists.recommended.length)
    return [top, empty("There are no norms yet. They appear once records of machines and parts are published.")];
  const attention = attentionOf(lists);
  return [
    top,
    tiles(
      networkStockTile(index, lists),
      networkDemandTile(index, lists),
      changesTile(index, lists),
      confidenceTile(index, lists),
    ),
    columns(
      card("Demand by month", "All parts together, in pieces.", monthlyChart(index, 290)),
      biggestChanges(lists) ?? biggestStock(lists),
    ),
    card(
      "Parts that need attention",
      attention.length ? `${counted(attention.length, "part")}, the most pressing first.` : null,
      attentionTable(attention),
    ),
    card("Stock by dealer", null, dealersTable(index, 10), more("stock", null, "What to hold, part by part")),
  ];
}

/** Dealers whose records are missing, since every figure depends on them. */
function dealerNotices(index) {
  const listed = (rows, words) => [
    rows.slice(0, 4).map((row, place) => [place > 0 && "; ", dealerLink(row.dealer), words(row)]),
    rows.length > 4 && ["; and ", link("dealers", null, `${whole(rows.length - 4)} more`)],
    ".",
  ];
  const late = lateDealers(index);
  const cut = index.dealer_status.filter((row) => row.source_error);
  const faulty = index.dealer_status.filter((row) => row.rows_rejected || row.rows_waiting || row.files_held_back);
  const through = (row) => (row.days_late == null ? " has sent nothing" : `, ${counted(row.days_late, "day")} behind`);
  return [
    late.length > 0 &&
      notice(
        "warn",
        strong("Late with reports: "),
        listed(late, through),
        " The months without reports are left out, not counted as months without failures.",
      ),
    cut.length > 0 &&
      notice(
        "warn",
        strong("Files could not be fetched from: "),
        listed(cut, () => null),
      ),
    faulty.length > 0 &&
      notice(
        "warn",
        strong("Records that do not count: "),
        listed(faulty, (row) => `, ${uncounted(row)}`),
      ),
  ];
}

function changesTile(index, lists) {
  const before = previousPublication(index);
  if (!before) return tile("What changed", DASH, null, NO_COMPARISON);
  const count = (test) => lists.norm_changes.filter(test).length;
  const [added, dropped] = ["new", "dropped"].map((status) => count((row) => row.status === status));
  const [up, down] = [1, -1].map((sign) => count((row) => isNotable(row) && Math.sign(moved(row)) === sign));
  return tile(
    `Changed since ${day(before.as_of)}`,
    whole(up + down),
    `of ${counted(lists.recommended.length, "norm")}`,
    `${whole(up)} rose and ${whole(down)} fell by ${NOTABLE_PERCENT}% or more.`,
    added + dropped > 0 && `${whole(added)} new, ${whole(dropped)} dropped.`,
  );
}

function confidenceTile(index, lists) {
  const own = lists.recommended.filter((row) => row.basis === "own" && row.per_100_machines_year != null).length;
  const tested = index.backtest_summary.find((row) => row.method === "fleet" && row.wape != null);
  return tile("How sure", whole(own), `of ${counted(lists.recommended.length, "norm")}`, [
    own === 1 ? "rests" : "rest",
    " on the part's own failures. ",
    tested && ["Past forecasts ", link("backtest", null, `missed by ${percent(tested.wape)}`), "."],
  ]);
}

function biggestChanges(lists) {
  const rows = changedNorms(lists).slice(0, 5);
  if (!rows.length) return null;
  return card(
    "Biggest changes",
    `The recommended norm, in ${NORM_UNIT}.`,
    table("Biggest changes", rows, changeColumns()),
    more("changes", null, "All changes"),
  );
}

function biggestStock(lists) {
  return card(
    "Largest items of stock",
    "All dealers together.",
    table("Largest items of stock", networkStock(lists).slice(0, 6), [partColumn(), ...stockColumns().slice(0, 3)]),
    more("stock", null, "The whole stock list"),
  );
}
