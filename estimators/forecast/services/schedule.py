"""Whether a part is changed on a schedule, by which clock, and which of its changes are no part of it.

Machines that were delivered together are serviced in waves, and on the calendar a wave looks like a recall. Their
gaps tell the two apart: a service comes the same time or use after the one before, and a recall comes whenever it does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from estimators.arrays import sums
from estimators.distributions import Array
from estimators.forecast.services.gaps import TOLERANCE, Changes, Clock, Gaps, Since, commonest, gaps_of, on_time
from estimators.recurrent.histories import Flags, Ints

_LEAST_GAPS = 4
"""Fewer gaps show no interval, of the fleet or of a dealer."""
_SOME_ON_TIME, _MOST_ON_TIME = 0.35, 0.6
"""Shares of the gaps. Changes made at random put about 0.2 on time, and two recalls of the same machines up to 0.5."""
_FAIR_SHARE = 0.25
"""So large a share of the gaps or sockets is no accident."""
_OWN_GAPS = 3
"""A machine's own interval is judged from its newest gaps, two or three of them."""
_LEAST_BURST, _BURST_RATIO = 10, 4
"""A burst has 10 changes or reaches half the sockets, in months that each have four times the usual."""
_LIKE_BURST = 3
"""Bursts within this factor of each other are alike. Three such are a habit of changing parts in bulk."""
_MONTH_DAYS = 365.25 / 12
_PLAIN_TOLERANCE, _PLAIN_SHARE, _PLAIN_GAPS = 0.075, 0.5, 20
"""Changes with no reason are plainly services if, of 20 gaps or more, surely over half agree within 7.5%. Of Weibull
lives with shape 4, 21% do, and of normal lives with V = 0.15, 38%."""
_MOST_BETWEEN = 2
"""Other changes that may lie between two services."""


@dataclass(frozen=True)
class Schedule:
    """The rule by which services fall due.

    Attributes:
        failures_restart: Whether the next service is counted from a failure too.
        interval: The commonest gap.
        pace: Each socket's own interval over that. The lengths of ``gaps`` are divided by it.
    """

    changes: Changes
    clock: Clock
    failures_restart: bool
    interval: float
    pace: Array
    gaps: Gaps

    @property
    def kept(self) -> Flags:
        """The gaps that ended with a service on time."""
        return self.gaps.measured & on_time(self.gaps.length, self.interval)

    @property
    def miss(self) -> float:
        """How far services are from the interval on average. An interval of their own counts a little against them."""
        rows = self.gaps.measured
        off = np.minimum(np.abs(self.gaps.length[rows] / self.interval - 1), TOLERANCE)
        return float(np.mean(off + TOLERANCE / 4 * (self.pace[self.gaps.socket[rows]] != 1)))

    def for_others(self, changes: Changes, clock: Clock) -> "Schedule":
        """Return the same rule for the sockets of another model."""
        gaps = gaps_of(changes, clock, self.failures_restart)
        return replace(self, changes=changes, clock=clock, pace=np.ones(len(clock.start)), gaps=gaps)


def find_schedule(changes: Changes, clocks: Sequence[Clock]) -> Schedule | None:
    """Return the rule that the services follow most closely, or None if they follow none. A tie goes to the first."""
    if changes.serviced.sum() < _LEAST_GAPS:
        return None
    restarts = (False,) if changes.serviced.all() else (False, True)
    tried = (_fit(changes, clock, restart) for clock in clocks for restart in restarts)
    held = [rule for rule in tried if rule and _is_kept(rule) and _is_more_than_a_date(rule)]
    return min(held, key=lambda rule: rule.miss, default=None)


def _fit(changes: Changes, clock: Clock, failures_restart: bool) -> Schedule | None:
    """The first service may come at an age of its own, so the later ones set the interval once there are enough."""
    gaps = gaps_of(changes, clock, failures_restart)
    later = gaps.measured & (gaps.since == Since.CHANGE)
    if gaps.measured.sum() < _LEAST_GAPS:
        return None
    interval, _ = commonest(gaps.length[later if later.sum() >= _FAIR_SHARE * gaps.measured.sum() else gaps.measured])
    pace = _machine_paces(gaps, interval, _dealer_paces(gaps, interval, changes.dealer))
    paced = replace(gaps, length=gaps.length / pace[gaps.socket])
    return Schedule(changes, clock, failures_restart, interval, pace, paced)


