"""How many replacements each machine needs in the use to come, from the age of every part now in it.

A part of age a is removed after further use x with density p(x | a). Replacements then follow as a renewal process
with renewal function M. The number N of replacements within use w has

    E N        = ∫₀ʷ p(x | a)·(1 + M(w − x)) dx
    E N(N − 1) = ∫₀ʷ p(x | a)·2·(M + M∗M)(w − x) dx

Each part's hazard of failure is its stage's times a ratio of its own. Preventive changes take parts out too, but are
a demand of their own and are not counted. With p_f and M_f the failures among p and M,

    E N = ∫₀ʷ p_f(x | a) + p(x | a)·M_f(w − x) dx

and the failures that slip between such changes are taken as Poisson.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from estimators.distributions import Array
from estimators.forecast.preventive import PreventiveHazard
from estimators.recurrent.histories import Ints
from estimators.recurrent.lattice import cell_points, renew

CumulativeHazard = Callable[[Array], Array]

_AGE_NODES = 200
"""Ages are rounded to this many values for each stage, closer together near 0."""
_RATIO_STEP = 0.35
"""M is solved for hazard ratios this far apart in their logarithm, and interpolated between them."""
_CELLS_A_LIFE, _LEAST_CELLS, _MOST_CELLS = 8, 16, 160
_WORN_OUT = 1e5
"""A part beyond this cumulative hazard is taken to fail at once."""


@dataclass(frozen=True)
class PartsInService:
    """The parts now in place. ``weight`` counts the positions that a row stands for."""

    machine: Ints
    stage: Ints
    age: Array
    weight: Array
    ratio: Array


@dataclass(frozen=True)
class Renewals:
    """What follows from the parts in service.

    Attributes:
        expected: By machine, E N up to each of its uses.
        dispersion: By machine, the variance of N over its mean, between its first and last use.
        removed: By part in service, the probability that it fails by its machine's last use.
    """

    expected: Array
    dispersion: Array
    removed: Array


class ConditionalRenewal:
    """Tables for one model's parts, from which demand is read under any hazard ratios.

    Args:
        hazards: By stage: the original's, then each kind of replacement's.
        shares: Each kind's share of the replacements to come.
        use: For each machine, rising amounts of further use.
        life: A rough mean life, which sets the grid.
    """

    def __init__(
        self,
        hazards: Sequence[CumulativeHazard],
        shares: Sequence[float],
        preventive: PreventiveHazard | None,
        parts: PartsInService,
        use: Array,
        life: float,
    ) -> None:
        span = float(use.max())
        life = min(life, 0.5 / preventive.mean_rate) if preventive else life
        self._cells = cells = int(
            np.clip(_CELLS_A_LIFE * span / life, _LEAST_CELLS * (2 if preventive else 1), _MOST_CELLS)
        )
        self._serviced = preventive is not None
        self._parts, self._shares, self._steps = parts, np.array(shares), use * cells / span
        further = np.linspace(0, span, cells + 1)
        self._failing, self._kept = np.zeros((len(parts.age), cells + 1)), np.ones((len(parts.age), 1))
        if preventive:
            self._kept = np.ones(self._failing.shape)
        for stage in np.unique(parts.stage):
            mine = parts.stage == stage
            oldest = parts.age[mine].max() or 1.0
            nodes, node = np.unique(np.rint(_AGE_NODES * (parts.age[mine] / oldest) ** 0.7), return_inverse=True)
            ages = oldest * (nodes[:, None] / _AGE_NODES) ** (1 / 0.7) + further
            total = hazards[stage](ages)
            added = total - total[:, :1]
            added[total[:, 0] >= _WORN_OUT, 1:] = _WORN_OUT
            self._failing[mine] = added[node]
            if preventive:
                changed = preventive.cumulative(ages, stage == 0)
                self._kept[mine] = np.exp(changed[:, :1] - changed)[node]
        points = cell_points(span / cells, cells, 16 if preventive else 1)
        self._next_failing = np.array([hazard(points) for hazard in hazards[1:]])
        self._next_kept = np.exp(-preventive.cumulative(points, False)) if preventive else np.ones(len(points))
        rows = np.arange(len(parts.age))
        self._by_machine = sparse.csr_array((parts.weight, (parts.machine, rows)), shape=(len(use), len(rows)))

    def renewals(self, level: float, next_ratio: Array) -> Renewals:
        """Multiply all hazards of failure by ``level``, and those of each machine's future parts by ``next_ratio``."""
        parts, steps = self._parts, self._steps
        sound = np.exp(-np.minimum((level * parts.ratio)[:, None] * self._failing, 50))
        gone = 1 - sound * self._kept
        removals = np.diff(self._by_machine @ gone)
        if self._serviced:
            failed = _failed_first(sound, self._kept)
            curves = self._by_machine @ failed
            for ratio, rows, share in _ratio_nodes(level * next_ratio):
                curves[rows] += share * (removals[rows] @ self._later_failures(ratio))
            dispersion = np.ones(len(steps))
        else:
            failed, (curves, dispersion) = gone, self._all_failures(gone, removals, level * next_ratio)
        return Renewals(_read(curves, steps), dispersion, _read(failed, steps[parts.machine, -1:])[:, 0])

    def _all_failures(self, gone: Array, removals: Array, next_ratio: Array) -> tuple[Array, Array]:
        """Return by machine E N at each point of the grid, and the dispersion, where every removal is a failure."""
        curves, factorial = np.zeros((2, len(removals), self._cells + 1))
        following = np.zeros(removals.shape)
        # The variance over the mean changes slowly with the use, so the nearest point of the grid will do.
        point = np.ceil(self._steps[:, -1:] - self._steps[:, :1] - 1e-9).astype(np.intp)
        for ratio, rows, share in _ratio_nodes(next_ratio):
            renewals = self._renewal_masses(self._next_sound(ratio))
            once = _delayed(renewals)
            twice = _delayed(2 * (np.convolve(renewals, renewals)[: self._cells] - renewals))
            curves[rows] += share * (removals[rows] @ once)
            factorial[rows] += share * (removals[rows] @ twice)
            following[rows] += share * once.T[point[rows, 0]]
        each = np.einsum("ij,ij->i", np.diff(gone), following[self._parts.machine])
        total, pairs = (np.take_along_axis(table, point, axis=1)[:, 0] for table in (curves, factorial))
        excess = np.divide(pairs - self._by_machine @ each**2, total, out=np.zeros(len(total)), where=total > 1e-12)
        return curves, np.maximum(1 + excess, 0)

    def _later_failures(self, ratio: float) -> Array:
        """Return the failures of later parts that a removal in each cell leads to, by each point of the grid."""
        sound = self._next_sound(ratio)
        failed = _failed_first(np.append(1, sound), np.append(1, self._next_kept))[1:]
        by_cell = np.diff(failed.reshape(self._cells, -1).mean(axis=1), prepend=0)
        return _delayed(np.convolve(self._renewal_masses(sound), by_cell)[: self._cells])

    def _next_sound(self, ratio: float) -> Array:
        """Return the chance that a replacement, if left in, has not failed by each of the grid's ages."""
        return np.asarray(self._shares @ np.exp(-np.minimum(ratio * self._next_failing, 600)))

    def _renewal_masses(self, sound: Array) -> Array:
        """Return the removals in each cell that follow from one in the first, itself included."""
        return renew(np.eye(1, self._cells)[0], sound * self._next_kept)


