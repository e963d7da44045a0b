"""The forecast of the whole catalogue, in two passes.

The first reads each part, so that the catalogue can learn what is usual: how far parts depart from their fitted
hazards, which machines are frail, how often parts fail at all. The second forecasts each part with that knowledge.
Thin parts, which are most of a real catalogue, go through both passes together as whole arrays.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.forecast.common_parts import Experience, PartForecast, Survey, forecast_part, survey_part
from estimators.forecast.departures import learn_deviation_weights
from estimators.forecast.frailty import Frailty, machine_frailty
from estimators.forecast.level import LevelLikelihood, LevelPrior, learn_level_prior
from estimators.forecast.rare_parts import ModelAges, RareLog, RareParts
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.spool import Spool
from pipeline.demand.installed_base.context import ForecastContext, period_starts
from pipeline.demand.installed_base.notes import fleet_notes, fleet_ratios
from pipeline.demand.installed_base.survey import CommonPart, Surveyed
from pipeline.demand.installed_base.tables import Forecasts, PartFacts
from pipeline.demand.network import no_demand
from pipeline.demand.result import DemandTables, Forecast
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of

_LEAST_SPREAD, _GROWTH, _MOST_REPEATS = 0.1, 1.2, 2
"""The first pass is repeated, twice at most, while the variance of frailty is above 0.12 and has grown by a fifth."""
_RARE_YEARS = 12
"""Thin parts' failures are counted by year, over this many years and the time before."""


def survey_again(work: tuple[list[CommonPart], ForecastContext, Array]) -> list[Survey]:
    """Repeat the first pass with the machines' frailties. A part that breaks now will do so in the last pass too."""
    parts, context, frailty = work
    found = (
        guarded(Step.FORECAST, None, part.part_no, survey_part, part.models, context.calendar, part.batch, frailty)
        for part in parts
    )
    return [each[1] for each in found if not isinstance(each, Breakdown)]


def forecast_batch(
    work: tuple[list[CommonPart], ForecastContext, Experience],
) -> list[tuple[CommonPart, PartForecast] | Breakdown]:
    """Do the second pass. The parts come back without their lives."""
    parts, context, experience = work
    found = []
    for part in parts:
        arguments = part.models, context.calendar, part.batch, part.summary, experience
        forecast = guarded(Step.FORECAST, None, part.part_no, forecast_part, *arguments)
        found.append(forecast if isinstance(forecast, Breakdown) else (replace(part, models=()), forecast))
    return found


class _Surveys:
    """The surveys of all common parts, with each machine's failures summed over them."""

    def __init__(self, machines: int) -> None:
        self.failures, self.expected = np.zeros((2, machines))
        self.evidence: list[Array] = []
        self.levels: list[LevelLikelihood] = []

    def add(self, surveys: list[Survey]) -> None:
        for survey in surveys:
            self.failures += survey.failures
            self.expected += survey.expected
            self.evidence.append(survey.evidence)
            self.levels.append(survey.level)


