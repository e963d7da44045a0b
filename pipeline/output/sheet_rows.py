"""A sheet's rows as SpreadsheetML, put into a workbook that has everything else.

XlsxWriter makes the styles, headers and filters. It takes a Python call for each cell, which is most of a run for a
large catalogue, so the rows are written here: in the form that it gives them in its ``constant_memory`` mode.
"""

import re
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter.utility import xl_col_to_name

from pipeline.output.cells import Cells, each_distinct, in_columns, number_texts

_SMALL = 0.05  # A figure below this would be shown as 0.0, so it gets more decimals.
_LONGEST_TEXT = 32_767  # Excel's limit for a cell.
_DAY_ZERO = date(1899, 12, 30)  # Excel stores a date as the days since then.
_SPELT_AS_CODE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What XML cannot hold is written as ``_xHHHH_``. So is the ``_`` of text that looks like such a code."""
_LARGE_PART = 2**20  # With fewer cells, a sheet is far below the 2 GB from which it needs the ZIP64 format.


@dataclass(frozen=True)
class CellKind:
    """How a column's cells are written. The column decides, never the value: ``=1+1`` and ``00123`` are text.

    Attributes:
        style, small_style: The workbook's numbers for the look of a cell, and of a number close to 0.
    """

    type: type
    style: int
    small_style: int


@dataclass(frozen=True)
class Body:
    """The ``length`` rows of a sheet, which begin on ``first_line``, counted from 1."""

    kinds: Sequence[CellKind]
    first_line: int
    length: int
    rows: Generator[Sequence[Any], None, None]


def fill_workbook(empty: IO[bytes], bodies: Mapping[int, Body], path: Path) -> None:
    """Copy the workbook to ``path``, with the rows added to the sheets of these numbers, counted from 1."""
    by_name = {f"xl/worksheets/sheet{number}.xml": body for number, body in bodies.items()}
    with ZipFile(empty) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            if (body := by_name.get(name)) is None:
                target.writestr(name, source.read(name))
                continue
            with target.open(name, "w", force_zip64=body.length * len(body.kinds) > _LARGE_PART) as part:
                for text in _sheet_with(body, source.read(name).decode()):
                    part.write(text.encode())


def _sheet_with(body: Body, sheet: str) -> Iterator[str]:
    head, end_of_rows, tail = sheet.partition("</sheetData>")
    letters = [xl_col_to_name(place) for place in range(len(body.kinds))]
    last_cell = f"{letters[-1]}{body.first_line + body.length - 1}"
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{last_cell}"', head)
    next_line = body.first_line
    for columns in in_columns(body.rows):
        lines = [str(line) for line in range(next_line, next_line + len(columns[0]))]
        next_line += len(lines)
        cells = [_cells(*column, lines) for column in zip(body.kinds, columns, letters, strict=True)]
        starts = [f'<row r="{line}">' for line in lines]
        yield "</row>".join(map("".join, zip(starts, *cells, strict=True))) + "</row>"
    yield end_of_rows + tail


def _cells(kind: CellKind, values: Cells, letter: str, lines: list[str]) -> list[str]:
    """Return the column's ``<c>`` elements. An empty cell has none."""
    if kind.type in (int, float):
        usual, small = f's="{kind.style}"', f's="{kind.small_style}"'
        return [
            f'<c r="{letter}{line}" {small if 0 < abs(value) < _SMALL else usual}><v>{text}</v></c>' if text else ""
            for line, value, text in zip(lines, values, number_texts(values), strict=True)
        ]
    contents = each_distinct(lambda value: _content(kind, value), values)
    return [text and f'<c r="{letter}{line}" {text}</c>' for line, text in zip(lines, contents, strict=True)]


def _content(kind: CellKind, value: Any) -> str:
    """Return what follows a cell's address, for a text, a yes or no, or a date."""
    if value is None or value == "":
        return ""
    if kind.type is bool:
        return f't="b"><v>{value:d}</v>'
    if kind.type is date:
        return f's="{kind.style}"><v>{(value - _DAY_ZERO).days}</v>'
    text = _SPELT_AS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(value[:_LONGEST_TEXT]))
    spaces = ' xml:space="preserve"' if text != text.strip() else ""
    return f's="{kind.style}" t="inlineStr"><is><t{spaces}>{text}</t></is>'
