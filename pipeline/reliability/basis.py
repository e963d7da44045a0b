"""Deciding what the figures of each of a part's machine models rest on, and saying so."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.bayes.between_models import survival_factors
from estimators.bayes.part_model import PartModel, borrowed_model, constant_rate_model, pooled_model
from estimators.bayes.priors import MEAN, ParameterEstimates
from estimators.distributions import Weibull, shape_of
from estimators.recurrent.fit import AMPLE_FAILURES, FleetFit, StageFit, UnpooledFit
from pipeline.common.faults import Breakdown
from pipeline.common.part_warnings import PartWarning, WarningKind
from pipeline.fits import FitGroup, as_relative, common_unit, unit_lengths
from pipeline.lives import Pair
from pipeline.reliability.context import Context, MachineModel
from pipeline.reliability.experts import Opinion

_LEAST_MACHINE_YEARS = 0.25
"""From less time than this without a failure, a bound would say more about the log's length than about the part."""
_EXPECTED_BY_NOW = 5
"""Seeing none where the experts' rate gives this many has a probability below 1%."""
_EXTRAPOLATION = 2
"""A mean life above this many times the longest life seen is called an extrapolation."""
_UNSEEN_FAILURES = math.log(2)
"""The expected failures at which seeing none is as likely as not."""

_BORROWED = WarningKind.BORROWED_LIFE.worded()


@dataclass(slots=True)
class Member:
    """One pair, and how its life follows from the model that it shares with others.

    Attributes:
        basis: The published word for what the figures rest on. None if they could not be computed.
        factor: Its lives, in its own meter unit, over the model's.
        variance: That of ln(factor).
        own_share: Its share of the failures behind the model.
        own: The fit of its own lives, if it has had a replacement.
        kinds: The places of its kinds of replacement among the model's.
        survived: The use without a failure from which its life has a lower limit, and nothing more.
    """

    pair: Pair
    basis: str | None
    warnings: tuple[PartWarning, ...]
    factor: float = 1.0
    variance: float = 0.0
    own_share: float = 0.0
    own: FleetFit | None = None
    kinds: Sequence[int] = (0,)
    survived: float = 0.0


@dataclass(frozen=True)
class Basis:
    """A model of a part's life, or None if nothing supports one, and the pairs that share it.

    Attributes:
        kinds: The names of the model's kinds of replacement.
        is_estimate: False for a model that is only a starting point for the forecast, and is not published.
    """

    model: PartModel | None
    members: list[Member]
    kinds: Sequence[str] = ()
    is_estimate: bool = True


@dataclass(frozen=True)
class Family:
    """What is known of one part on all machine models. ``fits`` leaves out the groups whose fit broke down."""

    pairs: Sequence[Pair]
    fits: Sequence[tuple[FitGroup, UnpooledFit]]
    meter_units: Mapping[str, str]
    context: Context

    def relatives(self, unit: str, besides: FitGroup | None = None) -> list[ParameterEstimates]:
        return [
            as_relative(fit.estimates, self.meter_units[group.pairs[0].model], unit)
            for group, fit in self.fits
            if fit.estimates and group is not besides
        ]

    def knows_life(self, unit: str, besides: FitGroup | None = None) -> bool:
        return any(relative.precision[MEAN] > 0 for relative in self.relatives(unit, besides))


def from_fit(family: Family, group: FitGroup, fit: UnpooledFit, pairs: Sequence[Pair]) -> Basis:
    """Return the basis of ``pairs``, which are in ``group``."""
    first, context = group.pairs[0], family.context
    unit = family.meter_units[first.model]
    if not fit.estimates and not family.knows_life(unit):
        return _never_failed(family, group, fit, pairs)

    relatives = family.relatives(unit, group)
    prior = context.hyperprior.prior(fit.rough_life, relatives)
    seed = [*first.entropy(context.settings.forecast.seed), 2]
    model = pooled_model(fit, prior, group.shares, lambda: group.histories()[0], seed)
    source = "the same part on other models" if relatives or len(group.pairs) > 1 else "the catalogue's usual values"
    wanted = {pair.model for pair in pairs}
    members = [member for member in _members(group, fit, model, source, context) if member.pair.model in wanted]
    return Basis(model, members, group.kinds)


