"""Each pair's life, and the rows of all result tables that need no forecast."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from estimators.bayes.part_model import PartModel
from estimators.recurrent.fit import UnpooledFit, without_failures
from estimators.recurrent.histories import Histories
from estimators.recurrent.lives import Lives, draw_lives, recorded_lives
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.part_warnings import PartWarning, WarningKind
from pipeline.fits import FitGroup, Fits, fit_groups, read_fit
from pipeline.lives import Pair, Part
from pipeline.reliability import norms, parameters
from pipeline.reliability.basis import (
    Basis,
    Family,
    Member,
    bounded,
    broken,
    by_common_unit,
    from_experts,
    from_fit,
    from_relatives,
)
from pipeline.reliability.batch import BatchTables, Rows, add_pair, as_frames, no_rows
from pipeline.reliability.context import Context, MachineModel
from pipeline.reliability.experts import Opinion
from pipeline.reliability.repair_quality import quality_rows

_AGE_DRAWS = 4  # Draws of the part ages that the log leaves open. A fleet's many machines average out their noise.

_FindBasis = Callable[[], Basis]
"""Put off until it can run under guard, since a part's own figures may break it."""


@dataclass(frozen=True)
class Case:
    """A part, its stored fits, and the experts' opinions by machine model."""

    part: Part
    fits: dict[str, str | Breakdown]
    opinions: dict[str, Opinion]


@dataclass(frozen=True, slots=True)
class Estimate:
    """What the forecast starts from, for one pair.

    Attributes:
        basis: own, pooled, exposure or expert. None if the figures could not be computed.
        note: The sentences of ``warnings``.
        model: Its life, if anything supports one and either the part is not thin or experts gave it.
        lives: Its parts so far, if it has a model. Without a replacement they are all taken to be originals.
    """

    basis: str | None
    warnings: tuple[PartWarning, ...]
    note: str | None
    model: PartModel | None = None
    lives: Lives | None = None


@dataclass(frozen=True)
class Estimates:
    """Estimates by model and part number, and result tables. The norms still need :func:`join_fleet_norms`."""

    pairs: dict[tuple[str, str], Estimate]
    tables: BatchTables
    breakdowns: list[Breakdown]


_Outcome = tuple[Pair, Estimate, Rows]


def cases_of(parts: Iterable[Part], fits: Fits, opinions: Mapping[tuple[str, str], Opinion]) -> list[Case]:
    return [
        Case(
            part,
            fits.stored.get(part.part_no, {}),
            {pair.model: opinion for pair in part.pairs if (opinion := opinions.get((pair.model, part.part_no)))},
        )
        for part in parts
    ]


def estimate_batch(cases: Iterable[Case], context: Context) -> Estimates:
    """Estimate every pair. One that breaks down gets its plain counts and the cause, and the others go on."""
    estimates, batch = {}, no_rows()
    breakdowns: list[Breakdown] = []
    meter_units = {name: machines.meter_unit for name, machines in context.models.items()}
    for case in cases:
        part_no = case.part.part_no
        for pairs, find_basis in _bases(case, meter_units, context):
            outcomes = _attempt(pairs, find_basis, case, context)
            if isinstance(outcomes, Breakdown):
                breakdowns.extend(replace(outcomes, model=pair.model) for pair in pairs)
                outcomes = _estimate(broken(pairs, outcomes), case, context)
            for pair, estimate, rows in outcomes:
                estimates[pair.model, part_no] = estimate
                add_pair(batch, rows, pair.model, part_no)
    return Estimates(estimates, as_frames(batch), breakdowns)


def _bases(
    case: Case, meter_units: Mapping[str, str], context: Context
) -> Iterator[tuple[Sequence[Pair], _FindBasis | Breakdown]]:
    """Sort a part's pairs by what their figures rest on. Yield each set with the means to work that out.

    A pair takes the first that applies of: experts, if it has used no part; the fit of its group; the part's life on
    other models; a lower limit of the life.
    """
    part, fits = case.part, _read_fits(case, meter_units)
    sound = [(group, fit) for group, fit in fits if isinstance(fit, UnpooledFit)]
    family = Family(part.pairs, sound, meter_units, context)
    left = {pair.model: pair for pair in part.pairs}
    for model, opinion in case.opinions.items():
        if not left[model].tally.used:
            pair = left.pop(model)
            yield [pair], partial(from_experts, pair, opinion, context.models[model])
    for group, fit in fits:
        pairs = [left.pop(model) for model in _models_resting_on(group, family) if model in left]
        yield pairs, fit if isinstance(fit, Breakdown) else partial(from_fit, family, group, fit, pairs)
    for unit, pairs in by_common_unit(list(left.values()), meter_units):
        yield pairs, partial(from_relatives if family.knows_life(unit) else bounded, family, pairs)


def _read_fits(case: Case, meter_units: Mapping[str, str]) -> list[tuple[FitGroup, UnpooledFit | Breakdown]]:
    return [(group, read_fit(case.fits[group.pairs[0].model])) for group in fit_groups(case.part, meter_units)]


def _models_resting_on(group: FitGroup, family: Family) -> list[str]:
    """Return the group's models. Those without a replacement are left out if other groups know the part's life."""
    others_know = family.knows_life(family.meter_units[group.pairs[0].model], besides=group)
    return [pair.model for pair in group.pairs if len(pair.histories.age) or not others_know]


