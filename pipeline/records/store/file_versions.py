"""Which rows each file version contains. A file version is a file as one load found it, or a member of an archive."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from pipeline.common.errors import SparenormsError
from pipeline.database.bulk import read_frame
from pipeline.database.tables.records import load_spans, loads, mended_rows
from pipeline.records.arrays import Array, expand, keys_of


class Contents:
    """The rows of one kind in each version, as runs [start, stop) sorted by version. Row arguments must be sorted."""

    def __init__(self, spans: pd.DataFrame) -> None:
        self._version = spans["version"].to_numpy()
        self._start, self._stop = spans["first_row"].to_numpy(), spans["last_row"].to_numpy() + 1
        self._bounds = np.unique(np.r_[0, self._start, self._stop])
        self.versions = np.unique(self._version)

    def rows_of(self, version: int) -> Array:
        return expand(*self._runs(version))

    def originals(self) -> list[int]:
        """Return the versions that do not hold just the same rows as an earlier one."""
        first = {np.concatenate(self._runs(version)).tobytes(): int(version) for version in self.versions[::-1]}
        return sorted(first.values())

    def first_version(self, size: int) -> Array:
        """Return the first version that contains each of ``size`` rows, or -1."""
        first = np.full(len(self._bounds), -1, np.int32)
        for version in self.versions[::-1]:
            first[expand(*np.searchsorted(self._bounds, self._runs(version)))] = version
        return np.repeat(first, np.diff(self._bounds, append=size))

    def pairs(self, rows: Array, versions: Array | None = None) -> tuple[Array, Array]:
        """Return every place in ``rows`` together with every version that contains the row there."""
        chosen = slice(None) if versions is None else np.isin(self._version, versions)
        start, stop = np.searchsorted(rows, self._start[chosen]), np.searchsorted(rows, self._stop[chosen])
        return expand(start, stop), np.repeat(self._version[chosen], stop - start)

    def times(self, rows: Array, versions: Array) -> Array:
        """Return how many of the versions contain each row."""
        chosen = np.isin(self._version, versions)
        started, stopped = (np.searchsorted(np.sort(ends[chosen]), rows, "right") for ends in (self._start, self._stop))
        return started - stopped

    def stretch(self, rows: Array) -> Array:
        """Return a row for each of the rows, in any order, that is in just the same versions. Neighbours share one."""
        return np.asarray(self._bounds[np.searchsorted(self._bounds, rows, "right") - 1])

    def covering(self, version: int, among: Array) -> Array:
        """Return those of ``among`` that contain every row of ``version``, if it has any."""
        start, stop = self._runs(version)
        if not len(start):
            return among[:0]
        ends = np.cumsum(stop - start)
        edges, below = np.c_[start, stop].ravel(), np.c_[ends - (stop - start), ends].ravel()
        chosen = np.isin(self._version, among)
        overlap = np.interp(self._stop[chosen], edges, below) - np.interp(self._start[chosen], edges, below)
        return np.flatnonzero(np.bincount(self._version[chosen], overlap) > ends[-1] - 0.5)

    def _runs(self, version: int) -> tuple[Array, Array]:
        own = slice(*np.searchsorted(self._version, [version, version + 1]))
        return self._start[own], self._stop[own]


class FileVersions:
    """The file versions of some loads, numbered from oldest to newest.

    Attributes:
        table: By number: ``load_id``, ``member``, ``file``, ``dealer``, the load's ``state``, and ``sender``, which
            is the dealer's key, or empty for the top of the inbox.
        loads: ``load_id``, ``dealer`` and ``sender`` of the loads, those without rows included.
    """

    def __init__(self, connection: Connection, load_ids: Sequence[int]) -> None:
        stored = read_frame(connection, select(*loads.c["load_id", "sequence", "file", "dealer", "state"]))
        chosen = set(load_ids)
        if missing := sorted(chosen - set(stored["load_id"])):
            raise SparenormsError(f"There is no load {missing[0]} in this database")
        stored["sender"] = keys_of(stored["dealer"])
        self.loads = stored[stored["load_id"].isin(load_ids)]
        spans = read_frame(connection, select(load_spans)).merge(self.loads, on="load_id")
        spans = spans.sort_values(["sequence", "load_id", "member", "first_row"])
        starts = ~spans.duplicated(["load_id", "member"])
        self.table = spans.loc[starts, ["load_id", "member", "file", "dealer", "sender", "state"]].reset_index(
            drop=True
        )
        self._spans = spans[["kind", "first_row", "last_row"]].assign(version=starts.cumsum() - 1)
        self._contents: dict[str, Contents] = {}
        self._mended: dict[str, list[int]] = defaultdict(list)
        for load_id, kind, row_id in connection.execute(select(mended_rows)):
            if load_id in chosen:
                self._mended[kind].append(row_id)

    def first_version(self, kind: str, size: int) -> Array:
        """Return the first version that contains each row, or -1 if there is none or the row came back changed."""
        first = self.contents(kind).first_version(size)
        first[self._mended[kind]] = -1
        return first

    def contents(self, kind: str) -> Contents:
        if kind not in self._contents:
            self._contents[kind] = Contents(self._spans[self._spans["kind"].to_numpy() == kind])
        return self._contents[kind]
