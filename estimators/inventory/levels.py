"""The stock levels of a whole network, for targets at each dealer or for a budget.

Given the warehouse's levels, each dealer's are a knapsack, which also tells what a unit of loss is worth there. At
those prices each part's warehouse level can be chosen on its own (Lagrangian relaxation), and the dealers are solved
again. In a small network further warehouse levels are tried, until the Lagrangian bound shows that none is better.

The bound: levels that keep a loss within its limit have a value of at least value + w·(loss − limit), for any w ≥ 0.
The least of that sum over all levels is found part by part, and no stock that reaches the target can cost less.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from estimators.distributions import Array
from estimators.inventory.marginal import Envelope, least_cost, least_loss
from estimators.inventory.network import Network
from estimators.inventory.options import Floors, Loss, Map, Options, Period
from estimators.inventory.service import period_requests
from estimators.inventory.warehouse import candidate_levels
from estimators.recurrent.histories import Flags, Ints

DEFAULT_TARGET = 0.95

_TOLERANCE = 1e-9
"""The share by which rounding may take a total past its limit."""
_CANDIDATES, _CANDIDATES_WHEN_SMALL = 12, 64
"""Warehouse levels tried for a part. The total cost is flat near its least, so a coarse grid loses little."""
_SMALL, _SMALL_CELLS, _SEARCH_WORK = 40, 2000, 600
"""A small network has at most so many items and levels. Its search for the best split ends after so many items."""
_SCALES, _ROUNDS = 2 ** np.linspace(-3, 3, 13), 3
"""Multiples of the dealers' marginal prices that are tried, and how often if the best lies at an end of them."""
_CURVE_POINTS = 60
"""Enough for a smooth chart."""


@dataclass(frozen=True)
class Targets:
    """What the stock must reach. A dealer's target is NaN where it does not apply.

    Attributes:
        fill_rate: (D,) Over all of a dealer's parts.
        waiting_days: (D,) The longest mean wait of a request.
        service_level: For each part on its own. It also stocks the parts that a budget leaves out.
        serviced: (D,) The dealers at which that applies.
        part_fill_rate, part_pieces: (P,) Floors for critical parts, 0 for none.
        price: (P,) NaN where unknown.
        downtime_cost: (P,) Of one request waiting. NaN where unknown.
        budget: The most stock value. It caps the targets, and dealers without one get the least downtime for it.
    """

    fill_rate: Array
    waiting_days: Array
    service_level: float
    serviced: Flags
    part_fill_rate: Array
    part_pieces: Ints
    price: Array
    downtime_cost: Array
    budget: float | None = None

    def take(self, parts: Ints) -> "Targets":
        by_part = ("part_fill_rate", "part_pieces", "price", "downtime_cost")
        return replace(self, **{name: getattr(self, name)[parts] for name in by_part})

    @property
    def limits(self) -> dict[Loss, Array]:
        """(D,) The most of each loss that a dealer allows, as a mean over its requests."""
        return {Loss.MISSED: 1 - self.fill_rate, Loss.WAITING_DAYS: self.waiting_days}

    @property
    def applies(self) -> Flags:
        """(D,) The dealers that have a target over all their parts."""
        return np.asarray(~(np.isnan(self.fill_rate) & np.isnan(self.waiting_days)))

    @property
    def assumed_price(self) -> float:
        """What a part without a price counts as when parts are ranked: the median, or 1 if none has a price."""
        known = self.price[self.price > 0]
        return float(np.median(known)) if len(known) else 1.0


@dataclass(frozen=True)
class Levels:
    """The stock for one period.

    Attributes:
        central: (P,) The warehouse's levels, 0 without one.
        options: What the dealers could hold with that, and ``chosen`` (P·D,) what they do hold.
        requests: (P, D) The expected requests, which weigh the losses.
        outside_budget: (P,) The parts that a budget left out, and stocked for the service level.
        capped: Whether the budget kept the stock below the targets or floors.
        floors_dropped: Whether the critical parts' floors alone cost more than the budget.
    """

    central: Ints
    options: Options
    chosen: Ints
    requests: Array
    outside_budget: Flags
    capped: bool = False
    floors_dropped: bool = False

    @property
    def dealers(self) -> Ints:
        """(P, D) The dealers' levels."""
        return self.at_chosen(self.options.level).astype(np.intp)

    @property
    def pieces(self) -> Ints:
        """(P,) The stock of the whole network."""
        return np.asarray(self.central + self.dealers.sum(axis=1))

    def misses(self, targets: Targets) -> Flags:
        """Return (D,) the dealers at which the fill rate or the waiting time is worse than its target."""
        totals = {
            loss: (self.at_chosen(self.options.losses[loss]) * self.requests).sum(axis=0) for loss in targets.limits
        }
        allowed = self.requests.sum(axis=0) * (1 + _TOLERANCE)
        return np.asarray(np.any([totals[loss] > most * allowed for loss, most in targets.limits.items()], axis=0))

    def for_service(self, service_level: float) -> Ints:
        """Return (P, D) the least levels that reach a service level, with the warehouse's as they are."""
        return self.options.level[self.options.reaching(service_level)].reshape(self.requests.shape)

    def at_chosen(self, figure: Array | Ints) -> Array:
        return np.asarray(figure[self.chosen].reshape(self.requests.shape))


