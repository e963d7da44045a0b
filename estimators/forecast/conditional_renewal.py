"""How many replacements one position needs in the use to come, by the age of the part now in it.

A part of age a is removed after further use x with density p(x | a). Replacements then follow as a renewal process
with renewal function H. The number N of replacements within use w has

    E N        = ∫₀ʷ p(x | a)·(1 + H(w − x)) dx
    E N(N − 1) = ∫₀ʷ p(x | a)·2·(H + H∗H)(w − x) dx
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimators.distributions import Array, Distribution
from estimators.forecast.preventive import PreventiveHazard
from estimators.recurrent.histories import PartDistributions
from estimators.recurrent.lattice import cell_points, renew


@dataclass(frozen=True)
class ConditionalRenewal:
    """Tables by age node and by use 0, step, 2·step and so on.

    Attributes:
        mean: E N under each draw of the distributions.
        variance: The variance of N under given distributions, averaged over the draws.
    """

    mean: Array
    variance: Array


def conditional_renewal(
    draws: PartDistributions,
    preventive: PreventiveHazard | None,
    nodes: dict[int, Array],
    step: float,
    cells: int,
    rng: np.random.Generator,
) -> ConditionalRenewal:
    """Tabulate the age ``nodes`` of each stage, one stage after the other. Each parameter of ``draws`` is a column."""
    count = len(draws.first.mean)
    frailty = rng.gamma(preventive.changes, 1 / preventive.changes, (count, 1)) if preventive else np.ones((count, 1))

    def hazard(distribution: Distribution, ages: Array, original: bool = False) -> Array:
        total = np.minimum(distribution.cumulative_hazard(ages), 1e12)
        return np.asarray(
            total + frailty / frailty.mean() * preventive.cumulative(ages, original) if preventive else total
        )

    one = np.eye(1, cells)[0]
    survivals = np.exp(-hazard(draws.later, cell_points(step, cells, 16 if preventive else 1)))
    renewals = np.array([renew(one, survival) for survival in survivals])
    pairs = 2 * (np.array([np.convolve(row, row)[:cells] for row in renewals]) - renewals)

    removals = []
    for stage, ages in nodes.items():
        reached = (ages[:, None] + step * np.arange(cells + 1)).ravel()
        total = hazard((draws.first, *draws.kinds)[stage], reached, stage == 0).reshape(count, len(ages), -1)
        gone = -np.expm1(total[..., :1] - total)
        gone[..., 1:][total[..., 0] >= 1e12] = 1
        removals.append(np.diff(gone))
    removal = np.concatenate(removals, axis=1)
    mean = removal @ _delayed(renewals)
    variance = removal @ _delayed(pairs) + mean * (1 - mean)
    return ConditionalRenewal(mean, np.maximum(variance.mean(axis=0), 0))


def _delayed(masses: Array) -> Array:
    """Return by draw, cell c and use n the sum of ``masses`` over the n − c − ½ steps left, or 0 if there are none."""
    cells = masses.shape[1]
    padded = np.pad(np.cumsum(masses, axis=1), ((0, 0), (cells, 0)))
    return np.ascontiguousarray(sliding_window_view(padded, cells + 1, axis=1)[:, ::-1])
