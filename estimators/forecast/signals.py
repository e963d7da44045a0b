"""Changes that a manager should hear of: a rate that has moved, a bad or good cohort, and a one-off burst.

Every part is tested after every run, so the thresholds are strict, and a change must be large as well as certain.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.forecast.anchor import Record
from estimators.forecast.departures import Departures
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


def without_bursts(record: Record, calendar: Calendar) -> tuple[Record, list[Signal]]:
    """Return the record with its one-off bursts taken out, and signals for the recent ones."""
    signals = []
    while burst := _burst(record.failures.sum(axis=0), record.expected.sum(axis=0), calendar):
        record = record.without(slice(burst.place, burst.last + 1))
        if calendar.years_ago[burst.place] <= _RECENT_YEARS:
            signals.append(burst)
    return record, signals


def following(change: Signal | None, rate: float, record: Record) -> float:
    """Return today's rate, moved where it would contradict a change that has lasted too long for a burst.

    After a rise it is at least half way from the last 12 months' rate to that since the rise, as far as each of the
    last two quarters bears that out. After a fall it is only held to the last 12 months' rate: a signal picks the
    most extreme stretch, and so overstates the change, and too little stock costs more than too much.
    """
    ago = record.years_ago
    if change is None or record.years[change.place :].sum() < _LONGEST_BURST - 1e-3:
        return rate

    def rate_between(newest: float, oldest: float) -> float:
        periods = (ago > newest) & (ago <= oldest)
        return float(ratio(max(record.failures[:, periods].sum(), 0.5), record.expected[:, periods].sum(), rate))

    last_year, quarters = rate_between(0, 1), (rate_between(0, 0.25), rate_between(0.25, 0.5))
    if change.ratio < 1:
        return min(rate, max(last_year, *quarters))
    half_way = float(np.sqrt(last_year * rate_between(0, min(ago[change.place], 1))))
    return max(rate, min(half_way, *quarters))


def campaign_signals(period: Ints, in_campaign: Flags, calendar: Calendar) -> list[Signal]:
    """Return a signal for each recent campaign of preventive changes, from all replacements' periods."""
    count, signals = np.bincount(period, minlength=len(calendar.years)), []
    swept = np.isin(np.arange(len(count)), period[in_campaign])
    usual = ~swept & (calendar.years_ago <= _BASE_YEARS)
    edges = np.diff(swept & (calendar.years_ago <= _RECENT_YEARS), prepend=False, append=False)
    for first, stop in np.flatnonzero(edges).reshape(-1, 2).tolist():
        counts, years = (np.array([each[first:stop].sum(), each[usual].sum()]) for each in (count, calendar.years))
        if signal := _compare(SignalKind.CAMPAIGN, first, stop - 1, counts, years):
            signals.append(signal)
    return signals


def _compare(
    kind: SignalKind, first: int, last: int, counts: Array, exposures: Array, dispersion: float = 1
) -> Signal | None:
    """Return the ratio of the first count's rate to the second's, if it is large and beyond chance."""
    if not (exposures > 1e-6).all() or abs(_z(counts, exposures)) < _LEAST_Z * np.sqrt(dispersion):
        return None
    seen, other = counts / dispersion + 0.5
    shares = np.array([seen / (seen + other), *special.betaincinv(seen, other, [0.05, 0.95])])
    times, low, high = (shares / (1 - shares) * exposures[1] / exposures[0]).tolist()
    return Signal(kind, first, last, times, low, high) if max(times, 1 / times) >= _LEAST_RATIO else None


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
    return _compare(SignalKind.CAMPAIGN, int(start[best]), int(stop[best]) - 1, *totals)


def rate_change(record: Record, calendar: Calendar) -> Signal | None:
    """Test the likeliest date of a step.

    The step must also show in the plain rate. Where age and date cannot be told apart, the age model may otherwise
    report a fall that only offsets a rise of its own.
    """
    failures, expected = record.failures.sum(axis=0), record.expected.sum(axis=0)
    ago, end = calendar.years_ago, len(failures)
    by_use_alone = record.model_rates(np.ones(end, dtype=bool)) @ record.use
    onsets = np.flatnonzero((ago <= _RECENT_YEARS) & (ago <= ago[0] - _LONGEST_BURST))
    if not len(onsets):
        return None
    bases = np.searchsorted(-ago, -(ago[onsets] + _BASE_YEARS + 1e-3))
    counts, exposures, uses = (
        np.array([_sums(each, onsets, np.full(len(onsets), end)), _sums(each, bases, onsets)])
        for each in (failures, expected, by_use_alone)
    )
    z = _z(counts, exposures)
    shows_plainly = np.sign(z) * _z(counts, uses) >= _Z_90
    only_newest_month_fell = (onsets == end - 1) & (z < 0)  # that month's records are often incomplete
    strength = np.abs(z) * (shows_plainly & ~only_newest_month_fell)
    if not strength[best := strength.argmax()]:
        return None
    dispersion = _dispersion(failures, expected, [slice(onsets[best], end), slice(bases[best], onsets[best])])
    return _compare(SignalKind.RATE_CHANGE, int(onsets[best]), end - 1, counts[:, best], exposures[:, best], dispersion)


def _dispersion(failures: Array, expected: Array, spans: Sequence[slice]) -> float:
    """Return Pearson's χ² over its degrees of freedom, at least 1, with a rate of its own for each span of periods."""
    squares, freedom = 4.0, 4.0  # as if four more periods had scattered by chance alone
    for span in spans:
        due = expected[span] * ratio(failures[span].sum(), expected[span].sum())
        squares += float(((failures[span] - due) ** 2 / np.maximum(due, 1)).sum())
        freedom += int((due > 0).sum()) - 1
    return max(squares / freedom, 1)


def cohort_signals(cells: Cells, departures: Departures, calendar: Calendar) -> list[Signal]:
    """Compare each cohort with the median of its neighbours, by the regression, which allows for age and date."""
    effects, first = departures.cohort[:-1], departures.first[3]
    covariance, place = departures.covariance[first:-1, first:-1], np.arange(len(effects))
    size = np.sqrt(np.bincount(cells.cohort, cells.expected, len(effects)))
    lately = np.bincount(cells.cohort, cells.expected * (calendar.years_ago <= 1)[cells.period], len(effects))
    signals = []
    for cohort in np.flatnonzero(lately > _LEAST_IN_SERVICE * lately.sum()).tolist():
        others = size * (place != cohort) * (np.abs(place - cohort) <= _BASE_YEARS + 1)
        gap = effects[cohort] - np.quantile(effects, 0.5, weights=others, method="inverted_cdf") if others.any() else 0
        if abs(gap) >= np.log(_LEAST_RATIO):
            contrast = (place == cohort) - others / others.sum()
            if abs(gap) >= _LEAST_Z * (error := np.sqrt(contrast @ covariance @ contrast)):
                times, low, high = np.exp(gap + _Z_90 * error * np.array([0, -1, 1])).tolist()
                signals.append(Signal(SignalKind.COHORT, cohort, cohort, times, low, high))
    return signals