@dataclass(frozen=True)
class _Goal:
    """A loss, its (P, D) weights, and the most of their sum that each dealer allows, or else one budget for all."""

    loss: Loss
    weight: Array
    allowed: Array | None = None
    budget: float = 0.0


@dataclass(frozen=True)
class _Solution:
    """``aim`` is the stock value, or under a budget the loss. ``worth`` (D,) is each goal's loss in money."""

    levels: Levels
    aim: float
    worth: list[Array]
    unmet: int


def set_levels(network: Network, targets: Targets, months: range, in_full: bool = True, mapper: Map = map) -> Levels:
    """Return the levels for orders placed in ``months``. Without ``in_full``, only the levels themselves are wanted.

    One dealer's four parts reach a fill rate of 95% most cheaply with the dearest left off the shelf:

    >>> network, none = Network.steady(yearly=[[40], [12], [3], [2]], lead_days=[30] * 4), np.zeros(4, int)
    >>> targets = Targets(
    ...     fill_rate=np.array([0.95]), waiting_days=np.array([np.nan]), service_level=0.95, serviced=np.array([False]),
    ...     part_fill_rate=none, part_pieces=none, price=np.array([10.0, 50, 200, 2000]), downtime_cost=none,
    ... )
    >>> set_levels(network, targets, range(12)).dealers.ravel()
    array([10,  5,  1,  0])
    """
    problem = _problem(network, targets, months, in_full, mapper)
    if targets.budget is None:
        return problem.solve()
    if problem.goals:
        untargeted = not targets.applies.all()
        levels = replace(problem, in_full=in_full or untargeted).solve()
        if np.nansum(levels.pieces * targets.price) <= targets.budget:
            return _spend_the_rest(problem, targets, targets.budget, levels) if untargeted else levels
    return _spend(problem, targets, targets.budget)


def _problem(network: Network, targets: Targets, months: range, in_full: bool, mapper: Map) -> "_Problem":
    """Return the problem of reaching the targets, whatever it costs."""
    period = Period.of(network, months, targets.service_level, targets.part_pieces, mapper)
    requests = period_requests(network, months)
    requests *= network.served & (requests > 2 * network.least_requests(np.diff(network.month_starts)[months].sum()))
    limits = targets.limits
    goals = [_Goal(loss, requests, most * requests.sum(axis=0)) for loss, most in limits.items() if (most > 0).any()]
    price = np.where(targets.price > 0, targets.price, targets.assumed_price)
    service_level = np.ones(requests.shape) * targets.serviced * targets.service_level
    floors = Floors(service_level, targets.part_fill_rate, targets.part_pieces)
    return _Problem(period, requests, price, np.zeros(len(price), bool), floors, goals, in_full)


def _downtime_weight(problem: "_Problem", targets: Targets) -> Array:
    return np.asarray(np.ones(problem.requests.shape) * np.nan_to_num(targets.downtime_cost)[:, None])


def _spend_the_rest(problem: "_Problem", targets: Targets, budget: float, levels: Levels) -> Levels:
    """Keep ``levels``, which reach the targets, and buy the least downtime at the dealers who have no target."""
    weight = _downtime_weight(problem, targets) * ~targets.applies * ~np.isnan(targets.price)[:, None]
    problem = replace(problem, price=np.nan_to_num(targets.price), goals=[_Goal(Loss.DOWNTIME, weight, budget=budget)])
    no_lower = np.arange(len(levels.options.item)) >= levels.chosen[levels.options.item]
    return problem.at_dealers(levels.central, replace(levels.options, allowed=no_lower)).levels


