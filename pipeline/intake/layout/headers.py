"""Which of our columns each header of a row is, and so the table's kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline.intake.cells import quoted
from pipeline.intake.layout.header_names import FAINT, LONGEST, LOOSE, OWN, PARTIAL, SYSTEM, HeaderNames
from pipeline.intake.layout.several_parts import FurtherParts, several_parts
from pipeline.intake.layout.vocabulary import VAGUE_PART_HEADERS, fold, folded
from pipeline.tables import TABLES, Field, InputTable
from pipeline.tables.declaration import Clues
from pipeline.tables.repairs import REPAIRS

_OPTIONAL, _UNSURE, _PER_LACKING, _RESEMBLES = 0.6, 0.7, 0.1, 1.45
"""An incomplete header scores 1 for each required column, less for optional or loosely named ones, and loses a little
for each that it lacks. The bar is just met by one required and one optional column, both clearly named."""

Meanings = Mapping[str, int]
Found = dict[str, tuple[int, list[int]]]
"""For each of our columns: the surest rank among the headers, and the headers' places that have it."""


@dataclass(frozen=True)
class Layout:
    """A header as understood.

    Attributes:
        meanings: For each header, what it may be, with the rank.
        places: The index among the headers of each of our columns that is there.
        problem: Why the table cannot be read, though it looks like ours.
        further_parts: For each further part on a line, which column stands in for which of the first part.
        markers: The columns that give a status, a void flag, a line type or an order number.
        units: The column that gives the unit of each column of numbers.
        notes: What the cells showed a column to be.
    """

    kind: str
    headers: tuple[str, ...]
    meanings: tuple[Meanings, ...]
    places: dict[str, int]
    problem: str | None = None
    further_parts: FurtherParts = ()
    markers: dict[str, list[int]] = field(default_factory=dict)
    units: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> InputTable:
        return TABLES[self.kind]

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.table.fields

    @property
    def of_repairs(self) -> bool:
        """Whether its lines are parts used, which may be returned, cancelled or no parts at all."""
        return self.table.stored_in == REPAIRS.stored_in

    def rank(self, name: str) -> int:
        """Tell how surely the header of a column that is there names it."""
        return self.meanings[self.places[name]].get(name, LOOSE)

    def guessed(self) -> frozenset[str]:
        """Return the columns whose header is a general word."""
        return frozenset(name for name in self.places if self.rank(name) >= LOOSE)

    def named(self, name: str) -> list[int]:
        """Return the places of all headers that may mean a column."""
        return [index for index, ranks in enumerate(self.meanings) if name in ranks]

    def with_place(self, name: str, index: int) -> "Layout":
        return replace(self, places=self.places | {name: index})

    def without(self, name: str) -> "Layout":
        return replace(self, places={other: index for other, index in self.places.items() if other != name})

    def used(self) -> set[int]:
        marking = (index for name, indices in self.markers.items() for index in indices)
        further = (index for part in self.further_parts for index in part.values() if index is not None)
        return {*self.places.values(), *self.units.values(), *marking, *further}


def layout_of(cells: Sequence[str], names: HeaderNames, *, repeats: bool = False, fleet: int = -1) -> Layout | None:
    """Return the row as a header, or None if it is not ours.

    Args:
        repeats: Most machines have many rows.
        fleet: The place of a column called ``Unit`` whose cells are no units, so that they may be fleet numbers.
    """
    meanings = [names.meanings(cell) for cell in cells]
    if fleet >= 0:
        meanings[fleet] = {"machine_id": SYSTEM}
    if several := several_parts(cells, meanings, names):
        layout = _layout(cells, several[0], names, repeats, several[1])
        if layout and layout.of_repairs:
            return layout
    return _layout(cells, meanings, names, repeats, ())


def _layout(
    cells: Sequence[str], meanings: Sequence[Meanings], names: HeaderNames, repeats: bool, further_parts: FurtherParts
) -> Layout | None:
    found = _found(cells, meanings)
    if len(found) < 2:
        return None
    table, found = _choose_table(cells, found, repeats)
    if table is None:
        return None
    found = _by_own_headers(table, cells, names) | found
    if table.name != "machines" and found.get("meter_unit", (OWN,))[0] >= LOOSE:
        del found["meter_unit"]  # its cells will show whose unit it is
    places = {name: found[name][1] for name in table.names if name in found}
    first = {name: indices[0] for name, indices in places.items()}
    return Layout(table.name, tuple(cells), tuple(meanings), first, _problem(table, cells, places), further_parts)


def _choose_table(cells: Sequence[str], found: Found, repeats: bool) -> tuple[InputTable | None, Found]:
    """Return the kind of table, and the columns that count for it.

    A system's names complete a table. They do not make a register into a repair log for its Material and Order date.
    """
    usual = {name: entry for name, entry in found.items() if entry[0] < SYSTEM - 1}
    table, fuller = _complete_table(_clues(usual, repeats)), _complete_table(_clues(found, repeats))
    if table is None:
        return fuller or _nearest_table(usual, found), found
    if table.name in ("readings", "parts") and fuller is REPAIRS:
        dates_readings = found.get("read_on", (LOOSE,))[0] < LOOSE
        vague_part = fold(cells[found["part_no"][1][0]]) in folded(VAGUE_PART_HEADERS)
        if not dates_readings and not vague_part:
            return REPAIRS, found
    return table, usual if table.half_of else found


