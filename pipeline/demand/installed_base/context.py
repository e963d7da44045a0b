"""What the forecast needs to know of the fleet and the calendar, besides one part's own histories."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.demand import MachinesAhead
from estimators.forecast.exposure import Calendar
from estimators.recurrent.histories import Ints
from pipeline.demand.planned_services import ServiceFleet, service_fleet
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of, month_starts
from pipeline.fleet.season import clock
from pipeline.lives.build import MONTHS_BACK
from pipeline.reliability.context import MachineModel, machine_models
from pipeline.settings import Settings

_PERIOD_MONTHS = [12] * 30 + [3] * 28 + [1] * 12
"""The last year is cut into months, the seven before into quarters, and earlier ones into years."""
_COHORTS = 25
"""Parts installed more than this many years ago are one cohort."""


@dataclass(frozen=True)
class ModelFleet(MachineModel):
    """A model's machines one by one, and in the coming year.

    Attributes:
        by_dealer: The machines that each dealer has in service.
        years_ahead: Each dealer's machine-years in the coming year.
        recent_years: The machine-years on record in the last 12 months.
        rows: The machines' places in the fleet.
        season: For each period of the calendar, failures relative to ageing: the season, where age is in days.
        past_use: For each period, the use on record, times that season.
        handed_over: The machines whose record goes back to their commissioning.
    """

    by_dealer: Ints
    years_ahead: Array
    recent_years: float
    rows: Ints
    ahead: MachinesAhead
    season: Array
    past_use: Array
    handed_over: int


@dataclass(frozen=True)
class ForecastContext:
    """The same for every part.

    Attributes:
        months: The first day of each of the next 12 months, and of the month after.
        past_months: The first day of the past months in which any machine was on record.
        periods: The first day of each period of the calendar, and the day after the last.
        year_began: The first day of the last 12 months, counted from 1970.
    """

    settings: Settings
    dealers: tuple[str, ...]
    models: dict[str, ModelFleet]
    months: pd.DatetimeIndex
    past_months: pd.DatetimeIndex
    periods: pd.DatetimeIndex
    year_began: int
    calendar: Calendar
    services: ServiceFleet

    def cohort_year(self, cohort: int) -> int:
        return int((self.months[0] - pd.Timedelta(days=1)).year) + cohort + 1 - self.calendar.cohorts


def forecast_context(fleet: Fleet, settings: Settings) -> ForecastContext:
    periods = period_starts(fleet, _PERIOD_MONTHS)
    past = month_starts(fleet.as_of, -MONTHS_BACK, 0)
    year_began = int(day_of(past)[-13])
    return ForecastContext(
        settings=settings,
        dealers=tuple(fleet.ahead.dealers),
        models=_model_fleets(fleet, periods, year_began),
        months=month_starts(fleet.as_of, 0, 12),
        past_months=past[:-1][past[1:] > fleet.opened.min()],
        periods=periods,
        year_began=year_began,
        calendar=_calendar(fleet, periods),
        services=service_fleet(fleet),
    )


def _model_fleets(fleet: Fleet, periods: pd.DatetimeIndex, year_began: int) -> dict[str, ModelFleet]:
    dealers, ends, models = fleet.ahead.dealers, day_of(periods) - 1, {}
    members = fleet.machines.groupby("model", observed=True).indices
    past_use = np.diff(use_by_then(fleet, ends))
    recent_days = day_of(fleet.machines["observed_until"]) - np.maximum(day_of(fleet.opened), year_began - 1)
    for number, (name, model) in enumerate(machine_models(fleet).items()):
        rows = members.get(name, np.zeros(0, dtype=np.intp))
        machines, ahead = fleet.machines.iloc[rows], fleet.ahead.machines[name]
        season = np.ones(len(periods) - 1)
        if model.meter_unit == "days":
            season = np.diff(clock(fleet.curves.profiles, number, ends)) * YEAR / np.diff(ends)
        models[name] = ModelFleet(
            **vars(model),
            by_dealer=np.bincount(dealers.get_indexer(machines["dealer"][machines["active"]]), minlength=len(dealers)),
            years_ahead=_years_ahead(ahead, len(dealers)),
            recent_years=float(recent_days[rows].clip(0).sum() / YEAR),
            rows=rows,
            ahead=ahead,
            season=season,
            past_use=past_use[rows].sum(axis=0) * season,
            handed_over=int((machines["start_age"] == 0).sum()),
        )
    return models


def _years_ahead(ahead: MachinesAhead, dealers: int) -> Array:
    """Share the model's machine-years out among the dealers. A new machine counts from the month of its first use."""
    delivered = ~ahead.is_new[:, None] | (ahead.use[:, 1:] > 0)
    months = sums(ahead.dealer, ahead.count * (ahead.present * delivered).sum(axis=1), dealers)
    return ahead.machine_years * ratio(months, months.sum())


def use_by_then(fleet: Fleet, ends: Ints) -> Array:
    """Return each machine's use on record at the ends of periods. The first period takes in all before it."""
    return np.column_stack([fleet.machines["start_age"], fleet.use_on_record(ends[1:])])


def period_starts(fleet: Fleet, months: list[int]) -> pd.DatetimeIndex:
    """Cut the time on record into periods of so many months up to the as-of date. The first takes in all before."""
    back = sum(months) - np.cumsum([0, *months])
    starts = month_starts(fleet.as_of, -back[0], 0)[back[0] - back]
    return starts[min(max(starts.searchsorted(fleet.opened.min(), side="right") - 1, 0), len(starts) - 2) :]


def _calendar(fleet: Fleet, periods: pd.DatetimeIndex) -> Calendar:
    ends, years = day_of(periods[1:]) - 1, np.round(np.diff(day_of(periods)) / YEAR * 12) / 12
    use = np.where(ends < day_of(fleet.opened)[:, None], -np.inf, fleet.use_on_record(ends))
    use[ends >= day_of(fleet.machines["observed_until"])[:, None]] = np.inf
    commissioned, this_year = fleet.machines["commissioned_on"], fleet.as_of.year
    first = max(commissioned.min().year, this_year - _COHORTS)
    year_ends = day_of([f"{year}-12-31" for year in range(first, this_year)])
    cohort_use = np.where(year_ends < day_of(commissioned)[:, None], -1, fleet.use_on(year_ends))
    dealers = fleet.ahead.dealers
    months_ago = np.rint(12 * np.cumsum(years[::-1])[::-1]).astype(np.intp)
    return Calendar(
        years,
        np.where(years < 1, -months_ago % 12 // 3, -1),
        use,
        cohort_use,
        dealers.get_indexer(fleet.machines["dealer"]),
        len(dealers),
    )
