"""A panel's estimates for several parts, and how well its members agree.

References:
    Kendall and Babington Smith (1939), The problem of m rankings, Annals of Mathematical Statistics 10.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

from estimators.distributions import Array


@dataclass(frozen=True)
class Concordance:
    w: float
    """Kendall's W, from 0 (no agreement on the order of the parts) to 1 (the same order)."""
    p_value: float
    experts: int
    """The experts and parts that W rests on: all of them, if the panel is complete."""
    parts: int


@dataclass(frozen=True)
class Panel:
    """One value for each part. A part that nobody estimated has NaN, and 0 experts."""

    median: Array
    low: Array
    """The lowest estimate."""
    high: Array
    """The highest estimate."""
    experts: NDArray[np.int64]
    concordance: Concordance | None
    """None unless two experts estimated the same two parts, and someone told the parts apart."""


def expert_panel(estimates: ArrayLike) -> Panel:
    """Summarise a table with a row for each expert and a column for each part, and NaN where none was given."""
    table = np.asarray(estimates, dtype=np.float64)
    if table.ndim != 2 or not table.size:
        raise ValueError("estimates must be a table with at least one expert and one part")
    if (np.isinf(table) | (table < 0)).any():
        raise ValueError("estimates must be finite numbers, 0 or more")
    experts = np.count_nonzero(~np.isnan(table), axis=0)
    ordered, parts = np.sort(table, axis=0), np.arange(table.shape[1])
    median = ordered[(experts - 1) // 2, parts] / 2 + ordered[experts // 2, parts] / 2
    return Panel(median, ordered[0], ordered[experts - 1, parts], experts, _concordance(_complete_block(table)))


def _concordance(table: Array) -> Concordance | None:
    """Return W = 12·S / (m²(n³ − n) − m·Σ(t³ − t)) for m experts and n parts.

    S is the sum of squared deviations of the parts' rank sums, and t the size of each group of tied estimates.
    The divisor equals 12·m times the sum of squared centred mid-ranks. m(n − 1)W is tested as χ² with n − 1 degrees.
    """
    m, n = table.shape
    if m < 2 or n < 2:
        return None
    centred = stats.rankdata(table, axis=1) - (n + 1) / 2
    if not centred.any():
        return None
    w = float((centred.sum(axis=0) ** 2).sum() / (m * (centred**2).sum()))
    return Concordance(w, float(special.chdtrc(n - 1, m * (n - 1) * w)), m, n)


def _complete_block(table: Array) -> Array:
    """Return a large block with no gaps, chosen by where the gaps are and never by the estimates.

    Begin with the two experts who share the most parts, keep adding whoever keeps the most, and take the stage that
    holds the most comparisons, (m − 1)(n − 1).
    """
    given = ~np.isnan(table)
    overlap = np.triu(given.astype(np.int64) @ given.T, 1)
    if overlap.max() < 2:
        return table[:0]
    members = list(divmod(int(overlap.argmax()), len(table)))
    blocks = []
    while True:
        shared = given[members].all(axis=0)
        blocks.append(table[members][:, shared])
        kept = given[:, shared].sum(axis=1)
        kept[members] = 0
        if kept.max() < 2:
            return max(blocks, key=lambda block: (block.shape[0] - 1) * (block.shape[1] - 1))
        members.append(int(kept.argmax()))
