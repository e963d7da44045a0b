"""Modelling each part in a worker process, and adding what needs all of them: shares, allocation and the budget."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.bayes.part_model import constant_rate_model
from estimators.forecast.demand import Demand, total_demand
from estimators.inventory.demand_distribution import Counts
from estimators.recurrent.lives import recorded_lives
from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.text import key_of
from pipeline.fits import Fits
from pipeline.lives import FleetLives, Pair, Part
from pipeline.models.allocation import allocation_tables
from pipeline.models.context import Context, CostsAndLeadTime, Row, build_context, costs_and_lead_time, sentences
from pipeline.models.demand import NETWORK, YEAR, demand_rows, history_rows, pair_demand
from pipeline.models.estimates import Case, Estimate, cases_of, estimate_batch, join_fleet_norms
from pipeline.models.experts import gather_opinions, opinion_table
from pipeline.models.norms import VALUE
from pipeline.models.queue import queue_rows
from pipeline.models.repair_quality import finish_dealers
from pipeline.models.stock import finish_stock, stock_rows
from pipeline.settings import Settings

Tables = dict[str, Iterable[Row]]


@dataclass(frozen=True)
class _Outcome:
    estimate: Estimate
    demand: Demand | None


def model_batch(work: tuple[list[Case], Context]) -> tuple[dict[str, pd.DataFrame], list[Breakdown]]:
    """Return the batch's rows of each result table, and what broke down."""
    cases, context = work
    found, rows, fleet = estimate_batch(cases, context), defaultdict[str, list[Row]](list), []
    for part in (case.part for case in cases):
        costs = costs_and_lead_time(part, context.settings)
        outcomes = [_forecast(pair, found.pairs[pair.model, pair.part_no], costs, context) for pair in part.pairs]
        for pair, outcome in zip(part.pairs, outcomes, strict=True):
            if demand := outcome.demand:
                counts = Counts(demand.mean[NETWORK, YEAR, None], demand.variance[NETWORK, YEAR, None])
                norm = 100 * np.concatenate([counts.mean, *counts.interval()]) / context.models[pair.model].machines
                fleet.append((pair.model, pair.part_no, *norm))
        for name, table in _part_tables(part, outcomes, costs, context).items():
            rows[name].extend({"part_no": part.part_no} | row for row in table)
    norms = pd.DataFrame(fleet, columns=["model", "part_no", VALUE, "low", "high"])
    tables = found.tables | {"norms": join_fleet_norms(found.tables["norms"], norms)}
    return tables | {name: pd.DataFrame(table) for name, table in rows.items() if table}, found.breakdowns


def _forecast(pair: Pair, estimate: Estimate, costs: CostsAndLeadTime, context: Context) -> _Outcome:
    machines, histories, model = context.models[pair.model], pair.histories, estimate.model
    if not model and estimate.basis in ("pooled", "exposure") and histories.exposure > 0:
        model = constant_rate_model((len(histories.age) or np.log(2)) / histories.exposure, 0.7, histories.shares)
    if not (model and machines.machines and machines.annual_use > 0):
        return _Outcome(estimate, None)
    rng = np.random.default_rng([*pair.entropy(context.settings.forecast.seed), 3])
    demand = pair_demand(pair, model, estimate.lives or recorded_lives(histories), costs.lead_time_days, context, rng)
    return _Outcome(replace(estimate, model=model), demand)


