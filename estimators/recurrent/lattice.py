"""Renewals on an even grid, cheap enough to compute for every draw of a distribution."""

import numpy as np
from scipy.signal import lfilter

from estimators.distributions import Array

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def cell_points(step: float, cells: int, pieces: int = 1) -> Array:
    """Return the ages at which :func:`renew` wants the survival function: two Gauss points in each piece of a cell.

    A survival function with jumps needs many pieces.
    """
    return step / pieces * (np.arange(cells * pieces)[:, None] + _GAUSS).ravel()


def renew(starts: Array, survival: Array) -> Array:
    """Add to renewals ``starts`` in each cell all the renewals that follow from them.

    Solves u = starts + p * u. The life is put on the lattice by P(life > k steps) = mean of S over cell k, which
    keeps its mean, so the long-run rate is right even on a coarse grid.
    """
    tail = np.maximum(survival.reshape(len(starts), -1).mean(axis=1), 1e-300)
    tail[0] = max(tail[0], 1e-6)
    denominator: Array = np.diff(tail, prepend=0.0)
    denominator[np.abs(denominator) < 1e-30] = 0.0  # subnormal numbers make the filter crawl
    return np.asarray(lfilter([1.0], denominator, starts))
