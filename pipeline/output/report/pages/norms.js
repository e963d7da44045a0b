// The table of recommended norms, and the other methods behind each.

function normColumns(index, changes) {
  const key = (row) => JSON.stringify([row.model, row.part_no]);
  const known = new Map(changes.map((row) => [key(row), row]));
  const likely = (row) => {
    if (row.per_100_machines_year == null) return small(row.note ?? "There is no figure yet.");
    return row.high != null && small(row.method === "expert" ? "experts " : "likely ", range(row.low, row.high));
  };
  const basis = (row) => [
    basisBadge(row.basis, row.per_100_machines_year),
    row.per_100_machines_year != null && row.is_doubtful && [" ", badge("warn", "Poor fit")],
    !["fleet", "expert"].includes(row.method) && small(`by: ${named(METHODS, row.method)}`),
  ];
  return [
    textColumn("Machine model", "model", (row) => modelLink(row.model)),
    numberColumn("Recommended norm", "per_100_machines_year", (value, row) => [strong(amount(value)), likely(row)], {
      unit: "per 100 machines a year",
      main: true,
    }),
    textColumn("Rests on", (row) => (row.per_100_machines_year == null ? "No figure" : named(BASES, row.basis)), basis),
    previousPublication(index) &&
      numberColumn(
        "Change",
        (row) => known.get(key(row))?.change_percent,
        (_, row) => changeMark(known.get(key(row))),
      ),
  ];
}

/** Every method's figure for one model and part. */
function methodsTable(norms) {
  const order = Object.keys(METHODS);
  const rows = ranked(norms, (row) => (row.is_recommended ? 1 : -order.indexOf(row.method)));
  const common = rows[0]?.note ?? "";
  const method = (row) => [
    named(METHODS, row.method),
    row.is_recommended && row.per_100_machines_year != null && [" ", badge("good", "Recommended")],
    small(meaning(METHODS, row.method), " ", !row.is_recommended && row.note?.replace(common, "")),
  ];
  const figure = (value, row) => [
    row.is_recommended ? strong(amount(value)) : amount(value),
    row.high != null && small(range(row.low, row.high)),
  ];
  return table("Norms by method", rows, [
    textColumn("Method", "method", method, { wide: true }),
    numberColumn("Norm", "per_100_machines_year", figure, { unit: "per 100 machines a year" }),
  ]);
}

async function normsPage(index) {
  if (!hasRegister(index)) return withoutRegister(index, "Norms");
  const [{ recommended }, { norm_changes }] = await Promise.all([load("norms"), load("changes")]);
  const lists = { recommended, norm_changes };
  const content = h("div.stack");
  const models = [["", "All models"], ...distinct(lists.recommended, "model").map((model) => [model, model])];
  const filters = [
    ["Machine model", "model", models],
    ["Dealer", "dealer", dealerChoices(index)],
  ];
  const chosen = {};
  const controls = filters.map(([label, key, choices]) => {
    chosen[key] = choices.find(([value]) => value === route().query.get(key))?.[0] ?? "";
    return chooser(label, choices, chosen[key], async (value) => {
      remember(key, (chosen[key] = value));
      const wanted = JSON.stringify(chosen);
      const drawn = await safely(() => normsTable(index, lists, { ...chosen }));
      if (wanted === JSON.stringify(chosen)) fill(content, drawn);
    });
  });
  fill(content, await normsTable(index, lists, chosen));
  const lead =
    "How many of each part 100 machines will use in a year. Real use should fall in the likely range 9 times in 10.";
  return [heading(asOf(index), "Norms", lead), h("section.card", h("div.filtered", controls, content))];
}

async function normsTable(index, lists, { model, dealer }) {
  const own = dealer && (await loadOne(index, "dealer", dealer));
  const [demand, stock] = (own ? [own.demand, own.stock] : [[], []]).map((rows) => keyed(rows, "part_no"));
  const rows = lists.recommended.filter(
    (row) => (!model || row.model === model) && (!own || demand.has(row.part_no) || stock.has(row.part_no)),
  );
  const expand = async (row) => {
    const { norms } = narrow(await loadOne(index, "part", row.part_no), "model", row.model);
    const note = norms.find((norm) => norm.is_recommended).note;
    return [note && remark(note), methodsTable(norms)];
  };
  const shown = [
    partColumn(dealer),
    ...normColumns(index, lists.norm_changes),
    own &&
      numberColumn("Dealer's demand", (row) => demand.get(row.part_no)?.expected, amount, { unit: "next 12 months" }),
    own && numberColumn("Dealer should hold", (row) => stock.get(row.part_no)?.stock_level, whole, { unit: "pieces" }),
  ];
  return [
    own &&
      remark(
        "Parts that the machines of ",
        dealerLink(dealer),
        " use. Norms are those of the whole network. " +
          "The dealer's demand and stock are for all their models together, so they repeat in each row of a part.",
      ),
    table("Norms", rows, shown, {
      search: "q",
      expand: ["All methods", expand],
      printAll: true,
      none: "There are no such norms.",
    }),
  ];
}
