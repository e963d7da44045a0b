"""The three queue models for each dealer of a part."""

from collections.abc import Iterator

import numpy as np

from estimators.queueing import QUEUE_MODELS, queue_curve
from pipeline.models.context import HOURS_A_YEAR, CostsAndLeadTime, Row, sentences

_NEGLIGIBLE_LOAD = 1e-12
"""A smaller load is rounding error in a forecast of no demand."""


def queue_rows(dealer: str, yearly_demand: float, machines: int, supply: CostsAndLeadTime) -> Iterator[Row]:
    """Yield a row for each model. Both the demand and the time for which a spare is busy are in calendar hours."""
    from_repairs = np.isnan(supply.catalogue_lead_days)
    load = (
        yearly_demand / HOURS_A_YEAR * (supply.mean_repair_hours if from_repairs else 24 * supply.catalogue_lead_days)
    )
    costs = {"waiting_cost": supply.waiting_cost, "holding_cost": supply.holding_cost}
    lacking = sentences(
        "The load is unknown: give lead_time_days or repair_hours." if np.isnan(load) else None,
        "The waiting cost is unknown: give downtime_cost_per_hour." if np.isnan(supply.waiting_cost) else None,
        None
        if supply.holding_cost > 0
        else "The holding cost is unknown: set holding_cost_per_hour, or give unit_cost and set carrying_rate.",
    )
    note = "With no lead time in the catalogue, a spare is busy for the mean repair time." if from_repairs else None
    for model in QUEUE_MODELS:
        row: Row = {"dealer": dealer, "queue_model": model, "machines": machines, "load": load, **costs}
        if lacking:
            yield row | {"note": lacking}
        elif load < _NEGLIGIBLE_LOAD:
            yield row | {"spares": 0, "cost_per_hour": 0.0, "note": "No demand is forecast, so no spare is needed."}
        else:
            yield row | {"note": note} | _cheapest(model, load, supply, machines)


def _cheapest(model: str, load: float, supply: CostsAndLeadTime, machines: int) -> Row:
    try:
        curve = queue_curve(model, load, supply.waiting_cost, supply.holding_cost, machines)
    except ValueError as error:
        return {"note": f"There is no figure: {error}."}
    pairs = ",".join(f"[{n},{cost:.8g}]" for n, cost in zip(curve.n.tolist(), curve.cost.tolist(), strict=True))
    return {"spares": curve.best, "cost_per_hour": float(f"{curve.best_cost:.8g}"), "cost_curve": f"[{pairs}]"}
