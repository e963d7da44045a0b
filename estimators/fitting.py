"""Weibull and normal fits by lifelines, guarded before and after, and the choice between them."""

import math
import warnings
from typing import Any, Literal

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from lifelines import WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.fitters import ParametricUnivariateFitter
from scipy import special

from estimators.checks import check_probability
from estimators.law_fits import LawFit, LawFits, Limits
from estimators.laws import Array, Normal, Weibull
from estimators.life_data import LifeData
from estimators.normal_solver import LOG_ROOT_TWO_PI, MIN_VARIATION, solve_normal
from estimators.weibull_solver import MAX_SHAPE, MIN_SHAPE, solve_weibull

MAX_NORMAL_VARIATION = 1 / 3
"""Above this sd / mean a normal law has real mass below zero, and is never chosen."""
FAR_BEYOND = 3
"""A mean above this many times the longest life is an extrapolation."""


def fit_laws(data: LifeData, level: float = 0.9) -> LawFits:
    """Fit both laws by maximum likelihood, and choose the one with the lower AIC = 4 − 2 ln L.

    Limits are x·exp(±z·se(ln x)) with z = Φ⁻¹((1 + level)/2), and se from the observed information.
    Valid data never raise or warn: a law that they cannot support is None, and the note says why.
    """
    check_probability("level", level)
    used = data.informative().merged()
    notes = []
    if instant := float(data.count @ (data.failed & (data.life == data.entry))):
        notes.append(f"Lives of zero length are left out of the fit: {instant:g} of the failures.")
    if reason := _too_thin(used):
        return LawFits(None, None, None, data.failures, data.censored, False, " ".join([*notes, reason]))

    z = float(special.ndtri((1 + level) / 2))
    weibull, normal = refine(used, solve_weibull(used), z), refine(used, solve_normal(used), z)
    if not weibull:
        notes.append(
            f"No Weibull law with a shape from {MIN_SHAPE:g} to {MAX_SHAPE:g} fits: "
            "the failures are too close together or too scattered."
        )
    if not normal:
        notes.append(f"No normal law with a mean above zero and an sd above {MIN_VARIATION:.0%} of it fits.")
    best: Literal["weibull", "normal"] | None = "weibull" if weibull else None
    if normal and (not weibull or normal.aic < weibull.aic):
        if normal.law.sd <= MAX_NORMAL_VARIATION * normal.law.mean:
            best = "normal"
        else:
            notes.append("The normal law is not chosen, because it gives too many lives below zero.")
    reach = max((float(fit.law.mean / used.life[-1]) for fit in (weibull, normal) if fit), default=0.0)
    if reach > FAR_BEYOND:
        notes.append(f"The mean life is an extrapolation, up to {reach:,.0f} times the longest life seen.")
    return LawFits(weibull, normal, best, data.failures, data.censored, reach > FAR_BEYOND, " ".join(notes))


def _too_thin(data: LifeData) -> str:
    ages = data.life[data.failed]
    if not ages.size:
        return "No law can be fitted without a failure."
    if data.failures < 1.5:
        longest = ", which is also the longest life" if ages[0] == data.life[-1] else ""
        return f"No law can be fitted to a single failure{longest}."
    if ages[-1] - ages[0] <= 1e-9 * ages[-1]:
        return "No law can be fitted, because all failures are at one age."
    return ""


def refine(data: LifeData, start: Weibull | Normal | None, z: float) -> LawFit | None:
    """Let lifelines maximise the likelihood from ``start``. Return None unless it ends at a sensible maximum."""
    if start is None:
        return None
    unit = float(data.life.max())
    if isinstance(start, Weibull):
        fitter: _Started = _WeibullFitter(start.scale / unit, start.shape)
    else:
        fitter = _NormalFitter(start.mean / unit, start.sd / unit)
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
        law = Weibull(second, first * unit) if isinstance(start, Weibull) else Normal(first * unit, second * unit)
        aic = float(fitter.AIC_) + 2 * data.failures * math.log(unit)
        return _with_limits(law, aic, fitter.variance_matrix_.to_numpy(), z)


