"""Today's stock position: what each place has of each part, has on order and owes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.distributions import Array
from pipeline.common.text import counted
from pipeline.planning.levels import MOST_PIECES
from pipeline.planning.notes import examples
from pipeline.planning.places import Places
from pipeline.planning.shelves import Shelves
from pipeline.planning.use import RecordedUse

CURRENT, OLD, MISSING = "current", "old", "missing"
"""The values of ``count_state``."""
_QUANTITIES = ["on_hand", "on_order", "backordered"]
_LINE = ["part_no", "place"]


@dataclass(frozen=True)
class Position:
    """The lines that have a count or an open purchase order, and the same as arrays of (parts, places).

    What was used since a count came off the shelf first, and then out of what was on order. Any more must have come by
    a delivery that is not on record, so neither falls below 0. Without a count the arrays are NaN.

    Attributes:
        lines: ``part_no``, ``place``, ``part`` (the row in the arrays, or -1), the columns of the count as it was made,
            ``count_state`` and ``used_since_count``.
    """

    lines: pd.DataFrame
    on_shelf: Array
    on_order: Array
    owed: Array
    old_count_days: float
    notes: list[str]

    @property
    def net(self) -> Array:
        """What a stock level is compared with."""
        return self.on_shelf + self.on_order - self.owed


def stock_position(
    shelves: Shelves, use: RecordedUse, part_nos: pd.Series, places: Places, old_count_days: float
) -> Position:
    counts, ordered = _counts(shelves.counts, places), _open_orders(shelves.purchase_orders, places)
    lines = counts[counts["place"] >= 0].merge(ordered[ordered["place"] >= 0], how="outer", on=_LINE)
    has_count = lines["counted_on"].notna()
    is_old = use.days_ago(lines["counted_on"]) > old_count_days
    used = np.ceil(use.taken_since(lines, lines["counted_on"])).clip(0, MOST_PIECES)
    lines = lines.assign(
        part=pd.Index(part_nos).get_indexer(lines["part_no"]),
        on_order=lines["on_order"].where(has_count, lines.pop("open_qty")),
        count_state=np.select([~has_count, is_old], [MISSING, OLD], CURRENT).astype(object),
        used_since_count=np.where(has_count, used, np.nan),
    )
    planned = lines[(lines["part"] >= 0) & has_count]

    def laid_out(values: pd.Series) -> Array:
        figures = np.full((len(part_nos), len(places.names)), np.nan)
        figures[planned["part"], planned["place"]] = values
        return figures

    left = planned["on_hand"] - planned["used_since_count"]
    return Position(
        lines=lines,
        on_shelf=laid_out(left.clip(lower=0)),
        on_order=laid_out((planned["on_order"] + left.clip(upper=0)).clip(lower=0)),
        owed=laid_out(planned["backordered"]),
        old_count_days=old_count_days,
        notes=[
            *_left_out("The inventory has", "count", shelves.counts, places),
            *_left_out("The purchase orders have", "line", shelves.purchase_orders, places),
        ],
    )


def _counts(counts: pd.DataFrame, places: Places) -> pd.DataFrame:
    lines = counts[["part_no", *_QUANTITIES, "counted_on", "doubt"]].astype(dict.fromkeys(_QUANTITIES, float))
    return lines.assign(place=places.numbers(counts["dealer"]))


def _open_orders(orders: pd.DataFrame, places: Places) -> pd.DataFrame:
    lines = orders[["part_no", "open_qty"]].astype({"open_qty": float}).assign(place=places.numbers(orders["dealer"]))
    totals = lines.groupby(_LINE, as_index=False).sum()
    return totals.assign(open_qty=totals["open_qty"].clip(upper=MOST_PIECES))


def _left_out(subject: str, noun: str, rows: pd.DataFrame, places: Places) -> list[str]:
    if not len(strange := rows["dealer"][places.numbers(rows["dealer"]) < 0]):
        return []
    return [
        f"{subject} {counted(len(strange), noun)} left out for a place that is neither a dealer with machines or "
        f"sales nor the warehouse: {examples(strange)}. Correct the name, or set it as the name under [warehouse]."
    ]
