"""The machines in service on a day, and the time for which each one's repairs are on record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.arrays import NO_DAY, Array, dates_of, dates_or_blanks, days_of, stated_days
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
        self._records, self._day = records, records.day
        chosen = days_of(records.machines["commissioned_on"]) <= self._day
        self.number = np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), -1).astype(np.int32)
        machines = records.machines[chosen].copy()
        machines["retired_on"] = machines["retired_on"].where(days_of(machines["retired_on"]) <= self._day)
        observed, complete_until = self._complete_time(machines, records.machine_dealer[:-1][chosen], absences)
        if (unknown := machines["placeholder"].to_numpy()).any():
            observed[unknown] = self._day + 1
            machines.loc[unknown, "commissioned_on"] = dates_of(self._likely_starts(records, machines)[unknown])
        self.machines = with_warranties(machines, records.decisions.warranty).assign(
            observed_from=dates_or_blanks(observed), complete_until=dates_or_blanks(complete_until)
        )
        self._rows = np.flatnonzero(self.shows(records.repairs))
        log = self._log()
        opened, self._moved_starts = true_starts(log)
        self.machines["observed_from"] = dates_or_blanks(np.where(opened > log.opened, opened, observed))

    def _complete_time(self, machines: pd.DataFrame, dealer: Array, absences: Absences) -> tuple[Array, Array]:
        """Return each machine's first and last day with a complete log, and ``NO_DAY`` for no limit."""
        since, until = np.full((2, len(self._records.dealer_keys)), NO_DAY)
        for place, limits in absences.complete_time(self._day).items():
            since[place], until[place] = limits
        observed, starts_late = days_of(machines["observed_from"]), since[dealer] > days_of(machines["commissioned_on"])
        return np.where(starts_late, np.maximum(observed, since[dealer]), observed), until[dealer]

    def findings(self) -> Iterator[Finding]:
        """Yield the starts of records that were moved, and the ends that need stating."""
        yield from self._moved_starts
        records, log = self._records, self._until_last_report(self._log())
        judged = self.machines["on_record_use"].isna().to_numpy() & (log.closed > log.opened)
        units = self.machines["meter_unit"].to_numpy()
        yield from unstated_ends(log, judged, units, lambda rows: records.meters(records.repairs, self._rows[rows]))

    def _until_last_report(self, log: RepairLog) -> RepairLog:
        """Close the records at their dealer's last repair or stated date. Silence after it is lateness, and not age."""
        dealer, names = pd.factorize(log.dealer)
        last_repair = np.full(len(names), NO_DAY)
        np.maximum.at(last_repair, dealer[log.machine], log.day)
        stated = stated_days(self._records.decisions.reported_through, map(key_of, names))
        return replace(log, closed=np.minimum(log.closed, np.where(stated == NO_DAY, last_repair, stated)[dealer]))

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