def _dealer_paces(gaps: Gaps, interval: float, dealer: Ints) -> Array:
    """Return by socket its dealer's interval over the fleet's, where most of the dealer's gaps agree on another."""
    lengths, owner = gaps.length[gaps.repeated], dealer[gaps.socket[gaps.repeated]]
    pace = np.ones(dealer.max() + 1)
    for each in np.unique(owner):
        own, count = commonest(lengths[owner == each])
        if count >= max(_LEAST_GAPS, _MOST_ON_TIME * (owner == each).sum()) and _differs(own / interval):
            pace[each] = own / interval
    return np.asarray(pace[dealer])


def _machine_paces(gaps: Gaps, interval: float, pace: Array) -> Array:
    """Return ``pace``, but for the sockets whose newest gaps agree with each other and not with it."""
    rows = gaps.repeated | (gaps.measured & (gaps.since == Since.NEW))
    socket, lengths = gaps.socket[rows], gaps.length[rows] / interval
    newest = np.searchsorted(socket, socket, side="right") - np.arange(len(socket)) <= _OWN_GAPS
    socket, lengths = socket[newest], lengths[newest]
    count = np.bincount(socket, minlength=len(pace))
    own = sums(socket, lengths, len(pace)) / np.maximum(count, 1)
    steady = (count >= 2) & (sums(socket, _differs(lengths / own[socket]), len(pace)) == 0)
    return np.where(steady & _differs(own / pace), own, pace)


def _differs(ratio: Array | float) -> Flags:
    return np.asarray(np.abs(ratio - 1) > TOLERANCE / 2)


def _is_kept(rule: Schedule) -> bool:
    """Tell whether most services are on time, or else a fair part of them, and again and again on the same machines.

    Where the rule rests on repeated services, a first one that comes early, as at the start of a season, is no miss.
    """
    gaps, kept = rule.gaps, rule.kept
    mostly_repeated = 2 * (kept & gaps.after_service).sum() > kept.sum()
    excused = (gaps.since == Since.OPENING) | ((gaps.since == Since.NEW) & mostly_repeated)
    excused &= ~kept & (gaps.length <= (1 + TOLERANCE) * rule.interval)
    by_socket, services = np.bincount(gaps.socket[kept]), (gaps.serviced & ~excused).sum()
    if kept.sum() < max(_SOME_ON_TIME * services + np.sqrt(services), _LEAST_GAPS):
        return False
    return bool(kept.sum() > _MOST_ON_TIME * services or (by_socket > 1).sum() >= _FAIR_SHARE * (by_socket > 0).sum())


def _is_more_than_a_date(rule: Schedule) -> bool:
    """One recall of one delivery also has equal gaps. They must have come again, or have begun on different days."""
    gaps, kept = rule.gaps, rule.kept
    if (kept & gaps.after_service).sum() >= _FAIR_SHARE * kept.sum():
        return True
    began, ended = gaps.began[kept], rule.changes.day[gaps.closed_by[kept]]
    if rule.clock.counts_use:  # The meters of one delivery drift apart, so that equal use is reached on different days.
        used = gaps.length[kept]
        return bool(ended.std() > 2 * used.std() / used.mean() * (ended - began).mean())
    return bool(began.std() > 2 * (ended - began).std())


def campaign_changes(changes: Changes, schedule: Schedule | None) -> Flags:
    """Mark the changes of one-off campaigns: bursts that are mostly off the schedule, and no habit either."""
    due = _due(schedule) if schedule else np.zeros(len(changes.day), dtype=bool)
    burst = _bursts(changes.day, changes.serviced & ~due) * changes.serviced
    size = np.bincount(burst)
    large = (np.arange(len(size)) > 0) & (size >= np.clip(len(changes.opened) / 2, _LEAST_GAPS, _LEAST_BURST))
    odd = large & (sums(burst, due) < _MOST_ON_TIME * size)
    alike = odd & (size[:, None] <= _LIKE_BURST * size) & (size <= _LIKE_BURST * size[:, None])
    found = (odd & (alike.sum(axis=1) < 3))[burst]
    if schedule and found.any():
        found[_services_among(found, schedule)] = False
    return np.asarray(found)


def _due(schedule: Schedule) -> Flags:
    """Mark the services that are on time, and the first of each socket if the next is on time after it."""
    changes, gaps, kept = schedule.changes, schedule.gaps, schedule.kept
    due = _on_schedule(changes, schedule.clock, schedule.interval * schedule.pace, changes.serviced)
    services = np.flatnonzero(changes.serviced)
    first = services[np.diff(changes.socket[services], prepend=-1) != 0]
    due[gaps.closed_by[kept]] = due[np.intersect1d(first, gaps.opened_by[kept])] = True
    return due


