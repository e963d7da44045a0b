from itertools import product

import numpy as np
import pytest
from scipy import stats

from estimators.inventory.budget import plan_stock
from estimators.inventory.demand_distribution import Counts


@pytest.mark.parametrize("seed", range(12))
def test_the_budget_buys_the_best_of_all_possible_stocks(seed):
    rng = np.random.default_rng(seed)
    mean, price, waiting = rng.uniform(0.3, 2.5, 4), rng.uniform(10, 300, 4), rng.uniform(1, 50, 4)
    budget, demand = rng.uniform(50, 900), np.arange(60)
    short = np.array([np.maximum(demand - np.arange(13)[:, None], 0) @ stats.poisson.pmf(demand, m) for m in mean])
    stocks = np.array(list(product(range(13), repeat=4)))
    costs = short[np.arange(4), stocks] @ waiting

    plan = plan_stock(Counts(mean, mean), np.ones(4), price, waiting, budget)
    assert plan.stock @ price <= budget
    assert short[np.arange(4), plan.stock] @ waiting == pytest.approx(costs[stocks @ price <= budget].min(), abs=0.01)
    assert plan.downtime_cost[plan.chosen] == pytest.approx(short[np.arange(4), plan.stock] @ waiting)
    for value, cost in zip(plan.value[::5], plan.downtime_cost[::5], strict=True):
        assert cost == pytest.approx(costs[stocks @ price <= value + 1e-6].min(), abs=0.02)
    assert (plan.value[0], plan.fill_rate[0]) == (0, 0)
    assert plan.fill_rate[-1] > 0.999


def test_no_money_buys_only_what_is_free():
    plan = plan_stock(Counts(np.ones(2), np.ones(2)), np.ones(2), np.array([0.0, 5.0]), np.ones(2), 0)
    assert plan.stock.tolist() == [stats.poisson.ppf(0.9999, 1), 0]
