"""Workbooks, for people who work in a spreadsheet: ``norms.xlsx`` and the order lists."""

import io
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sqlalchemy import Column, Connection, Select
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from pipeline.database.query.headline import Line
from pipeline.database.query.reader import count_rows, read_view, stream_rows
from pipeline.output.files import replacing
from pipeline.output.sheet_rows import Body, CellKind, fill_workbook
from pipeline.output.sheets import Sheet, heading, number_formats, width, workbook_sheets

ROWS_PER_SHEET = 1_048_575
"""Excel's limit, less the header."""

_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True, "valign": "top"}
_DOUBTED = {"bg_color": "#FFE9B3"}
_LABEL = {"bold": True, "font_color": "#1F3A5F", "font_size": 12}


@dataclass(frozen=True)
class TextSheet:
    """A few rows of sentences, under headings with these widths. An urgent sheet has a red tab."""

    title: str
    widths: dict[str, int]
    rows: Sequence[Sequence[str]]
    is_urgent: bool = False


def write_workbook(connection: Connection, path: Path) -> None:
    """Write ``norms.xlsx``."""
    sheets = workbook_sheets(connection)
    write_sheets(connection, path, sheets, [_columns_explained(sheets), _about(connection, sheets)])


def write_sheets(connection: Connection, path: Path, sheets: Sequence[Sheet], texts: Sequence[TextSheet] = ()) -> None:
    """Replace ``path`` with a workbook. Rows go from the database to the file, so memory does not grow with them."""
    empty, bodies = io.BytesIO(), {}
    with Workbook(empty, {"in_memory": True}) as book:
        pieces = (piece for sheet in sheets for piece in _split(connection, sheet))
        for number, (sheet, length) in enumerate(pieces, start=1):
            first_line = _write_top(book, sheet, length)
            kinds = [_cell_kind(book, column) for column in sheet.columns]
            bodies[number] = Body(kinds, first_line, length, _rows_when_asked(connection, sheet.query))
        for text in texts:
            _write_text_sheet(book, text)
    with replacing(path) as draft, ExitStack() as streams:
        for body in bodies.values():
            streams.callback(body.rows.close)
        fill_workbook(empty, bodies, draft)


def _split(connection: Connection, sheet: Sheet) -> Iterator[tuple[Sheet, int]]:
    """Yield the sheet with its number of rows. What it cannot hold goes on in ``<title> 2`` and so on."""
    total = count_rows(connection, sheet.query)
    first = min(total, ROWS_PER_SHEET - _header_line(sheet.lead))
    yield replace(sheet, query=sheet.query.limit(first)), first
    for number, start in enumerate(range(first, total, ROWS_PER_SHEET), start=2):
        length = min(total - start, ROWS_PER_SHEET)
        query = sheet.query.offset(start).limit(length)
        yield replace(sheet, title=f"{sheet.title} {number}", query=query, lead=()), length


def _rows_when_asked(connection: Connection, query: Select[Any]) -> Generator[Sequence[Any], None, None]:
    with stream_rows(connection, query) as rows:
        yield from rows


def _header_line(lead: Sequence[Line]) -> int:
    """Count from 0. The header comes after the lead and a gap."""
    return len(lead) + 1 if lead else 0


def _write_top(book: Workbook, sheet: Sheet, length: int) -> int:
    """Add the sheet with its lead and header. Return the line of its first row, counted from 1."""
    page, top = book.add_worksheet(sheet.title), _header_line(sheet.lead)
    label_look, look = book.add_format(_LABEL), book.add_format({"font_size": 12, "num_format": "@"})
    for line, (label, words) in enumerate(sheet.lead):
        _write_text(page, line, 0, label, label_look)
        _write_text(page, line, 1, words, look)
    _write_header(book, page, top, {heading(column): width(column) for column in sheet.columns})
    page.set_row(top, 48)
    # Frozen columns would cut the sentences of a lead in two.
    page.freeze_panes(top + 1, 0 if sheet.lead else sheet.frozen_columns)
    page.autofilter(top, 0, top + length, len(sheet.columns) - 1)
    _tint_doubted_rows(book, page, sheet, top + 1, length)
    return top + 2


def _tint_doubted_rows(book: Workbook, page: Worksheet, sheet: Sheet, first: int, length: int) -> None:
    """The colour follows the cell ``needs_review``, so it stays with its row when somebody sorts the sheet."""
    names = [column.name for column in sheet.columns]
    if length and "needs_review" in names:
        flag = xl_rowcol_to_cell(first, names.index("needs_review"), col_abs=True)
        rule = {"type": "formula", "criteria": f"={flag}", "format": book.add_format(_DOUBTED)}
        page.conditional_format(first, 0, first + length - 1, len(names) - 1, rule)


def _cell_kind(book: Workbook, column: Column[Any]) -> CellKind:
    """XlsxWriter has no public way to a format's number. Asking for it also puts the format into the file."""
    usual, small = (book.add_format({"num_format": shown})._get_xf_index() for shown in number_formats(column))
    return CellKind(column.type.python_type, usual, small)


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


def _write_text_sheet(book: Workbook, sheet: TextSheet) -> None:
    page = book.add_worksheet(sheet.title)
    if sheet.is_urgent:
        page.set_tab_color("red")
    _write_header(book, page, 0, sheet.widths)
    page.freeze_panes(1, 0)
    look = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    for line, row in enumerate(sheet.rows, start=1):
        for place, words in enumerate(row):
            _write_text(page, line, place, words, look)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.widths) - 1)


def _columns_explained(sheets: Sequence[Sheet]) -> TextSheet:
    rows = [
        (sheet.title, column.name, column.info["unit"], column.info["description"])
        for sheet in sheets
        for column in sheet.columns
    ]
    return TextSheet("Columns", {"sheet": 18, "column": 28, "unit": 30, "meaning": 100}, rows)


def _about(connection: Connection, sheets: Sequence[Sheet]) -> TextSheet:
    rows = []
    for current in read_view(connection, "publication_history", {"is_current": True}):
        rows += [
            ("Publication", str(current["publication_id"])),
            ("As of", str(current["as_of"])),
            ("Published", f"{current['created_at']} UTC, by sparenorms {current['program_version']}"),
            *(("Note", note) for note in (current["notes"] or "").splitlines()),
        ]
    rows += [(sheet.title, sheet.description) for sheet in sheets]
    return TextSheet("About", {"subject": 18, "text": 120}, rows)
