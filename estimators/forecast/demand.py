"""Demand of a fleet, from the present age of every part and each machine's own rate of use.

Its variance has four sources: chance, the parameters, unknown part ages, and future use. Errors of the parameters and
a busy or slack year move all machines together, so they do not average out over a large fleet.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from estimators.bayes.part_model import PartModel
from estimators.distributions import Array
from estimators.forecast.conditional_renewal import conditional_renewal
from estimators.forecast.preventive import PreventiveHazard
from estimators.recurrent.histories import Ints
from estimators.recurrent.lives import Lives
from estimators.recurrent.unknown_age import RUNNING

_AGE_NODES = 32
_NUDGE = 0.05


@dataclass(frozen=True)
class Usage:
    """The machines of one model and how they will be used.

    Attributes:
        annual: Each machine's expected use in the next year. 0 for a retired one.
        cv: Relative error of that, independent between machines.
        unreported: Its use between the end of its record and the start of the forecast.
        dealer: Its dealer, counted from 0 and below ``dealers``.
        common_cv: Relative error of next year's use that all machines share.
    """

    annual: Array
    cv: Array
    unreported: Array
    dealer: Ints
    dealers: int
    common_cv: float


@dataclass(frozen=True)
class Demand:
    """Moments of demand: a row for each dealer and a last one for the network, a column for each window of time.

    Attributes:
        chance: The variance that is independent between machines.
        parameter_sd: The standard deviation that comes from not knowing the distributions.
        use_sd: The one that comes from the whole fleet's use.
    """

    mean: Array
    chance: Array
    parameter_sd: Array
    use_sd: Array

    def scaled(self, parts_each: float, batch_size: float) -> "Demand":
        """Allow for replacements that take ``parts_each`` parts, and that come ``batch_size`` at a time."""
        chance = parts_each**2 * batch_size * self.chance
        return Demand(parts_each * self.mean, chance, parts_each * self.parameter_sd, parts_each * self.use_sd)

    @property
    def variance(self) -> Array:
        return self.chance + self.parameter_sd**2 + self.use_sd**2


def total_demand(demands: list[Demand], own_weights: list[float]) -> Demand:
    """Add up one part's demand on several models. The borrowed share of their parameters' errors is taken as common."""
    pairs = list(zip(demands, own_weights, strict=True))
    apart = sum(weight * demand.parameter_sd**2 for demand, weight in pairs)
    common = sum(np.sqrt(1 - weight) * demand.parameter_sd for demand, weight in pairs)
    mean, chance, use_sd = np.sum([(demand.mean, demand.chance, demand.use_sd) for demand in demands], axis=0)
    return Demand(mean, chance, np.sqrt(apart + common**2), use_sd)


def forecast_demand(
    model: PartModel, lives: Lives, machine: Ints, usage: Usage, windows: Array, rng: np.random.Generator
) -> Demand:
    """Forecast replacements, repeat failures and preventive changes included.

    Args:
        lives: The parts so far. The running ones give today's ages.
        machine: The machine of each socket.
        windows: A row (from, to) for each window, in years of use from the start of the forecast.
    """
    now = np.flatnonzero((lives.outcome == RUNNING) & (usage.annual[machine[lives.socket]] > 0))
    if not len(now):
        return Demand(*np.zeros((4, usage.dealers + 1, len(windows))))
    span = float((usage.unreported + usage.annual * max(windows.max(), 1 + _NUDGE))[usage.annual > 0].max())
    preventive = PreventiveHazard.of(lives)
    shortest = min(
        model.distributions.first.mean,
        model.distributions.later.mean,
        0.5 / preventive.mean_rate if preventive else np.inf,
    )
    cells = int(np.clip(8 * span / shortest, 24, 160))
    nodes, node, share = _age_nodes(lives.life[now], lives.stage[now])
    tables = conditional_renewal(model.draws, preventive, nodes, span / cells, cells, rng)
    mean_table, machines, draws = tables.mean.mean(axis=0), len(usage.annual), int(lives.draw.max()) + 1

    def parts_by(row: Ints, rows: int) -> sparse.csr_array:
        weight = lives.weight[now] * np.array([1 - share, share])
        cell = np.tile(row, 2), np.concatenate([node, node + 1])
        return sparse.csr_array((weight.ravel(), cell), shape=(rows, len(mean_table)))

    parts = parts_by(machine[lives.socket[now]], machines)
    curves, annual, offset = parts @ mean_table, usage.annual[:, None], usage.unreported[:, None]

    def steps(years: Array | list[float]) -> Array:
        return np.minimum((offset + annual * years) * cells / span, cells)

    mean = np.maximum(_read(curves, steps(windows[:, 1])) - _read(curves, steps(windows[:, 0])), 0)
    dispersion = np.divide(parts @ tables.variance, curves, out=np.ones_like(curves), where=curves > 1e-12)
    chance = mean * _read(dispersion, np.minimum(annual * np.diff(windows).T * cells / span, cells))

    before, slack, year, busy = _read(curves, steps([0, 1 - _NUDGE, 1, 1 + _NUDGE])).T
    year = np.maximum(year - before, 1e-300)
    elasticity = np.clip((busy - slack) / (2 * _NUDGE * year), 0, 50)
    doubt = (elasticity * usage.cv) ** 2
    if draws > 1:
        each = parts_by(machine[lives.socket[now]] * draws + lives.draw[now], machines * draws) @ mean_table
        yearly = draws * np.diff(_read(each, np.repeat(steps([0, 1]), draws, axis=0))).reshape(machines, draws)
        doubt += (yearly / year[:, None]).var(axis=1, ddof=1)

    member = np.vstack([usage.dealer == np.arange(usage.dealers)[:, None], np.ones(machines)])
    by_draw = _yearly_by_draw(tables.mean, parts, steps([0, 1]), usage)
    parameter_cv = by_draw.std(axis=0) / np.maximum(by_draw.mean(axis=0), 1e-300)
    total = member @ mean
    use_sd = usage.common_cv * member @ (elasticity[:, None] * mean)
    return Demand(total, member @ (chance + doubt[:, None] * mean**2), parameter_cv[:, None] * total, use_sd)


def _age_nodes(age: Array, stage: Ints) -> tuple[dict[int, Array], Ints, Array]:
    """Return each stage's nodes, and for each part the node below its age and its share of the way to the next."""
    nodes: dict[int, Array] = {}
    node, share = np.zeros(len(age), dtype=np.intp), np.zeros(len(age))
    for order, kind in enumerate(np.unique(stage).tolist()):
        mine = stage == kind
        nodes[kind] = (age[mine].max() or 1e-9) * np.linspace(0, 1, _AGE_NODES) ** 1.3
        place = np.interp(age[mine], nodes[kind], np.arange(_AGE_NODES))
        below = np.minimum(place.astype(np.intp), _AGE_NODES - 2)
        node[mine], share[mine] = order * _AGE_NODES + below, place - below
    return nodes, node, share


