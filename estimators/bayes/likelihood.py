"""What a part's own records say, boiled down so that its likelihood costs the same whatever their number.

The *log-parameters* are ln shape and ln mean of the first life, then of each kind of replacement.

References:
    Lawless (2003), Statistical Models and Methods for Lifetime Data, 2nd edition.
    Sprott (1973), Normal likelihoods and their relation to large sample theory of estimation, Biometrika 60.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PPoly
from scipy.special import gammaln

from estimators.distributions import Array
from estimators.validation import LifeData

LogDensity = Callable[[Array], Array]

_LOG_SHAPES = np.linspace(np.log(0.1), np.log(80), 40)
"""The grid reaches past the believable shapes, and a cubic spline on it is within 0.01 of ln L."""
_SPLINE = CubicSpline(_LOG_SHAPES, np.eye(len(_LOG_SHAPES))).c
"""Turns values on that grid into the coefficients of their spline."""
_TRUSTED = 0.25
"""How far ln shape and ln H may move before a quadratic stops describing the likelihood of an incomplete log."""


def log_cumulative_hazard(log_shape: Array, log_mean: Array, log_age: Array | float) -> Array:
    """Return ln H(age) of a Weibull distribution."""
    shape = np.exp(log_shape)
    return np.asarray(shape * (log_age - log_mean + gammaln(1 + 1 / shape)))


@dataclass(frozen=True)
class LifeSums:
    """Sufficient statistics of censored, truncated lives for a Weibull shape b. With x = life / longest:

        ln L = r·ln(b·H(longest)) + (b − 1)·Σ_failures ln x − H(longest)·Σ (x^b − x_entry^b) + constant

    ``log_power_sums`` holds ln of the last sum on a grid of shapes.
    """

    failures: float
    longest: float
    log_lives: float
    log_power_sums: tuple[float, ...]

    @classmethod
    def of(cls, data: LifeData) -> "LifeSums":
        longest = float(data.life.max())
        shapes, log_lives, late = np.exp(_LOG_SHAPES)[:, None], np.log(data.life / longest), data.entry > 0
        powers = np.exp(np.maximum(shapes * log_lives, -600))
        powers[:, late] *= -np.expm1(shapes * np.log(data.entry[late] / data.life[late]))
        failed = data.count * data.failed
        return cls(float(failed.sum()), longest, float(failed @ log_lives), tuple(np.log(powers @ data.count).tolist()))


@dataclass(frozen=True)
class ExactLikelihood:
    """The likelihood of lives that are all known. A stage without lives has None."""

    stages: tuple[LifeSums | None, ...]

    @classmethod
    def of(cls, stages: Sequence[LifeData]) -> "ExactLikelihood":
        return cls(tuple(LifeSums.of(data) if len(data.life) else None for data in stages))

    def log_likelihood(self) -> LogDensity:
        known = [
            (i, sums, PPoly.construct_fast(_SPLINE @ sums.log_power_sums, _LOG_SHAPES))
            for i, sums in enumerate(self.stages)
            if sums
        ]

        def evaluate(log_parameters: Array) -> Array:
            total = np.zeros(len(log_parameters))
            for i, sums, power_sum in known:
                log_shape = np.minimum(np.maximum(log_parameters[:, 2 * i], _LOG_SHAPES[0]), _LOG_SHAPES[-1])
                level = log_cumulative_hazard(log_shape, log_parameters[:, 2 * i + 1], np.log(sums.longest))
                total += sums.failures * (log_shape + level) + np.exp(log_shape) * sums.log_lives
                total -= np.exp(np.minimum(level + power_sum(log_shape), 600))
            return total

        return evaluate


@dataclass(frozen=True)
class LocalLikelihood:
    """A likelihood known only by its score and information at ``centre``.

    It is taken as quadratic in ln shape and in the cube root of H at a typical age of failure. On that scale a
    Weibull likelihood is nearly quadratic even for a handful of failures.
    """

    centre: tuple[float, ...]
    score: tuple[float, ...]
    information: tuple[tuple[float, ...], ...]
    typical_ages: tuple[float, ...]

    def holds_at(self, log_parameters: Array) -> bool:
        """Whether the point is near enough to ``centre`` for the approximation to be relied on."""
        moved = np.abs(log_parameters - self.centre)
        moved[1::2] *= np.exp(self.centre[::2])
        return bool(moved.max() < _TRUSTED)

    def log_likelihood(self) -> LogDensity:
        centre, log_ages = np.array(self.centre), np.log(self.typical_ages)
        level = log_cumulative_hazard(centre[::2], centre[1::2], log_ages)

        def straightened(log_parameters: Array) -> Array:
            offsets = log_parameters - centre
            change = (
                log_cumulative_hazard(np.clip(log_parameters[:, ::2], -3, 5), log_parameters[:, 1::2], log_ages) - level
            )
            offsets[:, 1::2] = 3 * np.expm1(np.minimum(change, 90) / 3)
            return offsets

        nudges = 1e-5 * np.eye(len(centre))
        back = np.linalg.inv((straightened(centre + nudges) - straightened(centre - nudges)) / 2e-5)
        score, information = np.array(self.score), np.array(self.information)

        def evaluate(log_parameters: Array) -> Array:
            offsets = straightened(log_parameters) @ back
            return np.asarray(offsets @ score - 0.5 * ((offsets @ information) * offsets).sum(axis=1))

        return evaluate


Likelihood = ExactLikelihood | LocalLikelihood
