"""Bringing an order's lines to one row for each part: filling in what only its first row says, and splitting lines."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pipeline.intake.cells import Block, Column
from pipeline.intake.layout.header_names import words_of
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.non_data_rows import NonData, NonDataRows

_OF_THE_ORDER = ("machine_id", "failed_on", "meter", "reason", "record_id")
_OF_A_HEADING = ("repair_hours", "wait_hours")
"""These are the order's only where its first row has no part. Else they may be that part's."""
_LINE_WORDS = ("line", "positionsstatus")
_BLANK_SHARE = 1 / 3
"""A pivot table leaves at least so many of its labels blank. Rows that merely lack their machine are rarer."""
_LONGEST_GROUP = 100_000
"""So many rows at the end of a block wait for the rest of their group."""


class FillDown:
    """Gives rows the cells that only their order's or group's first row has.

    The table declares three columns for this. In a repair log the *group* is the machine, a row's *own* cell is its
    date, and its *detail* is the part. A row is *named*, *dated* or *detailed* if it has them, and a block is *flat*
    if all its rows have all three.

    Attributes:
        filled: How many rows got cells, and the line of the first.
    """

    def __init__(self, layout: Layout, non_data: NonDataRows) -> None:
        self._layout, self._non_data = layout, non_data
        self._group, self._own, self._detail = map(layout.places.get, layout.table.grouping or ("", "", ""))
        self._order = next(iter(layout.markers.get("order_no", ())), None)
        self._grouped: bool | None = None
        self.filled = 0, 0

    def blocks(self, blocks: Iterable[Block]) -> Iterator[tuple[Block, dict[NonData, np.ndarray]]]:
        """Yield the blocks, each with the lines that were taken out as mere headings or subtotals."""
        if self._group is None:
            yield from ((block, {}) for block in blocks)
            return
        stream = iter(blocks)
        block = next(stream)
        for following in stream:
            named = np.flatnonzero(block.column(self._group).rows_filled())
            if len(named) and not (self._is_flat(block) and self._is_flat(following)):
                start = self._last_start(block, named)
                if len(block.lines) - start <= _LONGEST_GROUP:
                    head = np.arange(len(block.lines)) < start
                    block, following = block.take(head), Block.joined([block.take(~head), following])
            if len(block.lines):
                yield self._fill(block)
            block = following
        yield self._fill(block)

    def _last_start(self, block: Block, named: np.ndarray) -> int:
        """Return the first row of the last machine, passing over page titles and headers in its column."""
        codes = block.column(self._group).codes
        for row in named[::-1].tolist():
            if not self._non_data.kind(next(block.cells(np.array([row]))), int(block.lines[row])):
                others = named[(codes[named] != codes[row]) & (named < row)]
                return int(named[named > others[-1]][0] if len(others) else named[0])
        return len(block.lines)

    def _is_flat(self, block: Block) -> bool:
        return all(block.column(index).rows_filled().all() for index in (self._group, self._own, self._detail))

    def _fill(self, block: Block) -> tuple[Block, dict[NonData, np.ndarray]]:
        if self._is_flat(block):
            self._grouped = self._grouped if not len(block.lines) else bool(self._grouped)
            return block, {}
        records, barriers = self._records(block)
        rows = np.flatnonzero(records | barriers)
        if not records.any():
            return block, {}
        part = _Rows(block, rows, barriers[rows])
        taken_out = {NonData.GROUP: np.zeros(len(rows), bool), NonData.TOTAL: np.zeros(len(rows), bool)}
        named, detailed = part.has(self._group), part.has(self._detail)
        if self._grouped is None:
            self._grouped = self._is_grouped(part, named, detailed)
        if self._layout.kind == "repairs":
            taken_out[NonData.TOTAL] = subtotals = self._subtotals(part)
            part.barriers = part.barriers | subtotals
            taken_out[NonData.GROUP] |= self._fill_orders(part)
        if self._grouped:
            taken_out[NonData.GROUP] |= self._fill_groups(part)
        if part.changed.any():
            count, first = self.filled
            self.filled = count + int(part.changed.sum()), first or int(block.lines[rows[part.changed][0]])
        keep = np.ones(len(block.lines), bool)
        keep[rows[taken_out[NonData.GROUP] | taken_out[NonData.TOTAL]]] = False
        lines = {what: block.lines[rows[found]] for what, found in taken_out.items() if found.any()}
        return part.result().take(keep), lines

    def _records(self, block: Block) -> tuple[np.ndarray, np.ndarray]:
        """Tell which rows may be records, and which end an order: totals, and rows whose cells may have shifted."""
        whole = np.all([block.column(index).rows_filled() for index in (self._group, self._own, self._detail)], axis=0)
        alone = np.sum([column.rows_filled() for column in block.columns], axis=0) == 1
        keyed = block.column(self._own).rows_filled() | block.column(self._detail).rows_filled()
        doubtful = self._non_data.suspects(block) | ~whole & (alone | ~keyed | self._non_data.may_be_totals(block))
        doubtful |= block.column(self._group).rows_matching("^[-=_ ]+$")
        barriers = block.faulty()
        records = ~barriers
        rows = np.flatnonzero(doubtful & records)
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True):
            if what := self._non_data.kind(cells, int(block.lines[row]), valid=bool(whole[row])):
                records[row], barriers[row] = False, what is NonData.TOTAL
        return records, barriers

    def _is_grouped(self, rows: "_Rows", named: np.ndarray, detailed: np.ndarray) -> bool:
        """Tell whether a machine holds for the rows under it though they have their own dates.

        That is so if it always stands on a row of its own. It is also so in a pivot table: the machines are sorted,
        each is named once, and many rows have none. Else such a row may be a sale over the counter.
        """
        blank = ~named & rows.has(self._own)
        if not blank.any() or not named.any():
            return False
        if not (named & detailed).any():
            return True
        if self._layout.counter_sales and self._layout.named("invoice"):
            return False
        column = rows.column(self._group)
        labels = column.texts.take(column.codes[named]).to_pylist()
        ordered = labels in (sorted(set(labels)), sorted(set(labels), key=lambda label: (len(label), label)))
        groups = np.unique(np.cumsum(named)[blank])
        return bool(ordered and len(groups) > 1 and groups[0] and blank.sum() >= _BLANK_SHARE * detailed.sum())

    def _subtotals(self, rows: "_Rows") -> np.ndarray:
        """Find subtotals without a label: a machine or a part, no date, and the sum of the rows above that have it."""
        found = np.zeros(len(rows.barriers), bool)
        quantity, dated = rows.column(self._layout.places.get("quantity")), rows.has(self._own)
        bare = ~dated & quantity.rows_filled() & ~rows.barriers & ~rows.has(self._layout.places.get("position"))
        if not bare.any():
            return found
        amounts = np.array([_roughly(text) for text in quantity.texts.to_pylist()])[quantity.codes]
        for key, other in ((self._group, self._detail), (self._detail, self._group)):
            codes = rows.column(key).codes
            candidates = np.flatnonzero(bare & rows.has(key) & ~rows.has(other))
            if not len(candidates) or (codes[candidates] != codes[candidates - 1]).any():
                continue  # Some name another part than the row above, so they are an order's further lines.
            starts = _last(np.r_[True, codes[1:] != codes[:-1]])[candidates]
            sums = np.r_[0, np.cumsum(np.where(dated, amounts, 0))]
            adds_up = np.isclose(sums[candidates] - sums[starts], amounts[candidates]).all()
            found[candidates] = adds_up and (key == self._group or (candidates - starts).sum() > 1)
        return found

    def _fill_orders(self, rows: "_Rows") -> np.ndarray:
        """Fill each order's lines from its first row. Return the first rows that have no part of their own."""
        named, dated, detailed = (rows.has(index) for index in (self._group, self._own, self._detail))
        numbered = rows.has(self._order)
        starts = np.where(numbered, rows.differs(self._order), dated | named) | rows.differs(self._group)
        starts |= rows.barriers | np.r_[True, rows.barriers[:-1] & ~numbered[1:]]
        first = _last(starts)
        lines = ~starts & (~named | ~dated | ~detailed[first]) & ~rows.barriers[first] & (named | dated)[first]
        rows.inherit(self._columns(_OF_THE_ORDER), first, lines)
        rows.inherit(map(self._layout.places.get, _OF_A_HEADING), first, lines & ~detailed[first])
        headings = starts & ~detailed & ~rows.barriers & ~self._typed(rows)
        has_lines = np.isin(np.arange(len(first)), first[lines])
        # Where every order has a row of its own, one without lines needed no parts.
        all_have_headings = has_lines.any() and not (starts & detailed & dated).any()
        return np.asarray(headings & (has_lines | (all_have_headings & dated)))

    def _fill_groups(self, rows: "_Rows") -> np.ndarray:
        """Fill each group's rows from its first one. Return the first rows that are mere headings."""
        named, detailed = rows.has(self._group), rows.has(self._detail)
        # An order's heading that lacks its machine does not take that of the order before.
        orphans = rows.has(self._own) & ~detailed & rows.has(self._own)[_last(named)]
        first = _last(named | rows.faulty() | orphans)
        lines = ~named & rows.has(self._own) & named[first] & ~rows.barriers
        if self._layout.kind == "repairs":
            # Under an order's heading, a row with another number is another order. Under a machine's it is not.
            column = rows.column(self._order)
            other = rows.has(self._order) & rows.has(self._order)[first] & (column.codes != column.codes[first])
            lines &= ~other | detailed[first]
            rows.inherit(self._columns(_OF_THE_ORDER), first, lines & ~detailed[first] & rows.has(self._own)[first])
        rows.inherit([self._group], first, lines)
        return np.asarray(named & ~detailed & np.isin(np.arange(len(first)), first[lines]))

    def _typed(self, rows: "_Rows") -> np.ndarray:
        """A row with a line type and a quantity is a line, such as labour, even if it has no part."""
        types = [rows.has(index) for index in self._layout.markers.get("line_type", ())]
        return np.asarray(np.any(types, axis=0) & rows.has(self._layout.places.get("quantity")))

    def _columns(self, names: Iterable[str]) -> list[int | None]:
        layout = self._layout
        statuses = [
            index
            for index in layout.markers["status"]
            if not any(word.casefold() in _LINE_WORDS for word in words_of(layout.headers[index]))
        ]
        return [*map(layout.places.get, names), layout.units.get("meter"), *statuses]


