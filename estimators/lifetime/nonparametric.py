"""The Kaplan-Meier curve, and how far a distribution lies from it.

References:
    Kaplan and Meier (1958), Nonparametric estimation from incomplete observations, JASA 53.
    Akritas (1988), Pearson-type goodness-of-fit tests: the univariate case, JASA 83.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.distributions import Array, Distribution
from estimators.validation import LifeData, check_probability

ENOUGH_AT_RISK = 10
"""Ages with fewer lives at risk are not compared: there one failure moves the curve by a tenth or more."""
SIGNIFICANCE = 0.01
"""Strict, because a catalogue makes hundreds of these tests."""
GAP_THAT_MATTERS = 0.05
"""As a share of the lives that the distribution expects to fail over the ages compared."""
LEAST_GAP = 0.01
"""No smaller gap matters, however few lives fail."""
_MOST_BANDS, _DUE_IN_A_BAND = 8, 4  # The χ² approximation needs a few expected failures in each age band.


@dataclass(frozen=True)
class Curve:
    """A step curve: one point at age 0, one just after each failure age, and one at the longest life."""

    age: Array
    survival: Array
    low: Array
    high: Array
    at_risk: Array


@dataclass(frozen=True)
class Goodness:
    distance: float
    """The largest gap between the distribution's survival and the Kaplan-Meier curve, from 0 to 1."""
    poor: bool


def kaplan_meier(data: LifeData, level: float = 0.9) -> Curve:
    """Return S(t) = Π (1 − d/n) over the ages up to t, with d failures among n lives at risk (entry < age ≤ life).

    The pointwise limits are Greenwood's, on the scale ln(−ln S). Lives of zero length are left out, as in the fits.
    """
    check_probability("level", level)
    age, failures, at_risk = _risk_table(data)
    shown = failures > 0
    shown[-1:] = True
    from_new = data.count @ ((data.entry == 0) & (data.life > 0))
    age, failures, at_risk = np.append(0.0, age[shown]), np.append(0.0, failures[shown]), at_risk[shown]
    at_risk = np.append(from_new, at_risk)
    with np.errstate(all="ignore"):
        survival = np.cumprod(np.where(failures > 0, 1 - failures / at_risk, 1.0), dtype=np.float64)
        variance = np.cumsum(np.where(failures > 0, failures / (at_risk * (at_risk - failures)), 0.0))
        power = np.exp(special.ndtri((1 + level) / 2) * np.sqrt(variance) / -np.log(survival))
        power = np.where((survival > 0) & (survival < 1), power, 1.0)
        return Curve(age, survival, survival**power, survival ** (1 / power), at_risk)


def goodness_of_fit(data: LifeData, distribution: Distribution) -> Goodness:
    """Compare a distribution with the Kaplan-Meier curve, over the ages at which enough lives are at risk.

    The fit is poor only if both of these hold:

    - significance: in up to 8 age bands of equal expected failures E = Σ n·ΔH, the observed failures O give
      Σ (O − E)² / E above the 1% point of χ²;
    - size: at some age the gap exceeds `GAP_THAT_MATTERS` by 1.5 standard errors, S·√Σ(ΔH / n).
    """
    age, failures, at_risk = _risk_table(data)
    if not age.size:
        return Goodness(0.0, False)
    with np.errstate(over="ignore", divide="ignore"):
        hazard = np.diff(np.minimum(distribution.cumulative_hazard(np.append(0.0, age)), 1e6)).clip(0)
    compared = at_risk >= min(ENOUGH_AT_RISK, at_risk.max() / 2)
    hazard, failures, at_risk = hazard[compared], failures[compared], at_risk[compared]

    fitted = np.exp(-np.cumsum(hazard))
    steps = np.append(1.0, np.cumprod(1 - failures / at_risk))
    gap = np.maximum(np.abs(steps[1:] - fitted), np.abs(steps[:-1] - fitted))
    noise = fitted * np.sqrt(np.cumsum(hazard / at_risk))
    matters = (gap - 1.5 * noise).max() > max(GAP_THAT_MATTERS * (1 - fitted[-1]), LEAST_GAP)
    return Goodness(float(gap.max()), bool(matters and _p_value(failures, at_risk * hazard) < SIGNIFICANCE))


def _p_value(observed: Array, expected: Array) -> float:
    """Test the failures in age bands that each expect at least four."""
    total = expected.sum()
    if max(total, observed.sum()) < 2 * _DUE_IN_A_BAND:
        return 1.0
    bands = int(np.clip(total // _DUE_IN_A_BAND, 1, _MOST_BANDS))
    before = np.cumsum(expected) - expected
    band = np.minimum(before / max(total, 1e-300) * bands, bands - 1).astype(int)
    seen, due = np.bincount(band, observed), np.bincount(band, expected)
    statistic = ((seen - due) ** 2 / np.maximum(due, _DUE_IN_A_BAND)).sum()
    return float(special.chdtrc(max(np.count_nonzero(due), 1), statistic))


def _risk_table(data: LifeData) -> tuple[Array, Array, Array]:
    """Return each age at which a life ends or enters, the failures at it, and the lives at risk just before it."""
    data = data.informative()
    late = data.entry > 0
    age, place = np.unique(np.concatenate((data.life, data.entry[late])), return_inverse=True)
    failures = np.bincount(place[: data.life.size], data.count * data.failed, age.size).astype(float)
    leaving = np.bincount(place, np.concatenate((data.count, -data.count[late])), age.size)
    return age, failures, np.maximum(np.cumsum(leaving[::-1])[::-1], failures)
