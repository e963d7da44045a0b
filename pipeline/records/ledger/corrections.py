"""Rows that share a ``record_id``: later revisions correct earlier ones, and details join their failure.

A revision is as old as the file version that first brought it, so resending an old file undoes nothing.
One id may cover several repairs, as a work order does. Each machine, part and position in it is then an *item*.
"""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, keys_of, shared_groups, stacked
from pipeline.records.resolve.events import Events, Names, Verdict
from pipeline.records.resolve.registers import Machines, overlay
from pipeline.records.store.blocks import VALUES
from pipeline.records.store.row_hashes import combine


def restore_revisions(repairs: Events) -> None:
    """Let a dealer undo a correction: record 7 says 900, then 950, then 900 again.

    The third row is stored already, just as if the first file had been resent. It counts as new only if its file is no
    copy of an earlier one, and either holds nothing but changes or succeeds the file that brought the correction.
    """
    if len(repairs.contents.versions) < 3:
        return

    def record_of(rows: Array) -> Array:
        given = [repairs.machine_name[rows] < 0, repairs.part_name[rows] < 0, repairs.day[rows] == NO_DAY]
        return combine([repairs.record[rows], repairs.sender[rows], *given])

    with_id = np.flatnonzero((repairs.record != 0) & (repairs.version >= 0))
    rows = np.sort(np.concatenate([with_id[:0], *shared_groups(with_id, record_of(with_id))]))
    changed = pd.Series(repairs.version[rows]).groupby(record_of(rows)).transform("nunique") > 1
    rows = rows[changed.to_numpy(bool)]
    record = pd.factorize(record_of(rows))[0]
    for version in repairs.contents.originals() if len(rows) else ():
        age = repairs.version[rows]
        newest = np.full(len(rows), -1, age.dtype)
        np.maximum.at(newest, record, np.where(age < version, age, -1))
        stale = (repairs.contents.times(rows, np.array([version])) > 0) & (age < newest[record])
        if not stale.any():
            continue
        own = repairs.contents.rows_of(version)
        if not _only_changes(repairs, version, own, rows[stale]):
            stale &= np.isin(
                newest[record], [c for c in np.unique(newest[record][stale]) if _succeeds(repairs, own, c)]
            )
        repairs.version[rows[stale]] = version


def _only_changes(repairs: Events, version: int, own: Array, stale: Array) -> bool:
    """Tell whether all the file's known rows are old revisions, and it is not just an old file with rows added."""
    if (repairs.version[own] < version).sum() > len(stale):
        return False
    return not any(
        len(repairs.contents.covering(old, np.array([version]))) for old in np.unique(repairs.version[stale])
    )


def _succeeds(repairs: Events, own: Array, earlier: int) -> bool:
    """Tell whether the file shares rows with the earlier one, and has another revision of each of the rest."""
    theirs = repairs.contents.rows_of(earlier)
    shared = own[np.searchsorted(own[:-1], theirs)] == theirs
    lacking = repairs.record[theirs[~shared]]
    return bool(shared.any() and lacking.all() and pd.Index(lacking).isin(repairs.record[own]).all())


_VALUES = list(VALUES["repairs"])
_NOBODY = -1


def apply_corrections(repairs: Events, names: Names, machines: Machines, dealer_keys: pd.Index) -> None:
    with_id = np.flatnonzero((repairs.record != 0) & (repairs.version >= 0))
    for batch in shared_groups(with_id, repairs.record[with_id]):
        rows = pd.DataFrame({name: getattr(repairs, name)[batch] for name in ("version", "sender", "day")}, index=batch)
        rows["machine"], rows["part"] = (
            names.machine_code[repairs.machine_name[batch]],
            names.part_code[repairs.part_name[batch]],
        )
        rows["id"] = pd.factorize(repairs.record[batch])[0]
        number = machines.numbers(names.machine_key)[repairs.machine_name[batch]]
        registered = dealer_keys.get_indexer(machines.dealer_at(number, repairs.version[batch]))
        rows["owner"] = _owners(rows, np.where(number < 0, _NOBODY, registered))
        rows["record"] = rows.groupby(["owner", "id"]).ngroup()
        rows = rows[rows.duplicated("record", keep=False)]
        if len(rows):
            _resolve(repairs, rows.join(repairs.blocks.cells(rows.index.to_numpy(), ["line", *_VALUES])))
    repairs.verdict[repairs.having(Verdict.ACCEPTED) & ~repairs.whole()] = Verdict.NO_PARTNER


def _owners(rows: pd.DataFrame, registered: Array) -> pd.Series:
    """Return the dealer whose id each row bears: its sender, or at the top of the inbox the machine's dealer."""
    top = rows["sender"] == _NOBODY
    rows = rows.assign(top=top, owner=rows["sender"].where(~top, registered))
    if not top.any():
        return rows["owner"]
    # One id on one machine stays one record when the machine has moved in between.
    known = rows[rows["owner"] != _NOBODY].sort_values(["top", "version"])
    first = known.groupby(["id", "machine"])["owner"].transform("first")
    rows.loc[known.index[known["top"]], "owner"] = first[known["top"]].astype(rows["owner"].dtype)
    # Details without a machine go to the only record that they can mean. So does a mistyped machine, once corrected.
    known = rows[rows["owner"] != _NOBODY]
    for candidates in (known[known["top"]], known):
        by_id = candidates.groupby("id").agg(owner=("owner", "min"), other=("owner", "max"), last=("version", "max"))
        match = by_id[by_id["owner"] == by_id["other"]].reindex(rows["id"]).set_axis(rows.index)
        may_mean = (rows["machine"] < 0) | ((candidates is not known) & (match["last"] > rows["version"]))
        adopted = (rows["owner"] == _NOBODY) & match["owner"].notna() & may_mean
        rows.loc[adopted, "owner"] = match.loc[adopted, "owner"].astype(rows["owner"].dtype)
    return rows["owner"]


