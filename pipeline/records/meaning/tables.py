"""What a file shows by itself, noted while its tables are read."""

from collections import Counter, defaultdict
from datetime import date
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
        """Compare two sheets in the columns that both fill. Rows with a ``record_id`` in both count once anyway."""
        sheets = sorted(((key, stacked(chunks)) for key, chunks in self._sheets.items()), key=lambda each: each[0][2])
        columns = {key: list(rows) for key, rows in sheets}
        filled = {key: {name for name in rows if name != "line" and rows[name].any()} for key, rows in sheets}
        found = {}
        for (first, theirs), (second, own) in combinations(sheets, 2):
            shared = sorted(filled[first] & filled[second])
            if (first[0], columns[first]) != (second[0], columns[second]) or "record_id" in shared or not shared:
                continue
            again = np.isin(_row_hashes(own, shared), _row_hashes(theirs, shared))
            share, (member, place, hidden) = again.sum() / min(len(own), len(theirs)), second
            sure = bool(share >= _SURE_REPEAT and (again.sum() > 1 or hidden))
            if share >= _DOUBTFUL_REPEAT and (sure or place not in found):
                sheet, other = (name.removeprefix(member).lstrip(":/ ") for name in (place, first[1]))
                facts: dict[str, str | float] = {"hidden": "hidden " * hidden, "other": other}
                line = int(own["line"][again].iloc[0])
                found[place] = Finding(Kind.REPEATED_SHEET, facts, self._load_id, sure, place, line, again.sum(), sheet)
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
