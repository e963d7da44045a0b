"""What the lives stage hands on, and how one model-part pair's repairs become replacement histories."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Histories, Ints
from pipeline.common.part_warnings import PartWarning, WarningKind
from pipeline.common.text import key_of

MOST_INFERRED_POSITIONS = 16
"""A larger quantity in one repair is a box of small parts, and says nothing of the positions on a machine."""

_FEW, _VERY_FEW, _FEW_A_POSITION = 10, 3, 0.3
"""A part is thin with under 10 replacements, unless more than 3 have renewed a fair share of its positions."""
_ONE_OFF_PIECES = 10
"""Fewer odd pieces than this cannot be told from chance."""


@dataclass(frozen=True)
class Tally:
    """Counts of parts within the time on record, and mean hours of failures (NaN if none is reported)."""

    used: int
    failures: int
    imputed_meters: int
    mean_repair_hours: float
    mean_wait_hours: float


@dataclass(frozen=True)
class Takings:
    """The pieces that replacements take.

    Attributes:
        each: Pieces for each replacement that ended a life. A box of seals for one position puts it above 1.
        at_handover: Pieces that were used before their machine had run at all.
        visit_day, visit_pieces: The date of each visit that ended a life, and the pieces that it took.
    """

    each: float
    at_handover: int
    visit_day: Ints
    visit_pieces: Ints


@dataclass(frozen=True)
class Pair:
    """One part on one machine model. Unknown prices and times are NaN.

    Attributes:
        machine: Each socket's machine, counted within the model.
        kinds: The name of each kind of replacement.
        repairer: Each replacement's dealer, as an index into ``repairers``.
        warnings: What the log leaves out or contradicts.
        day: Each replacement's date, in days since 1970.
        takings: The pieces that go with the replacements.
        listed: Whether a parts table lists the pair. If not, it is known only because it was used.
    """

    model: str
    part_no: str
    name: str | None
    positions: int
    unit_cost: float
    lead_time_days: float
    downtime_cost_per_hour: float
    histories: Histories
    machine: Ints
    kinds: tuple[str, ...]
    repairer: Ints
    repairers: tuple[str, ...]
    tally: Tally
    warnings: tuple[PartWarning, ...]
    day: Ints
    takings: Takings
    listed: bool
    pack_size: int
    min_order_qty: int

    def entropy(self, seed: int) -> tuple[int, ...]:
        """Return the pair's own seed, so that its draws do not depend on batches or on other parts."""
        return seed, zlib.crc32(key_of(self.model).encode()), zlib.crc32(key_of(self.part_no).encode())


@dataclass(frozen=True)
class Part:
    """One part number on all models.

    Attributes:
        monthly_use: Parts used in each of the months before the as-of date, the oldest first.
        last_year: Parts used in the last 12 months, by today's dealer of the machine.
    """

    part_no: str
    pairs: tuple[Pair, ...]
    monthly_use: Ints
    last_year: Ints

    @cached_property
    def is_thin(self) -> bool:
        """Whether the part has been replaced too seldom, on all its models, to show how it ages."""
        replaced = sum(len(pair.histories.age) for pair in self.pairs)
        if replaced <= _VERY_FEW or replaced >= _FEW:
            return replaced < _FEW
        return replaced < _FEW_A_POSITION * sum(int(pair.histories.positions.sum()) for pair in self.pairs)


@dataclass(frozen=True)
class Log:
    """One pair's repairs, a column each. ``position`` is −1 where it is not recorded."""

    machine: Ints
    day: Ints
    age: Array
    position: Ints
    quantity: Ints
    failed: Flags
    kind: Ints


@dataclass(frozen=True)
class Sockets:
    """Histories, each socket's machine, each replacement's row in the log, and the kinds that occur."""

    histories: Histories
    positions: int
    machine: Ints
    row: Ints
    kinds: Ints
    warnings: tuple[PartWarning, ...]