def _part_tables(part: Part, outcomes: list[_Outcome], costs: CostsAndLeadTime, context: Context) -> Tables:
    members = [(context.models[pair.model], pair, outcome) for pair, outcome in zip(part.pairs, outcomes, strict=True)]
    known = [(machines, outcome) for machines, _, outcome in members if outcome.demand]
    lacking = [pair.model for machines, pair, outcome in members if machines.machines and not outcome.demand]
    caveat = f"There is no forecast for {', '.join(lacking)}: see the norm's note." if lacking else None
    network = {"name": costs.name, "last_year": int(part.last_year.sum()), "unit_cost": costs.unit_cost}
    tables: Tables = {"monthly_history": history_rows(part, context)}
    if not known:
        nil = {"expected": 0.0, "low": 0, "high": 0, "note": "No machine in service uses this part."}
        return tables | {"network_demand": [network | ({"note": caveat} if lacking else nil)]}

    demands = [outcome.demand for _, outcome in known if outcome.demand]
    weights = [outcome.estimate.model.own_weight for _, outcome in known if outcome.estimate.model]
    demand, fleet = total_demand(demands, weights), np.sum([machines.by_dealer for machines, _ in known], axis=0)
    served = np.flatnonzero(fleet)
    basis = known[int(np.argmax([each.mean[-1, YEAR] for each in demands]))][1].estimate.basis
    weak = {
        "exposure": "No failure yet: this is a cautious figure from the use survived.",
        "expert": "The demand is the experts' estimate.",
    }
    caveat = sentences(weak.get(basis or ""), caveat)
    whole, by_dealer, by_month = demand_rows(part, demand, served, context)
    return tables | {
        "network_demand": [network | whole | {"basis": basis, "note": caveat}],
        "demand": (row | {"name": costs.name} for row in by_dealer),
        "monthly_demand": by_month,
        "stock": stock_rows(demand, served, costs, caveat, context),
        "queue": (
            row for i in served for row in queue_rows(context.dealers[i], demand.mean[i, YEAR], int(fleet[i]), costs)
        ),
    }


@dataclass(frozen=True)
class Results:
    """The rows of each result table that has any, and plain notes on the whole."""

    frames: dict[str, pd.DataFrame]
    notes: list[str]
    breakdowns: list[Breakdown]


def run_models(lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress) -> Results:
    context, opinions = build_context(lives.fleet, fits.hyperprior, settings), gather_opinions(lives.snapshot.experts)

    batches = ((cases_of(parts, fits, opinions), context) for parts in lives.batches)
    breakdowns: list[Breakdown] = []
    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for done, (tables, broken) in enumerate(mapper(model_batch, batches), 1):
        breakdowns += broken
        for name, table in tables.items():
            pieces[name].append(table.dropna(axis=1, how="all"))
        progress("Forecasting", done, len(lives.batches))
    frames = defaultdict(pd.DataFrame, {name: pd.concat(pieces.pop(name), ignore_index=True) for name in list(pieces)})

    if not frames["parameters"].empty:
        parameters = _having(frames["parameters"], "name", "failure_rate", "mean_repair_hours", "note")
        totals = parameters.groupby("model")["failures"].transform("sum")
        frames["parameters"] = parameters = parameters.assign(failure_share=parameters["failures"] / totals.clip(1))
        frames["allocation"], frames["systems"] = allocation_tables(parameters, lives.reference_failures, context)
    stock = _having(frames["stock"], "unit_cost", "waiting_cost", "note").astype({"note": object})
    frames["stock"], frames["stock_curve"], notes = finish_stock(stock, settings.stock.budget)
    frames["dealers"], frames["repair_quality"] = finish_dealers(lives.fleet.dealers, frames["repair_quality"])
    frames["experts"], frames["meter_flags"] = opinion_table(opinions), lives.meter_flags
    notes = [*_notes(lives, frames["parameters"], settings), *notes]
    return Results({name: frame for name, frame in frames.items() if not frame.empty}, notes, breakdowns)


def _having(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Bring back the columns that were empty in every batch."""
    return frame.reindex(columns=frame.columns.union(columns, sort=False))


def _notes(lives: FleetLives, parameters: pd.DataFrame, settings: Settings) -> Iterator[str]:
    if parameters.empty:
        yield "There are no norms yet: no parts table, repair or expert names a part."
        return
    if inferred := int(lives.snapshot.parts["inferred"].sum()):
        yield (
            f"The catalogue is inferred for {inferred:,} of {len(parameters):,} pairs of a model and a part, "
            "which no parts table lists. Parts that never failed are missing from it."
        )
    models = lives.fleet.models
    yield from (f"{model}: {note}" for model, note in models["note"].items() if note)
    for name in settings.targets:
        if key_of(name) not in map(key_of, models.index):
            yield f"The settings give targets for {name}, which is not a model on the register."