class _Rows:
    """Some rows of a block, whose blank cells can be filled from each other."""

    def __init__(self, block: Block, rows: np.ndarray, barriers: np.ndarray) -> None:
        self._block, self._rows, self.barriers = block, rows, barriers
        self._codes: dict[int | None, np.ndarray] = {}
        self.changed = np.zeros(len(rows), bool)

    def column(self, index: int | None) -> Column:
        whole = self._block.column(index)
        return whole.with_codes(self._codes[index] if index in self._codes else whole.codes[self._rows])

    def has(self, index: int | None) -> np.ndarray:
        return np.asarray(self.column(index).rows_filled() & ~self.barriers)

    def faulty(self) -> np.ndarray:
        return np.asarray(self._block.faulty()[self._rows])

    def differs(self, index: int | None) -> np.ndarray:
        """Tell which rows have another text than the last row above them that has one."""
        codes, filled = self.column(index).codes, self.has(index)
        before = np.r_[0, _last(filled)[:-1]]
        return np.asarray(filled & (~filled[before] | (codes != codes[before])))

    def inherit(self, indices: Iterable[int | None], source: np.ndarray, wanted: np.ndarray) -> None:
        for index in indices:
            column, filled = self.column(index), self.has(index)
            if (taking := wanted & ~filled & filled[source]).any():
                self._codes[index] = np.where(taking, column.codes[source], column.codes)
                self.changed |= taking

    def result(self) -> Block:
        columns = list(self._block.columns)
        for index, codes in self._codes.items():
            assert index is not None
            columns[index] = columns[index].with_codes(columns[index].codes.copy())
            columns[index].codes[self._rows] = codes
        return replace(self._block, columns=columns)


