"""Which meter values to believe: the cheapest path through each machine's values, found for all machines at once."""

import numpy as np

from pipeline.fleet.days import Ints, Mask
from pipeline.fleet.meter_steps import COSTS, LOOK_BACK, Series, Step


def believed(series: Series) -> Mask:
    """Minimise (values left out) + (costs of the steps between those kept), by dynamic programming."""
    later, starts = np.flatnonzero(~series.first), np.flatnonzero(series.first)
    odd = np.append(
        later[series.kind(later - 1, later) != Step.PLAIN], starts[series.opening_cost(starts) >= COSTS[Step.BURST]]
    )
    suspect = np.isin(series.machine, series.machine[odd])
    keep = ~suspect
    if suspect.any():
        keep[_cheapest_path(series, np.flatnonzero(suspect))] = True
    return keep


def _cheapest_path(series: Series, rows: Ints) -> Ints:
    starts = np.flatnonzero(series.first[rows])
    sizes = np.diff(starts, append=len(rows))
    rank = np.arange(len(rows)) - np.repeat(starts, sizes)
    backs = np.arange(1, LOOK_BACK + 1)
    steps = np.full((len(rows), LOOK_BACK), np.inf, dtype=np.float32)
    for back in backs:
        reach = rank >= back
        steps[reach, back - 1] = back - 1 + series.cost(rows[reach] - back, rows[reach])

    total = rank + series.opening_cost(rows)
    previous = np.full(len(rows), -1)
    for place in range(1, sizes.max()):
        at = starts[sizes > place] + place
        options = total[np.maximum(at[:, None] - backs, 0)] + steps[at]
        best, cost = options.argmin(axis=1), options.min(axis=1)
        previous[at] = np.where(cost <= total[at], at - backs[best], -1)
        total[at] = np.minimum(cost, total[at])

    left_out = np.repeat(sizes, sizes) - 1 - rank
    closing = np.where(left_out < LOOK_BACK, total + left_out, np.inf)
    at = np.lexsort((closing, series.machine[rows]))[starts]
    path = []
    while len(at):
        path.append(at)
        at = previous[at][previous[at] >= 0]
    return rows[np.concatenate(path)]
