"""What a line is, by its status, type and unit: a part issued or returned, or something to set apart."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.intake.cells import Block, Column
from pipeline.intake.layout.header_names import LOOSE
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.tables import SetApart
from pipeline.intake.values import words
from pipeline.intake.values.words import BLANK_VALUES, NOT_PIECES, by_spelling, spelling, unit_words
from pipeline.settings.intake import LINE_WORDS, NO_PART_WORDS

CAUSES = tuple(SetApart)
COUNTS = -1
_SET_APART = {
    "cancelled": SetApart.CANCELLED,
    "quoted": SetApart.QUOTED,
    "labour": SetApart.LABOUR,
    "fluid": SetApart.FLUIDS,
    "fee": SetApart.FEES,
    "core": SetApart.CORES,
    "movement": SetApart.MOVEMENTS,
    "comment": SetApart.COMMENTS,
}
_MOVEMENT_HEADERS = "movement type, mvt, mvt type, BWART, Bewegungsart, BwA, вид движения, вид руху, вид движение"
_RETURN_HEADERS = "return, is return, reversal, is reversal"
_GOODS_HEADERS = """line type, line item type, item type, product type, Positionsart, Positionstyp, Zeilenart,
    тип на реда, вид на реда,
    тип рядка, вид номенклатури, тип номенклатури, вид номенклатуры, тип номенклатуры"""
"""Under these, a type is that of the goods, and not of the job."""
_MOST_WORDS = 1000
"""A column with more different words is free text. Its further words are still looked up, but not listed."""
_LISTED_WORDS = 8
_UNDOING_SHARE = 0.75
"""So many returns must have their issue in the table. The others may undo an issue of the month before."""
_STATUSES, _LINE_TYPES, _VAGUE_LINE_TYPES, _MOVEMENT_TYPES = map(
    by_spelling, (words.STATUSES, words.LINE_TYPES, words.VAGUE_LINE_TYPES, words.MOVEMENT_TYPES)
)
_SALE_TYPES = by_spelling({"lost": words.LOST, "sale": f"{words.COUNTER}, workshop, Werkstatt"})


class Sorted(NamedTuple):
    """For each row: its index in ``CAUSES`` or ``COUNTS``, and what it is called."""

    cause: np.ndarray
    cancelled: np.ndarray
    issue: np.ndarray
    returned: np.ndarray
    lost: np.ndarray

    def set_apart(self, rows: np.ndarray, cause: SetApart) -> None:
        """Give a cause to those of the rows that have none yet."""
        self.cause[rows & (self.cause == COUNTS)] = CAUSES.index(cause)


class LineSorter:
    """Reads the marker columns in two passes, like a ``ColumnReader``. A line of which they say nothing counts."""

    def __init__(self, layout: Layout, own_words: Mapping[str, str]) -> None:
        self._layout, self._of_sales = layout, layout.kind == "sales" or layout.counter_sales
        self._own = {spelling(theirs): ours for theirs, ours in own_words.items()}
        self._lookups: dict[int, Callable[[str], str | None]] = {}
        for marker, lookup in (("status", line_status), ("void", _flag), ("line_type", _line_type)):
            self._lookups |= dict.fromkeys(layout.markers.get(marker, ()), lookup)
        for index in layout.markers.get("line_type", ()):
            if fold(layout.headers[index]) in folded(_MOVEMENT_HEADERS):
                self._lookups[index] = _movement_type
            elif fold(layout.headers[index]) in folded(_RETURN_HEADERS):
                self._lookups[index] = partial(_flag, meaning="return")
        if "quantity" in layout.units:
            self._lookups[layout.units["quantity"]] = lambda text: "part" if spelling(text) in unit_words() else None
        self._seen: dict[int, dict[str, None]] = {index: {} for index in self._lookups}
        self._idle: set[int] = set()

    def observe(self, block: Block, records: np.ndarray) -> None:
        for index, seen in self._seen.items():
            if len(seen) < _MOST_WORDS:
                seen |= dict.fromkeys(block.column(index).take(records).texts[:_MOST_WORDS].to_pylist())

    def decide(self) -> dict[str, tuple[str, ...]]:
        """Settle which columns surely hold line types. Return the words that are not known, by header."""
        unknown = {}
        for index, seen in self._seen.items():
            texts = [text for text in seen if text.lower() not in BLANK_VALUES]
            meanings = {self._meaning(index, text) for text in texts}
            if self._lookups[index] is _line_type:
                self._lookups[index] = self._line_type_lookup(index, meanings)
            if self._lookups[index] is _labour_or_fee:
                texts = list(filter(_line_type, texts))
            if meanings <= {None} and not self._is_clearly_named(index):
                self._idle.add(index)
            elif strange := [text for text in texts if self._meaning(index, text) is None]:
                unknown[self._layout.headers[index]] = tuple(strange[:_LISTED_WORDS])
        return unknown

    def _is_clearly_named(self, index: int) -> bool:
        ranks = self._layout.meanings[index]
        return any(ranks.get(marker, LOOSE) < LOOSE for marker in ("status", "void", "line_type"))

    def _line_type_lookup(self, index: int, meanings: set[str | None]) -> Callable[[str], str | None]:
        """Choose which words are line types in a column, by the words beside them. None stands for unknown ones."""
        if "part" in meanings or fold(self._layout.headers[index]) in folded(_GOODS_HEADERS):
            return _any_line_type
        if None in meanings and "issue" not in meanings and not self._is_clearly_named(index):
            return _labour_or_fee  # Beside Repair and Inspection, Return is a job that came back.
        return _line_type

    def idle_columns(self) -> set[int]:
        """Return the loosely named columns, such as ``Type``, that turned out to say nothing of their lines."""
        return self._idle

    def return_columns(self) -> list[int]:
        return [i for i, seen in self._seen.items() if any(self._meaning(i, text) == "return" for text in seen)]

    def _meaning(self, index: int, text: str) -> str | None:
        own = self._own.get(spelling(text))
        if own and (own in LINE_WORDS or index == self._layout.units.get("quantity")):
            return own
        if self._of_sales and (meaning := _SALE_TYPES.get(spelling(text))):
            return meaning
        return "" if text.lower() in BLANK_VALUES else self._lookups[index](text)

    def sort(self, block: Block, units: np.ndarray | None) -> Sorted:
        """``units`` is that of each row's quantity, if any has one. A marker column overrules the unit."""
        cause = np.full(len(block.lines), COUNTS, np.int8)
        if units is not None:
            for unit, why in NOT_PIECES.items():
                cause[units == unit] = CAUSES.index(why)
        called = {meaning: np.zeros(len(cause), bool) for meaning in ("cancelled", "issue", "return", "lost")}
        for column, meanings in self._marker_columns(block):
            for meaning in {*called, *_SET_APART}.intersection(meanings):
                rows = np.array([each == meaning for each in meanings])[column.codes]
                if meaning in called:
                    called[meaning] |= rows
                else:
                    cause[rows] = CAUSES.index(_SET_APART[meaning])
        return Sorted(cause, *called.values())

    def _marker_columns(self, block: Block) -> Iterator[tuple[Column, list[str | None]]]:
        """Yield each column that says what its lines are, with the meaning of each of its texts.

        The part number is one of them if the settings say that a word such as LABOUR is no part.
        """
        for index in self._seen:
            column = block.column(index)
            yield column, [self._meaning(index, text) for text in column.texts.to_pylist()]
        if no_parts := {word: ours for word, ours in self._own.items() if ours in NO_PART_WORDS}:
            column = block.column(self._layout.places.get("part_no"))
            yield column, [no_parts.get(spelling(text)) for text in column.texts.to_pylist()]

    def units_of(self, column: Column) -> np.ndarray:
        """Return the unit that each text of a column of units names. One that is not known stays as it is."""
        texts = column.texts.to_pylist()
        units = (self._own.get(spelling(text)) or unit_words().get(spelling(text), text) for text in texts)
        return np.array(["" if unit.lower() in BLANK_VALUES else unit for unit in units], object)


