"""Which replacement took out which part, where the log does not say.

The replacements of z positions form a superposition of renewal processes. A particle filter walks through each
machine's replacements. Each particle gives the replacement to a position with probability proportional to that
position's hazard, and is weighted by the total hazard and by the survival of all positions since the last one.
The weighted particles are draws of the assignment given the whole history.

References:
    Doucet and Johansen (2011), A tutorial on particle filtering and smoothing: fifteen years later.
    Cox and Smith (1954), On the superposition of renewal processes, Biometrika 41.
"""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array, Weibull
from estimators.recurrent.histories import Histories, Ints, PartDistributions
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING, UnknownAge

AT_START = -1
"""Stands for a part that was in place when the record opened."""
_BLOCK = 200_000  # Positions × particles filtered at once: few enough to stay in the processor's cache.


@dataclass(frozen=True)
class Assignment:
    """Draws of the assignment.

    Attributes:
        removed: By replacement and draw, the earlier replacement whose part came out, or ``AT_START``.
        weight: By socket and draw. Each socket's weights sum to 1.
    """

    removed: Ints
    weight: Array

    def resampled(self, histories: Histories, draws: int, rng: np.random.Generator) -> "Assignment":
        """Return ``draws`` draws of equal weight."""
        chosen = _systematic(self.weight, draws, rng)
        removed = np.take_along_axis(self.removed, chosen[histories.socket], axis=1)
        return Assignment(removed, np.full(chosen.shape, 1 / draws))


def in_sequence(histories: Histories, draws: int = 1) -> Assignment:
    """Return the assignment in which the oldest part comes out each time: the only one for a single position."""
    event = np.arange(len(histories.age))
    earlier = event - histories.positions[histories.socket]
    first = (np.cumsum(histories.events) - histories.events)[histories.socket]
    removed = np.where(earlier >= first, earlier, AT_START)
    return Assignment(np.repeat(removed[:, None], draws, axis=1), np.full((len(histories.start), draws), 1 / draws))


def outcomes(histories: Histories) -> Ints:
    """Return how each replacement ended a life."""
    return np.where(histories.failed, FAILED, PREVENTED)


