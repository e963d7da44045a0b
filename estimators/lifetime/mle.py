"""Maximum-likelihood fits of every candidate distribution, guarded before and after, and the choice among them.

References:
    Meeker and Escobar (1998), Statistical Methods for Reliability Data.
    Davidson-Pilon (2019), lifelines: survival analysis in Python, Journal of Open Source Software 4.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimators.bayes.newton import negative_hessian, stencil
from estimators.distributions import CANDIDATES, Array, LifeDistribution, Weibull
from estimators.validation import LifeData, check_probability

Interval = tuple[float, float]

FAR_BEYOND = 3
"""A mean above this many times the longest life is an extrapolation."""
_UNKNOWN = 100  # Limits a factor of e^100 away already say "unknown", and stay finite.


@dataclass(frozen=True)
class DistributionFit:
    """One fitted distribution, as plain values that can be stored.

    Attributes:
        mean_se: Standard error of the distribution's mean.
        limits: By figure, such as ``mean``, its (low, high) limits. They are two-sided and always above zero.
    """

    name: str
    parameters: tuple[float, float]
    aic: float
    mean_se: float
    limits: dict[str, Interval]

    @property
    def distribution(self) -> LifeDistribution:
        return CANDIDATES[self.name].from_parameters(*self.parameters)

    @property
    def figures(self) -> dict[str, float]:
        """The figures that have limits."""
        distribution = self.distribution
        return {figure: float(getattr(distribution, figure)) for figure in self.limits}

    def widened(self, spread: float, mean: float) -> "DistributionFit":
        """Return the fit with the standard errors of ln shape and of ln mean multiplied by these factors."""
        factors = {"shape": spread, "scale": mean, "mean": mean, "sd": max(mean, spread)}
        wider = {}
        for figure, value in self.figures.items():
            _, high = self.limits[figure]
            reach = math.exp(min(factors[figure] * math.log(high / value), _UNKNOWN))
            wider[figure] = value / reach, value * reach
        return replace(self, mean_se=self.mean_se * mean, limits=wider)


@dataclass(frozen=True)
class DistributionFits:
    """Every candidate's fit to one sample.

    Attributes:
        by_name: None for a distribution that cannot be estimated, and then ``note`` says why.
        best: The name of the chosen one.
        failures: All failures in the sample, those of zero length included.
        extrapolated: A fitted mean lies far beyond the longest life seen.
        note: Plain sentences, or empty if there is nothing to say.
    """

    by_name: dict[str, DistributionFit | None]
    best: str | None
    failures: float
    censored: float
    extrapolated: bool
    note: str

    @property
    def chosen(self) -> DistributionFit | None:
        return self.by_name[self.best] if self.best else None

    @property
    def weibull(self) -> DistributionFit | None:
        """The fit that pooling starts from, whichever is chosen."""
        return self.by_name[Weibull.name]

    def widened(self, spread: float, mean: float) -> "DistributionFits":
        return replace(self, by_name={name: fit and fit.widened(spread, mean) for name, fit in self.by_name.items()})


def fit_distributions(data: LifeData, level: float = 0.9, by_lifelines: bool = True) -> DistributionFits:
    """Fit every candidate by maximum likelihood, and choose the one with the lowest AIC = 4 − 2 ln L.

    Confidence limits are x·exp(±z·se(ln x)) with z = Φ⁻¹((1 + level)/2), and se from the observed information.
    Valid data never raise or warn: a distribution that they cannot support is None, and the note says why.
    Without ``by_lifelines`` the solvers' maxima stand as they are, which takes a tenth of the time.
    """
    check_probability("level", level)
    used = data.informative().merged()
    notes = []
    if instant := float(data.count @ (data.failed & (data.life == data.entry))):
        notes.append(f"Lives of zero length are left out of the fit: {instant:g} of the failures.")
    by_name: dict[str, DistributionFit | None] = dict.fromkeys(CANDIDATES)
    if reason := _too_thin(used):
        return DistributionFits(by_name, None, data.failures, data.censored, False, " ".join([*notes, reason]))

    z = float(special.ndtri((1 + level) / 2))
    finish = refine if by_lifelines else _as_solved
    fitted = []
    for name, candidate in CANDIDATES.items():
        solved = candidate.solve(used)
        if solved and (fit := finish(used, solved, z)):
            by_name[name] = fit
            fitted.append(fit)
        else:
            notes.append(candidate.no_fit_note)
    best, objections = _choose(fitted)
    notes += objections
    reach = max((float(fit.distribution.mean / used.life[-1]) for fit in fitted), default=0.0)
    if reach > FAR_BEYOND:
        notes.append(f"The mean life is an extrapolation, up to {reach:,.0f} times the longest life seen.")
    return DistributionFits(by_name, best, data.failures, data.censored, reach > FAR_BEYOND, " ".join(notes))


def _choose(fits: list[DistributionFit]) -> tuple[str | None, list[str]]:
    """Return the name of the best fit that may be chosen, and the objections to any better ones."""
    objections: list[str] = []
    for fit in sorted(fits, key=lambda fit: fit.aic):
        objection = fit.distribution.objection
        if not objection:
            return fit.name, objections
        objections.append(objection)
    return None, objections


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


def refine(data: LifeData, start: LifeDistribution, z: float) -> DistributionFit | None:
    """Let lifelines maximise the likelihood from ``start``. Return None unless it ends at a sensible maximum."""
    fitter = start.lifelines_fitter()
    if fitter is None:
        return _as_solved(data, start, z)
    maximum = fitter(data, start.parameters).maximum()
    if maximum is None:
        return None
    parameters, aic, covariance = maximum
    with np.errstate(all="ignore"):
        return _with_limits(start.from_parameters(*parameters), aic, covariance, z)


def _as_solved(data: LifeData, best: LifeDistribution, z: float) -> DistributionFit | None:
    """Add the AIC and the observed information to a solver's maximum."""
    nudges = np.exp(stencil(2).T[:, :, None])
    near = best.from_parameters(*(value * nudge for value, nudge in zip(best.parameters, nudges, strict=True)))
    with np.errstate(all="ignore"):
        values = log_likelihood(data, near)
        (a, b), (_, d) = negative_hessian(values, 2)
        covariance = np.array([[d, -b], [-b, a]]) / (a * d - b * b)  # the inverse, without an error if there is none
        return _with_limits(best, 4 - 2 * float(values[0]), covariance, z)


