"""The season of each part's sales: the catalogue's, and the part's own as far as such seasons have recurred."""

import numpy as np
from scipy import ndimage, special

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.sales.history import SalesHistory

_LEAST_MONTHS = 24
"""A season is a pattern that came twice."""
_PRIOR_REQUESTS = np.array([np.inf, 32, 8, 2, 0.5, 0.125])
"""The weights tried for the catalogue's season against a part's own, in requests a month."""
_LEAST_FACTOR = 0.02
"""No month is ruled out."""


def season_of(history: SalesHistory) -> Array:
    """Return (P, 12) factors with a mean of 1. Column 0 is the month after the last, and each twelfth before it."""
    if history.months < _LEAST_MONTHS:
        return np.ones((len(history.requests), 12))
    # Pieces are counted in mean requests, so that a part that sells in thousands weighs no more than another.
    mean_size = ratio(history.pieces.sum(axis=1), history.requests.sum(axis=1), 1.0)
    sold = history.pieces / mean_size[:, None]
    usual = history.on_record * ratio(_year_around(sold), _year_around(history.on_record), 0.0)
    sold, usual = _by_year(sold), _by_year(usual)
    common = _catalogue_season(sold.sum(axis=0), usual.sum(axis=0))
    season = np.maximum(common * _own_season(sold, usual * common), _LEAST_FACTOR)
    return np.asarray(season / season.mean(axis=1, keepdims=True))


def in_past_months(season: Array, months: int) -> Array:
    """Return (P, months) the factor of each month of the history."""
    return season[:, np.arange(-months, 0) % 12]


def _year_around(values: Array) -> Array:
    """Sum the 12 months around each month, or the first or last 12. Measured against that, a trend is no season."""
    before = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    first = np.clip(np.arange(values.shape[1]) - 6, 0, values.shape[1] - 12)
    return np.asarray(before[:, first + 12] - before[:, first])


def _by_year(values: Array) -> Array:
    """Return (P, years, 12), with the first year filled up with zeros."""
    return np.pad(values, ((0, 0), (-values.shape[1] % 12, 0))).reshape(len(values), -1, 12)


def _catalogue_season(sold: Array, usual: Array) -> Array:
    """Shrink the (years, 12) ratios' monthly means towards 1, by the share of their variance that is only noise."""
    means = ratio(sold.sum(axis=0), usual.sum(axis=0), 1.0)
    replicates = (usual > 0).sum() - 12
    if replicates <= 0:
        return np.ones(12)
    noise = (usual * (ratio(sold, usual, 0.0) - means) ** 2).sum() / replicates
    between = usual.sum(axis=0) @ (means - 1) ** 2 / 11
    return np.asarray(1 + (means - 1) * (1 - noise / between if between > noise else 0))


def _own_season(sold: Array, usual: Array) -> Array:
    """Return each part's departure from the catalogue's season, with the weight that best foretells a year left out."""
    near_sold, near_usual = (ndimage.convolve1d(each, [0.25, 1, 0.25], axis=2, mode="wrap") for each in (sold, usual))
    all_sold, all_usual = near_sold.sum(axis=1, keepdims=True), near_usual.sum(axis=1, keepdims=True)

    def likelihood(weight: float) -> float:
        expected = usual * (1 + (all_sold - near_sold - (all_usual - near_usual)) / (all_usual - near_usual + weight))
        expected *= ratio(sold.sum(axis=2), expected.sum(axis=2), 0.0)[..., None]
        return float(special.xlogy(sold, np.maximum(expected, 1e-100)).sum())

    weight = max(_PRIOR_REQUESTS, key=likelihood)
    return np.asarray(1 + (all_sold - all_usual) / (all_usual + weight))[:, 0]