def _last(marked: np.ndarray) -> np.ndarray:
    """Return for each row the last marked one up to it, or 0."""
    return np.asarray(np.maximum.accumulate(np.where(marked, np.arange(len(marked)), 0)))


def _roughly(text: str) -> float:
    """Read a quantity before the column's decimal mark is known. It serves only to check a sum."""
    with suppress(ValueError):
        return float(text.strip("-()").replace(",", ".")) * (-1 if "-" in text or "(" in text else 1)
    return 0.0


def one_part_a_row(block: Block, layout: Layout, whole: np.ndarray) -> Block:
    """Give each further part of a line a row of its own, in the first part's columns. ``whole`` rows are not split."""
    part_no = layout.places["part_no"]
    further = [np.flatnonzero(block.column(part[part_no]).rows_filled() & ~whole) for part in layout.further_parts]
    has_further = np.isin(np.arange(len(whole)), np.concatenate(further))
    sources = [np.flatnonzero(block.column(part_no).rows_filled() | ~has_further), *further]
    rows = np.concatenate(sources)
    order = np.argsort(rows, kind="stable")
    moved = {index for part in layout.further_parts for index in part.values()}
    columns = []
    for index, column in enumerate(block.columns):
        if index in moved:  # A further part's column is emptied, except on the lines that stay whole.
            both = Column.joined([column, Column.blank(1)])
            columns.append(both.with_codes(np.where(whole[rows], both.codes[rows], both.codes[-1])[order]))
        elif index in layout.further_parts[0]:  # The first part's column takes each part's cell.
            theirs = [index, *(part[index] for part in layout.further_parts)]
            stacked = Column.joined([block.column(i).take(some) for i, some in zip(theirs, sources, strict=True)])
            columns.append(stacked.with_codes(stacked.codes[order]))
        else:
            columns.append(column.with_codes(column.codes[rows[order]]))
    return replace(block, lines=block.lines[rows[order]], columns=columns)
