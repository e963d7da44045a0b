"""Finding the header among the first rows of a grid. It may take two rows."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.layout.header_names import JOINER, HeaderNames
from pipeline.intake.layout.headers import Layout, layout_of
from pipeline.intake.layout.vocabulary import CODE_HEADERS, fold, folded
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.dates import names_a_period
from pipeline.intake.values.words import BLANK_VALUES, spelling, unit_words

HEADER_ROWS = 100
"""The header is sought among so many rows that are not empty."""
SAMPLE_ROWS = 2000
"""So many rows under the header show what an unclear column holds."""
_ROWS_PER_MACHINE = 1.5
"""A register has one row for each machine, and a few twice. With more, the table is a log."""
_UNITS_BY_CHANCE = 0.25
"""Up to this share of fleet numbers may spell a unit, as M2 and L do."""
_VALUE = re.compile(r"\W*\d")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]
    width: int

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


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

    def sample(self, header: Row, index: int) -> list[str]:
        """Return the first cells of a column, with empty text for blanks and for repeats of its header."""
        texts: list[str] = []
        for block in self.blocks:
            column = block.column(index)
            start = np.searchsorted(block.lines, header.line, side="right")
            texts += column.texts.take(column.codes[start : start + SAMPLE_ROWS - len(texts)]).to_pylist()
        own = header.cells[index : index + 1]
        return ["" if text.lower() in BLANK_VALUES or text in own or not text.strip("-=_") else text for text in texts]


class Header(NamedTuple):
    """The one or two rows of a header, and their meaning."""

    rows: tuple[Row, ...]
    layout: Layout


def find_header(heading: Heading, names: HeaderNames) -> Header | None:
    """Take the first header that is complete, or else the one that comes nearest.

    Raises:
        FileRefused: There is no complete header, and one row has a column for each date.
    """
    candidates = []
    for row, following in pairwise([*heading.rows, None]):
        assert row is not None
        alone = _header((row,), row.cells, heading, names)
        found = (following and _two_rows(row, following, alone, heading, names)) or alone
        if found:
            if not found.layout.problem:
                return found
            candidates.append(found)
            if len(found.rows) > 1 and alone and not alone.layout.problem:
                break  # neither half may pass for the header
    for row in heading.rows:
        _refuse_wide(row, names)
    return max(candidates, key=_found_columns, default=None)


def _header(rows: tuple[Row, ...], cells: Sequence[str], heading: Heading, names: HeaderNames) -> Header | None:
    fleet = next((i for i, cell in enumerate(cells) if fold(cell[:20]) == "unit" and not names.is_mapped(cell)), -1)
    if fleet >= 0 and not holds_no_units(heading.sample(rows[-1], fleet)):
        fleet = -1
    layout = layout_of(cells, names, fleet=fleet)
    if layout and layout.kind == "machines" and "machine_id" in layout.places:  # or a log that describes its machines
        machines = heading.blocks[-1].column(layout.places["machine_id"])
        repeats = len(machines.codes) > _ROWS_PER_MACHINE * len(machines.texts)
        layout = layout_of(cells, names, repeats=repeats, fleet=fleet) or layout
    return Header(rows, layout) if layout else None


def holds_no_units(cells: Sequence[str]) -> bool:
    filled = set(filter(None, cells))
    return bool(filled) and sum(spelling(cell) in unit_words() for cell in filled) < _UNITS_BY_CHANCE * len(filled)


def _two_rows(upper: Row, lower: Row, alone: Header | None, heading: Heading, names: HeaderNames) -> Header | None:
    """Join two rows, if the lower one holds headers and the upper one adds to them. ``alone`` is the upper one."""
    cells = _joined(upper.cells, lower.cells)
    if not _may_be_halves(upper, lower, cells, names):
        return None
    joined = _header((upper, lower), cells, heading, names)
    if alone and not alone.layout.problem:
        adds_nothing = cells == _joined(upper.cells, ())
        return None if adds_nothing or _is_record(lower, alone, cells, names) else joined
    below = _header((lower,), lower.cells, heading, names)
    if not joined or _found_columns(joined) < max(_found_columns(alone), _found_columns(below)):
        return None
    if not below or below.layout.problem:
        return joined
    return joined if _improves_on(below, joined) else None


def _is_half_a_header(cell: str, names: HeaderNames) -> bool:
    return bool(cell) and (
        spelling(cell) in unit_words() or names.is_header(cell) or fold(cell) in folded(CODE_HEADERS)
    )


def _may_be_halves(upper: Row, lower: Row, joined: Sequence[str], names: HeaderNames) -> bool:
    is_title = not any(upper.cells[1:]) and not any(_is_half_a_header(cell, names) for cell in upper.cells)
    if is_title or any(map(_VALUE.match, lower.cells)):
        return False
    return any(_is_half_a_header(cell, names) for cell in (*lower.cells, *(cell for cell in joined if JOINER in cell)))


def _is_record(lower: Row, header: Header, joined: Sequence[str], names: HeaderNames) -> bool:
    """The row under a complete header is a record if it has a code of its own under a header of that column alone."""
    for name, index in header.layout.required_places().items():
        spans = not header.rows[0].cell(index + 1) and _is_half_a_header(lower.cell(index + 1), names)
        if JOINER in joined[index] and not spans and name not in names.meanings(joined[index]):
            return True
    return False


def _improves_on(below: Header, joined: Header) -> bool:
    """Tell whether the row over a complete header adds to it, or is a title such as ``Dealer: | Nord``."""
    upper = joined.rows[0]
    if _found_columns(joined) <= _found_columns(below) or any(top.endswith(":") for top in upper.cells):
        return False
    label_beside_value = any(
        top and upper.cell(index + 1) not in ("", top) and JOINER in joined.layout.headers[index]
        for index, top in enumerate(upper.cells)
    )
    return joined.layout.kind != below.layout.kind or not label_beside_value


def _found_columns(header: Header | None) -> int:
    return len(header.layout.places) if header else 0


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """An upper cell stands over the blank ones to its right, as a merged cell does, if it has a header under it."""
    cells, above = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        if not bottom or top == bottom:
            cells.append(top)
            above = ""
        else:
            above = top or above
            cells.append(f"{above}{JOINER}{bottom}" if above else bottom)
    return cells


def _refuse_wide(row: Row, names: HeaderNames) -> None:
    periods = [cell for cell in row.cells if cell and names_a_period(cell, date.today().year)]
    keys = {name for cell in row.cells for name in names.meanings(cell)} & {"machine_id", "part_no"}
    if len(periods) > 1 and keys == {"machine_id"} and not any(":" in cell for cell in row.cells):
        raise FileRefused(
            f"line {row.line}: this is a wide table, with a column for each date ({quoted(periods[0])}, "
            f"{quoted(periods[1])}); it needs a row for each reading, with the columns machine_id, read_on and meter"
        )
