"""The levels that each dealer may choose from, for a whole catalogue, worked out in batches of like parts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from estimators.distributions import Array
from estimators.inventory.marginal import firsts
from estimators.inventory.network import Network
from estimators.inventory.service import CERTAIN, Service, widths
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_BATCH_CELLS = 1_000_000
"""Table cells in one batch. It bounds the memory, at about 100 bytes a cell."""
_ROUNDING = 1e-8
"""The FFT's error in a probability, by which a level may miss a floor."""


class Loss(Enum):
    """What more stock lessens."""

    MISSED = auto()
    """The share of requests not met at once."""
    WAITING_DAYS = auto()
    DOWNTIME = auto()
    """The requests waiting after the busiest lead time."""


@dataclass(frozen=True)
class Floors:
    """What each level must reach on its own, whatever it costs.

    Attributes:
        service_level: (P, D) 0 for none.
        fill_rate: (P,) 0 for none.
        pieces: (P,) The least level.
    """

    service_level: Array
    fill_rate: Array
    pieces: Ints

    def take(self, parts: Ints) -> "Floors":
        return Floors(self.service_level[parts], self.fill_rate[parts], self.pieces[parts])

    def allowed(self, service: Service) -> Flags:
        """Return which levels may be chosen. The highest stands in for a floor that is out of reach."""
        enough = service.levels >= self.pieces[:, None, None, None]
        if self.service_level.any():
            enough = enough & (service.ready >= self.service_level[:, None, :, None] - _ROUNDING)
        if self.fill_rate.any():
            enough = enough & (
                service.missed <= 1 - np.minimum(self.fill_rate, CERTAIN)[:, None, None, None] + _ROUNDING
            )
        highest = service.levels == (service.levels * service.usable).max(axis=3, keepdims=True)
        return np.where(
            service.network.served[:, None, :, None], enough & service.usable | highest, service.levels == 0
        )


@dataclass(frozen=True)
class Options:
    """Every usable level of every item, by item and rising level. Item i is part i // D at dealer i % D.

    Attributes:
        allowed: Whether the level reaches the floors.
        ready: Its service level.
    """

    item: Ints
    level: Ints
    allowed: Flags
    ready: Array
    losses: dict[Loss, Array]

    @property
    def fill_rate(self) -> Array:
        return np.asarray((1 - self.losses[Loss.MISSED]).clip(0) * (self.level > 0))

    def lowest(self, good: Flags) -> Ints:
        """Return each item's first option that is ``good``, or else its last."""
        found = np.flatnonzero(good | np.roll(firsts(self.item), -1))
        return found[firsts(self.item[found])]

    def up_to(self, pieces: Array) -> Ints:
        """Return each item's highest option that ``pieces`` are enough for."""
        starts = np.flatnonzero(firsts(self.item))
        return np.asarray(starts + np.maximum(np.add.reduceat(self.level <= pieces[self.item], starts) - 1, 0))

    def reaching(self, service_level: float) -> Ints:
        return self.lowest(self.ready >= service_level - _ROUNDING)


