"""The forecast of the whole catalogue, in two passes.

The first reads each part, so that the catalogue can learn what is usual: how far parts depart from their fitted
hazards, how their rates move, how far the age model can be trusted, and which machines are frail. The second forecasts
each part with that knowledge. Thin parts, which are most of a real catalogue, are forecast together as whole arrays.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.forecast.common_parts import Evidence, Experience, PartForecast, Survey, forecast_part
from estimators.forecast.frailty import machine_frailty
from estimators.forecast.rare_parts import ModelAges, RareForecast, RareLog, forecast_rare_parts
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.spool import Spool
from pipeline.demand.installed_base import sources
from pipeline.demand.installed_base.context import ForecastContext, period_starts, use_by_then
from pipeline.demand.installed_base.facts import PartFacts
from pipeline.demand.installed_base.survey import CommonPart, Surveyed
from pipeline.demand.installed_base.tables import fleet_forecast
from pipeline.demand.installed_base.totals import Totals
from pipeline.demand.network import no_demand
from pipeline.demand.result import DemandTables, Forecast
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of

_RARE_YEARS = 12
"""Thin parts' failures are counted by year, over this many years and the time before."""


def forecast_batch(
    work: tuple[list[CommonPart], ForecastContext, Experience],
) -> list[tuple[CommonPart, PartForecast] | Breakdown]:
    """Do the second pass. The parts come back without their lives."""
    parts, context, experience = work
    found: list[tuple[CommonPart, PartForecast] | Breakdown] = []
    for part in parts:
        arguments = part.records, context.calendar, part.survey, experience
        forecast = guarded(Step.FORECAST, None, part.part_no, forecast_part, *arguments)
        light = replace(part, records=replace(part.records, models=()))
        found.append(forecast if isinstance(forecast, Breakdown) else (light, forecast))
    return found


class _Surveys:
    """The surveys of all common parts, with each machine's failures summed over them."""

    def __init__(self, context: ForecastContext) -> None:
        self._calendar = context.calendar
        self._failures, self._expected = np.zeros((2, len(context.calendar.dealer)))
        self._evidence: list[Evidence] = []

    def add(self, survey: Survey) -> None:
        self._failures += survey.failures.sum(axis=0)
        self._expected += survey.expected.sum(axis=0)
        self._evidence.append(survey.evidence)

    def experience(self) -> Experience:
        frailties = machine_frailty(self._failures, self._expected, self._calendar.dealer, self._calendar.dealers)
        return Experience.learned(self._evidence, *frailties)


class CatalogueForecast:
    """Collects the first pass, and then does the second. Close it to free its temporary file."""

    def __init__(self, fleet: Fleet, context: ForecastContext) -> None:
        self._fleet, self._context, self._common = fleet, context, Spool[list[CommonPart]]()
        self._all, self._surveys = Surveyed(), _Surveys(context)
        self._facts: list[PartFacts] = []

    def close(self) -> None:
        self._common.close()

    def add(self, facts: PartFacts, batch: Surveyed) -> None:
        self._facts.append(facts)
        if batch.common:
            self._common.append(batch.common)
        for part in batch.common:
            self._surveys.add(part.survey)
        self._all.rare += batch.rare
        self._all.services += batch.services
        self._all.visits |= batch.visits
        self._all.breakdowns += batch.breakdowns

    def finish(self, mapper: Mapper, progress: Progress) -> Forecast:
        context, fleet = self._context, self._fleet
        if not self._facts:
            return Forecast(no_demand(context.dealers, context.months), DemandTables(fleet_changes=fleet.ahead.summary))
        facts, experience = PartFacts.joined(self._facts), self._surveys.experience()
        totals = Totals(facts.pairs, self._all.visits, context)
        reasons = sources.Reasons.blank(len(totals.part_nos))
        breakdowns = [
            *self._all.breakdowns,
            *self._add_rare(totals, reasons, experience),
            *self._add_common(totals, reasons, experience, mapper, progress),
        ]
        sources.add_experts(totals)
        sources.add_services(totals, reasons, self._all.services)
        sources.add_handovers(totals)
        return fleet_forecast(totals, reasons, facts, fleet, breakdowns)

    def _add_common(
        self, totals: Totals, reasons: sources.Reasons, experience: Experience, mapper: Mapper, progress: Progress
    ) -> list[Breakdown]:
        breakdowns = []
        work = ((parts, self._context, experience) for parts in self._common)
        for done, batch in enumerate(mapper(forecast_batch, work), 1):
            for each in batch:
                if isinstance(each, Breakdown):
                    breakdowns.append(each)
                else:
                    sources.add_common(totals, reasons, *each)
            progress("Forecasting", done, len(self._common))
        return breakdowns

    def _add_rare(self, totals: Totals, reasons: sources.Reasons, experience: Experience) -> list[Breakdown]:
        pairs = totals.pairs
        thin = pairs[pairs["thin"] & pairs["basis"].notna() & (pairs["basis"] != "expert")]
        if thin.empty:
            return []
        forecast = guarded(Step.FORECAST, None, "", self._forecast_rare, thin, experience)
        if isinstance(forecast, Breakdown):
            return [replace(forecast, part_no=part_no) for part_no in thin["part_no"].unique()]
        sources.add_rare(totals, reasons, thin.index.to_numpy(), forecast)
        return []

    def _forecast_rare(self, thin: pd.DataFrame, experience: Experience) -> RareForecast:
        fleets = self._context.models
        edges = day_of(period_starts(self._fleet, [12] * _RARE_YEARS))
        use = use_by_then(self._fleet, edges - 1)
        units = np.array([model.annual_use if model.annual_use > 0 else YEAR for model in fleets.values()])
        models = [
            ModelAges(model.rows, use[model.rows] / unit, unit, model.ahead, model.machine_years)
            for model, unit in zip(fleets.values(), units, strict=True)
        ]
        events = pd.DataFrame(self._all.rare, columns=["part_no", "model", "age", "day", "weight"])
        events = events.merge(thin[["part_no", "model"]].assign(pair=np.arange(len(thin))))
        model, pair = pd.Index(fleets).get_indexer(thin["model"]), events["pair"].to_numpy(np.intp)
        log = RareLog(
            part=pd.factorize(thin["part_no"])[0],
            model=model,
            positions=thin["positions"].to_numpy(float),
            listed=thin.groupby("part_no", sort=False)["listed"].any().to_numpy(),
            pair=pair,
            age=events["age"].to_numpy(float) / units[model[pair]],
            period=np.searchsorted(edges[1:-1], events["day"].to_numpy(np.int64), side="right"),
            weight=events["weight"].to_numpy(float),
        )
        return forecast_rare_parts(log, models, experience.frailty, experience.dealer_frailty, experience.drift_weights)
