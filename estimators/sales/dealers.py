"""How a part's requests are shared among the dealers.

A dealer's share of a part is its own share of the part's requests, shrunk towards its share of all trade:

    share = (n + κ·s) / (N + κ)

This is the posterior mean under a Dirichlet prior of weight κ. Where dealers sell much the same mix, κ is large. Where
each has parts of its own, κ is small. It is learned by maximising the Dirichlet-multinomial likelihood.
"""

import numpy as np
from scipy import special

from estimators.arrays import ratio
from estimators.distributions import Array

_WEIGHTS = 2.0 ** np.arange(-4, 11)
"""The values of κ that are tried."""
_USUAL_WEIGHT, _LEEWAY = 8.0, 2.0
"""The log-normal prior of κ, which decides in a small catalogue."""


def dealer_shares(requests: Array, months: Array) -> tuple[Array, Array]:
    """Return (P, D) each dealer's share of each part's requests, and the relative variance of that share.

    Args:
        requests: (P, D) Past requests, weighted by their age.
        months: (P, D) The months on record, weighted likewise.
    """
    pace = ratio(requests.sum(axis=0), months.mean(axis=0))
    of_trade = pace / pace.sum()
    # A dealer with half the months on record has had half its chance to sell, so its prior is outweighed half as fast.
    seen = ratio(months, (months @ of_trade)[:, None])
    weight = max(_WEIGHTS, key=lambda each: _log_posterior(each, requests, of_trade * seen))
    evidence = requests + weight * of_trade
    shares = evidence / (requests.sum(axis=1, keepdims=True) * seen + weight)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares, ratio(1 - shares, evidence + shares)


def _log_posterior(weight: float, requests: Array, usual: Array) -> float:
    sold = requests > 0
    prior, total = weight * usual[sold].clip(1e-12), requests.sum(axis=1)
    likelihood = (special.gammaln(prior + requests[sold]) - special.gammaln(prior)).sum()
    likelihood -= (special.gammaln(weight + total) - special.gammaln(weight)).sum()
    return float(likelihood - (np.log(weight / _USUAL_WEIGHT) / _LEEWAY) ** 2 / 2)
