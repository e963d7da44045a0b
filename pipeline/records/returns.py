"""Rejected rows that come back in the file written for them, which names each one's file and line."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, select

from pipeline.database.bulk import insert_frame, read_frame
from pipeline.database.record_tables import loads, mended_rows, returned_rows, set_aside
from pipeline.records.arrays import keys_of, stacked
from pipeline.records.blocks import Blocks
from pipeline.records.exports import Exports

_ORIGIN = ["kind", "row_id", "load_id", "place", "state"]


def origin_label(file: str, place: str) -> str:
    """Return what ``rejected_file`` says."""
    return f"{file}: {place}" if place else file


def match_returns(connection: Connection, exports: Exports, shown: pd.DataFrame) -> bool:
    """Note in ``mended_rows`` the rows that came back changed, and tell whether there were any.

    They are looked for among the rows that are set aside now, which is ``shown``, or were before this run.
    """
    returned = read_frame(connection, select(returned_rows))
    if returned.empty:
        return False
    connection.execute(delete(returned_rows))
    rows = stacked([shown[_ORIGIN], read_frame(connection, select(*set_aside.c[tuple(_ORIGIN)]))])
    rows = _with_origins(connection, rows[rows["state"] != "corrected"].drop_duplicates(["kind", "row_id"]), returned)
    pairs = rows.merge(returned.merge(exports.loads[["load_id", "sender"]]), on=["file", "line"], suffixes=("_own", ""))
    entitled = (pairs["sender_own"] == pairs["sender"]) | (pairs["sender_own"] == "") | (pairs["sender"] == "")
    pairs = pairs[entitled & (pairs["load_id"] > pairs["load_id_own"])]
    # Two versions of a file can each have a rejected row on the same line. Then both must come back.
    by_line = pairs.groupby(["load_id", "file", "line"])
    pairs = pairs[by_line["load_id_own"].transform("nunique") <= by_line["number"].transform("nunique")]
    mended = 0
    for (load_id, kind), own in pairs.groupby(["load_id", "kind"]):
        row_ids = np.unique(own["row_id"])
        changed = exports.contents(kind).times(row_ids, np.flatnonzero(exports.table["load_id"] == load_id)) == 0
        insert_frame(
            connection, mended_rows, pd.DataFrame({"load_id": load_id, "kind": kind, "row_id": row_ids[changed]})
        )
        mended += changed.sum()
    return bool(mended)


def _with_origins(connection: Connection, rows: pd.DataFrame, returned: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the files that ``returned`` names, and add their ``file``, ``line`` and ``sender``."""
    places = rows[["load_id", "place"]].drop_duplicates()
    places = places.merge(read_frame(connection, select(*loads.c["load_id", "file", "dealer"])))
    places["file"] = np.array([*map(origin_label, places["file"], places["place"])], object)
    places["sender"] = keys_of(places["dealer"])
    rows = rows.merge(places[places["file"].isin(returned["file"])]).sort_values("row_id").assign(line=0)
    for kind, own in rows.groupby("kind"):
        rows.loc[own.index, "line"] = Blocks(connection, kind).cells(own["row_id"].to_numpy(), ["line"])["line"].array
    return rows
