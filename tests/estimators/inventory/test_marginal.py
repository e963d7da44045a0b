from functools import reduce

import numpy as np
import pytest
from scipy import optimize, sparse

from estimators.inventory.marginal import least_cost, least_loss


def options(rng, items, levels):
    """Losses fall in uneven steps, some of them 0, so that no curve is convex."""
    saved = rng.exponential(1, (items, levels)) * (rng.random((items, levels)) < 0.8) * rng.lognormal(0, 1, (items, 1))
    cost = rng.lognormal(3, 1.5, (items, 1)) * np.arange(levels)
    return np.repeat(np.arange(items), levels), cost, np.cumsum(saved, axis=1)[:, ::-1]


@pytest.mark.parametrize("seed", range(40))
def test_small_cases_match_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    item, cost, loss = options(rng, 6, 6)
    cost[0] *= seed % 5 > 0  # a free part
    costs, losses = (reduce(np.add.outer, each) for each in (cost, loss))
    cost, loss = cost.ravel(), loss.ravel()
    for share in rng.random(3):
        allowed, budget = losses.min() + share * np.ptp(losses), share * costs.max()
        chosen = least_cost(item, cost, loss, allowed).options
        assert item[chosen].tolist() == list(range(6)) and loss[chosen].sum() <= allowed
        assert cost[chosen].sum() == pytest.approx(costs[losses <= allowed].min(), rel=2e-5)
        chosen = least_loss(item, cost, loss, budget).options
        assert cost[chosen].sum() <= budget
        assert loss[chosen].sum() == pytest.approx(losses[costs <= budget].min(), rel=2e-5)


def test_a_large_case_is_within_a_thousandth_of_the_linear_programs_bound():
    item, cost, loss = options(np.random.default_rng(0), 500, 8)
    cost, loss, allowed = cost.ravel(), loss.ravel(), 0.3 * loss[:, 0].sum()
    one_each = sparse.csr_array((np.ones(len(item)), (item, np.arange(len(item)))))
    bound = optimize.linprog(cost, loss[None], [allowed], one_each, np.ones(500))
    found = least_cost(item, cost, loss, allowed)
    assert loss[found.options].sum() <= allowed
    assert bound.fun <= cost[found.options].sum() <= 1.001 * bound.fun
    assert found.worth == pytest.approx(-bound.ineqlin.marginals[0])


def test_limits_out_of_reach_give_the_nearest_choice():
    item, cost, loss = np.array([0, 0, 0, 1]), np.array([1.0, 2, 3, 5]), np.array([4.0, 1, 1, 2])
    assert least_cost(item, cost, loss, 0).options.tolist() == [1, 3]
    assert least_loss(item, cost, loss, 0).options.tolist() == [0, 3]
