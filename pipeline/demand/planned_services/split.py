"""Each replacement counts once: a failure goes to the installed base, a service here, a recall to neither."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimators.forecast.services.gaps import TOLERANCE
from estimators.forecast.services.schedule import (
    Schedule,
    campaign_changes,
    find_schedule,
    plain_interval,
    unnamed_services,
)
from estimators.recurrent.histories import Flags
from estimators.recurrent.lives import recorded_lives
from pipeline.demand.planned_services.clocks import PairChanges, ServiceFleet, changes_of
from pipeline.demand.planned_services.forecast import ServiceDemand, scheduled_demand, unscheduled_demand
from pipeline.lives import Pair, Part
from pipeline.reliability.estimates import Estimate

_FEW_SERVICES = 10
"""A model with fewer services, and no schedule of its own, may follow another model's."""


@dataclass(frozen=True)
class Split:
    """A part's replacements, sorted out. A thin part is not split: the installed base takes all of it.

    Attributes:
        part, estimates: What the forecast of failures starts from. Services with no reason are marked preventive.
        campaigns: For each model, which of its replacements were made in one-off campaigns.
    """

    part: Part
    estimates: Mapping[tuple[str, str], Estimate]
    campaigns: dict[str, Flags]
    services: list[ServiceDemand]


@dataclass(frozen=True)
class _Sorted:
    """A pair with planned changes. In ``log`` those of campaigns are neither services nor failures."""

    pair: Pair
    log: PairChanges
    schedule: Schedule | None

    @property
    def share(self) -> float:
        """The share of a socket's positions that one service renews."""
        changes = self.log.changes
        replaced = changes.serviced[self.log.change] & ~self.pair.histories.failed
        return float(replaced.sum() / changes.positions[changes.socket[changes.serviced]].sum())


def split_services(part: Part, estimates: Mapping[tuple[str, str], Estimate], fleet: ServiceFleet) -> Split:
    campaigns = {pair.model: np.zeros(len(pair.day), dtype=bool) for pair in part.pairs}
    if part.is_thin:
        return Split(part, estimates, campaigns, [])
    own = {(pair.model, part.part_no): estimates[pair.model, part.part_no] for pair in part.pairs}
    pairs, planned = [], {}
    for logged in part.pairs:
        pairs.append(pair := _with_unnamed_services(logged, fleet))
        if pair is not logged:  # Its fitted life is that of the interval, and says nothing of its failures.
            key = pair.model, part.part_no
            own[key] = replace(own[key], model=None, lives=recorded_lives(pair.histories))
        if not pair.histories.failed.all():
            planned[pair.model] = found = _sorted(pair, fleet)
            campaigns[pair.model] = ~pair.histories.failed & ~found.log.changes.serviced[found.log.change]
    forecast = [pair for pair in pairs if own[pair.model, part.part_no].basis not in (None, "expert")]
    return Split(replace(part, pairs=tuple(pairs)), own, campaigns, list(_demands(forecast, planned, fleet)))


def _with_unnamed_services(pair: Pair, fleet: ServiceFleet) -> Pair:
    """Return the pair itself, unless some of what it logs as failures are plainly services."""
    histories = pair.histories
    rows = ~np.isin(histories.socket, histories.socket[~histories.failed])
    # Every part passes here, so take a quick look at its gaps first.
    if not any(plain_interval(histories.socket[rows], at[rows]) for at in (pair.day.astype(float), histories.age)):
        return pair
    log = changes_of(pair, fleet)
    if not (found := unnamed_services(log.changes, log.clocks)[log.change]).any():
        return pair
    return replace(pair, histories=replace(histories, failed=histories.failed & ~found, kind=0 * histories.kind))


def _sorted(pair: Pair, fleet: ServiceFleet) -> _Sorted:
    """Find the schedule, tell the campaigns by it, and find it again without them."""
    log = changes_of(pair, fleet)
    schedule = find_schedule(log.changes, log.clocks)
    if (in_campaign := campaign_changes(log.changes, schedule)).any():
        log = replace(log, changes=replace(log.changes, serviced=log.changes.serviced & ~in_campaign))
        schedule = find_schedule(log.changes, log.clocks)
    return _Sorted(pair, log, schedule)


def _demands(pairs: list[Pair], planned: Mapping[str, _Sorted], fleet: ServiceFleet) -> Iterator[ServiceDemand]:
    scheduled = [each for each in planned.values() if each.schedule]
    best_known = max(scheduled, key=lambda each: each.log.changes.serviced.sum(), default=None)
    for pair in pairs:
        own = planned.get(pair.model)
        if own and own.schedule:
            yield scheduled_demand(pair, own.log, own.schedule, own.schedule, own.share, fleet)
        elif best_known and (demand := _borrowed(pair, own.log if own else changes_of(pair, fleet), best_known, fleet)):
            yield demand
        elif own and own.log.changes.serviced.any():
            yield unscheduled_demand(pair, own.log, fleet)


def _borrowed(pair: Pair, log: PairChanges, lender: _Sorted, fleet: ServiceFleet) -> ServiceDemand | None:
    """A new model follows another's schedule, until more of its machines are overdue than have been serviced."""
    theirs, services = lender.schedule, log.changes.serviced.sum()
    clock = next((clock for clock in log.clocks if theirs and clock.unit == theirs.clock.unit), None)
    if not (theirs and clock and len(log.machine)) or services >= _FEW_SERVICES:
        return None
    schedule = theirs.for_others(log.changes, clock)
    if (schedule.gaps.length > (1 + TOLERANCE) * schedule.interval).sum() > services:
        return None
    return scheduled_demand(pair, log, schedule, theirs, lender.share, fleet)