def _by_own_headers(table: InputTable, cells: Sequence[str], names: HeaderNames) -> Found:
    spelt = ["" if names.is_mapped(cell) else fold(cell[:LONGEST]) for cell in cells]
    found: Found = {}
    for name, headers in table.own_headers.items():
        for header in folded(headers):
            if header in spelt:
                found.setdefault(name, (FAINT, [spelt.index(header)]))
    return found


def _found(cells: Sequence[str], meanings: Sequence[Meanings]) -> Found:
    found: Found = {}
    for index, ranks in enumerate(meanings):
        for name, rank in ranks.items():
            if name not in found or rank < found[name][0]:
                found[name] = rank, []
            if rank == found[name][0]:
                found[name][1].append(index)
    if _is_date_of_repair(found, cells):
        del found["failed_on"]
    if found.get("meter", (OWN,))[0] == FAINT and ("read_on" not in found or not _only_readings(meanings, cells)):
        del found["meter"]  # beside other columns, plain "hours" may as well be labour
    if "on_hand" not in found and "quantity" in found and found.get("counted_on", (LOOSE,))[0] < LOOSE:
        found["on_hand"] = PARTIAL, found["quantity"][1]
    return found


def _only_readings(meanings: Sequence[Meanings], cells: Sequence[str]) -> bool:
    return sum(bool(cell) and "void" not in ranks for cell, ranks in zip(cells, meanings, strict=True)) <= 3


def _is_date_of_repair(found: Found, cells: Sequence[str]) -> bool:
    """Tell whether the only date belongs to the repair's half of a record, whose other half dates the failure."""
    if "record_id" not in found or "failed_on" not in found or found["failed_on"][0] < LOOSE:
        return False
    rank, (index, *_) = found["failed_on"]
    if rank == LOOSE:
        return "machine_id" not in found
    return bool(REPAIRS.lacking(found)) or fold(cells[index]) == "repairedon"


def _clues(found: Found, repeats: bool = False) -> Clues:
    places = {name: indices for name, (_, indices) in found.items()}
    return Clues(places, {name for name, (rank, _) in found.items() if rank < LOOSE}, repeats)


def _complete_table(clues: Clues) -> InputTable | None:
    """Choose among the kinds whose required columns are there. Another kind's columns can rule one out."""
    return next(
        (table for table in TABLES.values() if not table.lacking(clues.places) and not table.ruled_out(clues)), None
    )


def _nearest_table(usual: Found, found: Found) -> InputTable | None:
    """Return the kind that an incomplete header most resembles, if it resembles any."""
    if found.keys() >= {"machine_id", "failed_on", "quantity"}:
        return REPAIRS
    clues = _clues(usual)
    incomplete = [table for table in TABLES.values() if table.lacking(found) and table.may_resemble(clues)]
    nearest = max(incomplete, key=lambda table: _likeness(table, clues), default=None)
    return nearest if nearest and _likeness(nearest, clues) > _RESEMBLES else None


def _likeness(table: InputTable, clues: Clues) -> float:
    present = [field for field in table.fields if clues.has(field.name)]
    if table.name != "machines":  # Elsewhere, Unit may be any number's.
        present = [field for field in present if field.name != "meter_unit"]
    if len(present) < 2 or not any(field.required for field in present):
        return 0
    weights = ((1 if f.required else _OPTIONAL) * (1 if clues.surely_has(f.name) else _UNSURE) for f in present)
    return sum(weights) - _PER_LACKING * len(table.lacking(clues.places))


def _problem(table: InputTable, cells: Sequence[str], places: Mapping[str, list[int]]) -> str | None:
    if absent := table.lacking(places):
        taken = {index for indices in places.values() for index in indices}
        others = [cell for index, cell in enumerate(cells) if cell and index not in taken]
        example = others[0] if len(others) == 1 else "Their header"
        return (
            f"this looks like a table of {table.name}, but it has no column for {' or '.join(absent)}"
            + (f" (headers not recognised: {', '.join(map(quoted, others[:12]))})" if others else "")
            + f'; add it, or name it in the settings: columns = {{ "{example}" = "{absent[0]}" }}'
        )
    for name, (first, *more) in places.items():
        if more:
            both = f"{quoted(cells[first])} and {quoted(cells[more[0]])} (columns {first + 1} and {more[0] + 1})"
            if fold(cells[first]) == fold(cells[more[0]]):
                return f"both {both} could be {name}; rename or remove one"
            return f'both {both} could be {name}; choose in the settings: columns = {{ "{cells[first]}" = "{name}" }}'
    return None
