"""From replacement histories to the lives of single parts."""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array, Weibull
from estimators.recurrent.histories import Flags, Histories, Ints, PartDistributions
from estimators.recurrent.particle_filter import AT_START, Assignment, draw_assignments, in_sequence, outcomes
from estimators.recurrent.unknown_age import FAILED, RUNNING, UnknownAge
from estimators.validation import LifeData, life_data

FIRST = 0
_MOST_DRAWN = 16  # Running parts of unknown age that are drawn for one socket. They stand for all of its parts.
_PARTICLES = 32, 128  # With fewer the filter is biased. More are lost in the noise of the failures themselves.
_FEW_POSITIONS, _WORK_IF_FEW, _WORK_IF_MANY = 4, 100_000, 4_000_000
"""Particles × replacements × positions in one pass. Many positions hide most of what the log says of later lives,
and that magnifies the filter's noise."""


@dataclass(frozen=True)
class Lives:
    """Every part that a position held. Where the log leaves lives open, several draws of them share the weight.

    Attributes:
        life: The use that the part had seen at its removal, or at the end of the record.
        entry: The use that it had seen when the record opened.
        outcome: ``RUNNING``, ``FAILED`` or ``PREVENTED``.
        stage: ``FIRST`` for an original, else 1 + its kind.
        weight: The number of parts that the row stands for.
        socket: Where it was installed.
        installed_by: The replacement that installed it, or ``AT_START``.
        draw: The draw that the row belongs to.
    """

    life: Array
    entry: Array
    outcome: Ints
    stage: Ints
    weight: Array
    socket: Ints
    installed_by: Ints
    draw: Ints

    def data(self, rows: Flags, event: int = FAILED) -> LifeData:
        """Return the chosen lives for fitting, censored unless they ended by ``event``."""
        rows = rows & (self.life > self.entry)
        return life_data(self.life[rows], self.outcome[rows] == event, self.weight[rows], self.entry[rows])


def installed_lives(histories: Histories, assignment: Assignment) -> tuple[Array, Ints]:
    """Return by replacement and draw the life of the part that went in, and its outcome."""
    events, draws = assignment.removed.shape
    # The extra last row takes the replacements that removed a part from the start.
    taken_by = np.full((events + 1, draws), events)
    taken_by[assignment.removed, np.arange(draws)] = np.arange(events)[:, None]
    taken_by = taken_by[:events]
    until = np.minimum(np.append(histories.age, np.inf)[taken_by], histories.end[histories.socket, None])
    return until - histories.age[:, None], np.append(outcomes(histories), RUNNING)[taken_by]


def recorded_lives(histories: Histories) -> Lives:
    """Return the lives of a complete log.

    In any other, parts of unknown age are taken to be originals, and the oldest part of a socket to fail first.
    """
    return _lives(histories, in_sequence(histories), None)


def known_lives(histories: Histories) -> Lives:
    """Return only the lives whose beginning and end can both be read off the log."""
    lives = recorded_lives(histories)
    unknown_age = (lives.installed_by == AT_START) & (histories.start[lives.socket] > 0)
    known = ~unknown_age & ~histories.ambiguous[lives.socket]
    return Lives(**{name: column[known] for name, column in vars(lives).items()})


def draw_lives(
    histories: Histories, distributions: PartDistributions[Weibull], draws: int, rng: np.random.Generator
) -> Lives:
    """Return the lives, drawing under ``distributions`` whatever the log leaves open."""
    if histories.complete:
        return recorded_lives(histories)
    assignment = draw_assignments(histories, distributions, max(draws, particles_for(histories)), rng)
    return lives_given(histories, assignment, distributions, draws, rng)


def lives_given(
    histories: Histories, assignment: Assignment, distributions: PartDistributions, draws: int, rng: np.random.Generator
) -> Lives:
    """Return the lives under draws from ``assignment``, with unknown ages drawn under ``distributions``."""
    return _lives(histories, assignment.resampled(histories, draws, rng), (distributions, rng))


def particles_for(histories: Histories) -> int:
    """Return a number of particles that is generous for small logs and affordable for large ones."""
    work = int(histories.events @ (histories.positions + 4))
    few = histories.positions[histories.ambiguous].max(initial=1) <= _FEW_POSITIONS
    return int(np.clip((_WORK_IF_FEW if few else _WORK_IF_MANY) // max(work, 1), *_PARTICLES))


def _lives(
    histories: Histories, assignment: Assignment, unknown: tuple[PartDistributions, np.random.Generator] | None
) -> Lives:
    sockets, draws = assignment.weight.shape
    life, outcome = installed_lives(histories, assignment)
    event, draw = np.indices(life.shape).reshape(2, -1)

    ended, ended_draw = np.nonzero(assignment.removed == AT_START)
    cell = histories.socket[ended] * draws + ended_draw
    left = np.repeat(histories.positions, draws) - np.bincount(cell, minlength=sockets * draws)
    # Originals that still run are alike and share a row. Parts of unknown age are drawn, a limited number of them.
    rows = np.minimum(left, np.repeat(np.where((histories.start > 0) & bool(unknown), _MOST_DRAWN, 1), draws))
    running = np.repeat(np.arange(len(left)), rows)
    socket = np.concatenate([histories.socket[ended], running // draws])
    start, until = histories.start[socket], np.concatenate([histories.age[ended], histories.end[running // draws]])
    fate = np.concatenate([outcomes(histories)[ended], np.full(len(running), RUNNING)])
    parts = np.concatenate([np.ones(len(ended)), left[running] / rows[running]])

    installed_at, stage = np.zeros(len(socket)), np.full(len(socket), FIRST)
    if unknown and histories.start.any():
        distributions, rng = unknown
        installed_at = UnknownAge(histories, distributions).draw_installation_age(start, until, fate, rng)
        stage = np.where(
            installed_at > 0, 1 + rng.choice(len(distributions.shares), len(socket), p=distributions.shares), FIRST
        )
    return Lives(
        life=np.concatenate([life.ravel(), until - installed_at]),
        entry=np.concatenate([np.zeros(life.size), start - installed_at]),
        outcome=np.concatenate([outcome.ravel(), fate]),
        stage=np.concatenate([1 + histories.kind[event], stage]),
        weight=np.concatenate([np.ones(life.size), parts]) / draws,
        socket=np.concatenate([histories.socket[event], socket]),
        installed_by=np.concatenate([event, np.full(len(socket), AT_START)]),
        draw=np.concatenate([draw, ended_draw, running % draws]),
    )
