"""What really happens to one part, from commissioning to 12 months after the as-of date."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pipeline.simulation.machines import Floats, Ints, Machines
from pipeline.simulation.renewals import ORIGINAL, Hazard, Replacements, Sockets, replace_until
from pipeline.simulation.scenario import PartSpec, Scenario, Stream

_CALENDAR, _COHORT = ("step", "shock"), ("batch", "redesign")


@dataclass(frozen=True)
class History:
    """One part's replacements.

    Attributes:
        owner: Each socket's machine. A part that is changed in sets has one socket on a machine.
        day: The date of each of the ``replacements``.
        level: The calendar's lasting factor on the hazard at the as-of date, without any shock.
    """

    part: PartSpec
    owner: Ints
    at_commissioning: Sockets
    replacements: Replacements
    day: Ints
    level: float


def draw_history(scenario: Scenario, machines: Machines, part: PartSpec, number: int) -> History:
    """Each part has its own random streams, so its history is the same in whatever batch it is drawn."""
    fits = np.array([not part.models or model.name in part.models for model in scenario.model_specs()])
    owner = np.repeat(np.flatnonzero(fits[machines.model]), part.positions // part.pieces)
    random, zeros = scenario.random(Stream.CALENDAR, number), np.zeros(len(owner))
    sockets = Sockets(
        now=zeros,
        installed_at=zeros,
        kind=np.full(len(owner), ORIGINAL),
        quality=np.append(scenario.dealer_quality, np.ones(len(scenario.dealer_names())))[machines.dealer[owner]],
        durability=machines.durability[owner],
        cohort=_factor(part, _COHORT, machines.commissioned[owner]),
        recalled_at=_recalls(part, machines, random)[owner],
    )
    hazard, level = _hazard(part, machines, owner, random)
    done = replace_until(machines.use[owner, -1], sockets, part, hazard, scenario.random(Stream.LIVES, number))
    return History(part, owner, sockets, done, machines.day_at(owner[done.socket], done.age), level)


def expected_next_year(history: History, machines: Machines, draws: int, random: np.random.Generator) -> float:
    """Return the mean pieces used in ``draws`` years from the true state at the as-of date, at the true mean use.

    It knows when each machine will come and go. It foresees no shock, campaign or other change in the hazard.
    """
    part, done, start = history.part, history.replacements, history.at_commissioning
    past, newest = np.flatnonzero(history.day <= machines.as_of), np.full(len(history.owner), -1)
    np.maximum.at(newest, done.socket[past], past)
    cohort = np.where(newest < 0, start.cohort, _factor(part, _COHORT, np.append(history.day, 0)[newest]))
    socket = np.tile(np.flatnonzero(machines.retired[history.owner] > machines.as_of), draws)
    sockets = Sockets(
        now=machines.use_at(history.owner, machines.as_of)[socket],
        installed_at=np.append(done.age, 0)[newest[socket]],
        kind=np.append(done.kind, ORIGINAL)[newest[socket]],
        quality=start.quality[socket],
        durability=start.durability[socket],
        cohort=cohort[socket],
        recalled_at=np.full(len(socket), np.inf),
    )
    redesigned = _factor(part, ("redesign",), np.array([machines.as_of])).item()
    until = sockets.now + machines.use_ahead[history.owner[socket]]
    ahead = replace_until(until, sockets, part, Hazard(lambda *_: redesigned, history.level), random)
    return part.pieces * len(ahead.socket) / draws


def _hazard(part: PartSpec, machines: Machines, owner: Ints, random: np.random.Generator) -> tuple[Hazard, float]:
    """Return the factors on the hazard, and ``History.level``."""
    kinds = {change.kind for change in part.changes}

    def cohort(socket: Ints, age: Floats) -> Floats | float:
        return 1 if kinds.isdisjoint(_COHORT) else _factor(part, _COHORT, machines.day_at(owner[socket], age))

    if kinds.isdisjoint(_CALENDAR) and not part.wander:
        return Hazard(cohort), 1
    days = np.arange(machines.edges[0], machines.edges[-1] + 1)
    walk = np.cumsum(random.normal(0, part.wander / np.sqrt(12), len(machines.edges)))
    wandered = np.exp(walk[np.searchsorted(machines.edges, days)])
    daily = wandered * _factor(part, _CALENDAR, days)

    def calendar(socket: Ints, age: Floats) -> Floats:
        return daily[machines.day_at(owner[socket], age) - days[0]]

    lasting = wandered * _factor(part, ("step",), days)
    return Hazard(cohort, daily.max(), calendar), lasting[machines.as_of - days[0]]


def _factor(part: PartSpec, kinds: tuple[str, ...], days: Ints) -> Floats:
    """Return the product of the part's changes of these kinds that hold on each day."""
    factor = np.ones(len(days))
    for change in part.changes:
        if change.kind in kinds:
            factor[(days >= _day(change.start)) & (days <= _day(change.end or date.max))] *= change.size
    return factor


def _recalls(part: PartSpec, machines: Machines, random: np.random.Generator) -> Floats:
    """Return each machine's age when the part's campaign reaches it, or infinity."""
    count = len(machines.model)
    campaign = next((change for change in part.changes if change.kind == "campaign"), None)
    if campaign is None:
        return np.full(count, np.inf)
    day = random.integers(_day(campaign.start), _day(campaign.end or campaign.start), count, endpoint=True)
    reached = (random.random(count) < campaign.size) & (machines.commissioned < day) & (day <= machines.retired)
    everyone = np.arange(count)
    midday = (machines.use_at(everyone, day - 1) + machines.use_at(everyone, day)) / 2
    return np.where(reached, midday, np.inf)


def _day(day: date) -> int:
    return (day - date(1970, 1, 1)).days
