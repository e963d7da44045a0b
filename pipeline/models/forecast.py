"""The forecast of the whole catalogue, in two passes.

The first reads each part, so that the catalogue can learn what is usual: how far parts depart from their fitted
hazards, which machines are frail, how often parts fail at all. The second forecasts each part with that knowledge.
Thin parts, which are most of a real catalogue, go through both passes together as whole arrays.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.distributions import Array, Weibull, shape_of
from estimators.forecast.common_parts import Experience, ModelPart, PartForecast, Survey, forecast_part, survey_part
from estimators.forecast.departures import learn_deviation_weights
from estimators.forecast.exposure import Installations
from estimators.forecast.frailty import Frailty, machine_frailty
from estimators.forecast.level import LevelLikelihood, LevelPrior, learn_level_prior
from estimators.forecast.preventive import PreventiveHazard, campaign_changes
from estimators.forecast.rare_parts import ModelAges, RareLog, RareParts
from estimators.forecast.signals import Signal, campaign_signals
from estimators.recurrent.histories import Flags, Ints, PartDistributions
from estimators.recurrent.lives import Lives, recorded_lives
from estimators.recurrent.particle_filter import AT_START
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.common.spool import Spool
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of
from pipeline.lives import Pair, Part
from pipeline.models.context import Context, period_starts
from pipeline.models.demand_tables import Forecasts
from pipeline.models.estimates import Estimate

_LEAST_SPREAD, _GROWTH, _MOST_REPEATS = 0.1, 1.2, 2
"""The first pass is repeated, twice at most, while the variance of frailty is above 0.12 and has grown by a fifth."""
_RARE_YEARS = 12
"""Thin parts' failures are counted by year, over this many years and the time before."""


@dataclass(frozen=True)
class CommonPart:
    """A part that is not thin, between the two passes.

    Attributes:
        names: The model of each of ``models``.
        batch: The mean number of positions that fail together.
        campaigns: Signals for its one-off campaigns of preventive changes, and ``unrepeated``, the share of last
            year's replacements that they made.
    """

    part_no: str
    names: tuple[str, ...]
    models: tuple[ModelPart, ...]
    batch: float
    deviations: Array
    campaigns: list[Signal]
    unrepeated: float


@dataclass
class Surveyed:
    """The first pass over a batch.

    Attributes:
        rare: Each replacement of a thin part: ``part_no``, ``model``, ``machine``, ``age``, ``day`` and ``weight``.
        visits: By part number, how many visits took 1, 2, ... pieces. Campaigns are left out.
    """

    common: list[CommonPart] = field(default_factory=list)
    surveys: list[Survey] = field(default_factory=list)
    rare: list[tuple[str, str, int, float, int, float]] = field(default_factory=list)
    visits: dict[str, Ints] = field(default_factory=dict)
    breakdowns: list[Breakdown] = field(default_factory=list)


def survey_batch(parts: Sequence[Part], estimates: Mapping[tuple[str, str], Estimate], context: Context) -> Surveyed:
    found = Surveyed()
    for part in parts:
        used = [pair for pair in part.pairs if len(pair.day)]
        campaigns = {pair.model: campaign_changes(pair.day, pair.histories.failed) for pair in used}
        if used:
            usual = [~np.isin(pair.takings.visit_day, pair.day[campaigns[pair.model]]) for pair in used]
            pieces = [pair.takings.visit_pieces[rows] for pair, rows in zip(used, usual, strict=True)]
            found.visits[part.part_no] = np.bincount(np.concatenate(pieces))[1:]
        if part.is_thin:
            found.rare += [row for pair in used for row in _rare_rows(pair, context)]
            continue
        surveyed = guarded(Step.FORECAST, None, part.part_no, _survey, part, estimates, campaigns, context)
        if isinstance(surveyed, Breakdown):
            found.breakdowns.append(surveyed)
        elif surveyed:
            found.common.append(surveyed[0])
            found.surveys.append(surveyed[1])
    return found


def _visit_sizes(pair: Pair) -> Ints:
    """Return for each replacement how many positions were replaced on its machine that day."""
    keys = (pair.machine[pair.histories.socket].astype(np.int64) << 32) + pair.day
    _, visit, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(sizes[visit])


def _rare_rows(pair: Pair, context: Context) -> list[tuple[str, str, int, float, int, float]]:
    machine = context.models[pair.model].rows[pair.machine[pair.histories.socket]]
    columns = (values.tolist() for values in (machine, pair.histories.age, pair.day, 1 / _visit_sizes(pair)))
    return [(pair.part_no, pair.model, *row) for row in zip(*columns, strict=True)]


def _survey(
    part: Part, estimates: Mapping[tuple[str, str], Estimate], campaigns: Mapping[str, Flags], context: Context
) -> tuple[CommonPart, Survey] | None:
    """Pairs that rest on the experts are left to them, and those whose fit broke get no forecast."""
    pairs = [pair for pair in part.pairs if estimates[pair.model, part.part_no].basis not in (None, "expert")]
    if not (used := [pair for pair in pairs if len(pair.day)]):
        return None
    position_years = sum(pair.positions * context.models[pair.model].machine_years for pair in pairs)
    years_a_life = max(position_years, 1 / YEAR) / sum(len(pair.day) for pair in used)
    models = tuple(
        _model_part(pair, estimates[pair.model, part.part_no], campaigns.get(pair.model), years_a_life, context)
        for pair in pairs
    )
    sizes = np.concatenate([_visit_sizes(pair)[pair.histories.failed] for pair in used])
    batch = float(sizes.mean()) if len(sizes) else 1.0
    survey = survey_part(models, context.calendar, batch, np.ones(len(context.calendar.use)))
    day, in_campaign = (np.concatenate(each) for each in zip(*((p.day, campaigns[p.model]) for p in used), strict=True))
    edges = day_of(context.periods)
    signals = campaign_signals(np.searchsorted(edges[1:-1], day, side="right"), in_campaign, context.calendar)
    recent = day >= edges[-1] - YEAR
    unrepeated = float(in_campaign[recent].sum() / (recent.sum() + 1))
    names = tuple(pair.model for pair in pairs)
    return CommonPart(part.part_no, names, models, batch, survey.deviations, signals, unrepeated), survey


