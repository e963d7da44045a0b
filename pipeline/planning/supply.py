"""The terms on which each part is supplied: by whom, at what price, how soon and in what lots."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.recurrent.histories import Flags
from pipeline.common.units import HOURS_A_YEAR
from pipeline.settings import Settings

_FROM_CATALOGUE = ["unit_cost", "lead_time_days", "downtime_cost_per_hour", "pack_size", "min_order_qty"]
_TEXTS = ["name", "supplier", "doubt"]
_FLAGS = ["discontinued", "is_bulk", "priced_by_sales"]
_UNKNOWN: dict[str, Any] = {"f": np.nan, "b": False, "O": None}
"""By the kind of an array's type."""


@dataclass(frozen=True)
class Supply:
    """Every attribute has a value for each part. What is unknown is NaN or None.

    Attributes:
        waiting_cost: Of a machine that waits an hour for the part.
        holding_cost: Of a piece that lies on the shelf for an hour.
        lead_days: ``catalogue_lead_days``, or the setting's where the catalogue has none.
        discontinued: Whether the part is no longer available.
        is_bulk: Whether it is measured in litres, kilograms or metres.
        priced_by_sales: Whether ``unit_cost`` stood in a table of sales, and so may be the selling price.
        doubt: What is in doubt about these terms, in sentences.
    """

    part_nos: pd.Index
    unit_cost: Array
    waiting_cost: Array
    holding_cost: Array
    catalogue_lead_days: Array
    lead_days: Array
    pack_size: Array
    min_order_qty: Array
    name: np.ndarray
    supplier: np.ndarray
    discontinued: Flags
    is_bulk: Flags
    priced_by_sales: Flags
    doubt: np.ndarray

    def of(self, part_nos: Iterable[str]) -> "Supply":
        """Return the terms of these parts, in their order. Of one that is not in the catalogue, nothing is known."""
        wanted = pd.Index(part_nos, dtype=object)
        rows = self.part_nos.get_indexer(wanted)
        terms = {name: values for name, values in vars(self).items() if name != "part_nos"}
        return Supply(
            wanted, **{name: np.append(each, _UNKNOWN[each.dtype.kind])[rows] for name, each in terms.items()}
        )


def supply_terms(catalogue: pd.DataFrame, settings: Settings) -> Supply:
    """Return the terms of every part in ``catalogue``, which has a row for each model and part.

    Where a part's models disagree, the highest price, cost, lead time, pack and minimum hold. It is no longer available
    if any of them says so.
    """
    terms, costs = catalogue[_FROM_CATALOGUE].astype(float).groupby(catalogue["part_no"]).max(), settings.costs
    texts = catalogue[_TEXTS].astype(object).groupby(catalogue["part_no"]).first()
    flags = catalogue[_FLAGS].astype(bool).groupby(catalogue["part_no"]).any()
    price = terms["unit_cost"].to_numpy()
    if costs.holding_cost_per_hour:
        holding_cost = np.full(len(price), costs.holding_cost_per_hour)
    else:
        holding_cost = price * (costs.carrying_rate or np.nan) / HOURS_A_YEAR
    return Supply(
        part_nos=terms.index,
        unit_cost=price,
        waiting_cost=terms["downtime_cost_per_hour"].fillna(costs.downtime_cost_per_hour or np.nan).to_numpy(),
        holding_cost=holding_cost,
        catalogue_lead_days=terms["lead_time_days"].to_numpy(),
        lead_days=terms["lead_time_days"].fillna(settings.stock.lead_time_days).to_numpy(),
        pack_size=terms["pack_size"].to_numpy(),
        min_order_qty=terms["min_order_qty"].to_numpy(),
        **{name: flags[name].to_numpy(bool) for name in _FLAGS},
        **{name: texts[name].to_numpy(object, na_value=None) for name in _TEXTS},
    )
