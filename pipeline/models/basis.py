"""Deciding what a pair's figures rest on, and saying so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.bayes.part_model import ENOUGH_FAILURES, PartModel, bounded_model, expert_model, pooled_model
from estimators.bayes.priors import MEAN, ParameterEstimates
from estimators.distributions import Normal
from estimators.recurrent.fit import UnpooledFit
from pipeline.common.part_warnings import PartWarning, WarningKind
from pipeline.lives import Pair
from pipeline.models.context import Context, MachineModel
from pipeline.models.experts import Opinion

_LEAST_MACHINE_YEARS = 0.25
"""From less time than this without a failure, a bound would say more about the log's length than about the part."""
_EXPECTED_BY_NOW = 5
"""Seeing none where the experts' rate gives this many has a probability below 1%."""
_EXPERT_SPREAD = 0.5, 1.5
"""Least and most standard deviation of ln(rate). Even a unanimous panel is often wrong by half."""
_MOSTLY_OWN = 0.5
"""With a lower ``own_weight`` the shape rests more on the prior than on the part's failures."""
_EXTRAPOLATION = 2
"""A mean life above this many times the longest life seen is called an extrapolation."""
_UNITS = {("km", "mi"): 1 / 1.609344, ("mi", "km"): 1.609344}


@dataclass(frozen=True)
class Estimate:
    """The distributions that the models use for a pair, or None where nothing supports any."""

    model: PartModel | None
    basis: str
    warnings: tuple[PartWarning, ...]


def as_relative(estimates: ParameterEstimates, unit: str, wanted_unit: str) -> ParameterEstimates:
    """Express another model's estimates in this model's unit. A mean life that cannot be converted says nothing."""
    value, precision = list(estimates.value), list(estimates.precision)
    if (unit, wanted_unit) in _UNITS:
        value[MEAN] += float(np.log(_UNITS[unit, wanted_unit]))
    elif unit != wanted_unit:
        precision[MEAN] = 0
    return replace(estimates, value=tuple(value), precision=tuple(precision))


def estimate(
    pair: Pair,
    unpooled: UnpooledFit,
    relatives: Sequence[ParameterEstimates],
    opinion: Opinion | None,
    context: Context,
    rng: np.random.Generator,
) -> Estimate:
    machines, shares = context.models[pair.model], pair.histories.shares
    if opinion and not pair.tally.used:
        return _from_experts(pair, unpooled, opinion, machines)
    life_known = any(relative.precision[MEAN] > 0 for relative in relatives)
    if unpooled.estimates or life_known:
        model = pooled_model(unpooled, context.hyperprior.prior(unpooled.rough_life, relatives), shares, rng)
        source = "the same part on other models" if relatives else "the catalogue's usual values"
        thin = _borrowing(unpooled, model, source)
        return Estimate(model, "pooled" if thin else "own", (*thin, *_doubts(pair, unpooled, model, source)))
    exposure = pair.histories.exposure
    if exposure <= 0 or (machines.machine_years < _LEAST_MACHINE_YEARS and not pair.tally.used):
        return Estimate(None, "exposure", (WarningKind.TOO_LITTLE_USE.worded(),))
    warning = WarningKind.NO_FAILURE.worded(use=exposure, unit=machines.meter_unit)
    return Estimate(bounded_model(unpooled, shares, exposure, pair.tally.failures), "exposure", (warning,))


def _from_experts(pair: Pair, unpooled: UnpooledFit, opinion: Opinion, machines: MachineModel) -> Estimate:
    warnings = [WarningKind.EXPERT_ESTIMATE.worded()]
    if (expected := opinion.median / 100 * machines.machine_years) >= _EXPECTED_BY_NOW:
        warnings.append(WarningKind.EXPERTS_TOO_HIGH.worded(expected=expected))
    if not (opinion.median > 0 and machines.annual_use > 0):
        return Estimate(None, "expert", tuple(warnings))
    rate = opinion.median / 100 / pair.positions / machines.annual_use
    spread = float(np.clip(np.log(opinion.highest / max(opinion.lowest, opinion.median / 10)) / 2, *_EXPERT_SPREAD))
    return Estimate(expert_model(unpooled, pair.histories.shares, rate, spread), "expert", tuple(warnings))


def _borrowing(unpooled: UnpooledFit, model: PartModel, source: str) -> list[PartWarning]:
    """Say what is borrowed. Nothing is said where the part's own failures carry the figures."""
    first, later = round(unpooled.first.fits.failures), round(unpooled.later.fits.failures)
    if not first + later:
        return [WarningKind.BORROWED_LIFE.worded()]
    warnings, used = [], model.distributions
    stages = (unpooled.first.fits, used.first), (unpooled.later.fits, used.later)
    if any(fits.failures > 1.5 and not fits.weibull and not isinstance(each, Normal) for fits, each in stages):
        warnings.append(WarningKind.TIED_FAILURES.worded(source=source))
    if first < ENOUGH_FAILURES or model.own_weight < _MOSTLY_OWN:
        warnings.append(WarningKind.FEW_FIRST_FAILURES.worded(failures=first, source=source))
    longest = unpooled.first.curve[-1][0] if unpooled.first.curve else 0
    if used.first.mean > _EXTRAPOLATION * longest or unpooled.first.fits.extrapolated:
        warnings.append(WarningKind.EXTRAPOLATED.worded())
    if not later:
        warnings.append(WarningKind.FEW_LATER_FAILURES.worded(failures=0, source=source))
    return warnings


def _doubts(pair: Pair, unpooled: UnpooledFit, model: PartModel, source: str) -> list[PartWarning]:
    histories, warnings = pair.histories, []
    if 0 < (later := round(unpooled.later.fits.failures)) < ENOUGH_FAILURES:
        warnings.append(WarningKind.FEW_LATER_FAILURES.worded(failures=later, source=source))
    stages = {"original parts": (unpooled.first, model.distributions.first)}
    if len(pair.kinds) == 1:
        stages["replacements"] = unpooled.later, model.distributions.later
    gaps = {}
    for name, (stage, distribution) in stages.items():
        goodness = stage.goodness.get("normal" if isinstance(distribution, Normal) else "weibull")
        if goodness and goodness.poor:
            gaps[name] = goodness.distance
    if gaps:
        warnings.append(WarningKind.POOR_FIT.worded(parts=" and of ".join(gaps), points=100 * max(gaps.values())))
    if histories.ambiguous.any():
        warnings.append(WarningKind.POSITIONS_UNKNOWN.worded())
    if histories.start.any():
        warnings.append(WarningKind.HISTORY_UNKNOWN.worded())
    if not unpooled.converged:
        warnings.append(WarningKind.NOT_CONVERGED.worded())
    return warnings