def _services_among(campaign: Flags, schedule: Schedule) -> Ints:
    """Return the changes of a campaign's months that are the service which their socket would otherwise have missed."""
    changes, clock = schedule.changes, schedule.clock
    gaps = gaps_of(replace(changes, serviced=changes.serviced & ~campaign), clock, failures_restart=False)
    rows = np.flatnonzero(campaign)
    socket, closed = changes.socket[rows], gaps.closed_by[gaps.closed_by >= 0]
    following = np.searchsorted(closed, rows)
    gap = np.where((following < len(closed)) & (gaps.socket[following] == socket), following, len(closed) + socket)
    interval = schedule.interval * schedule.pace[socket]
    began = np.where(gaps.opened_by[gap] >= 0, clock.at[gaps.opened_by[gap]], clock.start[socket])
    off = np.abs((clock.at[rows] - began) / interval - 1)
    missed = gaps.length[gap] > np.where(gap < len(closed), 1 + 2 * TOLERANCE, 1) * interval
    nearest_first = np.flatnonzero(missed & (off <= TOLERANCE))
    nearest_first = nearest_first[np.argsort(off[nearest_first], kind="stable")]
    return np.asarray(rows[nearest_first[np.unique(gap[nearest_first], return_index=True)[1]]])


def _bursts(day: Ints, counted: Flags) -> Ints:
    """Return each day's burst, from 1, or 0. It is a run of months far above the years before and after it."""
    month = ((day - day.min()) / _MONTH_DAYS).astype(np.intp)
    count = sums(month, counted)
    high = np.zeros(len(count), dtype=bool)
    for each in np.flatnonzero(count > _BURST_RATIO / 2):
        sides = count[max(each - 12, 0) : each], count[each + 1 : each + 13]
        high[each] = all(count[each] > _BURST_RATIO * np.median(side) for side in sides if len(side))
    return np.asarray(ndimage.label(high)[0][month])


def plain_interval(socket: Ints, at: Array) -> float | None:
    """Return the gap between changes, if it is more regular than any wear. ``at`` is a clock's reading at each."""
    lengths = np.diff(at)[np.diff(socket) == 0]
    if len(lengths := lengths[lengths > 0]) < _PLAIN_GAPS:
        return None
    interval, count = commonest(lengths, _PLAIN_TOLERANCE)
    three_errors = 1.5 * np.sqrt(len(lengths))  # A binomial count has a standard error of at most √n / 2.
    return interval if count - three_errors >= _PLAIN_SHARE * len(lengths) else None


def unnamed_services(changes: Changes, clocks: Sequence[Clock]) -> Flags:
    """Mark the services among the changes of sockets for which the log names none, if their gaps show them plainly."""
    unnamed = ~np.isin(changes.socket, changes.socket[changes.serviced])
    found = [np.zeros(len(unnamed), dtype=bool)]
    for clock in clocks:
        interval = plain_interval(changes.socket[unnamed], clock.at[unnamed])
        if interval and _few_outlast(gaps_of(changes, clock, True), changes.socket[unnamed], interval):
            found.append(_on_schedule(changes, clock, np.full(len(clock.start), interval), unnamed))
    return max(found, key=np.count_nonzero)


def _few_outlast(gaps: Gaps, sockets: Ints, interval: float) -> bool:
    """Tell whether most parts that reach the interval come out at it. Repairs that soon come back do not pass."""
    lengths = gaps.length[np.isin(gaps.socket, sockets) & (gaps.since == Since.CHANGE)] / interval
    return bool((lengths > 1 + TOLERANCE).sum() < (1 - _MOST_ON_TIME) * (lengths > 1 - TOLERANCE).sum())


def _on_schedule(changes: Changes, clock: Clock, intervals: Array, among: Flags) -> Flags:
    """Mark those of the chosen changes that come on time after commissioning, or after an earlier one of them.

    Where a record opens on a machine in service, its first change has no gap to show. It counts if a later one is on
    time after it, or if the record closes too soon to tell.
    """
    socket, at, tolerance = changes.socket[among], clock.at[among], TOLERANCE * 3 / 4
    interval, from_new = intervals[socket], changes.from_new[socket]
    since_start, until_end = at - clock.start[socket], clock.end[socket] - at
    due, opens_series = from_new & on_time(since_start, interval, tolerance), until_end < (1 + tolerance) * interval
    opens_series &= np.bincount(socket)[socket] == 1
    for lag in range(1, _MOST_BETWEEN + 2):
        apart = (socket[lag:] == socket[:-lag]) & on_time(at[lag:] - at[:-lag], interval[lag:], tolerance)
        due[lag:] |= apart
        opens_series[:-lag] |= apart
    found = among.copy()
    found[among] = due | (opens_series & ~from_new & (since_start <= (1 + tolerance) * interval))
    return found
