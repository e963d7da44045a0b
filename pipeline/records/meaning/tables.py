"""What a file shows by itself, noted while its tables are read."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from pipeline.intake import Table
from pipeline.records.arrays import Array, stacked
from pipeline.records.findings import Finding, Kind, quoted
from pipeline.records.store.row_hashes import column_hash, combine
from pipeline.tables import STORED, TABLES, Merge

KINDS = (Kind.UNREAD_COLUMN, Kind.UNKNOWN_WORDS, Kind.REPEATED_SHEET, Kind.STOCK_AS_POSITIONS, Kind.DOUBTFUL_CELLS)
_ADDING_UP = {kind: table for kind, table in STORED.items() if table.merge in (Merge.REPLACE, Merge.LEDGER)}
"""The kinds whose rows add up within a file, so that a repeated sheet would count twice."""
_REMARKS = {"meter_unit", "reason", "fitted", "repair_hours", "wait_hours", "on_order", "backordered"}
"""A row that differs only in these columns is still a repeat."""
_SURE_REPEAT, _DOUBTFUL_REPEAT = 0.8, 0.2
"""Shares of the shorter sheet. Two sheets of different months or workshops have hardly a row in common."""
_MANY, _SURE_SHARE = 20, 0.25
"""Few parts are fitted more than twenty times. Where a quarter are, a column called Quantity is stock."""
_USUAL_POSITIONS, _VERY_MANY = 4, 200
"""Such a column is doubted if most parts have more than four. Under a clear header, only 200 or more are."""


@dataclass
class _Sheet:
    """``hashes`` has a hash of each compared cell, 0 for a blank, and each row's ``line``."""

    member: str
    place: str
    hidden: bool
    hashes: pd.DataFrame

    @property
    def name(self) -> str:
        return self.place.removeprefix(self.member).lstrip(":/ ")

    @cached_property
    def filled(self) -> set[str]:
        return {name for name in self.hashes if name != "line" and self.hashes[name].any()}

    def rows_also_in(self, other: "_Sheet") -> Array:
        """Compare the columns that both fill. Rows with a ``record_id`` in both count once anyway."""
        shared = sorted(self.filled & other.filled)
        alike = self.member == other.member and list(self.hashes) == list(other.hashes)
        if not alike or not shared or "record_id" in shared:
            return np.zeros(len(self.hashes), bool)
        return np.isin(_row_hashes(self.hashes, shared), _row_hashes(other.hashes, shared))


class FileFacts:
    """Takes a file's tables one after the other.

    Attributes:
        set_apart: Its lines that are no use of a part, by cause.
        days: The oldest and the newest day of each of its chunks of readings or repairs.
    """

    def __init__(self, load_id: int) -> None:
        self.set_apart, self.days = Counter[str](), list[date]()
        self._load_id, self._found = load_id, list[Finding]()
        self._sheets: dict[tuple[str, str, bool], list[pd.DataFrame]] = defaultdict(list)
        self._positions: dict[tuple[str, str, bool], list[pd.DataFrame]] = defaultdict(list)

    def add(self, table: Table) -> None:
        rows = table.rows
        self.set_apart.update({str(cause): lines for cause, lines in table.set_apart.items() if lines})
        self.days += _first_and_last_day(table)
        self._found += _from_reading(table, self._load_id)
        if table.kind in _ADDING_UP and table.place != table.member:
            compared = [name for name in _ADDING_UP[table.kind].names if name not in _REMARKS]
            hashes = pd.DataFrame({name: column_hash(rows[name]) for name in compared})
            self._sheets[table.member, table.place, table.hidden].append(hashes.assign(line=rows["line"].to_numpy()))
        if table.kind == "parts" and "qty_per_machine" in table.headers:
            column = (table.place, table.headers["qty_per_machine"], "qty_per_machine" in table.guessed)
            self._positions[column].append(rows[["line", "part_no", "qty_per_machine"]].dropna())

    def findings(self) -> list[Finding]:
        return [*self._found, *self._repeated_sheets(), *self._stock_as_positions()]

    def _repeated_sheets(self) -> list[Finding]:
        """Compare every two sheets of a workbook. The repeat is the hidden one, or else the later."""
        sheets = [_Sheet(*key, stacked(chunks)) for key, chunks in self._sheets.items()]
        found = {}
        for first, second in combinations(sorted(sheets, key=lambda sheet: sheet.hidden), 2):
            again = second.rows_also_in(first)
            share = again.sum() / min(len(first.hashes), len(second.hashes))
            sure = bool(share >= _SURE_REPEAT and (again.sum() > 1 or second.hidden))
            if share >= _DOUBTFUL_REPEAT and (sure or second.place not in found):
                facts: dict[str, str | float] = {"hidden": "hidden " * second.hidden, "other": first.name}
                line = int(second.hashes["line"][again].iloc[0])
                found[second.place] = Finding(
                    Kind.REPEATED_SHEET, facts, self._load_id, sure, second.place, line, again.sum(), second.name
                )
        return list(found.values())

    def _stock_as_positions(self) -> list[Finding]:
        found = []
        for (place, header, guessed), chunks in self._positions.items():
            rows = stacked(chunks)
            pieces = rows["qty_per_machine"]
            odd = pieces >= _VERY_MANY
            if guessed and len(rows):
                odd = pieces > (_USUAL_POSITIONS if pieces.median() > _USUAL_POSITIONS else _MANY)
            if odd.any():
                line, part, most = rows.loc[pieces.idxmax()]
                sure, facts = bool(guessed and (pieces > _MANY).mean() >= _SURE_SHARE), {"part": part, "pieces": most}
                found.append(
                    Finding(Kind.STOCK_AS_POSITIONS, facts, self._load_id, sure, place, line, odd.sum(), header)
                )
        return found


def _first_and_last_day(table: Table) -> list[date]:
    dated_by = STORED[TABLES[table.kind].half_of or table.kind].dated_by
    days = (table.rows[dated_by].min(), table.rows[dated_by].max()) if dated_by else ()
    return [day.date() for day in days if pd.notna(day)]


def _from_reading(table: Table, load_id: int) -> Iterator[Finding]:
    """Yield the doubts that intake met with."""
    for header in table.unread:
        yield Finding(Kind.UNREAD_COLUMN, {}, load_id, place=table.place, subject=header)
    for header, words in table.unknown_words.items():
        facts: dict[str, str | float] = {"words": ", ".join(map(quoted, words)), "first": quoted(words[0])}
        yield Finding(Kind.UNKNOWN_WORDS, facts, load_id, place=table.place, subject=header)
    for doubt in table.doubts:
        facts, where = {"seen": doubt.seen, "advice": doubt.advice}, (table.place, doubt.line, doubt.rows)
        yield Finding(Kind.DOUBTFUL_CELLS, facts, load_id, False, *where, doubt.subject, parts=list(doubt.parts))


def _row_hashes(rows: pd.DataFrame, columns: list[str]) -> Array:
    return combine(rows[name].to_numpy() for name in columns)
