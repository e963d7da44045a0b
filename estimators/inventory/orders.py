"""From stock levels to orders: today's, those of the coming months, and transfers of surplus."""

import numpy as np

from estimators.distributions import Array, Numbers
from estimators.recurrent.histories import Ints


def order_quantity(shortfall: Numbers, pack: Ints, minimum: Ints) -> Array:
    """Raise a shortfall to the minimum order and to whole packs. NaN, for an unknown one, stays NaN.

    >>> order_quantity(np.array([-2, 1, 11, np.nan]), pack=np.array(5), minimum=np.array(8))
    array([ 0., 10., 15., nan])
    """
    return np.asarray(np.ceil(np.maximum(shortfall, minimum) / pack) * pack * np.greater(shortfall, 0))


def monthly_orders(needed: Array, pack: Ints, minimum: Ints, unit: Ints) -> Array:
    """Return the orders of each month that keep up with ``needed``, the cumulative need along the last axis.

    An expected need is ordered once it reaches half of a ``unit``, so that rounding adds nothing on average.

    >>> monthly_orders(np.array([0.4, 0.8, 1.2, 1.6]), pack=np.array(1), minimum=np.array(0), unit=np.array(1))
    array([0., 1., 0., 1.])
    """
    orders, total = np.zeros(needed.shape), np.zeros(needed.shape[:-1])
    for month in range(needed.shape[-1]):
        shortfall = np.floor((needed[..., month] - total) / unit + 0.5) * unit
        orders[..., month] = order_quantity(shortfall, pack, minimum)
        total += orders[..., month]
    return orders


def last_order_days(month_starts: Array, review_days: Array) -> Array:
    """Return (places, months) the day of the last order up to each month's end. The first is placed on day 0.

    >>> last_order_days(np.array([0, 30, 60]), review_days=np.array([0, 14]))
    array([[30., 60.],
           [28., 56.]])
    """
    ends, review = month_starts[1:], review_days[:, None]
    return np.where(review > 0, (np.ceil(ends / np.maximum(review, 1e-9)) - 1) * review, ends)


def transfers(surplus: Ints, wanted: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Match (P, D) surplus to wants, the largest first. Return the part, giver, taker and quantity of each move.

    The surpluses are laid end to end, and so are the wants. Each stretch between two ends is one move.

    >>> _, givers, takers, quantities = transfers(np.array([[5, 2, 0, 0]]), np.array([[0, 0, 3, 3]]))
    >>> givers, takers, quantities
    (array([0, 0, 1]), array([2, 3, 3]), array([3, 2, 1]))
    """
    parts = np.flatnonzero(surplus.any(axis=1) & wanted.any(axis=1))
    givers, takers = (np.argsort(-each[parts], axis=1, kind="stable") for each in (surplus, wanted))
    given, taken = (
        np.cumsum(each[parts[:, None], order], axis=1) for each, order in ((surplus, givers), (wanted, takers))
    )
    ends = np.minimum(np.sort(np.hstack([given, taken]), axis=1), np.minimum(given[:, -1:], taken[:, -1:]))
    quantity = np.diff(ends, axis=1, prepend=0)
    row, column = np.nonzero(quantity)
    giver, taker = ((totals[row] < ends[row, column, None]).sum(axis=1) for totals in (given, taken))
    return parts[row], givers[row, giver], takers[row, taker], quantity[row, column]
