"""Sorting a table's rows into valid, rejected, set apart and skipped ones."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.common.text import counted
from pipeline.intake.cells import Block, Grid
from pipeline.intake.columns import Cells, TableColumns
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.non_data_rows import NonData, NonDataRows
from pipeline.intake.layout.order_lines import FillDown, one_part_a_row
from pipeline.intake.layout.ragged_rows import ShapeCheck
from pipeline.intake.sent_back import SentRows, still_shifted, still_swapped
from pipeline.intake.tables import SetApart
from pipeline.intake.values.line_types import CAUSES, COUNTS, LineSorter, Sorted, issues_are_negative
from pipeline.settings.intake import FormatSettings
from pipeline.tables.rejected import ORIGIN

_LISTED_LINES = 10
_MINUS_SIGNS = "-−("


class Chunk(NamedTuple):
    """What becomes of one block. See ``Table``."""

    rows: pd.DataFrame
    rejected: pd.DataFrame
    cancelled: pd.DataFrame | None
    set_apart: dict[SetApart, int]


class _Tally:
    """Counts lines by cause, and keeps the first few and the last of each."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: defaultdict[str, list[int]] = defaultdict(list)
        self.last: dict[str, int] = {}

    def add(self, cause: str, lines: list[int]) -> None:
        self._counts[cause] += len(lines)
        self._first[cause] = sorted({*self._first[cause], *lines[:_LISTED_LINES]})[:_LISTED_LINES]
        self.last[cause] = max(lines[-1], self.last.get(cause, 0))

    def notes(self, verb: str) -> list[str]:
        return [
            f"{verb} as {cause}: line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}"
            + (f" and {self._counts[cause] - len(lines):,} more." if self.last[cause] > lines[-1] else ".")
            for cause, lines in self._first.items()
        ]