@dataclass(frozen=True)
class Period:
    """The catalogue in the months for which one set of levels holds. ``calm_width`` leaves surges out."""

    network: Network
    months: range
    width: Ints
    calm_width: Ints
    certainty: float
    mapper: Map

    @classmethod
    def of(cls, network: Network, months: range, service_level: float, least: Ints, mapper: Map) -> "Period":
        certainty = max(CERTAIN, service_level)
        width = calm = widths(network, months, certainty, least)
        if (share := network.surges.share) > 2 * (1 - CERTAIN):
            width = np.maximum(calm, widths(network.in_surge(), months, 1 - (1 - CERTAIN) / share, least))
        return cls(network, months, width, calm, certainty, mapper)

    def options(self, central: Ints, floors: Floors, losses: set[Loss]) -> Options:
        """Return the dealers' options when the warehouse holds ``central``."""
        batches, dealers = self._batches(np.ones(len(central), np.intp)), len(self.network.review_days)
        work = (
            (self._service(parts, central[parts, None]), floors.take(parts), losses, self.certainty)
            for parts in batches
        )
        pieces: dict[str | Loss, list[Any]] = defaultdict(list)
        for parts, found in zip(batches, self.mapper(_options, work), strict=True):
            item = parts[found.item // dealers] * dealers + found.item % dealers
            columns = {"item": item, "level": found.level, "allowed": found.allowed, "ready": found.ready}
            for name, column in (*columns.items(), *found.losses.items()):
                pieces[name].append(column)
        order = np.argsort(np.concatenate(pieces["item"]), kind="stable")

        def joined(name: str | Loss) -> Any:
            return np.concatenate(pieces.pop(name))[order]  # In a large network these are most of the memory.

        item, level, allowed, ready = map(joined, ("item", "level", "allowed", "ready"))
        return Options(item, level, allowed, ready, {loss: joined(loss) for loss in losses})

    def scores(self, central: Ints, floors: Floors, price: Array, worth: dict[Loss, Array], scales: Array) -> Array:
        """Return (scales, P, C) the least of stock value + scale × worth of the losses, for each warehouse level.

        Args:
            central: (P, C) The warehouse's levels. Repeats of a part's highest score infinity.
            worth: (P, D) The money that one unit of each loss is worth.
        """
        distinct = 1 + (np.diff(central) > 0).sum(axis=1)
        if self.width is not self.calm_width and len(self._batches(distinct)) > 1:
            calm = replace(self, network=replace(self.network, surges=Surges()), width=self.calm_width)
            return calm.scores(central, floors, price, worth, scales)
        batches, scores = self._batches(distinct), np.full((len(scales), *central.shape), np.inf)
        tasks = []
        for parts in batches:  # One part's tables alone may be too many for a batch.
            cells = len(parts) * len(self.network.review_days) * self.width[parts].max()
            most, step = int(distinct[parts].max()), max(int(4 * _BATCH_CELLS // cells), 1)
            tasks += [(parts, slice(first, min(first + step, most))) for first in range(0, most, step)]
        work = (
            (
                self._service(parts, central[parts, columns], precise=len(batches) == 1),
                floors.take(parts),
                price[parts],
                {loss: each[parts] for loss, each in worth.items()},
                scales,
            )
            for parts, columns in tasks
        )
        for (parts, columns), found in zip(tasks, self.mapper(_scores, work), strict=True):
            scores[:, parts, columns] = found
        return np.where(np.arange(central.shape[1]) < distinct[:, None], scores, np.inf)

    def _service(self, parts: Ints, central: Ints, precise: bool = True) -> Service:
        return Service(self.network.take(parts), self.months, central, int(self.width[parts].max()), precise)

    def _batches(self, columns: Ints) -> list[Ints]:
        """Group the parts by the size of their tables. A small catalogue is one batch."""
        dealers = len(self.network.review_days)
        if len(columns) * dealers * self.width.max() * columns.max() <= _BATCH_CELLS / 50:
            return [np.arange(len(columns))]
        batches = []
        for width in np.unique(self.width):
            parts = np.flatnonzero(self.width == width)
            parts = parts[np.argsort(columns[parts], kind="stable")]
            batch = np.cumsum(columns[parts]) * dealers * width // _BATCH_CELLS
            batches += np.split(parts, np.flatnonzero(np.diff(batch)) + 1)
        return batches


def _table(service: Service, loss: Loss) -> Array:
    if loss is Loss.DOWNTIME:  # Nothing more is saved beyond the first level that is all but certain.
        waiting = service.waiting_at_peak
        return np.maximum(waiting, np.where(service.ready >= CERTAIN, waiting, 0).max(axis=3, keepdims=True))
    return service.missed if loss is Loss.MISSED else service.waiting_days


def _options(work: tuple[Service, Floors, set[Loss], float]) -> Options:
    service, floors, losses, certainty = work
    allowed = floors.allowed(service) & np.ones(service.ready.shape, bool)
    done = allowed & (service.ready >= certainty)
    if losses - {Loss.DOWNTIME}:
        done &= service.missed <= 1 - CERTAIN
    keep = service.usable & (np.cumsum(done, axis=3) - done == 0)
    keep &= service.network.served[:, None, :, None] | (service.levels == 0)
    level = np.broadcast_to(service.levels, keep.shape)[keep]
    tables = {loss: _table(service, loss)[keep] for loss in losses}
    return Options(np.flatnonzero(keep) // service.width, level, allowed[keep], service.ready[keep], tables)


def _scores(work: tuple[Service, Floors, Array, dict[Loss, Array], Array]) -> Array:
    service, floors, price, worth, scales = work
    cost = np.where(floors.allowed(service), price[:, None, None, None] * service.levels, np.inf)
    loss = sum(each[:, None, :, None] * _table(service, kind) for kind, each in worth.items())
    cost, loss = (np.moveaxis(each, 3, 0).copy() for each in np.broadcast_arrays(cost, loss))  # a quicker minimum
    return np.array(
        [(cost + scale * loss).min(axis=0).sum(axis=2) + price[:, None] * service.central for scale in scales]
    )
