"""The terms on which each part is supplied: its price, lead time, pack and minimum, and what waiting for it costs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.distributions import Array
from pipeline.common.units import HOURS_A_YEAR
from pipeline.settings import Settings

_FROM_CATALOGUE = ["unit_cost", "lead_time_days", "downtime_cost_per_hour", "pack_size", "min_order_qty"]


@dataclass(frozen=True)
class Supply:
    """Every attribute has a value for each part. What is unknown is NaN.

    Attributes:
        waiting_cost: Of a machine that waits an hour for the part.
        holding_cost: Of a piece that lies on the shelf for an hour.
        lead_days: ``catalogue_lead_days``, or the setting's where the catalogue has none.
    """

    part_nos: pd.Index
    unit_cost: Array
    waiting_cost: Array
    holding_cost: Array
    catalogue_lead_days: Array
    lead_days: Array
    pack_size: Array
    min_order_qty: Array

    def of(self, part_nos: Iterable[str]) -> "Supply":
        """Return the terms of these parts, in their order. All must be in the catalogue."""
        rows = pd.Series(np.arange(len(self.part_nos)), self.part_nos).loc[list(part_nos)].to_numpy()
        return Supply(**{name: values[rows] for name, values in vars(self).items()})


def supply_terms(catalogue: pd.DataFrame, settings: Settings) -> Supply:
    """Return the terms of every part in ``catalogue``, which has a row for each model and part.

    Where a part's models disagree, the highest price, cost, lead time, pack and minimum hold.
    """
    terms, costs = catalogue[_FROM_CATALOGUE].astype(float).groupby(catalogue["part_no"]).max(), settings.costs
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
    )
