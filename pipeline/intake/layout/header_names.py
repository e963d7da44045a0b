"""What one header can mean, and which unit it gives."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from pipeline.intake.kinds import FIELDS, Field
from pipeline.intake.layout import vocabulary
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.values.words import MEASURES, UNITS, spelling, unit_words
from pipeline.settings.intake import FormatSettings

MAPPED, OWN, CLEAR, LOOSE, FAINT, PARTIAL = range(6)
SYSTEM = 20
"""How surely a header names a column, surest first. A faint one counts in some kinds of table only. Where only one
half of a two-row header is known, its rank is added to ``PARTIAL``. A system's names rank from ``SYSTEM`` on."""
JOINER = " > "
"""Between the halves of a two-row header. It is read again when a rejected row comes back."""
LONGEST = 200
"""A longer cell is no header."""

_ASIDE = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])\W*", re.DOTALL)
_DATE_FORMAT = re.compile(rf"[dmytj{fold('дмгр')}]{{6,8}}|utc")
_WORD = re.compile(r"[^\W_]+")
_ANY_DATE = dict.fromkeys(("read_on", "failed_on", "counted_on", "planned_for"), LOOSE)
_JOINING_WORDS = ("in", "в", "у")


def words_of(header: str) -> list[str]:
    """Split at punctuation, and where a capital follows a small letter."""
    return _WORD.findall(re.sub(r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])", " ", header[:LONGEST]))


def names_an_odometer(header: str) -> bool:
    return any(fold(word) in folded(vocabulary.ODOMETER_WORDS) for word in words_of(header))


@cache
def _built_in() -> dict[str, dict[str, int]]:
    """Map each folded header to the columns that it may mean, with their ranks. One of our units may follow a name."""
    names: dict[str, dict[str, int]] = {}

    def add(column: str, rank: int, stems: Sequence[str], units: list[str]) -> None:
        for name in (stem + end for stem in stems for end in ("", *units, *(f"in{unit}" for unit in units if unit))):
            names.setdefault(name, {}).setdefault(column, rank)

    for column, faint in vocabulary.FAINT_HEADERS.items():
        add(column, FAINT, folded(faint), [])
    for field in FIELDS.values():
        ours = MEASURES["pieces" if field.measure == "used" else field.measure]
        units = [word for unit, (standard, _) in ours.items() if unit == standard for word in folded(UNITS[unit])]
        clear, loose = vocabulary.HEADERS[field.name]
        for rank, stems in ((OWN, [fold(field.name)]), (CLEAR, folded(clear)), (LOOSE, folded(loose))):
            add(field.name, rank, stems, units)
        for rank, stem in enumerate(folded(vocabulary.SYSTEM_HEADERS.get(field.name, "")), SYSTEM):
            add(field.name, rank, [stem], units)
    for marker, (clear, loose) in vocabulary.MARKER_HEADERS.items():
        add(marker, CLEAR, folded(clear), [])
        add(marker, LOOSE, folded(loose), [])
    return names


class HeaderNames:
    """Reads single headers, by the built-in names and a dealer's own."""

    def __init__(self, settings: FormatSettings) -> None:
        self._own = {spelling(theirs): ours for theirs, ours in settings.columns.items()}
        self._units = {spelling(theirs): unit for theirs, unit in settings.units.items()}

    def is_header(self, cell: str) -> bool:
        return bool(self.meanings(cell))

    def is_mapped(self, cell: str) -> bool:
        return spelling(cell) in self._own

    def meanings(self, cell: str) -> Mapping[str, int]:
        """Return the columns that the header may be, with their ranks."""
        if len(cell) > LONGEST:
            return {}
        name = fold(cell)
        if (ours := self._own.get(spelling(cell))) is not None:
            # One header can date both readings and repairs, and naming it for one leaves it so for the other.
            either = ours == "date" or (ours in _ANY_DATE and _built_in().get(name, {}).get("failed_on") == LOOSE)
            return (_ANY_DATE if either else {}) | ({} if ours in ("", "date") else {ours: MAPPED})
        if name in _built_in():
            return _built_in()[name]
        if JOINER in cell:
            return self._of_two_rows(*cell.split(JOINER, 1))
        if (aside := _ASIDE.fullmatch(cell)) and _DATE_FORMAT.fullmatch(fold(aside[2] or aside[3] or "")):
            return _built_in().get(fold(aside[1]), {})
        start, slash, rest = cell.partition("/")
        if slash and fold(start) in folded(vocabulary.PATH_STARTS):
            return {column: max(rank, SYSTEM - 1) for column, rank in self.meanings(rest).items()}
        return _with_another_unit(cell)

    def _of_two_rows(self, upper: str, lower: str) -> Mapping[str, int]:
        if turned := _built_in().get(fold(f"{lower} {upper}")):
            return turned
        above = self.meanings(upper)
        if fold(lower) in folded(vocabulary.CODE_HEADERS):  # under Part, and also under Replaced parts
            words = (self.meanings(word.removesuffix("s")) for word in words_of(upper))
            named = {name: PARTIAL + LOOSE for ranks in words for name in ranks if name in ("machine_id", "part_no")}
            if above or len(named) == 1:
                return above or named
        dressed = spelling(lower) in unit_words() or fold(lower) in folded(vocabulary.VALUE_HEADERS)
        types = ("date",) if _DATE_FORMAT.fullmatch(fold(lower)) else ("number",) * dressed
        if values := {name: rank for name, rank in above.items() if name in FIELDS and FIELDS[name].type in types}:
            return values
        if any(fold(word) in folded(vocabulary.OTHER_TIMES) for word in words_of(upper)):
            return {}
        below = self.meanings(lower).items()
        return {column: PARTIAL + rank for column, rank in below if (column, rank) != ("meter", FAINT)}

    def unit(self, header: str, field: Field) -> str:
        """Return the unit that the header or the settings give to a column of numbers, or empty text."""
        fitting = MEASURES[field.measure]
        if (stated := self._units.get(spelling(header))) in fitting:
            return str(stated)
        if "/" in header and (field.measure == "used" or names_an_odometer(header)):
            return ""  # Qty/Hours and Hours/Odometer hold either
        aside = _ASIDE.fullmatch(header)
        for text in (aside[2] or aside[3] or "", aside[1]) if aside else (header.rpartition(JOINER)[2], header):
            named = [unit_words().get(spelling(word), "") for word in words_of(text)]
            # A unit to be converted stands last. Sec meter is the secondary one.
            units = {u for u in named if u in fitting and (fitting[u][1] == 1 or u == named[-1])}
            if units and not re.search(r"\w\(s\)|^meters$", header, re.IGNORECASE):
                return units.pop() if len(units) == 1 else ""
        known = (unit for unit, names in vocabulary.METER_NAMES.items() if fold(header) in folded(names))
        return next(known, "") if field.measure == "meter" else ""


def _with_another_unit(header: str) -> dict[str, int]:
    """Read a name that is followed by a unit to be converted, such as ``Repair time (min)``. Our own unit wins."""
    *stem, last = words_of(header) or [""]
    if len(stem) > 1 and stem[-1].casefold() in _JOINING_WORDS:
        stem.pop()
    unit = unit_words().get(spelling(last))
    if not unit or re.search(r"\w\(s\)|/", header):  # a plural, or a rate
        return {}
    return {
        column: max(rank, FAINT) + 1
        for column, rank in _built_in().get(fold(" ".join(stem)), {}).items()
        if rank != FAINT and column in FIELDS and unit in MEASURES[FIELDS[column].measure]
    }
