"""``norms.xlsx``: the current publication for people who work in a spreadsheet."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

from sqlalchemy import Boolean, Connection, Date, String
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from pipeline.database.query.headline import Line
from pipeline.database.query.reader import read_view, stream_rows
from pipeline.output.files import draft_in, replacing
from pipeline.output.sheets import Sheet, heading, number_formats, width, workbook_sheets

ROWS_PER_SHEET = 1_048_575
"""Excel's limit, less the header."""

_SMALL = 0.05  # A figure below this would be shown as 0.0, so it gets more decimals.
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "top"}
_LABEL = {"bold": True, "font_color": "#1F3A5F", "font_size": 12}

Style = Callable[[str], Any]


def write_workbook(connection: Connection, path: Path) -> None:
    """Write ``norms.xlsx``."""
    sheets = workbook_sheets(connection)
    with new_workbook(path) as book:
        for sheet in sheets:
            with stream_rows(connection, sheet.query) as rows:
                write_sheet(book, sheet, rows)
        _write_columns(book, sheets)
        _write_about(book, sheets, connection)


@contextmanager
def new_workbook(path: Path) -> Iterator[Workbook]:
    """Yield a workbook that replaces ``path``. Its rows wait in a folder beside it, so that memory does not grow."""
    with replacing(path) as draft:
        (scratch := draft_in(path.parent)).mkdir()
        try:
            with Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}) as book:
                yield book
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def write_sheet(book: Workbook, sheet: Sheet, rows: Iterable[Sequence[Any]]) -> None:
    """Write the rows, and go on in ``<title> 2`` and so on where one sheet cannot hold them."""
    rows, columns = iter(rows), sheet.columns
    style = cache(lambda shown: book.add_format({"num_format": shown}))
    for number in count(1):
        title, lead = (sheet.title, sheet.lead) if number == 1 else (f"{sheet.title} {number}", ())
        page = book.add_worksheet(title)
        top = line = _write_lead(book, page, lead)
        _write_header(book, page, top, {heading(column): width(column) for column in columns})
        page.set_row(top, 48)
        # Frozen columns would cut the sentences of a lead in two.
        page.freeze_panes(top + 1, 0 if lead else sheet.frozen_columns)
        writers = [_cell_writer(page, column, style) for column in columns]
        for line, row in enumerate(islice(rows, ROWS_PER_SHEET - top), start=top + 1):
            for place, value in enumerate(row):
                if value is not None and value != "":
                    writers[place](line, place, value)
        page.autofilter(top, 0, line, len(columns) - 1)
        if (following := next(rows, None)) is None:
            return
        rows = chain([following], rows)


def _write_lead(book: Workbook, page: Worksheet, lead: Sequence[Line]) -> int:
    """Write labelled sentences at the top, and return the first line below them and a gap."""
    label_look, look = book.add_format(_LABEL), book.add_format({"font_size": 12, "num_format": "@"})
    for line, (label, words) in enumerate(lead):
        _write_text(page, line, 0, label, label_look)
        _write_text(page, line, 1, words, look)
    return len(lead) + bool(lead)


def _cell_writer(page: Worksheet, column: Any, style: Style) -> Callable[[int, int, Any], object]:
    """Choose the kind of cell by the column, never by the value: ``=1+1`` and ``00123`` are text."""
    usual, small = map(style, number_formats(column))
    if isinstance(column.type, String):
        return lambda line, place, value: _write_text(page, line, place, value, usual)
    if isinstance(column.type, Boolean):
        return page.write_boolean
    if isinstance(column.type, Date):
        return lambda line, place, value: page.write_datetime(line, place, value, usual)
    return lambda line, place, value: page.write_number(line, place, value, small if 0 < abs(value) < _SMALL else usual)


def _write_text(page: Worksheet, line: int, place: int, text: str, look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such text into the file as markup. Given as pieces, it is escaped.
        page.write_rich_string(line, place, text[0], text[1], text[2:], look)
    else:
        page.write_string(line, place, text, look)


def _write_header(book: Workbook, page: Worksheet, line: int, widths: dict[str, int]) -> None:
    look = book.add_format(_HEADER)
    for place, (words, wide) in enumerate(widths.items()):
        page.set_column(place, place, wide)
        page.write_string(line, place, words, look)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    page.set_landscape()
    page.repeat_rows(line)


def _write_text_page(book: Workbook, title: str, widths: dict[str, int], rows: Sequence[Sequence[str]]) -> None:
    page = book.add_worksheet(title)
    _write_header(book, page, 0, widths)
    page.freeze_panes(1, 0)
    look = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    for line, row in enumerate(rows, start=1):
        for place, words in enumerate(row):
            _write_text(page, line, place, words, look)
    page.autofilter(0, 0, len(rows), len(widths) - 1)


def _write_columns(book: Workbook, sheets: Sequence[Sheet]) -> None:
    rows = [
        (sheet.title, column.name, column.info["unit"], column.info["description"])
        for sheet in sheets
        for column in sheet.columns
    ]
    _write_text_page(book, "Columns", {"sheet": 18, "column": 28, "unit": 30, "meaning": 100}, rows)


def _write_about(book: Workbook, sheets: Sequence[Sheet], connection: Connection) -> None:
    rows = []
    for current in read_view(connection, "publication_history", {"is_current": True}):
        rows += [
            ("Publication", str(current["publication_id"])),
            ("As of", str(current["as_of"])),
            ("Published", f"{current['created_at']} UTC, by sparenorms {current['program_version']}"),
            *(("Note", note) for note in (current["notes"] or "").splitlines()),
        ]
    rows += [(sheet.title, sheet.description) for sheet in sheets]
    _write_text_page(book, "About", {"subject": 18, "text": 120}, rows)
