"""Modelling each batch of parts in a worker process, and adding what needs all of them: forecast, stock, shares."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.text import key_of
from pipeline.fits import Fits
from pipeline.lives import FleetLives
from pipeline.models.allocation import allocation_tables
from pipeline.models.context import Context, build_context
from pipeline.models.demand import NetworkDemand, no_demand
from pipeline.models.demand_notes import fleet_notes, fleet_ratios
from pipeline.models.demand_tables import PartFacts, part_facts
from pipeline.models.estimates import Case, cases_of, estimate_batch, join_fleet_norms
from pipeline.models.experts import gather_opinions, opinion_table
from pipeline.models.forecast import CatalogueForecast
from pipeline.models.queue import queue_table
from pipeline.models.repair_quality import finish_dealers
from pipeline.models.stock import stock_tables
from pipeline.models.survey import Surveyed, survey_batch
from pipeline.settings import Settings


@dataclass(frozen=True)
class Results:
    """The rows of each result table that has any, plain notes on the whole, and the parts that broke."""

    frames: dict[str, pd.DataFrame]
    notes: list[str]
    breakdowns: list[Breakdown]
    demand: NetworkDemand


def model_batch(work: tuple[list[Case], Context]) -> tuple[dict[str, pd.DataFrame], PartFacts, Surveyed]:
    """Return the batch's rows of the tables that need no forecast, and the forecast's first pass."""
    cases, context = work
    found, parts = estimate_batch(cases, context), [case.part for case in cases]
    surveyed = survey_batch(parts, found.pairs, context)
    surveyed.breakdowns += found.breakdowns
    return found.tables, part_facts(parts, found.pairs, [case.opinions for case in cases]), surveyed


def run_models(
    lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress, demand_only: bool = False
) -> Results:
    """Compute every result table. With ``demand_only``, stock and the queue models are left out."""
    context, opinions = build_context(lives.fleet, fits.hyperprior, settings), gather_opinions(lives.snapshot.experts)
    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    frames: dict[str, pd.DataFrame] = defaultdict(pd.DataFrame)
    facts, demand, breakdowns = [], no_demand(context.dealers, context.months), []
    with closing(CatalogueForecast(lives.fleet, context)) as forecast:
        work = ((cases_of(parts, fits, opinions), context) for parts in lives.batches)
        for tables, known, surveyed in mapper(model_batch, work):
            for name, table in tables.items():
                pieces[name].append(table.dropna(axis=1, how="all"))
            facts.append(known)
            forecast.add(surveyed)
            progress("Estimating", len(facts), len(lives.batches))
        frames |= {name: pd.concat(pieces.pop(name), ignore_index=True) for name in list(pieces)}
        if facts:
            whole = PartFacts(
                pd.concat([each.pairs for each in facts], ignore_index=True),
                np.concatenate([each.last_year for each in facts]),
                np.concatenate([each.monthly_use for each in facts]),
            )
            forecasts = forecast.finish(whole.pairs, mapper, progress)
            (demand, tables), breakdowns = forecasts.tables(whole, fleet_ratios(lives.fleet)), forecasts.breakdowns
            frames |= tables | {"norms": join_fleet_norms(frames["norms"], tables["fleet_norms"])}
            del frames["fleet_norms"]
            parameters = _having(frames["parameters"], "name", "failure_rate", "mean_repair_hours", "note")
            totals = parameters.groupby("model")["failures"].transform("sum")
            frames["parameters"] = parameters = parameters.assign(failure_share=parameters["failures"] / totals.clip(1))
            frames["allocation"], frames["systems"] = allocation_tables(parameters, lives.reference_failures, context)
    frames["dealers"], frames["repair_quality"] = finish_dealers(lives.fleet.dealers, frames["repair_quality"])
    frames["experts"], frames["meter_flags"] = opinion_table(opinions), lives.meter_flags
    frames["fleet_changes"] = lives.fleet.ahead.summary
    notes = list(_notes(lives, frames, settings))
    if not demand_only:
        progress("Planning stock", 0, 2)
        tables, stock_notes, broken_stock = stock_tables(demand, lives.snapshot.inventory, settings, mapper)
        progress("Planning stock", 1, 2)
        frames["queue"], broken_queues = queue_table(demand, mapper)
        progress("Planning stock", 2, 2)
        frames, notes, breakdowns = frames | tables, notes + stock_notes, breakdowns + broken_stock + broken_queues
    return Results({name: frame for name, frame in frames.items() if not frame.empty}, notes, breakdowns, demand)


def _having(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Bring back the columns that were empty in every batch."""
    return frame.reindex(columns=frame.columns.union(columns, sort=False))


def _notes(lives: FleetLives, frames: dict[str, pd.DataFrame], settings: Settings) -> Iterator[str]:
    if not (pairs := len(frames["parameters"])):
        yield "There are no norms yet: no parts table, repair or expert names a part."
        return
    if inferred := int(lives.snapshot.parts["inferred"].sum()):
        yield (
            f"The catalogue is inferred for {inferred:,} of {pairs:,} pairs of a model and a part, "
            "which no parts table lists. Parts that never failed are missing from it."
        )
    yield from fleet_notes(frames["fleet_changes"], frames["network_demand"])
    models = lives.fleet.models
    yield from (f"{model}: {note}" for model, note in models["note"].items() if note)
    for name in settings.targets:
        if key_of(name) not in map(key_of, models.index):
            yield f"The settings give targets for {name}, which is not a model on the register."
