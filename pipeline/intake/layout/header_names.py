"""What one header can mean, and which unit it gives."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from pipeline.intake.layout import vocabulary
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.values.words import MEASURES, UNITS, spelling, unit_words
from pipeline.settings.intake import FormatSettings
from pipeline.tables import FIELDS, TABLES, Field, InputTable
from pipeline.tables.markers import MARKERS

MAPPED, OWN, CLEAR, LOOSE, FAINT, PARTIAL = range(6)
SYSTEM, OF_ONE_TABLE = 20, 200
"""How surely a header names a column, surest first. A faint one counts in some kinds of table only. Where only one
half of a two-row header is known, its rank is added to ``PARTIAL``. A system's names rank from ``SYSTEM`` on,
and those that only one kind of table knows from ``OF_ONE_TABLE`` on."""
JOINER = " > "
"""Between the halves of a two-row header. It is read again when a rejected row comes back."""
LONGEST = 200
"""A longer cell is no header."""

_ASIDE = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])\W*", re.DOTALL)
_DATE_FORMAT = re.compile(rf"[dmytj{fold('дмгр')}]{{6,8}}|utc")
_WORD = re.compile(r"[^\W_]+")
_ANY_DATE = dict.fromkeys(("read_on", "failed_on", "counted_on", "planned_for", "sold_on", "ordered_on"), LOOSE)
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

    for field in FIELDS.values():
        ours = MEASURES["pieces" if field.measure == "used" else field.measure]
        units = [word for unit, (standard, _) in ours.items() if unit == standard for word in folded(UNITS[unit])]
        add(field.name, FAINT, folded(field.headers.faint), [])
        add(field.name, OWN, [fold(field.name)], units)
        add(field.name, CLEAR, folded(field.headers.clear), units)
        add(field.name, LOOSE, folded(field.headers.loose), units)
        for rank, stem in enumerate(folded(field.headers.system), SYSTEM):
            add(field.name, rank, [stem], units)
    for marker, headers in MARKERS.items():
        add(marker, CLEAR, folded(headers.clear), [])
        add(marker, LOOSE, folded(headers.loose), [])
    return names


class HeaderNames:
    """Reads single headers, by the built-in names and a dealer's own.

    Attributes:
        title: The words that the file and the sheet go by, in lower case.
        kind: The kind of table that the settings say it is, or empty text.
    """

    def __init__(self, settings: FormatSettings, title: str = "", kind: str = "") -> None:
        self.kind = kind
        self.title = " ".join(re.findall(r"[^\W\d_]+", " ".join(words_of(title)))).casefold()
        self._own = {spelling(theirs): ours for theirs, ours in settings.columns.items()}
        self._units = {spelling(theirs): unit for theirs, unit in settings.units.items()}

    def is_header(self, cell: str) -> bool:
        return bool(self.meanings(cell))

    def is_called(self, table: InputTable) -> bool:
        """Tell whether the file or sheet is named like this kind of table, and like no other."""
        return [kind for kind, each in TABLES.items() if each.titles and re.search(each.titles, self.title)] == [
            table.name
        ]

    def is_mapped(self, cell: str) -> bool:
        return spelling(cell) in self._own

    def meanings(self, cell: str) -> Mapping[str, int]:
        """Return the columns that the header may be, with their ranks."""
        if len(cell) > LONGEST:
            return {}
        built_in = _built_in().get(fold(cell), {})
        if (ours := self._own.get(spelling(cell))) is not None:
            return _as_mapped(ours, built_in)
        if built_in:
            return built_in
        if JOINER in cell:
            return self._of_two_rows(*cell.split(JOINER, 1))
        if stem := _before_date_format(cell):
            return _built_in().get(fold(stem), {})
        start, slash, rest = cell.partition("/")
        if slash and fold(start) in folded(vocabulary.PATH_STARTS):
            return {column: max(rank, SYSTEM - 1) for column, rank in self.meanings(rest).items()}
        return _with_another_unit(cell)

    def _of_two_rows(self, upper: str, lower: str) -> Mapping[str, int]:
        if turned := _built_in().get(fold(f"{lower} {upper}")):
            return turned
        if fold(lower) in folded(vocabulary.CODE_HEADERS) and (coded := self._coded_under(upper)):
            return coded
        if valued := _of_type(self.meanings(upper), _type_shown_by(lower)):
            return valued
        if any(fold(word) in folded(vocabulary.OTHER_TIMES) for word in words_of(upper)):
            return {}
        below = self.meanings(lower).items()
        return {column: PARTIAL + rank for column, rank in below if (column, rank) != ("meter", FAINT)}

    def _coded_under(self, upper: str) -> Mapping[str, int]:
        """Tell what ``No`` or ``Code`` means under a heading such as ``Part``, and also ``Replaced parts``."""
        if whole := self.meanings(upper):
            return whole
        named = {name for word in words_of(upper) for name in self.meanings(word.removesuffix("s"))}
        named &= {"machine_id", "part_no"}
        return dict.fromkeys(named, PARTIAL + LOOSE) if len(named) == 1 else {}

    def unit(self, header: str, field: Field) -> str:
        """Return the unit that the header or the settings give to a column of numbers, or empty text."""
        if (stated := self._units.get(spelling(header))) in MEASURES[field.measure]:
            return str(stated)
        if "/" in header and (field.measure == "used" or names_an_odometer(header)):
            return ""  # Qty/Hours and Hours/Odometer hold either
        if units := _units_named(header, MEASURES[field.measure]):
            return units.pop() if len(units) == 1 else ""
        known = (unit for unit, names in vocabulary.METER_NAMES.items() if fold(header) in folded(names))
        return next(known, "") if field.measure == "meter" else ""


def _as_mapped(ours: str, built_in: Mapping[str, int]) -> dict[str, int]:
    """One header can date both readings and repairs, and naming it for one leaves it so for the other."""
    if ours == "date":
        return dict(_ANY_DATE)
    if ours in _ANY_DATE and built_in.get("failed_on") == LOOSE:
        return _ANY_DATE | {ours: MAPPED}
    return {ours: MAPPED} if ours else {}


def _before_date_format(header: str) -> str:
    """Return ``Date`` for ``Date (dd.mm.yyyy)``, and empty text if no format follows the name."""
    aside = _ASIDE.fullmatch(header)
    return aside[1] if aside and _DATE_FORMAT.fullmatch(fold(aside[2] or aside[3] or "")) else ""


def _type_shown_by(lower: str) -> str:
    """Tell which type of column the lower half of a header describes, if it is a format, a unit or like ``Value``."""
    if _DATE_FORMAT.fullmatch(fold(lower)):
        return "date"
    return "number" if spelling(lower) in unit_words() or fold(lower) in folded(vocabulary.VALUE_HEADERS) else ""


def _of_type(meanings: Mapping[str, int], wanted: str) -> dict[str, int]:
    return {name: rank for name, rank in meanings.items() if name in FIELDS and FIELDS[name].type == wanted}


def _units_named(header: str, fitting: Mapping[str, tuple[str, float]]) -> set[str]:
    """Return the units in the header's brackets or lower half, or else in the rest of it."""
    if re.search(r"\w\(s\)|^meters$", header, re.IGNORECASE):  # plurals, and not seconds or metres
        return set()
    aside = _ASIDE.fullmatch(header)
    for text in (aside[2] or aside[3] or "", aside[1]) if aside else (header.rpartition(JOINER)[2], header):
        named = [unit_words().get(spelling(word), "") for word in words_of(text)]
        # A unit to be converted stands last. Sec meter is the secondary one.
        if units := {unit for unit in named if unit in fitting and (fitting[unit][1] == 1 or unit == named[-1])}:
            return units
    return set()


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
