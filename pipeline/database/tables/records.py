"""The tables that hold what dealers sent.

Rows are only ever added. Each is stored once for its sender, and ``load_spans`` says which loads contain it, so the
records can be rebuilt for any set of loads. The last four tables are worked out from the others after each change.
"""

from enum import StrEnum
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from pipeline.database.schema import column, metadata
from pipeline.tables import STORED, TABLES, InputTable
from pipeline.tables.repairs import REPAIRS


class LoadState(StrEnum):
    """Where a load stands with the check of meaning."""

    LEGACY = "legacy"  # Stored by a release without the check. It counts as it always did.
    UNCHECKED = "unchecked"  # Stored by a run that has not ended.
    HELD_BACK = "held back"
    DROPPED = "dropped"  # Held back until its file was replaced or removed.
    PROVISIONAL = "provisional"  # Counts, but is checked again, since most of its rows wait for the register.
    CHECKED = "checked"


def _table(name: str, description: str, *parts: Any) -> Table:
    return Table(name, metadata, *parts, comment=description)


def _key(name: str, kind: Any, description: str, *constraints: Any) -> Column[Any]:
    return column(name, kind, description, *constraints, primary_key=True, autoincrement=False)


def _needed(name: str, kind: Any, description: str, *constraints: Any, unit: str = "") -> Column[Any]:
    return column(name, kind, description, *constraints, unit=unit, nullable=False)


def _load(description: str = "The load that first brought the row.") -> Column[Any]:
    return _needed("load_id", Integer, description, ForeignKey("loads.load_id"))


def _rows(name: str, description: str, *parts: Any) -> Table:
    number = _key("row_id", Integer, "The row's number in this table, from 0 and without gaps.")
    return _table(name, description, number, _load(), _needed("line", Integer, "Its line in that load's file."), *parts)


loads = _table(
    "loads",
    "One version of one file, taken in as a whole.",
    _key("load_id", Integer, "The load's number."),
    _needed("file", Text, "The file's path inside the inbox."),
    column("path", Text, "Where the file lay."),
    column("dealer", Text, "The dealer who sent it. Empty for a file at the top of the inbox."),
    _needed("loaded_at", DateTime(timezone=True), "When it was loaded."),
    _needed("size", BigInteger, "The file's length.", unit="bytes"),
    _needed("sha256", Text, "The SHA-256 digest of the file."),
    _needed(
        "sequence", Integer, "Its place among the loads: its own number, or that of the cut-off load it completes."
    ),
    _needed("rows_read", Integer, "Rows in the file, whether new, known or invalid."),
    _needed("notes", Text, "How the file was read."),
    column("withdrawn_at", DateTime(timezone=True), "When it was withdrawn. Empty while it counts."),
    column(
        "state",
        Text,
        "legacy, unchecked, held back, dropped, provisional or checked.",
        nullable=False,
        server_default=LoadState.LEGACY.value,
    ),
    column("accepted", Boolean, "Whether a person has vouched for it."),
    column("dealer_key", Text, "The dealer's name without spaces and letter case. Empty in a legacy load."),
    column("held_for", Text, "Why it is held back, and the way out."),
    column("first_day", Date, "The day of its oldest reading or repair."),
    column("last_day", Date, "The day of its newest reading or repair."),
    column("lines_set_apart", Integer, "Lines that are no use of a part, such as labour and cancelled ones."),
    column("set_apart", Text, "Those lines by cause."),
    column("kinds", Text, "The kinds of its tables, separated by commas. Empty if an earlier release read it."),
    CheckConstraint("sequence <= load_id", name="sequence"),
)

names = _table(
    "names",
    "Each spelling of a machine or a part in readings and repairs.",
    _key("name_id", Integer, "The spelling's number, from 0 and without gaps."),
    _needed("name", Text, "The text as sent."),
)

NAME_COLUMNS = {"machine_id": "machine", "part_no": "part"}
"""Logs, which run to millions of rows, store these columns under other names, as numbers that point into ``names``."""
_TYPES = {"code": Text, "text": Text, "word": Text, "date": Date, "number": Double, "flag": Boolean}


