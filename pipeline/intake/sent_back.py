"""Rejected rows as their sender gets them, and what to mind when they come back."""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from pipeline.intake.cells import Block, quoted
from pipeline.intake.values.dates import WRONG_ORDER
from pipeline.tables.rejected import REJECTION_COLUMNS

_SURPLUS = re.compile(r"surplus \(\d+\)")


class SentRows:
    """Writes rows as JSON objects of header to cell. ``width`` counts the header's cells, unnamed ones too."""

    def __init__(self, headers: Sequence[str], width: int | None, shared: Mapping[str, str]) -> None:
        """``shared`` are the values that the rows have from the table's title, by column."""
        self._headers, self._width, self._shared = headers, width, shared

    def as_json(self, cells: Sequence[str], *, shifted: bool, direction: str = "") -> str:
        """A shifted row always gets a surplus cell, so that it cannot come back uncorrected and pass.

        ``direction`` is issue or return, where only the rest of the table showed which the row is.
        """
        row = {}
        for number, (header, cell) in enumerate(zip_longest(self._headers, cells, fillvalue=""), 1):
            if (cell or header) and header not in REJECTION_COLUMNS:
                name = header or ("surplus" if self._width and number > self._width else "column")
                row[header if header and header not in row else f"{name} ({number})"] = cell
        if shifted and self._width and not any(cells[self._width :]):
            row[f"surplus ({self._width + 1})"] = "(blank)"
        if direction:
            row["issue or return"] = direction
        return json.dumps(row | dict(self._shared), ensure_ascii=False)


def still_shifted(block: Block, headers: Sequence[str]) -> dict[int, str]:
    """Return, by row, the fault of having come back with a surplus cell."""
    faults: dict[int, str] = {}
    for index, header in enumerate(headers):
        if _SURPLUS.fullmatch(header):
            column = block.column(index)
            fault = f"its cells had shifted; put each in its column, and empty the cell under {quoted(header)}"
            faults |= dict.fromkeys(np.flatnonzero(column.rows_filled()).tolist(), fault)
    return faults


def still_swapped(block: Block, headers: Sequence[str]) -> list[int]:
    """Return the rows of a file of rejected rows whose date is still in the wrong order of day and month.

    They must not decide the order for the other rows.
    """
    if "rejected_reason" not in headers:
        return []
    index = headers.index("rejected_reason")
    rows = np.flatnonzero(block.column(index).rows_matching(WRONG_ORDER))
    return [
        row
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True)
        if any(f"{quoted(cell)} {WRONG_ORDER}" in cells[index] for cell in cells)
    ]
