"""Dealers at which a part wears faster or slower than in the network: through rough ground, or poor repairs.

A dealer's failures O are compared with the expected E, for originals and for replacements apart. Where
the dealers differ beyond chance, a dealer's hazard is the credibility estimate (O + α) / (E + α) times the common
one, with 1/α the variance between dealers. For a Weibull shape b that is an acceleration factor of ratio^(1/b).
"""

from dataclasses import replace

import numpy as np
from scipy import special

from estimators.distributions import Array, shape_of
from estimators.forecast.demand import Usage
from estimators.recurrent.histories import Ints, PartDistributions
from estimators.recurrent.lives import FIRST, Lives
from estimators.recurrent.unknown_age import FAILED

_SIGNIFICANCE = 0.002
_LEAST_EXPECTED = 3


def accelerated(
    distributions: PartDistributions, lives: Lives, machine: Ints, usage: Usage
) -> tuple[Lives, Ints, Usage]:
    """Return the forecast's inputs with each dealer's acceleration in them, or unchanged if the dealers are alike.

    A machine's originals and its replacements then count as two machines. Parts with preventive changes are left
    alone, because a service interval does not move with the acceleration.
    """
    owner, later = machine[lives.socket], (lives.stage != FIRST).astype(np.intp)
    worn = np.zeros(len(owner))
    for stage, distribution in enumerate((distributions.first, *distributions.kinds)):
        mine = lives.stage == stage
        worn[mine] = distribution.cumulative_hazard(lives.life[mine]) - distribution.cumulative_hazard(
            lives.entry[mine]
        )
    cell = 2 * usage.dealer[owner] + later
    observed, expected = (
        np.bincount(cell, lives.weight * each, 2 * usage.dealers).reshape(-1, 2).T
        for each in (lives.outcome == FAILED, worn)
    )
    shapes = shape_of(distributions.first), shape_of(distributions.later)
    acceleration = np.column_stack([_hazard_ratios(observed[i], expected[i]) ** (1 / shapes[i]) for i in (0, 1)])
    if distributions.preventive or (acceleration == 1).all():
        return lives, machine, usage
    factor, half = acceleration[usage.dealer].ravel(), 2 * owner + later
    annual, cv, unreported = (np.repeat(values, 2) for values in (usage.annual, usage.cv, usage.unreported))
    halves = replace(usage, annual=annual * factor, cv=cv, unreported=unreported * factor)
    lives = replace(lives, life=lives.life * factor[half], entry=lives.entry * factor[half], socket=half)
    return lives, np.arange(len(factor)), replace(halves, dealer=np.repeat(usage.dealer, 2))


def _hazard_ratios(observed: Array, expected: Array) -> Array:
    expected = expected * observed.sum() / max(expected.sum(), 1e-300)
    seen, due = observed[expected >= _LEAST_EXPECTED], expected[expected >= _LEAST_EXPECTED]
    statistic = ((seen - due) ** 2 / due).sum()
    if len(due) < 2 or special.chdtrc(len(due) - 1, statistic) > _SIGNIFICANCE:
        return np.ones(len(observed))
    credibility = (due.sum() - due @ due / due.sum()) / (statistic - len(due) + 1)
    return np.asarray((observed + credibility) / (expected + credibility))
