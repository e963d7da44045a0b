"""What a file shows by itself, noted while its tables are read."""

from collections import Counter, defaultdict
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

KINDS = (Kind.UNREAD_COLUMN, Kind.UNKNOWN_WORDS, Kind.REPEATED_SHEET, Kind.STOCK_AS_POSITIONS)
_COMPARED = {
    "repairs": ["machine_id", "part_no", "failed_on", "meter", "position", "quantity", "record_id"],
    "plans": ["model", "planned_for", "dealer", "deliveries", "retirements"],
    "inventory": ["part_no", "counted_on", "dealer", "on_hand"],
}
"""The kinds whose rows add up within a file, and the columns by which a repeat is known."""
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
        for name in {"read_on", "failed_on"}.intersection(rows):
            self.days += [day.date() for day in (rows[name].min(), rows[name].max()) if pd.notna(day)]
        for header in table.unread:
            self._found.append(Finding(Kind.UNREAD_COLUMN, {}, self._load_id, place=table.place, subject=header))
        for header, words in table.unknown_words.items():
            facts: dict[str, str | float] = {"words": ", ".join(map(quoted, words)), "first": quoted(words[0])}
            self._found.append(Finding(Kind.UNKNOWN_WORDS, facts, self._load_id, place=table.place, subject=header))
        if table.kind in _COMPARED and table.place != table.member:
            hashes = pd.DataFrame({name: column_hash(rows[name]) for name in _COMPARED[table.kind]})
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


def _row_hashes(rows: pd.DataFrame, columns: list[str]) -> Array:
    return combine(rows[name].to_numpy() for name in columns)
