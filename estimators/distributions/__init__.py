"""Lifetime distributions. Parameters may be arrays, which broadcast against the ages.

To have another one fitted, write a class that follows :class:`LifeDistribution`, and list it in `CANDIDATES`.

The Weibull distribution alone is more than a candidate. Its ln H is linear in ln age, and on that rest the priors, the
pooling of thin data, the draws of lives that a log leaves open, and the published shapes b1 and b2. So every part has
Weibull lives first, and another distribution takes their place only where ample failures choose it.
"""

from estimators.distributions.base import Array, Distribution, LifeDistribution, Mixture, Numbers, survival
from estimators.distributions.normal import Normal
from estimators.distributions.weibull import Weibull, shape_of

CANDIDATES: dict[str, type[LifeDistribution]] = {each.name: each for each in (Weibull, Normal)}
"""The distributions that every sample of lives is fitted with. At equal AIC the earlier one is chosen."""

__all__ = [
    "CANDIDATES",
    "Array",
    "Distribution",
    "LifeDistribution",
    "Mixture",
    "Normal",
    "Numbers",
    "Weibull",
    "shape_of",
    "survival",
]
