"""Which rejected rows are still open, and which the dealer has put right."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.records.arrays import Array, each_text, keys_of
from pipeline.records.blocks import Blocks
from pipeline.records.fingerprints import column_hash
from pipeline.records.resolution import Resolution


def open_invalid_rows(connection: Connection, records: Resolution) -> pd.DataFrame:
    """Return the unreadable rows that no later export has mended, with the columns of ``set_aside`` and ``export``."""
    blocks = Blocks(connection, "invalid")
    first = records.exports.first_export("invalid", blocks.size)
    active = np.flatnonzero(first >= 0)
    rows = blocks.cells(active, ["kind", "reason", "machine_id", "record_id"]).assign(export=first[active])
    machine = pd.Index(records.machines["machine_id_key"]).get_indexer(keys_of(rows["machine_id"]))
    sender = records.senders[rows["export"]]
    rows["dealer"] = np.where(sender >= 0, sender, records.machine_dealer[machine])
    rows["place"], rows["load_id"] = blocks.origin(active, "place"), blocks.origin(active, "load_id")
    rows["dated"] = _dated(blocks.origin(active, "layout"))
    rows = rows[~(_left_out(records, rows) | _sent_again(records, rows))].reset_index()
    return rows.drop(columns=["machine_id", "record_id", "dated"]).assign(kind="invalid", state="rejected")


def _left_out(records: Resolution, rows: pd.DataFrame) -> Array:
    """Find the rows that a later export lacks, though it has all the valid rows that stood beside them.

    For a register, or a table without a valid row, a later version of the same file will do.
    """
    exports, invalid = records.exports.table, records.exports.contents("invalid")
    contents = {kind: records.exports.contents(kind) for kind in rows["kind"].unique()}
    mended = np.zeros(len(rows), bool)
    for (export, kind), places in rows.groupby(["export", "kind"]).indices.items():
        later = exports.iloc[export + 1 :]
        later = later[later["sender"] == exports.loc[export, "sender"]]
        successors = contents[kind].covering(export, later.index.to_numpy())
        if kind not in ("readings", "repairs") or export not in contents[kind].exports:
            same_file = (later[["file", "member"]] == exports.loc[export, ["file", "member"]]).all(axis="columns")
            successors = np.union1d(successors, later.index[same_file])
        mended[places] = invalid.times(rows.index.to_numpy()[places], successors) < len(successors)
    return mended


def _sent_again(records: Resolution, rows: pd.DataFrame) -> Array:
    """Find the rows whose record has a valid version that is newer than they are."""
    repairs = records.repairs
    asked = pd.DataFrame({"record": column_hash(rows["record_id"]), "dealer": rows["dealer"].to_numpy()})
    named = (rows["kind"] == "repairs").to_numpy() & (asked["record"] != 0).to_numpy()
    if not named.any():
        return np.asarray(named)
    found = np.flatnonzero(pd.Series(repairs.record).isin(asked.loc[named, "record"]))
    valid = pd.DataFrame({name: getattr(repairs, name)[found] for name in ("record", "dealer", "export")})
    asked["dated"], valid["dated"] = rows["dated"].to_numpy(), _dated(repairs.blocks.origin(found, "layout"))
    newest = valid.groupby(["record", "dealer", "dated"], as_index=False)["export"].max()
    return np.asarray(named & (asked.merge(newest, how="left")["export"].to_numpy() > rows["export"].to_numpy()))


def _dated(layouts: Array) -> Array:
    """Tell tables of failures from tables of details: a row of the one does not mend a row of the other."""
    return each_text(pd.Series(layouts), lambda layout: "failed_on" in layout, False, bool)
