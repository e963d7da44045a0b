"""Sorting a table's rows into valid, rejected, set apart and skipped ones."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.common.text import counted
from pipeline.intake.cells import Block, Grid
from pipeline.intake.columns import Cells, TableColumns
from pipeline.intake.doubts import Doubts
from pipeline.intake.issues import Issues, as_sales
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.non_data_rows import NonData, NonDataRows
from pipeline.intake.layout.order_lines import FillDown, one_part_a_row
from pipeline.intake.layout.ragged_rows import ShapeCheck
from pipeline.intake.sent_back import SentRows, still_shifted, still_swapped
from pipeline.intake.shelf import STEPS
from pipeline.intake.shelf.lines import Lines
from pipeline.intake.tables import SetApart
from pipeline.intake.values.line_types import CAUSES, COUNTS, LineSorter, Sorted
from pipeline.intake.values.words import spelling
from pipeline.settings.intake import FormatSettings
from pipeline.tables.rejected import ORIGIN

_LISTED_LINES = 10


class Chunk(NamedTuple):
    """What becomes of one block. See ``Table``. ``sales`` are a repair log's counter lines: valid and cancelled."""

    rows: pd.DataFrame
    rejected: pd.DataFrame
    cancelled: pd.DataFrame | None
    fluids: pd.DataFrame | None
    set_apart: dict[SetApart, int]
    sales: tuple[pd.DataFrame, pd.DataFrame] | None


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
        doubts: Those about the blocks read so far.
    """

    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        width: int,
        names: HeaderNames,
        non_data: NonDataRows,
        settings: FormatSettings,
        *,
        core_columns: list[int],
        listed_on: date | None,
    ) -> None:
        """``listed_on`` is the day of a list that has no column for it."""
        self._layout, self._non_data, self._listed_on = layout, non_data, listed_on
        self._own_words = {spelling(theirs): ours for theirs, ours in settings.words.items()}
        self.lines = LineSorter(layout, settings.words)
        self.columns = TableColumns(grid, layout, names, self.lines, settings)
        self._issues = Issues(layout, self.columns, self.lines, core_columns) if layout.of_issues else None
        self._shape = ShapeCheck(grid, layout.headers, width, self.columns.number_places())
        self._fill = FillDown(layout, non_data)
        shared = {layout.table.listed_on: listed_on.isoformat()} if listed_on else {}
        self._sent = SentRows(layout.headers, width if grid.delimiter else None, shared)
        self._skipped, self._set_apart = _Tally(), _Tally()
        self._sources: dict[str, str] = {}
        self.unknown_words: dict[str, tuple[str, ...]] = {}
        self.doubts = Doubts()

    def headers(self) -> dict[str, str]:
        """Return the header from which each of our columns has taken its values so far."""
        headers = self._sources | self.columns.headers()
        return {name: headers[name] for name in (*self._layout.table.names, *headers) if name in headers}

    def observe(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the blocks with one part in each row, and with their faults of shape. Gather evidence from them."""
        checked = map(self._with_faults, blocks)
        filled = ((block, {}) for block in checked) if self.columns.sent_back else self._fill.blocks(checked)
        for block, skipped in filled:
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
        for name, index in self._layout.required_places().items():
            if name != "machine_id" or not self._layout.counter_sales:
                sound &= block.column(index).rows_filled()
        evidence = block.take(sound)
        self.columns.observe(evidence)
        if self._issues:
            self._issues.observe(evidence)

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
        return notes + (self._issues.decide(negative_issues) if self._issues else [])

    def read(self, block: Block) -> Chunk:
        """A row is *sound* if no cell is at fault. One that is set *apart*, as labour is, need not be sound."""
        cells = self.columns.parse(block)
        lines = self._sort(block, cells)
        counter = self._issues.over_the_counter(block, cells) if self._issues else np.zeros(len(block.lines), bool)
        reasons = self._reasons(block, cells, counter)
        sound = np.ones(len(block.lines), bool)
        sound[list(reasons)] = False
        apart = ((lines.cause != COUNTS) | lines.cancelled) & ~block.faulty()
        records = ~self._skip_non_data(block, cells, sound, apart)
        sound, apart = sound & records, apart & records
        valid, cancelled = sound & ~apart, sound & lines.cancelled & (lines.cause == COUNTS)
        invalid = {row: reasons[row] for row in np.flatnonzero(records & ~sound & ~apart).tolist()}
        frame = partial(self._frame, block, cells, lines)
        any_cancelled, any_sold = self._issues and (cancelled & ~counter).any(), ((valid | cancelled) & counter).any()
        return Chunk(
            rows=self._fields_of(frame(valid & ~counter)),
            rejected=self._rejected(block, cells, lines, invalid),
            cancelled=self._fields_of(frame(cancelled & ~counter)) if any_cancelled else None,
            fluids=self._fluids(block, cells, lines, apart),
            set_apart=self._count(block.lines[apart], lines.cause[apart], lines.cancelled[apart]),
            sales=(as_sales(frame(valid & counter)), as_sales(frame(cancelled & counter))) if any_sold else None,
        )

    def _sort(self, block: Block, cells: Cells) -> Sorted:
        if self._issues:
            return self._issues.sort(block, cells)
        lines = self.lines.sort(block, None)
        if self._layout.kind == "readings" and (units := cells.units("meter")) is not None:
            lines.cause[units == "litres"] = CAUSES.index(SetApart.OTHER_METERS)
        return lines

    def _forgiven(self) -> list[str]:
        """Return the columns in which a bad cell is left out, and its row kept."""
        table = self._layout.table
        needed = (*table.required, *table.key)
        return [name for name in self._layout.places if table.forgiving and name not in needed]

    def _reasons(self, block: Block, cells: Cells, counter: np.ndarray) -> dict[int, list[str]]:
        excused = {"machine_id": counter}
        if self._listed_on:
            excused[self._layout.table.listed_on] = np.ones(len(block.lines), bool)
        reasons = cells.reasons(self._layout.table.checks, self._forgiven(), excused)
        return reasons | {row: [block.faults[block.lines[row]]] for row in np.flatnonzero(block.faulty()).tolist()}

    def _skip_non_data(self, block: Block, cells: Cells, sound: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Look closely at the rows that may be totals, titles or headers. Count and return those that are."""
        odd = ~sound
        if self._layout.table.forgiving:
            odd = odd | self._non_data.may_be_remarks(block)
            odd[[row for name in self._forgiven() for row in cells.faults(name)]] = True
        found, skipped = np.zeros(len(block.lines), bool), defaultdict[NonData, list[int]](list)
        rows = np.flatnonzero(self._non_data.suspects(block) | (odd & ~apart))
        for row, texts in zip(rows.tolist(), block.cells(rows), strict=True):
            if what := self._non_data.kind(texts, int(block.lines[row]), valid=not odd[row]):
                skipped[what].append(int(block.lines[row]))
                found[row] = True
        for what, numbers in skipped.items():
            self._skipped.add(what, numbers)
        return found

    def _rejected(self, block: Block, cells: Cells, lines: Sorted, reasons: dict[int, list[str]]) -> pd.DataFrame:
        rejected = []
        for row, texts in zip(reasons, block.cells(np.array(list(reasons), int)), strict=True):
            line = int(block.lines[row])
            shifted = line in block.faults and not self.columns.sent_back
            direction = self._issues.direction(texts, lines, row) if self._issues else ""
            rejected.append(
                (row, line, "; ".join(reasons[row]), self._sent.as_json(texts, shifted=shifted, direction=direction))
            )
        invalid = _with_owners(rejected, cells, self._layout.table.dated_by)
        invalid.loc[invalid["line"].isin(block.faults), ["record_id", "dated_on"]] = None  # its cells may have shifted
        return invalid

    def _frame(self, block: Block, cells: Cells, lines: Sorted, wanted: np.ndarray) -> pd.DataFrame:
        """Return some rows with their fields worked out, and their aids."""
        frame = pd.DataFrame({"line": block.lines[wanted], **cells.frame(wanted)}, copy=False)
        if self._issues:
            return self._issues.signed(frame, lines, wanted)
        if self._listed_on:
            frame[self._layout.table.listed_on] = np.full(len(frame), self._listed_on, "datetime64[D]").astype("M8[ns]")
        self._note_lost_cells(frame, cells, wanted)
        if step := STEPS.get(self._layout.kind):
            step(Lines(frame, self._layout, block, cells, wanted, self._own_words, self.doubts, self._sources))
        return frame

    def _fields_of(self, frame: pd.DataFrame) -> pd.DataFrame:
        known = {"line", *self._layout.table.names, *(field.name for field in ORIGIN)}
        others = [name for name in frame if name not in known]
        return frame.drop(columns=others) if others else frame

    def _note_lost_cells(self, frame: pd.DataFrame, cells: Cells, wanted: np.ndarray) -> None:
        for name in self._forgiven():
            faults = {row: fault for row, fault in cells.faults(name).items() if wanted[row]}
            if faults and name != "price_unit":  # which may also hold units
                seen = f"{faults[min(faults)]}. Such cells are left out, and the rest of their rows is read."
                header = self._layout.headers[self._layout.places[name]]
                lost = np.isin(np.flatnonzero(wanted), list(faults))
                self.doubts.add(header, seen, "Correct or empty them, and send the file again.", frame[lost])

    def _fluids(self, block: Block, cells: Cells, lines: Sorted, apart: np.ndarray) -> pd.DataFrame | None:
        """Return a repair log's lines by volume, weight or length. They show that such a part is in use."""
        measured = np.isin(lines.cause, [CAUSES.index(SetApart.FLUIDS), CAUSES.index(SetApart.BULK)])
        wanted = apart & measured & ~lines.cancelled
        if not self._layout.of_repairs or not wanted.any():
            return None
        frame = pd.DataFrame({"line": block.lines[wanted], **cells.frame(wanted)})
        amounts = cells.parsed["quantity"].values[cells.codes("quantity")[wanted]]  # These need not be whole.
        frame["quantity"] = -amounts if self._issues and self._issues.are_negative else amounts
        return frame.dropna(subset=["part_no", "failed_on"])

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


def _with_owners(found: list[tuple[int, int, str, str]], cells: Cells, dated_by: str) -> pd.DataFrame:
    """Tabulate the rejected rows, with what is known of whose they are."""
    frame = pd.DataFrame(found, columns=["index", "line", "reason", "row"]).astype({"line": "int64"})
    rows = frame.pop("index").to_numpy(np.int64)
    frame["machine_id"] = frame["record_id"] = None
    frame["dated_on"] = pd.Series(index=frame.index, dtype="datetime64[ns]")
    for name in ("machine_id", "record_id", dated_by, *(field.name for field in ORIGIN)):
        if name in cells:
            frame["dated_on" if name == dated_by else name] = cells.values(name, rows)
    return frame
