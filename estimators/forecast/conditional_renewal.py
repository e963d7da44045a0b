"""How many failures each machine will have in the use to come, from the age of every part now in it.

A part of age a is removed after further use x with density p(x | a), and p_f is the part of that which is failure.
The rest are preventive changes, which are a demand of their own and are not counted here. A replacement leads to
M(w) failures within use w. By conditioning on the first removal, the number N of failures within use w has

    E N        = ∫₀ʷ p_f(x | a) + p(x | a)·M(w − x) dx
    E N(N − 1) = 2·∫₀ʷ p_f(x | a)·M(w − x) + p(x | a)·(M∗M)(w − x) dx

Each part's hazard of failure is its stage's times a ratio of its own.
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
        self._next_kept = np.exp(-preventive.cumulative(points, False)) if preventive else 1.0
        rows = np.arange(len(parts.age))
        self._by_machine = sparse.csr_array((parts.weight, (parts.machine, rows)), shape=(len(use), len(rows)))

    def renewals(self, rate: float, next_ratio: Array) -> Renewals:
        """Multiply all hazards of failure by ``rate``, and those of each machine's future parts by ``next_ratio``."""
        parts, steps = self._parts, self._steps
        sound = np.exp(-np.minimum((rate * parts.ratio)[:, None] * self._failing, 50))
        gone = 1 - sound * self._kept
        failed = _failed_first(sound, self._kept) if self._serviced else gone
        curves = self._by_machine @ failed
        removals, failures = np.diff(self._by_machine @ gone), np.diff(curves)
        # The variance over the mean changes slowly with the use, so the nearest point of the grid will do.
        point = np.ceil(steps[:, -1] - steps[:, 0] - 1e-9).astype(np.intp)
        once, twice = np.zeros((2, *removals.shape))  # M and M∗M from each cell up to that point
        for ratio, rows, share in _ratio_nodes(rate * next_ratio):
            masses = self._later_failures(ratio)
            later = _delayed(masses)
            curves[rows] += share * (removals[rows] @ later)
            once[rows] += share * later.T[point[rows]]
            twice[rows] += share * _delayed(np.convolve(masses, masses)[: self._cells]).T[point[rows]]
        pairs = 2 * (failures * once + removals * twice).sum(axis=1)
        each = failed[np.arange(len(failed)), point[parts.machine]]
        each = each + np.einsum("ij,ij->i", np.diff(gone), once[parts.machine])
        total = curves[np.arange(len(curves)), point]
        excess = np.divide(pairs - self._by_machine @ each**2, total, out=np.zeros(len(total)), where=total > 1e-12)
        return Renewals(_read(curves, steps), np.maximum(1 + excess, 0), _read(failed, steps[parts.machine, -1:])[:, 0])

    def _later_failures(self, ratio: float) -> Array:
        """Return dM: the failures in each cell that follow from a replacement in the first."""
        sound = self._shares @ np.exp(-np.minimum(ratio * self._next_failing, 600))
        installed = np.eye(1, self._cells)[0]
        renewals = renew(installed, sound * self._next_kept)
        if not self._serviced:
            return np.asarray(renewals - installed)
        failed = _failed_first(np.append(1, sound), np.append(1, self._next_kept))[1:]
        by_cell = np.diff(failed.reshape(self._cells, -1).mean(axis=1), prepend=0)
        return np.convolve(renewals, by_cell)[: self._cells]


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
