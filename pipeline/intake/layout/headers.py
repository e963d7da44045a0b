"""Which of our columns each header of a row is, and so the table's kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline.intake.cells import quoted
from pipeline.intake.layout.header_names import FAINT, LONGEST, LOOSE, OF_ONE_TABLE, OWN, SYSTEM, HeaderNames
from pipeline.intake.layout.several_parts import FurtherParts, several_parts
from pipeline.intake.layout.vocabulary import VAGUE_PART_HEADERS, fold, folded
from pipeline.tables import TABLES, Field, InputTable, Merge
from pipeline.tables.declaration import Clues
from pipeline.tables.markers import NUMBER_IS_PART
from pipeline.tables.repairs import REPAIRS

_OPTIONAL, _UNSURE, _PER_LACKING, _RESEMBLES = 0.6, 0.7, 0.1, 1.45
"""An incomplete header scores 1 for each required column, less for optional or loosely named ones, and loses a little
for each that it lacks. The bar is just met by one required and one optional column, both clearly named."""
IDLE = "idle"
"""The meaning of a header that a dialect knows to change nothing."""
_ANY_WILL_DO = ("bin", "stock_status", "supplier", "order_no", "ordered_on", "due_on")
"""Two headers for one of these hold no file back: they are all read, or no quantity depends on the choice."""

Meanings = Mapping[str, int]
Found = dict[str, tuple[int, list[int]]]
"""For each of our columns: the surest rank among the headers, and the headers' places that have it."""
CluesFor = Callable[[InputTable, Found], Clues]


@dataclass(frozen=True)
class Layout:
    """A header as understood.

    Attributes:
        meanings: For each header, what it may be, with the rank.
        places: The index among the headers of each of our columns that is there.
        problem: Why the table cannot be read, though it looks like ours.
        further_parts: For each further part on a line, which column stands in for which of the first part.
        markers: The columns that give a status, a void flag, a line type or an order number.
        aids: The columns beyond the table's fields that are read, and have their place.
        labels: The columns of each of the table's labels.
        units: The column that gives the unit of each column of numbers.
        counter_sales: Whether the lines of a repair log that name no machine are sales.
        notes: What the cells showed a column to be.
    """

    kind: str
    headers: tuple[str, ...]
    meanings: tuple[Meanings, ...]
    places: dict[str, int]
    problem: str | None = None
    further_parts: FurtherParts = ()
    markers: dict[str, list[int]] = field(default_factory=dict)
    aids: tuple[Field, ...] = ()
    labels: dict[str, list[int]] = field(default_factory=dict)
    units: dict[str, int] = field(default_factory=dict)
    counter_sales: bool = False
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> InputTable:
        return TABLES[self.kind]

    @property
    def fields(self) -> tuple[Field, ...]:
        return (*self.table.fields, *self.aids)

    @property
    def of_repairs(self) -> bool:
        return self.table.stored_in == REPAIRS.stored_in

    @property
    def of_issues(self) -> bool:
        """Whether its lines are parts that left the shelf, which may be returned, cancelled or no parts at all."""
        return self.table.merge is Merge.LEDGER

    def rank(self, name: str) -> int:
        """Tell how surely the header of a column that is there names it."""
        return self.meanings[self.places[name]].get(name, LOOSE)

    def required_places(self) -> dict[str, int]:
        return {name: self.places[name] for name in self.table.required if name in self.places}

    def guessed(self) -> frozenset[str]:
        """Return the columns whose header is a general word."""
        return frozenset(name for name in self.places if self.rank(name) >= LOOSE)

    def named(self, name: str) -> list[int]:
        """Return the places of all headers that may mean a column."""
        return [index for index, ranks in enumerate(self.meanings) if name in ranks]

    def with_place(self, name: str, index: int) -> "Layout":
        return replace(self, places=self.places | {name: index})

    def with_aid(self, aid: Field, index: int) -> "Layout":
        return replace(self.with_place(aid.name, index), aids=(*self.aids, aid))

    def best(self, name: str) -> int | None:
        """Return the place of the header that names a column best."""
        return min(self.named(name), key=lambda index: self.meanings[index][name], default=None)

    def without(self, name: str) -> "Layout":
        return replace(self, places={other: index for other, index in self.places.items() if other != name})

    def used(self) -> set[int]:
        marking = (index for indices in (*self.markers.values(), *self.labels.values()) for index in indices)
        further = (index for part in self.further_parts for index in part.values() if index is not None)
        return {*self.places.values(), *self.units.values(), *marking, *further}


