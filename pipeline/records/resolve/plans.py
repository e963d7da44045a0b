"""The planned deliveries and retirements that are in force. A new edition of a plan replaces the old one."""

from collections.abc import Iterator

import pandas as pd

from pipeline.records.findings import Kind
from pipeline.records.resolve.doubted import Doubted, doubted
from pipeline.records.resolve.editions import editions
from pipeline.records.resolve.stored import Stored

PLAN_COUNTS = ["deliveries", "retirements"]
_SUBJECT = ["model_key", "dealer_key"]
_POSTPONED_DAYS = 183
"""A plan for other years that begins within this time of an earlier one is that plan, put off."""


def plans_in_force(records: Stored) -> tuple[pd.DataFrame, list[Doubted]]:
    """Return the rows that hold, ``waiting`` if their model is unknown, and the doubts. Rows of one file add up."""
    if (rows := records.registers["plans"].statements).empty:
        return rows.assign(waiting=False), []
    rows = editions(records, "plans")
    rows["dealer_key"] = rows["dealer_key"].where(rows["dealer_key"] != "", rows["sender"])
    rows["other"] = records.versions.table["file"].to_numpy()[rows["version"]]
    holds, doubts = pd.Series(True, rows.index), []
    for version, new in rows.groupby("version"):
        for _, old in rows[holds & (rows["version"] < version)].groupby("version"):
            replaced, unsure = _replaced(old, new)
            holds[replaced] = False
            doubts += _doubts(old.loc[unsure], new, holds)
    held = rows[holds].drop_duplicates("row_id")
    known = {*records.machines["model_key"], *records.catalogue.models, *records.estimates["model_key"]}
    standing = [each for each in doubts if each.rows["version"].isin(held["version"]).any()]
    return held.assign(waiting=~held["model_key"].isin(known)), standing


def _replaced(old: pd.DataFrame, new: pd.DataFrame) -> tuple[list[int], list[int]]:
    """Return the rows that a later file replaces, of either file, and the old ones of which that is not sure.

    A new version of the same file replaces all. Another file is compared for each model and dealer that both plan for:
    - If it has only days of the old plan, and an unlike name, it corrects those days.
    - If it is for the same time, it replaces that plan. With a like name it replaces the whole old file.
    - If it is for another time, both count. Equal totals raise a doubt, since the plan may only have been put off.
    """
    # A row that is only repeated undoes no correction that came in between.
    undone = new.reset_index().merge(old, on=[*_SUBJECT, "planned_for"], suffixes=("", "_old")).query("said < said_old")
    stale, old = list(undone["index"]), old[~old["row_id"].isin(undone["row_id_old"])]
    if old["path"].isin(new["path"]).any():
        return [*stale, *old.index], []
    replaced, unsure, is_edition = [], [], False
    for before, after in _rival_plans(old, new):
        same_day, like_name = (
            before["planned_for"].isin(after["planned_for"]),
            after["series"].isin(before["series"]).all(),
        )
        if after["planned_for"].isin(before["planned_for"]).all() and not like_name:
            replaced += list(before.index[same_day])
        elif _is_for_the_same_time(before, after):
            replaced += list(before.index)
            unsure += [] if same_day.any() else list(before.index)
            is_edition |= like_name
        elif before[PLAN_COUNTS].sum().equals(after[PLAN_COUNTS].sum()):
            unsure += list(before.index)
    return [*stale, *(old.index if is_edition else replaced)], unsure


def _rival_plans(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield both files' rows for each model and dealer for which both plan deliveries, or both retirements."""
    theirs = dict(iter(new.groupby(_SUBJECT)))
    for subject, before in old.groupby(_SUBJECT):
        after = theirs.get(subject)
        if after is not None and any(before[name].count() and after[name].count() for name in PLAN_COUNTS):
            yield before, after


def _is_for_the_same_time(before: pd.DataFrame, after: pd.DataFrame) -> bool:
    shares_a_year = before["planned_for"].dt.year.isin(after["planned_for"].dt.year).any()
    return bool(
        shares_a_year or abs((after["planned_for"].min() - before["planned_for"].min()).days) <= _POSTPONED_DAYS
    )


def _doubts(old: pd.DataFrame, new: pd.DataFrame, holds: pd.Series) -> list[Doubted]:
    """Ascribe the old rows that may or may not be replaced to the new file."""
    old = old.assign(version=new["version"].iloc[0], place=new["place"].iloc[0], line=None, code=old["model"])
    return [
        *doubted(Kind.TWO_PLANS, old[holds[old.index]], other=old["other"], taken="Both count"),
        *doubted(Kind.TWO_PLANS, old[~holds[old.index]], other=old["other"], taken="It replaces that plan"),
    ]