class RowReader:
    """Reads one table in two passes: ``observe`` all blocks, ``decide``, ``read`` every block, ``finish``.

    Attributes:
        unknown_words: As in ``Table``. Known after ``decide``.
    """

    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        width: int,
        names: HeaderNames,
        non_data: NonDataRows,
        settings: FormatSettings,
    ) -> None:
        self._layout, self._non_data = layout, non_data
        self.lines = LineSorter(layout, settings.words)
        self.columns = TableColumns(grid, layout, names, self.lines, settings)
        self._shape = ShapeCheck(grid, layout.headers, width, self.columns.number_places())
        self._fill = FillDown(layout, non_data)
        self._sent = SentRows(layout.headers, width if grid.delimiter else None)
        self._skipped, self._set_apart = _Tally(), _Tally()
        self._with_negatives: Block | None = None
        self._negatives = 0
        self._negative_issues = False
        self.unknown_words: dict[str, tuple[str, ...]] = {}

    def observe(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the blocks with one part in each row, and with their faults of shape. Gather evidence from them."""
        checked = map(self._with_faults, blocks)
        for block, skipped in ((b, {}) for b in checked) if self.columns.sent_back else self._fill.blocks(checked):
            for what, lines in skipped.items():
                self._skipped.add(what, lines.tolist())
            if self._layout.further_parts:
                block = one_part_a_row(block, self._layout, block.faulty() | self._is_non_data(block))
            self._gather(block)
            yield block

    def _with_faults(self, block: Block) -> Block:
        faults = self._shape.faults(block) | still_shifted(block, self._layout.headers)
        return Block(block.lines, block.columns, faults={int(block.lines[row]): why for row, why in faults.items()})

    def _is_non_data(self, block: Block) -> np.ndarray:
        found = self._non_data.suspects(block)
        rows = np.flatnonzero(found)
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True):
            found[row] = bool(self._non_data.kind(cells, int(block.lines[row]), valid=True))
        return found

    def _gather(self, block: Block) -> None:
        """Only complete records are evidence. Totals are not."""
        sound = ~block.faulty() & ~self._is_non_data(block)
        sound[still_swapped(block, self._layout.headers)] = False
        self.lines.observe(block, sound)
        for name in self._layout.table.required:
            sound &= block.column(self._layout.places[name]).rows_filled()
        evidence = block.take(sound)
        self.columns.observe(evidence)
        if self._layout.of_repairs and "quantity" in self._layout.places:
            negative = int(evidence.column(self._layout.places["quantity"]).rows_matching(f"[{_MINUS_SIGNS}]").sum())
            if negative > self._negatives:  # The block with the most negative lines speaks for the table.
                self._with_negatives, self._negatives = evidence, negative

    def decide(self, negative_issues: bool | None) -> list[str]:
        """Settle how the table is written, and say so. ``negative_issues`` is the setting for this table."""
        notes = self.columns.decide()
        self.unknown_words = self.lines.decide()
        for header, words in self.unknown_words.items():
            listed = ", ".join(f"'{word[:40]}'" for word in words)
            notes.append(
                f"Lines with {listed} under '{header}' count. If they should not, say so in the setting words."
            )
        if count := self._fill.filled[0]:
            notes.append(
                f"Blank cells are filled from the first row of the order or group in {counted(count, 'row')}, "
                f"first on line {self._fill.filled[1]}."
            )
        if self._layout.further_parts:
            notes.append(f"A line can have {len(self._layout.further_parts) + 1} parts. Each is read as a row.")
        if self._layout.of_repairs and "quantity" in self._layout.places:
            if negative_issues is None or self.columns.sent_back:
                negative_issues = self._with_negatives is not None and self._judge_signs(self._with_negatives)
            self._negative_issues, self._with_negatives = negative_issues, None
            if negative_issues:
                notes.append("A negative quantity is read as a part used, and a positive one as a return.")
        return notes

    def _judge_signs(self, block: Block) -> bool:
        cells = self.columns.parse(block)
        lines = self.lines.sort(block, cells.units("quantity"))
        table = {"machine": cells.codes("machine_id"), "part": cells.codes("part_no"), "day": cells.values("failed_on")}
        table |= {"quantity": cells.values("quantity"), "issue": lines.issue, "returned": lines.returned}
        return issues_are_negative(pd.DataFrame(table)[(lines.cause == COUNTS) & ~lines.cancelled])

    def read(self, block: Block) -> Chunk:
        cells = self.columns.parse(block)
        reasons = cells.reasons(self._layout.table.checks)
        faulty = block.faulty()
        reasons |= {row: [block.faults[block.lines[row]]] for row in np.flatnonzero(faulty).tolist()}
        lines = self._sort(block, cells)
        apart = ((lines.cause != COUNTS) | lines.cancelled) & ~faulty
        sound = np.ones(len(block.lines), bool)
        sound[list(reasons)] = False
        rejected, skipped = [], defaultdict[NonData, list[int]](list)
        rows = np.flatnonzero(self._non_data.suspects(block) | (~sound & ~apart))
        for row, texts in zip(rows.tolist(), block.cells(rows), strict=True):
            line = int(block.lines[row])
            if what := self._non_data.kind(texts, line, valid=bool(sound[row])):
                skipped[what].append(line)
                sound[row] = apart[row] = False
            elif not sound[row] and not apart[row]:
                shifted = bool(faulty[row]) and not self.columns.sent_back
                sent = self._sent.as_json(texts, shifted=shifted, direction=self._direction(texts, lines, row))
                rejected.append((row, line, "; ".join(reasons[row]), sent))
        for what, numbers in skipped.items():
            self._skipped.add(what, numbers)
        invalid = _rejected(rejected, cells, self._layout.table.dated_by)
        invalid.loc[invalid["line"].isin(block.faults), ["record_id", "dated_on"]] = None  # its cells may have shifted
        cancelled = sound & lines.cancelled & (lines.cause == COUNTS)
        return Chunk(
            self._frame(block, cells, lines, sound & ~apart),
            invalid,
            self._frame(block, cells, lines, cancelled) if cancelled.any() else None,
            self._count(block.lines[apart], lines.cause[apart], lines.cancelled[apart]),
        )

    def _sort(self, block: Block, cells: Cells) -> Sorted:
        lines = self.lines.sort(block, cells.units("quantity") if self._layout.of_repairs else None)
        if self._layout.of_repairs and "quantity" in self._layout.places:
            nothing = cells.values("quantity") == 0
            if "returned" in self._layout.places:
                nothing &= np.nan_to_num(cells.values("returned")) == 0
            lines.cause[nothing & (lines.cause == COUNTS) & ~lines.cancelled] = CAUSES.index(SetApart.ZERO)
        elif self._layout.kind == "readings" and (units := cells.units("meter")) is not None:
            lines.cause[units == "litres"] = CAUSES.index(SetApart.OTHER_METERS)
        return lines

    def _direction(self, texts: tuple[str, ...], lines: Sorted, row: int) -> str:
        if not self._negative_issues or lines.returned[row] or lines.issue[row]:
            return ""
        quantity = "".join(texts[self._layout.places["quantity"] :][:1])
        return "return" if quantity and not set(quantity) & set(_MINUS_SIGNS) else "issue"

    def _frame(self, block: Block, cells: Cells, lines: Sorted, wanted: np.ndarray) -> pd.DataFrame:
        frame = pd.DataFrame({"line": block.lines[wanted], **cells.frame(wanted)}, copy=False)
        if not self._layout.of_repairs:
            return frame
        if self._negative_issues:
            frame["quantity"] *= -1
        if (returns := lines.returned[wanted]).any():
            frame["quantity"] = frame["quantity"].mask(returns, -frame["quantity"].fillna(1).abs())
        if "returned" in self._layout.places:
            back = np.abs(np.nan_to_num(cells.values("returned")[wanted]))
            used = (frame["quantity"] != 0) & (
                frame["quantity"].notna() | (back == 0) | ("quantity" not in self._layout.places)
            )
            frame = pd.concat([frame[used], frame.assign(quantity=-back)[back > 0]]).sort_index(kind="stable")
        return frame.reset_index(drop=True) if "returned" in self._layout.places else frame

    def _count(self, lines: np.ndarray, causes: np.ndarray, cancelled: np.ndarray) -> dict[SetApart, int]:
        causes = np.where(cancelled, CAUSES.index(SetApart.CANCELLED), causes)
        counts = {}
        for cause in np.unique(causes).tolist():
            numbers = np.unique(lines[causes == cause]).tolist()
            self._set_apart.add(CAUSES[cause], numbers)
            counts[CAUSES[cause]] = len(numbers)
        return counts

    def finish(self) -> list[str]:
        """Say which rows were skipped or set apart."""
        self._shape.refuse_if_cut(self._skipped.last.values())
        return [*self._skipped.notes("Skipped"), *self._set_apart.notes("Set apart")]


def _rejected(found: list[tuple[int, int, str, str]], cells: Cells, dated_by: str) -> pd.DataFrame:
    """Tabulate the rejected rows, with what is known of whose they are."""
    frame = pd.DataFrame(found, columns=["index", "line", "reason", "row"]).astype({"line": "int64"})
    rows = frame.pop("index").to_numpy(np.int64)
    frame["machine_id"] = frame["record_id"] = None
    frame["dated_on"] = pd.Series(index=frame.index, dtype="datetime64[ns]")
    for name in ("machine_id", "record_id", dated_by, *(field.name for field in ORIGIN)):
        if name in cells:
            frame["dated_on" if name == dated_by else name] = cells.values(name, rows)
    return frame
