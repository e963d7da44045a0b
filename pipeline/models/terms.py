"""A part's prices and times, from the catalogue or else from the settings. What neither gives stays NaN."""

from dataclasses import dataclass

import numpy as np

from pipeline.lives import Part
from pipeline.models.context import HOURS_A_YEAR
from pipeline.settings import Settings


@dataclass(frozen=True)
class Terms:
    """Where a part's models disagree, the highest price, cost and lead time hold."""

    name: str | None
    unit_cost: float
    waiting_cost: float
    holding_cost: float
    catalogue_lead_days: float
    lead_time_days: float
    mean_repair_hours: float


def terms_of(part: Part, settings: Settings) -> Terms:
    def highest(name: str) -> float:
        return float(np.fmax.reduce([getattr(group, name) for group in part.groups]))

    costs, unit_cost, lead = settings.costs, highest("unit_cost"), highest("lead_time_days")
    waiting = highest("downtime_cost_per_hour")
    timed = [group.tally for group in part.groups if not np.isnan(group.tally.mean_repair_hours)]
    hours, failures = [tally.mean_repair_hours for tally in timed], [tally.failures for tally in timed]
    return Terms(
        name=next((group.name for group in part.groups if group.name), None),
        unit_cost=unit_cost,
        waiting_cost=(costs.downtime_cost_per_hour or np.nan) if np.isnan(waiting) else waiting,
        holding_cost=costs.holding_cost_per_hour or unit_cost * (costs.carrying_rate or np.nan) / HOURS_A_YEAR,
        catalogue_lead_days=lead,
        lead_time_days=settings.stock.lead_time_days if np.isnan(lead) else lead,
        mean_repair_hours=float(np.average(hours, weights=failures)) if timed else np.nan,
    )
