"""Changes that a manager should hear of: a rate that has moved, a bad or good cohort, and a one-off burst.

Every part is tested after every run, so the thresholds are strict, and a change must be large as well as certain.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special

from estimators.distributions import Array
from estimators.forecast.departures import Departures
from estimators.forecast.exposure import Calendar, Cells
from estimators.recurrent.histories import Flags, Ints

_LEAST_Z = 3.5
"""In standard errors. With a dozen dates and cohorts tried, about one well-behaved part in 200 passes it."""
_LEAST_RATIO = 1.4
"""A smaller change, up or down, is followed by the forecast without a word."""
_LEAST_BURST = 3.0
_RECENT_QUARTERS, _BASE_QUARTERS = 8, 12
"""A change is sought in the last two years, against up to three years before it."""
_Z_90 = 1.645


class SignalKind(StrEnum):
    RATE_CHANGE = "rate_change"
    COHORT = "cohort"
    CAMPAIGN = "campaign"


@dataclass(frozen=True)
class Signal:
    """A hazard ratio with its 90% interval. ``place`` is the period in which it began, or the cohort."""

    kind: SignalKind
    place: int
    ratio: float
    low: float
    high: float


def find_signals(cells: Cells, departures: Departures, calendar: Calendar, batch: float) -> list[Signal]:
    quarters = np.flatnonzero(calendar.quarter >= 0)
    failures, expected = (
        np.bincount(cells.period, each, len(calendar.years))[quarters] / batch
        for each in (cells.failures, cells.expected * departures.timeless(cells))
    )
    bursts = _bursts(failures, expected)
    usual = ~np.isin(np.arange(len(quarters)), [burst.place for burst in bursts])
    recent = [burst for burst in bursts if burst.place >= len(quarters) - _RECENT_QUARTERS]
    by_date = [*recent, *_rate_change(failures * usual, expected * usual)]
    dated = [Signal(each.kind, int(quarters[each.place]), each.ratio, each.low, each.high) for each in by_date]
    return dated + _cohorts(cells, departures, batch)


def campaign_signals(period: Ints, in_campaign: Flags, calendar: Calendar) -> list[Signal]:
    """Return a signal for each recent quarter with a campaign of preventive changes, from all replacements' periods."""
    count, signals = np.bincount(period, minlength=len(calendar.years)), []
    usual = ~np.isin(np.arange(len(count)), period[in_campaign]) & (
        np.arange(len(count)) >= len(count) - _BASE_QUARTERS
    )
    for quarter in np.unique(period[in_campaign & (period >= len(count) - _RECENT_QUARTERS)]).tolist():
        counts, years = (np.array([each[quarter], each[usual].sum()]) for each in (count, calendar.years))
        if found := _compare(SignalKind.CAMPAIGN, quarter, counts, years):
            signals.append(found)
    return signals


def _compare(kind: SignalKind, place: int, counts: Array, exposures: Array, dispersion: float = 1) -> Signal | None:
    """Return the ratio of the first count's rate to the second's, if it is large and beyond chance."""
    if not (exposures > 1e-6).all() or _z(counts, exposures) < _LEAST_Z * np.sqrt(dispersion):
        return None
    seen, other = counts / dispersion + 0.5
    shares = np.array([seen / (seen + other), *special.betaincinv(seen, other, [0.05, 0.95])])
    ratio, low, high = (shares / (1 - shares) * exposures[1] / exposures[0]).tolist()
    return Signal(kind, place, ratio, low, high) if max(ratio, 1 / ratio) >= _LEAST_RATIO else None


def _z(counts: Array, exposures: Array) -> float:
    """Return the root of the likelihood-ratio statistic for two Poisson rates."""
    due = counts.sum() * exposures / max(exposures.sum(), 1e-300)
    return float(np.sqrt(max(2 * special.rel_entr(counts, due + 1e-300).sum(), 0)))


def _bursts(failures: Array, expected: Array) -> list[Signal]:
    """Find quarters that stand far above both the year before and the year after. The newest has no after yet."""
    bursts = []
    for quarter in range(1, len(failures) - 1):
        sides = slice(max(quarter - 4, 0), quarter), slice(quarter + 1, quarter + 5)
        higher = max(sides, key=lambda side: failures[side].sum() / (expected[side].sum() + 1e-9))
        counts, exposures = (np.array([each[quarter], each[higher].sum()]) for each in (failures, expected))
        found = _compare(SignalKind.CAMPAIGN, quarter, counts, exposures) if counts[0] > counts[1] / 2 else None
        if found and found.ratio >= _LEAST_BURST:
            bursts.append(found)
    return bursts


def _rate_change(failures: Array, expected: Array) -> list[Signal]:
    """Test the likeliest date of a step. Quarters that scatter more than chance allows raise the threshold."""

    def sides(quarter: int) -> tuple[slice, slice]:
        return slice(quarter, None), slice(max(quarter - _BASE_QUARTERS, 0), quarter)

    def totals(quarter: int) -> list[Array]:
        return [np.array([each[side].sum() for side in sides(quarter)]) for each in (failures, expected)]

    if not (dates := range(max(len(failures) - _RECENT_QUARTERS, 2), len(failures))):
        return []
    onset = max(dates, key=lambda quarter: _z(*totals(quarter)))
    squares, freedom = 4.0, 2.0  # as if four quarters had scattered by chance alone; two rates are estimated
    for side in sides(onset):
        due = expected[side] * failures[side].sum() / max(expected[side].sum(), 1e-300)
        squares += float(((failures[side] - due) ** 2 / np.maximum(due, 1)).sum())
        freedom += int((due > 0).sum())
    counts, exposures = totals(onset)
    found = _compare(SignalKind.RATE_CHANGE, onset, counts, exposures, max(squares / freedom, 1))
    return [found] if found else []


def _cohorts(cells: Cells, departures: Departures, batch: float) -> list[Signal]:
    """Compare each cohort with the median one, by the regression, which allows for age and date."""
    effects, first = departures.cohort[:-1], departures.first[3]
    seen = np.bincount(cells.cohort, cells.failures, len(effects)) / batch
    order = np.argsort(effects)
    middle = effects[order[np.searchsorted(np.cumsum(np.sqrt(seen[order])), np.sqrt(seen).sum() / 2)]]
    signals = []
    for cohort in np.flatnonzero(np.abs(effects - middle) >= np.log(_LEAST_RATIO)).tolist():
        others = np.sqrt(seen) * (np.arange(len(seen)) != cohort)
        contrast = (np.arange(len(seen)) == cohort) - others / max(others.sum(), 1e-9)
        error = np.sqrt(contrast @ departures.covariance[first:-1, first:-1] @ contrast)
        if abs(effects[cohort] - middle) >= _LEAST_Z * error:
            ratio, low, high = np.exp(effects[cohort] - middle + _Z_90 * error * np.array([0, -1, 1])).tolist()
            signals.append(Signal(SignalKind.COHORT, cohort, ratio, low, high))
    return signals
