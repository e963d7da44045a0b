"""How believable the step from one meter value to a later one is.

A cost of 1 is that of calling one value a typing error. So a fall of the meter (1.8) is a typing error while a single
value supports it, and a new meter once two do.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from pipeline.fleet.days import YEAR, Floats, Ints, Mask, is_first, is_last

LOOK_BACK = 12
"""One more than the longest run of typing errors that can be bridged."""
_SLIP = 0.12
"""The share by which two values may disagree and still come from one meter."""
_SMALLEST_DIAL = 1000
"""A meter that shows less than this does not roll over: none has so few digits."""
_BRISK = 1.3
"""A rollover is believed if it implies no more than this multiple of the machine's usual rate."""
_LEAP_YEARS = 3
"""A step that holds this many years of extra use comes from another meter."""
_ROUGHNESS = 0.15
"""The most that uneven use can cost. It only breaks ties, being well below every cost but the plain step's."""
_MONTH = 30
"""Days. Rates over less than this are too noisy to use."""
_FULL_YEAR = 365
"""Days. Values that span fewer may all lie in one season."""
_FEW = 3
"""Values of a machine, or machines of a model, below which they show no rate of their own."""
_WELL_KNOWN_STEPS, _LEAST_BURST_DAYS = 30, 120
"""A model with this many confirmed steps is allowed bursts of four months' use. Any other is allowed a year's."""
_BURST_MARGIN, _PEAK_MARGIN, _LEAST_PEAK = 3, 1.4, 2.5
"""Room above the largest burst and the busiest season seen so far, and the least peak as a multiple of usual use."""


class Step(IntEnum):
    PLAIN = 0
    BURST = 1  # more use than this model's machines show elsewhere
    LONE_BURST = 2  # the same at either end of the series, where nothing confirms it
    SLIP = 3  # a small fall
    ROLLOVER = 4
    NEW_METER = 5
    OTHER_METER = 6  # a fall or leap to a meter that did not start at 0
    REBOUND = 7  # back to where the meter stood before a recent fall


COSTS = np.array([0, 0.3, 1.3, 1.2, 0.8, 1.8, 3.3, 3.0])


@dataclass(frozen=True)
class Series:
    """Meter values sorted by machine and day. Every attribute has one element for each value.

    Attributes:
        age: Days since commissioning, or NaN.
        loose: The value comes from a repair, whose date and meter often disagree a little.
        rate: The machine's usual use a day.
        top_rate: That or its model's, whichever is higher.
        burst: Days of use at ``top_rate`` that a step may hold beyond twice its length.
        peak_rate: Its use a day in a busy season.
        fell_from: What the meter showed before a fall within the last ``LOOK_BACK`` values, or NaN.
    """

    machine: Ints
    day: Ints
    meter: Floats
    age: Floats
    loose: Mask
    first: Mask
    last: Mask
    rate: Floats
    top_rate: Floats
    burst: Floats
    peak_rate: Floats
    fell_from: Floats

    def most_use(self, at: Ints, days: Floats | Ints) -> Floats:
        return self.top_rate[at] * (2 * days + self.burst[at])

    def latest_start(self, at: Ints) -> Floats:
        """Return the last day on which the meter can still have shown 0."""
        return self.day[at] - (self.meter[at] / self.top_rate[at] - self.burst[at]) / 2

    def kind(self, before: Ints, at: Ints) -> Ints:
        """Classify the steps from the values ``before`` to the values ``at``."""
        old, new, days = self.meter[before], self.meter[at], self.day[at] - self.day[before]
        slack = np.where(self.loose[before] | self.loose[at], _SLIP * old, 0)
        use, most = new - old, self.most_use(at, days)
        burst, fall = use > most + slack, use < -slack
        brisk = np.minimum(
            self.rate[at] * (_BRISK * days + self.burst[at]), self.peak_rate[at] * np.maximum(days, _MONTH)
        )
        low_start = self.first[before] & ~(old > self.rate[at] * self.age[before] / 4)
        rules = {
            Step.SLIP: fall & (use >= -_SLIP * old),
            Step.ROLLOVER: fall & (use + dial_size(old) <= brisk) & (old >= _SMALLEST_DIAL),
            Step.NEW_METER: fall & (new <= most),
            Step.OTHER_METER: fall | (use > 2 * most + slack + _LEAP_YEARS * YEAR * self.top_rate[at]),
            Step.REBOUND: _regains(old, new, self.fell_from[before]) & (use > brisk),
            Step.LONE_BURST: burst & (low_start | self.last[at]),
            Step.BURST: burst,
        }
        return np.select(list(rules.values()), list(rules), Step.PLAIN)

    def cost(self, before: Ints, at: Ints) -> Floats:
        use, days = self.meter[at] - self.meter[before], self.day[at] - self.day[before]
        return COSTS[self.kind(before, at)] + self._roughness(at, use, days)

    def opening_cost(self, at: Ints) -> Floats:
        """Return the cost of the step from 0 at commissioning."""
        burst = self.meter[at] > self.most_use(at, self.age[at])
        kind = np.where(burst, np.where(self.last[at], Step.LONE_BURST, Step.BURST), Step.PLAIN)
        return COSTS[kind] + np.nan_to_num(self._roughness(at, self.meter[at], self.age[at]))

    def _roughness(self, at: Ints, use: Floats, days: Floats | Ints) -> Floats:
        """Break ties in favour of steady use. Too small to outweigh a value."""
        surprise = (use / self.rate[at] - days) ** 2 / (YEAR * (days + 1))
        return _ROUGHNESS * surprise / (1 + surprise)


