"""Find typing errors, replaced meters and rollovers among meter values, and restore the cumulative use."""

import numpy as np
import pandas as pd

from pipeline.fleet.days import YEAR, Floats, Ints, day_of, is_first, ratio, sums
from pipeline.fleet.meter_path import believed
from pipeline.fleet.meter_steps import Series, Step, dial_size, series_of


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
    twin = np.empty(len(points), dtype=np.int64)
    twin[points.index] = np.cumsum(distinct) - 1
    flag, offset = _judge(points[distinct].reset_index(drop=True))
    used = values["meter"].to_numpy(np.float64) + offset[twin]
    return pd.DataFrame({"flag": flag[twin], "offset": offset[twin], "used": used}, index=values.index)


def _judge(points: pd.DataFrame) -> tuple[np.ndarray, Floats]:
    flag, offset = np.full(len(points), "typo", dtype=object), np.full(len(points), np.nan)
    machine, zero = points["machine"], points["meter"] == 0
    positive = points["meter"].where(points["meter"] > 0).groupby(machine)
    before, after = positive.ffill(), positive.bfill()
    # Zeros are often placeholders, and many in a row would outvote real values. Only a new meter's zero has a vote.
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
    usual_use = days * np.where(span >= 300, ratio(np.maximum(use, 0), span), series.rate[kept])
    added = np.select(
        [kind == Step.ROLLOVER, kind == Step.NEW_METER, kind == Step.OTHER_METER],
        [dial_size(old), old + np.maximum(np.round(usual_use) - new, 0), old + np.round(usual_use) - new],
    )
    flag = np.select([kind == Step.ROLLOVER, changed], ["rollover", "replaced"], "")
    return flag, pd.Series(added).groupby(machine).cumsum().to_numpy()
