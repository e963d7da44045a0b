"""The changes of one part, and the gaps between them on each clock that a workshop may go by."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Ints

TOLERANCE = 0.2
"""A service is on time within this share of the interval."""


@dataclass(frozen=True)
class Changes:
    """The sockets of one part on one model, and the days on which each had a change, sorted by socket and day.

    Attributes:
        opened: For each socket, the day on which its record opens.
        from_new: Whether that is its commissioning.
        positions, dealer: How many positions it holds, and its machine's dealer.
        socket, day: For each change, its socket and its day.
        serviced, failed: Why it was made. A change in a one-off campaign is neither.
    """

    opened: Ints
    from_new: Flags
    positions: Ints
    dealer: Ints
    socket: Ints
    day: Ints
    serviced: Flags
    failed: Flags


@dataclass(frozen=True)
class Clock:
    """A way to measure gaps: in calendar months of 30 days each, in days, or on the meter.

    Attributes:
        start, end: For each socket, the reading when its record opens and closes.
        at: The reading at each change.
        ahead: For each socket, how much further the clock has run by the as-of date and by each month's end.
    """

    unit: str
    counts_use: bool
    start: Array
    end: Array
    at: Array
    ahead: Array


class Since(IntEnum):
    """What a gap began with."""

    NEW = 0
    CHANGE = 1
    OPENING = 2  # The record opened on a machine in service, so the gap is longer than it shows.


@dataclass(frozen=True)
class Gaps:
    """First a gap for each change that restarts the clock, and then each socket's gap that is still open.

    Attributes:
        began: The day on which it began.
        opened_by, closed_by: The changes at its two ends, or −1.
        after_service: Whether it began with a service.
        serviced, failed: Whether it ended with a service, or with a failure.
    """

    socket: Ints
    length: Array
    since: Ints
    began: Ints
    opened_by: Ints
    closed_by: Ints
    after_service: Flags
    serviced: Flags
    failed: Flags

    @property
    def measured(self) -> Flags:
        """The gaps that ended with a service, and whose whole length is known."""
        return np.asarray(self.serviced & (self.since != Since.OPENING) & (self.length > 0))

    @property
    def repeated(self) -> Flags:
        """The gaps from one service to the next."""
        return self.measured & self.after_service


def gaps_of(changes: Changes, clock: Clock, failures_restart: bool) -> Gaps:
    """Cut each socket's record at its services, and at its other changes too if those restart the clock."""
    cuts, sockets = np.flatnonzero(changes.serviced | failures_restart), np.arange(len(clock.start))
    follows = np.diff(changes.socket[cuts], prepend=-1) == 0
    newest = np.full(len(sockets), -1)
    np.maximum.at(newest, changes.socket[cuts], cuts)
    socket = np.append(changes.socket[cuts], sockets)
    opened_by = np.append(np.where(follows, np.roll(cuts, 1), -1), newest)
    closed_by = np.append(cuts, np.full(len(sockets), -1))

    def at(change: Ints, values: np.ndarray, otherwise: np.ndarray | bool) -> np.ndarray:
        padded = np.append(values, np.zeros(1, values.dtype))
        return np.where(change >= 0, padded[change], otherwise)

    length = at(closed_by, clock.at, clock.end[socket]) - at(opened_by, clock.at, clock.start[socket])
    return Gaps(
        socket=socket,
        length=np.maximum(length, 0),
        since=np.select([opened_by >= 0, changes.from_new[socket]], [Since.CHANGE, Since.NEW], Since.OPENING),
        began=at(opened_by, changes.day, changes.opened[socket]),
        opened_by=opened_by,
        closed_by=closed_by,
        after_service=at(opened_by, changes.serviced, False),
        serviced=at(closed_by, changes.serviced, False),
        failed=at(closed_by, changes.failed, False),
    )


def commonest(lengths: Array, tolerance: float = TOLERANCE) -> tuple[float, int]:
    """Return the median and the number of the lengths in the fullest window of ± ``tolerance``. All are positive."""
    ordered = np.sort(lengths)
    stops = np.searchsorted(ordered, ordered * (1 + tolerance) / (1 - tolerance), side="right")
    first = int((stops - np.arange(len(stops))).argmax())
    return float(ordered[(first + stops[first]) // 2]), int(stops[first] - first)


def on_time(length: Array, interval: Array | float, tolerance: float = TOLERANCE) -> Flags:
    """Mark the gaps of one interval, or of two: a service that is skipped does not break the schedule."""
    return np.asarray(np.abs(np.abs(length / interval - 1.5) - 0.5) <= tolerance)
