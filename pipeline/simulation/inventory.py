"""A simulated stock count, of shelves that were filled by habit: too much of some parts, and none of others."""

import numpy as np
import pandas as pd

from pipeline.simulation.network import Network
from pipeline.simulation.scenario import Stream

_MONTHS_OF_COVER, _HABIT_SPREAD = 1.5, 1
"""The median shelf holds this many months of last year's use. Its logarithm scatters with this standard deviation."""
_LEFTOVER = 0.2
"""Mean pieces on a shelf beyond those, whether or not the place uses the part."""
_ON_ORDER, _OWED = 0.25, 0.3
"""The share of shelves with a month's use on order, and of empty shelves of a used part that owe a piece."""


def stock_count(network: Network, warehouse: str | None = None) -> pd.DataFrame:
    """Return the inventory table of every dealer, and of a warehouse that supplies them, counted on the as-of date."""
    scenario, random = network.scenario, network.scenario.random(Stream.INVENTORY)
    places, year_ago = list(scenario.dealer_names()), pd.Timestamp(scenario.as_of) - pd.DateOffset(years=1)
    used = np.zeros((len(places), len(network.specs)))
    for repairs in network.repair_batches():
        recent = repairs[repairs["failed_on"] > year_ago]
        dealer = network.truth.dealer[recent["machine_id"].cat.codes]
        np.add.at(used, (dealer, recent["part_no"].cat.codes), recent.get("quantity", 1))
    if warehouse:
        places, used = [*places, warehouse], np.vstack([used, used.sum(axis=0)])
    monthly = used.ravel() / 12
    on_hand = random.poisson(monthly * _MONTHS_OF_COVER * random.lognormal(0, _HABIT_SPREAD, used.size) + _LEFTOVER)
    shelves = pd.MultiIndex.from_product([places, [part.part_no for part in network.specs]])
    return shelves.to_frame(index=False, name=["dealer", "part_no"]).assign(
        on_hand=on_hand,
        on_order=random.poisson(monthly) * (random.random(used.size) < _ON_ORDER),
        backordered=((on_hand == 0) & (monthly > 0) & (random.random(used.size) < _OWED)).astype(int),
        counted_on=pd.Timestamp(scenario.as_of),
    )