def _split(steps: Array, columns: int) -> tuple[Ints, Array]:
    below = np.minimum(steps.astype(np.intp), columns - 2)
    return below, steps - below


def _read(curves: Array, steps: Array) -> Array:
    """Interpolate each row of ``curves`` at that row of ``steps``."""
    below, share = _split(steps, curves.shape[1])
    below += curves.shape[1] * np.arange(len(curves))[:, None]
    return np.asarray(curves.take(below) * (1 - share) + curves.take(below + 1) * share)


def _yearly_by_draw(tables: Array, parts: sparse.csr_array, steps: Array, usage: Usage) -> Array:
    """Return next year's expected demand by draw of the distributions, for each dealer and then for the network."""
    draws, nodes, columns = tables.shape
    below, share = _split(steps, columns)
    column = usage.dealer[:, None] * columns + np.hstack([below, below + 1])
    weight = np.hstack([1 - share, share]) * [-1, 1, -1, 1]
    cell = np.repeat(np.arange(len(steps)), 4), column.ravel()
    use = sparse.csr_array((weight.ravel(), cell), shape=(len(steps), usage.dealers * columns))
    counted = (parts.T @ use).toarray().reshape(nodes, usage.dealers, columns).transpose(0, 2, 1)
    by_dealer = tables.reshape(draws, -1) @ counted.reshape(-1, usage.dealers)
    return np.column_stack([by_dealer, by_dealer.sum(axis=1)])
