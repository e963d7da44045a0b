"""The fleet, assembled from a snapshot and the digests of its repairs."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from pipeline.fleet.changes import YearAhead
from pipeline.fleet.days import YEAR, Floats, Ints, Mask, date_of, day_of, month_of
from pipeline.fleet.digests import RepairDigest, merge
from pipeline.fleet.leavers import Watched, find_leavers
from pipeline.fleet.meters.curves import Curves
from pipeline.fleet.meters.points import find_meter_points
from pipeline.fleet.meters.units import Units, choose_units
from pipeline.fleet.plans import gather_plans
from pipeline.fleet.reported_through import reporting_of
from pipeline.fleet.season import FLAT, profile_from_readings, profile_from_repairs
from pipeline.fleet.usage import predict_use
from pipeline.fleet.warranty import record_ends, use_limits
from pipeline.records.snapshot import Snapshot
from pipeline.settings import Settings


@dataclass(frozen=True)
class Fleet:
    """The machines as they stood on ``as_of``. Ages and use are in the unit of each machine's model.

    Attributes:
        machines: The snapshot's rows and columns, and:
            ``observed_until``, the earliest of ``as_of``, retirement, the dealer's reported-through date, the end of
            the warranty and the day on which the owner probably stopped coming, but not before the record opens.
            Another dealer's or a later repair may lie beyond it;
            ``start_age`` and ``end_age``, the use at ``observed_from`` (0 if blank) and at ``observed_until``;
            ``observed_years``; ``active`` (not retired); ``present``, the probability that its owner still comes;
            ``annual_use``, predicted for the next 12 months, and ``use_cv``, the machine's own relative error of it;
            ``gap_use``, the use from ``observed_until`` to ``as_of`` or retirement;
            ``on_record_use``, here in the model's unit, and infinite for no limit.
        models: Indexed by model: ``meter_unit``, ``annual_use`` (use / machine-years observed; NaN without machines),
            ``common_use_cv`` (the relative error that all its machines share) and ``note``.
        dealers: ``dealer``, ``machines``, ``reported_through`` (NaT if never), ``days_late``, ``is_late``.
        flags: Readings that are a ``typo``, or the first after a ``replaced`` meter or a ``rollover``: ``machine``,
            ``dated_on``, ``flag``, ``reported``, ``used``, ``load_id``, ``line``.
        curves: Every machine's use on any day.
        ahead: The machines of the coming year, planned ones included.
    """

    as_of: date
    machines: pd.DataFrame
    models: pd.DataFrame
    dealers: pd.DataFrame
    flags: pd.DataFrame
    curves: Curves
    ahead: YearAhead

    @property
    def opened(self) -> pd.Series:
        """The day on which each machine's record opens."""
        return self.machines[["commissioned_on", "observed_from"]].max(axis=1)

    def use_on(self, days: Ints) -> Floats:
        """Return by machine its use at the end of each of these days."""
        machines = len(self.machines)
        use = self.curves.use_at(np.repeat(np.arange(machines), len(days)), np.tile(days, machines))
        return use.reshape(machines, len(days))

    def use_on_record(self, days: Ints) -> Floats:
        """Return the same, held at the ages at which each machine's record opens and closes."""
        start, end = (self.machines[[name]].to_numpy(float) for name in ("start_age", "end_age"))
        return np.clip(self.use_on(days), start, np.maximum(start, end))


def build_fleet(snapshot: Snapshot, digests: Iterable[RepairDigest], settings: Settings) -> Fleet:
    """Work out every machine's meter, observation window and future use. ``digests`` must cover all repairs."""
    machines, repairs, as_of = snapshot.machines, merge(digests), int(day_of([snapshot.as_of])[0])
    names = pd.Index(sorted({*machines["model"], *snapshot.parts["model"]}), name="model", dtype=object)
    model = names.get_indexer(machines["model"].astype(object))
    dealers, reported = reporting_of(machines, snapshot.readings, repairs, as_of, settings)
    days = _record_days(machines, reported, as_of)

    units, points, flags = _meters(snapshot, repairs, names, model)
    profiles = _profiles(points, repairs.months, model, len(names), days.start, days.last_repair)
    curves, use_cv, common_use_cv = _predict_use(points, profiles, model, units, as_of)

    until = record_ends(machines, curves, days.start, days.reported_through)
    watched = Watched(model, reported["dealer"].to_numpy(), days.commissioned, days.start, until)
    leaving, until = find_leavers(snapshot.readings, repairs, watched, as_of)

    machines = _with_record(machines, curves, days, until).assign(present=leaving.present, use_cv=use_cv)
    models = units.models.assign(annual_use=_mean_use(machines, points, model, len(names)), common_use_cv=common_use_cv)
    plans = gather_plans(machines, snapshot.planned_machines, snapshot.plans)
    return Fleet(
        snapshot.as_of,
        machines,
        models[["meter_unit", "annual_use", "common_use_cv", "note"]],
        dealers,
        _with_values_used(flags, curves),
        curves,
        YearAhead(machines, models, profiles, leaving.hazard, plans, as_of),
    )