def log_likelihood(data: LifeData, distribution: LifeDistribution) -> Array:
    """Return ln L = Σ_failed ln h(life) − Σ H(life) + Σ H(entry), for each row of the distribution's parameters."""
    late, failed = data.entry > 0, data.failed
    failing = distribution.log_hazard(data.life[failed]) @ data.count[failed]
    worn = distribution.cumulative_hazard(data.life) @ data.count
    unwatched = distribution.cumulative_hazard(data.entry[late]) @ data.count[late]
    return failing - worn + unwatched


def _with_limits(distribution: LifeDistribution, aic: float, covariance: Array, z: float) -> DistributionFit | None:
    """Apply the delta method. ``covariance`` is that of the logarithms of the distribution's parameters."""
    is_maximum = math.isfinite(aic) and covariance[0, 0] > 0 and np.linalg.det(covariance) > 0
    if not (is_maximum and distribution.believable):
        return None
    elasticities = distribution.elasticities()
    figures, gradients = list(elasticities), np.array(list(elasticities.values()))
    values = np.array([getattr(distribution, figure) for figure in figures])
    errors = np.sqrt((gradients @ covariance * gradients).sum(axis=1))
    spread = np.exp(np.minimum(z * errors, _UNKNOWN))
    low, high = values / spread, values * spread
    if not (low.min() > 0 and high.max() < math.inf):
        return None
    limits = dict(zip(figures, zip(low.tolist(), high.tolist(), strict=True), strict=True))
    mean_se = float(distribution.mean * errors[figures.index("mean")])
    return DistributionFit(distribution.name, distribution.parameters, aic, mean_se, limits)
