"""A table of sales with a column for each month, turned into one with a row for each part and month."""

import re
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import chain

import numpy as np

from pipeline.intake.cells import BLOCK_ROWS, Block, Column, Grid, matches, quoted
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.heading import Header, Heading, Row
from pipeline.intake.layout.non_data_rows import TOTAL_LABEL
from pipeline.intake.layout.ragged_rows import ShapeCheck
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.tables import Unsure
from pipeline.intake.values.dates import ORDERS, meaning_of, month_of, names_a_period
from pipeline.tables import TABLES
from pipeline.tables.markers import WIDE_PLACES

_OF_THE_PART = (
    "name",
    "unit_cost",
    "price_unit",
    "currency",
    "lead_time_days",
    "pack_size",
    "min_order_qty",
    "supplier",
)
_NO_SALES = ("inventory", "purchase_orders", "plans")
"""A file that goes by the name of one of these kinds has months of something else."""


class MonthColumns:
    """Splits the table under one header into two grids: ``sales``, and after that has been read, ``parts``."""

    def __init__(self, grid: Grid, heading: Heading, header: Row, names: HeaderNames) -> None:
        self._grid, self._heading, self._header = grid, heading, header
        self._months = _months(header)
        self._keys = {
            name: index for name in ("part_no", "dealer", "unit") if (index := _best(header, name, names)) is not None
        }
        self._terms = [index for name in _OF_THE_PART if (index := _best(header, name, names)) is not None]
        self._price = _best(header, "unit_cost", names)
        self._catalogue: list[Block] = []

    def sales(self) -> Grid:
        read = {*self._months, *self._keys.values(), *self._terms}
        notes = [f"Each of {len(self._months)} columns is read as the sales of a month. A blank is not on record."]
        if self._price is not None:
            notes.append(
                f"{quoted(self._header.cells[self._price])} is read as unit_cost, though beside sales it may be a "
                'selling price. If so, send a price list, which wins, or map it to "" in the setting columns.'
            )
        if unread := [quoted(cell) for index, cell in enumerate(self._header.cells) if cell and index not in read]:
            notes.append(f"Columns not read: {', '.join(unread)}.")
        header = Block.of_rows([self._header.line], [[*self._keys, "sold_on", "quantity", "month_total"]])
        return self._as_grid(chain([header], self._sale_blocks()), (*self._grid.notes, *notes))

    def parts(self) -> Grid | None:
        """Return the columns that describe the parts, if there are any."""
        if not self._terms:
            return None
        header = ["part_no", *(self._header.cells[index] for index in self._terms)]
        return self._as_grid(iter([Block.of_rows([self._header.line], [header]), *self._catalogue]), ())

    def _as_grid(self, blocks: Iterator[Block], notes: tuple[str, ...]) -> Grid:
        return replace(self._grid, blocks=blocks, notes=notes, framed=False, reshaped=True)

    def _sale_blocks(self) -> Iterator[Block]:
        shape = ShapeCheck(self._grid, self._header.cells, self._header.width, list(self._months))
        step = max(BLOCK_ROWS // len(self._months), 1)
        for whole in self._heading.below(self._header):
            faults = {int(whole.lines[row]): why for row, why in shape.faults(whole).items()}
            block = Block(whole.lines, whole.columns, faults=faults).take(self._is_of_a_part(whole))
            described = [block.column(index) for index in (self._keys["part_no"], *self._terms)]
            self._catalogue.append(Block(block.lines, described).take(~block.faulty() & described[0].rows_filled()))
            for start in range(0, len(block.lines), step):
                yield self._melted(block.take(np.arange(len(block.lines)) // step == start // step))
        shape.refuse_if_cut(())

    def _is_of_a_part(self, block: Block) -> np.ndarray:
        """Totals, repeated headers and footers are not. Numbers with no name beside them are a total."""
        parts = block.column(self._keys["part_no"])
        labels = (block.column(index) for index in range(min(self._months)))
        totals = np.any([column.rows_matching(TOTAL_LABEL) for column in labels], axis=0) & ~parts.rows_filled()
        repeated = np.array(
            [text == self._header.cells[self._keys["part_no"]] for text in parts.texts.to_pylist()], bool
        )
        totals |= (matches(parts.texts, TOTAL_LABEL) | repeated)[parts.codes]
        named = np.any([block.column(index).rows_filled() for index in self._keys.values()], axis=0)
        described = np.any([block.column(index).rows_filled() for index in self._terms], axis=0)
        counted = np.any([block.column(index).rows_matching(r"\d") for index in self._months], axis=0)
        written = np.any([block.column(index).rows_filled() for index in self._months], axis=0)
        has_content = np.where(parts.rows_filled(), written | described, counted & (named | described))
        return np.asarray(~totals & has_content)

    def _melted(self, block: Block) -> Block:
        """Give each row one for each month. Months to come are left out, unless something is sold in them."""
        size, count = len(block.lines), len(self._months)
        rows, months = np.repeat(np.arange(size), count), np.tile(np.arange(count), size)
        keys = [column.with_codes(column.codes[rows]) for column in map(block.column, self._keys.values())]
        days = Column.of_values([month.isoformat() for month in self._months.values()])
        stacked = Column.joined([block.column(index) for index in self._months])
        quantities = stacked.with_codes(stacked.codes[months * size + rows])
        totals = Column.of_values(["yes"]).with_codes(np.zeros(len(rows), np.int32))
        melted = Block(
            block.lines[rows], [*keys, days.with_codes(days.codes[months]), quantities, totals], faults=block.faults
        )
        to_come = np.array([month > date.today() for month in self._months.values()])[months]
        return melted.take(~to_come | quantities.rows_matching("[1-9]"))


def find_month_columns(grid: Grid, heading: Heading, header: Header | None, names: HeaderNames) -> MonthColumns | None:
    """Look for a row with a part's header and months, down to ``header``, unless that is a whole table without them."""
    rows = heading.rows
    if header and not header.layout.problem:
        if not _may_only_describe_parts(header):
            return None
        rows = [row for row in rows if row.line <= header.rows[-1].line]
    for row in rows:
        if len(_periods(row)) > 1 and _heads_parts(row, names):
            _refuse_unless_sales(row, names)
            return MonthColumns(grid, heading, row, names)
    return None


def _may_only_describe_parts(header: Header) -> bool:
    """A price or the stock may stand beside the months. With a model or a day, the months stand beside those."""
    layout = header.layout
    return layout.kind in ("parts", "inventory") and not layout.places.keys() & {"model", "counted_on"}


def _periods(row: Row) -> dict[int, str]:
    return {index: cell for index, cell in enumerate(row.cells) if cell and names_a_period(cell, date.today().year)}


def _heads_parts(row: Row, names: HeaderNames) -> bool:
    """A title or a record may have two dates and the word Part too, but it has labels or numbers."""
    if any(cell.endswith(":") or re.fullmatch(r"-?\d{1,3}([.,]\d\d?)?", cell) for cell in row.cells):
        return False
    return _best(row, "part_no", names) is not None and _best(row, "machine_id", names) is None


def _refuse_unless_sales(row: Row, names: HeaderNames) -> None:
    periods = list(_periods(row).values())
    start = f"line {row.line}: this table has a column for each period ({quoted(periods[0])}, {quoted(periods[1])})"
    months = list(_months(row).values())
    if len(set(months)) != len(periods):
        raise Unsure(f"{start}; to be read as sales, each must be another month with its year, such as 2024-03")
    if any(names.is_called(TABLES[kind]) for kind in _NO_SALES):
        raise Unsure(f"{start}, which only sales can have; if these are sales, say so in the file's name")


def _best(header: Row, name: str, names: HeaderNames) -> int | None:
    """Return the place of the header that names a column best. Some only a table of parts or sales knows."""
    own = folded({"dealer": WIDE_PLACES, "price_unit": TABLES["parts"].own_headers["price_unit"]}.get(name, ""))
    ranks = {
        index: names.meanings(cell)[name] for index, cell in enumerate(header.cells) if name in names.meanings(cell)
    }
    local = (index for index, cell in enumerate(header.cells) if fold(cell[:80]) in own and not names.is_mapped(cell))
    return min(ranks, key=ranks.__getitem__) if ranks else next(local, None)


def _months(header: Row) -> dict[int, date]:
    """Return the first day of each column's month. A header that is a day must be a month's first or last."""
    this_year, periods = date.today().year, _periods(header)
    months = {index: month_of(cell, this_year) for index, cell in periods.items()}
    days = {index: meaning_of(periods[index], this_year).dates for index, month in months.items() if month is None}
    for order in range(len(ORDERS)):
        if all(_bounds_a_month(readings[order]) for readings in days.values()):
            months |= {index: readings[order] for index, readings in days.items()}
            break
    return {index: day.replace(day=1) for index, day in months.items() if day}


def _bounds_a_month(day: date | None) -> bool:
    return day is not None and day.day in (1, monthrange(day.year, day.month)[1])
