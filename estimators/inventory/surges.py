"""Surges: quarters in which a part's demand is several times what the year before led one to expect.

A bad batch or a wet harvest cannot be foreseen for any one part, and is too rare to widen a 90% interval. But the
requests in it are many, and most are missed, so a fill rate that ignores it is too high. How often surges come, and
how large they are, is counted over the whole catalogue's recent quarters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.distributions import Array

_QUARTERS, _BASE = 16, 4
"""The recent quarters that are judged, each against so many before it."""
_LEAST_EXPECTED = 5
"""With fewer failures expected in a quarter, a surge cannot be told from chance."""
_LEAST_RATIO, _LEAST_Z = 1.75, 4
"""A surge is at least this large and this certain. Smaller swings are in the forecast's own variance."""
_MOST_RATIO = 5
"""A larger one counts as this: it is a campaign, for which parts are ordered specially."""
_CALM_QUARTERS = 100
"""Added to those seen, so that one event in a small catalogue does not raise all its stock."""


@dataclass(frozen=True)
class Surges:
    """The chance that a part's quarter is a surge, and the mean and squared CV of the factor on its rate."""

    chance: float = 0.0
    factor: float = 1.0
    cv2: float = 0.0

    @classmethod
    def of(cls, tally: Array) -> "Surges":
        """Estimate from the sum of all parts' `tally_surges`."""
        quarters, surges, total, squares = tally.tolist()
        if not surges:
            return cls()
        return cls(surges / (quarters + _CALM_QUARTERS), total / surges, max(squares * surges / total**2 - 1, 0))

    @property
    def share(self) -> float:
        """The share of requests that come in a surge: p·f / (p·f + 1 − p), for the chance p and the factor f.

        >>> round(Surges(chance=0.1, factor=3).share, 4)
        0.25
        """
        return self.chance * self.factor / (1 + self.chance * (self.factor - 1))


def tally_surges(failures: Array, expected: Array) -> Array:
    """Return one part's quarters judged, its surges, and the sums of their ratios and of the squares.

    The square root of a Poisson count has the variance 1/4, so z is the difference of the roots of the count and the
    forecast over its standard deviation. A steady 10 a quarter and then 40 is one surge, of 4 times:

    >>> tally_surges(np.array([10.0, 10, 10, 10, 10, 40]), expected=np.ones(6))
    array([ 2.,  1.,  4., 16.])

    Args:
        failures: In each quarter, oldest first. A set counts once.
        expected: What the fleet's size, age and season account for, up to a constant factor.
    """
    failures, expected = failures[-_QUARTERS - _BASE :], expected[-_QUARTERS - _BASE :]
    if len(failures) <= _BASE:
        return np.zeros(4)
    seen, due = (sliding_window_view(each[:-1], _BASE).sum(axis=1) for each in (failures, expected))
    forecast = expected[_BASE:] * seen / np.maximum(due, 1e-100)
    judged = (forecast >= _LEAST_EXPECTED) & (seen >= _LEAST_EXPECTED) & (due > 0)
    count, forecast, seen = failures[_BASE:][judged], forecast[judged], seen[judged]
    z = 2 * (np.sqrt(count) - np.sqrt(forecast)) / np.sqrt(1 + forecast / seen)
    ratio = np.minimum(count / forecast, _MOST_RATIO)[(count >= _LEAST_RATIO * forecast) & (z >= _LEAST_Z)]
    return np.array([len(count), len(ratio), ratio.sum(), ratio @ ratio])
