"""Replaying real requests against the stock that a forecast would have set."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.inventory.replay import Requests, replay
from pipeline.common.parallel import Mapper, serial
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import stock_network, with_steady_demand, year_of_stock
from pipeline.planning.supply import Supply
from pipeline.settings import Settings


@dataclass(frozen=True)
class Replayed:
    """The requests, those met at once, and the mean value on the shelf plus on order."""

    requests: int
    met: int
    stock_value: float

    @property
    def fill_rate(self) -> float:
        return self.met / self.requests if self.requests else np.nan


def replay_stock(
    demand: NetworkDemand,
    supply: Supply,
    settings: Settings,
    requests: pd.DataFrame,
    days: int,
    yearly: pd.Series | None = None,
    mapper: Mapper = serial,
) -> Replayed:
    """Set stock by the settings, order as they say for ``days``, and count the requests met from the shelf.

    A part without a price counts at the median price, or at 1 if none has one.

    Args:
        requests: A row for each visit: ``dealer``, ``part_no``, ``day`` (0 is the day after the as-of date) and
            ``quantity``. Those before day 0 only fill the pipeline. One for a part without stock is missed.
        yearly: Another method's pieces a year, by dealer and part number, to use in place of the forecast.
    """
    dealers, part_nos = pd.Index(demand.dealers), pd.Index(demand.parts["part_no"])
    network, requests = stock_network(demand, supply, settings), requests[requests["day"] < days]
    if yearly is not None:
        pieces = np.zeros(network.served.shape)
        dealer, part = (
            names.get_indexer(yearly.index.get_level_values(i)) for i, names in enumerate((dealers, part_nos))
        )
        known = (dealer >= 0) & (part >= 0)
        pieces[part[known], dealer[known]] = yearly.fillna(0).clip(lower=0).to_numpy(float)[known]
        network = with_steady_demand(network, pieces)
    scored = int((requests["day"] >= 0).sum())
    months = min(int(np.searchsorted(demand.month_edges, days)), 12)
    year, _ = year_of_stock(demand, supply, network, settings, mapper, months, in_full=False)
    if year is None:
        return Replayed(scored, 0, 0.0)
    part = pd.Index(year.parts["part_no"]).get_indexer(requests["part_no"])
    dealer = dealers.get_indexer(requests["dealer"])
    known = (part >= 0) & (dealer >= 0)
    day, quantity = (np.ceil(requests[name].to_numpy(float)[known]).astype(np.intp) for name in ("day", "quantity"))
    met, held = replay(
        year.network, year.dealers, year.central, Requests(part[known], dealer[known], day, quantity), days
    )
    price = np.nan_to_num(year.targets.price, nan=year.targets.assumed_price)
    return Replayed(scored, int(met[day >= 0].sum()), float(held @ price))
