"""The views that show what became of dealers' files and rows."""

from sqlalchemy import DateTime, Integer, Text

from pipeline.database.schema import View, column
from pipeline.database.tables.records import dealer_totals, listed_findings, loads, repair_rows

_DEALER = column("dealer", Text, "The dealer who answers for the row.")
_FILE = column("file", Text, "The file that first brought it, as a path inside the inbox.")
_PLACE = column("place", Text, "The sheet or archive member, if any.")
_LINE = column("line", Integer, "Its line there.")
_KIND = column("kind", Text, "The kind of table it stood in.")
_REASON = column("reason", Text, "Why it does not count.")
_CELLS = column("row_as_sent", Text, "A JSON object of header to cell. A row that could be read has our headers.")
_LOAD = column("load_id", Integer, "The load of that file.")
_STATE = column("state", Text, "rejected, waiting, or held back for a whole file, which has no line.")

VIEWS = (
    View(
        "findings",
        "Doubts about what the dealers' files mean, and what to do about each.",
        (*listed_findings.c[tuple(listed_findings.c.keys()[1:])], listed_findings.c.number),
        ("number",),
    ),
    View(
        "rejected_rows",
        "Rows that do not count, because they are wrong or wait for the register, and files that are held back.",
        (_FILE, _LINE, _REASON, _STATE, _DEALER, _KIND, _PLACE, _LOAD, _CELLS),
        ("file", "place", "line", "load_id"),
    ),
    View(
        "waiting_rows",
        "Rows that will count once their machine, part or model is known, or the row that they belong to has come.",
        (_FILE, _LINE, _REASON, _DEALER, _KIND, _PLACE, _LOAD, _CELLS),
        ("file", "place", "line", "load_id"),
    ),
    View(
        "corrected_repairs",
        "Earlier versions of repairs that a row with the same record_id has corrected.",
        (
            _DEALER,
            repair_rows.c.record_id,
            column("machine_id", Text, "The machine."),
            column("part_no", Text, "The part."),
            *repair_rows.c["failed_on", "meter", "position", "quantity", "reason", "fitted"],
            *repair_rows.c["repair_hours", "wait_hours"],
            *(_FILE, _PLACE, _LINE, _LOAD),
        ),
        ("dealer", "record_id", "load_id", "place", "line"),
    ),
    View(
        "dealer_status",
        "How each dealer's reporting stands.",
        (
            dealer_totals.c.dealer,
            dealer_totals.c.machines,
            column("last_load", DateTime(timezone=True), "When the dealer's records were last loaded."),
            *dealer_totals.c["reported_through", "days_late", "is_late"],
            *dealer_totals.c["rows_accepted", "rows_rejected", "rows_waiting"],
            column("files_held_back", Integer, "Files in the dealer's folder that could not be loaded."),
            column("source_error", Text, "Why the dealer's source could not be fetched at the last try."),
            dealer_totals.c.newest_record,
        ),
        ("dealer",),
    ),
    View(
        "loaded_files",
        "Every load, or version of a file, that is not held back.",
        (
            *loads.c["load_id", "file", "dealer", "loaded_at", "rows_read"],
            column("rows_new", Integer, "Rows that its sender had not sent before."),
            *loads.c["withdrawn_at", "notes", "sha256", "lines_set_apart", "set_apart"],
        ),
        ("load_id",),
    ),
)
