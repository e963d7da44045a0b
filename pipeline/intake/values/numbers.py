"""Reading a column of numbers. Only one like 1.234 or 1,234 can be read two ways, and the whole column settles it."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.intake.cells import Column, among, matches
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.column_reader import ColumnReader, Example, Parsed
from pipeline.intake.values.dates import SERIAL_ZERO, SERIAL_ZERO_1904
from pipeline.intake.values.words import BLANK_VALUES, MEASURES, PERIODS, UNITS
from pipeline.tables import Field

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_GAP = " '’\xa0\u202f\u2009"
_PATTERNS = {
    mark: rf"^[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{_GAP}]\d{{3}})+|(?:[{group}]\d\d)*(?:[{group}]\d{{3}})+))"
    rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?$"
    for mark, group in _OTHER.items()
}
_TWO_WAYS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_USUAL_MARK = {",": ".", ";": ","}
_ENOUGH = 5
"""So many different numbers written alike are a habit, and no slip."""
_MOST_ON_A_MACHINE = 10_000
_CLEAR_SHARE, _CLEAR_SHARE_OF_METERS = 0.04, 0.5
"""How many clear numbers settle a column, for each unclear one. Of numbers with up to three decimals, a tenth have
fewer and are clear. Meters hardly ever have three decimals, so they need more proof."""
_MARKED_NEGATIVE = r"^\(\s*([^()]*\d[^()]*?)\s*\)|^([\d.,' ]*\d) ?-"
"""Accountants put a negative number in brackets, and SAP puts the minus after it."""
_BEFORE_LONGEST = r"(?i)^(?:~|ca\.?|approx\.?|about|up to|bis|до|около)? *(?:\d{1,3} *(?:-|–|to|bis) *)?"
"""What may stand before the longest of a lead time, as in ``about 10-12 weeks``."""
_OVERFLOWED_TIME = r"^19[0-2]\d-\d\d-\d\d([ T]\d\d:\d\d:[\d.]+)?$|^1899-12-3[01][ T]\d\d:\d\d:[\d.]+$"
"""A spreadsheet holds 26 hours as 2 o'clock on its calendar's first day."""


class _Clue(Enum):
    """What a written number shows about its column."""

    DECIMAL = auto()  # 2,5: its mark is the decimal one
    UNCLEAR = auto()  # 1,234
    ROUND = auto()  # 2,700: unclear, and ends in 0
    THOUSANDS = auto()  # 2,000: unclear, and ends in 000
    SHORT = auto()  # 504
    LONG = auto()  # 5040: no mark for thousands
    UNIT = auto()  # 5 km


class NumberReader(ColumnReader):
    """Reads numbers with either decimal mark, thousands separators and a unit.

    Attributes:
        neighbours: The readers of all the table's number columns, whose evidence counts where this one has none.
    """

    def __init__(
        self,
        field: Field,
        decimal: str | None,
        delimiter: str,
        *,
        unit: str = "",
        from_1904: bool = False,
        scope: str = "for this dealer",
    ) -> None:
        """``unit`` is that of the header. ``scope`` says in messages where the setting goes."""
        self._field, self._setting, self._usual = field, decimal, _USUAL_MARK.get(delimiter)
        self._unit, self._from_1904, self._scope = unit, from_1904, scope
        self._mark = "."
        self._counts: Counter[tuple[_Clue, str]] = Counter()
        self._examples: dict[tuple[_Clue, str], Example] = {}
        self._measure = MEASURES[field.measure]
        self._units = {
            word.strip().lower(): unit for unit in self._measure for word in UNITS.get(unit, "").split(",") if word
        }
        if field.measure == "days":
            self._units |= {word.strip().lower(): unit for unit, words in PERIODS.items() for word in words.split(",")}
        self.neighbours: Sequence[NumberReader] = ()

    def written_units(self) -> set[str]:
        """Return the units that the header and the cells observed give."""
        return {unit for clue, unit in self._examples if clue is _Clue.UNIT} | ({self._unit} - {""})

    def _bare(self, column: Column) -> tuple[pa.Array, dict[str, np.ndarray]]:
        """Return the texts without units and guards and with the sign first, and for each unit the texts with it."""
        dressed = matches(column.texts, "[^0-9.,]") & ~column.typed
        if not dressed.any():
            return column.texts, {}
        texts = pc.replace_substring(column.texts.filter(dressed), "−", "-")
        if self._field.measure == "days":
            texts = pc.utf8_trim(pc.replace_substring_regex(texts, _BEFORE_LONGEST, ""), "<>")
        parts = pc.extract_regex(pc.replace_substring_regex(texts, _MARKED_NEGATIVE, r"-\1\2"), self._pattern())
        found = pc.utf8_lower(pc.binary_join_element_wise(parts.field("before"), parts.field("after"), ""))
        numeric = matches(parts.field("number"), r"^[\d.,+-]")
        units: dict[str, np.ndarray] = {}
        for word in set(pc.unique(found.filter(numeric)).to_pylist()) & self._units.keys():
            having = units.setdefault(self._units[word], np.zeros(len(dressed), bool))
            having[dressed] |= among(found, [word]) & numeric
        return pc.replace_with_mask(column.texts, dressed, parts.field("number")), dict(sorted(units.items()))

    def _pattern(self) -> str:
        """Return the pattern of a ``number`` with a unit ``before`` or ``after`` it."""
        after = "|".join(re.escape(word).replace("\\ ", " ") for word in sorted(self._units, key=len, reverse=True))
        before = after
        if self._field.measure == "used":  # x2 is a quantity, but L5 and M12 are codes.
            before = "|".join(map(str.strip, UNITS["pieces"].split(",")))
        elif self._field.measure == "days":  # W13 is a week of the calendar, and no lead time.
            before = ""
        return rf"(?is)^'?(?P<before>{before}|)[ \xa0]*(?P<number>.*?)(?:[.,]-)?[ \xa0]*(?:(?P<after>{after})\.?)?$"

    def observe(self, column: Column, lines: np.ndarray) -> None:
        bare, units = self._bare(column)
        clues = {(_Clue.UNIT, unit): found for unit, found in units.items()}
        written = ~column.typed
        holds = {mark: written & pc.match_substring(bare, mark).to_numpy(zero_copy_only=False) for mark in _OTHER}
        if (marked := holds["."] | holds[","]).any():
            two_ways = matches(bare, _TWO_WAYS)
            for mark in _OTHER:
                clues[_Clue.UNCLEAR, mark] = unclear = holds[mark] & two_ways
                clues[_Clue.DECIMAL, mark] = marked & ~two_ways & matches(bare, _PATTERNS[mark])
                clues[_Clue.ROUND, mark] = unclear & pc.ends_with(bare, "0").to_numpy(zero_copy_only=False)
                clues[_Clue.THOUSANDS, mark] = unclear & pc.ends_with(bare, "000").to_numpy(zero_copy_only=False)
        whole = pc.ascii_is_decimal(bare).to_numpy(zero_copy_only=False)
        long = pc.binary_length(bare).to_numpy() > 3
        clues |= {
            (_Clue.SHORT, ""): whole & ~long & pc.not_equal(bare, "0").to_numpy(zero_copy_only=False),
            (_Clue.LONG, ""): whole & long,
        }
        for clue, found in clues.items():
            if found.any():
                self._counts[clue] += int(found.sum())
                if clue not in self._examples:
                    self._examples[clue] = Example.first(column, lines, found)

    def decide(self) -> list[str]:
        name = self._field.name
        self._refuse_mixed_currencies()
        unclear, shown = self._marks(_Clue.UNCLEAR), self._marks(_Clue.DECIMAL)
        if not unclear:
            return [f"Numbers in {name} have a decimal comma."] if shown == [","] else []
        example = self._examples[_Clue.UNCLEAR, unclear[0]]
        mark = self._set_mark(shown, example) or (self._shown_mark(shown) if shown else self._likely_mark(unclear))
        if mark is None:
            raise FileRefused(
                f"in {name}, the {_NAMES[unclear[0]]} in {example} may mark decimals or thousands; "
                f'set decimal = "." or "," {self._scope}',
                setting="decimal",
            )
        self._mark = mark
        if mark == "." and unclear == ["."]:
            return []
        role = "decimals" if mark == unclear[0] else "thousands"
        return [f"In {name}, the {_NAMES[unclear[0]]} in {example} is read as marking {role}."]

    def _marks(self, clue: _Clue) -> list[str]:
        return [mark for mark in _OTHER if self._counts[clue, mark]]

    def _refuse_mixed_currencies(self) -> None:
        units = [example for (clue, _), example in self._examples.items() if clue is _Clue.UNIT]
        if len(units) > 1 and self._field.measure == "money":
            raise FileRefused(f"{self._field.name} mixes currencies: {min(units)} and {max(units)}; write all in one")

    def _set_mark(self, shown: list[str], unclear: Example) -> str | None:
        """Return the setting, unless the column plainly uses the other mark."""
        setting = self._setting
        if not setting or shown != [_OTHER[setting]]:
            return setting
        if self._counts[_Clue.DECIMAL, shown[0]] < _ENOUGH:
            raise FileRefused(
                f'decimal is "{setting}", but {self._field.name} has {self._examples[_Clue.DECIMAL, shown[0]]}, '
                f"so {unclear} is unclear; correct the number or the setting"
            )
        return None

    def _shown_mark(self, shown: list[str]) -> str | None:
        """Follow the column's clear numbers, unless they are so few that they may be slips, like 12,34 for 12,345."""
        mark = shown[0]
        share = _CLEAR_SHARE_OF_METERS if self._field.measure == "meter" else _CLEAR_SHARE
        enough = self._counts[_Clue.DECIMAL, mark] >= share * self._counts[_Clue.UNCLEAR, mark]
        return mark if len(shown) == 1 and (enough or mark == self._usual) else None

    def _likely_mark(self, unclear: list[str]) -> str | None:
        """Settle a column that has no clear number, from the rest of the table and the way it is written."""
        if len(unclear) > 1:
            return None
        sign, measure = unclear[0], self._field.measure
        nearby = {mark for other in self.neighbours for mark in other._marks(_Clue.DECIMAL)}
        sold_by_thousands = self._field.most > _MOST_ON_A_MACHINE and self._counts[_Clue.SHORT, ""]
        if measure in ("pieces", "used") and not sold_by_thousands:
            return self._mark_of_few_pieces(sign, nearby)
        if measure == "stock" and self._has_only_thousands(sign):
            if self._field.few:
                return sign
            if nearby == {_OTHER[sign]}:
                return None  # An export may write its quantities in one way and its prices in another.
        return self._mark_by_custom(sign, nearby)

    def _has_only_thousands(self, sign: str) -> bool:
        counts = self._counts
        plain = counts[_Clue.SHORT, ""] or counts[_Clue.LONG, ""]
        return not plain and counts[_Clue.THOUSANDS, sign] == counts[_Clue.UNCLEAR, sign]

    def _mark_by_custom(self, sign: str, nearby: set[str]) -> str | None:
        measure = self._field.measure
        large = measure in ("meter", "money")
        if nearby == {_OTHER[sign]}:
            return _OTHER[sign]
        if nearby:
            return sign if nearby == {sign} and (sign == self._usual or not large) else None
        if large:
            return self._mark_of_large_numbers(sign)
        if sign == self._usual == ".":
            return sign
        return self._mark_of_stock(sign) if measure in ("stock", "used") else None

    def _mark_of_few_pieces(self, sign: str, nearby: set[str]) -> str | None:
        """No machine takes a thousand of a part, but ERP systems write every quantity with three decimals."""
        alike = not self._counts[_Clue.SHORT, ""] and not self._counts[_Clue.LONG, ""]
        return sign if alike or nearby == {sign} or (sign == self._usual and not nearby) else None

    def _mark_of_stock(self, sign: str) -> str | None:
        """Among counts such as 4 and 250, 1,200 is in thousands. Where all have three decimals, it is not."""
        if not self._counts[_Clue.SHORT, ""]:
            return sign if self._counts[_Clue.UNCLEAR, sign] >= _ENOUGH else None
        return _OTHER[sign] if self._usual == _OTHER[sign] and not self._counts[_Clue.LONG, ""] else None

    def _mark_of_large_numbers(self, sign: str) -> str | None:
        """Were they decimals, either 504 would be written 504.000, or 2.700 would be written 2.7."""
        counts = self._counts
        uneven = counts[_Clue.SHORT, ""] and counts[_Clue.ROUND, sign]
        customary = (
            self._field.measure == "meter" and self._usual == _OTHER[sign] and counts[_Clue.UNCLEAR, sign] >= _ENOUGH
        )
        return _OTHER[sign] if (uneven or customary) and not counts[_Clue.LONG, ""] else None

    def parse(self, column: Column, stated: np.ndarray | None = None) -> Parsed:
        """``stated`` is each text's unit by a column of units. A unit in the cell goes before it, the header after."""
        field = self._field
        blank = among(column.texts, BLANK_VALUES)
        values, written = self._values(column, blank)
        blank |= (values == 0) & field.zero_is_blank
        units, foreign = None, np.zeros(len(values), bool)
        if self._unit or written or stated is not None:
            values, units, foreign = self._converted(values, self._units_given(len(values), stated, written))
        tests = {
            f"is over {field.most:,.0f}": values > field.most,
            f"is less than {field.least:,.0f}": values < field.least,
            "is not a whole number": (values != np.floor(values)) & field.whole,
            "is negative": (values < 0) & (field.least >= 0),
            "has a unit that does not fit (say what it means in the setting words)": foreign,
            "is not a number": ~np.isfinite(values),
        }
        faults = {index: fault for fault, found in tests.items() for index in np.flatnonzero(found & ~blank).tolist()}
        return Parsed(values + 0.0, blank, faults, units)

    def _units_given(self, size: int, stated: np.ndarray | None, written: dict[str, np.ndarray]) -> np.ndarray:
        given = np.full(size, self._unit, object)
        if stated is not None:
            given = np.where(stated == "", given, stated)
        for unit, having in written.items():
            given[having] = unit
        return given

    def _converted(self, values: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the values in our units, those units, and where the unit given does not fit the column."""
        values, units, foreign = values.copy(), given.copy(), np.zeros(len(values), bool)
        for unit in set(given.tolist()) - {""}:
            having = given == unit
            if unit in self._measure:
                units[having], factor = self._measure[unit]
                values[having] *= factor
            elif self._field.measure != "used":  # Parts may be issued in any unit.
                foreign |= having
        return values, units, foreign

    def _values(self, column: Column, blank: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        if self._mark == ".":
            with suppress(pa.ArrowInvalid):
                return pc.if_else(blank, None, column.texts).cast(pa.float64()).to_numpy(zero_copy_only=False), {}
        bare, units = self._bare(column)
        values = np.full(len(bare), np.nan)
        for mark, wanted in ((self._mark, ~column.typed), (".", True), (",", True)):
            rows = np.flatnonzero(np.isnan(values) & wanted)
            rows = rows[matches(bare.take(rows), _PATTERNS[mark])]
            digits = pc.replace_substring_regex(bare.take(rows), f"[{_GAP}{_OTHER[mark]}]", "")
            values[rows] = pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy()
        if self._field.measure in ("hours", "meter"):
            times = matches(bare, r"^\d{1,9}:[0-5]\d(:[0-5]\d)?$")
            for row in np.flatnonzero(times).tolist():
                values[row] = sum(int(part) / 60**power for power, part in enumerate(bare[row].as_py().split(":")))
            for row in np.flatnonzero(matches(bare, _OVERFLOWED_TIME)).tolist():
                with suppress(ValueError):
                    values[row] = self._hours_since_zero(datetime.fromisoformat(bare[row].as_py()))
            if self._unit in ("min", "s", "ms", "days"):  # 1:30 may be hours and minutes, or minutes and seconds
                values[times] = np.nan
        return values, units

    def _hours_since_zero(self, moment: datetime) -> float:
        zero = datetime.combine(SERIAL_ZERO_1904 if self._from_1904 else SERIAL_ZERO, time())
        if not self._from_1904 and zero + timedelta(1) <= moment < datetime(1900, 3, 1):
            zero += timedelta(1)  # spreadsheets count a 29 February 1900 that never was
        return (moment - zero) / timedelta(hours=1)
