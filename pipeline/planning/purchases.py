"""The purchase plan: what each place orders in each of the next 12 months, if demand is as forecast.

The last axis of the arrays has 13 *steps*: today, and then the last order of each month.
"""

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.network import Network
from estimators.inventory.orders import last_order_days, monthly_orders
from estimators.recurrent.histories import Ints
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.planning.notes import money
from pipeline.planning.places import Places


def purchase_plan(year: YearOfStock, places: Places, position: Array, months: pd.DatetimeIndex) -> pd.DataFrame:
    """Return a row for each month with an order. A place without a ``position`` starts at its stock level."""
    network, levels = year.network, places.joined(year.dealers, year.central)
    day, month = _steps(network)
    start = np.where(np.isnan(position), levels[..., 0], position)
    needed = levels[:, np.arange(len(month))[:, None], month] - start[..., None]
    at_dealers = needed[:, places.dealers]
    for step in range(1, day.shape[1]):
        at_dealers[..., step] += network.pieces_in(0, day[places.dealers, step])
    orders = _ordered(network, at_dealers)
    if network.warehouse:
        seen = np.where(day[-1] > 0, month[-1] + 1, 0)  # the dealers' last step before each of the warehouse's
        passed_on = _asked_of_warehouse(at_dealers, orders)[:, None, seen]
        orders = np.concatenate([orders, _ordered(network, needed[:, -1:] + passed_on)], axis=1)

    monthly = orders[..., 1:]
    monthly[..., 0] += orders[..., 0]
    part, place, when = np.nonzero(monthly)
    quantity = monthly[part, place, when].clip(0, MOST_PIECES)
    rows = year.named(part).assign(
        place=place,
        month=months[when],
        stock_level=levels[part, place, when],
        order_qty=quantity,
        order_value=money(quantity * year.targets.price[part]),
        is_counted=~np.isnan(position[part, place]),
    )
    return places.labelled(rows)


def _steps(network: Network) -> tuple[Array, Ints]:
    """Return (places, steps) the day of each step, and the month whose stock level holds on it."""
    review = np.append(network.review_days, [network.warehouse.review_days] if network.warehouse else [])
    day = np.pad(last_order_days(network.month_starts, review), ((0, 0), (1, 0)))
    own_month = np.arange(-1, 12).clip(0)
    return day, np.minimum(np.searchsorted(network.month_starts[1:], day, side="right"), own_month)


def _ordered(network: Network, needed: Array) -> Array:
    return monthly_orders(needed, network.pack[:, None], network.minimum[:, None], network.unit[:, None])


def _asked_of_warehouse(needed: Array, orders: Array) -> Array:
    """Return (parts, steps) all that the dealers have ordered by each step.

    Slow parts add up over the dealers, even where no dealer's own plan reaches a whole piece.
    """
    expected = np.maximum.accumulate(needed.clip(0), axis=2).sum(axis=1)
    return np.asarray(np.maximum(expected, np.cumsum(orders.sum(axis=1), axis=1)))
