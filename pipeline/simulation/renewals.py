"""One part's replacements, drawn for all its sockets at once. Ages are on the machine's meter."""

from dataclasses import dataclass
from math import gamma

import numpy as np
from numpy.typing import NDArray

from pipeline.simulation.machines import Floats, Ints
from pipeline.simulation.scenario import PartSpec

ORIGINAL, NEW, REPAIRED = range(3)


@dataclass(frozen=True)
class Sockets:
    """Sockets, each one place for the part on one machine, and what is in them.

    Attributes:
        now: The machine's age, to which the part is known to have lasted.
        installed_at: The machine's age when the part went in.
        kind: ``ORIGINAL``, ``NEW`` or ``REPAIRED``.
        quality: The dealer's factor on later lives.
    """

    now: Floats
    installed_at: Floats
    kind: Ints
    quality: Floats


@dataclass(frozen=True)
class Replacements:
    """For each ``socket`` they are in order of ``age``. ``kind`` is what went in."""

    socket: Ints
    age: Floats
    preventive: NDArray[np.bool_]
    kind: Ints


def replace_until(until: Floats, sockets: Sockets, part: PartSpec, random: np.random.Generator) -> Replacements:
    """Draw life after life. A part of age a lasts to t = scale · ((a/scale)^shape + E)^(1/shape), E ~ Exp(1)."""
    shapes = np.array([part.b1, part.b2, part.b2])
    scales = part.mean_life * np.array([1, part.q, part.q * part.repaired_q]) / [gamma(1 + 1 / b) for b in shapes]
    socket, installed_at, kind, aged = (
        np.arange(len(until)),
        sockets.installed_at,
        sockets.kind,
        sockets.now - sockets.installed_at,
    )
    rounds = []
    while True:
        shape, scale = shapes[kind], scales[kind] * np.where(kind == ORIGINAL, 1, sockets.quality[socket])
        life = scale * ((aged / scale) ** shape + random.standard_exponential(len(socket))) ** (1 / shape)
        age = installed_at + np.minimum(life, part.preventive_at)
        due = age <= until[socket]
        socket, installed_at, aged = socket[due], age[due], np.zeros(due.sum())
        kind = np.where(random.random(len(socket)) < part.repaired_share, REPAIRED, NEW)
        rounds.append((socket, installed_at, life[due] > part.preventive_at, kind))
        if not len(socket):
            return Replacements(*map(np.concatenate, zip(*rounds, strict=True)))
