"""How many pieces a request takes."""

import numpy as np
from scipy import special

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.recurrent.histories import Ints
from estimators.sales.fading import SizeMemory, weights_now
from estimators.sales.history import SalesHistory

_PRIOR_DEGREES = 4
"""The spread of like parts counts as this many requests of a part's own."""
_PRIOR_SPREAD = 0.3
"""The variance of ln size in a catalogue that has not shown its own."""
_MOST_SPREAD = 2.0
"""With more, a log-normal's mean rests on requests far larger than any that was seen."""
_BANDS = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.975, 0.993, 1])
"""The distribution is cut at these probabilities, and each band stands at its mean."""


def size_cv2(history: SalesHistory, size: Array, memory: SizeMemory) -> Array:
    """Return (P,) the relative variance of the next request's size, given its mean ``size``.

    A part's own variance of ln size is shrunk towards that of the parts of like size: those that go singly vary least.
    """
    own_variance, effective = history.size_spread(weights_now(history.months, memory.half_life))
    # A variance about the sample's own mean is too small by the factor (n − 1)/n.
    squares, seen = effective * own_variance, history.requests.sum(axis=1)
    degrees, like = effective - 1, np.floor(2 * np.log2(size)).astype(np.intp)
    usual = (squares.sum() + _PRIOR_SPREAD) / (degrees.sum() + 1)
    of_like = ((sums(like, squares) + usual) / (sums(like, degrees) + 1))[like]
    variance = (squares + _PRIOR_DEGREES * of_like) / (degrees + _PRIOR_DEGREES)
    with_doubt = variance * (1 + 1 / (seen + memory.weight))
    return np.asarray(np.expm1(np.minimum(with_doubt, _MOST_SPREAD)))


def size_distribution(size: Array, cv2: Array) -> tuple[Ints, Array]:
    """Return (P, K) whole sizes and their probabilities: one piece, and a log-normal number more.

    The mean is kept exactly: a band whose mean is 3.25 gives three requests for 3 pieces to one for 4.

    >>> sizes, shares = size_distribution(np.array([4.0]), np.array([0.0]))
    >>> np.bincount(sizes[0], shares[0]).round(2).tolist()[:5]
    [0.0, 0.0, 0.0, 0.0, 1.0]
    """
    more = size - 1
    sigma = np.sqrt(np.log1p(ratio(cv2 * size**2, more**2, 0.0)))
    # Of a log-normal's mean, the share Φ(z − σ) lies below its quantile at z.
    share_of_mean = np.diff(special.ndtr(special.ndtri(_BANDS) - sigma[:, None]), axis=1)
    band = np.diff(_BANDS)
    whole, rest = np.divmod(np.round(1 + more[:, None] * share_of_mean / band, 6), 1)
    return np.hstack([whole, whole + 1]).astype(np.intp), np.hstack([band * (1 - rest), band * rest])
