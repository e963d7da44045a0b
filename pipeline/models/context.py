"""What the models need to know besides one part's own histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.bayes.priors import Hyperprior
from estimators.distributions import Array
from estimators.forecast.demand import Usage
from estimators.recurrent.histories import Ints
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR
from pipeline.lives import Part
from pipeline.lives.build import MONTHS_BACK, month_starts
from pipeline.settings import Settings

DAYS_A_YEAR = YEAR
HOURS_A_YEAR = 24 * DAYS_A_YEAR
Row = dict[str, Any]

_DAYS = np.append(np.arange(366.0), DAYS_A_YEAR)


@dataclass(frozen=True)
class MachineModel:
    """A model's machines.

    Attributes:
        annual_use: Mean use of a machine in a year on record. NaN without machines.
        use: The use of all machines on record.
        by_dealer: The machines that each dealer has in service.
        season: The share of a year's use that is done by each of the next 365 days, and by the year's end.
    """

    meter_unit: str
    annual_use: float
    machine_years: float
    use: float
    by_dealer: Ints
    usage: Usage
    season: Array
    note: str

    @property
    def machines(self) -> int:
        return int(self.by_dealer.sum())

    def years_of_use(self, days: Array) -> Array:
        """Return the use within ``days`` after the as-of date, in years of mean use."""
        years, rest = np.divmod(days, DAYS_A_YEAR)
        return np.asarray(years + np.interp(rest, _DAYS, self.season))


@dataclass(frozen=True)
class Context:
    """The same for every part.

    Attributes:
        months: The first day of each of the next 12 months, and of the month after.
        past_months: The first day of the past months in which any machine was on record.
    """

    settings: Settings
    hyperprior: Hyperprior
    dealers: tuple[str, ...]
    models: dict[str, MachineModel]
    months: pd.DatetimeIndex
    past_months: pd.DatetimeIndex


def build_context(fleet: Fleet, hyperprior: Hyperprior, settings: Settings) -> Context:
    dealers, models = pd.Index(fleet.dealers["dealer"]), {}
    for name, model in fleet.models.iterrows():
        machines = fleet.machines[fleet.machines["model"] == name]
        dealer, active = dealers.get_indexer(machines["dealer"]), machines["active"].to_numpy(bool)
        annual, cv, gap = (machines[column].to_numpy(float) for column in ("annual_use", "use_cv", "gap_use"))
        models[name] = MachineModel(
            meter_unit=model["meter_unit"],
            annual_use=float(model["annual_use"]),
            machine_years=float(machines["observed_years"].sum()),
            use=float((machines["end_age"] - machines["start_age"]).sum()),
            by_dealer=np.bincount(dealer[active], minlength=len(dealers)),
            usage=Usage(annual * active, cv, gap, dealer, len(dealers), float(model["common_use_cv"])),
            season=fleet.future_share(name, _DAYS),
            note=model["note"],
        )
    opened = fleet.machines[["commissioned_on", "observed_from"]].max(axis=1).min()
    past = month_starts(fleet.as_of, -MONTHS_BACK, 0)
    months = month_starts(fleet.as_of, 0, 12)
    return Context(settings, hyperprior, tuple(dealers), models, months, past[:-1][past[1:] > opened])


def sentences(*notes: str | None) -> str | None:
    """Join notes, each once."""
    return " ".join(dict.fromkeys(note for note in notes if note)) or None


@dataclass(frozen=True)
class CostsAndLeadTime:
    """Where a part's models disagree, the highest price, cost and lead time hold."""

    name: str | None
    unit_cost: float
    waiting_cost: float
    holding_cost: float
    catalogue_lead_days: float
    lead_time_days: float
    mean_repair_hours: float


def costs_and_lead_time(part: Part, settings: Settings) -> CostsAndLeadTime:
    def highest(name: str) -> float:
        return float(np.fmax.reduce([getattr(pair, name) for pair in part.pairs]))

    defaults, unit_cost, lead = settings.costs, highest("unit_cost"), highest("lead_time_days")
    waiting = highest("downtime_cost_per_hour")
    timed = [pair.tally for pair in part.pairs if not np.isnan(pair.tally.mean_repair_hours)]
    hours, failures = [tally.mean_repair_hours for tally in timed], [tally.failures for tally in timed]
    return CostsAndLeadTime(
        name=next((pair.name for pair in part.pairs if pair.name), None),
        unit_cost=unit_cost,
        waiting_cost=(defaults.downtime_cost_per_hour or np.nan) if np.isnan(waiting) else waiting,
        holding_cost=defaults.holding_cost_per_hour or unit_cost * (defaults.carrying_rate or np.nan) / HOURS_A_YEAR,
        catalogue_lead_days=lead,
        lead_time_days=settings.stock.lead_time_days if np.isnan(lead) else lead,
        mean_repair_hours=float(np.average(hours, weights=failures)) if timed else np.nan,
    )
