"""Running dated requests against stock levels, day by day.

Everything is cumulative. A request is met at once if the pieces that have reached the shelf cover all requests up to
and including it. A warehouse ships the oldest orders first, and shares a shortage among one day's orders by size.
"""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.inventory.network import Network
from estimators.inventory.orders import order_quantity
from estimators.recurrent.histories import Flags, Ints

_BATCH_CELLS = 4_000_000
"""Days times items in one batch. It bounds the memory, at about 50 bytes a cell."""


@dataclass(frozen=True)
class Requests:
    """Day 0 is the first of the levels' first month. Earlier requests only fill the pipeline."""

    part: Ints
    dealer: Ints
    day: Ints
    pieces: Ints


def replay(network: Network, dealers: Ints, central: Ints, requests: Requests, days: int) -> tuple[Flags, Array]:
    """Return whether each request was met at once, and each part's mean pieces on the shelf or on order from day 0.

    Args:
        dealers: (P, D, months) The dealers' levels. Every shelf starts at its first level, with nothing on order.
        central: (P, months) The warehouse's.
        days: All requests come before this day.
    """
    calendar = np.arange(int(requests.day.min(initial=0)), days)
    month = np.searchsorted(network.month_starts[1:-1], calendar.clip(0) % network.month_starts[-1], side="right")
    met, held = np.zeros(len(requests.day), bool), np.zeros(len(dealers))
    hour = np.random.default_rng(0).random(len(met))  # Records give only the day. Deliveries come at noon.
    order = np.lexsort((hour, requests.day, requests.dealer, requests.part))
    sorted_parts, size = requests.part[order], max(_BATCH_CELLS // (len(calendar) * dealers.shape[1]), 1)
    for first in range(0, len(dealers), size):
        parts = np.arange(first, min(first + size, len(dealers)))
        rows = order[slice(*np.searchsorted(sorted_parts, [first, first + size]))]
        cell, pieces = (
            (requests.day[rows] - calendar[0], requests.part[rows] - first, requests.dealer[rows]),
            requests.pieces[rows],
        )
        used = np.zeros((len(calendar), len(parts), dealers.shape[1]))
        np.add.at(used, cell, pieces)
        used = np.cumsum(used, axis=0)
        levels = np.moveaxis(dealers[parts][..., month], 2, 0), central[parts][:, month].T[:, :, None]
        arrived, position = _supply(network.take(parts), *levels, used, calendar)
        earlier = np.cumsum(used[-1]).reshape(used.shape[1:]) - used[-1]
        # An order leaves at the end of its day, half a day after the mean request, and so arrives half a day early.
        seen = cell[0] + (hour[rows] >= 0.5)
        met[rows] = np.cumsum(pieces) - earlier[cell[1:]] <= arrived[seen, cell[1], cell[2]]
        held[parts] = position[calendar >= 0].mean(axis=0)
    return met, held


def _supply(network: Network, dealers: Ints, central: Ints, used: Array, calendar: Ints) -> tuple[Array, Array]:
    """Return (days + 1, P, D) the pieces that have reached each shelf before each day, and (days, P) the stock."""
    shipped = ordered = _ordered(network, dealers, used, calendar, network.review_days)
    position = (dealers[0] + ordered - used).sum(axis=2)
    if warehouse := network.warehouse:
        asked = ordered.sum(axis=2, keepdims=True)
        bought = _ordered(network, central, asked, calendar, np.array([warehouse.review_days]))
        position += (central[0] + bought - asked)[..., 0]
        shipped = _shared(ordered, np.minimum(central[0] + _later(bought, network.lead_days[:, None]), asked), network)
    arrived = dealers[0] + _later(shipped, np.maximum(network.delivery_days, 1))
    return np.concatenate([dealers[:1], arrived]), position.clip(0)


def _ordered(network: Network, levels: Ints, used: Array, calendar: Ints, review: Array) -> Array:
    """Return the pieces ordered by the end of each day."""
    ordered, total, every = np.zeros(used.shape), np.zeros(used.shape[1:]), np.maximum(review, 1)
    for i, due in enumerate(calendar[:, None] // every > (calendar[:, None] - 1) // every):
        if due.any():
            total += due * order_quantity(
                levels[i] - levels[0] + used[i] - total, network.pack[:, None], network.minimum[:, None]
            )
        ordered[i] = total
    return ordered


def _later(cumulative: Array, days: Array) -> Array:
    day = np.arange(len(cumulative))[:, None, None] - days.round().astype(np.intp)
    return np.asarray(np.take_along_axis(cumulative, day.clip(0), axis=0) * (day >= 0))


def _shared(ordered: Array, sent: Array, network: Network) -> Array:
    """Split the pieces ``sent`` by each day among the dealers, in the units in which they order."""
    ordered, parts = np.pad(ordered, ((1, 0), (0, 0), (0, 0))), np.arange(ordered.shape[1])
    asked, unit = ordered.sum(axis=2), network.warehouse_unit[:, None]
    day = np.array([np.searchsorted(asked[:, part], sent[:, part, 0]) for part in parts]).T.clip(1)
    before, open_orders = ordered[day - 1, parts], ordered[day, parts] - ordered[day - 1, parts]
    share = (sent - before.sum(axis=2, keepdims=True)) / np.maximum(open_orders.sum(axis=2, keepdims=True), 1)
    offset = np.random.default_rng(0).random(asked.shape)[day, parts, None]  # so that no dealer always rounds down
    totals = np.floor(np.cumsum(open_orders, axis=2) * share / unit + offset) * unit
    return np.asarray(before + np.where(share < 1, np.diff(totals, axis=2, prepend=0), open_orders))
