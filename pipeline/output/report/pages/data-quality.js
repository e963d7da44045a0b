// What is wrong or doubtful in the data that was sent, and what to do about it.

const isOpen = (finding) => finding.state === "open";

async function dataPage(index) {
  const { findings, set_apart: loads } = await load("data");
  const senders = ranked(
    index.dealer_status,
    (row) => row.files_held_back * 1e9 + row.rows_rejected + row.rows_waiting,
  );
  const dealer = textColumn("Dealer", "dealer", (row) => row.dealer && dealerLink(row.dealer), { optional: true });
  const count = (title, column) => numberColumn(title, column, whole);
  return [
    heading(
      "As of the last load",
      "Data",
      "Each file is compared with the register, the catalogue and its sender's earlier files before it counts.",
    ),
    findingCards(index, index.held_files, findings, [dealer]),
    card(
      "What each dealer has sent",
      [
        "A dealer's page lists the rows. A waiting row counts as soon as its machine or part is known. ",
        waitingRepairs(index) > 0 && WAITING_MEANING,
      ],
      table(
        "What each dealer has sent",
        senders,
        [
          textColumn("Dealer", "dealer", (row) => dealerLink(row.dealer), { wide: true }),
          count("Rows accepted", "rows_accepted"),
          count("Rejected", "rows_rejected"),
          count("Waiting", "rows_waiting"),
          count("Files held back", "files_held_back"),
          textColumn("Last load", "last_load", (row) => day(row.last_load)),
          noteColumn("Could not be fetched", "source_error"),
        ],
        { printAll: true, none: "Nothing has been loaded yet." },
      ),
    ),
    loads.length > 0 &&
      card(
        "Lines set apart",
        "Lines that are no parts used, such as labour, fluids and cancelled orders. The newest file comes first.",
        table(
          "Lines set apart",
          loads,
          [
            textColumn("File", "file", null, { wide: true }),
            dealer,
            textColumn("Lines", "set_apart", null, { wide: true }),
            textColumn("Loaded", "loaded_at", (row) => day(row.loaded_at)),
          ],
          { size: 10 },
        ),
      ),
  ];
}

/** A held file's findings say why. One that has none, such as a file still being written, has only a reason. */
function findingCards(index, held, findings, subject) {
  const causes = held.flatMap((file) => {
    const own = index.held_findings.filter((row) => row.file === file.file);
    return own.length ? own : [{ ...file, finding: file.reason }];
  });
  const kind = (row) => row.kind && [badge(isOpen(row) ? "warn" : row.state ? "plain" : "bad", row.kind), " "];
  const seen = (row) => [kind(row), row.finding, row.state === "accepted" && small("Accepted as it is.")];
  const shown = [
    textColumn("Where", (row) => origin(row) || null, null, { wide: true }),
    ...subject,
    numberColumn("Rows", "row_count", whole, { optional: true }),
    textColumn("What was seen", (row) => `${row.kind} ${row.finding}`, seen, { wide: true }),
    textColumn("What to do", "advice", (row) => withCode(row.advice), { wide: true, optional: true }),
  ];
  return [
    held.length > 0 &&
      card(
        "Files held back",
        "Nothing in them counts. The time that a held repair file covers is left out, not taken as free of failures.",
        table("Files held back", [...new Set(causes)], shown, { size: 10, printAll: true }),
      ),
    card(
      "Findings",
      findings.some(isOpen) ? "Doubts about what the files mean. None of them holds a file back, so check them." : null,
      table("Findings", ranked(findings, isOpen), shown, {
        size: 10,
        search: "finding",
        printAll: true,
        none: "Nothing is in doubt.",
      }),
    ),
  ];
}