def _model_part(
    pair: Pair, estimate: Estimate, in_campaign: Flags | None, years_a_life: float, context: Context
) -> ModelPart:
    machines, histories = context.models[pair.model], pair.histories
    if estimate.model:
        distributions, weibull = estimate.model.distributions, estimate.model.weibull
    else:  # No other model's life converts to this one's meter, so start from the part's plain rate.
        years = years_a_life + pair.positions * machines.machine_years
        plain = Weibull(1.0, years * (machines.annual_use if machines.annual_use > 0 else YEAR))
        distributions = weibull = PartDistributions(plain, (plain,))
    lives = estimate.lives if len(pair.day) and estimate.lives else _survivors(pair)
    drawn = lives.installed_by == AT_START
    start = histories.start[lives.socket] - lives.entry
    installations = Installations(
        distributions=(distributions.first, *distributions.kinds),
        season=machines.season,
        machine=machines.rows[pair.machine[lives.socket]],
        stage=lives.stage,
        installed_at=np.where(drawn, start, np.append(histories.age, 0)[lives.installed_by]),
        entry=lives.entry,
        life=lives.life,
        failed=lives.outcome == FAILED,
        running=lives.outcome == RUNNING,
        weight=lives.weight,
    )
    return ModelPart(
        installations,
        machines.rows,
        machines.ahead,
        pair.positions,
        (float(shape_of(weibull.first)), float(shape_of(weibull.later))),
        distributions.shares,
        None if in_campaign is None else _preventive(pair, lives, installations, in_campaign),
        machines.machine_years,
    )


def _survivors(pair: Pair) -> Lives:
    """A part that was never replaced is credited with the use that it was seen to survive."""
    histories = pair.histories
    return recorded_lives(replace(histories, start=0 * histories.start, end=histories.end - histories.start))


def _preventive(pair: Pair, lives: Lives, installations: Installations, in_campaign: Flags) -> PreventiveHazard | None:
    """Return the habit of preventive changes. A life that a one-off campaign ended says nothing of it."""
    histories = pair.histories
    habit = ~histories.failed & ~in_campaign
    if not habit.any():
        return None
    outcome = lives.outcome
    if in_campaign.any():
        ends = lives.socket + 1j * np.float32(installations.installed_at + lives.life)
        swept = np.isin(ends, (histories.socket + 1j * np.float32(histories.age))[in_campaign])
        outcome = np.where(swept & (outcome == PREVENTED), RUNNING, outcome)
    return PreventiveHazard.of(replace(lives, outcome=outcome), pair.day[habit], habit.sum() / (~in_campaign).sum())


def survey_again(work: tuple[list[CommonPart], Context, Array]) -> list[Survey]:
    """Repeat the first pass with the machines' frailties. A part that breaks now will do so in the last pass too."""
    parts, context, frailty = work
    found = (
        guarded(Step.FORECAST, None, part.part_no, survey_part, part.models, context.calendar, part.batch, frailty)
        for part in parts
    )
    return [survey for survey in found if isinstance(survey, Survey)]


def forecast_batch(
    work: tuple[list[CommonPart], Context, Experience],
) -> list[tuple[CommonPart, PartForecast] | Breakdown]:
    """Do the second pass. The parts come back without their lives."""
    parts, context, experience = work
    found = []
    for part in parts:
        arguments = part.models, context.calendar, part.batch, part.deviations, experience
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

    def __init__(self, fleet: Fleet, context: Context) -> None:
        self._fleet, self._context, self._common = fleet, context, Spool[list[CommonPart]]()
        self._all, self._seen = Surveyed(), _Surveys(len(fleet.machines))

    def close(self) -> None:
        self._common.close()

    def add(self, batch: Surveyed) -> None:
        if batch.common:
            self._common.append(batch.common)
        self._seen.add(batch.surveys)
        self._all.rare += batch.rare
        self._all.visits |= batch.visits
        self._all.breakdowns += batch.breakdowns

    def finish(self, pairs: pd.DataFrame, mapper: Mapper, progress: Progress) -> Forecasts:
        """Forecast ``pairs``, the table of :class:`pipeline.models.demand_tables.PartFacts`."""
        context = self._context
        found = Forecasts(pairs, context, self._all.visits, list(self._all.breakdowns))
        dealer = pd.Index(context.dealers).get_indexer(self._fleet.machines["dealer"])
        frailty, by_dealer = self._frailties(dealer, mapper, progress)
        thin = pairs[pairs["thin"] & pairs["basis"].notna() & (pairs["basis"] != "expert")]
        rare = self._rare_parts(thin, frailty, by_dealer) if len(thin) else None
        levels = self._learn_levels(thin, rare)
        if rare:
            found.add_rare(thin, rare.forecast(levels), rare.machine_years)
        found.add_experts()
        experience = Experience(learn_deviation_weights(self._seen.evidence), levels, dealer, frailty, by_dealer)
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
        return found

    def _frailties(self, dealer: Ints, mapper: Mapper, progress: Progress) -> tuple[Frailty, Array]:
        """Fits that ignore frailty take some of it for an effect of age, so survey again while its spread grows."""
        dealers, spread = len(self._context.dealers), _LEAST_SPREAD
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
