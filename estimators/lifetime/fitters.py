"""Weibull and normal fitters for lifelines that start at a given point and draw up no curves."""

import math
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from lifelines import WeibullFitter
from lifelines.fitters import ParametricUnivariateFitter
from scipy import special

from estimators.distributions import Array
from estimators.lifetime.solvers import LOG_ROOT_TWO_PI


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


class StartedWeibullFitter(StartedFitter, WeibullFitter):
    """lifelines' own Weibull model, of (scale, shape). It is spared the entry ages where there are none."""

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        return super()._cumulative_hazard(parameters, times) if times.size else times


@primitive
def _minus_log_survival(z: Any) -> Any:
    return -special.log_ndtr(-z)


defvjp(_minus_log_survival, lambda answer, z: lambda outer: outer * anp.exp(answer - z * z * 0.5 - LOG_ROOT_TWO_PI))


class StartedNormalFitter(StartedFitter):
    """H(t) = −ln Φ((mean − t) / sd), of (mean, sd)."""

    def _cumulative_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        return _minus_log_survival((times - mean) / sd) if times.size else times

    def _log_hazard(self, parameters: Any, times: Array) -> Any:
        mean, sd = parameters
        z = (times - mean) / sd
        return _minus_log_survival(z) - z * z * 0.5 - (anp.log(sd) + LOG_ROOT_TWO_PI)
