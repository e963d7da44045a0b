"""Lifetime distributions. Parameters may be arrays, which broadcast against the ages."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
Numbers = Any
"""A float or an array of floats."""


class Distribution(Protocol):
    """The distribution of a life."""

    @property
    def mean(self) -> Numbers: ...

    @property
    def sd(self) -> Numbers: ...

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        """Return −ln S(age)."""

    def scaled(self, factor: float) -> "Distribution":
        """Return the distribution of lives that are ``factor`` times as long."""


def survival(distribution: Distribution, age: Numbers) -> Numbers:
    """Return S(age), the probability that a life exceeds ``age``."""
    return np.exp(-distribution.cumulative_hazard(age))


@dataclass(frozen=True)
class Weibull:
    """S(t) = exp(−(t / scale)^shape)."""

    shape: Numbers
    scale: Numbers

    @classmethod
    def with_mean(cls, shape: Numbers, mean: Numbers) -> "Weibull":
        return cls(shape, mean / special.gamma(1 + 1 / shape))

    @property
    def mean(self) -> Numbers:
        return self.scale * special.gamma(1 + 1 / self.shape)

    @property
    def sd(self) -> Numbers:
        excess = special.gammaln(1 + 2 / self.shape) - 2 * special.gammaln(1 + 1 / self.shape)
        return self.mean * np.sqrt(np.expm1(excess))

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return (np.asarray(age) / self.scale) ** self.shape

    def log_hazard(self, age: Numbers) -> Numbers:
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(age / self.scale)

    def scaled(self, factor: float) -> "Weibull":
        return Weibull(self.shape, self.scale * factor)

    def life_at(self, surviving: Numbers) -> Numbers:
        """Return the age that the share ``surviving`` of lives reaches."""
        return self.scale * (-np.log(surviving)) ** (1 / self.shape)


@dataclass(frozen=True)
class Normal:
    """S(t) = Φ((mean − t) / sd). The little mass below zero counts as failure at age zero."""

    mean: Numbers
    sd: Numbers

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -special.log_ndtr((self.mean - np.asarray(age)) / self.sd)

    def log_hazard(self, age: Numbers) -> Numbers:
        squared = ((age - self.mean) / self.sd) ** 2
        return self.cumulative_hazard(age) - squared / 2 - np.log(self.sd * np.sqrt(2 * np.pi))

    def scaled(self, factor: float) -> "Normal":
        return Normal(self.mean * factor, self.sd * factor)

    def life_at(self, surviving: Numbers) -> Numbers:
        """Return the age that the share ``surviving`` of lives reaches."""
        return self.mean - self.sd * special.ndtri(surviving)


@dataclass(frozen=True)
class Mixture:
    """A life that follows ``distributions[i]`` with probability ``shares[i]``."""

    distributions: tuple[Distribution, ...]
    shares: tuple[float, ...]

    @property
    def mean(self) -> Numbers:
        return sum(
            share * distribution.mean for distribution, share in zip(self.distributions, self.shares, strict=True)
        )

    @property
    def sd(self) -> Numbers:
        square = sum(
            share * (distribution.sd**2 + distribution.mean**2)
            for distribution, share in zip(self.distributions, self.shares, strict=True)
        )
        return np.sqrt(square - self.mean**2)

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        terms = [
            np.log(share) - distribution.cumulative_hazard(age)
            for distribution, share in zip(self.distributions, self.shares, strict=True)
        ]
        return -np.logaddexp.reduce(np.broadcast_arrays(*terms), axis=0)

    def scaled(self, factor: float) -> "Mixture":
        return Mixture(tuple(each.scaled(factor) for each in self.distributions), self.shares)


_SHAPES = np.geomspace(60, 0.1, 2000)
_VARIATIONS = Weibull.with_mean(_SHAPES, 1.0).sd


def shape_of(distribution: Distribution) -> Numbers:
    """Return the shape of the Weibull distribution that has the same coefficient of variation."""
    return (
        distribution.shape
        if isinstance(distribution, Weibull)
        else np.interp(distribution.sd / distribution.mean, _VARIATIONS, _SHAPES)
    )
