"""Changes that a manager should hear of: a rate that has moved, a bad or good cohort, and a one-off burst.

Every part is tested after every run, so the thresholds are strict, and a change must be large as well as certain.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special

from estimators.distributions import Array
from estimators.forecast.departures import Departures, weighted_median
from estimators.forecast.exposure import Calendar, Cells
from estimators.recurrent.histories import Flags, Ints

_LEAST_Z = 3.5
"""In standard errors. With a dozen dates and cohorts tried, about one well-behaved part in 200 passes it."""
_LEAST_RATIO = 1.4
"""A smaller change, up or down, is followed by the forecast without a word."""
_LEAST_BURST = 2.0
_RECENT_YEARS, _BASE_YEARS = 2, 3
"""A change is sought in the last two years, against up to three years before it."""
_LONGEST_BURST, _LEAST_AFTER = 0.5, 2 / 12
"""In years. A burst is known for one only when the rate has been back for a while."""
_LEAST_IN_SERVICE = 0.02
"""A cohort is mentioned while it makes up this share of the last year's exposure."""
_Z_90 = 1.645


class SignalKind(StrEnum):
    RATE_CHANGE = "rate_change"
    COHORT = "cohort"
    CAMPAIGN = "campaign"


@dataclass(frozen=True)
class Signal:
    """A hazard ratio with its 90% interval. ``place`` is its first period or its cohort, and ``last`` its last."""

    kind: SignalKind
    place: int
    last: int
    ratio: float
    low: float
    high: float


def find_signals(cells: Cells, departures: Departures, calendar: Calendar, batch: float) -> list[Signal]:
    failures, expected = (
        np.bincount(cells.period, each, len(calendar.years)) / batch
        for each in (cells.failures, cells.expected * departures.timeless(cells))
    )
    bursts = []
    while burst := _burst(failures, expected, calendar):
        bursts.append(burst)
        failures[burst.place : burst.last + 1] = expected[burst.place : burst.last + 1] = 0
    recent = [burst for burst in bursts if calendar.years_ago[burst.place] <= _RECENT_YEARS]
    return [*recent, *_rate_change(failures, expected, calendar), *_cohorts(cells, departures, calendar)]


def campaign_signals(period: Ints, in_campaign: Flags, calendar: Calendar) -> list[Signal]:
    """Return a signal for each recent campaign of preventive changes, from all replacements' periods."""
    count, signals = np.bincount(period, minlength=len(calendar.years)), []
    swept = np.isin(np.arange(len(count)), period[in_campaign])
    usual = ~swept & (calendar.years_ago <= _BASE_YEARS)
    edges = np.diff(swept & (calendar.years_ago <= _RECENT_YEARS), prepend=False, append=False)
    for first, stop in np.flatnonzero(edges).reshape(-1, 2).tolist():
        counts, years = (np.array([each[first:stop].sum(), each[usual].sum()]) for each in (count, calendar.years))
        signals += _compare(SignalKind.CAMPAIGN, first, stop - 1, counts, years)
    return signals


def _compare(
    kind: SignalKind, first: int, last: int, counts: Array, exposures: Array, dispersion: float = 1
) -> list[Signal]:
    """Return the ratio of the first count's rate to the second's, if it is large and beyond chance."""
    if not (exposures > 1e-6).all() or abs(_z(counts, exposures)) < _LEAST_Z * np.sqrt(dispersion):
        return []
    seen, other = counts / dispersion + 0.5
    shares = np.array([seen / (seen + other), *special.betaincinv(seen, other, [0.05, 0.95])])
    ratio, low, high = (shares / (1 - shares) * exposures[1] / exposures[0]).tolist()
    return [Signal(kind, first, last, ratio, low, high)] if max(ratio, 1 / ratio) >= _LEAST_RATIO else []


def _z(counts: Array, exposures: Array) -> Array:
    """Return the signed root of the likelihood-ratio statistic for two Poisson rates, along the first axis."""
    due = counts.sum(axis=0) * exposures / np.maximum(exposures.sum(axis=0), 1e-300)
    deviance = 2 * special.rel_entr(counts, due + 1e-300).sum(axis=0)
    return np.asarray(np.sign(counts[0] - due[0]) * np.sqrt(np.maximum(deviance, 0)))


