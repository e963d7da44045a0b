"""One part's replacements, drawn for all its sockets at once. Ages are on the machine's meter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.simulation.lifetimes import failure_age
from pipeline.simulation.machines import Floats, Ints
from pipeline.simulation.scenario import PartSpec

ORIGINAL, NEW, REPAIRED = range(3)

Factor = Callable[[Ints, Floats], Floats | float]
"""A factor on the hazard, given sockets and their machines' ages."""


@dataclass(frozen=True)
class Sockets:
    """Sockets, each one place for the part on one machine, and what is in them.

    Attributes:
        now: The machine's age, to which the part is known to have lasted.
        installed_at: The machine's age when the part went in.
        kind: ``ORIGINAL``, ``NEW`` or ``REPAIRED``.
        quality: The dealer's factor on later lives.
        durability: The machine's factor on all lives.
        cohort: The factor on the hazard of the part that is in the socket.
        recalled_at: The machine's age at which a campaign changes the part, or infinity.
    """

    now: Floats
    installed_at: Floats
    kind: Ints
    quality: Floats
    durability: Floats
    cohort: Floats
    recalled_at: Floats


@dataclass(frozen=True)
class Hazard:
    """What multiplies the part's hazard.

    Attributes:
        cohort: The factor for the whole life of a part that is installed at that age.
        ceiling: The highest factor that the calendar brings.
        calendar: The factor at that age, or None if it is ``ceiling`` throughout.
    """

    cohort: Factor
    ceiling: float = 1
    calendar: Factor | None = None


@dataclass(frozen=True)
class Replacements:
    """For each ``socket`` they are in order of ``age``. ``kind`` is what went in."""

    socket: Ints
    age: Floats
    preventive: NDArray[np.bool_]
    kind: Ints


def replace_until(
    until: Floats, sockets: Sockets, part: PartSpec, hazard: Hazard, random: np.random.Generator
) -> Replacements:
    """Draw life after life.

    A hazard that moves with the calendar is drawn by thinning: failures are proposed at its ceiling, and each is
    kept with the chance of that day's factor over the ceiling.
    """
    means = part.mean_life * np.array([1, part.q, part.q * part.repaired_q])
    highest = hazard.ceiling * part.pieces  # the first failure of any piece ends a set
    socket, installed_at, kind, cohort = np.arange(len(until)), sockets.installed_at, sockets.kind, sockets.cohort
    aged, rounds = sockets.now - installed_at, []
    while True:
        first, life = kind == ORIGINAL, np.empty(len(socket))
        mean = means[kind] * np.where(first, 1, sockets.quality[socket]) * sockets.durability[socket]
        gathered = random.standard_exponential(len(socket)) / (highest * cohort)
        for shape, these in ((part.b1, first), (part.b2, ~first)):
            if these.any():
                life[these] = failure_age(part.family, shape, mean[these], aged[these], gathered[these])
        recalled_at = np.where(sockets.recalled_at[socket] > installed_at, sockets.recalled_at[socket], np.inf)
        planned = np.minimum(installed_at + part.preventive_at, recalled_at)
        age, preventive = np.minimum(installed_at + life, planned), installed_at + life > planned

        due = age <= until[socket]
        socket, installed_at, kind, cohort = socket[due], installed_at[due], kind[due], cohort[due]
        age, preventive, changed = age[due], preventive[due], np.ones(due.sum(), dtype=bool)
        if hazard.calendar:
            changed = preventive | (random.random(len(socket)) * hazard.ceiling < hazard.calendar(socket, age))
        kind[changed] = np.where(random.random(changed.sum()) < part.repaired_share, REPAIRED, NEW)
        installed_at[changed], cohort[changed] = age[changed], hazard.cohort(socket[changed], age[changed])
        aged = age - installed_at
        rounds.append((socket[changed], age[changed], preventive[changed], kind[changed]))
        if not len(socket):
            return Replacements(*map(np.concatenate, zip(*rounds, strict=True)))