def layout_of(cells: Sequence[str], names: HeaderNames, *, repeats: bool = False, fleet: int = -1) -> Layout | None:
    """Return the row as a header, or None if it is not ours.

    Args:
        repeats: Most machines have many rows.
        fleet: The place of a column called ``Unit`` whose cells are no units, so that they may be fleet numbers.
    """
    meanings = _with_bare_number(cells, [names.meanings(cell) for cell in cells], names)
    if fleet >= 0:
        meanings[fleet] = {"machine_id": SYSTEM}
    if several := several_parts(cells, meanings, names):
        layout = _layout(cells, several[0], names, repeats, several[1])
        if layout and layout.of_issues:
            return layout
    return _layout(cells, meanings, names, repeats, ())


def _with_bare_number(cells: Sequence[str], meanings: list[Meanings], names: HeaderNames) -> list[Meanings]:
    if any("part_no" in ranks for ranks in meanings):
        return meanings
    spelt = _spelt(cells, names)
    if "no" in spelt and set(spelt) & set(folded(NUMBER_IS_PART)):
        meanings[spelt.index("no")] = {"part_no": SYSTEM}
    return meanings


def _spelt(cells: Sequence[str], names: HeaderNames) -> list[str]:
    """Return the headers as they are compared, and empty text for those that the settings name."""
    return ["" if names.is_mapped(cell) else fold(cell[:LONGEST]) for cell in cells]


def _layout(
    cells: Sequence[str], meanings: Sequence[Meanings], names: HeaderNames, repeats: bool, further_parts: FurtherParts
) -> Layout | None:
    found = _found(cells, meanings)
    if len(found) < 2:
        return None
    strange = any(cell and not ranks and not names.is_mapped(cell) for cell, ranks in zip(cells, meanings, strict=True))

    def clues(table: InputTable, found: Found) -> Clues:
        places = {name: indices for name, (_, indices) in found.items()}
        clear = {name for name, (rank, _) in found.items() if rank < LOOSE}
        return Clues(places, clear, repeats, names.is_called(table), strange)

    if (table := TABLES[names.kind] if names.kind else _choose_table(cells, found, clues)) is None:
        return None
    meanings = _as_table_reads(table, _spelt(cells, names), meanings)
    found = _found(cells, meanings)
    if table.half_of and _complete_table(_usual(found), clues) is table:  # A system's date may be the other half's.
        found = _usual(found)
    places = _places(table, found)
    first = {name: indices[0] for name, indices in places.items()}
    return Layout(table.name, tuple(cells), tuple(meanings), first, _problem(table, cells, places), further_parts)


def _usual(found: Found) -> Found:
    """Leave out what only a system's name gives."""
    return {name: entry for name, entry in found.items() if entry[0] < SYSTEM - 1}


def _choose_table(cells: Sequence[str], found: Found, clues: CluesFor) -> InputTable | None:
    """A system's names complete a table. They make no register into a repair log for its Material and Order date."""
    usual = _usual(found)
    table, fuller = _complete_table(usual, clues), _complete_table(found, clues)
    if table is None or not table.is_firm(clues(table, usual)):
        return fuller or _nearest_table(found, clues)
    if table.name in ("readings", "parts") and fuller is REPAIRS:
        dates_readings = found.get("read_on", (LOOSE,))[0] < LOOSE
        vague_part = fold(cells[found["part_no"][1][0]]) in folded(VAGUE_PART_HEADERS)
        if not dates_readings and not vague_part:
            return REPAIRS
    return table


