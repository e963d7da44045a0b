"""Two operations on whole arrays that numpy makes awkward."""

from typing import Any

import numpy as np

from estimators.distributions import Array


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0) -> Array:
    """Return ``top / bottom``, or ``otherwise`` where ``bottom`` is not positive."""
    positive = np.asarray(bottom) > 0
    return np.where(positive, top / np.where(positive, bottom, 1), otherwise)


def sums(labels: Any, values: Any, size: int = 0) -> Array:
    """Return the total of ``values`` for each label from 0 up, at least ``size`` of them."""
    return np.bincount(labels, values, size).astype(np.float64)
