"""Run as a script: reads one workbook within limits of memory and time, and writes its rows to standard output.

Calamine lays out the whole rectangle of a sheet, and aborts the process when memory runs out. So a tiny file with
one distant cell could otherwise take the service down. Only light modules are imported, to start quickly.
"""

import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

BATCH_CELLS = 500_000

_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
"""The record Date1904 set to 1, and the start of CalcPrecision, which follows it."""
_SIGNS_OF_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\x99\x01.[%b]" % b"".join(b"\\x%02x" % odd for odd in range(1, 256, 2)),  # BrtWbProp
    "content.xml": rb"<table:null-date[^>]*1904-01-01",
}

Marks = dict[int, list[tuple[int, int | str]]]
"""By row: a column, and either its cell's error value or the number of digits that its format shows."""


def _confine(memory: int, seconds: int) -> None:
    with suppress(ImportError):  # Windows has no such limits
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_AS, memory)):
            with suppress(ValueError, OSError):  # a lower limit is in force already
                resource.setrlimit(kind, (most, most))


def _marks(path: str, name: str) -> Marks:
    """Find in an xlsx sheet what calamine leaves out: errors such as #N/A, and leading zeros that a format adds."""
    marks: Marks = {}
    with suppress(zipfile.BadZipFile, KeyError, StopIteration), zipfile.ZipFile(path) as book:
        member, digits = _sheet_member(book, name), _digits_by_style(book)
        signs = [b't="e"', *(b's="%s"' % style for style in digits)]
        for rows in _whole_rows(book, member):
            if any(sign in rows for sign in signs):
                _mark_cells(rows, digits, marks)
    return marks


def _elements(book: zipfile.ZipFile, member: str, path: str) -> list[dict[str, str]]:
    """Return the attributes of some elements in one of the workbook's XML files, without their namespaces."""
    found = ElementTree.fromstring(book.read(f"xl/{member}")).iterfind(path)
    return [{key.rpartition("}")[2]: value for key, value in element.items()} for element in found]


def _sheet_member(book: zipfile.ZipFile, name: str) -> str:
    link = next(sheet["id"] for sheet in _elements(book, "workbook.xml", ".//{*}sheet") if sheet["name"] == name)
    target = next(each["Target"] for each in _elements(book, "_rels/workbook.xml.rels", "*") if each["Id"] == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _digits_by_style(book: zipfile.ZipFile) -> dict[bytes, int]:
    """Return the styles whose format pads a number with zeros, as 00000 does, and to how many digits."""
    codes = {form["numFmtId"]: form["formatCode"] for form in _elements(book, "styles.xml", "{*}numFmts/*")}
    styles = [codes.get(style.get("numFmtId", ""), "") for style in _elements(book, "styles.xml", "{*}cellXfs/*")]
    return {b"%d" % index: len(code) for index, code in enumerate(styles) if re.fullmatch("0{2,40}", code)}


def _whole_rows(book: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces of a few megabytes, each of which ends with a row."""
    with book.open(member) as xml:
        rest = b""
        while piece := xml.read(2**22):
            rows, _, rest = (rest + piece).rpartition(b"row>")
            yield rows


def _counts_from_1904(path: str) -> bool:
    """Calamine applies a workbook's calendar to date cells, but does not tell it, and plain numbers need it too."""
    if not zipfile.is_zipfile(path):
        with open(path, "rb") as file:  # noqa: PTH123
            return _XLS_1904 in file.read()
    with zipfile.ZipFile(path) as book:
        for member in set(book.namelist()) & _SIGNS_OF_1904.keys():
            with book.open(member) as content:
                if re.search(_SIGNS_OF_1904[member], content.read(2**22)):
                    return True
    return False


def _mark_cells(xml: bytes, digits: dict[bytes, int], marks: Marks) -> None:
    for cell in re.finditer(rb"<(?:\w+:)?c ([^>]*[^/>])>(?:<f[^>]*>(?:[^<]*</f>)?)?<(?:\w+:)?v>([^<]*)", xml):
        about = dict(re.findall(rb'(\w+)="([^"]*)"', cell[1]))
        mark = cell[2].decode() if about.get(b"t") == b"e" else digits.get(about.get(b"s", b""))
        if mark and (place := re.fullmatch(rb"([A-Z]+)(\d+)", about.get(b"r", b""))):
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(place[1])))
            marks.setdefault(int(place[2]) - 1, []).append((column - 1, mark))


def _as_shown(value: Any, mark: int | str) -> Any:
    if isinstance(mark, str):
        return mark
    return f"{value:0{mark}.0f}" if isinstance(value, float) and value.is_integer() and 0 <= value < 1e15 else value


def _rows(sheet: CalamineSheet, marks: Marks) -> Iterator[tuple[int, list[Any]]]:
    """Yield the rows that are not empty, with their numbers. A cell merged downwards counts in each of its rows."""
    if sheet.start is None:
        return
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= left - sheet.start[1] < sheet.width:
            merged.setdefault(top, []).append((left - sheet.start[1], bottom))
    spread: dict[int, tuple[int, Any]] = {}
    for index, row in enumerate(sheet.iter_rows()):
        for place, mark in marks.get(index, ()):
            column = place - sheet.start[1]
            row[column] = _as_shown(row[column], mark)
        for column, bottom in merged.get(index, ()):
            spread[column] = bottom, row[column]
        if row.count("") < len(row):
            for column, (bottom, value) in spread.items():
                if index <= bottom:
                    row[column] = value
            yield index + 1, row


def _messages(path: str) -> Iterator[tuple[str, Any]]:
    with open(path, "rb") as file:  # noqa: PTH123
        book = CalamineWorkbook.from_filelike(file)
    from_1904 = _counts_from_1904(path)
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        yield "sheet", (about.name, about.visible != SheetVisibleEnum.Visible, from_1904)
        batch = []
        for row in _rows(sheet, _marks(path, about.name)):
            batch.append(row)
            if len(batch) * sheet.width >= BATCH_CELLS:
                yield "rows", batch
                batch = []
        yield "rows", batch
        yield "end", None
        del sheet
    yield "done", None


def _send(message: tuple[str, Any]) -> None:
    sys.stdout.buffer.write(pickle.dumps(message))
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    _confine(int(sys.argv[2]), int(sys.argv[3]))
    try:
        for message in _messages(sys.argv[1]):
            _send(message)
    except PasswordError:
        _send(("refused", "it is protected by a password; send it without one"))
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # a panic in calamine is no Exception
        if "limit exceeded" in str(error):  # calamine's own
            sys.exit(1)
        _send(("refused", f"it is damaged, or not a workbook ({error}); send it again"))
