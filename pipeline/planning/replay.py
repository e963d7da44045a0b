"""The shelves of a network through past months: the same requests and supply, for any stock levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.replay import Chain, Moves, Replay, Stretches, replay
from estimators.recurrent.histories import Flags, Ints
from pipeline.demand.network import no_demand
from pipeline.planning.levels import MOST_PIECES, stock_network
from pipeline.planning.supply import Supply
from pipeline.settings import Settings


@dataclass(frozen=True)
class Grid:
    """Arrays of levels have a row for each part, and a column for each dealer and then for a warehouse."""

    part_nos: pd.Index
    dealers: pd.Index
    has_warehouse: bool

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.part_nos), len(self.dealers) + self.has_warehouse

    def items(self, rows: pd.DataFrame) -> Ints:
        """Return the number of each row's ``part_no`` and ``dealer``, or -1 where either is not on the grid."""
        part, dealer = self.part_nos.get_indexer(rows["part_no"]), self.dealers.get_indexer(rows["dealer"])
        return np.where((part >= 0) & (dealer >= 0), part * self.shape[1] + dealer, -1)


@dataclass(frozen=True)
class Testbed:
    """What is the same for all levels that are compared.

    Attributes:
        price: (P,) A part without one counts at the median, or at 1 if none has one, which ``equal_costs`` says.
        starts: The days from which each of the levels holds.
        is_scored: For each request.
        scored_stock: Its weights turn pieces and days into a mean value.
    """

    grid: Grid
    chain: Chain
    price: Array
    equal_costs: bool
    starts: Array
    requests: Moves
    is_scored: Flags
    scored_stock: Stretches

    def follow(self, levels: Ints) -> "Followed":
        """``levels`` has the grid's shape, and a last axis for the ``starts``."""
        return Followed(self, replay(self.chain, levels, self.starts, self.requests))

    def mean_over_requests(self, by_start: Array) -> float:
        """Return the mean, over the scored requests, of a figure that changes with the levels and may be NaN."""
        period = np.searchsorted(self.starts, self.requests.day[self.is_scored], side="right") - 1
        return float(pd.Series(by_start[period]).mean())


@dataclass(frozen=True)
class Followed:
    """How one set of levels did in the time that is scored."""

    testbed: Testbed
    replay: Replay

    @property
    def requests(self) -> int:
        return int(self.testbed.is_scored.sum())

    @property
    def met(self) -> int:
        return int(self.replay.met[self.testbed.is_scored].sum())

    @property
    def fill_rate(self) -> float:
        return self.met / self.requests if self.requests else np.nan

    @property
    def shelf_value(self) -> float:
        """The mean value on the shelves."""
        return max(self.replay.on_shelf(self.testbed.scored_stock), 0)

    @property
    def stock_value(self) -> float:
        """The mean value on the shelves and on order, less what is owed."""
        return max(self.replay.in_position(self.testbed.scored_stock), 0)


def supply_chain(grid: Grid, supply: Supply, settings: Settings, months: pd.DatetimeIndex) -> Chain:
    """Return how the grid's parts are supplied in these months, which are given by their first days."""
    terms, network = supply.of(grid.part_nos), stock_network(no_demand(tuple(grid.dealers), months), supply, settings)
    warehouse = network.warehouse
    pack, minimum = (
        np.ceil(np.nan_to_num(each)).clip(0, MOST_PIECES) for each in (terms.pack_size, terms.min_order_qty)
    )
    return Chain(
        lead_days=np.nan_to_num(terms.lead_days, posinf=MOST_PIECES),
        pack=pack.clip(1).astype(np.intp),
        minimum=minimum.astype(np.intp),
        review_days=np.append(network.review_days, warehouse.review_days) if warehouse else network.review_days,
        month_starts=np.asarray((months - months[0]).days, float),
        transport_days=warehouse.transport_days if warehouse else None,
    )


def lay_out(
    grid: Grid, chain: Chain, price: Array, starts: Array, requests: pd.DataFrame, scored: Array, gaps: pd.DataFrame
) -> Testbed:
    """Lay the requests out on the grid. Days count from the first levels' first day.

    Args:
        price: (P,) NaN or 0 where unknown.
        requests: ``dealer``, ``part_no``, ``quantity``, and the ``first_day`` and ``last_day`` on which it may have
            come. Its time is drawn between them, because records have no time of day, and a month's total no day.
        scored: (2, D) The moments from which and until which each dealer is scored.
        gaps: ``dealer``, ``part_no``, ``first_day`` and ``last_day``: times that are not on record, and not scored.
    """
    days = (requests["last_day"] - requests["first_day"] + 1).to_numpy()
    day = requests["first_day"].to_numpy() + days * np.random.default_rng(0).random(len(days))
    item, pieces = grid.items(requests), np.ceil(requests["quantity"].to_numpy(float)).astype(np.intp)
    kept = (item >= 0) & (day >= 0) & (day < chain.month_starts[-1])
    moves = Moves.of(item[kept], day[kept], pieces[kept])

    if grid.has_warehouse:
        scored = np.column_stack([scored, [scored[0].min(), scored[1].max()]])
    begins, ends = scored[:, moves.item % grid.shape[1]]
    equal_costs = not (price > 0).any()
    price = np.where(price > 0, price, 1 if equal_costs else np.median(price[price > 0]))
    is_scored = (begins <= moves.day) & (moves.day < ends)
    return Testbed(grid, chain, price, equal_costs, starts, moves, is_scored, _scored_stock(grid, price, scored, gaps))


def _scored_stock(grid: Grid, price: Array, scored: Array, gaps: pd.DataFrame) -> Stretches:
    """Count every item for the time that its place is scored, and take the gaps off again."""
    every, blank = np.arange(np.prod(grid.shape)), grid.items(gaps)
    gaps, blank = gaps[blank >= 0], blank[blank >= 0]
    item, sign = np.append(every, blank), np.repeat([1, -1], [len(every), len(blank)])
    part, place = np.divmod(item, grid.shape[1])
    begins, ends = scored[0, place], scored.max(axis=0)[place]
    first = np.append(np.full(len(every), -np.inf), gaps["first_day"]).clip(begins, ends)
    last = np.append(np.full(len(every), np.inf), gaps["last_day"] + 1).clip(begins, ends)
    return Stretches(item, first, last, sign * price[part] / max(scored[1].max() - scored[0].min(), 1))