class _RecordDays(NamedTuple):
    """The days that bound each machine's record.

    Attributes:
        start, end: When the record opens, and the machine's retirement or the as-of date.
        reported_through, last_repair: Those of its dealer, held between the two. The second ends with the warranty.
    """

    commissioned: Ints
    observed_from: Ints
    start: Ints
    end: Ints
    reported_through: Ints
    last_repair: Ints
    active: Mask


def _record_days(machines: pd.DataFrame, reported: pd.DataFrame, as_of: int) -> _RecordDays:
    commissioned, retired = day_of(machines["commissioned_on"]), day_of(machines["retired_on"], as_of + 1)
    observed_from, end = day_of(machines["observed_from"], commissioned), np.minimum(retired, as_of)
    start = np.minimum(np.maximum(observed_from, commissioned), end)
    through, last_repair = (np.clip(reported[name].to_numpy(), start, end) for name in ("through", "last_repair"))
    last_repair = np.clip(day_of(machines["on_record_until"], last_repair), start, last_repair)
    return _RecordDays(commissioned, observed_from, start, end, through, last_repair, retired > as_of)


def _predict_use(
    points: pd.DataFrame, profiles: Floats, model: Ints, units: Units, as_of: int
) -> tuple[Curves, Floats, Floats]:
    """Return each machine's use on any day, and the relative errors of the coming year's by machine and by model."""
    by_calendar = (units.models["meter_unit"] == "days").to_numpy()[model]
    annual_use, use_cv, common_cv = np.full(len(model), YEAR), np.zeros(len(model)), np.zeros(len(profiles))
    for row in np.unique(model[~by_calendar]):
        predicted = predict_use(points[model[points["machine"]] == row], profiles[row], as_of)
        annual_use[model == row], use_cv[model == row] = predicted.annual_use, predicted.use_cv
        common_cv[row] = predicted.common_use_cv
    return Curves(points, profiles, model, annual_use, units.factor, by_calendar), use_cv, common_cv


def _with_record(machines: pd.DataFrame, curves: Curves, days: _RecordDays, until: Ints) -> pd.DataFrame:
    """Add the columns of time and use, for records that close on the days ``until``."""
    start_age, end_age, last_age = (curves.use_at(np.arange(len(until)), day) for day in (days.start, until, days.end))
    return machines.assign(
        observed_until=date_of(until),
        start_age=np.where(days.observed_from > days.commissioned, start_age, 0),
        end_age=end_age,
        observed_years=(until - days.start) / YEAR,
        active=days.active,
        annual_use=curves.annual_use,
        gap_use=last_age - end_age,
        on_record_use=use_limits(machines, curves),
    )


def _with_values_used(flags: pd.DataFrame, curves: Curves) -> pd.DataFrame:
    """Where a flagged reading was dropped, the value used is the curve's on that day."""
    on_curve = curves.use_at(flags["machine"].to_numpy(), day_of(flags["dated_on"]))
    return flags.assign(used=np.where(flags["used"].isna(), on_curve, flags["used"]))


def _meters(
    snapshot: Snapshot, repairs: RepairDigest, names: pd.Index, model: Ints
) -> tuple[Units, pd.DataFrame, pd.DataFrame]:
    """Return the units, meter points and flags. A model whose meters never advance counts as having none."""
    machines, readings, months = snapshot.machines, snapshot.readings, repairs.months
    metered = np.append(readings["machine"][readings["meter"] > 0], months["machine"][months["meter"] > 0])
    has_meter = np.isin(np.arange(len(machines)), metered)
    while True:
        units = choose_units(machines, names, has_meter)
        points, flags = find_meter_points(machines, readings, months, units.factor)
        still = _lifetime_use(points, model, len(names))[model] == 0
        if not (still & has_meter & ~np.isnan(units.factor)).any():
            return units, points, flags
        has_meter &= ~still | np.isnan(units.factor)


def _lifetime_use(points: pd.DataFrame, model: Ints, models: int) -> Floats:
    """Return each model's use a year between its machines' first and last meter points."""
    ends = points.groupby("machine")[["day", "use"]]
    whole = ends.last() - ends.first()
    return ratio(sums(model, whole["use"], models), sums(model, whole["day"] / YEAR, models))


def _profiles(points: pd.DataFrame, months: pd.DataFrame, model: Ints, models: int, start: Ints, end: Ints) -> Floats:
    machine = months["machine"].to_numpy()
    months = months[months["month"].between(month_of(start)[machine], month_of(end)[machine])]
    profiles = np.tile(FLAT, (models, 1))
    for row in np.unique(model):
        own = model == row
        profile = profile_from_readings(points[own[points["machine"]]])
        if profile is None:
            profile = profile_from_repairs(months[own[months["machine"]]], start[own], end[own])
        profiles[row] = profile
    return profiles


def _mean_use(machines: pd.DataFrame, points: pd.DataFrame, model: Ints, models: int) -> Floats:
    """Return use / machine-years observed. If none was observed: the mean prediction, or else the lifetime mean."""
    use = sums(model, machines["end_age"] - machines["start_age"], models)
    predicted = ratio(sums(model, machines["annual_use"], models), np.bincount(model, minlength=models), np.nan)
    unobserved = np.where(predicted == 0, _lifetime_use(points, model, models), predicted)
    return ratio(use, sums(model, machines["observed_years"], models) * (use > 0), unobserved)
