"""Failures and exposure of one part, summed by cell: machine model, stage, age band, calendar period and cohort.

Exposure is measured in the failures that the fitted distributions expect, ΔH. So is age: a part's *wear* is its
cumulative hazard H(age), which puts machine models with different lives and meter units on one scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import sums
from estimators.distributions import Array, Distribution
from estimators.recurrent.histories import Flags, Ints

_BAND_SHARES = np.array([0.02, 0.06, 0.13, 0.22, 0.31, 0.4, 0.5, 0.6, 0.7, 0.79, 0.88])
"""Where the 12 age bands end, as shares of the exposure. The first are narrow, for early failures. The last is
not: it is carried forward, and in a fleet of one age a narrow one would hold only the newest weeks."""
_FAILURES_A_BAND = 8
"""With fewer failures than this in a band, fewer bands are made."""
_WELL_SEEN = 0.9
"""The oldest age seen is the one below which this share of the exposure lies: a lone old part proves little."""
MOST_WEAR = 1e6


@dataclass(frozen=True)
class Calendar:
    """The fleet's time on record, cut into periods that end on the as-of date.

    Attributes:
        years: The length of each period, oldest first.
        quarter: Its place in the year: 0 for the quarter that follows the as-of date. −1 for a longer period.
        use: Each machine's use at the ends of periods. It is infinite from the period in which its record ends.
        cohort_use: Each machine's use at the end of each calendar year but the last. −1 before commissioning.
        dealer: Each machine's dealer, counted from 0 and below ``dealers``.
    """

    years: Array
    quarter: Ints
    use: Array
    cohort_use: Array
    dealer: Ints
    dealers: int

    @property
    def years_ago(self) -> Array:
        """The time from the start of each period to the as-of date, a hair short so that it compares safely."""
        return np.cumsum(self.years[::-1])[::-1] - 1e-6

    @property
    def cohorts(self) -> int:
        return int(self.cohort_use.shape[1]) + 1


@dataclass(frozen=True)
class Installations:
    """Every part that one model's machines have held. Rows that are draws of an unknown life share its weight.

    Attributes:
        distributions: By ``stage``: the original's, then each kind of replacement's.
        season: For each period, its failures relative to its use. Not 1 only where age is counted in days.
        machine: The row's machine in the :class:`Calendar`.
        installed_at: The machine's use when the part went in.
        entry, life: The part's age when the record opened, and when it came out or the record closed.
    """

    distributions: tuple[Distribution, ...]
    season: Array
    machine: Ints
    stage: Ints
    installed_at: Array
    entry: Array
    life: Array
    failed: Flags
    running: Flags
    weight: Array

    def wear(self, age: Array, stage: Ints) -> Array:
        total = np.zeros(len(age))
        for each, distribution in enumerate(self.distributions):
            mine = stage == each
            total[mine] = distribution.cumulative_hazard(age[mine])
        return np.minimum(total, MOST_WEAR)

    def cohort(self, calendar: Calendar) -> Ints:
        """Return the calendar year in which each part went in, counted from the first."""
        return np.asarray((calendar.cohort_use[self.machine] < self.installed_at[:, None]).sum(axis=1))


@dataclass(frozen=True)
class AgeBands:
    """Bands of wear for originals and for replacements. They are numbered through, the originals' first.

    Attributes:
        edges: By stage, the wear at which each band but the last ends.
        oldest: By stage, the greatest wear that is well seen.
    """

    edges: tuple[Array, Array]
    oldest: tuple[float, float]

    @property
    def stage(self) -> Ints:
        return np.repeat([0, 1], [len(edges) + 1 for edges in self.edges])

    @property
    def lower(self) -> Array:
        return np.concatenate([[0], self.edges[0], [0], self.edges[1]])

    @property
    def upper(self) -> Array:
        return np.concatenate([self.edges[0], [np.inf], self.edges[1], [np.inf]])

    def of(self, wear: Array, later: Flags) -> Ints:
        first, second = self.edges
        band = np.empty(len(wear), dtype=np.intp)
        band[~later], band[later] = (
            np.searchsorted(first, wear[~later]),
            np.searchsorted(second, wear[later]) + len(first) + 1,
        )
        return band


@dataclass(frozen=True)
class Cells:
    """The cells that have any exposure. ``group`` is twice the model's number, plus 1 for replacements."""

    group: Ints
    band: Ints
    period: Ints
    cohort: Ints
    failures: Array
    expected: Array


@dataclass(frozen=True)
class Exposure:
    """The cells, and the pieces of single lives that add up to them.

    Attributes:
        cell, machine, later, failures, expected: One value for each piece.
    """

    cells: Cells
    cell: Ints
    machine: Ints
    later: Flags
    failures: Array
    expected: Array


