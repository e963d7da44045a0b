"""Which of our columns each header of a row is, and so the table's kind."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.intake.cells import quoted
from pipeline.intake.kinds import KINDS, REPAIR_KINDS, Field
from pipeline.intake.layout.header_names import FAINT, LONGEST, LOOSE, OWN, PARTIAL, SYSTEM, HeaderNames
from pipeline.intake.layout.vocabulary import KIND_HEADERS, VAGUE_PART_HEADERS, fold, folded

_OPTIONAL, _UNSURE, _PER_LACKING, _RESEMBLES = 0.6, 0.7, 0.1, 1.45
"""An incomplete header scores 1 for each required column, less for optional or loosely named ones, and loses a little
for each that it lacks. The bar is just met by one required and one optional column, both clearly named."""
_OF_ONE_PART = ("part_no", "quantity", "position", "fitted", "unit", "returned")
"""The columns that come again for each further part on a line."""
_NUMBERED = re.compile(r"(\D*?)[\s_.#(-]*(\d{1,2})(?:st|nd|rd|th)?[\s_.):-]*(\D*)")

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
    further_parts: tuple[dict[int, int | None], ...] = ()
    markers: dict[str, list[int]] = field(default_factory=dict)
    units: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def fields(self) -> tuple[Field, ...]:
        return KINDS[self.kind]

    def rank(self, name: str) -> int:
        """Tell how surely the header of a column that is there names it."""
        return self.meanings[self.places[name]].get(name, LOOSE)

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
    if several := _several_parts(cells, meanings, names):
        layout = _layout(cells, several[0], names, repeats, several[1])
        if layout and layout.kind in REPAIR_KINDS:
            return layout
    return _layout(cells, meanings, names, repeats, ())


def _layout(
    cells: Sequence[str],
    meanings: Sequence[Meanings],
    names: HeaderNames,
    repeats: bool,
    further_parts: tuple[dict[int, int | None], ...],
) -> Layout | None:
    found = _found(cells, meanings)
    if len(found) < 2:
        return None
    # A system's names complete a table. They do not make a register into a repair log for its Material and Order date.
    usual = {name: entry for name, entry in found.items() if entry[0] < SYSTEM - 1}
    kind, fuller = _complete_kind(usual, repeats), _complete_kind(found, repeats)
    if kind is None or (
        (kind in ("readings", "parts") and fuller == "repairs")
        and found.get("read_on", (LOOSE,))[0] >= LOOSE
        and fold(cells[found["part_no"][1][0]]) not in folded(VAGUE_PART_HEADERS)
    ):
        kind = fuller or _nearest_kind(usual, found)
    elif kind == "repair_details":
        found = usual
    if kind is None:
        return None
    spelt = ["" if names.is_mapped(cell) else fold(cell[:LONGEST]) for cell in cells]
    for name, others in KIND_HEADERS.get(kind, {}).items():
        for other in (other for other in folded(others) if other in spelt):
            found.setdefault(name, (FAINT, [spelt.index(other)]))
    if kind != "machines" and found.get("meter_unit", (OWN,))[0] >= LOOSE:
        del found["meter_unit"]  # its cells will show whose unit it is
    places = {field.name: found[field.name][1] for field in KINDS[kind] if field.name in found}
    first = {name: indices[0] for name, indices in places.items()}
    return Layout(kind, tuple(cells), tuple(meanings), first, _problem(kind, cells, places), further_parts)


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


def _several_parts(
    cells: Sequence[str], meanings: Sequence[Meanings], names: HeaderNames
) -> tuple[list[Meanings], tuple[dict[int, int | None], ...]] | None:
    """Find ``Part 1, Qty 1, Part 2, Qty 2`` and the like. Return the meanings of the first part, and the others."""
    read = []
    for cell, ranks in zip(cells, meanings, strict=True):
        if not ranks and not names.is_mapped(cell) and (numbered := _NUMBERED.fullmatch(cell[:LONGEST])):
            stem = f"{numbered[1]} {numbered[3]}".strip()
            read.append((fold(stem), int(numbered[2]), names.meanings(stem)))
        else:
            read.append((fold(cell[:LONGEST]), -1, ranks))

    def columns(name: str) -> list[int]:
        having = [index for index, (_, _, ranks) in enumerate(read) if name in ranks]
        best = min(having, key=lambda index: (read[index][2][name], index), default=None)
        return [index for index in having if best is not None and read[index][2][name] == read[best][2][name]]

    parts = columns("part_no")
    numbers = [read[index][1] for index in parts]
    if not parts or numbers == [-1]:
        return None
    if numbers.count(-1) > 1 and (len({read[i][0] for i in parts}) > 1 or len(columns("quantity")) != len(parts)):
        return None  # two names for one part, more likely
    first, further = list(meanings), [dict[int, int | None]() for _ in parts[1:]]
    for name in _OF_ONE_PART:
        theirs = parts if name == "part_no" else columns(name)
        by_number = {read[index][1]: index for index in reversed(theirs)}
        own = theirs if len(theirs) == len(parts) else [by_number.get(number) for number in numbers]
        lead = own[0] if own[0] is not None else by_number.get(-1)
        if lead is None:
            continue
        for index in theirs:
            first[index] = read[index][2] if index == lead else {}
        if len(theirs) > 1 or name != "fitted":  # A single column of new or repaired holds for the whole line.
            for part, other in zip(further, own[1:], strict=True):
                part[lead] = None if other == lead else other
    return first, tuple(further)


def lacking(kind: str, present: Mapping[str, object]) -> list[str]:
    names = [field.name for field in KINDS[kind] if field.required and field.name not in present]
    return names + ["deliveries"] * (kind == "plans" and not present.keys() & {"deliveries", "retirements"})


def _is_date_of_repair(found: Found, cells: Sequence[str]) -> bool:
    """Tell whether the only date belongs to the repair's half of a record, whose other half dates the failure."""
    if "record_id" not in found or "failed_on" not in found or found["failed_on"][0] < LOOSE:
        return False
    rank, (index, *_) = found["failed_on"]
    if rank == LOOSE:
        return "machine_id" not in found
    return bool(lacking("repairs", found)) or fold(cells[index]) == "repairedon"


