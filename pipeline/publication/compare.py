"""What differs between two publications, or between a publication and its recomputation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Table

from pipeline.database.bulk import as_stored
from pipeline.database.query.reader import read_view_frame
from pipeline.database.tables import PUBLISHED

TOLERANCE = 1e-6
"""Figures are equal when they differ by at most this share. Optimisers stop at other digits on other processors."""


@dataclass(frozen=True)
class Difference:
    """How the rows of one result table differ.

    Attributes:
        columns: Those in which a kept row changed.
        largest: The largest change of a figure, as a share of the larger of its two values.
    """

    view: str
    added: int
    dropped: int
    changed: int
    columns: tuple[str, ...]
    largest: float | None = None


def compare(connection: Connection, earlier_id: int, later_id: int) -> list[Difference]:
    """Return the result tables that differ between two publications."""
    found = (
        _difference(table, _stored(connection, table, earlier_id), _stored(connection, table, later_id))
        for table in PUBLISHED.values()
    )
    return list(filter(None, found))


def compare_frames(connection: Connection, publication_id: int, frames: Mapping[str, pd.DataFrame]) -> list[Difference]:
    """Return the result tables in which the frames, were they stored, would differ from a publication."""
    found = []
    for name, table in PUBLISHED.items():
        stored = _stored(connection, table, publication_id)
        fresh = as_stored(table, frames.get(name, pd.DataFrame()).reindex(columns=stored.columns))
        found.append(_difference(table, stored, fresh))
    return list(filter(None, found))


def _stored(connection: Connection, table: Table, publication_id: int) -> pd.DataFrame:
    return read_view_frame(connection, table.info["name"], publication_id=publication_id)


def _difference(table: Table, earlier: pd.DataFrame, later: pd.DataFrame) -> Difference | None:
    key = [name for name in earlier.columns if table.c[name].primary_key]
    kept = earlier.merge(later, on=key, suffixes=("", " later"))
    unequal = {name: _unequal(kept[name], kept[f"{name} later"]) for name in earlier.columns.drop(key)}
    changed = int(np.any(list(unequal.values()), axis=0).sum())
    counts = (len(later) - len(kept), len(earlier) - len(kept), changed)
    columns = tuple(name for name, rows in unequal.items() if rows.any())
    changes = [_largest_change(kept[name], kept[f"{name} later"]) for name in columns]
    largest = max((change for change in changes if change > 0), default=None)
    difference = Difference(f"current_{table.info['name']}", *counts, columns, largest)
    return difference if any(counts) else None


def _largest_change(earlier: pd.Series, later: pd.Series) -> float:
    if not {earlier.dtype.kind, later.dtype.kind} <= set("if"):
        return np.nan
    return float(((later - earlier).abs() / np.maximum(earlier.abs(), later.abs())).max())


def _unequal(earlier: pd.Series, later: pd.Series) -> np.ndarray:
    if earlier.dtype.kind == later.dtype.kind == "f":
        return ~np.isclose(earlier, later, rtol=TOLERANCE, atol=0, equal_nan=True)
    return np.asarray((earlier != later) & (earlier.notna() | later.notna()))