def _resolve(repairs: Events, rows: pd.DataFrame) -> None:
    rows = rows.rename_axis("row").reset_index().sort_values(["version", "line"], kind="stable")
    rows["layout"] = repairs.blocks.origin(rows["row"].to_numpy(), "layout")
    rows["position_key"] = keys_of(rows["position"])
    rows["source"] = 4 * (rows["part"] >= 0) + 2 * (rows["machine"] >= 0) + (rows["day"] != NO_DAY)
    rows["late"] = rows["version"] > rows.groupby(["record", "source"])["version"].transform("min")
    is_head = (rows["part"] >= 0) & (rows["source"] == rows.groupby("record")["source"].transform("max"))
    heads, details = _items(rows[is_head]), rows[~is_head]

    current = heads.drop_duplicates("item", keep="last")
    current = current[~current["item"].isin(_dropped_items(repairs, heads, current))]
    current = current.assign(alone=~current.duplicated("record", keep=False))
    only = heads["record"].map(current[current["alone"]].set_index("record")["row"])
    heads = heads.assign(head=only.fillna(heads["item"].map(current.set_index("item")["row"])))
    repairs.verdict[heads.loc[heads["row"] != heads["head"], "row"]] = Verdict.CORRECTED
    repairs.corrects[heads.loc[heads["head"].notna() & heads.duplicated("head"), "row"]] = True

    targets = current[["record", "row", "machine", "part", "position_key", "alone"]].rename(columns={"row": "head"})
    joined = details.merge(targets, on="record", suffixes=("", "_head"))
    joined = joined[
        ((joined["part"] < 0) | (joined["part"] == joined["part_head"]))
        & ((joined["machine"] < 0) | (joined["machine_head"] < 0) | (joined["machine"] == joined["machine_head"]))
        & (joined["alone"] | (joined["position_key"] == "") | (joined["position_key"] == joined["position_key_head"]))
    ]
    same_details = ["record", "source", "part", "position_key", "layout"]
    repairs.verdict[joined["row"]] = Verdict.JOINED
    repairs.verdict[details.loc[details.duplicated(same_details, keep="last"), "row"]] = Verdict.CORRECTED
    repairs.corrects[details.loc[details.duplicated(same_details), "row"]] = True
    _merge(repairs, heads.dropna(subset="head").astype({"head": int}), joined)


def _items(heads: pd.DataFrame) -> pd.DataFrame:
    """Number the items. An id that one file gives to several machines is being reused, so there dates count too."""
    machines = heads.groupby(["record", "version"])["machine"]
    reused = (machines.transform("min") != machines.transform("max")).groupby(heads["record"]).transform("any")
    heads = heads.assign(reused=reused, when=heads["day"].where(reused, 0))
    return heads.assign(item=heads.groupby(["record", "machine", "part", "position_key", "when"]).ngroup())


def _dropped_items(repairs: Events, heads: pd.DataFrame, latest: pd.DataFrame) -> pd.Series:
    """Return the items that a later file left out, while it changed their record and gave it no fewer items."""
    later = latest["version"] < latest.groupby("record")["version"].transform("max")
    doubtful = latest.loc[later & ~latest["reused"], ["record", "item", "version", "row"]]
    heads = heads[heads["record"].isin(doubtful["record"])].sort_values("row")
    at, version = repairs.contents.pairs(heads["row"].to_numpy(), heads["version"].unique())
    listed = heads[["record", "item"]].iloc[at].assign(version=version).drop_duplicates()
    listed = listed.merge(heads[["record", "version"]].drop_duplicates())
    sizes = listed.groupby(["record", "version"]).size().rename("size").reset_index()
    doubtful = doubtful.merge(sizes)
    doubtful["size"] += repairs.invalid_beside(doubtful["row"].to_numpy())
    rivals = doubtful.merge(sizes, on="record", suffixes=("_own", ""))
    rivals = rivals[(rivals["version"] > rivals["version_own"]) & (rivals["size"] >= rivals["size_own"])]
    rivals = rivals.merge(listed, how="left", indicator=True)
    return rivals.loc[rivals["_merge"] == "left_only", "item"]


def _merge(repairs: Events, heads: pd.DataFrame, details: pd.DataFrame) -> None:
    """Give each row that counts its values. Corrections win over details, and details over the failure's row."""
    columns = ["head", "row", "version", "line", "late", "source", "layout", *_VALUES]
    rows = stacked([heads[columns], details[columns]])
    rows = rows[rows.duplicated("head", keep=False)]
    rows = rows.assign(turn=rows["version"].where(rows["late"], -1))
    rows = rows.sort_values(["turn", "source", "version", "line"], ascending=[True, False, True, True])
    repairs.patches.append(overlay(rows, ["head"], "source", _VALUES))
    for values, missing in ((repairs.machine_name, -1), (repairs.day, NO_DAY)):
        given = rows[(values[rows["head"]] == missing) & (values[rows["row"]] != missing)]
        given = given.drop_duplicates("head", keep="last")
        values[given["head"]] = values[given["row"]]
    repairs.machine_name[details["row"]] = repairs.machine_name[details["head"]]
