"""A plain simulation of replacements, which shares no code with the estimators."""

import math

import numpy as np

from estimators.recurrent.histories import Histories


def draw(rng, shape, mean, size):
    return mean / math.gamma(1 + 1 / shape) * rng.weibull(shape, size)


def simulate(rng, end, positions, first, later, preventive=None, repaired=None):
    """Return (machine, position, age, failed, kind) of each replacement. Distributions are (shape, mean)."""
    slot = np.arange(len(end) * positions)
    age, life, rows = np.zeros(len(slot)), draw(rng, *first, len(slot)), []
    while len(slot):
        planned = preventive(rng, len(slot)) if preventive else np.inf
        failed, age = life <= planned, age + np.minimum(life, planned)
        within = age <= end[slot // positions]
        slot, age, failed = slot[within], age[within], failed[within]
        kind = rng.integers(2 if repaired else 1, size=len(slot))
        life = np.where(kind, draw(rng, *(repaired or later), len(slot)), draw(rng, *later, len(slot)))
        rows.append((slot // positions, slot % positions, age, failed, kind))
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def observe(events, end, positions, hidden=False, start=None):
    """Return the histories that a log of these events would give, and the machine of each socket."""
    machine, position, age, failed, kind = events
    start = np.zeros(len(end)) if start is None else start
    each = 1 if hidden else positions
    socket = machine if hidden else machine * positions + position
    seen = np.flatnonzero((age > start[machine]) & (age <= end[machine]))
    seen = seen[np.lexsort((age[seen], socket[seen]))]
    owner = np.repeat(np.arange(len(end)), each)
    sizes = np.full(len(owner), positions // each)
    return Histories(start[owner], end[owner], sizes, socket[seen], age[seen], failed[seen], kind[seen]), owner
