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
    steps = _Steps(points)
    rate, top_rate = steps.rates()
    return Series(
        **{name: points[name].to_numpy() for name in ("machine", "day", "meter", "age", "loose")},
        first=is_first(steps.machine),
        last=steps.last,
        rate=rate,
        top_rate=top_rate,
        burst=steps.burst(top_rate),
        peak_rate=steps.peak_rate(rate),
        fell_from=steps.fell_from,
    )


class _Steps:
    """The step that leads to each meter value, and what the steps show of its machine and its ``group``.

    Attributes:
        confirmed: The step rises like those on both sides of it, and is neither a rebound nor a leap.
        span: The days in the machine's confirmed steps.
        mature: The machine is known over a year, so its values do not all lie in the idle season.
    """

    def __init__(self, points: pd.DataFrame) -> None:
        self.machine, self.group, self.meter = (points[name].to_numpy() for name in ("machine", "group", "meter"))
        self.last, self.days = is_last(self.machine), np.diff(points["day"], prepend=0)
        self.use = np.where(is_first(self.machine), np.nan, np.diff(self.meter, prepend=0))
        previous, rising, age = np.roll(self.meter, 1), self.use >= 0, points["age"].to_numpy()
        falls = pd.Series(np.where(self.use < 0, previous, np.nan))
        self.fell_from = falls.groupby(self.machine).ffill(limit=LOOK_BACK).to_numpy()

        by_age = _over(self.machine, self.meter / np.maximum(age, _MONTH), "median")
        by_steps = _over(self.machine, ratio(self.use, self.days * (self.use > 0), np.nan), "quantile", 0.75)
        self._rough_rate = np.where(by_age > 0, by_age, by_steps)
        brisk = np.fmax(self._rough_rate, self._among_machines(self._rough_rate, "median"))
        leaps = self.use > brisk * (_LEAP_YEARS * YEAR + 10 * self.days)
        rebounds = _regains(previous, self.meter, self.fell_from)
        self.confirmed = rising & np.roll(rising, 1) & np.roll(rising, -1) & ~rebounds & ~leaps
        self.span = _over(self.machine, self.days * self.confirmed, "sum")
        self.mature = np.fmax(self.span, _over(self.machine, age, "max")) >= _FULL_YEAR

    def rates(self) -> tuple[Floats, Floats]:
        """Return ``rate`` and ``top_rate``. Machines that are not mature set the usual rate only if no other does."""
        steady = ratio(_over(self.machine, np.where(self.confirmed, self.use, 0), "sum"), self.span)
        own = np.where((steady > 0) & (self.span >= _FULL_YEAR), steady, self._rough_rate)
        high = self._among_machines(own, "quantile", 0.9)
        usual = self._among_machines(np.where(self.mature, own, np.nan), "median")
        usual = np.where(usual > 0, usual, high)
        known = (_over(self.machine, self.meter, "size") >= _FEW) & (own > 0)
        rate = np.nan_to_num(np.where(known, own, usual), nan=1.0)
        return rate, np.fmax(rate, np.where(known & self.mature, usual, np.fmax(usual, high)))

    def burst(self, top_rate: Floats) -> Floats:
        excess = self.use / top_rate - 2 * self.days
        # A season's first peak shows only in the newest values, but then on many machines at once.
        several = _over(self.group, self.last, "sum") >= _FEW
        newest = np.where(several, self._among_machines(excess, "quantile", 0.6), np.nan)
        many_steps = _over(self.group, self.confirmed, "sum") >= _WELL_KNOWN_STEPS
        well_known = self.mature & many_steps & (_over(self.group, self.span, "max") >= YEAR)
        least = np.where(well_known, _LEAST_BURST_DAYS, YEAR)
        return np.fmax(_BURST_MARGIN * np.fmax(self._highest(excess), newest), least)

    def peak_rate(self, rate: Floats) -> Floats:
        peak = self._highest(self.use / rate / np.maximum(self.days, _MONTH))
        return rate * np.fmax(_PEAK_MARGIN * peak, _LEAST_PEAK)

    def _highest(self, values: Floats) -> Floats:
        return _over(self.group, np.where(self.confirmed, values, np.nan), "quantile", 0.99)

    def _among_machines(self, values: Floats, how: str, *arguments: float) -> Floats:
        """Take each machine once, by its last value."""
        return _over(self.group, np.where(self.last, values, np.nan), how, *arguments)


def _over(labels: Ints, values: np.ndarray, how: str, *arguments: float) -> Floats:
    """Give each value a statistic of all those with its label."""
    return pd.Series(values).groupby(labels).transform(how, *arguments).to_numpy(np.float64)
