"""Reading a column of numbers. Only one like 1.234 or 1,234 can be read two ways, and the whole column settles it."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.intake.cells import Column, among, matches
from pipeline.intake.kinds import Field
from pipeline.intake.layout.vocabulary import BLANK_VALUES, MEASURES, UNITS
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.column_reader import ColumnReader, Example, Parsed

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
_CLEAR_SHARE, _CLEAR_SHARE_OF_METERS = 0.04, 0.5
"""How many clear numbers settle a column, for each unclear one. Of numbers with up to three decimals, a tenth have
fewer and are clear. Meters hardly ever have three decimals, so they need more proof."""


class _Clue(Enum):
    """What a written number shows about its column."""

    DECIMAL = auto()  # 2,5: its mark is the decimal one
    UNCLEAR = auto()  # 1,234
    ROUND = auto()  # 2,700: unclear, and ends in 0
    SHORT = auto()  # 504
    LONG = auto()  # 5040: no mark for thousands
    UNIT = auto()  # 5 km


class NumberReader(ColumnReader):
    """Reads numbers with either decimal mark, thousands separators and a unit.

    Attributes:
        neighbours: The readers of all the table's number columns, whose evidence counts where this one has none.
    """

    def __init__(self, field: Field, decimal: str | None, delimiter: str, scope: str = "for this dealer") -> None:
        """``scope`` says in messages where the setting goes."""
        self._scope = scope
        self._field, self._setting, self._usual = field, decimal, _USUAL_MARK.get(delimiter)
        self._mark = "."
        self._counts: Counter[tuple[_Clue, str]] = Counter()
        self._examples: dict[tuple[_Clue, str], Example] = {}
        self._units = {
            word.strip().lower(): unit for unit in MEASURES[field.measure] for word in UNITS[unit].split(",")
        }
        self.neighbours: Sequence[NumberReader] = ()

    def _bare(self, column: Column) -> tuple[pa.Array, dict[str, np.ndarray]]:
        """Return the texts without units and guards, and for each unit the texts that had it."""
        dressed = matches(column.texts, "[^0-9.,]") & ~column.typed
        if not dressed.any():
            return column.texts, {}
        words = "|".join(re.escape(word).replace("\\ ", " ") for word in sorted(self._units, key=len, reverse=True))
        pattern = rf"(?i)^'?(?P<before>{words}|)[ \xa0]*(?P<number>.*?)(?:[.,]-)?[ \xa0]*(?:(?P<after>{words})\.?)?$"
        parts = pc.extract_regex(pc.replace_substring(column.texts, "−", "-"), f"(?s){pattern}")
        found = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
        bare = parts.field("number")
        numeric = matches(bare, r"^[\d.,+-]")
        units = {
            unit: among(found, [word for word, meant in self._units.items() if meant == unit]) & numeric
            for unit in MEASURES[self._field.measure]
        }
        return bare, units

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
        units = [example for (clue, _), example in self._examples.items() if clue is _Clue.UNIT]
        if len(units) > 1:
            raise FileRefused(f"{name} mixes units: {units[0]} and {units[1]}; write all in one")
        unclear = [mark for mark in _OTHER if self._counts[_Clue.UNCLEAR, mark]]
        shown = [mark for mark in _OTHER if self._counts[_Clue.DECIMAL, mark]]
        if not unclear:
            return [f"Numbers in {name} have a decimal comma."] if shown == [","] else []
        example = self._examples[_Clue.UNCLEAR, unclear[0]]
        setting = self._setting
        if setting and shown == [_OTHER[setting]]:
            if self._counts[_Clue.DECIMAL, shown[0]] < _ENOUGH:
                raise FileRefused(
                    f'decimal is "{setting}", but {name} has {self._examples[_Clue.DECIMAL, shown[0]]}, so {example} '
                    "is unclear; correct the number or the setting"
                )
            setting = None
        mark = setting or (self._shown_mark(shown) if shown else self._likely_mark(unclear))
        if mark is None:
            raise FileRefused(
                f"in {name}, the {_NAMES[unclear[0]]} in {example} may mark decimals or thousands; "
                f'set decimal = "." or "," {self._scope}'
            )
        self._mark = mark
        if mark == "." and unclear == ["."]:
            return []
        role = "decimals" if mark == unclear[0] else "thousands"
        return [f"In {name}, the {_NAMES[unclear[0]]} in {example} is read as marking {role}."]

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
        sign, counts, large = unclear[0], self._counts, self._field.measure in ("meter", "money")
        nearby = {mark for other in self.neighbours for mark in _OTHER if other._counts[_Clue.DECIMAL, mark]}
        if nearby == {_OTHER[sign]}:
            return _OTHER[sign]
        if nearby == {sign} and (sign == self._usual or not large):
            return sign
        if not large:
            return sign if sign == self._usual == "." and not nearby else None
        # Were they decimals, either 504 would be written 504.000, or 2.700 would be written 2.7.
        uneven = counts[_Clue.SHORT, ""] and counts[_Clue.ROUND, sign]
        customary = (
            self._field.measure == "meter" and self._usual == _OTHER[sign] and counts[_Clue.UNCLEAR, sign] >= _ENOUGH
        )
        return _OTHER[sign] if (uneven or customary) and not counts[_Clue.LONG, ""] and not nearby else None

    def parse(self, column: Column) -> Parsed:
        blank = among(column.texts, BLANK_VALUES)
        values = self._values(column, blank)
        field = self._field
        blank |= (values == 0) & field.zero_is_blank
        tests = {
            f"is over {field.most:,.0f}": values > field.most,
            f"is less than {field.least:g}": values < field.least,
            "is not a whole number": (values != np.floor(values)) & field.whole,
            "is negative": values < min(field.least, 0),
            "is not a number": ~np.isfinite(values),
        }
        faults = {index: fault for fault, found in tests.items() for index in np.flatnonzero(found & ~blank).tolist()}
        return Parsed(values + 0.0, blank, faults)

    def _values(self, column: Column, blank: np.ndarray) -> np.ndarray:
        if self._mark == ".":
            with suppress(pa.ArrowInvalid):
                return pc.if_else(blank, None, column.texts).cast(pa.float64()).to_numpy(zero_copy_only=False)
        bare, _ = self._bare(column)
        values = np.full(len(bare), np.nan)
        for mark, wanted in ((self._mark, ~column.typed), (".", True), (",", True)):
            rows = np.flatnonzero(np.isnan(values) & wanted)
            rows = rows[matches(bare.take(rows), _PATTERNS[mark])]
            digits = pc.replace_substring_regex(bare.take(rows), f"[{_GAP}{_OTHER[mark]}]", "")
            values[rows] = pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy()
        if self._field.measure in ("hours", "meter"):
            for row in np.flatnonzero(matches(bare, r"^\d{1,9}:[0-5]\d(:[0-5]\d)?$")).tolist():
                values[row] = sum(int(part) / 60**power for power, part in enumerate(bare[row].as_py().split(":")))
        return values
