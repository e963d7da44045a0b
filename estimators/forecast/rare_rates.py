"""The rates of rare parts, each shrunk towards what the catalogue's other rare parts show.

The catalogue's rates are a mixture of gamma distributions, with weights learned by maximum likelihood. Under the
component with mean m and shape a, a part with n failures in exposure E has the rate Gamma(a + n, a/m + E).

References:
    Laird (1978), Nonparametric maximum likelihood estimation of a mixing distribution, JASA 73.
"""

import numpy as np

from estimators.distributions import Array
from estimators.forecast.mixture import learn_weights, log_negative_binomial, posterior
from estimators.recurrent.histories import Flags

_MEANS, _SHAPE = np.exp(np.arange(-13, 5.1, 0.5)), 6.0
"""Of the components, in failures per machine-year. Neighbours overlap, so the mixture is smooth."""


def shrunk_rates(failures: Array, exposure: Array, listed: Flags) -> tuple[Array, Array]:
    """Return each part's posterior mean rate, and its relative variance. ``exposure`` is in machine-years.

    A part that no catalogue lists is known only because it failed. Its likelihood is then conditional on that, or
    the rarest parts would seem too common.
    """
    due = np.maximum(exposure, 1e-9)[:, None] * _MEANS
    ever_failed = -np.expm1(-_SHAPE * np.log1p(due / _SHAPE))
    chance_known = np.where((listed | (failures == 0))[:, None], 1, ever_failed)
    evidence = log_negative_binomial(failures[:, None], due, _SHAPE) - np.log(chance_known)
    weights = learn_weights(evidence, chance_known.sum(axis=0) / chance_known.sum())
    chance = posterior(evidence, weights)
    shape, scale = _SHAPE + failures[:, None], 1 / (_SHAPE / _MEANS + exposure[:, None])
    mean = (chance * shape * scale).sum(axis=1)
    mean_square = (chance * shape * (shape + 1) * scale**2).sum(axis=1)
    return mean, mean_square / mean**2 - 1
