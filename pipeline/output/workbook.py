"""``norms.xlsx``: the current publication for people who work in a spreadsheet."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import chain, count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Boolean, Connection, Date, String
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from pipeline.database.query.reader import read_view, select_view, stream_rows
from pipeline.database.views.registry import VIEWS
from pipeline.output.files import replacing
from pipeline.output.sheets import SHEETS, Sheet, heading, number_formats, width

ROWS_PER_SHEET = 1_048_575
"""Excel's limit, less the header."""

_SMALL = 0.05  # A figure below this would be shown as 0.0, so it gets more decimals.
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "top"}

Style = Callable[[str], Any]


def write_workbook(connection: Connection, path: Path) -> None:
    """Write the sheets row by row, so that memory does not grow with them."""
    with replacing(path) as draft, TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            with Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}) as book:
                style = cache(lambda shown: book.add_format({"num_format": shown}))
                for sheet in SHEETS:
                    statement = select_view(connection, sheet.view, sheet.filters)
                    wanted = (statement.selected_columns[column.name] for column in sheet.columns)
                    with stream_rows(connection, statement.with_only_columns(*wanted)) as rows:
                        _write_sheets(book, sheet, rows, style)
                _write_columns(book)
                _write_about(book, connection)
        except FileCreateError as error:
            raise error.args[0] from None


def _write_sheets(book: Workbook, sheet: Sheet, rows: Iterable[Sequence[Any]], style: Style) -> None:
    """Write the rows, and go on in ``<title> 2`` and so on where one sheet cannot hold them."""
    rows, columns = iter(rows), sheet.columns
    for number in count(1):
        title = sheet.title if number == 1 else f"{sheet.title} {number}"
        page = _new_page(book, title, [heading(column) for column in columns], [width(column) for column in columns])
        page.freeze_panes(1, sheet.frozen_columns)
        page.set_row(0, 48)
        writers = [_cell_writer(page, column, style) for column in columns]
        line = 0
        for line, row in enumerate(islice(rows, ROWS_PER_SHEET), start=1):
            for place, value in enumerate(row):
                if value is not None and value != "":
                    writers[place](line, place, value)
        page.autofilter(0, 0, line, len(columns) - 1)
        if (following := next(rows, None)) is None:
            return
        rows = chain([following], rows)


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


def _new_page(book: Workbook, title: str, headings: Sequence[str], widths: Sequence[int]) -> Worksheet:
    page = book.add_worksheet(title)
    look = book.add_format(_HEADER)
    for place, (words, wide) in enumerate(zip(headings, widths, strict=True)):
        page.set_column(place, place, wide)
        page.write_string(0, place, words, look)
    page.freeze_panes(1, 0)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    page.set_landscape()
    page.repeat_rows(0)
    return page


def _write_text_page(book: Workbook, title: str, widths: dict[str, int], rows: Sequence[Sequence[str]]) -> None:
    page = _new_page(book, title, list(widths), list(widths.values()))
    look = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    for line, row in enumerate(rows, start=1):
        for place, words in enumerate(row):
            _write_text(page, line, place, words, look)
    page.autofilter(0, 0, len(rows), len(widths) - 1)


def _write_columns(book: Workbook) -> None:
    rows = [
        (sheet.title, column.name, column.info["unit"], column.info["description"])
        for sheet in SHEETS
        for column in sheet.columns
    ]
    _write_text_page(book, "Columns", {"sheet": 18, "column": 28, "unit": 30, "meaning": 100}, rows)


def _write_about(book: Workbook, connection: Connection) -> None:
    rows = []
    for current in read_view(connection, "publication_history", {"is_current": True}):
        rows += [
            ("Publication", str(current["publication_id"])),
            ("As of", str(current["as_of"])),
            ("Published", f"{current['created_at']} UTC, by sparenorms {current['program_version']}"),
            *(("Note", note) for note in (current["notes"] or "").splitlines()),
        ]
    rows += [(sheet.title, sheet.description or VIEWS[sheet.view].description) for sheet in SHEETS]
    _write_text_page(book, "About", {"subject": 18, "text": 120}, rows)
