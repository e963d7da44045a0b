"""A fast maximum-likelihood solver for the Weibull law, with censoring, left truncation and weights."""

import math

import numpy as np

from estimators.laws import Weibull
from estimators.life_data import LifeData

MIN_SHAPE, MAX_SHAPE = 0.1, 50.0
"""A shape outside this range describes an accident of the sample, not a part."""


def solve_weibull(data: LifeData) -> Weibull | None:
    """Return the most likely Weibull law, or None if its shape is not between `MIN_SHAPE` and `MAX_SHAPE`.

    With lives t, entry ages e, counts w and D failures, the best scale for a shape b is (B(b) / D)^(1/b), where
    B(b) = Σ w (t^b − e^b). What remains of the log-likelihood is concave in b. Newton's method, kept inside a
    bracket, finds the root of its slope

        mean of ln t over the failures + 1/b − B'(b) / B(b).

    Rows watched for no time are left out. One failure is enough for a root if some life is longer.
    """
    data = data.informative()
    failures = data.failures
    if failures <= 0:
        return None
    longest = float(data.life.max())
    logs, weights = np.log(data.life) - math.log(longest), data.count / failures
    mean_log = float((weights * data.failed) @ logs)
    late = data.entry > 0
    if late.any():
        logs = np.concatenate((logs, np.log(data.entry[late]) - math.log(longest)))
        weights = np.concatenate((weights, -weights[late]))
    moments = np.stack((weights, weights * logs, weights * logs * logs))

    shape, low, high = 1.5, MIN_SHAPE / 2, MAX_SHAPE * 2
    for _ in range(60):
        total, first, second = (moments @ np.exp(shape * logs)).tolist()
        if not 0 < total < math.inf:
            return None
        slope = mean_log + 1 / shape - first / total
        curvature = second / total - (first / total) ** 2 + 1 / shape**2
        step = slope / curvature if curvature > 0 else math.copysign(math.inf, slope)
        if abs(step) < 1e-6 * shape:
            shape += step
            log_scale = math.log(longest) + (math.log(total) + step * first / total) / shape
            sensible = MIN_SHAPE <= shape <= MAX_SHAPE and abs(log_scale) < 650
            return Weibull(shape, math.exp(log_scale)) if sensible else None
        low, high = (shape, high) if slope > 0 else (low, shape)
        if low > MAX_SHAPE or high < MIN_SHAPE:
            return None
        # The step is taken in 1/b, in which the slope is nearly straight.
        proposed = shape / (1 - step / shape) if step < shape else math.inf
        shape = proposed if low < proposed < high else math.sqrt(low * high)
    return None
