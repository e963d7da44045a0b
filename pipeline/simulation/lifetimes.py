"""Lifetime distributions with a mean of 1, and how long a part that has reached some age goes on.

A part of age a, whose hazard is m times the distribution's, fails at H⁻¹(H(a) + E/m), where H is the cumulative
hazard and E ~ Exp(1).
"""

from functools import lru_cache
from math import gamma

import numpy as np
from scipy import special

from pipeline.simulation.machines import Floats
from pipeline.simulation.scenario import Family

_INFANT_SHAPE, _INFANT_HAZARD = 0.5, 0.25
"""A bathtub adds a falling hazard, which ends about 8% of lives within a tenth of the wear-out life."""
_WEAK_SHARE, _WEAK_LIFE = 0.2, 0.2
"""In a mixed population, a fifth of the parts last a fifth as long as the others."""
_AGES = np.geomspace(1e-12, 1e3, 3000)
"""Where H is tabulated. It is close to a straight line between these points, on logarithmic scales."""


def failure_age(family: Family, shape: float, mean: Floats, age: Floats, hazard: Floats) -> Floats:
    """Return the age at which each part has gathered ``hazard`` more cumulative hazard than it has at ``age``."""
    if family == "weibull":
        scale = mean / gamma(1 + 1 / shape)
        return scale * ((age / scale) ** shape + hazard) ** (1 / shape)
    ages, hazards = _tabulated(family, shape)
    with np.errstate(divide="ignore"):
        gathered = np.exp(np.interp(np.log(age / mean), ages, hazards, left=-np.inf))
    return np.maximum(mean * np.exp(np.interp(np.log(gathered + hazard), hazards, ages)), age)


@lru_cache(maxsize=8)
def _tabulated(family: Family, shape: float) -> tuple[Floats, Floats]:
    """Return log ages and log H. ``shape`` is that of the Weibull life from which the family departs."""
    wear = _AGES**shape
    if family == "lognormal":
        variance = np.log(gamma(1 + 2 / shape) / gamma(1 + 1 / shape) ** 2)  # gives that Weibull's scatter
        hazard = -special.log_ndtr(-np.log(_AGES) / np.sqrt(variance))
    elif family == "bathtub":
        hazard = wear + _INFANT_HAZARD * _AGES**_INFANT_SHAPE
    else:
        hazard = wear - np.log1p(_WEAK_SHARE * np.expm1(wear - wear / _WEAK_LIFE**shape))
    mean = np.trapezoid(np.exp(-hazard), _AGES)
    return np.log(_AGES[hazard > 0] / mean), np.log(hazard[hazard > 0])
