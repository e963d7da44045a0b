"""Which rows each active export contains. An export is a loaded file, or one member of a loaded archive."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from pipeline.common.errors import SparenormsError
from pipeline.database.bulk import read_frame
from pipeline.database.tables.records import load_spans, loads, mended_rows
from pipeline.records.arrays import Array, expand, keys_of


class Contents:
    """The rows of one kind in each export, as runs [start, stop) sorted by export. Row arguments must be sorted."""

    def __init__(self, spans: pd.DataFrame) -> None:
        self._export = spans["export"].to_numpy()
        self._start, self._stop = spans["first_row"].to_numpy(), spans["last_row"].to_numpy() + 1
        self._bounds = np.unique(np.r_[0, self._start, self._stop])
        self.exports = np.unique(self._export)

    def rows_of(self, export: int) -> Array:
        return expand(*self._runs(export))

    def originals(self) -> list[int]:
        """Return the exports that do not hold just the same rows as an earlier one."""
        first = {np.concatenate(self._runs(export)).tobytes(): int(export) for export in self.exports[::-1]}
        return sorted(first.values())

    def first_export(self, size: int) -> Array:
        """Return the first export that contains each of ``size`` rows, or -1."""
        first = np.full(len(self._bounds), -1, np.int32)
        for export in self.exports[::-1]:
            first[expand(*np.searchsorted(self._bounds, self._runs(export)))] = export
        return np.repeat(first, np.diff(self._bounds, append=size))

    def pairs(self, rows: Array, exports: Array | None = None) -> tuple[Array, Array]:
        """Return every place in ``rows`` together with every export that contains the row there."""
        chosen = slice(None) if exports is None else np.isin(self._export, exports)
        start, stop = np.searchsorted(rows, self._start[chosen]), np.searchsorted(rows, self._stop[chosen])
        return expand(start, stop), np.repeat(self._export[chosen], stop - start)

    def times(self, rows: Array, exports: Array) -> Array:
        """Return how many of the exports contain each row."""
        chosen = np.isin(self._export, exports)
        started, stopped = (np.searchsorted(np.sort(ends[chosen]), rows, "right") for ends in (self._start, self._stop))
        return started - stopped

    def stretch(self, rows: Array) -> Array:
        """Return a row for each of the rows, in any order, that is in just the same exports. Neighbours share one."""
        return np.asarray(self._bounds[np.searchsorted(self._bounds, rows, "right") - 1])

    def covering(self, export: int, among: Array) -> Array:
        """Return those of ``among`` that contain every row of ``export``, if it has any."""
        start, stop = self._runs(export)
        if not len(start):
            return among[:0]
        ends = np.cumsum(stop - start)
        edges, below = np.c_[start, stop].ravel(), np.c_[ends - (stop - start), ends].ravel()
        chosen = np.isin(self._export, among)
        overlap = np.interp(self._stop[chosen], edges, below) - np.interp(self._start[chosen], edges, below)
        return np.flatnonzero(np.bincount(self._export[chosen], overlap) > ends[-1] - 0.5)

    def _runs(self, export: int) -> tuple[Array, Array]:
        own = slice(*np.searchsorted(self._export, [export, export + 1]))
        return self._start[own], self._stop[own]


class FileVersions:
    """The exports of some loads, numbered from oldest to newest.

    Attributes:
        table: By number: ``load_id``, ``member``, ``file``, ``dealer``, and ``sender``, which is the dealer's key, or
            empty for the top of the inbox.
        loads: ``load_id``, ``dealer`` and ``sender`` of the loads, those without rows included.
    """

    def __init__(self, connection: Connection, load_ids: Sequence[int]) -> None:
        stored = read_frame(connection, select(*loads.c["load_id", "sequence", "file", "dealer"]))
        if missing := sorted(set(load_ids) - set(stored["load_id"])):
            raise SparenormsError(f"There is no load {missing[0]} in this database")
        stored["sender"] = keys_of(stored["dealer"])
        self.loads = stored[stored["load_id"].isin(load_ids)]
        spans = read_frame(connection, select(load_spans)).merge(self.loads, on="load_id")
        spans = spans.sort_values(["sequence", "load_id", "member", "first_row"])
        starts = ~spans.duplicated(["load_id", "member"])
        self.table = spans.loc[starts, ["load_id", "member", "file", "dealer", "sender"]].reset_index(drop=True)
        self._spans = spans[["kind", "first_row", "last_row"]].assign(export=starts.cumsum() - 1)
        self._mended = read_frame(connection, select(mended_rows)).merge(self.loads[["load_id"]])

    def first_export(self, kind: str, size: int) -> Array:
        """Return the first export that contains each row, or -1 if there is none or the row came back changed."""
        first = self.contents(kind).first_export(size)
        first[self._mended.loc[self._mended["kind"] == kind, "row_id"]] = -1
        return first

    def contents(self, kind: str) -> Contents:
        return Contents(self._spans[self._spans["kind"] == kind])
