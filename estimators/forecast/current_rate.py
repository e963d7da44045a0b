"""A part's failure rate today, from its failures O and exposure E in each calendar period.

    O ~ Poisson(E · rate · shock)          ln rate: a random walk, with a rare jump

A shock is gamma with mean 1 and does not persist. Now and then an odd spell, such as a campaign, brings shocks of any
size. A forward filter on a grid of rates gives the exact likelihood of today's rate, for each size of drift and of
shock. The grid spans only the rates that the record has shown, so no far tail can decide a mean or a variance.

References:
    Kitagawa (1987), Non-Gaussian state-space modeling of nonstationary time series, JASA 82.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from estimators.distributions import Array
from estimators.forecast.mixture import learn_weights, log_negative_binomial

DRIFTS = np.array([0.0, 0.08, 0.16, 0.32, 0.64])
"""Standard deviations of ln rate's step in a year."""
_JUMPS_A_YEAR, _JUMP_SD = np.array([0.005, 0.01, 0.02, 0.04, 0.08]), 1.0
"""A new supplier or a change of practice moves the rate by a factor of about e. Restless parts jump more often."""

SHOCKS = np.array([0.01, 0.01, 0.15, 0.35, 0.8])
"""Coefficients of variation of one quarter's shock."""
_ODD_A_YEAR, _ODD_YEARS = np.array([0.02, 0.2, 0.1, 0.15, 0.15]), 0.25
"""How often an odd spell begins, and its mean length. It is commoner than a jump, so one odd month moves little."""
_ODD_SIZES, _ODD_SHAPES = np.array([20, 2.5, 2.5, 0.5]), np.array([0.5, 3, 3, 1])
"""Its shock is one of these gammas: a campaign, a bad spell (twice as likely), or a gap in the records."""
_BEYOND_90, _ODD_VARIANCE = 0.08, 0.25
"""Odd spells and jumps up to this many a year fall outside a 90% interval. Each further one adds this variance."""

EVEN_WEIGHTS = np.full((len(DRIFTS), len(SHOCKS)), 1 / (len(DRIFTS) * len(SHOCKS)))
"""How likely each pair of a drift and a shock is before the catalogue has spoken."""
_GRID_POINTS = 96


@dataclass(frozen=True)
class CurrentRate:
    """The posterior mean, and relative variances.

    Attributes:
        error: Of today's rate.
        drift: Of next year's mean rate around today's.
        shock: Of one quarter's rate around that.
    """

    mean: float
    error: float
    drift: float
    shock: float


@dataclass(frozen=True)
class FilteredRate:
    """By size of drift and of shock: the likelihood, and given those sizes the mean and mean square of today's rate."""

    likelihood: Array
    mean: Array
    mean_square: Array

    def under(self, weights: Array) -> CurrentRate:
        """Return today's rate, given how common each pair of sizes is."""
        chance = self.likelihood * weights / (self.likelihood * weights).sum()
        mean = float((chance * self.mean).sum())
        error = max(float((chance * self.mean_square).sum()) / mean**2 - 1, 0)
        return CurrentRate(mean, error, *future_variances(chance))


def future_variances(chance: Array) -> tuple[float, float]:
    """Return the ``drift`` and ``shock`` of a :class:`CurrentRate`, given the chance of each pair of sizes.

    The mean of a random walk over a year differs from its start by a third of the variance of the year's step.
    """
    of_drift, of_shock = chance.sum(axis=1), chance.sum(axis=0)
    odd_a_year = of_drift @ _JUMPS_A_YEAR + of_shock @ _ODD_A_YEAR
    drift = of_drift @ np.expm1(DRIFTS**2 / 3) + _ODD_VARIANCE * max(odd_a_year - _BEYOND_90, 0)
    return float(drift), float(of_shock @ SHOCKS**2)


def learn_drift_weights(parts: Sequence[FilteredRate]) -> Array:
    """Return how common each pair of a drift and a shock is in the catalogue."""
    evidence = np.log([part.likelihood.ravel() for part in parts]).reshape(-1, EVEN_WEIGHTS.size)
    return learn_weights(evidence, EVEN_WEIGHTS.ravel()).reshape(EVEN_WEIGHTS.shape)


def filter_rate(failures: Array, exposure: Array, years: Array) -> FilteredRate:
    """Filter the periods, oldest first. ``years`` is the length of each."""
    grid = _grid(failures, exposure)
    rates = np.exp(grid)
    usual_fit, odd_fit = _count_likelihoods(failures, exposure, years, rates)
    gaps = np.round((years[1:] + years[:-1]) / 2, 2)
    steps = {gap: _steps(gap, grid) for gap in np.unique(gaps)}
    # The axes are whether the period is usual or odd, drift, shock and rate.
    state = np.zeros((2, len(DRIFTS), len(SHOCKS), len(grid)))
    state[0] = 1
    for period, length in enumerate(years):
        usual, odd = state @ steps[gaps[period - 1]] if period else state
        turned = usual * _ODD_A_YEAR[:, None] * min(length, _ODD_YEARS) - odd * min(length / _ODD_YEARS, 1)
        state = np.array([(usual - turned) * usual_fit[period], (odd + turned) * odd_fit[period]])
        state = np.maximum(state / state.max(), 1e-100)
    today = state.sum(axis=0)
    likelihood = today.sum(axis=2)
    return FilteredRate(likelihood, today @ rates / likelihood, today @ rates**2 / likelihood)


def _grid(failures: Array, exposure: Array) -> Array:
    """Return ln rates that span those of single periods and of the latest lull, with four standard errors to spare."""
    count = max(failures.sum(), 1)
    overall = count / exposure.sum()
    by_period = (failures + 1) / (exposure + 1 / overall)
    lately = (np.cumsum(failures[::-1]) + 0.1) / (np.cumsum(exposure[::-1]) + 0.1 / overall)
    seen = np.log(np.append(by_period, lately[lately < overall]))
    margin = 0.1 + 4 / np.sqrt(count)
    return np.linspace(seen.min() - margin, seen.max() + margin, _GRID_POINTS)


def _count_likelihoods(failures: Array, exposure: Array, years: Array, rates: Array) -> tuple[Array, Array]:
    """Return by period, shock and rate the relative likelihood of the count, in a usual and in an odd period."""
    count, mean = failures[:, None, None], exposure[:, None, None] * rates
    usual = log_negative_binomial(count, mean, (4 * years[:, None] / SHOCKS**2)[..., None])
    odd = log_negative_binomial(count, mean * _ODD_SIZES[:, None], _ODD_SHAPES[:, None])
    top = np.maximum(usual.max(axis=(1, 2)), odd.max(axis=(1, 2)))[:, None, None]
    return np.exp(np.maximum(usual - top, -200)), np.exp(np.maximum(odd - top, -200)).mean(axis=1, keepdims=True)


def _steps(years: float, grid: Array) -> Array:
    """Return by drift the transition matrix. e^−t·I_n(t) is the normal density's counterpart on a grid."""
    distance, spacing, chance = np.arange(len(grid)), grid[1] - grid[0], _JUMPS_A_YEAR[:, None] * years
    smooth = special.ive(distance, (DRIFTS**2 * years / spacing**2)[:, None])
    jump = np.exp(-0.5 * (distance * spacing / _JUMP_SD) ** 2) * spacing / (_JUMP_SD * np.sqrt(2 * np.pi))
    return np.array([linalg.toeplitz(row) for row in (1 - chance) * smooth + chance * jump + 1e-30])
