"""What each place has of each part: on the shelf, on order and owed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, dates_of, days_of
from pipeline.records.counts.lists import STOCK_COUNTS, doubts_of_lists, stock_lists
from pipeline.records.counts.shelves import LONGEST_WAIT, NONE, Shelves
from pipeline.records.findings import Kind
from pipeline.records.resolve.doubted import Doubted, doubted
from pipeline.records.resolve.editions import editions, with_places
from pipeline.records.resolve.purchase_orders import PurchaseOrders
from pipeline.records.resolve.stored import Stored

KEY = ["dealer_key", "newest"]
_MOST_PIECES = 10**7
"""More of one part than this is a bar code or a value that was typed as the quantity."""
_OVERDUE_DAYS = 30
"""An order that was due so long before the count has probably come, and is in it."""


def _no_rows(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(np.zeros((0, len(columns)), object), columns=list(columns))


@dataclass(frozen=True)
class Stock:
    """The counts in force.

    Attributes:
        counts: By ``dealer_key`` and ``newest`` number: ``on_hand``, ``on_order``, ``backordered``, ``counted_on``.
        sources: The ``version`` and ``place`` of each file that a count rests on, with the same key.
        waiting: The rows in force whose part is unknown.
        conflicts: The rows that overruled the ``other`` file version's count of the same day.
    """

    counts: pd.DataFrame = field(default_factory=lambda: _no_rows(*KEY, *STOCK_COUNTS, "counted_on"))
    sources: pd.DataFrame = field(default_factory=lambda: _no_rows(*KEY, "version", "place"))
    waiting: pd.DataFrame = field(default_factory=lambda: _no_rows("row_id", "newest", "part_no"))
    conflicts: pd.DataFrame = field(default_factory=lambda: _no_rows("version", "other"))
    doubts: list[Doubted] = field(default_factory=list)


def stock_in_force(records: Stored, orders: PurchaseOrders, until: int | None) -> Stock:
    """Return the stock by the counts up to a day, or by all."""
    rows = records.registers["inventory"].sent
    if until is not None:
        rows = rows[days_of(rows["counted_on"]) <= until]
    if rows.empty:
        return Stock()
    listed = editions(records, "inventory")
    rows = stock_lists(with_places(records, listed[listed["row_id"].isin(rows["row_id"])]))
    shelves, lists = Shelves(rows), rows.drop_duplicates("list").set_index("list")
    known = rows["newest"].isin(records.known_parts()).to_numpy()
    held, sold_out = rows[shelves.holds & known], _sold_out(rows, shelves, lists, known)
    counts, too_large = _added_up(pd.concat([held, sold_out]) if len(sold_out) else held)

    doubts = [
        *doubts_of_lists(held, rows[rows["list"].isin(_recent_lists(lists)) | shelves.holds]),
        *doubted(Kind.IMPOSSIBLE_COUNT, held.merge(too_large[KEY])),
        *_doubts_of_shelves(rows[known], shelves, lists, sold_out),
        *_doubts_of_orders(counts, orders),
    ]
    overruled = shelves.overruled_by != NONE
    return Stock(
        counts=_with_orders(counts, orders.lines),
        sources=pd.concat([each[[*KEY, "version", "place"]] for each in (held, sold_out)]).drop_duplicates(),
        waiting=rows[shelves.holds & ~known].drop_duplicates("row_id"),
        conflicts=rows.iloc[shelves.overruled_by[overruled]].assign(other=rows["version"].to_numpy()[overruled]),
        doubts=doubts,
    )


def _recent_lists(lists: pd.DataFrame) -> pd.Index:
    """Return the last list of each series, unless it is far older than its place's newest."""
    last = lists.drop_duplicates(["dealer_key", "series"], keep="last")
    return last.index[last.groupby("dealer_key")["list_day"].transform("max") - last["list_day"] <= LONGEST_WAIT]


def _in_list(rows: pd.DataFrame, lists: pd.DataFrame, numbers: Array) -> pd.DataFrame:
    """Ascribe rows to the lists that lack them."""
    lacking = lists.loc[numbers]
    own = {name: lacking[name].to_numpy() for name in ("version", "place", "list_day")}
    return rows.assign(**own, list=numbers, line=None)


