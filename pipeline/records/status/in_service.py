"""The machines in service on a day, and the time for which each one's repairs are on record."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.status.absences import Absences

_YEAR = 365


class InService:
    """The register on the resolution's ``day``.

    Attributes:
        machines: The register's rows and index, without later retirements. ``observed_from`` and ``complete_until``
            (NaT for no limit) leave out the time whose repairs are absent. A machine with a placeholder for its
            commissioning date has its model's median date, and is not yet observed.
        number: By row of the register, and last for no machine, the place in ``machines`` or -1.
    """

    def __init__(self, records: Resolution, absences: Absences) -> None:
        self._day = day = records.day
        commissioned = days_of(records.machines["commissioned_on"])
        chosen = commissioned <= day
        self.number = np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), -1).astype(np.int32)
        machines, dealer = records.machines[chosen].copy(), records.machine_dealer[:-1][chosen]
        machines["retired_on"] = machines["retired_on"].where(days_of(machines["retired_on"]) <= day)
        since, until = np.full((2, len(records.dealer_keys)), NO_DAY)
        for place, limits in absences.complete_time(day).items():
            since[place], until[place] = limits
        observed = days_of(machines["observed_from"])
        observed = np.where(since[dealer] > commissioned[chosen], np.maximum(observed, since[dealer]), observed)
        if (unknown := machines["placeholder"].to_numpy()).any():
            observed[unknown] = day + 1
            machines.loc[unknown, "commissioned_on"] = dates_of(self._likely_starts(records, machines)[unknown])
        self.machines = machines.assign(observed_from=_dates(observed), complete_until=_dates(until[dealer]))

    def shows(self, events: Events) -> Array:
        return np.asarray(
            events.having(Verdict.ACCEPTED) & (events.day <= self._day) & (self.number[events.machine] >= 0)
        )

    def _likely_starts(self, records: Resolution, machines: pd.DataFrame) -> Array:
        """Return the median commissioning day of each machine's model, or a year before its first record if earlier."""
        known = pd.Series(days_of(machines["commissioned_on"])).where(~machines["placeholder"].to_numpy())
        usual = known.groupby(machines["model_key"].to_numpy()).transform("median")
        retired = days_of(machines["retired_on"])
        first = np.where(retired == NO_DAY, self._day, retired).astype(int)
        for events in (records.readings, records.repairs):
            rows = np.flatnonzero(self.shows(events))
            np.minimum.at(first, self.number[events.machine[rows]], events.day[rows])
        return np.asarray(np.fmin(usual.to_numpy(), first - _YEAR), int)


def _dates(days: Array) -> Array:
    return np.where(days == NO_DAY, np.datetime64("NaT"), dates_of(np.where(days == NO_DAY, 0, days)))
