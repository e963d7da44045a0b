"""Newton's method on functions that take many points at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from estimators.distributions import Array

STEP = 1e-3
"""Of the finite differences: far below any standard error of a log-parameter, and far above rounding."""
_CLOSE = 1e-2  # A step of this many standard errors is the last: the next would be about its square.


@cache
def _above_diagonal(size: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(size, 1)


@cache
def stencil(size: int) -> Array:
    """Return the offsets at which :func:`gradient` and :func:`negative_hessian` want a function's values."""
    axes = np.eye(size)
    i, j = _above_diagonal(size)
    return STEP * np.vstack([np.zeros(size), axes, -axes, axes[i] + axes[j], -axes[i] - axes[j]])


def gradient(values: Array, size: int) -> Array:
    """Return the gradient by central differences. The stencil runs along the first axis."""
    return (values[1 : size + 1] - values[size + 1 : 2 * size + 1]) / (2 * STEP)


def negative_hessian(values: Array, size: int) -> Array:
    """Return minus the Hessian by central differences."""
    along = values[1 : size + 1] + values[size + 1 : 2 * size + 1] - 2 * values[0]
    across = values[2 * size + 1 :].reshape(2, -1).sum(axis=0) - 2 * values[0]
    i, j = _above_diagonal(size)
    hessian = np.diag(along)
    hessian[i, j] = hessian[j, i] = (across - along[i] - along[j]) / 2
    return -hessian / STEP**2


def positive(matrix: Array, least: float = 1e-2) -> Array:
    """Return the symmetric matrix with the same axes whose eigenvalues are the absolute ones, at least ``least``."""
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(np.abs(values), least)) @ axes.T)


def maximise(function: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Return the nearest maximum and the information there."""
    point, size, lengths = start, len(start), 0.5 ** np.arange(1, 14)[:, None]
    values = function(point + stencil(size))
    for _ in range(200):
        information = positive(negative_hessian(values, size))
        step = np.linalg.solve(information, gradient(values, size))
        if step @ information @ step < _CLOSE**2:
            return point + step, information
        step /= max(1, np.abs(step).max())
        ahead = function(point + step + stencil(size))
        if not ahead[0] > values[0]:
            shorter = function(point + lengths * step)
            if not shorter.max() > values[0] + 1e-9:
                break
            step = step * lengths[shorter.argmax()]
            ahead = function(point + step + stencil(size))
        point, values = point + step, ahead
    return point, information
