"""Next year's planned changes of one part on one model."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio, sums
from estimators.forecast.demand import Demand, demand_of
from estimators.forecast.frailty import OWN_EVIDENCE, gamma_frailty
from estimators.forecast.services.due import services_due
from estimators.forecast.services.gaps import Since
from estimators.forecast.services.schedule import Schedule
from pipeline.demand.planned_services.clocks import MONTH, PairChanges, ServiceFleet
from pipeline.fleet.days import YEAR
from pipeline.lives import Pair

_POLICY_CV = 0.05
"""Of next year's services: workshops keep to a policy only roughly."""
_PRIOR_CHANGES = 5
"""Where changes follow no schedule, the whole record's rate counts as much as so many of them in the last year."""
_FEW_SOCKETS = 0.05


@dataclass(frozen=True)
class ServiceDemand:
    """The planned changes of one pair, in replacements.

    Attributes:
        common_cv2: The relative variance of the year's demand that all dealers share.
        last_year: Those of the last 12 months, without campaigns.
        note: The schedule in words, if there is one.
    """

    model: str
    part_no: str
    demand: Demand
    common_cv2: float
    last_year: int
    note: str | None


def scheduled_demand(
    pair: Pair, log: PairChanges, schedule: Schedule, learned_from: Schedule, share: float, fleet: ServiceFleet
) -> ServiceDemand:
    """Return the services that fall due. ``share`` is that of a socket's positions which one service renews."""
    ahead, due = fleet.models[pair.model].ahead, services_due(schedule, learned_from)
    replacements, machines = share * log.changes.positions, len(ahead.count)
    monthly = np.column_stack([sums(log.machine, replacements * month, machines) for month in due.monthly.T])
    variance = sums(log.machine, replacements * due.variance, machines)
    by_use = schedule.clock.counts_use
    demand = demand_of(ahead, monthly, ratio(variance, monthly.sum(axis=1)), by_use * ahead.use_cv**2, fleet.dealers)
    # n gaps fix their mean as closely as chance fixes a count of n services.
    sampling = float(ratio(variance.sum(), monthly.sum())) / learned_from.gaps.serviced.sum()
    cv2 = sampling + _POLICY_CV**2 + by_use * ahead.common_use_cv**2
    return ServiceDemand(pair.model, pair.part_no, demand, cv2, _last_year(log, fleet), _in_words(learned_from))


def unscheduled_demand(pair: Pair, log: PairChanges, fleet: ServiceFleet) -> ServiceDemand:
    """Return planned changes that keep to no interval, at last year's rate for each unit of use."""
    machines, changes, year_ago = fleet.models[pair.model], log.changes, fleet.edges[0] - YEAR
    ahead, clock, closed = machines.ahead, log.clocks[-1], machines.closed[log.machine]
    used = (clock.end - clock.start) * changes.positions / pair.positions
    used_lately = used @ ratio(closed - year_ago, closed - changes.opened).clip(0, 1)
    planned, last_year = changes.serviced * np.bincount(log.change), _last_year(log, fleet)
    rate = (last_year + _PRIOR_CHANGES) / (used_lately + _PRIOR_CHANGES * used.sum() / planned.sum())
    by_dealer = sums(changes.dealer[changes.socket], planned, fleet.dealers), sums(changes.dealer, used, fleet.dealers)
    rates = rate * gamma_frailty(*by_dealer, OWN_EVIDENCE).mean[ahead.dealer]
    demand = demand_of(ahead, rates[:, None] * np.diff(ahead.use), 1, ahead.use_cv**2, fleet.dealers)
    # Changes are often made in bulk, which widens both last year's count and next year's.
    by_day = np.unique(changes.day[changes.serviced], return_counts=True)[1]
    bulk = by_day @ by_day / by_day.sum()
    evidence = min(last_year + _PRIOR_CHANGES, planned.sum())
    cv2 = bulk / evidence + float(ratio(bulk - 1, demand.monthly.sum())) + _POLICY_CV**2
    return ServiceDemand(pair.model, pair.part_no, demand, min(cv2, 1), last_year, None)


def _last_year(log: PairChanges, fleet: ServiceFleet) -> int:
    recent = log.changes.serviced & (log.changes.day > fleet.edges[0] - YEAR)
    return int(recent[log.change].sum())


def _in_words(schedule: Schedule) -> str:
    gaps, clock, kept = schedule.gaps, schedule.clock, schedule.kept
    newest = kept & (gaps.began >= np.median(gaps.began[kept]))
    length = float(np.median((gaps.length * schedule.pace[gaps.socket])[newest]))
    if clock.counts_use:
        span = f"{float(f'{length:.2g}'):,.10g} {clock.unit}"
    elif length < 2 * MONTH:
        span = f"{length:.0f} days"
    else:
        span = f"{length / (MONTH if clock.unit == 'months' else YEAR / 12):.0f} months"
    if not (kept & (gaps.since == Since.CHANGE)).any():
        return f"The forecast includes planned services, the first about {span} after commissioning."
    others = ", and at other intervals on some machines" if (schedule.pace != 1).mean() > _FEW_SOCKETS else ""
    return f"The forecast includes planned services about every {span}{others}."
