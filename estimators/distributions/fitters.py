"""Fitters for lifelines that start at a given point and draw up no curves.

Import this module only to fit: lifelines takes a second to load, and reading a stored fit needs none of it.
"""

import math
import warnings
from typing import Any, ClassVar

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from lifelines import WeibullFitter
from lifelines.exceptions import ConvergenceError
from lifelines.fitters import ParametricUnivariateFitter
from scipy import special

from estimators.distributions.base import Array
from estimators.validation import LifeData

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class _NoCurve:
    """Stands in for the curves that lifelines draws up after each fit, which nobody here reads."""

    def __call__(self, times: Array) -> "_NoCurve":
        return self

    def to_frame(self) -> None:
        return None


class StartedFitter(ParametricUnivariateFitter):
    """A fitter whose parameters are x = ln(parameter / start) + `ORIGIN`.

    lifelines always runs Nelder-Mead, from a simplex 5% of x wide until it is 1e-4 wide, and then L-BFGS-B. At so
    small an x the first search ends at once. The second ends at once only if the start really is the maximum.
    """

    ORIGIN = 1e-4
    IS_LENGTH: ClassVar[tuple[bool, bool]]
    """Which parameters are lengths of life. These are fitted in units of the longest life."""

    _KNOWN_MODEL = True
    _fitted_parameter_names = ("first_", "second_")
    _bounds: Any = ((None, None), (None, None))
    survival_function_at_times = hazard_at_times = cumulative_hazard_at_times = _NoCurve()
    cumulative_density_at_times = density_at_times = _NoCurve()

    def __init__(self, data: LifeData, start: tuple[float, float]) -> None:
        super().__init__()
        self._data, self._longest = data, float(data.life.max())
        self._units = np.where(self.IS_LENGTH, self._longest, 1.0)
        self._at_zero = np.array(start) / self._units * math.exp(-self.ORIGIN)

    def maximum(self) -> tuple[list[float], float, Array] | None:
        """Return the most likely parameters, the AIC, and the covariance of their logarithms. None if it fails."""
        data, longest = self._data, self._longest
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                self.fit(
                    data.life / longest,
                    data.failed,
                    entry=data.entry / longest,
                    weights=data.count,
                    timeline=[1.0],
                    # lifelines averages over all lives, so its usual tolerance is too loose where few of them failed.
                    fit_options={"gtol": 1e-6 * data.failures / data.count.sum(), "ftol": 1e-14},
                )
            except (ConvergenceError, np.linalg.LinAlgError, ValueError):
                return None
            parameters = self.natural(np.array([self.first_, self.second_])) * self._units
        aic = float(self.AIC_) + 2 * data.failures * math.log(longest)
        return parameters.tolist(), aic, self.variance_matrix_.to_numpy()

    def _create_initial_point(self, *_: Any) -> Array:
        return np.full(2, self.ORIGIN)

    def natural(self, x: Any) -> Any:
        return self._at_zero * anp.exp(x)

    def _negative_log_likelihood_right_censoring(self, x: Any, *data: Any) -> Any:
        parameters = self.natural(x)
        return super()._negative_log_likelihood_right_censoring((parameters[0], parameters[1]), *data)


class StartedWeibullFitter(StartedFitter, WeibullFitter):
    """lifelines' own Weibull model, of (scale, shape). It is spared the entry ages where there are none."""

    IS_LENGTH = (True, False)

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        return super()._cumulative_hazard(parameters, times) if times.size else times


@primitive
def _minus_log_survival(z: Any) -> Any:
    return -special.log_ndtr(-z)


defvjp(_minus_log_survival, lambda answer, z: lambda outer: outer * anp.exp(answer - z * z * 0.5 - _LOG_ROOT_TWO_PI))


class StartedNormalFitter(StartedFitter):
    """H(t) = −ln Φ((mean − t) / sd), of (mean, sd)."""

    IS_LENGTH = (True, True)

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        return _minus_log_survival((times - mean) / sd) if times.size else times

    def _log_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        z = (times - mean) / sd
        return _minus_log_survival(z) - z * z * 0.5 - (anp.log(sd) + _LOG_ROOT_TWO_PI)
