"""Telling a correction that is taken back from an old export that is sent again.

Both bring a known version of a record after a newer one. The version counts as new again only if its export is
no copy of an earlier one, and either succeeds the export that brought the correction or holds nothing but changes.
"""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, shared_groups
from pipeline.records.events import Events
from pipeline.records.fingerprints import combine


def apply_reversals(repairs: Events) -> None:
    """Move each version that is brought back to the export that brings it back."""
    if len(repairs.contents.exports) < 3:
        return

    def record_of(rows: Array) -> Array:
        given = [repairs.machine_name[rows] < 0, repairs.part_name[rows] < 0, repairs.day[rows] == NO_DAY]
        return combine([repairs.record[rows], repairs.sender[rows], *given])

    with_id = np.flatnonzero((repairs.record != 0) & (repairs.export >= 0))
    rows = np.sort(np.concatenate([with_id[:0], *shared_groups(with_id, record_of(with_id))]))
    changed = pd.Series(repairs.export[rows]).groupby(record_of(rows)).transform("nunique") > 1
    rows = rows[changed.to_numpy(bool)]
    record = pd.factorize(record_of(rows))[0]
    for export in repairs.contents.originals() if len(rows) else ():
        age = repairs.export[rows]
        newest = np.full(len(rows), -1, age.dtype)
        np.maximum.at(newest, record, np.where(age < export, age, -1))
        stale = (repairs.contents.times(rows, np.array([export])) > 0) & (age < newest[record])
        if not stale.any():
            continue
        own = repairs.contents.rows_of(export)
        if not _only_changes(repairs, export, own, rows[stale]):
            stale &= np.isin(
                newest[record], [c for c in np.unique(newest[record][stale]) if _succeeds(repairs, own, c)]
            )
        repairs.export[rows[stale]] = export


def _only_changes(repairs: Events, export: int, own: Array, stale: Array) -> bool:
    """Every known row in the export is an old version, and it is no old export that has merely grown."""
    if (repairs.export[own] < export).sum() > len(stale):
        return False
    return not any(len(repairs.contents.covering(old, np.array([export]))) for old in np.unique(repairs.export[stale]))


def _succeeds(repairs: Events, own: Array, earlier: int) -> bool:
    """The export shares rows with the earlier one, and has another version of each of the rest."""
    theirs = repairs.contents.rows_of(earlier)
    shared = own[np.searchsorted(own[:-1], theirs)] == theirs
    lacking = repairs.record[theirs[~shared]]
    return bool(shared.any() and lacking.all() and pd.Index(lacking).isin(repairs.record[own]).all())