def _ratio_nodes(ratios: Array) -> Iterator[tuple[float, Ints, Array]]:
    """Yield each ratio that M is solved for, the machines whose own ratio is next to it, and their shares of it."""
    place = np.log(ratios)
    lowest, place = place.min(), (place - place.min()) / _RATIO_STEP
    for node in range(int(np.ceil(place.max())) + 1):
        share = np.maximum(1 - np.abs(place - node), 0)
        if len(rows := np.flatnonzero(share)):
            yield float(np.exp(lowest + node * _RATIO_STEP)), rows, share[rows, None]


def _failed_first(sound: Array, kept: Array) -> Array:
    """Return the chance of a failure before any preventive change, ∫ kept·d(1 − sound), along the last axis."""
    failing = -np.diff(sound) * (kept[..., 1:] + kept[..., :-1]) / 2
    return np.cumsum(np.insert(failing, 0, 0, axis=-1), axis=-1)


def _delayed(masses: Array) -> Array:
    """Return by cell c and point n the sum of ``masses`` over the n − c − ½ steps left, or 0 if there are none."""
    padded = np.concatenate([np.zeros(len(masses)), np.cumsum(masses)])
    return np.ascontiguousarray(sliding_window_view(padded, len(masses) + 1)[::-1])


def _read(curves: Array, steps: Array) -> Array:
    """Interpolate each row of ``curves`` at that row of ``steps``."""
    below = np.minimum(steps.astype(np.intp), curves.shape[1] - 2)
    share = steps - below
    below += curves.shape[1] * np.arange(len(curves))[:, None]
    return np.asarray(curves.take(below) * (1 - share) + curves.take(below + 1) * share)
