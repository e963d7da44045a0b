"""The three queue models for each dealer and part, as a cross-check on the stock levels."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from estimators.distributions import Array
from estimators.queueing import QUEUE_MODELS, Queues
from estimators.recurrent.histories import Ints
from pipeline.common.faults import Breakdown, Step
from pipeline.common.parallel import Mapper
from pipeline.common.text import sentences
from pipeline.common.units import HOURS_A_YEAR
from pipeline.demand.network import NetworkDemand
from pipeline.planning.sound_parts import on_sound_parts
from pipeline.planning.supply import Supply

_NEGLIGIBLE_LOAD = 1e-12
"""A smaller load is rounding error in a forecast of no demand."""
_SHORT_CURVE_BELOW = 0.05
"""Most of a catalogue has loads below this, and their curves would be most of a publication while showing nothing."""
_BATCH_ITEMS = 20_000
_TEXT = pd.StringDtype("pyarrow")
"""A million curves take a third of the memory that Python's strings would."""


def queue_table(demand: NetworkDemand, supply: Supply, mapper: Mapper) -> tuple[pd.DataFrame, list[Breakdown]]:
    """Return a row for each item and model. Demand, and the time for which a spare is busy, are in calendar hours."""
    if not len(demand.part):
        return pd.DataFrame(), []
    terms = supply.of(demand.parts["part_no"])
    parts = demand.parts.assign(
        catalogue_lead_days=terms.catalogue_lead_days, waiting_cost=terms.waiting_cost, holding_cost=terms.holding_cost
    )
    busy = (24 * parts["catalogue_lead_days"]).fillna(parts["mean_repair_hours"]).to_numpy(float)
    lacking = pd.Series(
        [_lacking(*known) for known in zip(busy, parts["waiting_cost"], parts["holding_cost"], strict=True)],
        dtype=object,
    )
    from_repairs = "With no lead time in the catalogue, a spare is busy for the mean repair time."
    note = lacking.where(lacking.notna() | parts["catalogue_lead_days"].notna().to_numpy(), from_repairs)
    items = parts[["part_no", "waiting_cost", "holding_cost"]].assign(
        note=note.to_numpy(), known=lacking.isna().to_numpy()
    )
    items = items.iloc[demand.part].assign(
        dealer=np.array(demand.dealers, object)[demand.dealer],
        machines=demand.machines,
        load=demand.monthly.sum(axis=1) / HOURS_A_YEAR * busy[demand.part],
    )
    items = items.reset_index(drop=True)
    ends = np.searchsorted(demand.part, np.append(np.unique(demand.part[::_BATCH_ITEMS]), len(parts)))
    done = list(mapper(_batch, (items.iloc[start:end] for start, end in pairwise(ends))))
    table = pd.concat([rows for rows, _ in done], ignore_index=True)
    return table, [breakdown for _, found in done for breakdown in found]


def _lacking(busy_hours: float, waiting_cost: float, holding_cost: float) -> str | None:
    holding = "The holding cost is unknown: set holding_cost_per_hour, or give unit_cost and set carrying_rate."
    return sentences(
        "The load is unknown: give lead_time_days or repair_hours." if np.isnan(busy_hours) else None,
        "The waiting cost is unknown: give downtime_cost_per_hour." if np.isnan(waiting_cost) else None,
        None if holding_cost > 0 else holding,
    )


def _batch(items: pd.DataFrame) -> tuple[pd.DataFrame, list[Breakdown]]:
    part, part_nos = pd.factorize(items["part_no"])
    rows, breakdowns = on_sound_parts(Step.QUEUE, list(part_nos), lambda some: _rows(items[np.isin(part, some)]))
    if breakdowns:
        note = items["part_no"].map({each.part_no: each.note for each in breakdowns})
        broken = items.assign(note=note, known=False)[note.notna()]
        rows = pd.concat([rows, *(_blank_rows(broken, model) for model in QUEUE_MODELS)])
    return rows, breakdowns


def _blank_rows(items: pd.DataFrame, model: str) -> pd.DataFrame:
    blank = {"spares": np.nan, "cost_per_hour": np.nan, "cost_curve": pd.Series(None, items.index, _TEXT)}
    return items.drop(columns="known").assign(queue_model=model, **blank)


def _rows(items: pd.DataFrame) -> pd.DataFrame:
    figures, tables = ("load", "waiting_cost", "holding_cost", "machines"), []
    for model in QUEUE_MODELS:
        rows, queues = _blank_rows(items, model), Queues(model, *(items[name].to_numpy(float) for name in figures))
        idle = items["known"].to_numpy() & (queues.load < _NEGLIGIBLE_LOAD)
        rows.loc[idle, ["spares", "cost_per_hour", "note"]] = 0, 0, "No demand is forecast, so no spare is needed."
        wanted = items["known"].to_numpy() & ~idle
        if model == "finite_fleet":
            no_fleet = wanted & (queues.machines == 0)
            rows.loc[no_fleet, "note"] = "There is no figure: no machine in service here is known to use the part."
            wanted &= ~no_fleet
        for rule, broken in queues.refusals().items():
            rows.loc[wanted & broken, "note"] = f"There is no figure: {rule}."
            wanted &= ~broken
        queues = replace(queues, **{name: getattr(queues, name)[wanted] for name in figures})
        best = queues.cheapest()
        queue, n = queues.curve_points(best, short=queues.load < _SHORT_CURVE_BELOW)
        cost = _rounded(queues.at(queue, n)[2])
        rows.loc[wanted, "spares"], rows.loc[wanted, "cost_per_hour"] = best, cost[n == best[queue]]
        curves = _as_json(queue, n, cost).take(pa.array(np.cumsum(wanted) - 1, mask=~wanted))
        tables.append(rows.assign(cost_curve=pd.array(curves, _TEXT)))
    return pd.concat(tables)


def _rounded(cost: Array) -> Array:
    """Keep 8 digits."""
    if not np.isfinite(cost).all():
        raise ArithmeticError("a cost is not a finite number")
    scale = 10 ** (7 - np.floor(np.log10(np.maximum(cost, 1e-200))))
    return np.asarray(np.round(cost * scale) / scale)


def _as_json(queue: Ints, n: Ints, cost: Array) -> pa.Array:
    """Return each queue's points as a JSON list of [n, cost] pairs."""
    pairs = pc.binary_join_element_wise(*(pa.array(each).cast(pa.string()) for each in (n, cost)), ",")
    starts = np.append(np.flatnonzero(np.diff(queue, prepend=-1)), len(queue))
    return pc.binary_join_element_wise("[[", pc.binary_join(pa.ListArray.from_arrays(starts, pairs), "],["), "]]", "")
