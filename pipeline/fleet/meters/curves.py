"""Each machine's cumulative use as a function of the day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from pipeline.fleet.days import YEAR, Floats, Ints, key
from pipeline.fleet.season import clock

_STRAIGHT_DAYS = 62
"""Between points this close use is a straight line, which no other machine's records can move."""


@dataclass(frozen=True)
class Curves:
    """Use passes through the meter points, follows the season between them, and then goes on at ``annual_use``.

    Attributes:
        points: As ``find_meter_points`` returns them.
        profiles: A row for each model.
        model: Each machine's row in ``profiles``.
        annual_use: Each machine's use a year.
        factor: From each machine's meter to its model's unit; NaN where the meter is not used.
        by_calendar: Whether each machine's use is its age in days.
    """

    points: pd.DataFrame
    profiles: Floats
    model: Ints
    annual_use: Floats
    factor: Floats
    by_calendar: np.ndarray

    def neighbours(self, machine: Ints, day: Ints) -> tuple[Ints, Ints]:
        """Return the rows of the points on or before, and after, each day. Beyond either end both are that end's."""
        owner = self.points["machine"].to_numpy()
        after = np.searchsorted(key(owner, self.points["day"]), key(machine, day), side="right")
        bounds = np.searchsorted(owner, np.arange(len(self.model) + 1))
        return np.maximum(after - 1, bounds[machine]), np.minimum(after, bounds[machine + 1] - 1)

    def use_at(self, machine: Ints, day: Ints) -> Floats:
        before, after = self.neighbours(machine, day)
        days, use = self.points["day"].to_numpy(), self.points["use"].to_numpy()
        times = clock(self.profiles, self.model[self.points["machine"]], days)
        elapsed = np.maximum(clock(self.profiles, self.model[machine], day) - times[before], 0)
        passed, gap = np.maximum(day - days[before], 0), days[after] - days[before]
        share = np.where(gap <= _STRAIGHT_DAYS, ratio(passed, gap), ratio(elapsed, times[after] - times[before]))
        added = np.where(gap > 0, share * (use[after] - use[before]), elapsed * self.annual_use[machine])
        return np.where(self.by_calendar[machine], passed, use[before] + added)

    def most_use(self, machine: Ints, days: Ints) -> Floats:
        """Return a generous bound on use within so many days: a year's use in a burst, plus twice the best rate."""
        owner = self.points["machine"].to_numpy()
        ends = self.points.groupby(owner)[["day", "use"]]
        whole = ends.last() - ends.first()
        rate = np.maximum(self.annual_use, whole["use"].to_numpy() * YEAR / np.maximum(whole["day"].to_numpy(), YEAR))
        return rate[machine] * (1 + 2 * np.maximum(days, 0) / YEAR)
