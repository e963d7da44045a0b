"""What the lives stage hands on."""

import zlib
from dataclasses import dataclass

import numpy as np

from estimators.histories import Histories, Ints
from pipeline.names import key_of


@dataclass(frozen=True)
class Tally:
    """Counts of parts within the time on record, and mean hours of failures (NaN if none is reported)."""

    used: int
    failures: int
    imputed_meters: int
    mean_repair_hours: float
    mean_wait_hours: float


@dataclass(frozen=True)
class Group:
    """One part on one machine model. Unknown prices and times are NaN.

    Attributes:
        machine: Each channel's machine, counted within the model.
        kinds: The name of each kind of replacement.
        repairer: Each replacement's dealer, as an index into ``repairers``.
        notes: Plain sentences on what the log leaves out or contradicts.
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
    notes: tuple[str, ...]

    def entropy(self, seed: int) -> tuple[int, ...]:
        """Return the group's own seed, so that its draws do not depend on batches or on other parts."""
        return seed, zlib.crc32(key_of(self.model).encode()), zlib.crc32(key_of(self.part_no).encode())

    @property
    def parts_each(self) -> float:
        """Parts used for each replacement that ended a life. Lives of zero length put it above 1."""
        return self.tally.used / len(self.histories.age) if len(self.histories.age) else 1.0

    @property
    def together(self) -> float:
        """How many positions are replaced in the visit that a replacement belongs to, on average."""
        if self.positions == 1 or not len(self.histories.age):
            return 1.0
        sizes = np.unique(self.machine[self.histories.channel] + 1j * self.histories.age, return_counts=True)[1]
        return float(sizes @ sizes / sizes.sum())


@dataclass(frozen=True)
class Part:
    """One part number on all models.

    Attributes:
        monthly_use: Parts used in each of the months before the as-of date, the oldest first.
        last_year: Parts used in the last 12 months, by today's dealer of the machine.
    """

    part_no: str
    groups: tuple[Group, ...]
    monthly_use: Ints
    last_year: Ints
