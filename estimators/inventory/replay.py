"""Following stock levels through time: order up to them, let the requests come, and see which are met.

Everything is cumulative. A request is met at once if the pieces that have reached the shelf cover all requests up to
and including it. Otherwise it waits, and is served first. Nothing is sent back, so what was bought stays on the shelf
when a level falls. A warehouse ships the oldest orders first.

The work grows with the number of requests and of rises in a level, and not with the days between them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.distributions import Array, Numbers
from estimators.inventory.orders import order_quantity
from estimators.recurrent.histories import Flags, Ints

_MINUTES_A_DAY = 24 * 60
_MONTH_DAYS = 365.25 / 12
_NEAR_A_MONTH = 1.5
"""Days by which an ordering interval may differ from whole months, and still mean the first day of such months."""
_SPAN = 1 << 32
"""A *key* is item × this + minute, so that keys sort by item and then by time."""
_NEVER = _SPAN // 2


@dataclass(frozen=True)
class Chain:
    """How P parts reach N places. The warehouse, if there is one, is the last place. Item i is part i // N at i % N.

    Attributes:
        lead_days, pack, minimum: (P,) The supplier's lead time, and the terms of every order.
        review_days: (N,) Days between a place's orders, 0 for one by one. All place their first order on day 0.
        month_starts: The days on which the months begin, from 0, and on which the last ends.
        transport_days: (N − 1,) From the warehouse to each dealer. None without a warehouse.
    """

    lead_days: Array
    pack: Ints
    minimum: Ints
    review_days: Array
    month_starts: Array
    transport_days: Array | None = None

    @property
    def places(self) -> int:
        return len(self.review_days)

    @property
    def is_warehouse(self) -> Flags:
        return np.asarray((np.arange(self.places) == self.places - 1) & (self.transport_days is not None))

    @cached_property
    def delivery_days(self) -> Array:
        """(P, N) Days from an order to the shelf when nothing is short."""
        days = np.repeat(self.lead_days[:, None].astype(float), self.places, axis=1)
        if self.transport_days is not None:
            days[:, :-1] = self.transport_days
        return days

    def order_days(self, interval: float) -> Array:
        """Return the days on which a place with this interval orders."""
        months = round(interval / _MONTH_DAYS)
        if months and abs(interval - months * _MONTH_DAYS) <= _NEAR_A_MONTH:
            return self.month_starts[::months]
        return np.arange(0, self.month_starts[-1], interval)


@dataclass(frozen=True)
class Moves:
    """Pieces that are asked for, ordered or delivered, in the order of their keys."""

    key: Ints
    pieces: Ints

    @classmethod
    def of(cls, item: Ints, day: Numbers, pieces: Ints) -> "Moves":
        """``day`` counts from 0, and its fraction is the time of day."""
        return _in_order(_key(item, day), pieces)

    @cached_property
    def item(self) -> Ints:
        return self.key // _SPAN

    @cached_property
    def day(self) -> Array:
        return self.key % _SPAN / _MINUTES_A_DAY

    @cached_property
    def running_total(self) -> Ints:
        """The pieces before each move and after the last, with all items laid end to end."""
        return np.append(0, np.cumsum(self.pieces))

    @cached_property
    def own_total(self) -> Ints:
        """The pieces of each move's item, up to and including that move."""
        return self.running_total[1:] - self.before(self.item)

    def before(self, item: Ints) -> Ints:
        """Return the pieces of all items with a lower number."""
        return self.running_total[np.searchsorted(self.key, item * _SPAN)]

    def by(self, key: Ints) -> Ints:
        """Return the pieces of each key's item, up to and including its minute."""
        return self.running_total[np.searchsorted(self.key, key, side="right")] - self.before(key // _SPAN)


@dataclass(frozen=True)
class Stretches:
    """The times for which stock is counted: an item from one day to another, at so much for a piece and a day."""

    item: Ints
    first_day: Array
    last_day: Array
    weight: Array


@dataclass(frozen=True)
class Replay:
    """What happened at every item. ``taken`` has the requests, and at the warehouse the dealers' orders."""

    opening: Ints
    requests: Moves
    taken: Moves
    ordered: Moves
    arrived: Moves

    @property
    def met(self) -> Flags:
        """Whether each request was met at once and in full."""
        requests = self.requests
        return np.asarray(requests.own_total <= self.opening[requests.item] + self.arrived.by(requests.key))

    def on_shelf(self, stretches: Stretches) -> float:
        """Return the weighted sum of the pieces on the shelf times their days there."""
        key, balance = self._balance(self.arrived)
        return _integral(key, balance.clip(0), stretches)

    def in_position(self, stretches: Stretches) -> float:
        """Return the same for the pieces on the shelf and on order, less those owed."""
        return _integral(*self._balance(self.ordered), stretches)

    def _balance(self, gained: Moves) -> tuple[Ints, Ints]:
        """Return the keys at which the opening stock, plus ``gained``, less what was taken changes, and to what."""
        changes = _joined(_at_start(self.opening), gained, Moves(self.taken.key, -self.taken.pieces))
        return changes.key, changes.own_total


def replay(chain: Chain, levels: Ints, starts: Array, requests: Moves) -> Replay:
    """Follow (P, N, T) levels, which hold from the T days ``starts``. Each shelf opens at its first level.

    A level of 2 with a lead time of 10 days misses the third request, since the first is not yet replaced:

    >>> chain = Chain(np.array([10.0]), np.array([1]), np.array([0]), np.zeros(1), month_starts=np.array([0, 30]))
    >>> requests = Moves.of(item=np.zeros(4, int), day=np.array([1, 2, 3, 20]), pieces=np.ones(4, int))
    >>> replay(chain, np.array([[[2]]]), np.zeros(1), requests).met
    array([ True,  True, False,  True])
    """
    opening = levels[..., 0].ravel().astype(np.intp)
    ordered = _orders(chain, levels, starts, requests, ~chain.is_warehouse)
    if chain.transport_days is None:
        return Replay(opening, requests, requests, ordered, _delivered(chain, ordered))
    asked, asker = _at_warehouse(chain, ordered)
    bought = _orders(chain, levels, starts, asked, chain.is_warehouse)
    received = _delivered(chain, bought)
    shipped = _shipped(asked, asker, _joined(_at_start(opening), received))
    arrived = _joined(received, _delivered(chain, shipped))
    return Replay(opening, requests, _joined(requests, asked), _joined(ordered, bought), arrived)


def _orders(chain: Chain, levels: Ints, starts: Array, taken: Moves, places: Flags) -> Moves:
    """Return the orders of those places. One can fall due only after a request, or after a level has risen."""
    by_item = levels.reshape(-1, len(starts))
    risen, period = np.nonzero(((levels[..., 1:] > levels[..., :-1]) & places[:, None]).reshape(len(by_item), -1))
    key = _next_reviews(chain, np.concatenate([taken.key, _key(risen, starts[period + 1])]))
    item, period = key // _SPAN, np.searchsorted(_key(0, starts), key % _SPAN, side="right") - 1
    needed = (taken.by(key) + by_item[item, period] - by_item[item, 0]).clip(0)
    pieces = _lots(item, needed, chain.pack[item // chain.places], chain.minimum[item // chain.places])
    return Moves(key[pieces > 0], pieces[pieces > 0])


def _next_reviews(chain: Chain, key: Ints) -> Ints:
    """Return the distinct keys at which the items are next looked at."""
    item, minute = np.divmod(key, _SPAN)
    own_interval = chain.review_days[item % chain.places]
    for interval in np.unique(chain.review_days[chain.review_days > 0]):
        reviews, own = np.append(_key(0, chain.order_days(interval)), _NEVER), own_interval == interval
        minute[own] = reviews[np.searchsorted(reviews, minute[own])]
    return _distinct((item * _SPAN + minute)[minute < _NEVER])


def _lots(item: Ints, needed: Ints, pack: Ints, minimum: Ints) -> Ints:
    """Return the pieces to order at each review, so that an item's orders add up to at least what is ``needed``.

    In whole packs, the orders so far are the highest need so far, rounded up. With a minimum above a pack, each order
    depends on the one before, so all such items are taken from one order to the next together.
    """
    base = item * (needed.max(initial=0) + 1)  # lifts each item above those before it
    highest = np.maximum.accumulate(base + needed)
    total, is_first = -((base - highest) // pack) * pack, np.diff(item, prepend=-1) != 0
    pieces = np.where(is_first, total, np.diff(total, prepend=0)) * (minimum <= pack)

    row = np.flatnonzero(is_first & (minimum > pack))
    covered = base[row]
    while len(row):
        due = np.searchsorted(highest, covered, side="right")
        goes_on = due < np.searchsorted(item, item[row], side="right")
        row, covered = due[goes_on], covered[goes_on]
        pieces[row] = order_quantity(highest[row] - covered, pack[row], minimum[row])
        covered = covered + pieces[row]
    return np.asarray(pieces)


def _delivered(chain: Chain, sent: Moves) -> Moves:
    """A delivery takes at least a minute, so that no request is met by the order that it causes."""
    minutes = (chain.delivery_days.ravel()[sent.item] * _MINUTES_A_DAY).round().clip(1, _NEVER // 2)
    return Moves(sent.key + minutes.astype(np.intp), sent.pieces)


def _at_warehouse(chain: Chain, ordered: Moves) -> tuple[Moves, Ints]:
    """Return the dealers' orders as the warehouse's requests, and the item that sent each. Lots settle a tie."""
    key = ordered.key + (chain.places - 1 - ordered.item % chain.places) * _SPAN
    shuffled = np.random.default_rng(0).permutation(len(key))
    order = shuffled[np.argsort(key[shuffled], kind="stable")]
    return Moves(key[order], ordered.pieces[order]), ordered.item[order]


def _shipped(asked: Moves, asker: Ints, stocked: Moves) -> Moves:
    """Return what leaves the warehouse for each dealer's item.

    The orders are laid end to end, and so are the pieces that the warehouse gets. Each stretch between two ends
    leaves as soon as it is both ordered and there.
    """
    first, last = asked.before(stocked.item), asked.before(stocked.item + 1)
    order_ends, stock_ends = asked.running_total[1:], np.minimum(first + stocked.own_total, last)
    ends = _distinct(np.concatenate([[0], order_ends, stock_ends]))
    order, lot = np.searchsorted(order_ends, ends[1:]), np.searchsorted(stock_ends, ends[1:]).clip(max=len(first) - 1)
    there = (stocked.item[lot] == asked.item[order]) & (stock_ends[lot] >= ends[1:])
    minute = np.maximum(asked.key[order], stocked.key[lot]) % _SPAN
    return _in_order((asker[order] * _SPAN + minute)[there], np.diff(ends)[there])


def _integral(key: Ints, pieces: Ints, stretches: Stretches) -> float:
    """Integrate over the stretches a stock that is ``pieces`` from each key to its item's next."""
    within_item = np.diff(key // _SPAN) == 0
    so_far = np.append(0, np.cumsum(pieces[:-1] * (np.diff(key) * within_item / _MINUTES_A_DAY)))

    def until(day: Array) -> Array:
        end = _key(stretches.item, day)
        last = np.searchsorted(key, end, side="right") - 1
        return np.asarray(so_far[last] + pieces[last] * ((end - key[last]) / _MINUTES_A_DAY))

    return float((until(stretches.last_day) - until(stretches.first_day)) @ stretches.weight)


def _key(item: Ints | int, day: Numbers) -> Ints:
    return np.asarray(np.multiply(item, _SPAN, dtype=np.intp) + np.floor(day * _MINUTES_A_DAY).astype(np.intp))


def _at_start(pieces: Ints) -> Moves:
    return Moves(np.arange(len(pieces)) * _SPAN, pieces)


def _in_order(key: Ints, pieces: Ints) -> Moves:
    order = np.argsort(key, kind="stable")
    return Moves(key[order], pieces[order])


def _joined(*moves: Moves) -> Moves:
    return _in_order(np.concatenate([each.key for each in moves]), np.concatenate([each.pieces for each in moves]))


def _distinct(values: Ints) -> Ints:
    """``np.unique`` for values from 0 that come in a few sorted runs, which a stable sort only has to merge."""
    values = np.sort(values, kind="stable")
    return values[np.diff(values, prepend=-1) != 0]