def _complete_kind(found: Found, repeats: bool) -> str | None:
    """Choose among the kinds whose required columns are there. Another kind's columns can rule one out."""
    clear = {name for name, (rank, _) in found.items() if rank < LOOSE}
    of_repairs = {"part_no", "position", "quantity", "reason", "fitted", "repair_hours", "wait_hours"} & found.keys()
    dates_failure = "failed_on" in clear and found["failed_on"][1] != found.get("read_on", (0, []))[1]
    of_catalogue = clear & {"qty_per_machine", "lead_time_days", "downtime_cost_per_hour", "replaces", "replaced_by"}
    of_a_count = "counted_on" in clear or "dealer" in found
    ruled_out = {
        "repairs": False,
        "experts": False,
        "machines": bool(clear & {"part_no", "failed_on"}) or (repeats and not lacking("readings", found)),
        "readings": "read_on" not in clear and bool(of_repairs or dates_failure),
        "inventory": "machine_id" in found
        or "failed_on" in clear
        or ("model" in found and bool(of_catalogue or not of_a_count)),
        "plans": bool(found.keys() & {"machine_id", "part_no"}),
        "parts": bool(clear & {"machine_id", "failed_on", "expert", "per_100_machines_year", "record_id"}),
        "repair_details": len(found.keys() & {field.name for field in KINDS["repairs"]} - {"meter_unit"}) < 2
        or bool(clear & {"read_on", "commissioned_on"}),
    }
    return next((kind for kind, out in ruled_out.items() if not out and not lacking(kind, found)), None)


def _nearest_kind(usual: Found, found: Found) -> str | None:
    """Return the kind that an incomplete header most resembles, if it resembles any."""

    def likeness(kind: str) -> float:
        present = [f for f in KINDS[kind] if f.name in usual and (f.name != "meter_unit" or kind == "machines")]
        if len(present) < 2 or not any(field.required for field in present):
            return 0
        weights = ((1 if f.required else _OPTIONAL) * (1 if usual[f.name][0] < LOOSE else _UNSURE) for f in present)
        return sum(weights) - _PER_LACKING * len(lacking(kind, usual))

    if found.keys() >= {"machine_id", "failed_on", "quantity"}:
        return "repairs"
    clear = {name for name, (rank, _) in usual.items() if rank < LOOSE}
    kinds = ["repairs", "machines", "readings", "parts", "experts"]
    if "machine_id" not in usual:
        kinds += ["inventory"] * ("on_hand" in clear) + ["plans"] * bool(clear & {"planned_for", "deliveries"})
    return max((k for k in kinds if lacking(k, found) and likeness(k) > _RESEMBLES), key=likeness, default=None)


def _problem(kind: str, cells: Sequence[str], places: Mapping[str, list[int]]) -> str | None:
    if absent := lacking(kind, places):
        taken = {index for indices in places.values() for index in indices}
        others = [cell for index, cell in enumerate(cells) if cell and index not in taken]
        example = others[0] if len(others) == 1 else "Their header"
        return (
            f"this looks like a table of {kind}, but it has no column for {' or '.join(absent)}"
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
