"""What every distribution of a life can do, and mixtures of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from estimators.distributions.fitters import StartedFitter
    from estimators.validation import LifeData

Array = NDArray[np.float64]
Numbers = Any
"""A float or an array of floats."""


class Distribution(Protocol):
    """The distribution of a life, be it a single one or a mixture."""

    name: ClassVar[str]
    """The word for it in the results."""

    @property
    def mean(self) -> Numbers: ...

    @property
    def sd(self) -> Numbers: ...

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        """Return −ln S(age)."""

    def scaled(self, factor: float) -> Self:
        """Return the distribution of lives that are ``factor`` times as long."""


class LifeDistribution(Distribution, Protocol):
    """A distribution of two positive parameters, which fits itself to a sample of lives."""

    no_fit_note: ClassVar[str]
    """The sentence for a sample that has no believable fit."""

    @property
    def parameters(self) -> tuple[Numbers, Numbers]: ...

    @classmethod
    def from_parameters(cls, first: Numbers, second: Numbers) -> Self: ...

    @classmethod
    def with_moments(cls, mean: Numbers, sd: Numbers) -> Self: ...

    def log_hazard(self, age: Numbers) -> Numbers: ...

    def life_at(self, surviving: Numbers) -> Numbers:
        """Return the age that the share ``surviving`` of lives reaches."""

    @classmethod
    def solve(cls, data: "LifeData") -> Self | None:
        """Return the most likely distribution, or None if no believable one is."""

    @staticmethod
    def lifelines_fitter() -> "type[StartedFitter] | None":
        """Return the fitter that carries on from :meth:`solve`, or None to let that result stand."""

    def elasticities(self) -> dict[str, tuple[float, float]]:
        """Return ∂ln figure / ∂ln parameter for each figure that is published with limits.

        The figures are attributes: ``shape`` and ``scale`` if it has them, then ``mean`` and ``sd``.
        """

    @property
    def believable(self) -> bool:
        """Whether it could describe a part, and not just an accident of the sample."""

    @property
    def objection(self) -> str | None:
        """The sentence that says why it is never chosen, however well it fits. None if it may be."""


def survival(distribution: Distribution, age: Numbers) -> Numbers:
    """Return S(age), the probability that a life exceeds ``age``."""
    return np.exp(-distribution.cumulative_hazard(age))


@dataclass(frozen=True)
class Mixture:
    """A life that follows ``distributions[i]`` with probability ``shares[i]``."""

    name: ClassVar[str] = "mixture"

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
