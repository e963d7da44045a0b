// A dealer's data quality: rows that do not count, and meter values that were not used as sent.

function uncounted(status) {
  return [
    status.rows_rejected && `${counted(status.rows_rejected, "row")} rejected`,
    status.rows_waiting && `${counted(status.rows_waiting, "row")} waiting`,
    status.files_held_back && `${counted(status.files_held_back, "file")} held back`,
  ]
    .filter(Boolean)
    .join(", ");
}

function recordsTile(status) {
  if (status.rows_accepted == null) return tile("Records", DASH, null, "No row is counted under this name.");
  return tile(
    "Records",
    whole(status.rows_accepted),
    "rows accepted",
    uncounted(status) ? strong(`${uncounted(status)}.`) : "None rejected.",
    status.last_load && `Last loaded on ${day(status.last_load)}.`,
  );
}

const origin = (row) => [row.file, row.place, row.line != null && `line ${row.line}`].filter(Boolean).join(", ");

function rejectedRowCards(index, tables, waiting) {
  const rejected = tables.rejected_rows;
  const sent = (row) =>
    Object.entries(JSON.parse(row.row_as_sent) ?? {})
      .filter(([, cell]) => cell != null && cell !== "")
      .map(([header, cell]) => `${header}: ${cell}`)
      .join(" · ");
  const state = (row) => badge(row.state === "waiting" ? "warn" : "bad", row.state);
  return [
    card(
      "Rows that do not count",
      rejected.length ? "The folder rejected/ beside the report has the rows as files to correct and send back." : null,
      waiting > 0 && remark(strong(WAITING_MEANING)),
      cutShort(rejected, "rejected_rows.csv has all."),
      table(
        "Rows that do not count",
        rejected,
        [
          textColumn("Where", origin, null, { wide: true }),
          textColumn("State", "state", state),
          textColumn("Why", "reason", null, { wide: true }),
          textColumn("As sent", sent, (row) => small(shortened(sent(row), 400)), { wide: true }),
        ],
        { size: 10, search: "row", none: "Every row was accepted." },
      ),
    ),
    hasRegister(index) && meterFlagsCard(tables),
  ];
}

function meterFlagsCard({ meter_flags: flags, flag_counts: counts }) {
  return card(
    "Flagged meter values",
    flags.length
      ? "These values were corrected or estimated. Of the missing ones, only each part's newest are listed."
      : null,
    facts(counts.map((row) => [named(FLAGS, row.flag), whole(row.count), meaning(FLAGS, row.flag)])),
    cutShort(flags, "current_meter_flags.csv has all."),
    table(
      "Flagged meter values",
      flags,
      [
        textColumn("Machine", "machine_id", null, { wide: true }),
        textColumn("Date", "dated_on", (row) => day(row.dated_on)),
        textColumn("Found", (row) => named(FLAGS, row.flag)),
        textColumn("Part", "part_no", null, { optional: true }),
        numberColumn("Sent", "reported", whole),
        numberColumn("Used", "used", whole),
        textColumn("Where", origin, (row) => small(origin(row)), { wide: true }),
      ],
      { size: 10, search: "meter", none: "Every meter value was used as sent." },
    ),
  );
}
