"""Finding the header row, which of our columns each header is, and so the table's kind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.kinds import KINDS, REJECTION_COLUMNS, Field
from pipeline.intake.layout.vocabulary import FAINT_HEADERS, HEADERS, KIND_HEADERS, MEASURES, UNITS, fold, folded
from pipeline.intake.tables import FileRefused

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


MAPPED, OWN, CLEAR, LOOSE, FAINT = range(5)
"""How surely a header names a column, surest first. A faint one counts in some kinds of table only."""

_ASIDE = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])\W*", re.DOTALL)
_DATE_FORMAT = re.compile(r"[dmytjдмгр]{6,8}|utc")
_ANY_DATE = dict.fromkeys(("read_on", "failed_on", "counted_on", "planned_for"), LOOSE)
_LONGEST = 200
"""A longer cell is no header."""
_MISSPELLING = 0.8
"""A header at least so similar to one of ours is pointed out. One or two wrong letters in ten reach it."""
_OPTIONAL, _UNSURE, _PER_LACKING, _RESEMBLES = 0.6, 0.7, 0.1, 1.45
"""An incomplete header scores 1 for each required column, less for optional or loosely named ones, and loses a little
for each that it lacks. The bar is just met by one required and one optional column, both clearly named."""

Found = dict[str, tuple[int, list[int]]]
"""For each of our columns: the surest rank among the headers, and the headers' places that have it."""


@cache
def _built_in() -> dict[str, dict[str, int]]:
    """Map each folded header to the columns that it may mean, with their ranks. A fitting unit may follow a name."""
    names: dict[str, dict[str, int]] = {
        name: {column: FAINT} for column, faint in FAINT_HEADERS.items() for name in folded(faint)
    }
    for field in {field.name: field for fields in KINDS.values() for field in fields}.values():
        clear, loose = HEADERS[field.name]
        units = [word for unit in MEASURES[field.measure] for word in folded(UNITS[unit])]
        for rank, stems in ((OWN, [fold(field.name)]), (CLEAR, folded(clear)), (LOOSE, folded(loose))):
            for name in (
                stem + end for stem in stems for end in ("", *units, *(f"in{unit}" for unit in units if unit))
            ):
                names.setdefault(name, {}).setdefault(field.name, rank)
    return names


@dataclass(frozen=True)
class Layout:
    """A header row as understood.

    Attributes:
        places: The index among the headers of each of our columns that is there.
        problem: Why the table cannot be read, though it looks like ours.
    """

    kind: str
    headers: tuple[str, ...]
    places: dict[str, int]
    problem: str | None = None

    @property
    def fields(self) -> tuple[Field, ...]:
        return KINDS[self.kind]

    def notes(self) -> list[str]:
        """Say which columns are not read, and which of them may be a misspelling."""
        absent = {fold(field.name): field.name for field in self.fields if field.name not in self.places}
        extra = []
        for index, header in enumerate(self.headers):
            if header and index not in self.places.values() and header not in REJECTION_COLUMNS:
                close = get_close_matches(fold(header[:_LONGEST]), absent, n=1, cutoff=_MISSPELLING)
                extra.append(quoted(header) + (f" (is it {absent[close[0]]}?)" if close else ""))
        notes = [f"Columns not read: {', '.join(extra)}."] if extra else []
        if self.kind == "repair_details":
            lacking = " and ".join(_lacking("repairs", self.places))
            notes.append(f"The table has no {lacking}, so each row needs another with the same record_id.")
        return notes