class CatalogueForecast:
    """Collects the first pass, and then does the second. Close it to free its temporary file."""

    def __init__(self, fleet: Fleet, context: ForecastContext) -> None:
        self._fleet, self._context, self._common = fleet, context, Spool[list[CommonPart]]()
        self._all, self._seen = Surveyed(), _Surveys(len(fleet.machines))
        self._facts: list[PartFacts] = []

    def close(self) -> None:
        self._common.close()

    def add(self, facts: PartFacts, batch: Surveyed) -> None:
        self._facts.append(facts)
        if batch.common:
            self._common.append(batch.common)
        self._seen.add(batch.surveys)
        self._all.rare += batch.rare
        self._all.services += batch.services
        self._all.visits |= batch.visits
        self._all.breakdowns += batch.breakdowns

    def finish(self, mapper: Mapper, progress: Progress) -> Forecast:
        changes = self._fleet.ahead.summary
        if not self._facts:
            return Forecast(no_demand(self._context.dealers, self._context.months), DemandTables(fleet_changes=changes))
        facts = PartFacts.joined(self._facts)
        forecasts = self._second_pass(facts.pairs, mapper, progress)
        demand, tables, fleet_norms = forecasts.tables(facts, fleet_ratios(self._fleet))
        notes = list(fleet_notes(changes, tables.network_demand))
        return Forecast(demand, replace(tables, fleet_changes=changes), fleet_norms, notes, forecasts.breakdowns)

    def _second_pass(self, pairs: pd.DataFrame, mapper: Mapper, progress: Progress) -> Forecasts:
        """Forecast ``pairs``, the table of :class:`pipeline.demand.installed_base.tables.PartFacts`."""
        context = self._context
        found = Forecasts(pairs, context, self._all.visits, list(self._all.breakdowns))
        frailty, by_dealer = self._frailties(mapper, progress)
        thin = pairs[pairs["thin"] & pairs["basis"].notna() & (pairs["basis"] != "expert")]
        rare = guarded(Step.FORECAST, None, "", self._rare_parts, thin, frailty, by_dealer) if len(thin) else None
        if isinstance(rare, Breakdown):
            found.breakdowns += [replace(rare, part_no=part_no) for part_no in thin["part_no"].unique()]
            rare = None
        levels = self._learn_levels(thin, rare)
        if rare:
            found.add_rare(thin, rare.forecast(levels), rare.machine_years)
        found.add_experts()
        experience = Experience(learn_deviation_weights(self._seen.evidence), levels, frailty, by_dealer)
        work = ((parts, context, experience) for parts in self._common)
        for done, batch in enumerate(mapper(forecast_batch, work), 1):
            for each in batch:
                if isinstance(each, Breakdown):
                    found.breakdowns.append(each)
                    continue
                part, forecast = each
                changed = forecast.level_change * (1 - part.unrepeated)
                forecast = replace(forecast, signals=part.campaigns + forecast.signals, level_change=changed)
                found.add_common(part.part_no, part.names, forecast)
            progress("Forecasting", done, len(self._common))
        found.add_services(self._all.services)
        return found

    def _frailties(self, mapper: Mapper, progress: Progress) -> tuple[Frailty, Array]:
        """Fits that ignore frailty take some of it for an effect of age, so survey again while its spread grows."""
        dealer, dealers, spread = self._context.calendar.dealer, len(self._context.dealers), _LEAST_SPREAD
        frailty, by_dealer = machine_frailty(self._seen.failures, self._seen.expected, dealer, dealers)
        for _ in range(_MOST_REPEATS):
            if frailty.spread < _GROWTH * spread:
                break
            self._seen, spread = _Surveys(len(dealer)), frailty.spread
            work = ((parts, self._context, frailty.mean) for parts in self._common)
            for done, surveys in enumerate(mapper(survey_again, work), 1):
                self._seen.add(surveys)
                progress("Comparing machines", done, len(self._common))
            frailty, by_dealer = machine_frailty(self._seen.failures, self._seen.expected, dealer, dealers)
        return frailty, by_dealer

    def _learn_levels(self, thin: pd.DataFrame, rare: RareParts | None) -> LevelPrior:
        likelihoods, parts, exposure = (
            list(self._seen.levels),
            np.ones(len(self._seen.levels)),
            np.full(len(self._seen.levels), np.inf),
        )
        if rare:
            listed = thin.groupby("part_no", sort=False)["listed"].any().to_numpy()
            distinct = np.bincount(rare.row)
            by_use = np.bincount(rare.row, rare.machine_years) / distinct
            likelihoods, parts = [*likelihoods, rare.likelihood], np.append(parts, distinct)
            exposure = np.append(exposure, np.where(np.bincount(rare.row, listed) > 0, np.inf, by_use))
        return (
            learn_level_prior(
                LevelLikelihood.joined(likelihoods),
                parts,
                exposure,
                min(self._context.calendar.years.sum(), _RARE_YEARS),
            )
            if likelihoods
            else LevelPrior.default()
        )

    def _rare_parts(self, thin: pd.DataFrame, frailty: Frailty, by_dealer: Array) -> RareParts:
        fleet, names = self._fleet, pd.Index(self._context.models)
        edges = day_of(period_starts(fleet, [12] * _RARE_YEARS))
        ages = np.column_stack([fleet.machines["start_age"], fleet.use_on_record(edges[1:] - 1)])
        units = np.array(
            [model.annual_use if model.annual_use > 0 else YEAR for model in self._context.models.values()]
        )
        models = [
            ModelAges(model.rows, ages[model.rows] / unit, unit, model.ahead, model.machine_years)
            for model, unit in zip(self._context.models.values(), units, strict=True)
        ]
        events = pd.DataFrame(self._all.rare, columns=["part_no", "model", "machine", "age", "day", "weight"])
        events = events.merge(thin[["part_no", "model"]].assign(pair=np.arange(len(thin))))
        model, pair = names.get_indexer(thin["model"]), events["pair"].to_numpy(np.intp)
        log = RareLog(
            part=pd.factorize(thin["part_no"])[0],
            model=model,
            positions=thin["positions"].to_numpy(float),
            pair=pair,
            age=events["age"].to_numpy(float) / units[model[pair]],
            period=np.searchsorted(edges[1:-1], events["day"].to_numpy(np.int64), side="right"),
            weight=events["weight"].to_numpy(float),
        )
        return RareParts(log, models, np.ones(len(edges) - 1), frailty, by_dealer)
