"""Today's level of a part's failure rate, from its failures O and exposure E in each calendar period.

    O ~ Poisson(E · level · shock)          ln level: a random walk, with a rare jump

A shock is gamma with mean 1 and does not persist. Now and then an odd spell, such as a campaign, brings shocks of any
size. A forward filter on a grid of levels gives the exact likelihood of today's level, for each size of drift and of
shock. How common those sizes are, and how levels are distributed, is learned from the whole catalogue, never-failed
parts included.

References:
    Kitagawa (1987), Non-Gaussian state-space modeling of nonstationary time series, JASA 82.
    Laird (1978), Nonparametric maximum likelihood estimation of a mixing distribution, JASA 73.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from estimators.distributions import Array
from estimators.forecast.mixture import DEFAULT_PARTS, ROUNDS

DRIFTS = np.array([0.0, 0.08, 0.16, 0.32, 0.64])
"""Standard deviations of ln level's step in a year."""
_JUMPS_A_YEAR, _JUMP_SD = np.array([0.005, 0.01, 0.02, 0.04, 0.08]), 1.0
"""A new supplier or a change of practice moves the level by a factor of about e. Restless parts jump more often."""
_DRIFT_WEIGHTS = np.array([0.2, 0.2, 0.25, 0.2, 0.15])

SHOCKS = np.array([0.01, 0.01, 0.15, 0.35, 0.8])
"""Coefficients of variation of one quarter's shock."""
_ODD_A_YEAR, _ODD_YEARS = np.array([0.02, 0.2, 0.1, 0.15, 0.15]), 0.25
"""How often an odd spell begins, and its mean length. It is commoner than a jump, so one odd month moves little."""
_ODD_SIZES, _ODD_SHAPES = np.array([20, 2.5, 2.5, 0.5]), np.array([0.5, 3, 3, 1])
"""Its shock is one of these gammas: a campaign, a bad spell (twice as likely), or a gap in the records."""
_BEYOND_90, _ODD_VARIANCE = 0.08, 0.25
"""Odd spells and jumps up to this many a year fall outside a 90% interval. Each further one adds this variance."""
_SHOCK_WEIGHTS = np.array([0.25, 0.15, 0.3, 0.2, 0.1])

_CENTRES, _WIDTH = np.arange(-13, 5.1, 0.75), 0.6
"""The catalogue's ln levels are a mixture of normals. A level is in failures per machine-year."""
_WIDE_GRID = np.arange(-16, 7.1, 0.25)
_FINE_POINTS, _FINE_FROM = 96, 4
_CHUNK = 500


@dataclass(frozen=True)
class LevelLikelihood:
    """By part, drift, shock and component of the mixture: the likelihood, and it times the level and its square."""

    moments: Array

    @classmethod
    def joined(cls, parts: Sequence["LevelLikelihood"]) -> "LevelLikelihood":
        return cls(np.concatenate([part.moments for part in parts], axis=1))


@dataclass(frozen=True)
class Level:
    """For each part: the posterior mean, and relative variances.

    Attributes:
        error: Of today's level.
        drift: Of next year's mean level around today's.
        shock: Of one quarter's rate around the level.
    """

    mean: Array
    error: Array
    drift: Array
    shock: Array


@dataclass(frozen=True)
class LevelPrior:
    """The weights of ``DRIFTS``, of ``SHOCKS`` and of the mixture's components."""

    drifts: Array
    shocks: Array
    levels: Array

    @classmethod
    def default(cls) -> "LevelPrior":
        return cls(_DRIFT_WEIGHTS, _SHOCK_WEIGHTS, np.full(len(_CENTRES), 1 / len(_CENTRES)))

    @property
    def joint(self) -> Array:
        return np.asarray(self.drifts[:, None, None] * self.shocks[:, None] * self.levels)

    def level(self, likelihood: LevelLikelihood) -> Level:
        mass, first, second = np.einsum("mpdsc,dsc->mpds", likelihood.moments, self.joint)
        total = mass.sum(axis=(1, 2))
        mean = first.sum(axis=(1, 2)) / total
        error = np.maximum(second.sum(axis=(1, 2)) / total / mean**2 - 1, 0)
        # The mean of the coming year differs from today's level by a third of the variance of a year's step.
        odd = (mass.sum(axis=2) @ _JUMPS_A_YEAR + mass.sum(axis=1) @ _ODD_A_YEAR) / total
        drift = mass.sum(axis=2) @ np.expm1(DRIFTS**2 / 3) / total + _ODD_VARIANCE * np.maximum(odd - _BEYOND_90, 0)
        return Level(mean, error, drift, mass.sum(axis=1) @ SHOCKS**2 / total)


