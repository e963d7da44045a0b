"""Months counted from the day after the as-of date."""

from datetime import date

import pandas as pd

MONTHS_BACK = 36


def month_starts(as_of: date, first: int, last: int) -> pd.DatetimeIndex:
    """Return the first day of months ``first`` to ``last``. Month 0 begins on the day after ``as_of``."""
    tomorrow = pd.Timestamp(as_of) + pd.Timedelta(days=1)
    return pd.DatetimeIndex([tomorrow + pd.DateOffset(months=month) for month in range(first, last + 1)])
