"""Repairs that share a ``record_id``: later revisions correct earlier ones, and details join their failure."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, keys_of, shared_groups, stacked
from pipeline.records.ledger.revisions import current_revisions, restore_revisions, with_items
from pipeline.records.resolve.events import Events, Names, Verdict
from pipeline.records.resolve.registers import Machines, overlay
from pipeline.records.store.blocks import VALUES
from pipeline.records.store.row_hashes import combine

_VALUES = list(VALUES["repairs"])
_NOBODY = -1


def apply_corrections(repairs: Events, names: Names, machines: Machines, dealer_keys: pd.Index) -> None:
    """Mark the old revisions and the joined details, and patch the rows that count."""

    def record_of(rows: Array) -> Array:
        lacks = [repairs.machine_name[rows] < 0, repairs.part_name[rows] < 0, repairs.day[rows] == NO_DAY]
        return combine([repairs.record[rows], repairs.sender[rows], *lacks])

    restore_revisions(repairs.version, repairs.record, record_of, repairs.contents)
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
    # A record's rows may come from two tables. Those that give most of part, machine and day are its heads.
    rows["source"] = 4 * (rows["part"] >= 0) + 2 * (rows["machine"] >= 0) + (rows["day"] != NO_DAY)
    rows["late"] = rows["version"] > rows.groupby(["record", "source"])["version"].transform("min")
    is_head = (rows["part"] >= 0) & (rows["source"] == rows.groupby("record")["source"].transform("max"))
    heads = with_items(rows[is_head])
    current = current_revisions(heads, repairs.contents, repairs.invalid_beside)
    current = current.assign(alone=~current.duplicated("record", keep=False))
    _merge(repairs, _correct(repairs, heads, current), _join(repairs, rows[~is_head], current))


def _correct(repairs: Events, heads: pd.DataFrame, current: pd.DataFrame) -> pd.DataFrame:
    """Mark the old revisions. Return the rows that live on in a current one, which is their ``head``."""
    only = heads["record"].map(current[current["alone"]].set_index("record")["row"])
    heads = heads.assign(head=only.fillna(heads["item"].map(current.set_index("item")["row"])))
    repairs.verdict[heads.loc[heads["row"] != heads["head"], "row"]] = Verdict.CORRECTED
    repairs.corrects[heads.loc[heads["head"].notna() & heads.duplicated("head"), "row"]] = True
    return heads.dropna(subset="head").astype({"head": int})


def _join(repairs: Events, details: pd.DataFrame, current: pd.DataFrame) -> pd.DataFrame:
    """Mark the details that belong to a current row, and return them with that row as their ``head``."""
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
    return joined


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
