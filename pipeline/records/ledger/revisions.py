"""The one rule of correction: of the lines that share a ``record_id``, the latest revision holds.

A revision is as old as the file version that first brought it, so resending an old file undoes nothing.
One id may cover several lines, as a work order does. Each machine, part and position in it is then an *item*.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, shared_groups
from pipeline.records.store.file_versions import Contents
from pipeline.records.store.row_hashes import combine


def restore_revisions(version: Array, ids: Array, record_of: Callable[[Array], Array], contents: Contents) -> None:
    """Let a dealer undo a correction: record 7 says 900, then 950, then 900 again.

    The third row is stored already, just as if the first file had been resent. It counts as new only if its file is no
    copy of an earlier one, and either holds nothing but changes or succeeds the file that brought the correction.

    Args:
        version: By ``row_id``, the file version that brought each row, or -1. It is raised for a restored row.
        ids: By ``row_id``, a hash of ``record_id``, or 0.
        record_of: Gives for some rows a number that the revisions of one record share.
    """
    if len(contents.versions) < 3:
        return
    with_id = np.flatnonzero((ids != 0) & (version >= 0))
    rows = np.sort(np.concatenate([with_id[:0], *shared_groups(with_id, record_of(with_id))]))
    changed = pd.Series(version[rows]).groupby(record_of(rows)).transform("nunique") > 1
    rows = rows[changed.to_numpy(bool)]
    record = pd.factorize(record_of(rows))[0]
    for file in contents.originals() if len(rows) else ():
        age = version[rows]
        newest = np.full(len(rows), -1, age.dtype)
        np.maximum.at(newest, record, np.where(age < file, age, -1))
        corrected_by = newest[record]
        stale = (contents.times(rows, np.array([file])) > 0) & (age < corrected_by)
        if not stale.any():
            continue
        if not _only_changes(version, contents, file, rows[stale]):
            succeeded = [each for each in np.unique(corrected_by[stale]) if _succeeds(ids, contents, file, each)]
            stale &= np.isin(corrected_by, succeeded)
        version[rows[stale]] = file


def _only_changes(version: Array, contents: Contents, file: int, stale: Array) -> bool:
    """Tell whether all the file's known rows are old revisions, and it is not just an old file with rows added."""
    if (version[contents.rows_of(file)] < file).sum() > len(stale):
        return False
    return not any(len(contents.covering(old, np.array([file]))) for old in np.unique(version[stale]))


def _succeeds(ids: Array, contents: Contents, file: int, earlier: int) -> bool:
    """Tell whether the file shares rows with the earlier one, and has another revision of each of the rest."""
    own, theirs = contents.rows_of(file), contents.rows_of(earlier)
    shared = own[np.searchsorted(own[:-1], theirs)] == theirs
    lacking = ids[theirs[~shared]]
    return bool(shared.any() and lacking.all() and pd.Index(lacking).isin(ids[own]).all())


def with_items(lines: pd.DataFrame, *more: str) -> pd.DataFrame:
    """Number each line's ``item``, which ``more`` columns may tell apart.

    An id that one file gives to several machines is being ``reused``, so there dates count too.

    Args:
        lines: Oldest first, with ``row``, ``record``, ``version``, ``machine``, ``part``, ``position_key`` and ``day``.
    """
    machines = lines.groupby(["record", "version"])["machine"]
    reused = (machines.transform("min") != machines.transform("max")).groupby(lines["record"]).transform("any")
    lines = lines.assign(reused=reused, when=lines["day"].where(reused, 0))
    return lines.assign(item=lines.groupby(["record", "machine", "part", "position_key", "when", *more]).ngroup())


