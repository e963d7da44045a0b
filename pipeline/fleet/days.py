"""Dates as whole days and months since 1970, and keys that sort by machine, then time."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

YEAR = 365.25
_KEY_SPAN = 1 << 20


def day_of(dates: Any, blank: Any = 0) -> Ints:
    """Return day numbers, with ``blank`` for a missing date."""
    days = np.asarray(pd.DatetimeIndex(dates), dtype="datetime64[D]")
    return np.where(np.isnat(days), blank, days.astype(np.int64))


def date_of(days: Any) -> NDArray[np.datetime64]:
    return np.asarray(days, dtype=np.int64).astype("datetime64[D]").astype("datetime64[ns]")


def month_of(days: Any) -> Ints:
    """Return month numbers. January is 0 modulo 12."""
    return np.asarray(days, dtype=np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(months: Any) -> Ints:
    return np.asarray(months, dtype=np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_starts(as_of: date, first: int, last: int) -> pd.DatetimeIndex:
    """Return the first day of months ``first`` to ``last``. Month 0 begins on the day after ``as_of``."""
    tomorrow = pd.Timestamp(as_of) + pd.Timedelta(days=1)
    return pd.DatetimeIndex([tomorrow + pd.DateOffset(months=month) for month in range(first, last + 1)])


def key(machine: Any, time: Any) -> Ints:
    """Return one integer that orders by machine and then by day or month."""
    return np.asarray(machine, dtype=np.int64) * _KEY_SPAN + np.asarray(time, dtype=np.int64) + _KEY_SPAN // 2


def is_first(labels: NDArray[Any]) -> Mask:
    """Mark where each run of equal labels begins."""
    return np.append(True, labels[1:] != labels[:-1])[: len(labels)]


def is_last(labels: NDArray[Any]) -> Mask:
    """Mark where each run of equal labels ends."""
    return is_first(labels[::-1])[::-1]
