"""Modelling each part in a worker process, and adding what needs all of them: shares, allocation and the budget."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.forecast.demand import Demand, total_demand
from estimators.recurrent.fit import UnpooledFit
from estimators.recurrent.lives import draw_lives
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.text import key_of
from pipeline.fits import Breakdown, Fits
from pipeline.lives import FleetLives, Pair, Part
from pipeline.models import norms, parameters
from pipeline.models.allocation import allocation_tables
from pipeline.models.basis import Estimate, as_relative, estimate
from pipeline.models.context import Context, CostsAndLeadTime, Row, build_context, costs_and_lead_time, sentences
from pipeline.models.demand import YEAR, demand_rows, group_demand, history_rows
from pipeline.models.experts import Opinion, gather_opinions, opinion_table
from pipeline.models.queue import queue_rows
from pipeline.models.repair_quality import finish_dealers, quality_rows
from pipeline.models.stock import finish_stock, stock_rows
from pipeline.settings import Settings

BROKEN = "The models could not be computed for this part"
_AGE_DRAWS = 16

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
        terms = costs_and_lead_time(case.part, context.settings)
        outcomes = [_guarded(group, case, terms, context) for group in case.part.groups]
        for group, outcome in zip(case.part.groups, outcomes, strict=True):
            add(outcome.tables, model=group.model, part_no=group.part_no)
        add(_part_tables(case.part, outcomes, terms, context), part_no=case.part.part_no)
    return {name: pd.DataFrame(found) for name, found in rows.items() if found}


def _guarded(group: Pair, case: Case, terms: CostsAndLeadTime, context: Context) -> _Outcome:
    """Model the group. Should that fail, publish its plain counts and the cause, and let the other parts go on."""
    own, machines = case.fits[group.model], context.models[group.model]
    if isinstance(own, UnpooledFit):
        try:
            return _model_group(group, own, case, terms, context)
        except Exception as error:
            own = Breakdown.of(error)
    nothing = Estimate(None, "exposure", (f"{BROKEN} ({own.cause}).",))
    counted = norms.norm_rows(group, nothing, machines, case.opinions[group.model], [])
    return _Outcome(
        nothing, None, {"parameters": [parameters.parameter_row(group, nothing, machines)], "norms": counted}
    )


def _model_group(group: Pair, own: UnpooledFit, case: Case, terms: CostsAndLeadTime, context: Context) -> _Outcome:
    machines, opinion, settings = context.models[group.model], case.opinions[group.model], context.settings
    rng = np.random.default_rng([*group.entropy(settings.forecast.seed), 1])
    relatives = [
        as_relative(fit.traits, context.models[name].meter_unit, machines.meter_unit)
        for name, fit in case.fits.items()
        if name != group.model and isinstance(fit, UnpooledFit) and fit.traits
    ]
    found = estimate(group, own, relatives, opinion, context, rng)
    tables: Tables = {
        "fits": parameters.fit_rows(group, own),
        "parameters": [parameters.parameter_row(group, found, machines)],
    }
    modelled: list[Row] = []
    demand = None
    if model := found.model:
        gamma = norms.gamma_row(model, settings.norms)
        tables["gamma"], tables["survival"] = [gamma], parameters.survival_rows(own, model)
        tables["replacement_laws"] = parameters.replacement_law_rows(group, own, model)
        if machines.annual_use > 0:
            yearly = norms.by_age(group, model, machines, settings.norms)
            tables["norms_by_age"] = [{"service_year": k + 1, norms.VALUE: value} for k, value in enumerate(yearly)]
            modelled += norms.law_norms(group, model, machines, yearly, gamma.get("gamma_life"))
            lives = draw_lives(group.histories, model.weibull, _AGE_DRAWS, rng)
            tables["repair_quality"] = quality_rows(group, model, lives)
            if machines.machines:
                demand = group_demand(group, model, lives, terms.lead_time_days, context, rng)
                modelled.append(norms.fleet_norm(demand, machines))
    tables["norms"] = norms.norm_rows(group, found, machines, opinion, modelled)
    return _Outcome(found, demand, {name: list(rows) for name, rows in tables.items()})


def _part_tables(part: Part, outcomes: list[_Outcome], terms: CostsAndLeadTime, context: Context) -> Tables:
    pairs = [
        (context.models[group.model], group, outcome) for group, outcome in zip(part.groups, outcomes, strict=True)
    ]
    known = [(machines, outcome) for machines, _, outcome in pairs if outcome.demand]
    lacking = [group.model for machines, group, outcome in pairs if machines.machines and not outcome.demand]
    caveat = f"There is no forecast for {', '.join(lacking)}: see the norm's note." if lacking else None
    network = {"name": terms.name, "last_year": int(part.last_year.sum()), "unit_cost": terms.unit_cost}
    tables: Tables = {"monthly_history": history_rows(part, context)}
    if not known:
        nil = {"expected": 0.0, "low": 0, "high": 0, "note": "No machine in service uses this part."}
        return tables | {"network_demand": [network | ({"note": caveat} if lacking else nil)]}

    demands = [outcome.demand for _, outcome in known if outcome.demand]
    weights = [outcome.estimate.model.own_weight for _, outcome in known if outcome.estimate.model]
    demand, fleet = total_demand(demands, weights), np.sum([machines.by_dealer for machines, _ in known], axis=0)
    served = np.flatnonzero(fleet)
    basis = known[int(np.argmax([each.mean[-1, YEAR] for each in demands]))][1].estimate.basis
    weak = {"exposure": "No failure yet: the demand is a bound.", "expert": "The demand is the experts' estimate."}
    caveat = sentences(weak.get(basis), caveat)
    whole, by_dealer, by_month = demand_rows(part, demand, served, context)
    return tables | {
        "network_demand": [network | whole | {"basis": basis, "note": caveat}],
        "demand": (row | {"name": terms.name} for row in by_dealer),
        "monthly_demand": by_month,
        "stock": stock_rows(demand, served, terms, caveat, context),
        "queue": (
            row for i in served for row in queue_rows(context.dealers[i], demand.mean[i, YEAR], int(fleet[i]), terms)
        ),
    }


@dataclass(frozen=True)
class Results:
    """The rows of each result table that has any, and plain notes on the whole."""

    frames: dict[str, pd.DataFrame]
    notes: list[str]


def run_models(lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress) -> Results:
    context, opinions = build_context(lives.fleet, fits.catalogue, settings), gather_opinions(lives.snapshot.experts)

    def batches() -> Iterator[tuple[list[Case], Context]]:
        for parts in lives.batches:
            cases = []
            for part in parts:
                views = {group.model: opinions.get((group.model, part.part_no)) for group in part.groups}
                cases.append(Case(part, {group.model: fits.of(group) for group in part.groups}, views))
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
    notes = [*_notes(lives, frames["parameters"], settings), *notes]
    return Results({name: frame for name, frame in frames.items() if not frame.empty}, notes)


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
    if len(broken := parameters[parameters["note"].astype(str).str.startswith(BROKEN)]):
        names = ", ".join(broken["part_no"].unique()[:5])
        yield f"The models could not be computed for {len(broken):,} of the parts, such as {names}: see their notes."
    models = lives.fleet.models
    yield from (f"{model}: {note}" for model, note in models["note"].items() if note)
    for name in settings.targets:
        if key_of(name) not in map(key_of, models.index):
            yield f"The settings give targets for {name}, which is not a model on the register."
