"""Choosing one stock level for each item, by marginal analysis.

Each level of an item has a cost and a loss, such as requests missed. Buying in order of loss saved per unit of money,
along each item's convex envelope, gives the least loss for the money spent so far. The last purchase overshoots, so
the items nearest to the margin are then settled as a knapsack. For up to `_CORE` items that is the exact optimum.

The first claim holds because, where one unit of loss is worth w at the margin, every item then has the level with its
least cost + w·loss. So no other choice has both a lower total cost and a lower total loss.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Ints

_CORE, _STATES = 40, 2000
"""The items that the knapsack may change, and the partial choices that it keeps. More gain little and take long."""
_CLOSE_ENOUGH = 1e-5
"""A choice within this share of the bound on the optimum is left as it is."""
_ROUNDS = 20
"""Rounds of using up what is left of the limit. Each leaves a fraction of the one before."""


@dataclass(frozen=True)
class Choice:
    """The option chosen for each item, and the money that one unit of loss is worth at the margin."""

    options: Ints
    worth: float


def least_cost(item: Ints, cost: Array, loss: Array, allowed: float) -> Choice:
    """Minimise Σ cost subject to Σ loss ≤ ``allowed``, or get as near as the options go.

    The options are sorted by ``item``. Within an item the cost never falls, and the loss never rises.

    Of two items with three levels each, the cheap one goes to its top, and the dear one only as far as it must:

    >>> item, cost = np.array([0, 0, 0, 1, 1, 1]), np.array([0.0, 1, 2, 0, 10, 20])
    >>> least_cost(item, cost, loss=np.array([8.0, 3, 1, 8, 3, 1]), allowed=4).options
    array([2, 4])
    """
    return Envelope.of(item, cost, loss).choose(allowed, limits_cost=False)


def least_loss(item: Ints, cost: Array, loss: Array, budget: float) -> Choice:
    """Minimise Σ loss subject to Σ cost ≤ ``budget``, or take each item's first option if even those cost more."""
    return Envelope.of(item, cost, loss).choose(budget, limits_cost=True)


def firsts(item: Ints) -> Flags:
    """Mark the first of each run of equal values."""
    return np.asarray(np.diff(item, prepend=-1) != 0)


@dataclass(frozen=True)
class Envelope:
    """The options that no other beats in both cost and loss, and the steps along their lower convex envelopes.

    Attributes:
        kept: The place of each among the options given.
        item: Its item, counted from 0.
    """

    kept: Ints
    item: Ints
    cost: Array
    loss: Array

    @classmethod
    def of(cls, item: Ints, cost: Array, loss: Array) -> "Envelope":
        kept = np.flatnonzero(firsts(item) | (np.diff(loss, prepend=0) < 0))
        kept = kept[np.roll(firsts(item[kept]) | (np.diff(cost[kept], prepend=0) > 0), -1)]
        return cls(kept, np.cumsum(firsts(item[kept])) - 1, cost[kept], loss[kept])

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(firsts(self.item))

    @cached_property
    def steps(self) -> tuple[Ints, Ints]:
        """The options that each step leads from and to, by falling loss saved per unit of money.

        The slopes of an envelope are the isotonic regression of the slopes between options. Scaling each item's to
        at most 1, and setting them 2 below those of the item before, lets one regression serve all items.
        """
        upper = np.flatnonzero(~firsts(self.item))
        if not len(upper):
            return upper, upper
        price, first = self.cost[upper] - self.cost[upper - 1], firsts(self.item[upper])
        slope, run = (self.loss[upper - 1] - self.loss[upper]) / price, np.cumsum(first) - 1
        slope, price = (each / np.maximum.reduceat(each, np.flatnonzero(first))[run] for each in (slope, price))
        blocks = isotonic_regression(2 * run - slope, weights=price).blocks
        low, high = upper[blocks[:-1]] - 1, upper[blocks[1:] - 1]
        order = np.argsort((self.loss[high] - self.loss[low]) / (self.cost[high] - self.cost[low]), kind="stable")
        return low[order], high[order]

    def along(self, figure: Array) -> Array:
        """Return the total of a figure of the kept options before the first step and after each."""
        low, high = self.steps
        return np.cumsum(np.append(figure[self.starts].sum(), figure[high] - figure[low]))

    def choose(self, limit: float, limits_cost: bool) -> Choice:
        """Return the least loss within a ``limit`` on the cost, or else the least cost within one on the loss."""
        low, high = self.steps
        aim, bound = (self.loss, self.cost) if limits_cost else (self.cost, self.loss)
        limit *= 1 + 1e-12
        fits = self.along(bound) <= limit
        if not len(low) or (not limits_cost and fits[0]):
            return Choice(self.kept[self.starts], 0.0)
        margin = int(np.clip(np.count_nonzero(fits if limits_cost else ~fits) - 1, 0, len(low) - 1))
        before, after = low[margin], high[margin]
        worth = float((self.cost[after] - self.cost[before]) / (self.loss[before] - self.loss[after]))
        if limits_cost and not fits[0]:
            return Choice(self.kept[self.starts], worth)
        if fits.all() or not fits.any():
            return Choice(self.kept[self._after(high)], worth)
        knapsack = _Knapsack(self.item, self.starts, aim, bound, limit, 1 / worth if limits_cost else worth)
        return Choice(self.kept[knapsack.settled(self._near_margin(knapsack, margin, limits_cost))], worth)

    def _near_margin(self, knapsack: "_Knapsack", margin: int, limits_cost: bool) -> Ints:
        """Return a good choice within the limit, which step number ``margin`` crosses.

        That step may be very dear. So both its ends are tried, and the other items make up the difference.
        """
        (low, high), bound, limit = self.steps, knapsack.bound, knapsack.limit
        others, found = self.item[low] != self.item[low[margin]], []
        for end in (low[margin], high[margin]):
            at_start = bound[self.starts].sum() - bound[self.starts[self.item[end]]] + bound[end]
            fits = np.cumsum(np.append(at_start, (bound[high] - bound[low])[others])) <= limit
            taken = np.count_nonzero(fits) - 1 if limits_cost else np.count_nonzero(~fits)
            chosen = self._after(np.append(high[others][: max(taken, 0)], end))
            if bound[chosen].sum() <= limit:
                found.append(knapsack.filled(chosen))
        safe = self._after(high[: margin + (not limits_cost)])
        return min([*found, safe], key=lambda each: knapsack.aim[each].sum())

    def _after(self, reached: Ints) -> Ints:
        chosen = self.starts.copy()
        np.maximum.at(chosen, self.item[reached], reached)
        return chosen