def holds_line_types(cells: Iterable[str]) -> bool:
    """Tell whether a column has parts beside labour or fees, or issues beside returns, whatever its header."""
    meanings = {_LINE_TYPES.get(spelling(cell)) for cell in set(cells)}
    return meanings >= {"issue", "return"} or ("part" in meanings and bool(meanings & {"labour", "fee"}))


def may_mark_lines(cells: Iterable[str]) -> bool:
    """Tell whether a column has a word such as Cancelled or Return, or litres beside pieces."""
    distinct = set(cells) - {"CAN"}  # Canada, more often
    meanings = {_STATUSES.get(spelling(cell)) or _LINE_TYPES.get(spelling(cell)) for cell in distinct}
    units = {unit_words().get(spelling(cell)) for cell in distinct}
    return bool(meanings & {"cancelled", "return"}) or units >= {"pieces", "litres"}


def issues_are_negative(lines: pd.DataFrame) -> bool:
    """Judge the sign of an issue from a table's ``machine``, ``part``, ``day``, ``quantity``, ``issue``, ``returned``.

    Lines that are called issues show it. Without any, negative lines must be the majority, and the positive ones must
    undo earlier negative ones. So a later file that holds only returns is not taken for issues.
    """
    negative, positive = lines["quantity"] < 0, lines["quantity"] > 0
    if lines["issue"].any():
        return bool((negative & lines["issue"]).sum() > (positive & lines["issue"]).sum())
    if (negative & ~lines["returned"]).sum() <= (positive & ~lines["returned"]).sum():
        return False
    if lines["returned"].any():
        return bool((positive & lines["returned"]).any())
    ordered = lines.sort_values("day", kind="stable")
    balance = ordered.groupby(["machine", "part"])["quantity"].cumsum()[ordered["quantity"] > 0]
    return bool(len(balance) and (balance <= 0).mean() > _UNDOING_SHARE)