def _sold_out(rows: pd.DataFrame, shelves: Shelves, lists: pd.DataFrame, known: Array) -> pd.DataFrame:
    """Return a count of 0 for each part that has left the lists, dated as the last full one."""
    rows = rows.assign(by=shelves.sold_out_by, counted=shelves.holds)
    left = rows[known & (rows["by"] != NONE) & ~rows.groupby(KEY)["counted"].transform("any")]
    left = left.sort_values(["by", "on_hand"]).drop_duplicates(KEY, keep="last")
    latest = np.fmax(left["by"], left["dealer_key"].map(shelves.last_full)).to_numpy(int)
    left = _in_list(left, lists, latest).assign(had=left["on_hand"], **dict.fromkeys(STOCK_COUNTS, 0.0))
    return left.assign(counted_on=dates_of(left["list_day"].to_numpy()))


def _added_up(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add up the bins and the old and new numbers of each part. Return the possible counts, and the others."""
    counts = rows.groupby(KEY, as_index=False).agg(dict.fromkeys(STOCK_COUNTS, "sum") | {"counted_on": "max"})
    possible = (counts[STOCK_COUNTS] <= _MOST_PIECES).all(axis="columns")
    # Book stock below zero means that a receipt has not been entered: the shelf holds nothing that is known of.
    counts[STOCK_COUNTS] = counts[STOCK_COUNTS].clip(lower=0).astype(int)
    return counts[possible], counts[~possible]


def _doubts_of_shelves(
    rows: pd.DataFrame, shelves: Shelves, lists: pd.DataFrame, sold_out: pd.DataFrame
) -> list[Doubted]:
    """A doubt lasts as long as the list that raised it is the last word on its part."""
    stocked = rows[rows["on_hand"] > 0]
    kept = stocked[shelves.holds[stocked.index] & (shelves.missed_by[stocked.index] != NONE)]
    unsure = sold_out[(sold_out["had"] > 0) & (shelves.missed_by[sold_out.index] == sold_out["list"])]
    outdated = stocked[shelves.outdated_by[stocked.index] != NONE]
    outdated = _in_list(outdated, lists, shelves.outdated_by[outdated.index])
    outdated = outdated.merge(rows.loc[shelves.holds[rows.index], ["list", "newest"]].drop_duplicates())
    return [
        *doubted(Kind.MISSING_PARTS, unsure, taken="They are taken as sold out"),
        *doubted(
            Kind.MISSING_PARTS, _in_list(kept, lists, shelves.missed_by[kept.index]), taken="The earlier count is used"
        ),
        *doubted(Kind.OLD_BINS, outdated, day=outdated["counted_on"].dt.strftime("%Y-%m-%d")),
    ]


def _with_orders(counts: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Add the open orders. Those placed by the day of the count are the ones that its own ``on_order`` means."""
    if lines.empty:
        return counts
    lines = lines.merge(counts[[*KEY, "counted_on"]])
    is_later = lines["ordered_on"] > lines["counted_on"]
    earlier, later = (
        counts.join(lines[chosen].groupby(KEY)["open_qty"].sum(), on=KEY)["open_qty"].fillna(0).astype(int)
        for chosen in (~is_later, is_later)
    )
    return counts.assign(on_order=np.maximum(counts["on_order"], earlier) + later)


def _doubts_of_orders(counts: pd.DataFrame, orders: PurchaseOrders) -> list[Doubted]:
    """Find the deliveries that may be both on order and on the shelf, and those that may be neither."""
    if orders.lines.empty and orders.closed.empty:
        return []
    counts = counts[[*KEY, "counted_on", "on_order"]]
    lines, closed = orders.lines.merge(counts), orders.closed.merge(counts)
    overdue = lines[(lines["counted_on"] - lines["due_on"]).dt.days > _OVERDUE_DAYS]
    since_the_count = (closed["closed_by"] > closed["counted_on"]) & ~(closed["due_on"] < closed["counted_on"])
    return [
        *doubted(Kind.OVERDUE_ORDERS, overdue, day=overdue["due_on"].dt.strftime("%Y-%m-%d")),
        *doubted(Kind.CLOSED_ORDERS, closed[since_the_count & (closed["on_order"] < closed["open_qty"])]),
    ]