def _spend(problem: "_Problem", targets: Targets, budget: float) -> Levels:
    """Get as near to the first target as the budget allows, or without one buy the least downtime.

    Parts whose costs are unknown stay outside the budget. Floors that it cannot pay for are dropped.
    """
    if capped := bool(problem.goals):
        goal, outside = problem.goals[0], np.isnan(targets.price)
    else:
        goal = _Goal(Loss.DOWNTIME, _downtime_weight(problem, targets))
        outside = np.isnan(targets.price + targets.downtime_cost)
    service_level = np.ones(problem.requests.shape) * outside[:, None] * targets.service_level
    floors, price = (
        replace(problem.floors, service_level=service_level),
        np.where(outside, problem.price, targets.price),
    )
    problem = replace(problem, price=price, outside=outside, floors=floors, goals=[])
    central, dropped = np.zeros(len(price), np.intp), False
    if floors.fill_rate.any() or floors.pieces.any():
        least = replace(problem, in_full=False).solve()
        if dropped := bool(least.pieces @ (price * ~outside) > budget):
            floors = Floors(service_level, floors.fill_rate * outside, floors.pieces * outside)
        else:
            central = least.central
    problem = replace(problem, floors=floors, goals=[_Goal(goal.loss, goal.weight * ~outside[:, None], budget=budget)])
    return replace(problem.solve(central), capped=capped, floors_dropped=dropped)


def budget_curve(levels: Levels, targets: Targets, mark: bool) -> tuple[Array, int | None]:
    """Return rows of stock value, downtime cost and fill rate for the least downtime at each value.

    It covers the parts whose costs are known. With ``mark`` the chosen stock is among the points, and its place too.
    """
    options, known = levels.options, ~np.isnan(targets.price + targets.downtime_cost)
    part = options.item // levels.requests.shape[1]
    rows = np.flatnonzero(known[part])
    if not len(rows):
        return np.zeros((3, 0)), None
    share = levels.requests.ravel()[options.item] / max(levels.requests[known].sum(), 1e-300)
    value, downtime = targets.price[part] * options.level, targets.downtime_cost[part] * options.losses[Loss.DOWNTIME]
    figures = value, downtime, share * options.fill_rate
    envelope = Envelope.of(options.item[rows], value[rows], downtime[rows])
    totals = np.array([envelope.along(figure[rows[envelope.kept]]) for figure in figures])
    marks = totals[0, -1] * np.linspace(0, 1, _CURVE_POINTS) ** 1.5
    points, place = totals[:, np.unique(np.searchsorted(totals[0], marks, side="right") - 1)], None
    if mark:
        point = [figure[levels.chosen[known[part[levels.chosen]]]].sum() for figure in figures]
        points = points[:, ~np.isclose(points[0], point[0], rtol=1e-9, atol=0)]
        place = int(np.searchsorted(points[0], point[0]))
        points = np.insert(points, place, point, axis=1)
    points[0] += levels.central[known] @ targets.price[known]
    return points.clip(0, np.array([[np.inf], [np.inf], [1]])), place


