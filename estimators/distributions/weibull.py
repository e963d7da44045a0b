"""The Weibull distribution, and its fit to lives with censoring, left truncation and weights.

References:
    Cohen (1965), Maximum likelihood estimation in the Weibull distribution based on complete and on censored
        samples, Technometrics 7.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import special

from estimators.distributions.base import Array, Distribution, Numbers

if TYPE_CHECKING:
    from estimators.distributions.fitters import StartedFitter
    from estimators.validation import LifeData

MIN_SHAPE, MAX_SHAPE = 0.1, 50.0
"""A shape outside this range describes an accident of the sample, not a part."""


@dataclass(frozen=True)
class Weibull:
    """S(t) = exp(−(t / scale)^shape)."""

    name: ClassVar[str] = "weibull"
    no_fit_note: ClassVar[str] = (
        f"No Weibull distribution with a shape from {MIN_SHAPE:g} to {MAX_SHAPE:g} fits: "
        "the failures are too close together or too scattered."
    )

    shape: Numbers
    scale: Numbers

    @property
    def parameters(self) -> tuple[Numbers, Numbers]:
        return self.scale, self.shape

    @classmethod
    def from_parameters(cls, scale: Numbers, shape: Numbers) -> "Weibull":
        return cls(shape, scale)

    @classmethod
    def with_moments(cls, mean: Numbers, sd: Numbers) -> "Weibull":
        """The shape has no closed form, and is read from a table."""
        return cls.with_mean(np.interp(sd / mean, _VARIATIONS, _SHAPES), mean)

    @classmethod
    def with_mean(cls, shape: Numbers, mean: Numbers) -> "Weibull":
        return cls(shape, mean / special.gamma(1 + 1 / shape))

    @property
    def mean(self) -> Numbers:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def sd(self) -> Numbers:
        excess = special.gammaln(1 + 2 / self.shape) - 2 * special.gammaln(1 + 1 / self.shape)
        return self.mean * np.sqrt(np.expm1(excess))

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return (np.asarray(age) / self.scale) ** self.shape

    def log_hazard(self, age: Numbers) -> Numbers:
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(age / self.scale)

    def scaled(self, factor: float) -> "Weibull":
        return Weibull(self.shape, self.scale * factor)

    def life_at(self, surviving: Numbers) -> Numbers:
        return self.scale * (-np.log(surviving)) ** (1 / self.shape)

    @classmethod
    def solve(cls, data: "LifeData") -> "Weibull | None":
        """Return the most likely distribution, or None if its shape is not between `MIN_SHAPE` and `MAX_SHAPE`.

        With lives t, entry ages e, counts w and D failures, the best scale for a shape b is (B(b) / D)^(1/b), where
        B(b) = Σ w (t^b − e^b). What remains of the log-likelihood is concave in b. Its score is

            mean of ln t over the failures + 1/b − B'(b) / B(b).

        Rows watched for no time are left out. One failure is enough for a root if some life is longer.
        """
        data = data.informative()
        failures = data.failures
        if failures <= 0:
            return None
        log_longest = math.log(float(data.life.max()))
        log_ages, weights = np.log(data.life) - log_longest, data.count / failures
        mean_log = float((weights * data.failed) @ log_ages)
        late = data.entry > 0
        if late.any():
            log_ages = np.concatenate((log_ages, np.log(data.entry[late]) - log_longest))
            weights = np.concatenate((weights, -weights[late]))
        root = _root_of_score(log_ages, weights, mean_log)
        if root is None:
            return None
        shape, log_power_sum = root
        log_scale = log_longest + log_power_sum / shape
        return cls(shape, math.exp(log_scale)) if MIN_SHAPE <= shape <= MAX_SHAPE and abs(log_scale) < 650 else None

    @staticmethod
    def lifelines_fitter() -> "type[StartedFitter]":
        from estimators.distributions.fitters import StartedWeibullFitter  # lifelines takes a second to load

        return StartedWeibullFitter

    def elasticities(self) -> dict[str, tuple[float, float]]:
        """From the moments E[life^k] = scale^k·Γ(1 + k/b), whose ln has the slope −k·ψ(1 + k/b) / b in ln b."""
        one, two = special.digamma(1 + np.array([1, 2]) / self.shape) / self.shape
        of_sd = -one - (two - one) * (1 + (self.mean / self.sd) ** 2)
        return {"shape": (0, 1), "scale": (1, 0), "mean": (1, -one), "sd": (1, of_sd)}

    @property
    def believable(self) -> bool:
        return bool(MIN_SHAPE <= self.shape <= MAX_SHAPE)

    @property
    def objection(self) -> None:
        return None


_SHAPES = np.geomspace(60, 0.1, 2000)
_VARIATIONS = Weibull.with_mean(_SHAPES, 1.0).sd


def shape_of(distribution: Distribution) -> Numbers:
    """Return the shape of the Weibull distribution that has the same coefficient of variation."""
    if isinstance(distribution, Weibull):
        return distribution.shape
    return Weibull.with_moments(distribution.mean, distribution.sd).shape


def _root_of_score(log_ages: Array, weights: Array, mean_log: float) -> tuple[float, float] | None:
    """Return the most likely shape b and ln(B(b) / D), by Newton's method kept inside a bracket."""
    moments = np.stack((weights, weights * log_ages, weights * log_ages * log_ages))

    shape, low, high = 1.5, MIN_SHAPE / 2, MAX_SHAPE * 2
    for _ in range(60):
        total, first, second = (moments @ np.exp(shape * log_ages)).tolist()
        if not 0 < total < math.inf:
            return None
        score = mean_log + 1 / shape - first / total
        information = second / total - (first / total) ** 2 + 1 / shape**2
        step = score / information if information > 0 else math.copysign(math.inf, score)
        if abs(step) < 1e-6 * shape:
            return shape + step, math.log(total) + step * first / total
        low, high = (shape, high) if score > 0 else (low, shape)
        if low > MAX_SHAPE or high < MIN_SHAPE:
            return None
        # The step is taken in 1/b, in which the score is nearly straight.
        proposed = shape / (1 - step / shape) if step < shape else math.inf
        shape = proposed if low < proposed < high else math.sqrt(low * high)
    return None
