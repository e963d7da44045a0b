"""Maximum-likelihood Weibull and normal fits by lifelines, guarded before and after, and the choice between them.

References:
    Meeker and Escobar (1998), Statistical Methods for Reliability Data.
    Davidson-Pilon (2019), lifelines: survival analysis in Python, Journal of Open Source Software 4.
"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from estimators.bayes.newton import negative_hessian, stencil
from estimators.distributions import Array, Normal, Weibull
from estimators.lifetime.solvers import MAX_SHAPE, MIN_SHAPE, MIN_VARIATION, solve_normal, solve_weibull
from estimators.validation import LifeData, check_probability

Interval = tuple[float, float]

MAX_NORMAL_VARIATION = 1 / 3
"""Above this sd / mean a normal distribution has real mass below zero, and is never chosen."""
FAR_BEYOND = 3
"""A mean above this many times the longest life is an extrapolation."""
_UNKNOWN = 100  # Limits a factor of e^100 away already say "unknown", and stay finite.


@dataclass(frozen=True)
class DistributionFit:
    """One fitted distribution. The (low, high) limits are two-sided and always above zero."""

    distribution: Weibull | Normal
    aic: float
    mean_se: float
    """Standard error of the distribution's mean."""
    mean_limits: Interval
    sd_limits: Interval
    shape_limits: Interval | None = None
    scale_limits: Interval | None = None

    def widened(self, spread: float, mean: float) -> "DistributionFit":
        """Return the fit with the standard errors of ln shape and of ln mean multiplied by these factors."""
        factors = {"mean": mean, "scale": mean, "shape": spread, "sd": max(mean, spread)}
        wider: dict[str, Any] = {}
        for name, factor in factors.items():
            if limits := getattr(self, f"{name}_limits"):
                value = float(getattr(self.distribution, name))
                reach = math.exp(min(factor * math.log(limits[1] / value), _UNKNOWN))
                wider[f"{name}_limits"] = value / reach, value * reach
        return replace(self, mean_se=self.mean_se * mean, **wider)


@dataclass(frozen=True)
class DistributionFits:
    """Both distributions for one sample. A distribution that cannot be estimated is None, and ``note`` says why."""

    weibull: DistributionFit | None
    normal: DistributionFit | None
    best: Literal["weibull", "normal"] | None
    failures: float
    """All failures in the sample, those of zero length included."""
    censored: float
    extrapolated: bool
    """A fitted mean lies far beyond the longest life seen."""
    note: str
    """Plain sentences, or empty if there is nothing to say."""

    @property
    def chosen(self) -> DistributionFit | None:
        """The fit that ``best`` names."""
        return getattr(self, self.best) if self.best else None


def fit_distributions(data: LifeData, level: float = 0.9, by_lifelines: bool = True) -> DistributionFits:
    """Fit both distributions by maximum likelihood, and choose the one with the lower AIC = 4 − 2 ln L.

    Confidence limits are x·exp(±z·se(ln x)) with z = Φ⁻¹((1 + level)/2), and se from the observed information.
    Valid data never raise or warn: a distribution that they cannot support is None, and the note says why.
    Without ``by_lifelines`` the solvers' maxima stand as they are, which takes a tenth of the time.
    """
    check_probability("level", level)
    used = data.informative().merged()
    notes = []
    if instant := float(data.count @ (data.failed & (data.life == data.entry))):
        notes.append(f"Lives of zero length are left out of the fit: {instant:g} of the failures.")
    if reason := _too_thin(used):
        return DistributionFits(None, None, None, data.failures, data.censored, False, " ".join([*notes, reason]))

    z = float(special.ndtri((1 + level) / 2))
    finish = refine if by_lifelines else _as_solved
    weibull, normal = finish(used, solve_weibull(used), z), finish(used, solve_normal(used), z)
    if not weibull:
        notes.append(
            f"No Weibull distribution with a shape from {MIN_SHAPE:g} to {MAX_SHAPE:g} fits: "
            "the failures are too close together or too scattered."
        )
    if not normal:
        notes.append(f"No normal distribution with a mean above zero and an sd above {MIN_VARIATION:.0%} of it fits.")
    best: Literal["weibull", "normal"] | None = "weibull" if weibull else None
    if normal and (not weibull or normal.aic < weibull.aic):
        if normal.distribution.sd <= MAX_NORMAL_VARIATION * normal.distribution.mean:
            best = "normal"
        else:
            notes.append("The normal distribution is not chosen, because it gives too many lives below zero.")
    reach = max((float(fit.distribution.mean / used.life[-1]) for fit in (weibull, normal) if fit), default=0.0)
    if reach > FAR_BEYOND:
        notes.append(f"The mean life is an extrapolation, up to {reach:,.0f} times the longest life seen.")
    return DistributionFits(weibull, normal, best, data.failures, data.censored, reach > FAR_BEYOND, " ".join(notes))


