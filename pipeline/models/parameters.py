"""Rows that describe a group's laws: its own fits, and the parameters that the models use."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from estimators.bayes.part_model import PartModel
from estimators.distributions import Distribution, Mixture, Numbers, shape_of, survival
from estimators.recurrent.fit import UnpooledFit
from estimators.recurrent.histories import PartDistributions
from pipeline.lives import Pair
from pipeline.models.basis import Estimate
from pipeline.models.context import MachineModel, Row, sentences


def fit_rows(group: Pair, own: UnpooledFit) -> Iterator[Row]:
    complete = group.histories.complete
    drawn = None if complete else "The log leaves lives open, so they are drawn; see the parameters for the limits."
    for stage_name, stage in (("first", own.first), ("later", own.later)):
        laws = stage.laws
        for name, fit in (("weibull", laws.weibull), ("normal", laws.normal)):
            row: Row = {
                "stage": stage_name,
                "law": name,
                "failures": round(laws.failures),
                "censored": round(laws.censored),
            }
            if not fit:
                yield row | {"note": sentences(laws.note)}
                continue
            goodness = stage.goodness[name]
            limits = {
                "mean": fit.mean_limits,
                "sd": fit.sd_limits,
                "shape": fit.shape_limits,
                "scale": fit.scale_limits,
            }
            for figure, ends in limits.items():
                if ends:
                    row[figure] = float(getattr(fit.law, figure))
                    row[f"{figure}_low"], row[f"{figure}_high"] = ends if complete else (None, None)
            poor = "Warning: poor fit to the Kaplan-Meier curve." if goodness.poor else None
            yield row | {"aic": fit.aic, "distance": goodness.distance, "note": sentences(poor, laws.note, drawn)}


def survival_rows(own: UnpooledFit, model: PartModel) -> Iterator[Row]:
    for name, stage, law in (("first", own.first, model.laws.first), ("later", own.later, model.laws.later)):
        by_law = survival(law, np.array([point[0] for point in stage.curve]))
        for point, expected in zip(stage.curve, by_law.tolist(), strict=True):
            row = dict(zip(("age", "survival", "survival_low", "survival_high"), point, strict=True))
            yield {"stage": name, "survival_by_law": expected, **row}


def parameter_row(group: Pair, estimate: Estimate, machines: MachineModel) -> Row:
    tally = group.tally
    row: Row = {
        "name": group.name,
        "meter_unit": machines.meter_unit,
        "repair_rate": 1 / tally.mean_repair_hours if tally.mean_repair_hours > 0 else None,
        "mean_repair_hours": tally.mean_repair_hours,
        "mean_wait_hours": tally.mean_wait_hours,
        "failures": tally.failures,
        "preventive_changes": tally.used - tally.failures,
        "imputed_meters": tally.imputed_meters,
        "qty_per_machine": group.positions,
        "machines": machines.machines,
        "machine_years": machines.machine_years,
        "annual_use": machines.annual_use,
        "failure_rate": None,
        "basis": estimate.basis,
        "note": sentences(*estimate.notes, *group.notes, machines.note),
    }
    if machines.use > 0:
        low = special.gammaincinv(tally.failures, 0.05) if tally.failures else 0
        counts = np.array([tally.failures, low, special.gammaincinv(tally.failures + 1, 0.95)]) / machines.use
        row |= dict(zip(("failure_rate", "failure_rate_low", "failure_rate_high"), counts.tolist(), strict=True))
    if model := estimate.model:
        row |= {"law": _name(model.laws.first), "law_later": _name(model.laws.later), "own_weight": model.own_weight}
        row["v"] = float(model.laws.first.sd / model.laws.first.mean)
        best, sample = _figures(model.laws, model.weibull), _figures(model.sample, model.weibull_sample)
        for name, value in best.items():
            row |= _with_limits(name, value, sample[name]) if estimate.basis in ("own", "pooled") else {name: value}
        if estimate.basis == "exposure":
            row["mean_life_first_low"] = group.histories.exposure / special.gammaincinv(tally.failures + 1, 0.95)
    return row


def replacement_law_rows(group: Pair, own: UnpooledFit, model: PartModel) -> Iterator[Row]:
    if group.kinds == ("unrecorded",):
        return
    for i, fitted in enumerate(group.kinds):
        law, sample = model.laws.kinds[i], model.sample.kinds[i]
        yield {
            "fitted": fitted,
            "share": model.laws.shares[i],
            "failures": round(own.failures[i + 1]),
            "shape": float(shape_of(model.weibull.kinds[i])),
            "mean_life": float(law.mean),
            **_with_limits("q", law.mean / model.laws.first.mean, sample.mean / model.sample.first.mean),
        }


def _figures(laws: PartDistributions, weibull: PartDistributions) -> dict[str, Numbers]:
    first, later = laws.first.mean, laws.later.mean
    shapes = {"b1": shape_of(weibull.first), "b2": shape_of(weibull.later)}
    return {"mean_life_first": first, "mean_life_later": later, "q": later / first, **shapes}


def _with_limits(name: str, value: float, sample: Numbers) -> Row:
    low, high = np.quantile(sample, [0.05, 0.95]).tolist()
    return {name: float(value), f"{name}_low": min(low, value), f"{name}_high": max(high, value)}


def _name(law: Distribution) -> str:
    return "mixture" if isinstance(law, Mixture) else type(law).__name__.lower()
