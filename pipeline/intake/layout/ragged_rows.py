"""Rows of delimited text with more or fewer cells than the header."""

from collections.abc import Collection, Sequence

import numpy as np

from pipeline.intake.cells import Block, Grid
from pipeline.intake.tables import FileRefused


class ShapeCheck:
    """Finds the rows whose cells may have shifted. Cells missing at the end of a row are blank."""

    def __init__(self, grid: Grid, headers: Sequence[str], header_width: int, numbers: Collection[int]) -> None:
        self._grid, self._width, self._numbers = grid, header_width, numbers
        self._named = max(index for index, header in enumerate(headers) if header) + 1
        self._short_lines: list[int] = []

    def faults(self, block: Block) -> dict[int, str]:
        """Return the faults by row."""
        rows = np.flatnonzero(block.faulty())
        faults = {row: block.faults[block.lines[row]] for row in rows.tolist()}
        if block.widths is None:
            return faults
        self._short_lines += block.lines[block.widths < self._named][: 2 - len(self._short_lines)].tolist()
        shifted = np.zeros(len(block.lines), bool)
        for column in block.columns[self._width :]:
            shifted |= column.rows_filled()
        long = block.widths > max(self._width, self._grid.usual_width)
        if self._grid.delimiter == "," and long.any():
            # An unquoted 12,5 pushes a blank last cell out of the row, and leaves no other trace.
            for index in self._numbers:
                left, right = block.column(index), block.column(index + 1)
                shifted |= long & left.rows_matching(r"^\d+$") & right.rows_matching(r"^\d")
        for row in np.flatnonzero(shifted).tolist():
            faults[row] = (
                f"the row has {block.widths[row]} cells and the header {self._width}; "
                f"a cell that holds {self._grid.delimiter!r} must be in quotation marks"
            )
        return faults

    def refuse_if_cut(self, skipped: Collection[int] = ()) -> None:
        """Refuse a file whose one short row is the last and has no line end. Call it after the last block."""
        line = self._grid.open_line
        if self._short_lines == [line] and line not in skipped:
            raise FileRefused(
                f"it ends in the middle of line {line}, so it is cut short or still being written; "
                "if that row is complete, end it with a line break"
            )
