"""What the models need to know besides one part's own histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.bayes.priors import Hyperprior
from estimators.distributions import Array
from estimators.forecast.demand import MachinesAhead
from estimators.forecast.exposure import Calendar
from estimators.recurrent.histories import Ints
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of, month_starts
from pipeline.fleet.season import clock
from pipeline.lives.build import MONTHS_BACK
from pipeline.settings import Settings

DAYS_A_YEAR = YEAR
HOURS_A_YEAR = 24 * DAYS_A_YEAR
Row = dict[str, Any]

_PERIOD_MONTHS = [12] * 30 + [3] * 28 + [1] * 12
"""The last year is cut into months, the seven before into quarters, and earlier ones into years."""
_COHORTS = 25
"""Parts installed more than this many years ago are one cohort."""


@dataclass(frozen=True)
class MachineModel:
    """A model's machines.

    Attributes:
        annual_use: Mean use of a machine in a year on record. NaN without machines.
        use: The use of all machines on record.
        by_dealer: The machines that each dealer has in service.
        rows: The machines' places in the fleet.
        season: For each period of the calendar, failures relative to ageing: the season, where age is in days.
        handed_over: The machines whose record goes back to their commissioning.
    """

    meter_unit: str
    annual_use: float
    machine_years: float
    use: float
    by_dealer: Ints
    rows: Ints
    ahead: MachinesAhead
    season: Array
    handed_over: int
    note: str

    @property
    def machines(self) -> int:
        return int(self.by_dealer.sum())


@dataclass(frozen=True)
class Context:
    """The same for every part.

    Attributes:
        months: The first day of each of the next 12 months, and of the month after.
        past_months: The first day of the past months in which any machine was on record.
        periods: The first day of each period of the calendar, and the day after the last.
    """

    settings: Settings
    hyperprior: Hyperprior
    dealers: tuple[str, ...]
    models: dict[str, MachineModel]
    months: pd.DatetimeIndex
    past_months: pd.DatetimeIndex
    periods: pd.DatetimeIndex
    calendar: Calendar

    def cohort_year(self, cohort: int) -> int:
        return int((self.months[0] - pd.Timedelta(days=1)).year) + cohort + 1 - self.calendar.cohorts


def build_context(fleet: Fleet, hyperprior: Hyperprior, settings: Settings) -> Context:
    periods, dealers, models = period_starts(fleet, _PERIOD_MONTHS), fleet.ahead.dealers, {}
    members, ends = fleet.machines.groupby("model", observed=True).indices, day_of(periods) - 1
    for number, (name, model) in enumerate(fleet.models.iterrows()):
        rows = members.get(name, np.zeros(0, dtype=np.intp))
        machines = fleet.machines.iloc[rows]
        season = np.diff(clock(fleet.curves.profiles, number, ends)) * YEAR / np.diff(ends)
        models[name] = MachineModel(
            meter_unit=model["meter_unit"],
            annual_use=float(model["annual_use"]),
            machine_years=float(machines["observed_years"].sum()),
            use=float((machines["end_age"] - machines["start_age"]).sum()),
            by_dealer=np.bincount(dealers.get_indexer(machines["dealer"][machines["active"]]), minlength=len(dealers)),
            rows=rows,
            ahead=fleet.ahead.machines[name],
            season=season if model["meter_unit"] == "days" else np.ones(len(season)),
            handed_over=int((machines["start_age"] == 0).sum()),
            note=model["note"],
        )
    past = month_starts(fleet.as_of, -MONTHS_BACK, 0)
    months, past = month_starts(fleet.as_of, 0, 12), past[:-1][past[1:] > fleet.opened.min()]
    return Context(settings, hyperprior, tuple(dealers), models, months, past, periods, _calendar(fleet, periods))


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


def sentences(*notes: str | None) -> str | None:
    """Join notes, each once."""
    return " ".join(dict.fromkeys(note for note in notes if note)) or None
