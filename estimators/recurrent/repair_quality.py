"""How long each dealer's replacements last.

References:
    Garwood (1936), Fiducial limits for the Poisson distribution, Biometrika 28.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import brentq

from estimators.distributions import Array
from estimators.recurrent.histories import Ints
from estimators.validation import LifeData

_Z = 1.6448536269514722  # Φ⁻¹(0.95), for 90% limits.
_SHAPE_SPREAD = 0.25  # Prior standard deviation of ln(shape): as between two models of one part.


@dataclass(frozen=True)
class DealerLives:
    """By dealer: failures, failures expected at the common quality, and q with its 90% limits.

    A dealer without failures has only a lower limit.
    """

    shape: float
    failures: Array
    expected: Array
    q: Array
    low: Array
    high: Array


def dealer_lives(
    data: LifeData, dealer: Ints, dealers: int, usual_shape: float, mean_first: float, mean_first_se: float
) -> DealerLives:
    """Fit Weibull lives with one shape b and a scale for each dealer: scale^b = Σ life^b / failures.

    The shape is held near ``usual_shape`` where failures are few. The limits join the exact Poisson limits of the
    dealer's failures with the errors of the shape and of the mean first life.
    """
    longest = data.life.max()
    log_lives, failed = np.log(data.life / longest), data.count * data.failed
    failures = np.bincount(dealer, failed, dealers).astype(float)

    def wear(log_shape: float) -> Array:
        return np.maximum(np.bincount(dealer, data.count * np.exp(np.exp(log_shape) * log_lives), dealers), 1e-300)

    def log_density(log_shape: float) -> float:
        own = failures.sum() * log_shape + np.exp(log_shape) * (failed @ log_lives) - failures @ np.log(wear(log_shape))
        return float(own - 0.5 * ((log_shape - np.log(usual_shape)) / _SHAPE_SPREAD) ** 2)

    log_shape, information = _peak(log_density, float(np.log(usual_shape)))

    def log_q(log_shape: float, count: Array) -> Array:
        shape = np.exp(log_shape)
        scale = (np.log(wear(log_shape)) - np.log(count)) / shape
        return np.asarray(scale + special.gammaln(1 + 1 / shape) + np.log(longest / mean_first))

    seen = np.where(failures > 0, failures, np.log(2))  # At ln 2 expected, seeing none is as likely as not.
    centre = log_q(log_shape, seen)
    error_from_shape = (log_q(log_shape + 0.01, seen) - centre) / 0.01 / np.sqrt(information)
    others = _Z * np.hypot(error_from_shape, mean_first_se / mean_first)
    down = np.hypot(centre - log_q(log_shape, special.gammaincinv(failures + 1, 0.95)), others)
    up = np.hypot(log_q(log_shape, np.maximum(special.gammaincinv(seen, 0.05), 1e-9)) - centre, others)
    known, worn = np.where(failures > 0, centre, np.nan), wear(log_shape)
    q, low, high = np.exp(np.clip([known, centre - down, known + up], -50, 50))
    return DealerLives(float(np.exp(log_shape)), failures, failures.sum() * worn / worn.sum(), q, low, high)


def _peak(log_density: Callable[[float], float], log_shape: float) -> tuple[float, float]:
    """Climb by short Newton steps. Return the most probable ln(shape) and the information about it."""
    for _ in range(8):
        below, here, above = (log_density(log_shape + nudge) for nudge in (-0.01, 0, 0.01))
        information = max((2 * here - below - above) / 1e-4, _SHAPE_SPREAD**-2)
        step = float(np.clip((above - below) / 0.02 / information, -0.15, 0.15))
        log_shape += step
        if abs(step) < 1e-3:
            break
    return log_shape, information


def relative_life(failures: Array, expected: Array, shapes: Array) -> tuple[float, float, float] | None:
    """Return the factor ρ on all of a dealer's lives, and its 90% limits, or None without a failure.

    Part i then expects ``expected[i]``·ρ^(−shape[i]) failures, and ρ maximises their Poisson likelihood.
    """

    def score(log_factor: float) -> float:
        return float(shapes @ (expected * np.exp(np.minimum(-shapes * log_factor, 500)) - failures))

    if not score(-8) > 0 > score(8):
        return None
    centre = brentq(score, -8, 8)
    reach = _Z / np.sqrt(shapes**2 @ (expected * np.exp(np.minimum(-shapes * centre, 500))))
    return float(np.exp(centre)), float(np.exp(centre - reach)), float(np.exp(centre + reach))
