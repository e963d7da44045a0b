"""The stock position: what each place has of each part, has on order and owes."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from estimators.distributions import Array
from pipeline.common.text import counted
from pipeline.planning.levels import MOST_PIECES
from pipeline.planning.notes import examples
from pipeline.planning.places import Places

CURRENT, OLD, MISSING = "current", "old", "missing"
"""The values of ``count_state``."""
_QUANTITIES = ["on_hand", "on_order", "backordered"]


@dataclass(frozen=True)
class Position:
    """Arrays are (parts, places). Without a count the quantities are NaN.

    Attributes:
        unplanned: The counts of the parts that have no row in the arrays, by ``part_no`` and ``place``.
    """

    on_hand: Array
    on_order: Array
    backordered: Array
    counted_on: np.ndarray
    count_state: np.ndarray
    unplanned: pd.DataFrame
    notes: list[str]

    @property
    def net(self) -> Array:
        """What a stock level is compared with."""
        return self.on_hand + self.on_order - self.backordered


def stock_position(
    inventory: pd.DataFrame, part_nos: pd.Series, places: Places, as_of: date, old_count_days: float
) -> Position:
    """Lay out the inventory, which has one clean count for each dealer and part, by part and place."""
    counts, notes = _at_places(inventory, places)
    is_old = (pd.Timestamp(as_of) - counts["counted_on"]).dt.days > old_count_days
    counts = counts.assign(count_state=np.where(is_old, OLD, CURRENT).astype(object))
    part = pd.Index(part_nos).get_indexer(counts["part_no"])
    planned = counts[part >= 0]

    def laid_out(name: str, blank: object) -> np.ndarray:
        values = np.full((len(part_nos), len(places.names)), blank, planned[name].dtype)
        values[part[part >= 0], planned["place"]] = planned[name]
        return values

    return Position(
        on_hand=laid_out("on_hand", np.nan),
        on_order=laid_out("on_order", np.nan),
        backordered=laid_out("backordered", np.nan),
        counted_on=laid_out("counted_on", np.datetime64("NaT")),
        count_state=laid_out("count_state", MISSING),
        unplanned=counts[part < 0],
        notes=notes,
    )


def _at_places(inventory: pd.DataFrame, places: Places) -> tuple[pd.DataFrame, list[str]]:
    """Return the counts with the number of their ``place``, and notes on those that are left out."""
    counts = inventory[["part_no", *_QUANTITIES, "counted_on"]].astype(dict.fromkeys(_QUANTITIES, float))
    counts["place"], notes = places.numbers(inventory["dealer"]), []
    if (strange := counts["place"] < 0).any():
        notes.append(
            f"The inventory has {counted(int(strange.sum()), 'count')} left out for a place that is neither a dealer "
            f"on the register nor the warehouse: {examples(inventory['dealer'][strange])}. "
            "Correct the name, or set it as the name under [warehouse]."
        )
    if (huge := ~strange & (counts[_QUANTITIES] > MOST_PIECES / 100).any(axis=1)).any():
        notes.append(
            f"The inventory has {counted(int(huge.sum()), 'count')} below 0 or impossibly large, such as for "
            f"{examples(counts['part_no'][huge])}. That stock is taken as unknown: count it again."
        )
    return counts[~strange & ~huge], notes