def _too_thin(data: LifeData) -> str:
    ages = data.life[data.failed]
    if not ages.size:
        return "No distribution can be fitted without a failure."
    if data.failures < 1.5:
        longest = ", which is also the longest life" if ages[0] == data.life[-1] else ""
        return f"No distribution can be fitted to a single failure{longest}."
    if ages[-1] - ages[0] <= 1e-9 * ages[-1]:
        return "No distribution can be fitted, because all failures are at one age."
    return ""


def refine(data: LifeData, start: Weibull | Normal | None, z: float) -> DistributionFit | None:
    """Let lifelines maximise the likelihood from ``start``. Return None unless it ends at a sensible maximum."""
    # Imported here: lifelines takes a second to load, and reading a stored fit needs none of it.
    from lifelines.exceptions import ConvergenceError

    from estimators.lifetime.fitters import StartedFitter, StartedNormalFitter, StartedWeibullFitter

    if start is None:
        return None
    unit = float(data.life.max())
    if isinstance(start, Weibull):
        fitter: StartedFitter = StartedWeibullFitter(start.scale / unit, start.shape)
    else:
        fitter = StartedNormalFitter(start.mean / unit, start.sd / unit)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            fitter.fit(
                data.life / unit,
                data.failed,
                entry=data.entry / unit,
                weights=data.count,
                timeline=[1.0],
                # lifelines averages over all lives, so its usual tolerance is too loose where few of them failed.
                fit_options={"gtol": 1e-6 * data.failures / data.count.sum(), "ftol": 1e-14},
            )
        except (ConvergenceError, np.linalg.LinAlgError, ValueError):
            return None
        first, second = fitter.natural(np.array([fitter.first_, fitter.second_])).tolist()
        distribution = (
            Weibull(second, first * unit) if isinstance(start, Weibull) else Normal(first * unit, second * unit)
        )
        aic = float(fitter.AIC_) + 2 * data.failures * math.log(unit)
        return _with_limits(distribution, aic, fitter.variance_matrix_.to_numpy(), z)


def _as_solved(data: LifeData, best: Weibull | Normal | None, z: float) -> DistributionFit | None:
    """Add the AIC and the observed information to a solver's maximum."""
    if best is None:
        return None
    first, second = np.exp(stencil(2).T[:, :, None])
    near: Weibull | Normal
    if isinstance(best, Weibull):
        near = Weibull(best.shape * second, best.scale * first)
    else:
        near = Normal(best.mean * first, best.sd * second)
    late, failed = data.entry > 0, data.failed
    with np.errstate(all="ignore"):
        values = (
            near.log_hazard(data.life[failed]) @ data.count[failed] - near.cumulative_hazard(data.life) @ data.count
        )
        values += near.cumulative_hazard(data.entry[late]) @ data.count[late]
        (a, b), (_, d) = negative_hessian(values, 2)
        return _with_limits(best, 4 - 2 * float(values[0]), np.array([[d, -b], [-b, a]]) / (a * d - b * b), z)


def _with_limits(distribution: Weibull | Normal, aic: float, covariance: Array, z: float) -> DistributionFit | None:
    """Apply the delta method. ``covariance`` is of (ln scale, ln shape), or of (ln mean, ln sd)."""
    if isinstance(distribution, Weibull):
        sensible = MIN_SHAPE <= distribution.shape <= MAX_SHAPE
        one, two = special.digamma(1 + np.array([1, 2]) / distribution.shape) / distribution.shape
        mean_gradient, sd_gradient = -one, -one - (two - one) * (1 + (distribution.mean / distribution.sd) ** 2)
        values, gradients = (
            [distribution.mean, distribution.sd, distribution.shape, distribution.scale],
            [[1, mean_gradient], [1, sd_gradient], [0, 1], [1, 0]],
        )
    else:
        sensible = distribution.sd >= MIN_VARIATION * distribution.mean
        values, gradients = [distribution.mean, distribution.sd], [[1, 0], [0, 1]]
    if not (sensible and math.isfinite(aic) and covariance[0, 0] > 0 and np.linalg.det(covariance) > 0):
        return None
    errors = np.sqrt((gradients @ covariance * gradients).sum(axis=1))
    spread = np.exp(np.minimum(z * errors, _UNKNOWN))
    low, high = values / spread, values * spread
    if not (low.min() > 0 and high.max() < math.inf):
        return None
    limits: list[Interval] = list(zip(low.tolist(), high.tolist(), strict=True))
    return DistributionFit(distribution, aic, float(distribution.mean * errors[0]), *limits)
