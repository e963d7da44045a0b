"""The open purchase orders in force. A list is all that a place has on order, so a newer one replaces it."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from sqlalchemy import select

from pipeline.common.text import key_of
from pipeline.database.bulk import read_frame
from pipeline.database.tables.records import loads
from pipeline.records.arrays import keys_of
from pipeline.records.findings import Kind
from pipeline.records.resolve.doubted import Doubted, doubted
from pipeline.records.resolve.editions import editions, series_of, with_places
from pipeline.records.resolve.stored import Stored

KIND = "purchase_orders"
_ITEM = ["dealer_key", "order_key", "newest"]


@dataclass(frozen=True)
class PurchaseOrders:
    """Each frame has the stored columns, ``dealer_key``, the ``newest`` number and the file ``version``.

    Attributes:
        lines: What is still to come, in whole pieces.
        waiting: The lines in force whose part is unknown.
        closed: The lines that the newest lists no longer have. ``closed_by`` is the day of that list, if it is known.
    """

    lines: pd.DataFrame
    waiting: pd.DataFrame
    closed: pd.DataFrame
    doubts: list[Doubted] = field(default_factory=list)


@dataclass(frozen=True)
class _List:
    """What one file version lists for one place."""

    rows: pd.DataFrame
    is_one_order: bool
    replaced: list["_List"] = field(default_factory=list)

    def shares(self, other: "_List", column: str) -> bool:
        return not (set(self.rows[column]) - {""}).isdisjoint(other.rows[column])

    def began_before_end_of(self, other: "_List") -> bool:
        """Tell whether it has an order that the other list would have had, were both of the same orders."""
        return bool(self.rows["ordered_on"].min() < other.rows["ordered_on"].max())


def orders_in_force(records: Stored, until: int | None) -> PurchaseOrders:
    """Return the open orders that were placed up to a day, or all."""
    rows = records.registers[KIND].sent
    if rows.empty:
        nothing = rows.assign(version=0, newest="", closed_by=pd.NaT)
        return PurchaseOrders(nothing, nothing, nothing)
    rows = with_places(records, editions(records, KIND))
    rows = rows.assign(order_key=keys_of(rows["order_no"]), supplier_key=keys_of(rows["supplier"]))
    if until is not None:
        day = np.datetime64(until, "D")
        rows = rows[~(rows["ordered_on"] > day) & ~(rows["listed_on"] > day)]
    standing = [each for _, own in rows.groupby("dealer_key") for each in _standing(_recent(records, own))]
    held = _still_open(records, rows, standing)
    known = held["newest"].isin(records.known_parts())
    lines = held[known].astype({"open_qty": int})

    closed, doubts = [], []
    for new in standing:
        for old in new.replaced:
            gone = _gone(old.rows, new.rows, held)
            closed.append(gone)
            if not _is_surely_replaced(old, new):
                doubts += doubted(Kind.ORDERS_REPLACED, gone, other=_file(records, old.rows))
    nothing = rows[:0].assign(closed_by=pd.NaT)
    return PurchaseOrders(lines, held[~known], pd.concat(closed) if closed else nothing, doubts)


def _still_open(records: Stored, rows: pd.DataFrame, standing: list[_List]) -> pd.DataFrame:
    """Return the lines of the standing lists that will still bring a piece. Of an order, the newest file holds."""
    lines = pd.concat([each.rows for each in standing]) if standing else rows[:0]
    is_newest = lines["version"] == lines.groupby(["dealer_key", "order_key"])["version"].transform("max")
    emptied = lines.index.isin(rows.index[_emptied(records, rows)])
    return lines[(is_newest | (lines["order_key"] == "")) & (lines["open_qty"] >= 1) & ~emptied].drop_duplicates(
        "row_id"
    )


def _file(records: Stored, rows: pd.DataFrame) -> str:
    return str(records.versions.table["file"][rows["version"].iloc[0]])


def _recent(records: Stored, rows: pd.DataFrame) -> list[_List]:
    """Return a place's lists, oldest first by their own dates or else as they came.

    Of files with like names only the last two matter: the one in force, and the one that shows what has been closed.
    A file is *one order* if it has a single order number and is named after it, as PO-4711.csv is.
    """
    by_version = rows.groupby("version")
    lists = by_version.agg(series=("series", "first"), day=("listed_on", "max"), order=("order_key", "first"))
    names = records.versions.table["file"][lists.index].map(key_of)
    named_after_it = [
        len(order) > 2 and re.search(rf"(?<!\d){re.escape(order)}(?!\d)", name) is not None
        for order, name in zip(lists["order"], names, strict=True)
    ]
    lists["is_one_order"] = (by_version["order_key"].nunique() == 1) & np.array(named_after_it)
    lists = lists.assign(day=lists["day"].fillna(lists["day"].cummax().ffill()))
    lists = lists.sort_values(["day", "version"], na_position="first")
    lists = lists[lists["is_one_order"] | (lists.groupby(["series", "is_one_order"]).cumcount(ascending=False) < 2)]
    return [_List(by_version.get_group(version), one) for version, one in lists["is_one_order"].items()]


def _standing(lists: list[_List]) -> list[_List]:
    standing: list[_List] = []
    for new in lists:
        replaced = [_replaces(new, old) for old in standing]
        new.replaced.extend(old for old, goes in zip(standing, replaced, strict=True) if goes)
        standing = [*(old for old, goes in zip(standing, replaced, strict=True) if not goes), new]
    return standing


def _replaces(new: _List, old: _List) -> bool:
    """A list replaces an older one, unless they are plainly of different orders, as those of two suppliers are."""
    if new.shares(old, "path") or new.shares(old, "order_key"):
        return old.is_one_order or not new.is_one_order
    if new.is_one_order:
        return False
    if new.shares(old, "series"):
        return True
    names_suppliers = all((each.rows["supplier_key"] != "").all() for each in (new, old))
    other_suppliers = names_suppliers and not new.shares(old, "supplier_key")
    other_export = not new.shares(old, "layout") and not new.shares(old, "newest")
    return not (other_suppliers or other_export or new.began_before_end_of(old))


def _is_surely_replaced(old: _List, new: _List) -> bool:
    """The next list of a series has the newer orders. Under another name, it must repeat most of the old ones."""
    if new.shares(old, "path"):
        return True
    if new.shares(old, "series"):
        may_be_older = new.rows["ordered_on"].max() < old.rows["ordered_on"].max()
        return not may_be_older and (new.shares(old, "order_key") or not new.began_before_end_of(old))
    repeated = old.rows["order_key"].isin(new.rows["order_key"]) & (old.rows["order_key"] != "")
    return bool(2 * repeated.sum() >= len(repeated))


def _gone(old: pd.DataFrame, new: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Return the open lines of an old list that are no longer in force, as rows that the new list lacks."""
    stays = pd.MultiIndex.from_frame(old[_ITEM]).isin(pd.MultiIndex.from_frame(held[_ITEM]))
    day = pd.concat([new["listed_on"], new["ordered_on"]]).max()
    gone = old[~stays & (old["open_qty"] >= 1)]
    return gone.assign(version=new["version"].iloc[0], place=new["place"].iloc[0], line=None, closed_by=day)


def _emptied(records: Stored, rows: pd.DataFrame) -> pd.Series:
    """Mark the rows of a file that came again, or of a series whose newest file has only a header."""
    emptied = rows["version"] < rows.groupby("path")["version"].transform("max")
    files = records.versions.table.iloc[records.versions.contents(KIND).versions]
    stored = read_frame(records.connection, select(*loads.c["load_id", "file"]).where(loads.c.kinds.contains(KIND)))
    for load in stored[~stored["load_id"].isin(files["load_id"])].merge(records.versions.loads).itertuples():
        before = files[(files["sender"] == load.sender) & (files["load_id"] < load.load_id)]
        emptied |= rows["version"].isin(before.index[before["file"].map(series_of) == series_of(load.file)])
    return emptied