@dataclass(frozen=True)
class _Problem:
    """Reach the floors and then each goal in turn, or spend one goal's budget on the parts not ``outside`` it."""

    period: Period
    requests: Array
    price: Array
    outside: Flags
    floors: Floors
    goals: list[_Goal]
    in_full: bool

    @property
    def _spends(self) -> bool:
        return bool(self.goals) and self.goals[0].allowed is None

    @property
    def _is_small(self) -> bool:
        cells = self.period.width.sum() * self.requests.shape[1]
        return bool(self.in_full and self.requests.size <= _SMALL and cells <= _SMALL_CELLS)

    def solve(self, central: Ints | None = None) -> Levels:
        """Return the best levels. ``central`` is a first guess at the warehouse's."""
        network = self.period.network
        if not network.warehouse:
            return self._given(np.zeros(len(self.price), np.intp), self.in_full).levels
        most = _CANDIDATES_WHEN_SMALL if self._is_small else _CANDIDATES
        candidates = candidate_levels(network, self.period.months, most)
        if central is None:
            central = candidates[np.arange(len(candidates)), (np.diff(candidates) > 0).sum(axis=1) // 2]
        best = self._best_split(candidates, central).levels
        return self._given(best.central, True).levels if self.in_full else best

    def _best_split(self, candidates: Ints, guess: Ints) -> _Solution:
        """Choose the warehouse's levels at the dealers' marginal prices, and solve the dealers again, in rounds."""
        best = last = self._given(guess, False)
        for rounds_left in reversed(range(_ROUNDS)):
            scores, bounds, unit_score = self._relaxed(candidates, last)
            tightest = int(np.lexsort((np.abs(np.log(_SCALES)), -bounds))[0])
            settled = 0 < tightest < len(_SCALES) - 1
            tries = _SEARCH_WORK // self.requests.size if self._is_small and (settled or not rounds_left) else 1
            for extra, columns in islice(_by_rising_total(scores[tightest]), tries):
                if extra and (best.unmet or bounds[tightest] + extra / unit_score[tightest] >= best.aim):
                    break
                last = self._given(candidates[np.arange(len(candidates)), columns], False)
                best = min(last, best, key=lambda each: (each.unmet, each.aim))
            if settled:
                break
        return best

    def _given(self, central: Ints, in_full: bool) -> _Solution:
        losses = set(Loss) if in_full else {goal.loss for goal in self.goals}
        return self.at_dealers(central, self.period.options(central, self.floors, losses))

    def at_dealers(self, central: Ints, options: Options) -> _Solution:
        """Choose the dealers' levels."""
        dealers, counted = self.requests.shape[1], self.price * ~self.outside
        cost, chosen = counted[options.item // dealers] * options.level, options.lowest(options.allowed)
        worths, unmet, aim = [], 0, None
        for goal in self.goals:
            loss, worth = goal.weight.ravel()[options.item] * options.losses[goal.loss], np.zeros(dealers)
            rows = np.flatnonzero(np.arange(len(cost)) >= chosen[options.item])
            if goal.allowed is None:
                left = goal.budget - float(central @ counted)
                found = least_loss(options.item[rows], cost[rows], loss[rows], left)
                chosen, worth[:] = rows[found.options], found.worth
                unmet, aim = int(cost[chosen].sum() > left + _TOLERANCE * goal.budget), float(loss[chosen].sum())
            else:
                place = options.item[rows] % dealers
                for each in np.flatnonzero(goal.allowed > 0):
                    own = rows[place == each]
                    found = least_cost(options.item[own], cost[own], loss[own], goal.allowed[each])
                    chosen[each::dealers], worth[each] = own[found.options], found.worth
                    unmet += int(loss[own[found.options]].sum() > goal.allowed[each] * (1 + _TOLERANCE))
            worths.append(worth)
        levels = Levels(central, options, chosen, self.requests, self.outside)
        return _Solution(levels, float(levels.pieces @ counted) if aim is None else aim, worths, unmet)

    def _relaxed(self, levels: Ints, at: _Solution) -> tuple[Array, Array, Array]:
        """Return for each of `_SCALES` the warehouse levels' scores, the bound on the aim, and a unit's score."""
        pairs = list(zip(self.goals, at.worth, strict=True))
        worth = {goal.loss: goal.weight * each for goal, each in pairs}
        scores = self.period.scores(levels, self.floors, self.price, worth, _SCALES)
        total = scores[:, ~self.outside].min(axis=2).sum(axis=1)
        if self._spends:
            scale = _SCALES * max(at.worth[0][0], 1e-100)
            return scores, (total - self.goals[0].budget) / scale, scale
        allowed = np.nansum([each * goal.allowed for goal, each in pairs if goal.allowed is not None])
        return scores, total - _SCALES * allowed, np.ones(len(_SCALES))


def _by_rising_total(scores: Array) -> Iterator[tuple[float, Ints]]:
    """Yield the ways to pick a column in each row, best first, each with its total above the best."""
    order, rows = np.argsort(scores, axis=1, kind="stable"), np.arange(len(scores))
    yield 0.0, order[:, 0]
    extra = np.take_along_axis(scores, order, axis=1) - scores.min(axis=1, keepdims=True)
    waiting: list[tuple[float, tuple[int, ...], int]] = []
    ranks, first = (0,) * len(rows), 0
    while True:
        for row in range(first, len(rows)):
            after = (*ranks[:row], ranks[row] + 1, *ranks[row + 1 :])
            if after[row] < scores.shape[1] and np.isfinite(total := extra[rows, after].sum()):
                heapq.heappush(waiting, (float(total), after, row))
        if not waiting:
            return
        total, ranks, first = heapq.heappop(waiting)
        yield total, order[rows, ranks]
