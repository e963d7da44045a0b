"""The part that is in place when the record opens, whose age nobody wrote down.

If the record opens at machine age s, that part is the original, or was installed at some age u < s. With U the
renewal function of the position, it is still in place at age x with probability

    G(x) = S1(x) + ∫₀ˢ S2(x − u) dU(u)

and the density of its removal has f1 and f2 in place of S1 and S2. Preventive changes compete with failures
throughout. For s = 0 the integral vanishes and this is the first life.

References:
    Cox (1962), Renewal Theory, on recurrence times.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.distributions import Array, Distribution
from estimators.recurrent.histories import Histories, Ints, PartDistributions
from estimators.recurrent.lattice import cell_points, renew

RUNNING, FAILED, PREVENTED = 0, 1, 2
_TINY = 1e-290


def grid_cells(histories: Histories) -> int:
    """Return how many cells between age 0 and the greatest age resolve a typical life."""
    life = histories.exposure / max(len(histories.age), 1)
    return int(np.clip(10 * histories.end.max() / life, 64, 320)) if life > 0 else 64


def log_outcomes(distributions: PartDistributions, distribution: Distribution, age: Array) -> Array:
    """Return, by outcome, ln of the survival function and of the densities of failure and of a preventive change."""
    age = np.maximum(age, 1e-100)
    ages = age * np.array([[1.0], [1 + 1e-6]])
    failing, prevented = distribution.cumulative_hazard(ages), distributions.preventive_hazard(ages)
    running = -np.minimum(failing[0] + prevented[0], 1e6)
    rates = [np.log(np.maximum((both[1] - both[0]) / (1e-6 * age), _TINY)) for both in (failing, prevented)]
    return np.stack([running, running + rates[0], running + rates[1]])


class UnknownAge:
    """The fate of the part of unknown age under given distributions."""

    def __init__(self, histories: Histories, distributions: PartDistributions) -> None:
        self._distributions = distributions
        self._step = float(histories.end.max()) / grid_cells(histories)
        self._before = int(histories.start.max() / self._step) + 1 if histories.start.any() else 0
        self._after = int((histories.end - histories.start).max() / self._step) + 2 if self._before else 0

    def log_probability(self, start: Array, age: Array, outcome: Ints) -> Array:
        """Return ln G(age) for a running part, and ln of the density for one that is removed at ``age``."""
        original, replaced = self._both_ways(start, age, outcome)
        return np.logaddexp(original, replaced) if self._before else original

    def draw_installation_age(self, start: Array, age: Array, outcome: Ints, rng: np.random.Generator) -> Array:
        """Draw the machine's age when the part went in, given its fate. 0 means the original."""
        installed = np.zeros(len(start))
        if not self._before:
            return installed
        original, replaced = self._both_ways(start, age, outcome)
        rows = np.flatnonzero(rng.random(len(start)) > np.exp(original - np.logaddexp(original, replaced)))
        cells = np.arange(self._before)
        for block in np.array_split(rows, len(rows) // 20_000 + 1):
            width = np.clip(start[block, None] / self._step - cells, 0, 1)
            lag = np.clip(np.rint(age[block] / self._step).astype(np.intp)[:, None] - cells - 1, 0, None)
            chance = width * (self._renewals * self._later[outcome[block, None], lag] + _TINY)
            running = np.cumsum(chance, axis=1)
            cell = (running < running[:, -1:] * rng.random((len(block), 1))).sum(axis=1)
            inside = width[np.arange(len(block)), cell] * rng.uniform(0.001, 0.999, len(block))
            installed[block] = (cell + inside) * self._step
        return installed

    def _both_ways(self, start: Array, age: Array, outcome: Ints) -> tuple[Array, Array]:
        distributions = self._distributions
        original = log_outcomes(distributions, distributions.first, age)[outcome, np.arange(len(age))]
        if not self._before:
            return original, np.full(len(age), -np.inf)
        gone = -np.expm1(-distributions.first.cumulative_hazard(start) - distributions.preventive_hazard(start))
        row, down = np.divmod(np.maximum(start / self._step - 1, 0), 1)
        column, across = np.divmod((age - start) / self._step, 1)
        i, j, table = row.astype(np.intp), column.astype(np.intp), self._residual
        below = np.minimum(i + 1, self._before - 1)
        upper = table[outcome, i, j] * (1 - across) + table[outcome, i, j + 1] * across
        lower = table[outcome, below, j] * (1 - across) + table[outcome, below, j + 1] * across
        replaced = np.log(np.maximum(gone, _TINY)) + upper * (1 - down) + lower * down
        return original, np.where(start > 0, replaced, -np.inf)

    @cached_property
    def _renewals(self) -> Array:
        """Expected replacements of one position in each cell before the last record opens."""
        distributions, edges = self._distributions, self._step * np.arange(self._before + 1)
        gone = -np.expm1(-distributions.first.cumulative_hazard(edges) - distributions.preventive_hazard(edges))
        points = cell_points(self._step, self._before)
        survival = np.exp(-distributions.later.cumulative_hazard(points) - distributions.preventive_hazard(points))
        return np.maximum(renew(np.diff(gone), survival), 1e-100)

    @cached_property
    def _later(self) -> Array:
        """By outcome, S2 or a density of later lives at the middle of each cell."""
        middles = self._step * (np.arange(self._before + self._after + 1) + 0.5)
        return np.exp(np.maximum(log_outcomes(self._distributions, self._distributions.later, middles), -400))

    @cached_property
    def _residual(self) -> Array:
        """ln of the integral in G, given that the original is gone, by outcome, starting age and use since."""
        outcomes = 3 if self._distributions.preventive else 2
        padded = np.concatenate([np.zeros(self._before - 1), self._renewals])
        by_age = sliding_window_view(padded, self._before)[:, ::-1].copy()
        shifted = sliding_window_view(self._later[:outcomes], self._after, axis=1)[:, : self._before].copy()
        integral = by_age @ shifted
        return np.log(integral / integral[RUNNING, :, :1])
