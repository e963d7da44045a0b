"""Repairs and sales: the sign of each line, the lines that are no part, and the rows that a line gives."""

import numpy as np
import pandas as pd

from pipeline.intake.cells import Block
from pipeline.intake.columns import Cells, TableColumns
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.vocabulary import folded
from pipeline.intake.tables import SetApart
from pipeline.intake.values.cores import core_lines
from pipeline.intake.values.line_types import COUNTS, LineSorter, Sorted, issues_are_negative
from pipeline.intake.values.words import BLANKS, COUNTER, spelling
from pipeline.tables.sales import SALES

_MINUS_SIGNS = "-−("


class Issues:
    """Reads the lines of one table of parts that left the shelf, in two passes like a ``ColumnReader``.

    Attributes:
        are_negative: Whether the table writes an issue with a minus. Known after ``decide``.
    """

    def __init__(self, layout: Layout, columns: TableColumns, lines: LineSorter, core_columns: list[int]) -> None:
        self._layout, self._columns, self._lines, self._core_columns = layout, columns, lines, core_columns
        self._quantity = layout.places.get("quantity")
        self._with_negatives: Block | None = None
        self._negatives = 0
        self.are_negative = False

    def observe(self, records: Block) -> None:
        """The block with the most negative lines speaks for the table."""
        if self._quantity is not None:
            negative = int(records.column(self._quantity).rows_matching(f"[{_MINUS_SIGNS}]").sum())
            if negative > self._negatives:
                self._with_negatives, self._negatives = records, negative

    def decide(self, negative_issues: bool | None) -> list[str]:
        """Settle the sign of an issue. ``negative_issues`` is the setting for this table."""
        if self._quantity is None:
            return []
        if negative_issues is None or self._columns.sent_back:
            negative_issues = self._with_negatives is not None and self._judge_signs(self._with_negatives)
        self.are_negative, self._with_negatives = negative_issues, None
        return ["A negative quantity is read as a part used, and a positive one as a return."] * negative_issues

    def _judge_signs(self, block: Block) -> bool:
        cells = self._columns.parse(block)
        lines = self._lines.sort(block, cells.units("quantity"))
        table = {
            "machine": cells.codes("machine_id") if "machine_id" in cells else 0,
            "part": cells.codes("part_no"),
            "day": cells.values(self._layout.table.dated_by),
            "quantity": cells.values("quantity"),
            "issue": lines.issue,
            "returned": lines.returned,
        }
        cores = core_lines(block, self._core_columns, np.zeros(len(block.lines), bool))
        return issues_are_negative(pd.DataFrame(table)[(lines.cause == COUNTS) & ~lines.cancelled & ~cores])

    def sort(self, block: Block, cells: Cells) -> Sorted:
        """Add cores, and lines of nothing, to what the marker columns set apart."""
        lines = self._lines.sort(block, cells.units("quantity"))
        quantity = cells.values("quantity")
        returns = lines.returned | (quantity > 0 if self.are_negative else quantity < 0)
        lines.set_apart(core_lines(block, self._core_columns, returns), SetApart.CORES)
        nothing = quantity == 0
        for name in ("returned", "lost_qty", "month_total"):
            if name in cells:
                nothing &= np.nan_to_num(cells.values(name)) == 0
        lines.set_apart(nothing & ~lines.cancelled, SetApart.ZERO)
        return lines

    def over_the_counter(self, block: Block, cells: Cells) -> np.ndarray:
        """Tell which lines of a repair log are sales: they name no machine, and have no meter or position."""
        if not self._layout.counter_sales:
            return np.zeros(len(block.lines), bool)
        machines = block.column(self._layout.places["machine_id"])
        unnamed = [text.lower() in BLANKS or spelling(text) in folded(COUNTER) for text in machines.texts.to_pylist()]
        metered = np.nan_to_num(cells.values("meter")) > 0
        return np.asarray(np.array(unnamed, bool)[machines.codes] & ~metered & cells.blank("position"))

    def direction(self, texts: tuple[str, ...], lines: Sorted, row: int) -> str:
        """Say whether a rejected line is an issue or a return, if only the rest of the table shows it."""
        if not self.are_negative or lines.returned[row] or lines.issue[row]:
            return ""
        quantity = "".join(texts[self._quantity :][:1])
        return "return" if quantity and not set(quantity) & set(_MINUS_SIGNS) else "issue"

    def signed(self, frame: pd.DataFrame, lines: Sorted, wanted: np.ndarray) -> pd.DataFrame:
        """Make issues positive and returns negative. What a line has returned or lost becomes a row of its own."""
        if self.are_negative:
            frame["quantity"] *= -1
        if (returns := lines.returned[wanted]).any():
            frame["quantity"] = frame["quantity"].mask(returns, -frame["quantity"].fillna(1).abs())
        if (lost := lines.lost[wanted]).any():
            frame["lost"] = np.where(lost, 1.0, frame.get("lost", np.nan))
        return self._with_further_rows(frame) if "returned" in frame or "lost_qty" in frame else frame

    def _with_further_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        nothing = pd.Series(np.nan, frame.index)
        returned, lost = frame.get("returned", nothing).abs(), frame.get("lost_qty", nothing)
        # Beside such a number, a blank quantity is no piece.
        only_further = ((returned > 0) | (lost > 0)) & frame["quantity"].isna() & (self._quantity is not None)
        issued = ((frame["quantity"] != 0) & ~only_further) | frame.get("month_total", nothing).notna()
        rows = [frame[issued], frame.assign(quantity=-returned)[returned > 0]]
        if "lost_qty" in frame:
            rows.append(frame.assign(quantity=lost, lost=1.0)[lost > 0])
        return pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)


def as_sales(repairs: pd.DataFrame) -> pd.DataFrame:
    """Give the counter lines of a repair log the columns of sales."""
    sales = repairs.rename(columns={"failed_on": "sold_on"}).reindex(columns=["line", *SALES.names])
    return sales.astype({"dealer": object}).astype({"dealer": "category"})