def _declared(table: InputTable) -> Table:
    """Make the table that stores one kind of input. A column that a half of it may lack can be empty."""
    halves = [other for other in TABLES.values() if other.half_of == table.name]
    columns = []
    for field in map(table.field, (*table.hashed, *table.added)):
        nullable = not all(field.name in each.required for each in (table, *halves))
        if table.is_log and field.name in NAME_COLUMNS:
            # PostgreSQL checks foreign keys row by row, so these have none. Repairs are read a part at a time.
            name, description = NAME_COLUMNS[field.name], f"{field.description} A name_id."
            indexed = field.name == "part_no" and table is REPAIRS
            columns.append(column(name, Integer, description, nullable=nullable, index=indexed))
        else:
            kind = _TYPES[field.type]
            columns.append(column(field.name, kind, field.description, unit=field.unit, nullable=nullable))
    constraints = [CheckConstraint(rule, name=name) for name, rule in table.constraints.items()]
    return _rows(table.stored_in, f"Every version of every row of {table.name}.", *columns, *constraints)


_INPUT_ROWS = {kind: _declared(table) for kind, table in STORED.items()}
repair_rows = _INPUT_ROWS["repairs"]


def _lines(name: str, description: str, quantity: str) -> Table:
    return _rows(
        name,
        description,
        column("machine_id", Text, "The machine."),
        column("part_no", Text, "The part."),
        column("failed_on", Date, "The line's date."),
        column("position", Text, "Where on the machine the part sits."),
        column("quantity", Double, quantity),
        column("record_id", Text, "The dealer's own number for the record."),
    )


return_rows = _lines("return_rows", "Every return or reversal of an issued part.", "Pieces, as a positive number.")
cancelled_rows = _lines(
    "cancelled_rows",
    "Every cancelled line. An earlier file may have sent it as a repair.",
    "Pieces. Negative if the line was a return.",
)
fluid_rows = _lines(
    "fluid_rows", "Every line of a repair log that is by volume, weight or length.", "In the line's own unit."
)

invalid_rows = _rows(
    "invalid_rows",
    "Every row that could not be read.",
    _needed("kind", Text, "The kind of table it stood in."),
    _needed("reason", Text, "What is wrong with it."),
    _needed("cells", Text, "A JSON object of header to cell, as sent."),
    column("machine_id", Text, "The machine it names."),
    column("record_id", Text, "The record it names."),
    column("dated_on", Date, "The day of the reading or repair, if that could be read."),
)

row_blocks = _table(
    "row_blocks",
    "Rows that were stored together, with their keys packed for reading as whole columns.",
    _key("kind", Text, "The table that holds the rows."),
    _key("first_row", Integer, "The first row_id."),
    _needed("last_row", Integer, "The last row_id."),
    _load("The load that brought them."),
    _needed("place", Text, "The sheet or archive member they came from."),
    _needed("layout", Text, "The columns that their table had, separated by commas."),
    _needed("packed", LargeBinary, "Each row's fingerprint and, for readings and repairs, its keys."),
    column("units", LargeBinary, "A byte for each row's meter unit, if any has one."),
    CheckConstraint("first_row <= last_row", name="order"),
)

load_spans = _table(
    "load_spans",
    "The rows that each load contains, new or known, as runs of consecutive row numbers.",
    _key("load_id", Integer, "The load.", ForeignKey("loads.load_id")),
    _key("member", Integer, "The file inside an archive, counted from 0."),
    _key("kind", Text, "The table that holds the rows."),
    _key("first_row", Integer, "The run's first row_id."),
    _needed("last_row", Integer, "The run's last row_id."),
    CheckConstraint("first_row <= last_row", name="order"),
)

returned_rows = _table(
    "returned_rows",
    "The rejected rows that a load sends back, until they have been looked up.",
    _key("load_id", Integer, "The load.", ForeignKey("loads.load_id")),
    _key("number", Integer, "The row's place in that load."),
    _needed("file", Text, "The file in which it was rejected."),
    _needed("line", Integer, "Its line there."),
)

mended_rows = _table(
    "mended_rows",
    "Rejected or waiting rows that a load sent back changed. They do not count while that load does.",
    _key("load_id", Integer, "The load.", ForeignKey("loads.load_id")),
    _key("kind", Text, "The table that holds the row."),
    _key("row_id", Integer, "The row as it was first sent."),
)

inbox_files = _table(
    "inbox_files",
    "The files last seen in each inbox, so that unchanged ones need not be opened.",
    _key("folder", Text, "The inbox."),
    _key("file", Text, "The file's path inside it."),
    column("dealer", Text, "The dealer who sent it."),
    column("dealer_key", Text, "That name without spaces and letter case."),
    _needed("stamp", Text, "Its size, times and inode. Empty if they are too recent to vouch for it."),
    _needed("sha256", Text, "The SHA-256 digest of the file."),
    _needed("rules", Text, "A digest of the release and the settings it was read with."),
    _needed("state", Text, "loaded, skipped or held back."),
    _needed("reason", Text, "Why it was skipped or held back."),
    column("kind", Text, "The kind of table in a held-back file, if known."),
    column("first_day", Date, "The earliest day that its rows can have, if known."),
    column("last_day", Date, "The latest."),
    column("unfinished", Boolean, "Whether it is held back only because it is still being written."),
    CheckConstraint("state IN ('loaded', 'skipped', 'held back')", name="state"),
)