def age_bands(models: Sequence[Installations]) -> AgeBands:
    """Cut each stage's wear into bands that hold set shares of the expected failures."""
    columns = [
        (each.wear(each.entry, each.stage), each.wear(each.life, each.stage), each.weight, each.failed, each.stage > 0)
        for each in models
    ]
    entry, end, weight, failed, later = map(np.concatenate, zip(*columns, strict=True))
    (first, first_oldest), (second, second_oldest) = (
        _edges(entry[rows], end[rows], weight[rows], failed[rows]) for rows in (~later, later)
    )
    return AgeBands((first, second), (first_oldest, second_oldest))


def _edges(entry: Array, end: Array, weight: Array, failed: Flags) -> tuple[Array, float]:
    if not weight @ (end - entry) > 0:
        return np.zeros(0), 0.0
    wear = np.concatenate([end, entry[entry > 0]])
    order = np.argsort(wear)
    leaving = np.concatenate([weight, -weight[entry > 0]])[order]
    wear, at_risk = wear[order], np.maximum(np.cumsum(leaving[::-1])[::-1], 0)
    expected = np.cumsum(at_risk * np.diff(wear, prepend=0))
    count = int(np.clip(weight @ failed // _FAILURES_A_BAND, 1, len(_BAND_SHARES)))
    shares = np.interp(np.arange(1, count + 1) / (count + 1), np.linspace(0, 1, 13), [0, *_BAND_SHARES, 1])
    edges = np.unique(np.interp(shares * expected[-1], np.append(0, expected), np.append(0, wear)))
    oldest = np.interp(_WELL_SEEN * expected[-1], np.append(0, expected), np.append(0, wear))
    return edges[(edges > 0) & (edges < wear[-1])], float(oldest)


def sum_exposure(models: Sequence[Installations], bands: AgeBands, calendar: Calendar, frailty: Array) -> Exposure:
    """Cut every life at the ends of periods and of age bands. Each machine's exposure counts ``frailty`` times."""
    shape = 2 * len(models), len(bands.stage), len(calendar.years), calendar.cohorts
    pieces = [_pieces(each, number, bands, calendar, shape) for number, each in enumerate(models)]
    key, machine, later, failures, expected = map(np.concatenate, zip(*pieces, strict=True))
    expected = expected * frailty[machine]
    used = np.bincount(key, minlength=np.prod(shape)) > 0
    cell = (np.cumsum(used) - 1)[key]
    group, band, period, cohort = np.unravel_index(np.flatnonzero(used), shape)
    # A failure at the very edge of a cell must not make the cell's rate infinite.
    cells = Cells(group, band, period, cohort, sums(cell, failures), sums(cell, expected) + 1e-9)
    return Exposure(cells, cell, machine, later, failures, expected)


def _pieces(
    parts: Installations, number: int, bands: AgeBands, calendar: Calendar, shape: tuple[int, int, int, int]
) -> tuple[Ints, Ints, Flags, Array, Array]:
    ages = calendar.use[parts.machine] - parts.installed_at[:, None]
    first = (ages <= parts.entry[:, None]).sum(axis=1)
    row, period, closes = _spread(first, np.maximum((ages < parts.life[:, None]).sum(axis=1), first))
    end = parts.wear(np.where(closes, parts.life[row], ages[row, period]), parts.stage[row])
    start, opens = np.roll(end, 1), np.roll(closes, 1)
    start[opens] = parts.wear(parts.entry, parts.stage)
    later, weight = (parts.stage > 0)[row], parts.weight[row]
    key = (
        np.ravel_multi_index((2 * number + (parts.stage > 0), 0, 0, parts.cohort(calendar)), shape)[row]
        + period * shape[3]
    )
    failures, rate = weight * (closes & parts.failed[row]), weight * parts.season[period]

    high = bands.of(end, later)
    low = np.roll(high, 1)
    low[opens] = bands.of(start[opens], later[opens])
    piece, band, last = _spread(np.minimum(low, high), high)
    worn = np.minimum(end[piece], bands.upper[band]) - np.maximum(start[piece], bands.lower[band])
    key = key[piece] + band * shape[2] * shape[3]
    return key, parts.machine[row[piece]], later[piece], failures[piece] * last, rate[piece] * np.maximum(worn, 0)


def _spread(first: Ints, last: Ints) -> tuple[Ints, Ints, Flags]:
    """List the numbers from ``first`` to ``last`` of each row: the row, the number, and whether it is the last."""
    count = last - first + 1
    row = np.repeat(np.arange(len(count)), count)
    number = np.arange(len(row)) + (last + 1 - np.cumsum(count))[row]
    return row, number, number == last[row]