@dataclass(frozen=True)
class _Knapsack:
    """Minimise Σ aim subject to Σ bound ≤ limit, where ``multiplier`` is the Lagrange multiplier of that limit."""

    item: Ints
    starts: Ints
    aim: Array
    bound: Array
    limit: float
    multiplier: float

    @cached_property
    def reduced(self) -> Array:
        """The least by which choosing an option puts the total above the Lagrangian bound on the optimum."""
        score = self.aim + self.multiplier * self.bound
        return np.asarray(score - np.minimum.reduceat(score, self.starts)[self.item])

    def gap(self, chosen: Ints) -> float:
        """Return how far the choice may be from the optimum, or 0 where that is not worth closing."""
        gap = self.reduced[chosen].sum() + self.multiplier * (self.limit - self.bound[chosen].sum())
        return float(gap) if gap > _CLOSE_ENOUGH * self.aim[chosen].sum() else 0.0

    def filled(self, chosen: Ints) -> Ints:
        """Use up what is left of the limit with the best changes that fit."""
        for _ in range(_ROUNDS):
            if not (gap := self.gap(chosen)):
                break
            room, moves = self.limit - self.bound[chosen].sum(), np.flatnonzero(self.reduced < gap)
            now = chosen[self.item[moves]]
            gain, use = self.aim[now] - self.aim[moves], self.bound[moves] - self.bound[now]
            good = np.flatnonzero((gain > 0) & (use <= room))
            if not len(good):
                break
            good = good[np.argsort(use[good] / gain[good], kind="stable")]
            good = good[np.sort(np.unique(self.item[moves[good]], return_index=True)[1])]
            moves = moves[good[np.cumsum(use[good]) <= room]]
            chosen[self.item[moves]] = moves
        return chosen

    def settled(self, chosen: Ints) -> Ints:
        """Try all changes among the items nearest to the margin, keeping the partial choices that no other beats."""
        if not (gap := self.gap(chosen)):
            return chosen
        moves = np.setdiff1d(np.flatnonzero(self.reduced < gap), chosen, assume_unique=True)
        core = self.item[moves[np.argsort(self.reduced[moves], kind="stable")]]
        core = core[np.sort(np.unique(core, return_index=True)[1])[:_CORE]]
        room, best, least = self.limit - self.bound[chosen].sum(), chosen, 0.0
        totals, picks = np.zeros((3, 1)), np.zeros((1, 0), np.intp)  # the changes in aim and bound, and Σ reduced
        for done, item in enumerate(core, 1):
            now, own = chosen[item], moves[self.item[moves] == item]
            own = np.append(now, own[np.argsort(self.reduced[own], kind="stable")[: 2 * _CORE]])
            change = np.array([self.aim[own] - self.aim[now], self.bound[own] - self.bound[now], self.reduced[own]])
            totals = (totals[:, :, None] + change[:, None]).reshape(3, -1)
            keep = np.flatnonzero(totals[2] <= (gap + least) * (1 + 1e-9))
            keep = keep[np.lexsort(totals[:2, keep])]
            keep = keep[np.diff(np.minimum.accumulate(totals[0, keep]), prepend=np.inf) < 0]
            if not len(keep):
                break
            fitting = keep[totals[1, keep] <= room][-1:]
            keep = np.append(fitting, keep[np.argsort(totals[2, keep], kind="stable")[:_STATES]])
            totals, picks = totals[:, keep], np.column_stack([picks[keep // len(own)], own[keep % len(own)]])
            if len(fitting) and totals[0, 0] < least:
                best, least = chosen.copy(), float(totals[0, 0])
                best[core[:done]] = picks[0]
        return best
