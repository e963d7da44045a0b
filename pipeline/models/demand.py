"""A part's demand in the next year, in each month of it, and in a lead time from the start of each month."""

from collections.abc import Iterator

import numpy as np

from estimators.bayes.part_model import PartModel
from estimators.forecast.dealer_effects import accelerated
from estimators.forecast.demand import Demand, forecast_demand
from estimators.inventory.demand_distribution import Counts
from estimators.recurrent.histories import Ints
from estimators.recurrent.lives import Lives
from pipeline.lives import Pair, Part
from pipeline.models.context import Context, Row

NETWORK = -1
YEAR, MONTHS, LEAD_TIMES = 0, slice(1, 13), slice(13, 25)


def pair_demand(
    pair: Pair, model: PartModel, lives: Lives, lead_time_days: float, context: Context, rng: np.random.Generator
) -> Demand:
    machines, days = context.models[pair.model], (context.months - context.months[0]).days.to_numpy(float)
    starts, ends = np.concatenate([[0], days[:-1], days[:-1]]), [days[-1:], days[1:], days[:-1] + lead_time_days]
    windows = machines.years_of_use(np.column_stack([starts, np.concatenate(ends)]))
    demand = forecast_demand(
        model, *accelerated(model.distributions, lives, pair.machine, machines.usage), windows, rng
    )
    return demand.scaled(pair.parts_each, pair.batch_size)


def demand_rows(part: Part, demand: Demand, served: Ints, context: Context) -> tuple[Row, list[Row], list[Row]]:
    """Return the rows for the network, for each of the ``served`` dealers, and for each month."""
    rows, variance = np.append(served, NETWORK), demand.variance
    *dealers, network = _ranges(Counts(demand.mean[rows, YEAR], variance[rows, YEAR]))
    months = _ranges(Counts(demand.mean[NETWORK, MONTHS], variance[NETWORK, MONTHS]))
    return (
        network,
        [
            row | {"dealer": context.dealers[i], "last_year": int(part.last_year[i])}
            for i, row in zip(served, dealers, strict=True)
        ],
        [row | {"month": month} for month, row in zip(context.months[:-1], months, strict=True)],
    )


def history_rows(part: Part, context: Context) -> Iterator[Row]:
    used = part.monthly_use[len(part.monthly_use) - len(context.past_months) :].tolist()
    return ({"month": month, "used": count} for month, count in zip(context.past_months, used, strict=True))


def _ranges(counts: Counts) -> list[Row]:
    figures = np.column_stack([counts.mean, *counts.interval()]).tolist()
    return [{"expected": expected, "low": int(low), "high": int(high)} for expected, low, high in figures]
