"""Gamma-percent life: planning on the lower confidence limit of the mean life.

References:
    Gnedenko, Belyayev and Solovyev (1969), Mathematical Methods of Reliability Theory.
"""

import math
from dataclasses import dataclass

from scipy import special

from estimators.distributions import Distribution, LifeDistribution, survival
from estimators.validation import check_positive, check_probability


@dataclass(frozen=True)
class GammaLife:
    z: float
    """Z_β, the normal quantile of the confidence."""
    k: float
    life: float | None
    """t_γ = K·mean. None where K ≤ 0, and then ``reason`` says why."""
    gamma: float | None
    """The share of lives that reach t_γ, from 0 to 1."""
    reason: str


def gamma_life(distribution: Distribution, size: float, confidence: float = 0.9, two_sided: bool = False) -> GammaLife:
    """Return K = 1 − Z_β·V/√N, t_γ = K·mean and γ = S(t_γ), for V = sd / mean and a sample of size N.

    For a normal distribution γ = Φ(Z_β/√N), whatever V is. With censored data take N from `effective_size`.
    """
    check_positive("the mean life", distribution.mean)
    check_positive("the standard deviation of life", distribution.sd)
    check_positive("the sample size", size)
    z = _quantile(confidence, two_sided)
    k = float(1 - z * (distribution.sd / distribution.mean) / math.sqrt(size))
    if k <= 0:
        reason = "The mean life is too uncertain for a gamma-percent life: its lower limit is not above zero."
        return GammaLife(z, k, None, None, reason)
    life = float(k * distribution.mean)
    return GammaLife(z, k, life, float(survival(distribution, life)), "")


def effective_size(sd: float, mean_se: float) -> float:
    """Return N = (sd / standard error of the mean)²: the complete lives that would give the mean as precisely."""
    check_positive("the standard deviation of life", sd)
    check_positive("the standard error of the mean", mean_se)
    return float((sd / mean_se) ** 2)


def life_for_gamma(distribution: LifeDistribution, gamma: float) -> float | None:
    """Return the age that the share ``gamma`` of lives reaches, or None if it is not above zero."""
    check_probability("gamma", gamma)
    life = float(distribution.life_at(gamma))
    return life if life > 0 else None


def sample_size(v: float, precision: float, confidence: float = 0.9, two_sided: bool = False) -> int:
    """Return N = ⌈(Z_β·V/δ)²⌉, the fewest complete lives that give K ≥ 1 − δ. It is at least 2, which an sd needs."""
    check_positive("the coefficient of variation", v)
    check_probability("precision", precision)
    root = _quantile(confidence, two_sided) * float(v) / precision
    if root > 1e150:
        raise ValueError("no sample is large enough for that precision")
    return max(2, math.ceil(root**2))


def _quantile(confidence: float, two_sided: bool) -> float:
    """Return Z_β = Φ⁻¹(β), or Φ⁻¹((1 + β)/2) for a two-sided limit."""
    check_probability("confidence", confidence)
    if confidence < 0.5 and not two_sided:
        raise ValueError(f"a one-sided confidence must be 0.5 or more, not {confidence:g}")
    return abs(float(special.ndtri((1 - confidence) / (2 if two_sided else 1))))
