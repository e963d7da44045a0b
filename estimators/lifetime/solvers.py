"""Fast maximum-likelihood solvers for Weibull and normal lives, with censoring, left truncation and weights.

References:
    Cohen (1965), Maximum likelihood estimation in the Weibull distribution based on complete and on censored
        samples, Technometrics 7.
    Olsen (1978), Note on the uniqueness of the maximum likelihood estimator for the Tobit model, Econometrica 46.
"""

import math

import numpy as np
from scipy import special

from estimators.distributions import Array, Normal, Weibull
from estimators.validation import LifeData

MIN_SHAPE, MAX_SHAPE = 0.1, 50.0
"""A shape outside this range describes an accident of the sample, not a part."""
MIN_VARIATION = 0.02
"""The least believable sd / mean: a little below that of the steepest Weibull distribution that is accepted."""

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def solve_weibull(data: LifeData) -> Weibull | None:
    """Return the most likely Weibull distribution, or None if its shape is not between `MIN_SHAPE` and `MAX_SHAPE`.

    With lives t, entry ages e, counts w and D failures, the best scale for a shape b is (B(b) / D)^(1/b), where
    B(b) = Σ w (t^b − e^b). What remains of the log-likelihood is concave in b. Newton's method, kept inside a
    bracket, finds the root of its score

        mean of ln t over the failures + 1/b − B'(b) / B(b).

    Rows watched for no time are left out. One failure is enough for a root if some life is longer.
    """
    data = data.informative()
    failures = data.failures
    if failures <= 0:
        return None
    longest = float(data.life.max())
    log_ages, weights = np.log(data.life) - math.log(longest), data.count / failures
    mean_log = float((weights * data.failed) @ log_ages)
    late = data.entry > 0
    if late.any():
        log_ages = np.concatenate((log_ages, np.log(data.entry[late]) - math.log(longest)))
        weights = np.concatenate((weights, -weights[late]))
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
            shape += step
            log_scale = math.log(longest) + (math.log(total) + step * first / total) / shape
            sensible = MIN_SHAPE <= shape <= MAX_SHAPE and abs(log_scale) < 650
            return Weibull(shape, math.exp(log_scale)) if sensible else None
        low, high = (shape, high) if score > 0 else (low, shape)
        if low > MAX_SHAPE or high < MIN_SHAPE:
            return None
        # The step is taken in 1/b, in which the score is nearly straight.
        proposed = shape / (1 - step / shape) if step < shape else math.inf
        shape = proposed if low < proposed < high else math.sqrt(low * high)
    return None


def solve_normal(data: LifeData) -> Normal | None:
    """Return the most likely normal distribution, or None if none has a positive mean and a believable spread.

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
