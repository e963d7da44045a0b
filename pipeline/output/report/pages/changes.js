// How the recommended norms differ from those of the publication before.

const NO_COMPARISON = "There is no earlier publication to compare with.";

const moved = (row) => Math.abs((row.norm_now ?? 0) - (row.norm_before ?? 0));

function changeMark(row) {
  if (!row) return "unchanged";
  if (row.status !== "changed") return row.status;
  if (row.change == null) return row.norm_now == null ? "no figure now" : "first figure";
  const size = row.change_percent == null ? "from 0" : percent(Math.abs(row.change_percent) / 100);
  return h(row.change > 0 ? "span.up" : "span.down", row.change > 0 ? "▲ " : "▼ ", size);
}

function changeColumns() {
  const part = (row) => (row.status === "dropped" ? `${row.part_no} ${row.name ?? ""} ` : partLink(row));
  const switched = (row) =>
    row.method_now &&
    row.method_before &&
    row.method_now !== row.method_before &&
    small(`was: ${named(METHODS, row.method_before)}`);
  return [
    textColumn(
      "Part",
      (row) => `${row.part_no} ${row.name ?? ""} ${row.model}`,
      (row) => [part(row), small(row.model)],
      { wide: true },
    ),
    numberColumn("Before", "norm_before"),
    numberColumn("Now", "norm_now", amount, { main: true }),
    numberColumn("Change", "change_percent", (_, row) => [changeMark(row), switched(row)]),
  ];
}

async function changesPage(index) {
  if (!hasRegister(index)) return withoutRegister(index, "Changes");
  const [rows, before] = [ranked((await load("changes")).norm_changes, moved), previousPublication(index)];
  if (!before) return [heading(asOf(index), "Changes"), empty(NO_COMPARISON)];
  const shown = [...changeColumns(), numberColumn("Difference", "change", (value) => signed(value))];
  return [
    heading(
      asOf(index),
      "Changes",
      `Recommended norms, in ${NORM_UNIT}, against publication ${before.publication_id} ` +
        `as of ${day(before.as_of)}. The largest difference comes first. A fleet forecast moves with new records, and ` +
        "also as machines and their parts grow older.",
    ),
    h("section.card", table("Changes", rows, shown, { search: "q", none: "No norm has changed.", printAll: true })),
  ];
}
