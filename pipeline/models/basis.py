"""Deciding what a group's figures rest on, and saying so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.bayes.part_model import ENOUGH_FAILURES, PartModel, bounded_model, expert_model, pooled_model
from estimators.bayes.priors import MEAN, ParameterEstimates
from estimators.distributions import Normal
from estimators.recurrent.fit import StageFit, UnpooledFit
from pipeline.lives import Pair
from pipeline.models.context import Context, MachineModel
from pipeline.models.experts import Opinion

_LEAST_MACHINE_YEARS = 0.25
"""From less time than this without a failure, a bound would say more about the log's length than about the part."""
_UNITS = {("km", "mi"): 1 / 1.609344, ("mi", "km"): 1.609344}


@dataclass(frozen=True)
class Estimate:
    """The laws that the models use for a group, or None where nothing supports any."""

    model: PartModel | None
    basis: str
    notes: tuple[str, ...]


def as_relative(traits: ParameterEstimates, unit: str, wanted_unit: str) -> ParameterEstimates:
    """Express another model's traits in this model's unit. A mean life that cannot be converted says nothing."""
    value, precision = list(traits.value), list(traits.precision)
    if (unit, wanted_unit) in _UNITS:
        value[MEAN] += float(np.log(_UNITS[unit, wanted_unit]))
    elif unit != wanted_unit:
        precision[MEAN] = 0
    return replace(traits, value=tuple(value), precision=tuple(precision))


def estimate(
    group: Pair,
    own: UnpooledFit,
    relatives: Sequence[ParameterEstimates],
    opinion: Opinion | None,
    context: Context,
    rng: np.random.Generator,
) -> Estimate:
    machines, shares = context.models[group.model], group.histories.shares
    if opinion and not group.tally.used:
        return _from_experts(group, own, opinion, machines)
    life_known = any(relative.precision[MEAN] > 0 for relative in relatives)
    if own.traits or life_known:
        model = pooled_model(own, context.catalogue.prior(own.rough_life, relatives), shares, rng)
        source = "the same part on other models" if relatives else "the catalogue's usual values"
        thin = _thin_notes(own, model, source)
        return Estimate(model, "pooled" if thin else "own", (*thin, *_fit_warnings(group, own, model)))
    if group.histories.exposure <= 0 or (machines.machine_years < _LEAST_MACHINE_YEARS and not group.tally.used):
        note = "There is no figure yet: too little use is on record, and no expert has given an estimate."
        return Estimate(None, "exposure", (note,))
    seen = "No life has ended in a failure" if group.tally.failures else "No failure yet"
    note = (
        f"{seen} in {group.histories.exposure:,.0f} {machines.meter_unit} of use. The figures are a bound: the "
        "constant rate at which that has even odds. They cannot foresee wear-out."
    )
    return Estimate(bounded_model(own, shares, group.histories.exposure, group.tally.failures), "exposure", (note,))


def _from_experts(group: Pair, own: UnpooledFit, opinion: Opinion, machines: MachineModel) -> Estimate:
    notes = ["No replacement is on record, so the figures rest on the experts' median, as a constant rate."]
    if (expected := opinion.median / 100 * machines.machine_years) >= 5:
        notes.append(f"At that rate about {expected:,.0f} would have been reported by now: ask the experts again.")
    if not (opinion.median > 0 and machines.annual_use > 0):
        return Estimate(None, "expert", tuple(notes))
    rate = opinion.median / 100 / group.positions / machines.annual_use
    spread = float(np.clip(np.log(opinion.highest / max(opinion.lowest, opinion.median / 10)) / 2, 0.5, 1.5))
    return Estimate(expert_model(own, group.histories.shares, rate, spread), "expert", tuple(notes))


def _thin_notes(own: UnpooledFit, model: PartModel, source: str) -> list[str]:
    """Say what is borrowed. Nothing is said where the part's own failures carry the figures."""
    first, later = round(own.first.laws.failures), round(own.later.laws.failures)
    if not first + later:
        return [f"No failure yet on this model: the life is taken from {source}, adjusted for the use survived."]
    notes = []
    stages = (own.first.laws, model.laws.first), (own.later.laws, model.laws.later)
    if any(fits.failures > 1.5 and not fits.weibull and not isinstance(law, Normal) for fits, law in stages):
        notes.append(f"The failures fall at nearly one age or fit no law, so the spread of lives leans on {source}.")
    if first < ENOUGH_FAILURES or model.own_weight < 0.5:
        counted = {0: "No original part is known to have failed", 1: "Only one original part has failed"}
        notes.append(
            f"{counted.get(first, f'{first:,} original parts have failed')}, so the estimate leans on {source}."
        )
    if model.laws.first.mean > 2 * (own.first.curve[-1][0] if own.first.curve else 0) or own.first.laws.extrapolated:
        notes.append("The mean life is an extrapolation far beyond the longest life seen.")
    if not later:
        notes.append(f"No replacement has failed yet, so their life (q) is assumed from {source}.")
    return notes


def _fit_warnings(group: Pair, own: UnpooledFit, model: PartModel) -> list[str]:
    histories, notes = group.histories, []
    if 0 < (later := round(own.later.laws.failures)) < ENOUGH_FAILURES:
        counted = "Only one replacement has" if later == 1 else f"Only {later} replacements have"
        notes.append(f"{counted} failed so far, so the life of replacements (q) is uncertain.")
    stages: list[tuple[str, StageFit, object]] = [("first", own.first, model.laws.first)]
    if len(group.kinds) == 1:
        stages.append(("later", own.later, model.laws.later))
    for name, stage, law in stages:
        goodness = stage.goodness.get("normal" if isinstance(law, Normal) else "weibull")
        if goodness and goodness.poor:
            notes.append(
                f"Warning: poor fit. The curve fitted to {name} lives misses the records by up to "
                f"{goodness.distance:.0%}, so compare with the average norm."
            )
    if histories.ambiguous.any():
        notes.append("Positions are not recorded, so the life of one position is worked out from all together.")
    if histories.start.any():
        notes.append("Some machines' early history is not recorded, so their parts' ages are estimated.")
    if not own.settled:
        notes.append("Warning: that estimate did not settle, so compare with the average norm.")
    return notes
