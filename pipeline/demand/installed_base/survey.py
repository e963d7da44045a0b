"""The forecast's first pass: from a batch's histories and estimated lives to what the catalogue learns from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.distributions import Weibull, shape_of
from estimators.forecast.common_parts import Survey, survey_part
from estimators.forecast.exposure import Installations
from estimators.forecast.part_fit import ModelPart, PartRecords
from estimators.forecast.preventive import PreventiveHazard
from estimators.forecast.signals import Signal, campaign_signals
from estimators.recurrent.histories import Flags, Ints, PartDistributions
from estimators.recurrent.lives import Lives, recorded_lives
from estimators.recurrent.particle_filter import AT_START
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.demand.planned_services import ServiceDemand, split_services
from pipeline.fleet.days import YEAR, day_of
from pipeline.lives import Pair, Part
from pipeline.reliability.estimates import Estimate


@dataclass(frozen=True)
class CommonPart:
    """A part that is not thin, between the two passes.

    Attributes:
        names: The name of each of its models.
        campaigns: Signals for its one-off campaigns of preventive changes.
    """

    part_no: str
    names: tuple[str, ...]
    records: PartRecords
    survey: Survey
    campaigns: list[Signal]


@dataclass
class Surveyed:
    """The first pass over a batch.

    Attributes:
        rare: Each replacement of a thin part: ``part_no``, ``model``, ``age``, ``day`` and ``weight``.
        visits: By part number, how many visits took 1, 2, ... pieces. Campaigns are left out.
    """

    common: list[CommonPart] = field(default_factory=list)
    rare: list[tuple[str, str, float, int, float]] = field(default_factory=list)
    visits: dict[str, Ints] = field(default_factory=dict)
    services: list[ServiceDemand] = field(default_factory=list)
    breakdowns: list[Breakdown] = field(default_factory=list)


def survey_batch(
    parts: Sequence[Part], estimates: Mapping[tuple[str, str], Estimate], context: ForecastContext
) -> Surveyed:
    found = Surveyed()
    for logged in parts:
        split = guarded(Step.FORECAST, None, logged.part_no, split_services, logged, estimates, context.services)
        if isinstance(split, Breakdown):
            found.breakdowns.append(split)
            continue
        part, campaigns = split.part, split.campaigns
        if used := [pair for pair in part.pairs if len(pair.day)]:
            found.visits[part.part_no] = _visits(used, campaigns)
        if part.is_thin:
            found.rare += [row for pair in used for row in _rare_rows(pair)]
            continue
        surveyed = guarded(Step.FORECAST, None, part.part_no, _survey, part, split.estimates, campaigns, context)
        if isinstance(surveyed, Breakdown):
            found.breakdowns.append(surveyed)
        elif surveyed:
            found.common.append(surveyed)
            found.services += split.services
    return found


def _visits(pairs: Sequence[Pair], campaigns: Mapping[str, Flags]) -> Ints:
    """Count the visits that took 1, 2, ... pieces, without those on the days of a campaign."""
    pieces = [
        pair.takings.visit_pieces[~np.isin(pair.takings.visit_day, pair.day[campaigns[pair.model]])] for pair in pairs
    ]
    return np.bincount(np.concatenate(pieces))[1:]


def _visit_sizes(pair: Pair) -> Ints:
    """Return for each replacement how many positions were replaced on its machine that day."""
    keys = (pair.machine[pair.histories.socket].astype(np.int64) << 32) + pair.day
    _, visit, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return np.asarray(sizes[visit])


def _rare_rows(pair: Pair) -> list[tuple[str, str, float, int, float]]:
    rows = zip(pair.histories.age.tolist(), pair.day.tolist(), _visit_sizes(pair).tolist(), strict=True)
    return [(pair.part_no, pair.model, age, day, 1 / size) for age, day, size in rows]


def _survey(
    part: Part, estimates: Mapping[tuple[str, str], Estimate], campaigns: Mapping[str, Flags], context: ForecastContext
) -> CommonPart | None:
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
    records = PartRecords.of(models, float(sizes.mean()) if len(sizes) else 1.0)
    survey = survey_part(records, context.calendar)
    signals = _campaign_signals(used, campaigns, context)
    return CommonPart(part.part_no, tuple(pair.model for pair in pairs), records, survey, signals)


def _campaign_signals(pairs: Sequence[Pair], campaigns: Mapping[str, Flags], context: ForecastContext) -> list[Signal]:
    period = np.searchsorted(day_of(context.periods)[1:-1], np.concatenate([pair.day for pair in pairs]), side="right")
    return campaign_signals(period, np.concatenate([campaigns[pair.model] for pair in pairs]), context.calendar)


def _model_part(
    pair: Pair, estimate: Estimate, in_campaign: Flags | None, years_a_life: float, context: ForecastContext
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
        machines.past_use,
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
        # A life and the replacement that ended it share a socket and a machine's age, up to rounding.
        ends = pd.MultiIndex.from_arrays([lives.socket, np.float32(installations.installed_at + lives.life)])
        replacements = pd.MultiIndex.from_arrays([histories.socket, np.float32(histories.age)])
        swept = ends.isin(replacements[in_campaign])
        outcome = np.where(swept & (outcome == PREVENTED), RUNNING, outcome)
    return PreventiveHazard.of(replace(lives, outcome=outcome))
