"""How much longer or shorter a part lives on one machine model, where that model has too few failures for a fit.

A hazard z times the common one, at Weibull shape b, is a life z^(−1/b) times as long.

References:
    Clayton and Kaldor (1987), Empirical Bayes estimates of age-standardized relative risks for use in disease
        mapping, Biometrics 43.
"""

import numpy as np
from scipy.special import gammaln

from estimators.bayes.priors import TAIL_FREEDOM
from estimators.distributions import Array

_REAL_DIFFERENCE = 1.35
"""The gain in log-likelihood that shows models to differ: the 5% point of the test that a variance is 0."""
_PRECISIONS = 2.0 ** np.arange(-1, 6)[:, None, None]
_LEVELS = np.exp(np.arange(-1, 7, 0.2))[:, None]
_LENGTHENINGS = 10 * np.linspace(0, 1, 256) ** 2  # ln(life factor), most closely spaced where it is usually found


def life_factors(observed: Array, expected: Array, shape: float) -> Array:
    """Return each model's life over the common life: exactly 1, unless their failures differ beyond chance.

    The models' hazards are then gamma distributed with the mean c and the shape α that are most likely. One with O
    failures, where the common life expects E, gets the credibility estimate z = c·(O + α) / (c·E + α).
    """
    a, c = _PRECISIONS, _LEVELS
    each = gammaln(observed + a) - gammaln(a) + a * np.log(a) + observed * np.log(c)
    gain = (each - (observed + a) * np.log(a + c * expected)).sum(axis=2) + expected.sum()
    i, j = np.unravel_index(gain.argmax(), gain.shape)
    if gain[i, j] < _REAL_DIFFERENCE:
        return np.ones(len(observed))
    return np.asarray((c[j] * (observed + a[i, 0]) / (c[j] * expected + a[i, 0])) ** (-1 / shape))


def survival_factors(expected: Array, shape: float, spread: float) -> Array:
    """Return the most probable life factor of models that had no failure where a borrowed life expects ``expected``.

    The prior of ln(factor) is Student's with scale ``spread``, so a model that has outlived its relatives by far is
    believed.
    """
    prior = -(TAIL_FREEDOM + 1) / 2 * np.log1p((_LENGTHENINGS / spread) ** 2 / TAIL_FREEDOM)
    return np.asarray(
        np.exp(_LENGTHENINGS[(prior - np.outer(expected, np.exp(-shape * _LENGTHENINGS))).argmax(axis=1)])
    )
