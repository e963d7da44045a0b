"""The machines in service and their repairs, as the checks of the time on record read them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.records.arrays import Array

NO_END = 1 << 20
"""A day after every record."""


@dataclass(frozen=True)
class RepairLog:
    """Days are counted from 1970.

    Attributes:
        dealer, model: Each machine's, by name.
        opened, closed: The first and the last day of its record.
        stated: Whether its first day was given, and is not merely its commissioning.
        machine, part, day: Of each repair.
    """

    dealer: Array
    model: Array
    commissioned: Array
    opened: Array
    closed: Array
    stated: Array
    machine: Array
    part: Array
    day: Array

    @cached_property
    def repairs(self) -> Array:
        """The number of each machine's repairs."""
        return np.bincount(self.machine, minlength=len(self.opened))

    def first_repairs(self) -> Array:
        """Return the day of each machine's first repair on record, or ``NO_END``."""
        first, rows = np.full(len(self.opened), NO_END, self.day.dtype), self.day >= self.opened[self.machine]
        np.minimum.at(first, self.machine[rows], self.day[rows])
        return first

    def visits(self, chosen: Array) -> tuple[Array, Array]:
        """Return the machine and the day of each visit of the chosen machines: one machine's repairs of one day."""
        rows = chosen[self.machine]
        keys = np.unique(self.machine[rows].astype(np.int64) * 2 * NO_END + self.day[rows] + NO_END)
        machine, day = np.divmod(keys, 2 * NO_END)
        return machine, day - NO_END
