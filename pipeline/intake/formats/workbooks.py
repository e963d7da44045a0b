"""xlsx, xls and ods, read by calamine in a process of its own."""

import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from pipeline.intake import limits
from pipeline.intake.cells import SPACES, Block, Grid, text_of
from pipeline.intake.tables import FileRefused

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_BASE_MEMORY = 448 * limits.MB
_MEMORY_PER_BYTE = 8


def workbook_grids(path: Path, form: str, size: int) -> Iterator[Grid]:
    """Yield every sheet. The memory allowed grows with ``size``, the bytes of the workbook when unpacked."""
    memory = min(limits.WORKBOOK_MEMORY_BYTES, _BASE_MEMORY + _MEMORY_PER_BYTE * size)
    command = [sys.executable, "-P", str(_SCRIPT), str(path), str(memory), str(limits.WORKBOOK_SECONDS)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        try:
            while sheet := _receive(process.stdout):
                name, hidden, from_1904 = sheet
                blocks = _blocks(process.stdout)
                yield Grid(name, blocks, (sheet_note(form, hidden),), hidden=hidden, from_1904=from_1904)
                deque(blocks, maxlen=0)
        finally:
            process.kill()


def sheet_note(form: str, hidden: bool) -> str:
    return f"A {'hidden ' if hidden else ''}sheet of an {form} workbook."


def _receive(pipe: IO[bytes]) -> Any:
    """Return the next sheet's name or the next rows, and None at the end of either."""
    try:
        subject, content = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        raise FileRefused(
            "a sheet is over the limit of memory or time for a workbook of this size; "
            "delete stray cells far from the table, or save it as CSV"
        ) from None
    if subject == "refused":
        raise FileRefused(text_of(content))
    return content


def _blocks(pipe: IO[bytes]) -> Iterator[Block]:
    while (batch := _receive(pipe)) is not None:
        if batch:
            lines, rows = zip(*batch, strict=True)
            if len(rows[0]) > limits.COLUMNS:
                for line, row in batch:
                    if any(text_of(cell).strip(SPACES) for cell in row[limits.COLUMNS :] if cell != ""):
                        limits.check_columns(len(row), line)
                rows = tuple(row[: limits.COLUMNS] for row in rows)
            yield Block.of_rows(lines, rows)
