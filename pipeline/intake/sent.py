"""A rejected row as it was sent, and what to mind when it comes back in a file of rejected rows."""

import json
import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from pipeline.intake.cells import Block, matches, quoted
from pipeline.intake.kinds import REJECTION_COLUMNS

_SURPLUS = re.compile(r"surplus \(\d+\)")


class SentRows:
    """Writes rows as JSON objects of header to cell. ``width`` counts the header's cells, unnamed ones too."""

    def __init__(self, headers: Sequence[str], width: int | None) -> None:
        self._headers, self._width = headers, width

    def as_json(self, cells: Sequence[str], *, shifted: bool) -> str:
        """A shifted row always gets a surplus cell, so that it cannot come back uncorrected and pass."""
        row = {}
        for number, (header, cell) in enumerate(zip_longest(self._headers, cells, fillvalue=""), 1):
            if (cell or header) and header not in REJECTION_COLUMNS:
                name = header or ("surplus" if self._width and number > self._width else "column")
                row[header if header and header not in row else f"{name} ({number})"] = cell
        if shifted and self._width and not any(cells[self._width :]):
            row[f"surplus ({self._width + 1})"] = "(blank)"
        return json.dumps(row, ensure_ascii=False)


def still_shifted(block: Block, headers: Sequence[str]) -> dict[int, str]:
    """Return, by row, the fault of having come back with a surplus cell."""
    faults: dict[int, str] = {}
    for index, header in enumerate(headers):
        if _SURPLUS.fullmatch(header):
            column = block.column(index)
            fault = f"its cells had shifted; put each in its column, and empty the cell under {quoted(header)}"
            faults |= dict.fromkeys(np.flatnonzero(column.filled()[column.codes]).tolist(), fault)
    return faults


def still_swapped(block: Block, headers: Sequence[str]) -> list[int]:
    """Return the rows that came back with the very date that was in the wrong order. It shows nothing of the others."""
    if "rejected_reason" not in headers:
        return []
    index = headers.index("rejected_reason")
    reasons = block.column(index)
    rows = np.flatnonzero(matches(reasons.texts, "when read")[reasons.codes])
    return [
        row
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True)
        if any(f"{quoted(cell)} is not a date when read" in cells[index] for cell in cells)
    ]
