"""The stock that a budget should buy, by marginal analysis.

With stock S and demand X in one lead time, E(X − S)⁺ machines wait at a random moment. The (S + 1)th part lowers
that by P(X > S), less with each further part. Buying in order of saving per unit of money therefore gives the
least downtime cost for the money spent so far. The last purchases are settled exactly, as a knapsack.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from estimators.distributions import Array
from estimators.inventory.former_counts import Counts
from estimators.recurrent.histories import Flags, Ints

_CORE = 60
"""Purchases on each side of the budget's limit that the knapsack may swap. More gain little and take long."""
_NODE_LIMIT = 2000
"""Bounds the knapsack's search by work and not by time, so that a run can be reproduced."""
_CURVE_POINTS = 60
"""Enough for a smooth chart."""
_CERTAIN = 0.9999
"""No stock goes beyond this service level: the forecast says little about so thin a tail."""


@dataclass(frozen=True)
class StockPlan:
    """The curve of best stocks by rising value, and the stock for the budget with its place on that curve."""

    value: Array
    downtime_cost: Array
    fill_rate: Array
    chosen: int | None
    stock: Ints | None


def plan_stock(
    demand: Counts, lead_time: Array, unit_cost: Array, waiting_cost: Array, budget: float | None
) -> StockPlan:
    """Minimise Σ waiting_cost·E(X − S)⁺ subject to Σ unit_cost·S ≤ budget. No stock goes beyond 99.99% service."""
    most = demand.quantile(_CERTAIN).astype(np.intp)
    item = np.repeat(np.arange(len(most)), most)
    held = np.arange(len(item)) - np.repeat(np.cumsum(most) - most, most)
    each = Counts(demand.mean[item], demand.variance[item])
    rate = demand.mean / lead_time
    saving, cost = waiting_cost[item] * (1 - each.cdf(held)), unit_cost[item]
    filled = rate[item] * (each.fill_rate(held + 1) - each.fill_rate(held)) / max(rate.sum(), 1e-300)
    order = np.argsort(-saving / np.maximum(cost, 1e-100), kind="stable")
    item, purchases = item[order], np.array([cost, saving, filled])[:, order]

    totals = np.pad(np.cumsum(purchases, axis=1), ((0, 0), (1, 0)))
    marks = totals[0, -1] * np.linspace(0, 1, _CURVE_POINTS) ** 1.5
    points = totals[:, np.unique(np.searchsorted(totals[0], marks, side="right") - 1)]
    chosen = stock = None
    if budget is not None:
        bought = _buy(purchases[0], purchases[1], budget)
        stock, point = np.bincount(item[bought], minlength=len(most)), purchases[:, bought].sum(axis=1)
        points = points[:, ~np.isclose(points[0], point[0], rtol=1e-12, atol=0)]
        chosen = int(np.searchsorted(points[0], point[0]))
        points = np.insert(points, chosen, point, axis=1)
    downtime_cost = np.maximum(waiting_cost @ demand.mean - points[1], 0)
    return StockPlan(points[0], downtime_cost, np.minimum(points[2], 1), chosen, stock)


def _buy(cost: Array, saving: Array, budget: float) -> Flags:
    """Choose among purchases sorted by falling saving per unit of money."""
    bought = np.cumsum(cost) <= budget
    while True:
        left = budget - cost[bought].sum()
        fitting = np.flatnonzero(~bought & (cost <= left))
        if not len(fitting):
            break
        bought[fitting[np.cumsum(cost[fitting]) <= left]] = True
    core = np.concatenate([np.flatnonzero(bought)[-_CORE:], np.flatnonzero(~bought & (cost <= budget))[:_CORE]])
    if bought[core].all():
        return bought
    room = left + cost[core] @ bought[core]
    exact = milp(
        -saving[core] / saving[core].max(),
        constraints=LinearConstraint(cost[core] / room, ub=1),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"node_limit": _NODE_LIMIT, "mip_rel_gap": 1e-9},
    )
    taken = bought[core] if exact.x is None else exact.x > 0.5
    if cost[core] @ taken <= room * (1 + 1e-12) and saving[core] @ taken > saving[core] @ bought[core]:
        bought[core] = taken
    return bought
