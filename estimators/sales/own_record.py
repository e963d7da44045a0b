"""Keeping each part's forecast within a few standard errors of its own recent record.

What suits the catalogue can be absurd for one part, such as a fast seller among thousands that are all equally slow.
"""

import numpy as np

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.sales.fading import weights_now
from estimators.sales.history import SalesHistory

_RECENT_HALF_LIFE = 6
"""Months, unless the catalogue's own half-life is shorter."""
_RATE_ERRORS, _SIZE_ERRORS, _PIECES_ERRORS = 2.5, 2.5, 1.5
"""The standard errors by which a part's rate and size, and the pieces of a steady part, may differ from the record."""
_STEADY_SHARE = 0.9
"""A part is steady if it sold in this share of the recent months."""
_ENOUGH = 6
"""Fewer months or requests do not show how much they differ."""
_LATEST, _OVER_LATEST = 3, 3
"""A size is at most 3 times the largest in the part's last 3 months with a sale, and in the last year."""


def near_own_record(
    rate: Array, size: Array, history: SalesHistory, season: Array, rate_half_life: float, size_half_life: float
) -> tuple[Array, Array]:
    """Return each part's monthly requests and their mean size, both (P,)."""
    weights = weights_now(history.months, min(rate_half_life, _RECENT_HALF_LIFE))
    exposure = history.on_record * season
    requests, months = history.requests @ weights, exposure @ weights

    # The square root of a Poisson count has a standard error of ½.
    least = ratio((np.sqrt(requests) - _RATE_ERRORS / 2).clip(0) ** 2, months, 0.0)
    most = ratio((np.sqrt(requests) + _RATE_ERRORS / 2) ** 2, months, np.inf)
    rate = rate.clip(least, most)

    # A part that sells every month shows the error of its mean by how its months differ.
    sold = history.requests > 0
    steady = (sold @ weights > _STEADY_SHARE * (history.on_record @ weights)) & (sold.sum(axis=1) >= _ENOUGH)
    mean = ratio(history.pieces @ weights, months)
    error = ratio(np.sqrt((history.pieces - mean[:, None] * exposure) ** 2 @ weights**2), months)
    pieces = (rate * size).clip(mean - _PIECES_ERRORS * error, mean + _PIECES_ERRORS * error)
    size = np.where(steady, ratio(pieces * months, requests), size)
    size = _near_own_sizes(size, history, weights_now(history.months, size_half_life))
    return np.where(steady, pieces / size, rate), np.minimum(size, _OVER_LATEST * _largest_of_late(history))


def _largest_of_late(history: SalesHistory) -> Array:
    """A part that went in hundreds years ago, and in threes ever since, is no longer stocked for hundreds."""
    newest_first = ratio(history.pieces, history.requests)[:, ::-1]
    is_late = (np.cumsum(newest_first > 0, axis=1) <= _LATEST) | (np.arange(history.months) < 12)
    return np.asarray((newest_first * is_late).max(axis=1).clip(1))


def _near_own_sizes(size: Array, history: SalesHistory, weights: Array) -> Array:
    """A part that has gone in fours many times goes in fours, whatever the rest of the catalogue does."""
    mean = ratio(history.pieces @ weights, history.requests @ weights)
    variance, effective = history.size_spread(weights)
    leeway = np.exp(_SIZE_ERRORS * np.sqrt(variance / effective))
    return np.where(effective >= _ENOUGH, size.clip(mean / leeway, mean * leeway), size).clip(1)