def _never_failed(family: Family, group: FitGroup, fit: UnpooledFit, pairs: Sequence[Pair]) -> Basis:
    """Give a pair with preventive changes only a lower limit of its life, and the forecast a rate to start from."""
    pair, histories = group.pairs[0], group.pairs[0].histories
    rate = (_UNSEEN_FAILURES + pair.tally.failures) / histories.exposure
    start = constant_rate_model(rate, histories.shares, fit.preventive)
    (member,) = bounded(family, pairs).members
    return Basis(start, [replace(member, own=fit.fleets[0], kinds=group.kinds_of(pair))], is_estimate=False)


def _members(group: FitGroup, fit: UnpooledFit, model: PartModel, source: str, context: Context) -> Iterator[Member]:
    """Yield how each pair of the group follows from the group's model.

    ln(life) varies between machine models by τ², and each of a pair's r failures measures it with the precision
    shape². That leaves the variance τ² / (1 + r·shape²·τ²), of which the pair's share in the fit is already counted.
    """
    between, shape = context.hyperprior.between_models[MEAN] ** 2, shape_of(model.weibull.first)
    failures = [sum(own.failures) if own else 0 for own in fit.fleets]
    total = sum(failures)
    for i, (pair, own) in enumerate(zip(group.pairs, fit.fleets, strict=True)):
        borrowed = _borrowing(own, model, source) if own and failures[i] else [_BORROWED]
        doubts = _doubts(pair, fit, own, model) if own else []
        yield Member(
            pair,
            basis="pooled" if borrowed else "own",
            warnings=(*borrowed, *doubts),
            factor=fit.life_factors[i] / group.units[i],
            variance=max(1 - fit.hazard_shares[i], 0) * between / (1 + failures[i] * shape**2 * between),
            own_share=failures[i] / total if failures[i] else 0.0,
            own=own,
            kinds=group.kinds_of(pair),
        )


def from_relatives(family: Family, pairs: Sequence[Pair]) -> Basis:
    """Give pairs without a replacement the part's life on other models, lengthened by the use that they survived."""
    relatives = family.relatives(family.meter_units[pairs[0].model])
    rough_life = math.exp(max(relatives, key=lambda relative: relative.precision[MEAN]).value[MEAN])
    prior = family.context.hyperprior.prior(rough_life, relatives)
    model, units = borrowed_model(prior), unit_lengths(pairs, family.meter_units)
    first = model.weibull.first
    histories = [pair.histories.condensed for pair in pairs]
    expected = [
        each.positions @ first.cumulative_hazard((each.end - each.start) * unit)
        for each, unit in zip(histories, units, strict=True)
    ]
    factors = (survival_factors(np.array(expected), shape_of(first), prior.spread[MEAN]) / units).tolist()
    return Basis(model, [Member(pair, "pooled", (_BORROWED,), each) for pair, each in zip(pairs, factors, strict=True)])


def from_experts(pair: Pair, opinion: Opinion, machines: MachineModel) -> Basis:
    warnings = [WarningKind.EXPERT_ESTIMATE.worded()]
    if (expected := opinion.median / 100 * machines.machine_years) >= _EXPECTED_BY_NOW:
        warnings.append(WarningKind.EXPERTS_TOO_HIGH.worded(expected=expected))
    members = [Member(pair, "expert", tuple(warnings))]
    if not (opinion.median > 0 and machines.annual_use > 0):
        return Basis(None, members)
    rate = opinion.median / 100 / pair.positions / machines.annual_use
    return Basis(constant_rate_model(rate), members)


