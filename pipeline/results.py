"""From lives and fits to all the results of a publication: reliability, demand and planning."""

from contextlib import closing
from dataclasses import dataclass, replace

import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.memory import release_free_memory
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.text import key_of
from pipeline.demand.fitted_at import where_fitted
from pipeline.demand.installed_base.context import ForecastContext, forecast_context
from pipeline.demand.installed_base.facts import PartFacts, part_facts
from pipeline.demand.installed_base.forecast import CatalogueForecast
from pipeline.demand.installed_base.survey import Surveyed, survey_batch
from pipeline.demand.result import Forecast
from pipeline.demand.sources import with_sales, without_fleet
from pipeline.demand.tables import dealer_table
from pipeline.demand.unforeseen import unforeseen_in
from pipeline.fits import Fits
from pipeline.lives import FleetLives
from pipeline.planning.plan import Plan, plan_stock
from pipeline.planning.shelves import Shelves
from pipeline.planning.supply import Supply, supply_terms
from pipeline.records import Snapshot
from pipeline.reliability.batch import BatchTables
from pipeline.reliability.catalogue import Reliability, catalogue_reliability
from pipeline.reliability.context import Context, machine_models
from pipeline.reliability.estimates import Case, cases_of, estimate_batch
from pipeline.reliability.experts import gather_opinions
from pipeline.settings import Settings


@dataclass(frozen=True)
class Results:
    """Everything that a publication stores."""

    reliability: Reliability | None
    forecast: Forecast
    plan: Plan

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The result tables that have rows, by name."""
        stages = [stage for stage in (self.reliability, self.forecast, self.plan) if stage]
        return {name: table for stage in stages for name, table in vars(stage.tables).items() if not table.empty}

    @property
    def notes(self) -> list[str]:
        return (self.reliability.notes if self.reliability else []) + self.forecast.notes + self.plan.notes

    @property
    def breakdowns(self) -> list[Breakdown]:
        """The parts that could not be computed. A part whose life broke down is among the forecast's."""
        return self.forecast.breakdowns + self.plan.breakdowns


@dataclass(frozen=True)
class FittedFleet:
    lives: FleetLives
    fits: Fits


def run_models(
    snapshot: Snapshot,
    fleet: FittedFleet | None,
    settings: Settings,
    mapper: Mapper,
    progress: Progress,
    previous_orders: pd.DataFrame | None = None,
) -> Results:
    """Return all results. Without a register there is no ``fleet``, and so no reliability."""
    reliability, of_fleet = None, None
    if fleet:
        reliability, of_fleet = model_fleet(fleet.lives, fleet.fits, settings, mapper, progress)
    supply = supply_terms(snapshot.catalogue, settings)
    forecast = all_demand(of_fleet, snapshot, supply, settings)
    release_free_memory()
    shelves = Shelves(snapshot.inventory, snapshot.purchase_orders, snapshot.use, previous_orders)
    plan = plan_stock(forecast.network, supply, shelves, settings, mapper, progress, forecast.breakdowns)
    return Results(reliability, forecast, plan)


def all_demand(of_fleet: Forecast | None, snapshot: Snapshot, supply: Supply, settings: Settings) -> Forecast:
    """Return all that will leave each dealer's shelf: the parts that its workshop fits, and those that it sells."""
    fitted = _at_fitters(of_fleet, snapshot, settings) if of_fleet else without_fleet(snapshot)
    forecast = with_sales(fitted, snapshot)
    unforeseen = unforeseen_in(snapshot, pd.Series(supply.lead_days, supply.part_nos))
    return replace(forecast, network=replace(forecast.network, unforeseen=unforeseen))


def _at_fitters(forecast: Forecast, snapshot: Snapshot, settings: Settings) -> Forecast:
    """Return the fleet's forecast by the dealers who fit the parts."""
    warehouse = settings.warehouse and key_of(settings.warehouse.name)
    workshops = [name for name in snapshot.inventory["dealer"].unique() if key_of(name) != warehouse]
    demand, notes = where_fitted(forecast.network, snapshot.use[~snapshot.use["is_sale"]], workshops)
    if demand is forecast.network:
        return forecast
    by_dealer = dealer_table(demand, forecast.tables.network_demand)
    tables = replace(forecast.tables, demand=by_dealer)
    return replace(forecast, network=demand, tables=tables, notes=forecast.notes + notes)


def model_fleet(
    lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress
) -> tuple[Reliability, Forecast]:
    """Return the parts' reliability and next year's demand. One pass over the batches of parts serves both."""
    context = Context(settings, fits.hyperprior, machine_models(lives.fleet))
    outlook = forecast_context(lives.fleet, settings)
    opinions = gather_opinions(lives.snapshot.experts)
    work = ((cases_of(parts, fits, opinions), context, outlook) for parts in lives.batches)
    batches = []
    with closing(CatalogueForecast(lives.fleet, outlook)) as installed_base:
        for tables, facts, surveyed in mapper(model_batch, work):
            batches.append(tables)
            installed_base.add(facts, surveyed)
            progress("Estimating", len(batches), len(lives.batches))
        forecast = installed_base.finish(mapper, progress)
    return catalogue_reliability(batches, forecast.fleet_norms, opinions, lives, context), forecast


def model_batch(
    work: tuple[list[Case], Context, ForecastContext],
) -> tuple[BatchTables, PartFacts, Surveyed]:
    """In a worker: return the batch's rows of the reliability tables, and the forecast's first pass."""
    cases, context, outlook = work
    parts = [case.part for case in cases]
    estimates = estimate_batch(cases, context)
    surveyed = survey_batch(parts, estimates.pairs, outlook)
    surveyed.breakdowns += estimates.breakdowns
    return estimates.tables, part_facts(parts, estimates.pairs, [case.opinions for case in cases], outlook), surveyed