def _sums(values: Array, start: Ints, stop: Ints) -> Array:
    total = np.append(0, np.cumsum(values))
    return np.maximum(total[stop] - total[start], 0)


def _burst(failures: Array, expected: Array, calendar: Calendar) -> Signal | None:
    """Find the run of periods that stands out most from both the year before and the year after."""
    time = -np.append(calendar.years_ago, -1e-6)
    short = np.triu(time - time[:, None] <= _LONGEST_BURST + 1e-3, 1) & (time <= -_LEAST_AFTER + 1e-3)
    start, stop = np.nonzero(short)
    sides = (np.searchsorted(time, time[start] - 1.001), start), (stop, np.searchsorted(time, time[stop] + 1.001) - 1)
    counts, exposures = (
        np.array([[_sums(each, start, stop)] * 2, [_sums(each, *side) for side in sides]])
        for each in (failures, expected)
    )
    large = (counts[0] * exposures[1] >= _LEAST_BURST * counts[1] * exposures[0]).all(axis=0)
    z = _z(counts, exposures).min(axis=0) * large
    if not z.max(initial=0) >= _LEAST_Z + 1:  # many more runs are tried than dates of a step
        return None
    best = z.argmax()
    totals = (each[..., best].sum(axis=1) / [2, 1] for each in (counts, exposures))
    return next(iter(_compare(SignalKind.CAMPAIGN, int(start[best]), int(stop[best]) - 1, *totals)), None)


def _rate_change(failures: Array, expected: Array, calendar: Calendar) -> list[Signal]:
    """Test the likeliest date of a step. Periods that scatter more than chance allows raise the threshold."""
    ago, end = calendar.years_ago, len(failures)
    onsets = np.flatnonzero((ago <= _RECENT_YEARS) & (ago <= ago[0] - _LONGEST_BURST))
    if not len(onsets):
        return []
    bases = np.searchsorted(-ago, -(ago[onsets] + _BASE_YEARS + 1e-3))
    counts, exposures = (
        np.array([_sums(each, onsets, np.full(len(onsets), end)), _sums(each, bases, onsets)])
        for each in (failures, expected)
    )
    # The newest month is often incomplete, so a fall in that month alone is no signal.
    z = _z(counts, exposures)
    best = np.where((onsets == end - 1) & (z < 0), 0, np.abs(z)).argmax()
    squares, freedom = 4.0, 2.0  # as if four periods had scattered by chance alone; two rates are estimated
    for side in (slice(onsets[best], end), slice(bases[best], onsets[best])):
        due = expected[side] * failures[side].sum() / max(expected[side].sum(), 1e-300)
        squares += float(((failures[side] - due) ** 2 / np.maximum(due, 1)).sum())
        freedom += int((due > 0).sum())
    totals = counts[:, best], exposures[:, best]
    return _compare(SignalKind.RATE_CHANGE, int(onsets[best]), end - 1, *totals, max(squares / freedom, 1))


def _cohorts(cells: Cells, departures: Departures, calendar: Calendar) -> list[Signal]:
    """Compare each cohort with the median of its neighbours, by the regression, which allows for age and date."""
    effects, first = departures.cohort[:-1], departures.first[3]
    covariance, place = departures.covariance[first:-1, first:-1], np.arange(len(effects))
    size = np.sqrt(np.bincount(cells.cohort, cells.expected, len(effects)))
    lately = np.bincount(cells.cohort, cells.expected * (calendar.years_ago <= 1)[cells.period], len(effects))
    signals = []
    for cohort in np.flatnonzero(lately > _LEAST_IN_SERVICE * lately.sum()).tolist():
        others = size * (place != cohort) * (np.abs(place - cohort) <= _BASE_YEARS + 1)
        gap = effects[cohort] - effects[weighted_median(effects, others)] if others.any() else 0
        if abs(gap) >= np.log(_LEAST_RATIO):
            contrast = (place == cohort) - others / others.sum()
            if abs(gap) >= _LEAST_Z * (error := np.sqrt(contrast @ covariance @ contrast)):
                ratio, low, high = np.exp(gap + _Z_90 * error * np.array([0, -1, 1])).tolist()
                signals.append(Signal(SignalKind.COHORT, cohort, cohort, ratio, low, high))
    return signals
