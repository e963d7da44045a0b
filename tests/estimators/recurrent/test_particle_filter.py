from itertools import product

import numpy as np
import pytest
from scipy.stats import weibull_min

from estimators.distributions import Weibull
from estimators.recurrent.histories import Histories, PartDistributions
from estimators.recurrent.particle_filter import AT_START, draw_assignments

LAWS = PartDistributions(Weibull(2.5, 2.0), (Weibull(3.0, 1.4),))


def one_machine(ages, positions, end):
    zeros = np.zeros(len(ages), dtype=np.intp)
    return Histories(np.zeros(1), np.array([end]), np.array([positions]), zeros, np.array(ages), zeros == 0, zeros)


def by_enumeration(ages, positions, end):
    """Return the probability that replacement i took out an original (column 0) or the part of replacement j - 1."""
    first, later = weibull_min(2.5, scale=2.0), weibull_min(3.0, scale=1.4)
    since = np.array([0, *ages])
    distributions = [first] + [later] * len(ages)
    density = np.array(
        [distribution.pdf(np.array(ages) - fitted) for distribution, fitted in zip(distributions, since, strict=True)]
    )
    running = np.array(
        [distribution.sf(end - fitted) for distribution, fitted in zip(distributions, since, strict=True)]
    )
    table = np.zeros((len(ages), len(ages) + 1))
    for choice in product(range(positions), repeat=len(ages)):
        held, removed = [0] * positions, []
        for event, position in enumerate(choice):
            removed.append(held[position])
            held[position] = event + 1
        table[range(len(ages)), removed] += density[removed, range(len(ages))].prod() * running[held].prod()
    return table / table.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("positions", [2, 3])
def test_draws_match_the_enumeration_of_all_assignments(positions):
    ages = [0.9, 1.5, 2.0, 2.6, 2.7, 3.9, 4.1]
    drawn = draw_assignments(one_machine(ages, positions, 5.0), LAWS, 20_000, np.random.default_rng(0))
    found = [np.bincount(row - AT_START, drawn.weight[0], len(ages) + 1) for row in drawn.removed]
    assert np.array(found) == pytest.approx(by_enumeration(ages, positions, 5.0), abs=0.02)


def test_parts_changed_in_one_visit_come_from_different_positions():
    drawn = draw_assignments(one_machine([1.0, 1.0, 2.0, 2.0], 2, 2.5), LAWS, 50, np.random.default_rng(0))
    assert (drawn.removed[:2] == AT_START).all()
    assert (np.sort(drawn.removed[2:], axis=0) == [[0], [1]]).all()