def bounded(family: Family, pairs: Sequence[Pair]) -> Basis:
    """Give pairs of a part that has never failed a lower limit of its life, from its use on all models together."""
    unit = common_unit(family.meter_units[pairs[0].model])[0]
    use, years, models = 0.0, 0.0, 0
    for pair in family.pairs:
        theirs, length = common_unit(family.meter_units[pair.model])
        if theirs == unit and (exposure := pair.histories.exposure) > 0:
            use, models = use + exposure * length, models + 1
            years += family.context.models[pair.model].machine_years
    members = []
    for pair in pairs:
        if use <= 0 or (years < _LEAST_MACHINE_YEARS and not pair.tally.used):
            members.append(Member(pair, "exposure", (WarningKind.TOO_LITTLE_USE.worded(),)))
            continue
        own_unit = family.meter_units[pair.model]
        survived = use / common_unit(own_unit)[1]
        warning = WarningKind.NO_FAILURE.worded(
            aside=", apart from lives of zero length," if pair.tally.failures else "",
            use=survived,
            unit=own_unit,
            where=" on all models" if models > (pair.histories.exposure > 0) else "",
        )
        members.append(Member(pair, "exposure", (warning,), survived=survived))
    return Basis(None, members)


def broken(pairs: Sequence[Pair], breakdown: Breakdown) -> Basis:
    """Leave pairs whose computation broke down with no model, and say why."""
    warning = WarningKind.COMPUTATION_FAILED.worded(note=breakdown.note)
    return Basis(None, [Member(pair, None, (warning,)) for pair in pairs])


def by_common_unit(pairs: Sequence[Pair], meter_units: Mapping[str, str]) -> Iterator[tuple[str, list[Pair]]]:
    found: dict[str, list[Pair]] = {}
    for pair in pairs:
        found.setdefault(common_unit(meter_units[pair.model])[0], []).append(pair)
    return iter(found.items())


def _stages(own: FleetFit, model: PartModel) -> list[tuple[StageFit, str]]:
    """Return the fits of first and of later lives, each with the name of the distribution that the model uses."""
    return [(own.first, model.distributions.first.name), (own.later, model.distributions.kinds[0].name)]


def _borrowing(own: FleetFit, model: PartModel, source: str) -> list[PartWarning]:
    """Say what is borrowed. Nothing is said where the pair's own failures carry the figures."""
    warnings = []
    if any(
        name == Weibull.name and stage.fits.failures > 1.5 and not stage.fits.weibull
        for stage, name in _stages(own, model)
    ):
        warnings.append(WarningKind.TIED_FAILURES.worded(source=source))
    for kind, stage in ((WarningKind.FEW_FIRST_FAILURES, own.first), (WarningKind.FEW_LATER_FAILURES, own.later)):
        if stage.fits.failures < AMPLE_FAILURES:
            warnings.append(kind.worded(failures=round(stage.fits.failures), source=source))
    return warnings


def _doubts(pair: Pair, fit: UnpooledFit, own: FleetFit, model: PartModel) -> list[PartWarning]:
    histories, warnings = pair.histories, []
    if model.distributions.first.mean > _EXTRAPOLATION * fit.longest:
        warnings.append(WarningKind.EXTRAPOLATED.worded())
    if gaps := _poor_fits(pair, own, model):
        warnings.append(WarningKind.POOR_FIT.worded(parts=" and of ".join(gaps), points=100 * max(gaps.values())))
    if histories.ambiguous.any():
        warnings.append(WarningKind.POSITIONS_UNKNOWN.worded())
    if histories.start.any():
        warnings.append(WarningKind.HISTORY_UNKNOWN.worded())
    if not fit.converged:
        warnings.append(WarningKind.NOT_CONVERGED.worded())
    return warnings


def _poor_fits(pair: Pair, own: FleetFit, model: PartModel) -> dict[str, float]:
    """Return the distance from the Kaplan-Meier curve, for the parts whose distribution fits poorly."""
    first, later = _stages(own, model)
    judged = {"original parts": first}
    if len(pair.kinds) == 1:  # no single distribution is meant to fit a mixture of kinds
        judged["replacements"] = later
    gaps = {}
    for parts, (stage, name) in judged.items():
        goodness = stage.goodness.get(name)
        if goodness and goodness.poor:
            gaps[parts] = goodness.distance
    return gaps
