"""A fast maximum-likelihood solver for the normal law, with censoring, left truncation and weights."""

import math

import numpy as np
from scipy import special

from estimators.laws import Array, Normal
from estimators.life_data import LifeData

MIN_VARIATION = 0.02
"""The least believable sd / mean: a little below that of the steepest Weibull law that is accepted."""

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def solve_normal(data: LifeData) -> Normal | None:
    """Return the most likely normal law, or None if there is none with a positive mean and a believable spread.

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
    return Normal(unit * a / h, unit / h)


class _Likelihood:
    """The log-likelihood per failure. The failures enter through their mean and variance alone."""

    def __init__(self, data: LifeData, unit: float) -> None:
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
        hazard = np.exp(-z * z / 2 - LOG_ROOT_TWO_PI - log_survival)
        pull = self.weights * hazard
        bend = pull * (hazard - z)
        miss = h * self.centre - a
        value = np.log(h) - (miss**2 + h**2 * self.variance) / 2 + self.weights @ log_survival
        gradient = [miss + pull.sum(), 1 / h - miss * self.centre - h * self.variance - pull @ self.ages]
        cross = -self.centre - bend @ self.ages
        last = 1 / h**2 + self.centre**2 + self.variance + (bend * self.ages) @ self.ages
        return value, np.array(gradient), np.array([[1 + bend.sum(), cross], [cross, last]])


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
