"""The commands about dealers' files: check, accept and withdraw. ``init`` has a module of its own."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.common.errors import SparenormsError
from sparenorms.cli.init import init
from sparenorms.cli.options import Config, Db
from sparenorms.cli.output import console, printable
from sparenorms.defaults import DEFAULT_DB

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from pipeline.intake.preview import Preview
    from pipeline.settings import Settings


_METER_FLAGS = {
    "typo": "looks like a typing error, and would not be used",
    "replaced": "looks like the first reading of a new meter",
    "rollover": "looks like the first reading after the meter rolled over",
}


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command()(check)
    app.command()(accept)
    app.command()(withdraw)


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, workbook or archive.")],
    dealer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Whose settings apply. By default the dealer that a folder above is named for."
        ),
    ] = None,
    config: Config = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="List at most this many rows of each finding.")] = 50,
    db: Annotated[
        str | None,
        typer.Option("--db", metavar="URL", help="Also compare the file with this database's register and history."),
    ] = None,
) -> None:
    """Show what would be read from a file, what rejected, and what is doubtful. Stores nothing."""
    from pipeline.database.connection import open_database
    from pipeline.intake import Skipped, read_file
    from pipeline.intake.preview import preview
    from pipeline.records.load.trial import try_file
    from pipeline.settings import FILE_NAME, load_settings

    if not file.is_file():
        raise SparenormsError(f"{file}: {'this is a folder; name one file in it' if file.is_dir() else 'no such file'}")
    folders = file.absolute().parents[:2]
    settings = load_settings(config, next((folder for folder in folders if (folder / FILE_NAME).is_file()), None))
    engine = open_database(db, create=False) if db else None
    dealer = _announce_dealer(dealer, [folder.name for folder in folders], settings, engine)

    found = preview(read_file(file, settings, dealer), limit)
    for item in found:
        title = f"{file.name} [{item.place}]" if item.place else file.name
        if isinstance(item, Skipped):
            _say(f"{title}: skipped: {item.reason}")
        else:
            _show(title, item, limit)
    if all(isinstance(item, Skipped) for item in found):
        raise SparenormsError(f"{file.name}: nothing would be read from this file")
    _show_findings(file, try_file(engine, file, dealer, settings), limit)


def _announce_dealer(
    dealer: str | None, folders: list[str], settings: "Settings", engine: "Engine | None"
) -> str | None:
    """Return and say whose settings apply: the dealer given, or one that the settings or the database know."""
    from pipeline.common.text import key_of
    from pipeline.records.load.trial import sender_of

    known = {key_of(name) for name in settings.dealers}
    dealer = dealer or next((name for name in folders if key_of(name) in known), None)
    dealer = dealer or (sender_of(engine, folders) if engine else None)
    if dealer and key_of(dealer) in known:
        _say(f"Settings: those of {dealer}.")
    elif dealer:
        _say(f"Settings: the general ones, as {dealer} has none.")
    return dealer


def _show_findings(file: Path, findings: Sequence[Any], limit: int) -> None:
    for finding in findings[:limit]:
        where = "".join(f", {each}" for each in (finding.place, finding.line and f"line {finding.line}") if each)
        _say(f"Finding ({finding.kind}, {finding.state}{where}): {finding.finding}", "bold")
        _say(f"  {finding.advice}")
    if len(findings) > limit:
        _say(f"and {len(findings) - limit:,} more findings; --limit shows them")
    if any(finding.state == "held back" for finding in findings):
        raise SparenormsError(f"{file.name}: this file would be held back")


def _say(text: str, style: str | None = None) -> None:
    console().print(printable(text), style=style, soft_wrap=True)


def _show(title: str, table: "Preview", limit: int) -> None:
    rows = f"{table.valid_count:,} row{'s' * (table.valid_count != 1)}"
    _say(f"{title}: {table.kind}, {rows} read, {table.rejected_count:,} rejected", "bold")
    columns = (ours if ours == theirs else f"{theirs} -> {ours}" for ours, theirs in table.headers.items())
    for note in (f"Columns: {', '.join(columns)}", *table.notes):
        _say(f"  {note}")
    if len(table.sample):
        cells = [list(table.sample.columns), *([*map(_cell, row)] for row in table.sample.itertuples(index=False))]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        _list("First rows, as understood", lines, len(lines))
    _list("Rejected rows", [f"line {line}: {reason}" for line, reason in table.rejected], table.rejected_count)
    codes = [f"line {line}: {name} '{code}'" for (name, code), line in table.destroyed.items()]
    _list(
        "Codes that a spreadsheet may have turned into dates or numbers, rejected unless registered like this",
        codes[:limit],
        len(codes),
    )
    if table.readings:
        _list("Meter values that stand out", *_meter_findings(table, limit))
    _say("")


def _list(title: str, lines: Sequence[str], count: int) -> None:
    if lines:
        _say("")
        _say(f"  {title}:")
        for line in lines:
            _say(f"    {line}")
        if count > len(lines):
            _say(f"    and {count - len(lines):,} more; --limit shows them")


def _cell(value: Any) -> str:
    if value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    return f"{value:%Y-%m-%d}" if hasattr(value, "strftime") else printable(str(value))


def _meter_findings(table: "Preview", limit: int) -> tuple[list[str], int]:
    import pandas as pd

    from pipeline.common.text import code_key
    from pipeline.fleet.meters.cleaning import clean_meters

    rows = pd.concat([chunk.astype({"machine_id": object}) for chunk in table.readings], ignore_index=True)
    if rows.empty:
        return [], 0
    rows["machine"] = rows["machine_id"].map(code_key) + " " + rows["meter_unit"].astype(str)  # each meter by itself
    rows["flag"] = clean_meters(rows)["flag"]
    flagged = rows[rows["flag"] != ""]
    return [
        f"line {row.line}: {_cell(row.meter)} for {row.machine_id} on {_cell(row.read_on)} {_METER_FLAGS[row.flag]}"
        for row in flagged.head(limit).itertuples()
    ], len(flagged)


_Load = Annotated[
    str, typer.Argument(help="A load's number from `show loaded_files` or `findings`, or its file's name.")
]
_PUBLISH = "Run `sparenorms publish` to bring the norms up to date."


def _number(load: str) -> int | None:
    return int(load) if load.isascii() and load.isdigit() and len(load) < 20 else None


def accept(load: _Load, db: Db = DEFAULT_DB) -> None:
    """Vouch for a file: it counts as it is, even if it was held back, and its findings are closed."""
    from pipeline import records
    from pipeline.database.connection import open_database

    engine = open_database(db, create=False)
    load_id = number if (number := _number(load)) is not None else records.find_load(engine, load, newest=True)
    print(f"Accepted load {load_id} ({printable(records.accept(engine, load_id))}). {_PUBLISH}")


def withdraw(load: _Load, db: Db = DEFAULT_DB) -> None:
    """Take a wrong load back. Rows that another load also contains stay."""
    from pipeline import records
    from pipeline.database.connection import open_database

    engine = open_database(db, create=False)
    load_id = number if (number := _number(load)) is not None else records.find_load(engine, load)
    print(f"Withdrew load {load_id} ({printable(records.withdraw(engine, load_id))}). {_PUBLISH}")
