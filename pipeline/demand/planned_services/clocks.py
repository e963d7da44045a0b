"""One pair's changes, on the calendar and on the meter."""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.forecast.demand import MachinesAhead
from estimators.forecast.services.gaps import Changes, Clock
from estimators.recurrent.histories import Flags, Ints
from pipeline.fleet import Fleet
from pipeline.fleet.days import day_of, first_day_of, is_first, key, month_of, month_starts
from pipeline.lives import Pair

MONTH = 30
"""The length of every month on the clock of calendar months."""


@dataclass(frozen=True)
class ModelMachines:
    """One model's machines, in the order of ``ahead``. One that is yet to be delivered has an empty record on that day.

    Attributes:
        opened, closed: The days on which each machine's record opens and closes.
        from_new: Whether it opens with commissioning.
    """

    meter_unit: str
    ahead: MachinesAhead
    opened: Ints
    closed: Ints
    from_new: Flags


@dataclass(frozen=True)
class ServiceFleet:
    """What the services of all parts share. ``edges`` holds the as-of date and the last day of each coming month."""

    models: dict[str, ModelMachines]
    dealers: int
    edges: Ints


def service_fleet(fleet: Fleet) -> ServiceFleet:
    machines, models = fleet.machines, {}
    closed = day_of(machines["observed_until"])
    opened = np.minimum(day_of(fleet.opened), closed)
    from_new = opened <= day_of(machines["commissioned_on"])
    for name, ahead in fleet.ahead.machines.items():
        own, delivered = (machines["model"] == name).to_numpy(), fleet.ahead.delivery_days[name]
        models[name] = ModelMachines(
            meter_unit=str(fleet.models["meter_unit"][name]),
            ahead=ahead,
            opened=np.append(opened[own], delivered),
            closed=np.append(closed[own], delivered),
            from_new=np.append(from_new[own], np.ones(len(delivered), dtype=bool)),
        )
    return ServiceFleet(models, len(fleet.ahead.dealers), day_of(month_starts(fleet.as_of, 0, 12)) - 1)


@dataclass(frozen=True)
class PairChanges:
    """A pair's changes. The replacements of one socket on one day are one change.

    Attributes:
        clocks: Calendar months, days, and the meter if there is one.
        machine: Each socket's row in :class:`ModelMachines`.
        change: The change that each of the pair's replacements belongs to.
    """

    changes: Changes
    clocks: tuple[Clock, ...]
    machine: Ints
    change: Ints


def changes_of(pair: Pair, fleet: ServiceFleet) -> PairChanges:
    machines, histories = fleet.models[pair.model], pair.histories
    new = np.flatnonzero(machines.ahead.is_new)
    machine = np.append(pair.machine, new)
    order = np.lexsort((pair.day, histories.socket))
    opens_change = is_first(key(histories.socket, pair.day)[order])
    first, change = order[opens_change], (np.cumsum(opens_change) - 1)[np.argsort(order)]
    serviced = np.bincount(change, ~histories.failed, len(first)) > 0
    changes = Changes(
        opened=machines.opened[machine],
        from_new=machines.from_new[machine],
        positions=np.append(histories.positions, np.full(len(new), pair.positions)),
        dealer=machines.ahead.dealer[machine],
        socket=histories.socket[first],
        day=pair.day[first],
        serviced=serviced,
        failed=~serviced,
    )
    stays = machines.ahead.present[machine].sum(axis=1, keepdims=True) > 0
    days = changes.opened, machines.closed[machine], changes.day, fleet.edges
    clocks = [_calendar_clock("months", stays, *map(in_months, days)), _calendar_clock("days", stays, *days)]
    if machines.meter_unit != "days":
        start, end = (np.append(ages, np.zeros(len(new))) for ages in (histories.start, histories.end))
        clocks.append(Clock(machines.meter_unit, True, start, end, histories.age[first], machines.ahead.use[machine]))
    return PairChanges(changes, tuple(clocks), machine, change)


def _calendar_clock(unit: str, stays: Flags, start: Ints, end: Ints, at: Ints, edges: Ints) -> Clock:
    ahead: Array = np.maximum(edges - end[:, None], 0.0) * stays
    return Clock(unit, False, start.astype(float), end.astype(float), at.astype(float), ahead)


def in_months(day: Ints) -> Ints:
    """Count every month as 30 days, so that a year from 31 December ends on 31 December in a leap year too."""
    month = month_of(day)
    within = np.where(month_of(day + 1) > month, MONTH, np.minimum(day - first_day_of(month) + 1, MONTH))
    return np.asarray(MONTH * month + within)
