"""Stock for a service level, and for a budget."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.forecast.demand import Demand
from estimators.inventory.budget import plan_stock
from estimators.inventory.former_counts import Counts
from estimators.recurrent.histories import Ints
from pipeline.models.context import HOURS_A_YEAR, Context, CostsAndLeadTime, Row, sentences
from pipeline.models.demand import LEAD_TIMES

_OUTSIDE_BUDGET = (
    "Outside the budget, because the part's price or downtime cost is unknown. It is stocked for the service level."
)


def stock_rows(
    demand: Demand, served: Ints, supply: CostsAndLeadTime, caveat: str | None, context: Context
) -> Iterator[Row]:
    """Yield each dealer's stock for the service level. :func:`finish_stock` completes the rows."""
    settings = context.settings.stock
    counts = Counts(demand.mean[served, LEAD_TIMES], demand.variance[served, LEAD_TIMES])
    levels = counts.quantile(settings.service_level)
    pressure = levels + counts.mean / (1 + counts.mean)  # among equal levels, the higher demand
    soon, peak = pressure[:, : settings.months_ahead].argmax(axis=1), pressure.argmax(axis=1)
    default = f"The catalogue gives no lead time, so the setting of {supply.lead_time_days:g} days is used."
    unpriced = "The unit cost is unknown." if np.isnan(supply.unit_cost) else None
    note = sentences(default if np.isnan(supply.catalogue_lead_days) else None, unpriced, caveat)
    months = list(context.months)
    for i, dealer in enumerate(served):
        yield {
            "dealer": context.dealers[dealer],
            "name": supply.name,
            "service_stock_level": int(levels[i, soon[i]]),
            "peak_stock_level": int(levels[i, peak[i]]),
            "peak_month": months[peak[i]],
            "service_level": settings.service_level,
            "lead_time_days": supply.lead_time_days,
            "lead_time_demand": counts.mean[i, soon[i]],
            "unit_cost": supply.unit_cost,
            "note": note,
            "variance": counts.variance[i, soon[i]],
            "waiting_cost": supply.waiting_cost,
        }


def finish_stock(stock: pd.DataFrame, budget: float | None) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Return the stock table, the curve of cost against service, and notes for the publication."""
    if stock.empty:
        return stock, pd.DataFrame(), []
    mean, variance = stock["lead_time_demand"].to_numpy(), stock.pop("variance").to_numpy()
    waiting, price = stock.pop("waiting_cost").to_numpy() * HOURS_A_YEAR, stock["unit_cost"].to_numpy()
    level, priced = stock["service_stock_level"].to_numpy(copy=True), ~np.isnan(waiting + price)
    curve, notes = pd.DataFrame(), []
    if priced.any():
        lead = np.maximum(stock["lead_time_days"].to_numpy()[priced], 1e-9)
        plan = plan_stock(Counts(mean[priced], variance[priced]), lead, price[priced], waiting[priced], budget)
        point = np.arange(len(plan.value))
        figures = {"stock_value": plan.value, "downtime_cost_per_year": plan.downtime_cost, "fill_rate": plan.fill_rate}
        curve = pd.DataFrame({"point": point, **figures, "is_chosen": point == plan.chosen})
        if plan.stock is not None:
            level[priced] = plan.stock
    if budget is not None and not priced.all():
        stock.loc[~priced, "note"] = (_OUTSIDE_BUDGET + " " + stock.loc[~priced, "note"].fillna("")).str.strip()
        parts = stock.loc[~priced, "part_no"].nunique()
        notes.append(f"The budget leaves out {parts:,} of the parts, whose unit or downtime cost is unknown.")
    counts = Counts(mean, variance)
    reached = {"achieved_service_level": counts.cdf(level), "fill_rate": counts.fill_rate(level)}
    return stock.assign(stock_level=level, stock_value=level * price, **reached), curve, notes