def _as_table_reads(table: InputTable, spelt: list[str], meanings: Sequence[Meanings]) -> list[Meanings]:
    """Add the names that only this kind of table knows, and apply the dialects that the headers show."""
    read = [dict(ranks) for ranks in meanings]
    for name, headers in table.own_headers.items():
        for index, header in enumerate(spelt):
            if header in folded(headers):
                read[index].setdefault(name, OF_ONE_TABLE + folded(headers).index(header))
    for dialect in table.dialects:
        if set(spelt) & set(folded(dialect.signs)):
            meant = {
                header: name for name, each in {**dialect.means, IDLE: dialect.idle}.items() for header in folded(each)
            }
            read = [
                {meant[header]: OWN} if header in meant else ranks for header, ranks in zip(spelt, read, strict=True)
            ]
    return list(read)


def _places(table: InputTable, found: Found) -> dict[str, list[int]]:
    """Return the best headers of each of the table's columns, or else those of its stand-in."""
    found = dict(found)
    if table.name != "machines" and found.get("meter_unit", (OWN,))[0] >= LOOSE:
        del found["meter_unit"]  # its cells will show whose unit it is
    places = {}
    for name in table.names:
        if source := next((each for each in (name, *table.stand_ins.get(name, ())) if each in found), None):
            places[name] = found[source][1]
    return places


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


def _complete_table(found: Found, clues: CluesFor) -> InputTable | None:
    """Choose among the kinds whose required columns are there. Another kind's columns can rule one out."""
    complete = (table for table in TABLES.values() if not table.lacking(found))
    return next((table for table in complete if not table.ruled_out(clues(table, found))), None)


def _nearest_table(found: Found, clues: CluesFor) -> InputTable | None:
    """Return the kind that an incomplete header most resembles, if it resembles any."""
    if found.keys() >= {"machine_id", "failed_on", "quantity"}:
        return REPAIRS
    if "purchase_order" in found and found.keys() & {"ordered", "open_qty"} and "part_no" not in found:
        return TABLES["purchase_orders"]
    likeness = {}
    for table in TABLES.values():
        shown = clues(table, _usual(found))
        if table.lacking(found) and table.may_resemble(shown):
            likeness[table.name] = _likeness(table, shown)
    nearest = max(likeness, key=likeness.__getitem__, default=None)
    if nearest is None or likeness[nearest] <= _RESEMBLES:
        return None
    return REPAIRS if nearest == "machines" and _is_of_jobs(clues(REPAIRS, found)) else TABLES[nearest]


def _is_of_jobs(clues: Clues) -> bool:
    """A workshop's invoices name the machine and its model too, but many times, or beside a job's number."""
    return clues.repeats or (clues.has("order_no", "part_no", "quantity") and not clues.has("commissioned_on"))


def _likeness(table: InputTable, clues: Clues) -> float:
    present = [field for field in table.fields if clues.has(field.name)]
    if table.name != "machines":  # Elsewhere, Unit may be any number's.
        present = [field for field in present if field.name != "meter_unit"]
    usual = {*table.required, *set(table.key).intersection(table.one_of)}  # A catalogue has a model, if it need not.
    if len(present) < 2 or not any(field.name in usual for field in present):
        return 0
    weights = ((1 if f.name in usual else _OPTIONAL) * (1 if clues.surely_has(f.name) else _UNSURE) for f in present)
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
            + _if_no_repairs(table, cells, places)
        )
    for name, (first, *more) in places.items():
        if more and name not in _ANY_WILL_DO:
            both = f"{quoted(cells[first])} and {quoted(cells[more[0]])} (columns {first + 1} and {more[0] + 1})"
            if fold(cells[first]) == fold(cells[more[0]]):
                return f"both {both} could be {name}; rename or remove one"
            return f'both {both} could be {name}; choose in the settings: columns = {{ "{cells[first]}" = "{name}" }}'
    return None


def _if_no_repairs(table: InputTable, cells: Sequence[str], places: Mapping[str, list[int]]) -> str:
    """A part and a date without a machine may be another kind of table."""
    if table is not REPAIRS or table.lacking(places) != ["machine_id"]:
        return ""
    date = cells[places["failed_on"][0]]
    return f'. If these are sales, set columns = {{ "{date}" = "sold_on" }}; if a count of stock, "counted_on"'
