"""The time for which a dealer's repairs were sent and do not count. It must not pass as time without failure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, days_of, stacked
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Verdict
from pipeline.records.status.lateness import NEVER
from pipeline.records.store.file_versions import FileVersions
from pipeline.records.store.row_hashes import combine

_OPEN = 1 << 20
"""A day after every record."""
_SMALL_DEALER_SHARE, _LEAST_ROWS, _LEAST_SHARE = 0.1, 2, 0.01
"""A gap amid a dealer's records costs all that lies on one side of it. So its rows must matter: a tenth of the
dealer's repairs, or two more than a hundredth."""


@dataclass(frozen=True, order=True)
class Absence:
    """Repairs of a dealer, a place in ``dealer_keys``, are missing from day ``first`` to day ``last``."""

    dealer: int
    first: int
    last: int
    file: str


class _Gap(NamedTuple):
    absence: Absence
    lost_rows: int


class Absences:
    """What is missing because a file is held back, or most of its new rows are rejected or waiting.

    Args:
        invalid: As ``open_invalid_rows`` returns them.
    """

    def __init__(self, records: Resolution, invalid: pd.DataFrame) -> None:
        self._records, repairs = records, records.repairs
        self._counted = np.flatnonzero(repairs.having(Verdict.ACCEPTED, Verdict.RETURNED))
        self._has_machines = np.bincount(records.machine_dealer[:-1], minlength=len(records.dealer_keys)) > 0
        self._repair_days, self._served = cache(self._find_repair_days), cache(self._find_served)
        self.periods = sorted({*self._held(), *self._refused(), *self._mostly_lost(invalid)})

    def complete_time(self, as_of: int) -> dict[int, tuple[int, int]]:
        """Return for each dealer concerned the first and last day of the longest time with a complete log.

        It ends with the last repair before an absence: ending just before a missing one would add time without
        failure. ``NO_DAY`` stands for no limit, and a last day of ``NEVER`` for no such time.
        """
        begun = [period for period in self.periods if period.first <= as_of]
        return {
            dealer: self._longest_complete(dealer, list(own), as_of)
            for dealer, own in groupby(begun, lambda period: period.dealer)
        }

    def _longest_complete(self, dealer: int, absences: list[Absence], as_of: int) -> tuple[int, int]:
        days, machines = self._repair_days(dealer), self._records.machines[self._records.machine_dealer[:-1] == dealer]
        opened = np.maximum(days_of(machines["commissioned_on"]), days_of(machines["observed_from"])).min()
        since, stretches = int(NO_DAY), [(-1, int(NO_DAY), NEVER)]  # each is a length, a first and a last day
        for absence in absences:
            if len(before := days[(days >= since) & (days < absence.first)]):
                stretches.append((int(before[-1]) - max(since, opened), since, int(before[-1])))
            since = max(since, absence.last + 1)
        if ((days >= since) & (days <= as_of)).any():
            stretches.append((as_of - max(since, opened), since, int(NO_DAY)))
        return max(stretches)[1:]

    def _find_repair_days(self, dealer: int) -> Array:
        repairs = self._records.repairs
        own = self._records.machine_dealer[repairs.machine[self._counted]] == dealer
        days = np.sort(repairs.day[self._counted[own]])
        return np.asarray(days[days <= self._records.newest_day])

    def _from_newest(self, dealer: int, file: str) -> Absence:
        return Absence(dealer, int(self._repair_days(dealer).max(initial=NEVER)) + 1, _OPEN, file)

    def _find_served(self, sender_key: str) -> list[int]:
        """Return the dealers for whom a sender speaks. The top of the inbox speaks for all who send no repairs."""
        records = self._records
        sender, senders = records.dealer_keys.get_indexer([sender_key])[0], records.repairs.sender[self._counted]
        if sender >= 0 and self._has_machines[sender]:
            return [int(sender)]
        if sender_key and sender < 0:
            return []
        served = set(pd.unique(records.machine_dealer[records.repairs.machine[self._counted[senders == sender]]]))
        if not sender_key:
            served |= set(np.flatnonzero(self._has_machines)) - set(pd.unique(senders))
        return sorted(map(int, served))

    def _by_dealer(self, sender_key: str, machine: Array, day: Array) -> Iterator[tuple[int, Array]]:
        """Yield the days of a sender's rows for each dealer whose rows they are, or may be."""
        served, owner = self._served(sender_key), self._records.machine_dealer[machine]
        if sender_key in self._records.dealer_keys[served]:
            yield served[0], day
            return
        for dealer in {*owner[machine >= 0].tolist(), *(served if (machine < 0).any() else ())}:
            yield dealer, day[(machine < 0) | (owner == dealer)]

    def _held(self) -> Iterator[Absence]:
        records, repairs = self._records, self._records.repairs
        if not records.decisions.held:
            return
        held = FileVersions(records.connection, records.decisions.held)
        contents = held.contents("repairs")
        visits = combine([repairs.machine[self._counted], repairs.day[self._counted]])
        for version in contents.versions:
            rows = contents.rows_of(version)
            rows = rows[(repairs.version[rows] < 0) & (repairs.day[rows] != NO_DAY)]
            rows = rows[~pd.Index(combine([repairs.machine[rows], repairs.day[rows]])).isin(visits)]
            sender, file = held.table.loc[version, ["sender", "file"]]
            for dealer, days in self._by_dealer(sender, repairs.machine[rows], repairs.day[rows]):
                if len(days):
                    yield Absence(dealer, int(days.min()), int(days.max()), file)

    def _refused(self) -> Iterator[Absence]:
        """A file of unknown dates, or one that spans all known repairs and so repeats them, holds the newest."""
        for refusal in self._records.decisions.refused:
            for dealer in self._served(refusal["sender"]):
                days, (first, last) = self._repair_days(dealer), refusal["period"] or (NEVER, _OPEN)
                if len(days) and (first > days[0] or last < days[-1]):
                    yield Absence(dealer, first, last, refusal["file"])
                else:
                    yield self._from_newest(dealer, refusal["file"])

    def _mostly_lost(self, invalid: pd.DataFrame) -> Iterator[Absence]:
        """Yield the gaps that matter, of those left by files whose rows are mostly rejected or waiting."""

        def place_in_log(gap: _Gap) -> tuple[int, int]:
            dealer = gap.absence.dealer
            return dealer, (self._repair_days(dealer) < gap.absence.first).sum()

        # Nightly files that are lost one after the other, with no repair that counts between them, are one gap.
        for (dealer, repairs_before), run in groupby(sorted(self._gaps(self._lost_rows(invalid))), place_in_log):
            absences, lost = zip(*run, strict=True)
            counted = len(self._repair_days(dealer))
            enough = min(_SMALL_DEALER_SHARE * counted, _LEAST_ROWS + _LEAST_SHARE * counted)
            if repairs_before == counted or sum(lost) >= enough:
                yield from absences

    def _lost_rows(self, invalid: pd.DataFrame) -> pd.DataFrame:
        """Return the ``version``, ``machine`` and ``day`` of the rows that may be repairs and do not count."""
        records, repairs = self._records, self._records.repairs
        rows = np.flatnonzero(repairs.verdict > Verdict.CORRECTED)
        rows = rows[(repairs.day[rows] != NO_DAY) | (repairs.part_name[rows] >= 0)]  # not mere details
        # A repair outside its machine's service is misdated, and says nothing of when the log has a gap.
        misdated = np.isin(repairs.verdict[rows], (Verdict.TOO_EARLY, Verdict.TOO_LATE))
        lost = pd.DataFrame({"version": repairs.version[rows], "machine": repairs.machine[rows]})
        lost["day"] = np.where(misdated, NO_DAY, repairs.day[rows])
        unmatched = records.returns[records.returns["unmatched"] == records.returns["quantity"]]  # may be issues
        lost = stacked([lost, invalid[invalid["of_failures"]], unmatched]).astype(int)
        return lost[~records.versions.table["legacy"].to_numpy()[lost["version"]]]

    def _gaps(self, lost: pd.DataFrame) -> Iterator[_Gap]:
        """Weigh each file's lost rows against those that it kept, dealer by dealer."""
        repairs = self._records.repairs
        for version, own in lost.groupby("version"):
            kept = repairs.contents.rows_of(version)
            kept = kept[(repairs.version[kept] == version) & (repairs.verdict[kept] < Verdict.CORRECTED)]
            sender, file = self._records.versions.table.loc[version, ["sender", "file"]]
            kept_days = dict(self._by_dealer(sender, repairs.machine[kept], repairs.day[kept]))
            if len(own) <= len(kept):  # The file may still have lost most of one dealer's rows.
                own = own[own["machine"] >= 0]
            for dealer, days in self._by_dealer(sender, own["machine"].to_numpy(), own["day"].to_numpy()):
                if absence := self._time_lost(dealer, days, kept_days.get(dealer, days[:0]), file):
                    yield _Gap(absence, len(days))

    def _time_lost(self, dealer: int, lost: Array, beside: Array, file: str) -> Absence | None:
        """Return the time of a file's lost rows, if they outnumber its other rows and the dealer's in that time."""
        if len(lost) <= len(beside):
            return None
        counted, dated = self._repair_days(dealer), lost[lost != NO_DAY]
        days = dated if 2 * len(dated) > len(lost) else np.r_[dated, beside]
        if not len(days):
            return self._from_newest(dealer, file)
        first, last = int(days.min()), int(days.max())
        outnumber = len(lost) > ((counted >= first) & (counted <= last)).sum()
        return Absence(dealer, first, last, file) if outnumber else None