source_errors = _table(
    "source_errors",
    "Dealers whose source failed at the last try.",
    _key("dealer_key", Text, "The dealer's name without spaces and letter case."),
    _needed("dealer", Text, "The dealer."),
    _needed("error", Text, "What went wrong."),
)

load_findings = _table(
    "load_findings",
    "What the check of meaning found in each load.",
    _key("load_id", Integer, "The load.", ForeignKey("loads.load_id")),
    _key("number", Integer, "The finding's place in that load."),
    _needed("finding", Text, "Its kind, example and figures, as JSON."),
)

past_decisions = _table(
    "past_decisions",
    "The aliases and the accepted and held-back files behind each publication.",
    _key("first_publication", Integer, "The first publication for which the row holds."),
    _needed("decisions", Text, "The decisions, as JSON."),
)

listed_findings = _table(
    "listed_findings",
    "The findings that apply at present, in words.",
    _key("number", Integer, "The finding's place in the list: held-back files come first."),
    column("file", Text, "The file, as a path inside the inbox. Empty if it is about no one file."),
    _needed("kind", Text, "What sort of doubt it is, such as large quantities or similar codes."),
    _needed("state", Text, "held back: the file does not count. open: it counts. accepted: a person vouched for it."),
    column("dealer", Text, "The dealer concerned."),
    _needed("place", Text, "The sheet or archive member, if any."),
    column("line", Integer, "The line of an example."),
    column("row_count", Integer, "How many rows are concerned. For meters, how many of a sample."),
    _needed("finding", Text, "What was seen."),
    _needed("advice", Text, "What to do."),
    _needed("subject", Text, "The code or column concerned. With kind, dealer and file it identifies the finding."),
    column("load_id", Integer, "The load of the file."),
)

set_aside = _table(
    "set_aside",
    "Stored rows that do not count at present.",
    _key("kind", Text, "The table that holds the row."),
    _key("row_id", Integer, "The row."),
    _load(),
    _needed("place", Text, "The sheet or archive member it came from."),
    _needed("dealer", Text, "The dealer who answers for it."),
    _needed("state", Text, "rejected, waiting or corrected."),
    _needed("reason", Text, "Why."),
    CheckConstraint("state IN ('rejected', 'waiting', 'corrected')", name="state"),
)

dealer_totals = _table(
    "dealer_totals",
    "How each dealer's reporting stands.",
    _key("dealer_key", Text, "The dealer's name without spaces and letter case."),
    _needed("dealer", Text, "The dealer."),
    _needed("machines", Integer, "Machines on the register, retired ones included."),
    column(
        "last_load_id", Integer, "The newest load from the dealer, or with their records.", ForeignKey("loads.load_id")
    ),
    column("reported_through", Date, "The day to which the dealer's log is taken to be complete."),
    _needed("rows_accepted", Integer, "Rows that count. A resent row is counted once."),
    _needed("rows_rejected", Integer, "Rows that must be corrected."),
    _needed("rows_waiting", Integer, "Rows that wait for the register or for their other half."),
    column(
        "days_late",
        Integer,
        "From reported_through, or else the first machine's start, to the network's newest record.",
        unit="days",
    ),
    _needed("is_late", Boolean, "Whether days_late is more than the setting late_after_days."),
    column("newest_record", Date, "The dealer's newest reading or repair."),
)

record_state = _table(
    "record_state",
    "One row: what set_aside and dealer_totals were worked out from.",
    _key("loads", Text, "A digest of the active loads."),
    # The column keeps its first name: SQLite renames none while a user's view is broken, as it is in an upgrade.
    column("lateness", Text, "The settings and the accepted and held-back files.", key="decisions", nullable=False),
    _needed("version", Text, "A digest of the records in force."),
    _needed("inferred_models", Text, "The machine models with repairs but no parts table, as JSON."),
)

ROW_TABLES = _INPUT_ROWS | {
    "returns": return_rows,
    "cancelled": cancelled_rows,
    "fluids": fluid_rows,
    "invalid": invalid_rows,
}
"""The table behind each value of ``kind``."""
