"""Machines and dealers at which parts fail more or less often than in the network.

A unit's hazard is the common one times its *frailty*, which is gamma with mean 1 and variance 1/α. After O failures
where E were expected, the frailty's mean is the credibility estimate (O + α) / (E + α).

References:
    Vaupel, Manton and Stallard (1979), The impact of heterogeneity in individual frailty on the dynamics of
    mortality, Demography 16.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.arrays import sums
from estimators.distributions import Array
from estimators.recurrent.histories import Ints

_SHAPES = np.geomspace(0.25, 2000, 40)
SHARED_EVIDENCE = 2.0
"""Units differ only if that raises the log-likelihood by this much: about the 2% point of the test."""
OWN_EVIDENCE = 4.0
"""The same for the dealers of a single part. It is stricter, about 0.2%, since every part is tested."""


@dataclass(frozen=True)
class Frailty:
    """Each unit's posterior mean and relative variance, and the relative variance of a unit with no record."""

    mean: Array
    error: Array
    spread: float


def gamma_frailty(failures: Array, expected: Array, least_evidence: float) -> Frailty:
    """Choose α by marginal likelihood. Units that do not differ beyond chance all get 1."""
    expected = expected * failures.sum() / max(expected.sum(), 1e-300)
    shapes = _SHAPES[:, None]
    mixed = special.gammaln(failures + shapes) - special.gammaln(shapes) - failures * np.log(shapes)
    gain = (mixed - (failures + shapes) * np.log1p(expected / shapes) + expected).sum(axis=1)
    if gain.max() < least_evidence:
        return Frailty(np.ones(len(failures)), np.zeros(len(failures)), 0.0)
    shape = _SHAPES[gain.argmax()]
    return Frailty((failures + shape) / (expected + shape), 1 / (failures + shape), float(1 / shape))


def machine_frailty(failures: Array, expected: Array, dealer: Ints, dealers: int) -> tuple[Frailty, Array]:
    """Return each machine's frailty over all its parts, its dealer's included, and each dealer's own."""
    spread = gamma_frailty(failures, expected, SHARED_EVIDENCE).spread
    # Differences between its machines make a dealer's total less telling.
    worth = 1 / (1 + spread * expected)
    seen, due = (sums(dealer, worth * each, dealers) for each in (failures, expected))
    by_dealer = gamma_frailty(seen, due, OWN_EVIDENCE).mean
    own = gamma_frailty(failures, expected * by_dealer[dealer], SHARED_EVIDENCE)
    return Frailty(own.mean * by_dealer[dealer], own.error, own.spread), by_dealer
