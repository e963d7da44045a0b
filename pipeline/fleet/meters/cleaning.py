"""Find typing errors, replaced meters and rollovers among meter values, and restore the cumulative use."""

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from pipeline.fleet.days import YEAR, Floats, Ints, Mask, day_of, is_first
from pipeline.fleet.meters.steps import COSTS, LOOK_BACK, Series, Step, dial_size, series_of

_OWN_RATE_DAYS = 300
"""Values that span most of a year show the machine's own rate, whatever the season."""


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


def clean_meters(values: pd.DataFrame) -> pd.DataFrame:
    """Judge each meter value against the others of its machine. The order of the rows does not matter.

    Args:
        values: ``machine`` (any label), ``read_on`` and ``meter``, none missing. Optional columns sharpen the
            judgement: ``commissioned_on``, ``model`` (machines that are used alike) and ``from_repair``.

    Returns:
        With the same index: ``flag`` (empty, ``typo``, or ``replaced`` or ``rollover`` on the first value after the
        event), ``offset`` (what earlier meters had counted) and ``used`` (meter + offset, NaN for a typo).
    """
    day = day_of(values["read_on"])
    points = pd.DataFrame(
        {
            "machine": pd.factorize(values["machine"])[0],
            "day": day,
            "meter": values["meter"].to_numpy(np.float64),
            "loose": values["from_repair"].to_numpy(bool) if "from_repair" in values else False,
            "group": pd.factorize(values["model"])[0] if "model" in values else 0,
            "age": np.nan,
        }
    )
    if "commissioned_on" in values:
        points["age"] = np.maximum(day - day_of(values["commissioned_on"], np.nan), 0)
    points = points.sort_values(["machine", "day", "meter", "loose"])
    distinct = ~points.duplicated(["machine", "day", "meter"]).to_numpy()
    point = np.empty(len(points), dtype=np.int64)
    point[points.index] = np.cumsum(distinct) - 1
    flag, offset = _judge(points[distinct].reset_index(drop=True))
    used = values["meter"].to_numpy(np.float64) + offset[point]
    return pd.DataFrame({"flag": flag[point], "offset": offset[point], "used": used}, index=values.index)


def _judge(points: pd.DataFrame) -> tuple[np.ndarray, Floats]:
    flag, offset = np.full(len(points), "typo", dtype=object), np.full(len(points), np.nan)
    machine, zero = points["machine"], points["meter"] == 0
    positive = points["meter"].where(points["meter"] > 0).groupby(machine)
    before, after = positive.ffill(), positive.bfill()
    # Zeros are often placeholders, and many in a row would outweigh real values. Only a new meter's zero is kept.
    votes = ((points["meter"] > 0) | (zero & (after < before / 2))).to_numpy()
    latest_start = np.full(len(points), np.nan)
    if votes.any():
        series = series_of(points[votes])
        kept = np.flatnonzero(believed(series))
        rows = np.flatnonzero(votes)[kept]
        flag[rows], offset[rows] = _bridge(series, kept)
        latest_start[rows] = series.latest_start(kept)
    # Opening zeros are real, unless the next value is out of their reach or they never end on an old machine.
    outrun = points["day"] > pd.Series(latest_start).groupby(machine).bfill()
    dead = after.isna() & (points["age"].groupby(machine).transform("max") > YEAR)
    unused = (zero & before.isna() & ~outrun & ~dead).to_numpy()
    flag[unused], offset[unused] = "", 0
    return flag, offset


def _bridge(series: Series, kept: Ints) -> tuple[np.ndarray, Floats]:
    """Return the flags and offsets of the values kept. Across a change of meter the machine ran at its usual rate."""
    machine, before = series.machine[kept], np.roll(kept, 1)
    first = is_first(machine)
    kind = np.where(first, Step.PLAIN, series.kind(np.where(first, kept, before), kept))
    old, new, days = series.meter[before], series.meter[kept], series.day[kept] - series.day[before]
    changed = np.isin(kind, (Step.ROLLOVER, Step.NEW_METER, Step.OTHER_METER))
    same = ~first & ~changed
    use, span = (sums(machine, np.where(same, step, 0))[machine] for step in (new - old, days))
    usual_use = days * np.where(span >= _OWN_RATE_DAYS, ratio(np.maximum(use, 0), span), series.rate[kept])
    added = np.select(
        [kind == Step.ROLLOVER, kind == Step.NEW_METER, kind == Step.OTHER_METER],
        [dial_size(old), old + np.maximum(np.round(usual_use) - new, 0), old + np.round(usual_use) - new],
    )
    flag = np.select([kind == Step.ROLLOVER, changed], ["rollover", "replaced"], "")
    return flag, pd.Series(added).groupby(machine).cumsum().to_numpy()
