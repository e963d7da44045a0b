"""Modelling each part in a worker process, and adding what needs all of them: shares, allocation and the budget."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.forecast.demand import Demand, total_demand
from estimators.recurrent.fit import UnpooledFit
from estimators.recurrent.lives import draw_lives
from pipeline.common.parallel import Mapper
from pipeline.common.part_warnings import WarningKind
from pipeline.common.progress import Progress
from pipeline.common.text import key_of
from pipeline.fits import Breakdown, Fits
from pipeline.lives import FleetLives, Pair, Part
from pipeline.models import norms, parameters
from pipeline.models.allocation import allocation_tables
from pipeline.models.basis import Estimate, as_relative, estimate
from pipeline.models.context import Context, CostsAndLeadTime, Row, build_context, costs_and_lead_time, sentences
from pipeline.models.demand import YEAR, demand_rows, history_rows, pair_demand
from pipeline.models.experts import Opinion, gather_opinions, opinion_table
from pipeline.models.queue import queue_rows
from pipeline.models.repair_quality import finish_dealers, quality_rows
from pipeline.models.stock import finish_stock, stock_rows
from pipeline.settings import Settings

_AGE_DRAWS = 16  # Draws of the part ages that the log leaves open.

Tables = dict[str, Iterable[Row]]


@dataclass(frozen=True)
class Case:
    """A part, with the fit and the experts' opinion for each of its models."""

    part: Part
    fits: dict[str, UnpooledFit | Breakdown]
    opinions: dict[str, Opinion | None]


@dataclass(frozen=True)
class _Outcome:
    estimate: Estimate
    demand: Demand | None
    tables: Tables


def model_batch(work: tuple[list[Case], Context]) -> dict[str, pd.DataFrame]:
    """Return the batch's rows of each result table."""
    cases, context = work
    rows: dict[str, list[Row]] = defaultdict(list)

    def add(tables: Tables, **key: str) -> None:
        for name, found in tables.items():
            rows[name].extend(key | row for row in found)

    for case in cases:
        costs = costs_and_lead_time(case.part, context.settings)
        outcomes = [_guarded(pair, case, costs, context) for pair in case.part.pairs]
        for pair, outcome in zip(case.part.pairs, outcomes, strict=True):
            add(outcome.tables, model=pair.model, part_no=pair.part_no)
        add(_part_tables(case.part, outcomes, costs, context), part_no=case.part.part_no)
    return {name: pd.DataFrame(found) for name, found in rows.items() if found}


def _guarded(pair: Pair, case: Case, costs: CostsAndLeadTime, context: Context) -> _Outcome:
    """Model the pair. Should that fail, publish its plain counts and the cause, and let the other parts go on."""
    unpooled, machines = case.fits[pair.model], context.models[pair.model]
    if isinstance(unpooled, UnpooledFit):
        try:
            return _model_pair(pair, unpooled, case, costs, context)
        except Exception as error:
            unpooled = Breakdown.of(error)
    nothing = Estimate(None, "exposure", (WarningKind.COMPUTATION_FAILED.worded(cause=unpooled.cause), *pair.warnings))
    counted = norms.norm_rows(pair, nothing, machines, case.opinions[pair.model], [])
    described = [parameters.parameter_row(pair, nothing, machines)]
    return _Outcome(
        nothing, None, {"parameters": described, "norms": counted, "warnings": parameters.warning_rows(nothing)}
    )


def _model_pair(pair: Pair, unpooled: UnpooledFit, case: Case, costs: CostsAndLeadTime, context: Context) -> _Outcome:
    machines, opinion, settings = context.models[pair.model], case.opinions[pair.model], context.settings
    rng = np.random.default_rng([*pair.entropy(settings.forecast.seed), 1])
    relatives = [
        as_relative(fit.estimates, context.models[name].meter_unit, machines.meter_unit)
        for name, fit in case.fits.items()
        if name != pair.model and isinstance(fit, UnpooledFit) and fit.estimates
    ]
    found = estimate(pair, unpooled, relatives, opinion, context, rng)
    unused = (WarningKind.NO_MACHINES.worded(),) if found.model and not machines.annual_use > 0 else ()
    found = replace(found, warnings=(*unused, *found.warnings, *pair.warnings))
    tables: Tables = {
        "warnings": parameters.warning_rows(found),
        "fits": parameters.fit_rows(pair, unpooled),
        "parameters": [parameters.parameter_row(pair, found, machines)],
    }
    modelled: list[Row] = []
    demand = None
    if model := found.model:
        gamma = norms.gamma_row(model, settings.norms)
        tables["gamma"], tables["survival"] = [gamma], parameters.survival_rows(unpooled, model)
        tables["replacement_laws"] = parameters.replacement_rows(pair, unpooled, model)
        if machines.annual_use > 0:
            yearly = norms.by_age(pair, model, machines, settings.norms)
            tables["norms_by_age"] = [{"service_year": k + 1, norms.VALUE: value} for k, value in enumerate(yearly)]
            modelled += norms.life_norms(pair, model, machines, yearly, gamma.get("gamma_life"))
            lives = draw_lives(pair.histories, model.weibull, _AGE_DRAWS, rng)
            tables["repair_quality"] = quality_rows(pair, model, lives)
            if machines.machines:
                demand = pair_demand(pair, model, lives, costs.lead_time_days, context, rng)
                modelled.append(norms.fleet_norm(demand, machines))
    tables["norms"] = norms.norm_rows(pair, found, machines, opinion, modelled)
    return _Outcome(found, demand, {name: list(rows) for name, rows in tables.items()})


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
    caveat = sentences(weak.get(basis), caveat)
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


def run_models(lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress) -> Results:
    context, opinions = build_context(lives.fleet, fits.hyperprior, settings), gather_opinions(lives.snapshot.experts)

    def batches() -> Iterator[tuple[list[Case], Context]]:
        for parts in lives.batches:
            cases = []
            for part in parts:
                views = {pair.model: opinions.get((pair.model, part.part_no)) for pair in part.pairs}
                cases.append(Case(part, {pair.model: fits.of(pair) for pair in part.pairs}, views))
            yield cases, context

    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for done, tables in enumerate(mapper(model_batch, batches()), 1):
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
    notes = [*_notes(lives, frames["parameters"], frames["warnings"], settings), *notes]
    return Results({name: frame for name, frame in frames.items() if not frame.empty}, notes)


def _having(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Bring back the columns that were empty in every batch."""
    return frame.reindex(columns=frame.columns.union(columns, sort=False))


def _notes(lives: FleetLives, parameters: pd.DataFrame, warnings: pd.DataFrame, settings: Settings) -> Iterator[str]:
    if parameters.empty:
        yield "There are no norms yet: no parts table, repair or expert names a part."
        return
    if inferred := int(lives.snapshot.parts["inferred"].sum()):
        yield (
            f"The catalogue is inferred for {inferred:,} of {len(parameters):,} pairs of a model and a part, "
            "which no parts table lists. Parts that never failed are missing from it."
        )
    if len(warnings) and len(broken := warnings[warnings["kind"] == WarningKind.COMPUTATION_FAILED]):
        names = ", ".join(broken["part_no"].unique()[:5])
        yield f"The models could not be computed for {len(broken):,} of the parts, such as {names}: see their notes."
    models = lives.fleet.models
    yield from (f"{model}: {note}" for model, note in models["note"].items() if note)
    for name in settings.targets:
        if key_of(name) not in map(key_of, models.index):
            yield f"The settings give targets for {name}, which is not a model on the register."
