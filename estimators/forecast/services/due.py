"""How many services each socket will have.

The clock is cut into steps. In step a of a gap, a service comes with chance s(a), and a failure that restarts the
clock with chance f(a). Both are life-table estimates, changes over gaps at risk, so that late, skipped and abandoned
services are all reproduced. With N(a, x) the services in the next x steps, and 0 the state just after a change,

    N(a, x) = s·(1 + N(0, x − 1)) + f·N(0, x − 1) + (1 − s − f)·N(a + 1, x − 1)

by conditioning on the first step. E N² follows in the same way, with (1 + N)² in place of 1 + N.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.services.gaps import TOLERANCE, Since
from estimators.forecast.services.schedule import Schedule
from estimators.recurrent.histories import Flags, Ints

_STEPS_OF_USE, _MOST_STEPS_OF_TIME = 50, 750
"""Steps in an interval. Time goes by single days up to two years, so that a service on the year's last day counts."""
_MOST_STEPS_AHEAD = 5000
_LAPSED = 3.5
"""After so many intervals without a service, its chance no longer changes."""
_LEAST_HALF_LIFE_DAYS, _MOST_HALVINGS = 90, 20
"""A gap counts half as much as one that began half an interval later, so that a new interval is soon followed."""
_BORROWED_GAPS = 0.5
"""In each step, first and later gaps lean on both together with the weight of so many gaps."""


@dataclass(frozen=True)
class ServicesDue:
    """By socket: the services expected in each coming month, and the variance of their sum."""

    monthly: Array
    variance: Array


def services_due(schedule: Schedule, learned_from: Schedule) -> ServicesDue:
    """Carry the open gaps of ``schedule`` through the coming year.

    The chances come from the gaps of ``learned_from``: the same schedule, or that of another model.
    """
    ahead, interval = schedule.clock.ahead / schedule.pace[:, None], schedule.interval
    step = interval / _STEPS_OF_USE if schedule.clock.counts_use else np.ceil(interval / _MOST_STEPS_OF_TIME)
    step = max(step, ahead.max() / _MOST_STEPS_AHEAD)
    service, failure = _LifeTable(learned_from, step).chances()

    still_open, steps = schedule.gaps.closed_by < 0, np.rint(ahead / step).astype(np.intp)
    reached = np.minimum(np.rint(schedule.gaps.length[still_open] / step), service.shape[1] - 1).astype(np.intp)
    states, state = np.unique(schedule.gaps.since[still_open] * service.shape[1] + reached, return_inverse=True)
    mean, square = _moments(service, failure, states, int(steps.max()))
    year = steps[:, -1] - steps[:, 0]
    return ServicesDue(np.diff(mean[steps, state[:, None]]), np.maximum(square - mean**2, 0)[year, state])


def _moments(service: Array, failure: Array, states: Ints, steps: int) -> tuple[Array, Array]:
    """Return E N and E N² within 0 to ``steps`` steps, from each of ``states``: places in the flattened chances."""
    age = np.minimum(np.arange(service.shape[1]) + 1, service.shape[1] - 1)
    older = (np.arange(len(Since))[:, None] * len(age) + age).ravel()
    served, changed, fresh = service.ravel(), (service + failure).ravel(), Since.CHANGE * len(age)
    unchanged = 1 - changed
    mean, square = np.zeros((2, len(older)))
    found = np.zeros((2, steps + 1, len(states)))
    for step in range(1, steps + 1):
        square = served * (1 + 2 * mean[fresh]) + changed * square[fresh] + unchanged * square[older]
        mean = served + changed * mean[fresh] + unchanged * mean[older]
        found[:, step] = mean[states], square[states]
    return found[0], found[1]


class _LifeTable:
    """The gaps in steps. Its tables have a row for each value of ``Since``, and a column for the steps passed."""

    def __init__(self, schedule: Schedule, step: float) -> None:
        day, positions = schedule.changes.day, schedule.changes.positions
        self._gaps = gaps = schedule.gaps
        self._interval = schedule.interval / step
        self._length = np.maximum(np.rint(gaps.length / step).astype(np.intp), gaps.closed_by >= 0)
        self._width = int(_LAPSED * self._interval) + 2
        interval_days = np.median(day[gaps.closed_by[schedule.kept]] - gaps.began[schedule.kept])
        halvings = (day.max() - gaps.began) / max(interval_days / 2, _LEAST_HALF_LIFE_DAYS)
        self._weight = positions[gaps.socket] * 0.5 ** np.clip(halvings, 0, _MOST_HALVINGS)

    def chances(self) -> tuple[Array, Array]:
        """Return the chances of a service and of a failure in the next step."""
        gaps, passed = self._gaps, np.arange(self._width)
        # A machine that has had a service and misses one is given up only when it has missed the next as well.
        late = np.where(np.arange(len(Since)) == Since.CHANGE, 2 - TOLERANCE, 1 + TOLERANCE)
        overdue = self._rate_beyond(late[gaps.since] * self._interval)
        service = self._hazard(gaps.serviced, unseen=overdue[:, None])
        # The first service after the record opened is as likely on one day of the interval as on another.
        left = self._interval - passed
        service[Since.OPENING] = np.where(left > 0, 1 / np.maximum(left + 1, 1), overdue[Since.OPENING])
        service[:, -1] = np.minimum(self._rate_beyond(self._width - 1), overdue)
        usual = gaps.failed.sum() / max(self._length.sum(), 1)
        failure = self._hazard(gaps.failed, unseen=usual)
        failure[Since.OPENING] = failure[:, -1] = usual
        return service, np.minimum(failure, 1 - service)

    def _hazard(self, ended: Flags, unseen: Array | float) -> Array:
        """Return the share of gaps that end so in each step. ``unseen`` holds where no gap has been that long."""
        events, at_risk = self._by_step(self._weight * ended), self._reaching(self._weight)
        known = [Since.NEW, Since.CHANGE]
        together = ratio(events[known].sum(axis=0), at_risk[known].sum(axis=0), unseen)
        count = self._reaching(np.ones(len(ended)))
        hazard = (count * ratio(events, at_risk) + _BORROWED_GAPS * together) / (count + _BORROWED_GAPS)
        return np.asarray(hazard[:, :-1])

    def _by_step(self, values: Array) -> Array:
        """Sum by the step in which gaps end. One more column takes all that are longer."""
        rows, columns = self._length > 0, self._width + 1
        cell = self._gaps.since * columns + np.minimum(self._length - 1, self._width)
        return sums(cell[rows], values[rows], len(Since) * columns).reshape(-1, columns)

    def _reaching(self, values: Array) -> Array:
        return np.cumsum(self._by_step(values)[:, ::-1], axis=1)[:, ::-1]

    def _rate_beyond(self, steps: Array | float) -> Array:
        """Return the services a step in gaps longer than this, starting from one service in one interval."""
        gaps, beyond = self._gaps, np.maximum(self._length - steps, 0)
        services, time = (sums(gaps.since, each, len(Since)) for each in (gaps.serviced & (beyond > 0), beyond))
        return np.minimum((services + 1) / (time + self._interval), 1)
