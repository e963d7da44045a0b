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
    """

    mean: Array
    variance: Array

    def cdf(self, count: Numbers, size_biased: bool = False) -> Array:
        """Return P(X ≤ count). With ``size_biased``, X is the number of other demands that a demand finds."""
        count, mean, variance = np.broadcast_arrays(count, self.mean, self.variance)
        excess = np.divide(variance, mean, out=np.ones(mean.shape), where=mean > 1e-200) - 1
        result, shift = np.zeros(mean.shape), int(size_biased)
        over, under = (excess > _NEARLY_POISSON) & (count >= 0), (excess < -_NEARLY_POISSON) & (count >= 0)
        even = ~over & ~under & (count >= 0)
        result[even] = special.pdtr(count[even], mean[even])
        result[over] = special.betainc(mean[over] / excess[over] + shift, count[over] + 1, 1 / (1 + excess[over]))
        trials = np.ceil(mean[under] / -excess[under] - 1e-9).clip(np.ceil(mean[under]))
        spare = trials - shift - count[under]
        within = special.betainc(np.maximum(spare, 1), count[under] + 1, 1 - mean[under] / trials)
        result[under] = np.where(spare > 0, within, 1)
        return result

    def quantile(self, probability: float) -> Array:
        """Return the least count whose cdf reaches ``probability``."""
        sd = np.sqrt(np.maximum(self.variance, self.mean))
        low = np.maximum(np.floor(self.mean - sd / np.sqrt(probability)), 0) - 1  # Cantelli's bounds
        high = np.ceil(self.mean + sd / np.sqrt(1 - probability))
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = self.cdf(middle) >= probability
            low, high = np.where(enough | (middle == high), low, middle), np.where(enough, middle, high)
        return high

    def interval(self) -> tuple[Array, Array]:
        """Return the 5% and 95% points."""
        return self.quantile(0.05), self.quantile(0.95)

    def fill_rate(self, stock: Numbers) -> Array:
        """Return the share of demands that find a part, if X is the demand in one lead time."""
        return self.cdf(np.asarray(stock) - 1, size_biased=True)