class HeaderReader:
    """Reads header rows, by the built-in names and a dealer's own."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._own = {fold(theirs) or theirs: ours for theirs, ours in columns.items()}

    def is_header(self, cell: str) -> bool:
        return bool(self._meanings(cell))

    def layout(self, cells: Sequence[str], *, repeats: bool = False) -> Layout | None:
        """Return the row as a header, or None if it is not ours. ``repeats``: most machines have many rows."""
        found: Found = {}
        for index, cell in enumerate(cells):
            for name, rank in self._meanings(cell).items():
                if name not in found or rank < found[name][0]:
                    found[name] = rank, []
                if rank == found[name][0]:
                    found[name][1].append(index)
        if len(found) < 2:
            return None
        if _is_date_of_repair(found, cells):
            del found["failed_on"]
        if found.get("meter", (OWN,))[0] == FAINT and ("read_on" not in found or sum(map(bool, cells)) > 3):
            del found["meter"]  # beside other columns, plain "hours" may as well be labour
        kind = _complete_kind(found, repeats) or _nearest_kind(found)
        if kind is None:
            return None
        if kind != "machines" and found.get("meter_unit", (OWN,))[0] >= LOOSE:
            del found["meter_unit"]
        names = [fold(cell[:_LONGEST]) for cell in cells]
        for name, others in KIND_HEADERS.get(kind, {}).items():
            for other in (other for other in folded(others) if other in names and other not in self._own):
                found.setdefault(name, (FAINT, [names.index(other)]))
        places = {field.name: found[field.name][1] for field in KINDS[kind] if field.name in found}
        first = {name: indices[0] for name, indices in places.items()}
        return Layout(kind, tuple(cells), first, _problem(kind, cells, places))

    def _meanings(self, cell: str) -> Mapping[str, int]:
        if len(cell) > _LONGEST:
            return {}
        name = fold(cell) or cell
        if name in self._own:
            # One header can date both readings and repairs, and naming it for one leaves it so for the other.
            ours = self._own[name]
            either = ours == "date" or (ours in _ANY_DATE and _built_in().get(name, {}).get("failed_on") == LOOSE)
            return (_ANY_DATE if either else {}) | ({} if ours in ("", "date") else {ours: MAPPED})
        aside = _ASIDE.fullmatch(cell)
        if name not in _built_in() and aside and _DATE_FORMAT.fullmatch(fold(aside[2] or aside[3] or "")):
            name = fold(aside[1])
        return _built_in().get(name, {})


def _lacking(kind: str, present: Mapping[str, object]) -> list[str]:
    return [field.name for field in KINDS[kind] if field.required and field.name not in present]


def _is_date_of_repair(found: Found, cells: Sequence[str]) -> bool:
    """Tell whether the only date belongs to the repair's half of a record, whose other half dates the failure."""
    if "record_id" not in found or "failed_on" not in found or found["failed_on"][0] < LOOSE:
        return False
    rank, (index, *_) = found["failed_on"]
    if rank == LOOSE:
        return "machine_id" not in found
    return bool(_lacking("repairs", found)) or fold(cells[index]) == "repairedon"


def _complete_kind(found: Found, repeats: bool) -> str | None:
    """Choose among the kinds whose required columns are there. Another kind's columns can rule one out."""
    clear = {name for name, (rank, _) in found.items() if rank < LOOSE}
    of_repairs = {"part_no", "position", "quantity", "reason", "fitted", "repair_hours", "wait_hours"} & found.keys()
    dates_failure = "failed_on" in clear and found["failed_on"][1] != found.get("read_on", (0, []))[1]
    ruled_out = {
        "repairs": False,
        "experts": False,
        "machines": bool(clear & {"part_no", "failed_on"}) or (repeats and not _lacking("readings", found)),
        "readings": "read_on" not in clear and bool(of_repairs or dates_failure),
        "inventory": "machine_id" in found or "failed_on" in clear,
        "plans": bool(found.keys() & {"machine_id", "part_no"}) or not found.keys() & {"deliveries", "retirements"},
        "parts": bool(clear & {"machine_id", "failed_on", "expert", "per_100_machines_year", "record_id"}),
        "repair_details": len(found.keys() & {field.name for field in KINDS["repairs"]}) < 2
        or bool(clear & {"read_on", "commissioned_on"}),
    }
    return next((kind for kind, out in ruled_out.items() if not out and not _lacking(kind, found)), None)


def _nearest_kind(found: Found) -> str | None:
    """Return the kind that an incomplete header most resembles, if it resembles any."""

    def likeness(kind: str) -> float:
        present = [field for field in KINDS[kind] if field.name in found]
        if len(present) < 2 or not any(field.required for field in present):
            return 0
        weights = ((1 if f.required else _OPTIONAL) * (1 if found[f.name][0] < LOOSE else _UNSURE) for f in present)
        return sum(weights) - _PER_LACKING * len(_lacking(kind, found))

    kinds = [kind for kind in ("repairs", "machines", "readings", "parts", "experts") if _lacking(kind, found)]
    return max((kind for kind in kinds if likeness(kind) > _RESEMBLES), key=likeness, default=None)


def _problem(kind: str, cells: Sequence[str], places: Mapping[str, list[int]]) -> str | None:
    if lacking := _lacking(kind, places):
        taken = {index for indices in places.values() for index in indices}
        others = [cell for index, cell in enumerate(cells) if cell and index not in taken]
        example = others[0] if len(others) == 1 else "Their header"
        return (
            f"this looks like a table of {kind}, but it has no column for {' or '.join(lacking)}"
            + (f" (headers not recognised: {', '.join(map(quoted, others[:12]))})" if others else "")
            + f'; add it, or name it in the settings: columns = {{ "{example}" = "{lacking[0]}" }}'
        )
    for name, (first, *more) in places.items():
        if more:
            both = f"{quoted(cells[first])} and {quoted(cells[more[0]])} (columns {first + 1} and {more[0] + 1})"
            if fold(cells[first]) == fold(cells[more[0]]):
                return f"both {both} could be {name}; rename or remove one"
            return f'both {both} could be {name}; choose in the settings: columns = {{ "{cells[first]}" = "{name}" }}'
    return None


def refuse_problem(layout: Layout, line: int, place: str) -> None:
    if layout.problem:
        sheet = f'. If it is not meant to be read, set skip_sheets = ["{place.rpartition("/")[2]}"]' if place else ""
        raise FileRefused(f"{f'line {line}: ' if line else ''}{layout.problem}{sheet}")
