"""The normal distribution, and its fit to lives with censoring, left truncation and weights.

References:
    Olsen (1978), Note on the uniqueness of the maximum likelihood estimator for the Tobit model, Econometrica 46.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import special

from estimators.distributions.base import Array, Numbers

if TYPE_CHECKING:
    from estimators.distributions.fitters import StartedFitter
    from estimators.validation import LifeData

MIN_VARIATION = 0.02
"""The least believable sd / mean: a little below that of the steepest Weibull distribution that is accepted."""
MAX_VARIATION = 1 / 3
"""Above this sd / mean a normal distribution has real mass below zero, and is never chosen."""

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Normal:
    """S(t) = Φ((mean − t) / sd). The little mass below zero counts as failure at age zero."""

    name: ClassVar[str] = "normal"
    no_fit_note: ClassVar[str] = (
        f"No normal distribution with a mean above zero and an sd above {MIN_VARIATION:.0%} of it fits."
    )

    mean: Numbers
    sd: Numbers

    @property
    def parameters(self) -> tuple[Numbers, Numbers]:
        return self.mean, self.sd

    @classmethod
    def from_parameters(cls, mean: Numbers, sd: Numbers) -> "Normal":
        return cls(mean, sd)

    @classmethod
    def with_moments(cls, mean: Numbers, sd: Numbers) -> "Normal":
        return cls(mean, sd)

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -special.log_ndtr((self.mean - np.asarray(age)) / self.sd)

    def log_hazard(self, age: Numbers) -> Numbers:
        squared = ((age - self.mean) / self.sd) ** 2
        return self.cumulative_hazard(age) - squared / 2 - np.log(self.sd * np.sqrt(2 * np.pi))

    def scaled(self, factor: float) -> "Normal":
        return Normal(self.mean * factor, self.sd * factor)

    def life_at(self, surviving: Numbers) -> Numbers:
        return self.mean - self.sd * special.ndtri(surviving)

    @classmethod
    def solve(cls, data: "LifeData") -> "Normal | None":
        """Return the most likely distribution, or None if none has a positive mean and a believable spread.

        With z = h·t − a, h = 1/sd and a = mean/sd, the log-likelihood is

            Σ_failed w (ln h − z²/2) + Σ_censored w ln Φ(−z) − Σ_entered late w ln Φ(−z at entry).

        It is concave in (a, h) unless lives enter late. Newton's steps are turned uphill and halved until they gain.
        """
        data = data.informative()
        if data.failures <= 0:
            return None
        unit = float(data.life.max())
        with np.errstate(all="ignore"):
            likelihood = _Likelihood(data, unit)
            point = _maximise(likelihood)
        if point is None or not 0 < point[0] <= 1 / MIN_VARIATION:
            return None
        a, h = point.tolist()
        return cls(unit * a / h, unit / h)

    @staticmethod
    def lifelines_fitter() -> "type[StartedFitter]":
        from estimators.distributions.fitters import StartedNormalFitter  # lifelines takes a second to load

        return StartedNormalFitter

    def elasticities(self) -> dict[str, tuple[float, float]]:
        return {"mean": (1, 0), "sd": (0, 1)}

    @property
    def believable(self) -> bool:
        return bool(self.sd >= MIN_VARIATION * self.mean)

    @property
    def objection(self) -> str | None:
        if self.sd <= MAX_VARIATION * self.mean:
            return None
        return "The normal distribution is not chosen, because it gives too many lives below zero."


class _Likelihood:
    """The log-likelihood per failure. The failures enter through their mean and variance alone."""

    def __init__(self, data: "LifeData", unit: float) -> None:
        life, weight, late = data.life / unit, data.count / data.failures, data.entry > 0
        self.centre = float(weight[data.failed] @ life[data.failed])
        self.variance = float(weight[data.failed] @ (life[data.failed] - self.centre) ** 2)
        self.ages = np.concatenate((life[~data.failed], data.entry[late] / unit))
        self.weights = np.concatenate((weight[~data.failed], -weight[late]))

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        """Return the value, the gradient and minus the Hessian at (a, h)."""
        a, h = point
        z = h * self.ages - a
        log_survival = special.log_ndtr(-z)
        hazard = np.exp(-z * z / 2 - _LOG_ROOT_TWO_PI - log_survival)
        pull = self.weights * hazard
        second_order = pull * (hazard - z)
        miss = h * self.centre - a
        value = np.log(h) - (miss**2 + h**2 * self.variance) / 2 + self.weights @ log_survival
        gradient = [miss + pull.sum(), 1 / h - miss * self.centre - h * self.variance - pull @ self.ages]
        cross = -self.centre - second_order @ self.ages
        last = 1 / h**2 + self.centre**2 + self.variance + (second_order * self.ages) @ self.ages
        return value, np.array(gradient), np.array([[1 + second_order.sum(), cross], [cross, last]])


def _maximise(likelihood: _Likelihood) -> Array | None:
    point = np.array([likelihood.centre, 1.0]) / max(math.sqrt(likelihood.variance), 0.05)
    value, gradient, information = likelihood(point)
    for _ in range(100):
        if not np.isfinite(information).all() or not -30 < point[0] < 10 / MIN_VARIATION:
            return None
        sizes, axes = np.linalg.eigh(information)
        step = axes @ (gradient @ axes / np.abs(sizes))
        if gradient @ step < 1e-11:
            return point + step if sizes[0] > 0 else None
        for _ in range(40):
            trial = likelihood(point + step)
            if trial[0] > value:
                break
            step /= 2
        else:
            return None
        point, (value, gradient, information) = point + step, trial
    return None
