"""Run as a script: reads one workbook within limits of memory and time, and writes its rows to standard output.

Calamine lays out the whole rectangle of a sheet and aborts the process if it cannot. So a tiny file with one cell
in the far corner would otherwise take the service down. Only light modules are imported, to start quickly.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

BATCH_CELLS = 500_000


def _confine(memory: int, seconds: int) -> None:
    with suppress(ImportError):  # Windows has no such limits
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_AS, memory)):
            with suppress(ValueError, OSError):  # a lower limit is in force already
                resource.setrlimit(kind, (most, most))


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    """Yield the rows that are not empty, with their numbers. A cell merged downwards counts in each of its rows."""
    if sheet.start is None:
        return
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= left - sheet.start[1] < sheet.width:
            merged.setdefault(top, []).append((left - sheet.start[1], bottom))
    spread: dict[int, tuple[int, Any]] = {}
    for index, row in enumerate(sheet.iter_rows()):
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
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        yield "sheet", (about.name, about.visible != SheetVisibleEnum.Visible)
        batch = []
        for row in _rows(sheet):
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
        _send(("refused", f"it is damaged, or not a workbook ({error}); send it again"))