def _with_limits(law: Weibull | Normal, aic: float, covariance: Array, z: float) -> LawFit | None:
    """Apply the delta method. ``covariance`` is of (ln scale, ln shape), or of (ln mean, ln sd)."""
    if isinstance(law, Weibull):
        sensible = MIN_SHAPE <= law.shape <= MAX_SHAPE
        one, two = special.digamma(1 + np.array([1, 2]) / law.shape) / law.shape
        mean_slope, sd_slope = -one, -one - (two - one) * (1 + (law.mean / law.sd) ** 2)
        values, slopes = [law.mean, law.sd, law.shape, law.scale], [[1, mean_slope], [1, sd_slope], [0, 1], [1, 0]]
    else:
        sensible = law.sd >= MIN_VARIATION * law.mean
        values, slopes = [law.mean, law.sd], [[1, 0], [0, 1]]
    if not (sensible and math.isfinite(aic) and covariance[0, 0] > 0 and np.linalg.det(covariance) > 0):
        return None
    errors = np.sqrt((slopes @ covariance * slopes).sum(axis=1))
    spread = np.exp(np.minimum(z * errors, 100))  # A factor of 1e43 already says "unknown", and stays finite.
    low, high = values / spread, values * spread
    if not (low.min() > 0 and high.max() < math.inf):
        return None
    limits: list[Limits] = list(zip(low.tolist(), high.tolist(), strict=True))
    return LawFit(law, aic, float(law.mean * errors[0]), *limits)


class _NoCurve:
    """Stands in for the curves that lifelines draws up after each fit, which nobody here reads."""

    def __call__(self, times: Array) -> "_NoCurve":
        return self

    def to_frame(self) -> None:
        return None


class _Started(ParametricUnivariateFitter):
    """A fitter whose parameters are x = ln(parameter / start) + `ORIGIN`.

    lifelines always runs Nelder-Mead, from a simplex 5% of x wide until it is 1e-4 wide, and then L-BFGS-B. At so
    small an x the first search ends at once. The second ends at once only if the start really is the maximum.
    """

    ORIGIN = 1e-4
    _KNOWN_MODEL = True
    _fitted_parameter_names = ("first_", "second_")
    _bounds: Any = ((None, None), (None, None))
    survival_function_at_times = hazard_at_times = cumulative_hazard_at_times = _NoCurve()
    cumulative_density_at_times = density_at_times = _NoCurve()

    def __init__(self, first: float, second: float) -> None:
        super().__init__()
        self._at_zero = np.array([first, second]) * math.exp(-self.ORIGIN)

    def _create_initial_point(self, *_: Any) -> Array:
        return np.full(2, self.ORIGIN)

    def natural(self, x: Any) -> Any:
        return self._at_zero * anp.exp(x)

    def _negative_log_likelihood_right_censoring(self, x: Any, *data: Any) -> Any:
        parameters = self.natural(x)
        return super()._negative_log_likelihood_right_censoring((parameters[0], parameters[1]), *data)


class _WeibullFitter(_Started, WeibullFitter):
    """lifelines' own Weibull model, of (scale, shape). It is spared the entry ages where there are none."""

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        return super()._cumulative_hazard(parameters, times) if times.size else times


@primitive
def _minus_log_survival(z: Any) -> Any:
    return -special.log_ndtr(-z)


defvjp(_minus_log_survival, lambda answer, z: lambda outer: outer * anp.exp(answer - z * z * 0.5 - LOG_ROOT_TWO_PI))


class _NormalFitter(_Started):
    """H(t) = −ln Φ((mean − t) / sd), of (mean, sd)."""

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        return _minus_log_survival((times - mean) / sd) if times.size else times

    def _log_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        z = (times - mean) / sd
        return _minus_log_survival(z) - z * z * 0.5 - (anp.log(sd) + LOG_ROOT_TWO_PI)
