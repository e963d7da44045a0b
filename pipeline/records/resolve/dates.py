"""Dates that are not believed: a lone record far after all others, and placeholders for a commissioning date."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, days_of

_YEAR = 365
_LEAST_GAP = 45
"""Days. A shorter gap makes nobody late by default, and is not worth hiding a record for."""
_LONE_VISITS, _LONE_SHARE = 3, 0.001
"""At most so many machine-days, or this share of all records, can be mistyped together."""
_CHANCE = 1e-3
"""A gap that records spread at random would leave less often than this is no coincidence."""
_LONGER = 1.5
"""A gap must be this many times the longest of recent years, so that an idle winter does not count."""
_RECENT_YEARS = 5
_FEW_DAYS = 4
"""With records on fewer days than this, nothing is known of the usual gaps."""


def last_believed_day(machine: Array, day: Array, vouched: Array) -> int:
    """Return the newest record's day, passing over a few that lie far after all others. ``NO_DAY`` if there is none.

    Among a handful of records chance explains any gap. There one record is lone if its gap is the longest and over a
    year, as a mistyped year makes it. A ``vouched`` record is always believed.
    """
    if not len(day):
        return int(NO_DAY)
    first, most = int(day.min()), max(_LONE_VISITS, _LONE_SHARE * len(day))
    days = first + np.flatnonzero(np.bincount(day - first))
    gaps, floor, believed = np.diff(days), day[vouched].max(initial=NO_DAY), int(days[-1])
    for at in np.flatnonzero(gaps > _LEAST_GAP)[::-1]:
        later = day > days[at]
        visits = len(pd.unique((machine[later].astype(int) << 32) + day[later]))
        if days[at] < floor or visits > most or at + 1 < _FEW_DAYS:
            break
        recent = gaps[:at][days[1 : at + 1] > days[at] - _RECENT_YEARS * _YEAR]
        span = days[at] - days[at - len(recent)]
        unlikely = (span / (span + gaps[at])) ** (len(recent) / visits) < _CHANCE
        unlikely &= gaps[at] > _LONGER * recent.max()
        if unlikely or (visits == 1 and gaps[at] > max(_YEAR, gaps[:at].max())):
            believed = int(days[at])
    return believed


_EPOCHS = np.array(
    ["1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1969-12-31", "1970-01-01"], "datetime64[D]"
).astype(int)
"""Day 0 or 1 of spreadsheets, databases and Unix, which is what they write for a missing date."""
_ALWAYS = np.datetime64("1900-01-01").astype(int)
"""Up to this one they are never real."""
_NEAR_YEARS, _NEAR_YEARS_OF_ROUND_DATES = 3, 15
"""Such a day is real if another date is this near: any date, or a 1 January in a register that knows only years."""
_APART_YEARS = 30
"""A few machines that are this much older than all others have a mistyped century or an unknown placeholder."""
_PLAN_YEARS = 10
"""Nobody plans a delivery further ahead."""


def placeholders(commissioned_on: pd.Series, first_record: int, newest_record: int) -> Array:
    """Mark the commissioning dates that stand for "unknown"."""
    day = days_of(commissioned_on).astype(int)
    usual = ~np.isin(day, _EPOCHS)
    others = np.unique(np.append(day[usual], first_record))
    round_dates = day[usual & (commissioned_on.dt.dayofyear == 1).to_numpy()]
    marked = day > newest_record + _PLAN_YEARS * _YEAR
    marked |= ~usual & (day <= _ALWAYS)
    for epoch in np.unique(day[~usual]):
        near = (abs(others - epoch) <= _NEAR_YEARS * _YEAR).any()
        marked |= (day == epoch) & ~near & ~(abs(round_dates - epoch) <= _NEAR_YEARS_OF_ROUND_DATES * _YEAR).any()
    dates = np.unique(day[~marked])
    for before in dates[:-1][np.diff(dates) > _APART_YEARS * _YEAR]:
        if before < first_record and 2 * (day <= before).sum() < len(day):
            marked |= day <= before
    return np.asarray(marked)
