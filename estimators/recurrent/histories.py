"""Replacement histories, and the distributions that explain them.

A *socket* is what the log lets us tell apart: one position, or all positions of a machine where the log does not
say which was replaced (a superposed renewal process).
All ages here are the machine's cumulative use.

References:
    Ascher and Feingold (1984), Repairable Systems Reliability.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.distributions import Array, Distribution, LifeDistribution, Mixture, Numbers, Weibull

Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Life = TypeVar("Life", bound=LifeDistribution, covariant=True)

_FEW_SOCKETS = 32  # Not worth condensing.
_AGE_STEP = 0.1  # In ln(age). Joining ages this close moves a hazard of shape 4 by 0.5%.
_START_STEPS = 8


@dataclass(frozen=True, eq=False)
class Histories:
    """The sockets of one part on one machine model, and their replacements sorted by socket and age.

    Attributes:
        start: For each socket, the age from which replacements are on record.
        end: The age up to which they are.
        positions: How many positions the socket holds.
        socket: For each replacement, its socket.
        age: The age at which it happened.
        failed: Whether the part taken out had failed. Otherwise the change was preventive.
        kind: What went in, counted from 0: such as new or repaired.
    """

    start: Array
    end: Array
    positions: Ints
    socket: Ints
    age: Array
    failed: Flags
    kind: Ints

    @cached_property
    def events(self) -> Ints:
        """The number of replacements in each socket."""
        return np.bincount(self.socket, minlength=len(self.start))

    @cached_property
    def ambiguous(self) -> Flags:
        """The sockets whose replacements can be assigned to positions in more than one way."""
        return (self.positions > 1) & (self.events > 1)

    @property
    def complete(self) -> bool:
        """Whether every life can be read off the log."""
        return not (self.ambiguous.any() or self.start.any())

    @cached_property
    def exposure(self) -> float:
        """The use of all positions together."""
        return float(self.positions @ (self.end - self.start))

    @cached_property
    def shares(self) -> tuple[float, ...]:
        """Each kind's share of the replacements."""
        return tuple((np.bincount(self.kind) / len(self.kind)).tolist()) if len(self.kind) else (1.0,)

    def of_sockets(self, kept: Flags) -> "Histories":
        rows, number = kept[self.socket], np.cumsum(kept) - 1
        events = number[self.socket[rows]], self.age[rows], self.failed[rows], self.kind[rows]
        return Histories(self.start[kept], self.end[kept], self.positions[kept], *events)

    @cached_property
    def condensed(self) -> "Histories":
        """The same exposure with sockets of nearly the same ages joined, if there is no replacement at all."""
        if len(self.age) or len(self.end) <= _FEW_SOCKETS:
            return self
        seen = self.end > self.start
        start, end, positions = self.start[seen], self.end[seen], self.positions[seen]
        cells = np.floor(np.log(end) / _AGE_STEP) * (_START_STEPS + 1) + np.ceil(_START_STEPS * start / end)
        cell = np.unique(cells, return_inverse=True)[1]
        count = np.bincount(cell, positions)
        start, end = (np.bincount(cell, positions * ages) / count for ages in (start, end))
        return replace(self, start=start, end=end, positions=count.astype(np.intp))


def joined(histories: Sequence[Histories], factors: Sequence[float], kinds: Sequence[Ints]) -> tuple[Histories, Ints]:
    """Return several fleets as one, and the fleet of each socket.

    Args:
        factors: What each fleet's ages are multiplied by.
        kinds: For each fleet, the new numbers of its kinds of replacement.
    """
    sizes = [len(each.end) for each in histories]
    fleet, first_socket = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
    socket = np.concatenate([each.socket + first for each, first in zip(histories, first_socket, strict=False)])
    kind = np.concatenate([numbers[each.kind] for each, numbers in zip(histories, kinds, strict=True)])
    start, end, positions, age, failed = (
        np.concatenate([getattr(each, name) for each in histories])
        for name in ("start", "end", "positions", "age", "failed")
    )
    factor = np.array(factors)[fleet]
    return Histories(start * factor, end * factor, positions, socket, age * factor[socket], failed, kind), fleet


@dataclass(frozen=True)
class PartDistributions(Generic[Life]):
    """The distributions of a part: the original, each kind of replacement, and the age at a preventive change."""

    first: Life
    kinds: tuple[Life, ...]
    shares: tuple[float, ...] = (1.0,)
    preventive: Weibull | None = None

    @staticmethod
    def from_log_parameters(
        log_parameters: Array, shares: tuple[float, ...], preventive: Weibull | None = None
    ) -> "PartDistributions[Weibull]":
        """Make Weibull distributions. The last axis holds ln shape and ln mean of the first life, then of each kind."""
        values = np.exp(np.moveaxis(log_parameters, -1, 0))
        first, *kinds = (Weibull.with_mean(shape, mean) for shape, mean in zip(values[::2], values[1::2], strict=True))
        return PartDistributions(first, tuple(kinds), shares, preventive)

    @property
    def later(self) -> Distribution:
        """The distribution of a replacement whose kind is not known."""
        return self.kinds[0] if len(self.kinds) == 1 else Mixture(self.kinds, self.shares)

    def preventive_hazard(self, age: Numbers) -> Numbers:
        """Return the cumulative hazard of a preventive change."""
        return self.preventive.cumulative_hazard(age) if self.preventive else np.zeros_like(age)