def current_revisions(
    lines: pd.DataFrame, contents: Contents, unreadable: Callable[[Array], Array] = np.zeros_like
) -> pd.DataFrame:
    """Return each item's last line, unless a later file changed its record, left it out and gave no fewer items.

    Args:
        lines: As ``with_items`` returns them.
        unreadable: Counts the rows of the same record that could not be read beside some rows. They are items too.
    """
    latest = lines.drop_duplicates("item", keep="last")
    passed_over = latest["version"] < latest.groupby("record")["version"].transform("max")
    doubtful = latest.loc[passed_over & ~latest["reused"], ["record", "item", "version", "row"]]
    listed = _listed_items(lines[lines["record"].isin(doubtful["record"])].sort_values("row"), contents)
    sizes = listed.groupby(["record", "version"]).size().rename("size").reset_index()
    doubtful = doubtful.merge(sizes)
    doubtful["size"] += unreadable(doubtful["row"].to_numpy())
    rivals = doubtful.merge(sizes, on="record", suffixes=("_own", ""))
    rivals = rivals[(rivals["version"] > rivals["version_own"]) & (rivals["size"] >= rivals["size_own"])]
    rivals = rivals.merge(listed, how="left", indicator=True)
    return latest[~latest["item"].isin(rivals.loc[rivals["_merge"] == "left_only", "item"])]


def old_revisions(lines: pd.DataFrame, contents: Contents) -> Array:
    """Return the rows that are corrected, among lines that have an id and no details in another table.

    Args:
        lines: By ``row_id``, with ``line``, ``dealer``, ``is_return``, ``names_an_issue`` and what ``with_items``
            needs. Two returns of one file under the id of an issue are two: that id only says where they belong.
    """
    record = combine([lines[name].to_numpy() for name in ("record", "dealer", "is_return")])
    size = max(contents.rows_of(version).max() for version in contents.versions) + 1
    versions, ids = np.full(size, -1, np.int32), np.zeros(size, np.uint64)
    versions[lines.index], ids[lines.index] = lines["version"], record
    restore_revisions(versions, ids, ids.__getitem__, contents)
    lines = lines.assign(row=lines.index, version=versions[lines.index], record=pd.factorize(record)[0])
    lines = lines.sort_values(["version", "line"], kind="stable").reset_index(drop=True)
    turn = lines.groupby(["record", "version", "machine", "part", "position_key", "day"]).cumcount()
    lines = lines.assign(on=lines["day"] * lines["names_an_issue"], turn=turn * lines["names_an_issue"])
    return np.setdiff1d(lines["row"], current_revisions(with_items(lines, "on", "turn"), contents)["row"])


def repeats_of_other_files(lines: pd.DataFrame, contents: Contents) -> Array:
    """Return the rows that only repeat another file's. Equal lines of one file are two, and so are two ids of a sender.

    Args:
        lines: By sorted ``row_id``, with ``record``, ``sender``, ``position_key``, and a number for those ``alike``.
    """
    at, version = contents.pairs(lines.index.to_numpy())
    in_one_file = pd.DataFrame({"alike": lines["alike"].to_numpy()[at], "version": version}).value_counts()
    with_own_id = lines[lines["record"] != 0].groupby(["alike", "sender"])["record"].nunique()
    count = in_one_file.groupby("alike").max()
    count = np.maximum(count, with_own_id.groupby("alike").max().reindex(count.index, fill_value=0))
    lines = lines.assign(again=lines.duplicated(["alike", "record"]))
    lines = lines.sort_values(["again", "record", "position_key", "sender"], ascending=[True, False, False, False])
    return np.asarray(lines.index[lines.groupby("alike").cumcount() >= lines["alike"].map(count)])


def _listed_items(lines: pd.DataFrame, contents: Contents) -> pd.DataFrame:
    """Return the items that each file ``version`` lists, new or not, of each ``record`` that it changed."""
    at, version = contents.pairs(lines["row"].to_numpy(), lines["version"].unique())
    listed = lines[["record", "item"]].iloc[at].assign(version=version).drop_duplicates()
    return listed.merge(lines[["record", "version"]].drop_duplicates())