def line_status(text: str) -> str | None:
    """A status may be a phrase or a list, such as ``Cancelled by customer`` or SAP's ``TECO CNCL``."""
    if whole := _STATUSES.get(spelling(text)):
        return whole
    parts = {fold(word) for word in re.findall(r"[^\W\d_]{2,}", text[:80]) if word.casefold() != "can"}
    found = {_STATUSES[word] for word in parts if word in _STATUSES}
    if parts & set(folded(words.NEGATIONS)) or "quoted" in found:
        return "cancelled" if found == {"quoted", "cancelled"} else None
    return "cancelled" if "cancelled" in found else next(iter(found), None)


def _flag(text: str, meaning: str = "cancelled") -> str | None:
    if spelling(text) in folded(words.YES) or _line_type(text) == meaning:
        return meaning
    return "part" if spelling(text) in folded(words.NO) else None


def _line_type(text: str) -> str | None:
    """Under a header such as ``Type``, the words that can mean nothing but a line's type."""
    return _LINE_TYPES.get(spelling(text)) or ("cancelled" if line_status(text) == "cancelled" else None)


def _labour_or_fee(text: str) -> str | None:
    return meaning if (meaning := _line_type(text)) in ("labour", "fee", "core", "cancelled") else None


def _any_line_type(text: str) -> str | None:
    return _line_type(text) or _VAGUE_LINE_TYPES.get(spelling(text))


def _movement_type(text: str) -> str | None:
    if code := re.match(r"[1-8]\d\d\b", text):
        return _MOVEMENT_TYPES.get(code[0], "movement")
    return _any_line_type(text)
