"""The result tables whose rows each pair gives on its own: gathered by batch, and then joined."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Generic, TypeVar

import pandas as pd

from pipeline.reliability.context import Row

Table = TypeVar("Table")


@dataclass
class PairTables(Generic[Table]):
    """Each table under its name in the database. Every row belongs to one model and one part."""

    parameters: Table
    warnings: Table
    fits: Table
    survival: Table
    replacement_laws: Table
    gamma: Table
    norms: Table
    norms_by_age: Table
    repair_quality: Table


Rows = PairTables[list[Row]]
BatchTables = PairTables[pd.DataFrame]

_NAMES = [field.name for field in fields(PairTables)]


def no_rows() -> Rows:
    return PairTables(*([] for _ in _NAMES))


def add_pair(batch: Rows, rows: Rows, model: str, part_no: str) -> None:
    """Add one pair's ``rows`` to those of its ``batch``, and write the pair's key into each."""
    for name in _NAMES:
        for row in getattr(rows, name):
            row["model"], row["part_no"] = model, part_no
            getattr(batch, name).append(row)


def as_frames(rows: Rows) -> BatchTables:
    return PairTables(*(pd.DataFrame(getattr(rows, name)) for name in _NAMES))


def join_batches(batches: Sequence[BatchTables]) -> BatchTables:
    """Join the tables of ``batches``, which are emptied on the way so that no row is held twice."""
    empty = pd.DataFrame()

    def joined(name: str) -> pd.DataFrame:
        pieces = []
        for batch in batches:
            if len(table := getattr(batch, name)):
                pieces.append(table.dropna(axis=1, how="all"))
                setattr(batch, name, empty)
        return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()

    return PairTables(*map(joined, _NAMES))