def build_sockets(log: Log, start: Array, end: Array, catalogued: int | None) -> Sockets:
    """Give every position of every machine its history, also those that never failed.

    A machine whose repairs all name their position gets a socket for each. On any other they share one.

    Args:
        start: Each machine's age when its record opens.
        end: Its age when the record closes.
        catalogued: The catalogue's ``qty_per_machine``, or None if no catalogue lists the part. Its default of 1
            gives way to a log that names several positions.
    """
    slot, named = _number_positions(log, len(start))
    positions, warnings = _count_positions(log, named, catalogued)
    owner, sizes, socket_of_repair = _lay_out_sockets(log, slot, named, positions)

    row = np.repeat(np.arange(len(log.age)), np.minimum(log.quantity, positions))
    socket = socket_of_repair[row]
    age = np.maximum(log.age, start[log.machine] * (1 + 1e-9))[row]
    order = np.lexsort((log.kind[row], ~log.failed[row], age, socket))
    row, socket, age = row[order], socket[order], age[order]
    lived = (age > 0) & (_rank_among_ties(socket, age) < sizes[socket])
    row, socket, age = row[lived], socket[lived], age[lived]
    if idle := int(log.quantity.sum()) - len(row):
        warnings.append(WarningKind.ZERO_LIVES.worded(parts=idle))

    end = np.maximum(start, end)
    np.maximum.at(end, owner[socket], age)
    kinds, kind = np.unique(log.kind[row], return_inverse=True)
    histories = Histories(start[owner], end[owner], sizes, socket, age, log.failed[row], kind)
    return Sockets(histories, positions, owner, row, kinds, tuple(warnings))


def _count_positions(log: Log, named: Ints, catalogued: int | None) -> tuple[int, list[PartWarning]]:
    """Return the positions on a machine, and where the log and the catalogue disagree on that."""
    most_at_once = int(log.quantity[log.quantity <= MOST_INFERRED_POSITIONS].max(initial=1))
    positions, warnings = catalogued or most_at_once, []
    if catalogued in (None, 1):
        positions = max(positions, int(named.max(initial=1)))
    if positions != (catalogued or 1):
        warnings.append(WarningKind.POSITIONS_INFERRED.worded(positions=positions))
    if (named > positions).any():
        warnings.append(WarningKind.POSITIONS_EXCEEDED.worded(positions=positions))
    return positions, warnings


def _lay_out_sockets(log: Log, slot: Ints, named: Ints, positions: int) -> tuple[Ints, Ints, Ints]:
    """Return each socket's machine and number of positions, and each repair's socket.

    With four positions, of which the log names left and right, a machine has sockets of 1, 1 and 2.
    """
    vague = np.bincount(log.machine, (log.position < 0) | (log.quantity > 1), len(named)) > 0
    apart = (named > 0) & (named <= positions) & ~vague
    count = np.where(apart, np.minimum(named + 1, positions), 1)
    first, owner = np.cumsum(count) - count, np.repeat(np.arange(len(named)), count)
    within = np.arange(len(owner)) - first[owner]
    sizes = np.where(within == count[owner] - 1, positions - within, 1)
    return owner, sizes, first[log.machine] + np.where(apart[log.machine], slot, 0)


def takings_of(log: Log, row: Ints) -> Takings:
    """Count the pieces. ``row`` is each replacement's row in the log.

    Pieces beyond the replacements multiply later demand, so those of a single odd month are left out: one
    wrong quantity, or a kit that was handed out once, is no habit.
    """
    used, ended = log.age > 0, np.bincount(row, minlength=len(log.age))
    handed_over, pieces = int(log.quantity[~used].sum()), np.where(used, log.quantity, ended)
    if (extra := pieces - ended).sum() >= _ONE_OFF_PIECES:
        month = (log.day - log.day.min()) // 30
        odd = month == np.bincount(month, extra).argmax()
        if extra[odd].sum() > extra.sum() / 2 and ended[odd].sum() < len(row) / 4:
            pieces = np.where(odd, ended, pieces)
    _, first, visit = np.unique((log.machine.astype(np.int64) << 32) + log.day, return_index=True, return_inverse=True)
    sizes = np.bincount(visit, pieces).astype(np.intp)
    each = float(pieces.sum() / len(row)) if len(row) else 1.0
    return Takings(each, handed_over, log.day[first][sizes > 0], sizes[sizes > 0])


def _number_positions(log: Log, machines: int) -> tuple[Ints, Ints]:
    """Return each repair's position counted within its machine, and how many positions each machine names."""
    known, labels = log.position >= 0, int(log.position.max(initial=0)) + 1
    pairs, pair = np.unique(log.machine[known] * labels + log.position[known], return_inverse=True)
    named = np.bincount(pairs // labels, minlength=machines)
    slot = np.zeros(len(known), dtype=np.intp)
    slot[known] = pair - (np.cumsum(named) - named)[log.machine[known]]
    return slot, named


def _rank_among_ties(socket: Ints, age: Array) -> Ints:
    index = np.arange(len(age))
    fresh = (np.diff(socket, prepend=-1) != 0) | (np.diff(age, prepend=-1) != 0)
    return index - np.maximum.accumulate(np.where(fresh, index, 0))
