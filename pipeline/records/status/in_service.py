"""The machines in service on a day, and the time for which each one's repairs are on record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of
from pipeline.records.findings import Finding
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.status.absences import Absences
from pipeline.records.status.on_record.end import unstated_ends, with_warranties
from pipeline.records.status.on_record.log import RepairLog
from pipeline.records.status.on_record.start import true_starts

_YEAR = 365


class InService:
    """The register on the resolution's ``day``.

    Attributes:
        machines: The register's rows and index, without later retirements. ``observed_from`` and ``complete_until``
            (NaT for no limit) leave out the time whose repairs are absent. A machine with a placeholder for its
            commissioning date has its model's median date, and is not yet observed. ``observed_from`` also leaves out
            the time that was never on record, and ``on_record_until`` and ``on_record_use`` have the setting applied.
        number: By row of the register, and last for no machine, the place in ``machines`` or -1.
    """

    def __init__(self, records: Resolution, absences: Absences) -> None:
        self._records, self._day = records, (day := records.day)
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
        machines = with_warranties(machines, records.decisions.warranty)
        self.machines = machines.assign(observed_from=_dates(observed), complete_until=_dates(until[dealer]))
        self._rows = np.flatnonzero(self.shows(records.repairs))
        log = self._log()
        opened, self._moved_starts = true_starts(log)
        self.machines["observed_from"] = _dates(np.where(opened > log.opened, opened, observed))

    def findings(self) -> Iterator[Finding]:
        """Yield the starts of records that were moved, and the ends that need stating."""
        yield from self._moved_starts
        records, machines, log = self._records, self.machines, self._log()
        # A dealer's silence is lateness, whatever the age of the machines, unless the settings vouch for it.
        dealer, names = pd.factorize(log.dealer)
        through = np.full(len(names), NO_DAY)
        np.maximum.at(through, dealer[log.machine], log.day)
        stated = days_of(
            pd.Series(np.array([records.decisions.reported_through.get(key_of(n)) for n in names], "M8[D]"))
        )
        log = replace(log, closed=np.minimum(log.closed, np.where(stated == NO_DAY, through, stated)[dealer]))
        judged = machines["on_record_use"].isna().to_numpy() & (log.closed > log.opened)
        units = machines["meter_unit"].to_numpy()
        yield from unstated_ends(log, judged, units, lambda rows: records.meters(records.repairs, self._rows[rows]))

    def _log(self) -> RepairLog:
        machines, repairs = self.machines, self._records.repairs
        commissioned, observed = (days_of(machines[name]) for name in ("commissioned_on", "observed_from"))
        ends = [days_of(machines[name]) for name in ("retired_on", "on_record_until", "complete_until")]
        return RepairLog(
            dealer=machines["dealer"].to_numpy(object),
            model=machines["model"].to_numpy(object),
            commissioned=commissioned.astype(int),
            opened=np.maximum(commissioned, observed).astype(int),
            closed=np.where(np.equal(ends, NO_DAY), self._day, np.minimum(ends, self._day)).min(axis=0).astype(int),
            stated=observed != NO_DAY,
            machine=self.number[repairs.machine[self._rows]],
            part=repairs.part[self._rows],
            day=repairs.day[self._rows],
        )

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