def dial_size(meter: Floats) -> Floats:
    """Return the power of ten at which a meter showing this would roll over."""
    return 10 ** (np.floor(np.log10(np.maximum(meter, 1))) + 1)


def _regains(old: Floats, new: Floats, fell_from: Floats) -> Mask:
    return (old < fell_from / 2) & (new >= fell_from)


def series_of(points: pd.DataFrame) -> Series:
    """Learn the usual rates and bursts from sorted ``machine``, ``group``, ``day``, ``meter``, ``age``, ``loose``."""
    machine, group, day, meter, age, loose = (
        points[name].to_numpy() for name in ("machine", "group", "day", "meter", "age", "loose")
    )
    first, last = is_first(machine), is_last(machine)
    use, days = np.where(first, np.nan, np.diff(meter, prepend=0)), np.diff(day, prepend=0)
    rising = use >= 0
    previous = np.roll(meter, 1)
    fell_from = pd.Series(np.where(use < 0, previous, np.nan)).groupby(machine).ffill(limit=LOOK_BACK).to_numpy()
    confirmed = rising & np.roll(rising, 1) & np.roll(rising, -1) & ~_regains(previous, meter, fell_from)

    def over(values: np.ndarray, labels: Ints, how: str, *arguments: float) -> Floats:
        return pd.Series(values).groupby(labels).transform(how, *arguments).to_numpy(np.float64)

    def among_machines(values: Floats, how: str, *arguments: float) -> Floats:
        return over(np.where(last, values, np.nan), group, how, *arguments)

    rough = over(meter / np.maximum(age, _MONTH), machine, "median")
    rough = np.where(rough > 0, rough, over(ratio(use, days * (use > 0), np.nan), machine, "quantile", 0.75))
    confirmed &= ~(use > np.fmax(rough, among_machines(rough, "median")) * (_LEAP_YEARS * YEAR + 10 * days))
    span = over(days * confirmed, machine, "sum")
    steady = ratio(over(np.where(confirmed, use, 0), machine, "sum"), span)
    own = np.where((steady > 0) & (span >= _FULL_YEAR), steady, rough)
    # Under a year of values may all lie in the idle season, so such machines set the usual rate only if no other does.
    mature = np.fmax(span, over(age, machine, "max")) >= _FULL_YEAR
    high = among_machines(own, "quantile", 0.9)
    usual = among_machines(np.where(mature, own, np.nan), "median")
    usual = np.where(usual > 0, usual, high)
    known = (over(meter, machine, "size") >= _FEW) & (own > 0)
    rate = np.nan_to_num(np.where(known, own, usual), nan=1.0)
    top_rate = np.fmax(rate, np.where(known & mature, usual, np.fmax(usual, high)))

    excess = use / top_rate - 2 * days
    seen = over(np.where(confirmed, excess, np.nan), group, "quantile", 0.99)
    # A season's first peak shows only in the newest values, but then on many machines at once.
    newest = np.where(over(last, group, "sum") >= _FEW, among_machines(excess, "quantile", 0.6), np.nan)
    well_known = mature & (over(confirmed, group, "sum") >= _WELL_KNOWN_STEPS) & (over(span, group, "max") >= YEAR)
    burst = np.fmax(_BURST_MARGIN * np.fmax(seen, newest), np.where(well_known, _LEAST_BURST_DAYS, YEAR))
    peak = over(np.where(confirmed, use / rate / np.maximum(days, _MONTH), np.nan), group, "quantile", 0.99)
    peak_rate = rate * np.fmax(_PEAK_MARGIN * peak, _LEAST_PEAK)
    return Series(machine, day, meter, age, loose, first, last, rate, top_rate, burst, peak_rate, fell_from)
