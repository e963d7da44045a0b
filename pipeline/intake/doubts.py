"""Gathering the doubts about one table's cells, chunk by chunk."""

from dataclasses import replace

import pandas as pd

from pipeline.intake.tables import Doubt

_MOST_PARTS = 5000
"""A doubt about more parts than this is about all of them."""


class Doubts:
    """Keeps one doubt for each column and piece of advice, with its first example."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], Doubt] = {}
        self._rows: dict[tuple[str, str], list[pd.DataFrame]] = {}

    def add(self, header: str, seen: str, advice: str, rows: pd.DataFrame | None = None) -> None:
        """``rows`` are those concerned, with their ``line`` and ``part_no``. Without them, it is the whole table."""
        self._first.setdefault((header, advice), Doubt(header, seen, advice))
        if rows is not None:
            self._rows.setdefault((header, advice), []).append(rows[["line", "part_no"]].astype({"part_no": object}))

    def all(self) -> tuple[Doubt, ...]:
        doubts = dict(self._first)
        for key, chunks in self._rows.items():
            rows = pd.concat(chunks)
            parts = tuple(rows["part_no"].unique())
            listed = parts if len(parts) <= _MOST_PARTS else ()
            doubts[key] = replace(doubts[key], line=int(rows["line"].iloc[0]), rows=len(rows), parts=listed)
        return tuple(doubts.values())
