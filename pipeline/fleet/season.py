"""Seasonal profiles: twelve monthly intensities of use whose mean over the year is 1."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from estimators.arrays import ratio, sums
from pipeline.fleet.days import YEAR, Floats, Ints, first_day_of, is_last, key, month_of
from pipeline.fleet.meters.points import COVERED_DAYS
from pipeline.records.arrays import machine_days

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
FLAT = np.ones(12)
_EDGES = np.append(0, np.cumsum(MONTH_DAYS))
_IDLE = 0.002
"""The least intensity, which keeps the seasonal clock running."""
_LEAST_DAYS = 300
"""A machine read over fewer days cannot tell its own rate from the season."""
_LEAST_SLOPE, _MOST_YEARS = 0.25, 0.6
"""A season seen in repairs must come back, with a quarter of its swing at least, in over 60% of the years."""
_STEP_BY_READINGS, _STEP_BY_REPAIRS = 0.02, 0.05
"""Intensities are rounded to these, so that one more record rarely moves every machine's ages."""


def clock(profiles: Floats, which: Any, day: Any) -> Floats:
    """Return the years' worth of use from 1970 to the end of ``day``, under the profiles in rows ``which``."""
    years, within = np.divmod(np.asarray(day) + 1.0, YEAR)
    month = np.minimum(np.searchsorted(_EDGES, within, side="right") - 1, 11)
    before = np.cumsum(profiles * MONTH_DAYS, axis=1) - profiles * MONTH_DAYS
    return years + (before[which, month] + profiles[which, month] * (within - _EDGES[month])) / YEAR


def profile_from_readings(points: pd.DataFrame) -> Floats | None:
    """Fit use = machine's rate × Σ intensity of month × days in it, to the steps between close readings.

    Returns None where the readings are too sparse to show every month.
    """
    points = points[~points["from_repair"]]
    points = points[is_last(key(points["machine"], month_of(points["day"])))]
    day, use = points["day"].to_numpy(), np.diff(points["use"])
    close = np.flatnonzero((np.diff(points["machine"]) == 0) & (np.diff(day) <= COVERED_DAYS))
    machine, use = points["machine"].to_numpy()[close], use[close]
    days = _days_by_month(day[close + 1]) - _days_by_month(day[close])
    long_enough = (sums(machine, days.sum(axis=1))[machine] >= _LEAST_DAYS) & (sums(machine, use)[machine] > 0)
    machine, use, days = machine[long_enough], use[long_enough], days[long_enough]
    freedom = len(use) - len(np.unique(machine)) - 11
    if freedom < 11 or (days.sum(axis=0) < 1.5 * MONTH_DAYS).any():
        return None
    profile, total = FLAT, sums(machine, use)
    for _ in range(60):
        worth = days @ profile
        rate = ratio(total, sums(machine, worth))[machine]
        exposure = rate @ days
        profile = _normalised(profile * (ratio(use, worth) @ days) / exposure)
    expected = rate * (days @ profile)
    dispersion = ((use - expected) ** 2).sum() / expected.sum() * len(use) / freedom
    return _without_noise(profile, exposure, dispersion, _STEP_BY_READINGS)


def profile_from_repairs(months: pd.DataFrame, start: Ints, end: Ints) -> Floats:
    """Fit repairs = machine-days × trend × intensity of month. The trend is a moving rate over twelve months.

    ``months`` holds counts of ``repairs``; ``start`` and ``end`` bound the days on which each machine was observed.
    """
    if months.empty:
        return FLAT
    calendar: Ints = np.arange(int(months["month"].min()), int(month_of(end.max())) + 1)
    if len(calendar) < 24:
        return FLAT
    counts = sums(months["month"] - calendar[0], months["repairs"], len(calendar))[: len(calendar)]
    days = np.diff(machine_days(start, end, first_day_of(np.append(calendar, calendar[-1] + 1)) - 1))
    counts, month = counts * (days > 0), calendar % 12
    window: Ints = np.clip(np.arange(len(calendar))[:, None] - np.array([6, 5]), 0, len(calendar) - 12)

    def yearly(values: Floats) -> Floats:
        return np.convolve(values, np.ones(12), "valid")[window].sum(axis=1)

    profile = FLAT
    for _ in range(10):
        trend = days * ratio(yearly(counts), yearly(days * profile[month]))
        exposure = sums(month, trend, 12)
        profile = _normalised(ratio(sums(month, counts, 12), exposure, 1.0))
    if not _comes_every_year(counts, days * ratio(yearly(counts), yearly(days))):
        return FLAT
    expected = trend * profile[month]
    freedom = max((expected > 0).sum() * 11 / 12 - 11, 1)
    dispersion = max(ratio((counts - expected) ** 2, expected).sum() / freedom, 1)
    return _without_noise(profile, exposure, dispersion, _STEP_BY_REPAIRS)


def _comes_every_year(counts: Floats, trend: Floats) -> bool:
    """Tell whether in most years the months lie above and below the trend as they do in the other years.

    One bad half-year or one recall passes a test of significance too. Years are counted back from the last month.
    """
    seen, due = (np.pad(each, (-len(each) % 12, 0)).reshape(-1, 12) for each in (counts, trend))
    due = due * ratio(seen.sum(axis=1), due.sum(axis=1))[:, None]
    others = ratio(seen.sum(axis=0) - seen, due.sum(axis=0) - due, 1.0) - 1
    # The slope of a year's excess on the other years' is 1 for a season, and 0 without one.
    agreement, size = ((seen - due) * others).sum(axis=1), (due * others**2).sum(axis=1)
    whole = ((due > 0).sum(axis=1) >= 9) & (size > 0)
    return bool((agreement > _LEAST_SLOPE * size)[whole].sum() > _MOST_YEARS * whole.sum())


def _days_by_month(day: Ints) -> Floats:
    years, within = np.divmod(day[:, None] + 1.0, YEAR)
    return years * MONTH_DAYS + np.clip(within - _EDGES[:-1], 0, MONTH_DAYS)


def _normalised(profile: Floats) -> Floats:
    return ratio(profile * YEAR, profile @ MONTH_DAYS, 1.0)


def _without_noise(profile: Floats, exposure: Floats, dispersion: float, step: float) -> Floats:
    """Keep the share 1 − 11/χ² of the swing, or none unless χ² is significant at 1%. Round it to ``step``."""
    swing = exposure @ (profile - 1) ** 2
    if swing <= dispersion * special.chdtri(11, 0.01):
        return FLAT
    shrunk = 1 + (profile - 1) * (1 - 11 * dispersion / swing)
    return _normalised(np.maximum(np.round(shrunk / step) * step, _IDLE))
