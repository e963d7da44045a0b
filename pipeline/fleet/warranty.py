"""The end of a machine's record while it works on: a day, a meter value, or whichever comes first."""

import numpy as np
import pandas as pd

from pipeline.fleet.days import Floats, Ints, day_of
from pipeline.fleet.meters.curves import Curves


def use_limits(machines: pd.DataFrame, curves: Curves) -> Floats:
    """Return the use at which each machine's record ends, in its model's unit. Infinity stands for no limit."""
    return np.nan_to_num(machines["on_record_use"].to_numpy(float) * curves.factor, nan=np.inf)


def record_ends(machines: pd.DataFrame, curves: Curves, start: Ints, until: Ints) -> Ints:
    """Return ``until``, brought forward to the end of each machine's warranty, but not to before ``start``."""
    until = np.clip(day_of(machines["on_record_until"], until), start, until)
    limit = use_limits(machines, curves)
    rows = np.flatnonzero(curves.use_at(np.arange(len(limit)), until) > limit)
    low, high = start[rows], until[rows]
    while (low < high).any():  # Bisect for the day on which the meter passed the limit.
        middle = (low + high) // 2
        passed = (curves.use_at(rows, middle) > limit[rows]) | (low == high)
        low, high = np.where(passed, low, middle + 1), np.where(passed, middle, high)
    until[rows] = high
    return until