def _attempt(
    pairs: Sequence[Pair], find_basis: _FindBasis | Breakdown, case: Case, context: Context
) -> list[_Outcome] | Breakdown:
    if isinstance(find_basis, Breakdown):
        return find_basis
    return guarded(Step.NORMS, pairs[0].model, case.part.part_no, lambda: _estimate(find_basis(), case, context))


def _estimate(basis: Basis, case: Case, context: Context) -> list[_Outcome]:
    """Return the estimate and the rows of each pair that shares the basis."""
    life = _PublishedLife(basis, basis.model, context) if basis.model and basis.is_estimate else None
    outcomes = []
    for member in basis.members:
        pair, machines = member.pair, context.models[member.pair.model]
        for_forecast = not case.part.is_thin or member.basis == "expert"
        estimate = _pair_estimate(basis, member, for_forecast, context)
        rows = _own_rows(member, estimate, machines)
        modelled = {}
        if life:
            life.add_rows(rows, member, estimate)
            modelled = life.modelled_norms(member, rows)
        rows.norms += norms.norm_rows(member, estimate.note, machines, case.opinions.get(pair.model), modelled)
        if estimate.model and not for_forecast:
            estimate = replace(estimate, model=None, lives=None)
        outcomes.append((pair, estimate, rows))
    return outcomes


def _pair_estimate(basis: Basis, member: Member, for_forecast: bool, context: Context) -> Estimate:
    """Return the pair's warnings, and its model and lives if the forecast or its own rows need them."""
    pair, histories = member.pair, member.pair.histories
    warnings = (*member.warnings, *pair.warnings)
    if not context.models[pair.model].annual_use > 0:
        warnings = (WarningKind.NO_MACHINES.worded(), *warnings)
    note = " ".join([warning.note for warning in warnings]) or None
    if not basis.model or not (member.own or for_forecast):
        return Estimate(member.basis, warnings, note)

    has_preventive = not histories.failed.all()
    model = basis.model.carried_over(member.factor, member.variance, member.kinds, histories.shares, has_preventive)
    lives = _lives_so_far(pair, model, for_forecast, context.settings.forecast.seed)
    return Estimate(member.basis, warnings, note, model, lives)


def _lives_so_far(pair: Pair, model: PartModel, for_forecast: bool, seed: int) -> Lives | None:
    """Return the lives if they are of use: to the forecast, or to repair quality once a replacement was replaced."""
    histories = pair.histories
    if not len(histories.age):
        return _originals(histories) if for_forecast else None
    if for_forecast or histories.events.max() > 1:
        return draw_lives(histories, model.weibull, _AGE_DRAWS, np.random.default_rng([*pair.entropy(seed), 1]))
    return None


@lru_cache(maxsize=64)
def _originals(histories: Histories) -> Lives:
    """Return the lives of histories without a replacement, which many parts share."""
    return recorded_lives(histories)


def _own_rows(member: Member, estimate: Estimate, machines: MachineModel) -> Rows:
    """Return the rows that need no model of the life: counts, warnings, and the fits of the pair's own lives."""
    rows, histories = no_rows(), member.pair.histories
    rows.parameters.append(parameters.counted_row(member, machines, estimate.note))
    rows.warnings += parameters.warning_rows(estimate.warnings)
    if member.pair.tally.used:
        rows.fits += parameters.fit_rows(member.own or without_failures(histories), histories.complete)
    return rows


class _PublishedLife:
    """The rows and norms that follow from a basis's model. What its pairs share is worked out once."""

    def __init__(self, basis: Basis, model: PartModel, context: Context) -> None:
        self._basis, self._model, self._context = basis, model, context
        self._parameters = parameters.LifeParameters(model)
        names = [member.pair.model for member in basis.members]
        annual_use = [context.models[name].annual_use for name in names]
        by_age = norms.by_age(model, basis.members, annual_use, context.settings.norms)
        self._by_age = dict(zip(names, by_age.tolist(), strict=True))

    def add_rows(self, rows: Rows, member: Member, estimate: Estimate) -> None:
        """Complete the pair's one row of parameters. A pair that has a model of its own gets further rows."""
        pair = member.pair
        rows.parameters[0] |= self._parameters.row(member)
        if not estimate.model:
            return
        if member.own:
            rows.survival += parameters.survival_rows(member.own, self._model, member.factor)
            rows.replacement_laws += self._parameters.replacement_rows(self._basis, member, member.own)
            if estimate.lives:
                rows.repair_quality += quality_rows(pair, estimate.model, estimate.lives)
            rows.gamma.append(norms.gamma_row(estimate.model, self._context.settings.norms))
        if self._context.models[pair.model].annual_use > 0:
            by_year = enumerate(self._by_age[pair.model], 1)
            rows.norms_by_age += [{"service_year": year, norms.VALUE: norm} for year, norm in by_year]

    def modelled_norms(self, member: Member, rows: Rows) -> dict[str, float]:
        """Return the pair's norms by method. That of the gamma-percent life follows from its ``rows``."""
        machines = self._context.models[member.pair.model]
        if not machines.annual_use > 0:
            return {}
        gamma_life = rows.gamma[0].get("gamma_life") if rows.gamma else None
        return norms.life_norms(member, self._parameters.figures, machines, self._by_age[member.pair.model], gamma_life)
