"""What really happens to one part, from commissioning to 12 months after the as-of date."""

from dataclasses import dataclass

import numpy as np

from pipeline.simulation.machines import Ints, Machines
from pipeline.simulation.renewals import ORIGINAL, Replacements, Sockets, replace_until
from pipeline.simulation.scenario import PartSpec, Scenario, Stream


@dataclass(frozen=True)
class History:
    """``owner`` is each socket's machine, and ``day`` the date of each of the ``replacements``."""

    part: PartSpec
    owner: Ints
    at_commissioning: Sockets
    replacements: Replacements
    day: Ints


def draw_history(scenario: Scenario, machines: Machines, part: PartSpec, number: int) -> History:
    """Each part has its own random stream, so its history is the same in whatever batch it is drawn."""
    fits = np.array([not part.models or model.name in part.models for model in scenario.model_specs()])
    owner = np.repeat(np.flatnonzero(fits[machines.model]), part.positions)
    quality = np.append(scenario.dealer_quality, np.ones(len(scenario.dealer_names())))[machines.dealer[owner]]
    sockets = Sockets(np.zeros(len(owner)), np.zeros(len(owner)), np.full(len(owner), ORIGINAL), quality)
    replacements = replace_until(machines.use[owner, -1], sockets, part, scenario.random(Stream.LIVES, number))
    return History(part, owner, sockets, replacements, machines.day_at(owner[replacements.socket], replacements.age))


def expected_next_year(history: History, machines: Machines, draws: int, random: np.random.Generator) -> float:
    """Return the mean replacements in ``draws`` years from the true part ages, at the true mean use."""
    done, past = history.replacements, np.flatnonzero(history.day <= machines.as_of)
    newest = np.full(len(history.owner), -1)
    np.maximum.at(newest, done.socket[past], past)
    socket = np.tile(np.flatnonzero(machines.retired[history.owner] > machines.as_of), draws)
    sockets = Sockets(
        now=machines.use_at(history.owner, machines.as_of)[socket],
        installed_at=np.append(done.age, 0)[newest[socket]],
        kind=np.append(done.kind, ORIGINAL)[newest[socket]],
        quality=history.at_commissioning.quality[socket],
    )
    until = sockets.now + machines.rate[history.owner[socket]]
    return len(replace_until(until, sockets, history.part, random).socket) / draws