def draw_assignments(
    histories: Histories, distributions: PartDistributions[Weibull], particles: int, rng: np.random.Generator
) -> Assignment:
    """Draw assignments under ``distributions``. Where no socket is ambiguous there is one draw."""
    if not histories.ambiguous.any():
        return in_sequence(histories)
    assignment, unknown_age = in_sequence(histories, particles), UnknownAge(histories, distributions)
    for positions in np.unique(histories.positions[histories.ambiguous]):
        sockets = np.flatnonzero(histories.ambiguous & (histories.positions == positions))
        sockets = sockets[np.argsort(-histories.events[sockets], kind="stable")]
        for block in np.array_split(sockets, len(sockets) * positions * particles // _BLOCK + 1):
            if len(block):
                _filter(_Hazards(histories, distributions, unknown_age, block), int(positions), assignment, rng)
    return assignment


class _Hazards:
    """Hazards of all parts that a block of sockets held. Slot 0 is the first on record, slot j the jth after."""

    def __init__(
        self, histories: Histories, distributions: PartDistributions[Weibull], unknown_age: UnknownAge, sockets: Ints
    ) -> None:
        self.sockets, self.events = sockets, histories.events[sockets]
        self.first_event = (np.cumsum(histories.events) - histories.events)[sockets]
        steps = np.arange(self.events[0] + 1)
        real = steps < self.events[:, None]
        event = np.where(real, self.first_event[:, None] + steps, 0)
        self._age = np.where(real, histories.age[event], histories.end[sockets, None])
        self._failed = histories.failed[event]
        weibulls = np.array([[kind.shape, kind.scale] for kind in distributions.kinds])
        self._shape, self._scale = np.moveaxis(weibulls[histories.kind[event]], -1, 0)
        self._preventive = distributions.preventive
        start, age = np.repeat(histories.start[sockets], len(steps)), self._age.ravel()
        running = unknown_age.log_probability(start, age, np.full(len(age), RUNNING))
        ending = unknown_age.log_probability(start, age, outcomes(histories)[event].ravel())
        self._unknown_age = (
            -running.reshape(real.shape),
            np.exp(np.clip(ending - running, -200, 200)).reshape(real.shape),
        )

    def at(self, step: int, rows: int) -> tuple[Array, Array]:
        """Return by socket and slot the cumulative hazard, and the hazard of what happened, at this step."""
        cumulative, hazard = np.zeros((2, rows, self._age.shape[1]))
        cumulative[:, 0], hazard[:, 0] = (values[:rows, step] for values in self._unknown_age)
        life = self._age[:rows, step, None] - self._age[:rows, :step]
        used = life / self._scale[:rows, :step]
        shape = self._shape[:rows, :step]
        total = np.minimum(used**shape, 1e6)
        rate = np.maximum(shape * total, 1e-100)
        if self._preventive:
            prevented = np.minimum(self._preventive.cumulative_hazard(life), 1e6)
            rate = np.where(self._failed[:rows, step, None], rate, self._preventive.shape * prevented + 1e-100)
            total += prevented
        cumulative[:, 1 : step + 1] = total
        np.divide(rate, life, out=hazard[:, 1 : step + 1], where=life > 0)
        return cumulative, hazard


def _filter(hazards: _Hazards, positions: int, assignment: Assignment, rng: np.random.Generator) -> None:
    """Run the filter over sockets sorted by falling number of replacements, and write the draws.

    By position, socket and particle, ``held`` is the part in place, as an index into the flattened hazards. ``spent``
    is the cumulative hazard of those parts that the weights already hold. At each step the first ``rows`` sockets are
    still on record, and the first ``going`` have a further replacement.
    """
    count, particles, slots = len(hazards.sockets), assignment.weight.shape[1], hazards.events[0] + 1
    origin = slots * np.arange(count)[:, None]
    held = np.broadcast_to(origin, (positions, count, particles)).copy()
    log_weight, spent = np.zeros((2, count, particles))
    trail = []
    for step in range(slots):
        rows, going = int((hazards.events >= step).sum()), int((hazards.events > step).sum())
        cumulative, hazard = hazards.at(step, rows)
        total = cumulative.take(held[:, :rows]).sum(axis=0)
        log_weight[:rows] -= total - spent[:rows]
        spent[:rows] = total
        if not going:
            break
        chances = _accumulated(hazard.take(held[:, :going]))
        log_weight[:going] += np.log(chances[-1] + 1e-300)

        weight = _normalised(log_weight[:going])
        thin = np.flatnonzero((weight**2).sum(axis=1) > 2 / particles)  # under half of the particles are effective
        parents = _systematic(weight[thin], particles, rng)
        for state in (held, chances, spent):
            state[..., thin, :] = state[..., thin[:, None], parents]
        log_weight[thin] = 0

        position_hit = (chances < chances[-1] * rng.random((going, particles))).sum(axis=0)[None]
        out = np.take_along_axis(held[:, :going], position_hit, axis=0)[0]
        spent[:going] -= cumulative.take(out)
        np.put_along_axis(held[:, :going], position_hit, origin[:going] + step + 1, axis=0)
        trail.append((out - origin[:going], thin, parents))

    assignment.weight[hazards.sockets] = _normalised(log_weight)
    _trace_back(hazards, trail, assignment)


def _trace_back(hazards: _Hazards, trail: list[tuple[Ints, Ints, Ints]], assignment: Assignment) -> None:
    """Follow each final particle back through its parents, and write which part each replacement removed.

    ``trail`` has for each step the slots that came out, the sockets that were resampled, and their particles' parents.
    """
    line = np.tile(np.arange(assignment.weight.shape[1]), (len(hazards.sockets), 1))
    for step, (slot, thin, parents) in reversed(list(enumerate(trail))):
        slot = np.take_along_axis(slot, line[: len(slot)], axis=1)
        first = hazards.first_event[: len(slot)]
        assignment.removed[first + step] = np.where(slot > 0, first[:, None] + slot - 1, AT_START)
        line[thin] = np.take_along_axis(parents, line[thin], axis=1)


def _accumulated(values: Array) -> Array:
    """Return the cumulative sums along the first axis. Adding whole rows is the faster way while they are few."""
    if len(values) > values[0].size:
        return np.cumsum(values, axis=0)
    for row in range(1, len(values)):
        values[row] += values[row - 1]
    return values


def _normalised(log_weight: Array) -> Array:
    weight: Array = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    return weight / weight.sum(axis=1, keepdims=True)


def _systematic(weight: Array, draws: int, rng: np.random.Generator) -> Ints:
    """Resample each row of weights with one random offset."""
    rows, columns = weight.shape
    row = np.arange(rows)[:, None]
    marks = row + (np.arange(draws) + rng.random((rows, 1))) / draws
    found = np.searchsorted((row + np.cumsum(weight, axis=1)).ravel(), marks)
    return np.clip(found - row * columns, 0, columns - 1)