def learn_level_prior(
    likelihood: LevelLikelihood, parts: Array, exposure_if_listed_by_use: Array, years: float
) -> LevelPrior:
    """Learn the weights by EM. Row i stands for ``parts[i]`` parts, and the records span so many ``years``.

    A catalogue that is inferred from the repairs lacks the parts that never failed. For its parts, give the exposure
    (for the others, infinity): the missing ones are then counted in, or the rarest parts would seem too common.
    """
    prior = default = LevelPrior.default()
    mass = likelihood.moments[0].reshape(len(parts), -1)
    exposures, row = np.unique(np.exp(np.round(np.log(exposure_if_listed_by_use + 1e-9), 1)), return_inverse=True)
    # A level's mean over the record, over today's: its steps and odd spells both raise it.
    walk = special.exprel((DRIFTS**2 / 2 + _JUMPS_A_YEAR * np.expm1(_JUMP_SD**2 / 2)) * years)
    spells = 1 + _ODD_A_YEAR * _ODD_YEARS * (_ODD_SIZES.mean() - 1)
    unseen = np.exp(-np.outer(exposures, walk[:, None, None] * spells[:, None] * np.exp(_CENTRES + _WIDTH**2 / 2)))
    listed = np.bincount(row, parts)
    for _ in range(ROUNDS):
        joint = prior.joint
        each = (parts / np.maximum(mass @ joint.ravel().astype(mass.dtype), 1e-30)).astype(mass.dtype)
        counts = joint * (each @ mass).reshape(joint.shape)
        missing = joint * (listed / np.maximum(1 - unseen @ joint.ravel(), 1e-3) @ unseen).reshape(joint.shape)
        counts += missing
        totals = (
            counts.sum(axis=(1, 2)) + DEFAULT_PARTS * default.drifts,
            counts.sum(axis=(0, 2)) + DEFAULT_PARTS * default.shocks,
            counts.sum(axis=(0, 1)) + DEFAULT_PARTS * default.levels,
        )
        prior = LevelPrior(*(total / total.sum() for total in totals))
    return prior


def filter_level(failures: Array, exposure: Array, years: Array) -> LevelLikelihood:
    """Filter one part, on a fine grid around its own rates if it has failed often enough to have any."""
    if failures.sum() < _FINE_FROM:
        return filter_levels(failures[None], exposure[None], years)
    rate = failures.sum() / exposure.sum()
    recent = (np.cumsum(failures[::-1]) + 0.1) / (np.cumsum(exposure[::-1]) + 0.1 / rate)
    seen = np.log(np.append((failures + 1) / (exposure + 1 / rate), recent[recent < rate]))
    margin = 0.1 + 4 / np.sqrt(failures.sum())
    grid = np.linspace(seen.min() - margin, seen.max() + margin, _FINE_POINTS)
    return _filter(failures[None], exposure[None], years, grid)


def filter_levels(failures: Array, exposure: Array, years: Array) -> LevelLikelihood:
    """Filter many parts with few failures each, a row for each, on one coarse grid."""
    chunks = [slice(start, start + _CHUNK) for start in range(0, max(len(failures), 1), _CHUNK)]
    return LevelLikelihood.joined([_filter(failures[rows], exposure[rows], years, _WIDE_GRID) for rows in chunks])


def _filter(failures: Array, exposure: Array, years: Array, grid: Array) -> LevelLikelihood:
    """The state's axes are drift, whether the period is odd, part, shock and level."""
    levels, spacing = np.exp(grid), grid[1] - grid[0]
    state = np.zeros((len(DRIFTS), 2, len(failures), len(SHOCKS), len(grid)))
    state[:, 0] = 1
    gaps = np.round((years[1:] + years[:-1]) / 2, 2)
    steps = {gap: _steps(gap, spacing, len(grid)) for gap in np.unique(gaps)}
    usual, odd = _emissions(failures, exposure, years, levels)
    for period, length in enumerate(years):
        if period:
            state = (state.reshape(len(DRIFTS), -1, len(grid)) @ steps[gaps[period - 1]]).reshape(state.shape)
        turned = state[:, 0] * (_ODD_A_YEAR[:, None] * min(length, _ODD_YEARS)) - state[:, 1] * min(
            length / _ODD_YEARS, 1
        )
        state[:, 0] -= turned
        state[:, 1] += turned
        state[:, 0] *= usual[period]
        state[:, 1] *= odd[period]
        state = np.maximum(state / state.max(axis=(0, 1, 3, 4), keepdims=True), 1e-100)
    state = state.sum(axis=1)
    components = np.exp(-0.5 * np.minimum(((grid[:, None] - _CENTRES) / _WIDTH) ** 2, 60))
    moments = np.array([state * levels**power @ components for power in range(3)]).swapaxes(1, 2)
    return LevelLikelihood(moments / moments[0].max(axis=(1, 2, 3), keepdims=True, initial=0))


def _emissions(failures: Array, exposure: Array, years: Array, levels: Array) -> tuple[Array, Array]:
    """Return by period, part, shock and level the relative likelihood of the count, in a usual and in an odd period."""
    count, mean = failures.T[..., None, None], exposure.T[..., None, None] * levels
    usual = _log_negative_binomial(count, mean, (4 * years[:, None] / SHOCKS**2)[:, None, :, None])
    odd = _log_negative_binomial(count, mean * _ODD_SIZES[:, None], _ODD_SHAPES[:, None])
    top = np.maximum(usual.max(axis=(2, 3)), odd.max(axis=(2, 3)))[..., None, None]
    return np.exp(np.maximum(usual - top, -200)), np.exp(np.maximum(odd - top, -200)).mean(axis=2, keepdims=True)


def _steps(years: float, spacing: float, points: int) -> Array:
    """Return by drift the transition matrix. e^−t·I_n(t) is the normal density's counterpart on a grid."""
    distance, chance = np.arange(points), _JUMPS_A_YEAR[:, None] * years
    smooth = special.ive(distance, (DRIFTS**2 * years / spacing**2)[:, None])
    jump = np.exp(-0.5 * (distance * spacing / _JUMP_SD) ** 2) * spacing / (_JUMP_SD * np.sqrt(2 * np.pi))
    return np.array([linalg.toeplitz(row) for row in (1 - chance) * smooth + chance * jump + 1e-30])


def _log_negative_binomial(count: Array, mean: Array, shape: Array) -> Array:
    """Return ln P(count), less ln count!."""
    constant = special.gammaln(count + shape) - special.gammaln(shape) - count * np.log(shape)
    return np.asarray(constant + count * np.log(mean + 1e-300) - (count + shape) * np.log1p(mean / shape))
