"""The distribution of a number of parts with a given mean and variance."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.distributions import Array, Numbers

_NEARLY_POISSON = 1e-4
"""A variance within this share of the mean counts as Poisson, where the other two forms lose their precision."""


@dataclass(frozen=True)
class Counts:
    """Negative binomial where the variance exceeds the mean, binomial where it is smaller, Poisson between.

    An uncertain rate gives the first. Parts that wear out at a known age give the second.

    A mean of 1 with a variance of 2 is the tails before a coin's first head, and with 1/2 the heads in two tosses.
    The chance of none is 1/2, e⁻¹ and 1/4:

    >>> Counts(mean=np.ones(3), variance=np.array([2, 1, 0.5])).cdf(0).round(4)
    array([0.5   , 0.3679, 0.25  ])
    """

    mean: Array
    variance: Array

    def cdf(self, count: Numbers) -> Array:
        """Return P(X ≤ count)."""
        count, mean, variance = np.broadcast_arrays(count, self.mean, self.variance)
        excess = np.divide(variance, mean, out=np.ones(mean.shape), where=mean > 1e-200) - 1
        result = np.zeros(mean.shape)
        over, under = (excess > _NEARLY_POISSON) & (count >= 0), (excess < -_NEARLY_POISSON) & (count >= 0)
        even = ~over & ~under & (count >= 0)
        result[even] = special.pdtr(count[even], mean[even])
        result[over] = special.betainc(mean[over] / excess[over], count[over] + 1, 1 / (1 + excess[over]))
        trials = _trials(mean[under], excess[under])
        spare = trials - count[under]
        within = special.betainc(np.maximum(spare, 1), count[under] + 1, 1 - mean[under] / trials)
        result[under] = np.where(spare > 0, within, 1)
        return result

    def quantile(self, probability: float) -> Array:
        """Return the least count whose cdf reaches ``probability``."""
        sd = np.sqrt(np.maximum(self.variance, self.mean))
        low = np.maximum(np.floor(self.mean - sd / np.sqrt(probability)), 0) - 1  # Cantelli's bounds
        high = np.ceil(self.mean + sd / np.sqrt(1 - probability))
        while (unsettled := ((middle := np.ceil((low + high) / 2)) > low) & (middle < high)).any():
            enough = self.cdf(middle) >= probability
            low, high = np.where(unsettled & ~enough, middle, low), np.where(unsettled & enough, middle, high)
        return high

    def interval(self) -> tuple[Array, Array]:
        """Return the 5% and 95% points."""
        return self.quantile(0.05), self.quantile(0.95)

    def beyond(self, stock: Numbers) -> tuple[Array, Array]:
        """Return the mean and the mean square of the backorders (X − stock)⁺, for a mean above 0.

        Size-biasing keeps the family and adds e = variance/mean − 1 to the mean, so with X₁ and X₂ biased once and
        twice, E[X; X > S] = mean·P(X₁ ≥ S) and E[X(X − 1); X > S] = mean·(mean + e)·P(X₂ ≥ S − 1).

        For the heads in two tosses and a stock of 1, one piece is short a quarter of the time:

        >>> np.round(Counts(np.array([1.0]), np.array([0.5])).beyond(1), 4).ravel()
        array([0.25, 0.25])
        """
        mean, excess = self.mean, self.variance / self.mean - 1
        excess = np.where(
            excess < -_NEARLY_POISSON, -mean / _trials(mean, np.minimum(excess, -_NEARLY_POISSON)), excess
        )
        means = [np.maximum(mean + times * excess, 0) for times in range(3)]
        over, once, twice = (1 - Counts(m, m * (1 + excess)).cdf(np.subtract(stock, k)) for k, m in enumerate(means))
        first = mean * once
        second = mean * means[1] * twice + first
        return np.maximum(first - stock * over, 0), np.maximum(second - stock * (2 * first - stock * over), 0)


def _trials(mean: Array, excess: Array) -> Array:
    """Return the whole number of trials of the binomial whose variance is just above mean·(1 + excess)."""
    return np.asarray(np.ceil(mean / -excess - 1e-9).clip(np.ceil(mean)))
