"""Each pair's life, and the rows of all result tables that need no forecast."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from estimators.bayes.part_model import PartModel
from estimators.recurrent.fit import UnpooledFit, without_failures
from estimators.recurrent.histories import Histories
from estimators.recurrent.lives import Lives, draw_lives, recorded_lives
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.part_warnings import PartWarning, WarningKind
from pipeline.fits import Fits, fit_groups, read_fit
from pipeline.lives import Pair, Part
from pipeline.reliability import norms, parameters
from pipeline.reliability.basis import (
    Basis,
    Family,
    Member,
    bounded,
    by_common_unit,
    from_experts,
    from_fit,
    from_relatives,
)
from pipeline.reliability.batch import BatchTables
from pipeline.reliability.context import Context, Row
from pipeline.reliability.experts import Opinion
from pipeline.reliability.repair_quality import quality_rows

_AGE_DRAWS = 4  # Draws of the part ages that the log leaves open. A fleet's many machines average out their noise.

_Outcome = tuple[str, "Estimate", dict[str, list[Row]]]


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

    pairs: dict[tuple[str, str], Estimate] = field(default_factory=dict)
    tables: BatchTables = field(default_factory=dict)
    breakdowns: list[Breakdown] = field(default_factory=list)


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
    found, rows = Estimates(), defaultdict[str, list[Row]](list)
    meter_units = {name: machines.meter_unit for name, machines in context.models.items()}
    for case in cases:
        part_no = case.part.part_no
        for pairs, basis in _bases(case, meter_units, context):
            model = pairs[0].model
            done = (
                basis
                if isinstance(basis, Breakdown)
                else guarded(Step.NORMS, model, part_no, _work, basis, case, context)
            )
            if isinstance(done, Breakdown):
                found.breakdowns.extend(replace(done, model=pair.model) for pair in pairs)
                warning = WarningKind.COMPUTATION_FAILED.worded(note=done.note)
                done = list(_estimate(Basis(None, [Member(pair, None, (warning,)) for pair in pairs]), case, context))
            for model, estimate, tables in done:
                found.pairs[model, part_no] = estimate
                for name, table in tables.items():
                    for row in table:
                        row["model"], row["part_no"] = model, part_no
                    rows[name] += table
    found.tables.update({name: pd.DataFrame(table) for name, table in rows.items() if table})
    return found


def _bases(
    case: Case, meter_units: Mapping[str, str], context: Context
) -> Iterator[tuple[Sequence[Pair], Callable[[], Basis] | Breakdown]]:
    """Sort a part's pairs by what their figures rest on. Yield each set with the means to work that out."""
    part = case.part
    groups = [(group, read_fit(case.fits[group.pairs[0].model])) for group in fit_groups(part, meter_units)]
    family = Family(
        part.pairs, [(group, fit) for group, fit in groups if isinstance(fit, UnpooledFit)], meter_units, context
    )
    left = {pair.model: pair for pair in part.pairs}
    for model, opinion in case.opinions.items():
        if not left[model].tally.used:
            pair = left.pop(model)
            yield [pair], partial(from_experts, pair, opinion, context.models[model])
    for group, fit in groups:
        # Pairs without a replacement follow the models with ample failures, if there are any.
        others_know = family.knows_life(meter_units[group.pairs[0].model], besides=group)
        names = [pair.model for pair in group.pairs if len(pair.histories.age) or not others_know]
        pairs = [left.pop(name) for name in names if name in left]
        yield pairs, fit if isinstance(fit, Breakdown) else partial(from_fit, family, group, fit, pairs)
    for unit, pairs in by_common_unit(list(left.values()), meter_units):
        yield pairs, partial(from_relatives if family.knows_life(unit) else bounded, family, pairs)


@lru_cache(maxsize=64)
def _originals(histories: Histories) -> Lives:
    """Return the lives of histories without a replacement, which many parts share."""
    return recorded_lives(histories)


def _work(basis: Callable[[], Basis], case: Case, context: Context) -> list[_Outcome]:
    return list(_estimate(basis(), case, context))


def _estimate(basis: Basis, case: Case, context: Context) -> Iterator[_Outcome]:
    """Yield each member's model name, estimate and rows."""
    settings, thin = context.settings, case.part.is_thin
    fleets = [context.models[member.pair.model] for member in basis.members]
    published = basis.model if basis.is_estimate else None
    if published:
        life = parameters.LifeParameters(published)
        by_age = norms.by_age(published, basis.members, [each.annual_use for each in fleets], settings.norms).tolist()
    for i, (member, machines) in enumerate(zip(basis.members, fleets, strict=True)):
        pair, own, in_use = member.pair, member.own, machines.annual_use > 0
        histories, by_experts = pair.histories, member.basis == "expert"
        member.warnings = (*(() if in_use else (WarningKind.NO_MACHINES.worded(),)), *member.warnings, *pair.warnings)
        note = " ".join([warning.note for warning in member.warnings]) or None
        row, modelled, model, lives = parameters.counted_row(member, machines, note), {}, None, None
        tables = {"parameters": [row], "warnings": parameters.warning_rows(member)}
        if pair.tally.used:
            tables["fits"] = list(parameters.fit_rows(own or without_failures(histories), histories.complete))
        forecast = not thin or by_experts

        if basis.model and (own or forecast):
            serviced = not histories.failed.all() if len(histories.age) else False
            model = basis.model.carried_over(member.factor, member.variance, member.kinds, histories.shares, serviced)
            if len(histories.age) and (forecast or histories.events.max() > 1):
                rng = np.random.default_rng([*pair.entropy(settings.forecast.seed), 1])
                lives = draw_lives(histories, model.weibull, _AGE_DRAWS, rng)
            elif forecast:
                lives = _originals(histories)
        if published:
            row |= life.row(member)
            planning_life = None
            if own and model:
                tables["survival"] = list(parameters.survival_rows(own, published, member.factor))
                tables["replacement_laws"] = list(life.replacement_rows(basis, member, own))
                tables["repair_quality"] = list(quality_rows(pair, model, lives)) if lives else []
                tables["gamma"] = [gamma := norms.gamma_row(model, settings.norms)]
                planning_life = gamma.get("gamma_life")
            if in_use:
                modelled = norms.life_norms(member, life.figures, machines, by_age[i], planning_life)
            if in_use and (own or forecast):
                tables["norms_by_age"] = [{"service_year": k, norms.VALUE: each} for k, each in enumerate(by_age[i], 1)]
        tables["norms"] = list(norms.norm_rows(member, note, machines, case.opinions.get(pair.model), modelled))
        handed_on = (model, lives) if forecast else ()
        yield pair.model, Estimate(member.basis, member.warnings, note, *handed_on), tables
