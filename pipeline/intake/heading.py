"""Parting a grid into the rows that may hold its header, and the rest."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pipeline.intake.cells import Block, Grid

HEADER_ROWS = 100
"""The header is sought among so many rows that are not empty."""


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]
    width: int


class Heading:
    """A grid whose first rows have been read."""

    def __init__(self, grid: Grid) -> None:
        self._rest = (block.checked() for block in grid.blocks)
        self.blocks: list[Block] = []
        self.rows: list[Row] = []
        while len(self.rows) < HEADER_ROWS and (block := next(self._rest, None)):
            if not len(block.lines):
                continue
            self.blocks.append(block)
            top = np.arange(min(len(block.lines), HEADER_ROWS - len(self.rows)))
            for row, cells in enumerate(block.cells(top)):
                width = len(cells) if block.widths is None else int(block.widths[row])
                self.rows.append(Row(int(block.lines[row]), cells[:width], width))

    def below(self, header: Row) -> Iterator[Block]:
        """Yield the blocks of rows under the header: at least one, even if there are no rows."""
        taken = [block.take(block.lines > header.line) for block in self.blocks]
        return chain([block for block in taken if len(block.lines)] or taken[:1], self._rest)
