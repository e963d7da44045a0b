"""Rows that describe a pair's distributions: its own fits, and the parameters that the models use."""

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

_ESTIMATED_LIVES = (
    "The log lacks positions or early history, so some of these lives are estimated. "
    "The confidence limits are in current_parameters."
)


def fit_rows(pair: Pair, unpooled: UnpooledFit) -> Iterator[Row]:
    complete = pair.histories.complete
    drawn = None if complete else _ESTIMATED_LIVES
    for stage_name, stage in (("first", unpooled.first), ("later", unpooled.later)):
        fits = stage.fits
        for name, fit in (("weibull", fits.weibull), ("normal", fits.normal)):
            row: Row = {
                "stage": stage_name,
                "law": name,
                "failures": round(fits.failures),
                "censored": round(fits.censored),
            }
            if not fit:
                yield row | {"note": sentences(fits.note)}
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
                    row[figure] = float(getattr(fit.distribution, figure))
                    row[f"{figure}_low"], row[f"{figure}_high"] = ends if complete else (None, None)
            poor = "This distribution is a poor fit to the Kaplan-Meier curve." if goodness.poor else None
            yield row | {"aic": fit.aic, "distance": goodness.distance, "note": sentences(poor, fits.note, drawn)}


def survival_rows(unpooled: UnpooledFit, model: PartModel) -> Iterator[Row]:
    for name, stage, distribution in (
        ("first", unpooled.first, model.distributions.first),
        ("later", unpooled.later, model.distributions.later),
    ):
        by_distribution = survival(distribution, np.array([point[0] for point in stage.curve]))
        for point, expected in zip(stage.curve, by_distribution.tolist(), strict=True):
            row = dict(zip(("age", "survival", "survival_low", "survival_high"), point, strict=True))
            yield {"stage": name, "survival_by_law": expected, **row}


def warning_rows(estimate: Estimate) -> list[Row]:
    return [
        {"kind": each.kind.value, "is_serious": each.kind.is_serious, "note": each.note} for each in estimate.warnings
    ]


def parameter_row(pair: Pair, estimate: Estimate, machines: MachineModel) -> Row:
    tally = pair.tally
    row: Row = {
        "name": pair.name,
        "meter_unit": machines.meter_unit,
        "repair_rate": 1 / tally.mean_repair_hours if tally.mean_repair_hours > 0 else None,
        "mean_repair_hours": tally.mean_repair_hours,
        "mean_wait_hours": tally.mean_wait_hours,
        "failures": tally.failures,
        "preventive_changes": tally.used - tally.failures,
        "imputed_meters": tally.imputed_meters,
        "qty_per_machine": pair.positions,
        "machines": machines.machines,
        "machine_years": machines.machine_years,
        "annual_use": machines.annual_use,
        "failure_rate": None,
        "basis": estimate.basis,
        "note": sentences(*(warning.note for warning in estimate.warnings), machines.note),
    }
    if machines.use > 0:
        low = special.gammaincinv(tally.failures, 0.05) if tally.failures else 0
        counts = np.array([tally.failures, low, special.gammaincinv(tally.failures + 1, 0.95)]) / machines.use
        row |= dict(zip(("failure_rate", "failure_rate_low", "failure_rate_high"), counts.tolist(), strict=True))
    if model := estimate.model:
        row |= {
            "law": _name(model.distributions.first),
            "law_later": _name(model.distributions.later),
            "own_weight": model.own_weight,
        }
        row["v"] = float(model.distributions.first.sd / model.distributions.first.mean)
        best, sample = _figures(model.distributions, model.weibull), _figures(model.sample, model.weibull_sample)
        for name, value in best.items():
            row |= _with_interval(name, value, sample[name]) if estimate.basis in ("own", "pooled") else {name: value}
        if estimate.basis == "exposure":
            row["mean_life_first_low"] = pair.histories.exposure / special.gammaincinv(tally.failures + 1, 0.95)
    return row


def replacement_rows(pair: Pair, unpooled: UnpooledFit, model: PartModel) -> Iterator[Row]:
    if pair.kinds == ("unrecorded",):
        return
    for i, fitted in enumerate(pair.kinds):
        distribution, sample = model.distributions.kinds[i], model.sample.kinds[i]
        yield {
            "fitted": fitted,
            "share": model.distributions.shares[i],
            "failures": round(unpooled.failures[i + 1]),
            "shape": float(shape_of(model.weibull.kinds[i])),
            "mean_life": float(distribution.mean),
            **_with_interval(
                "q", distribution.mean / model.distributions.first.mean, sample.mean / model.sample.first.mean
            ),
        }


def _figures(distributions: PartDistributions, weibull: PartDistributions) -> dict[str, Numbers]:
    first, later = distributions.first.mean, distributions.later.mean
    shapes = {"b1": shape_of(weibull.first), "b2": shape_of(weibull.later)}
    return {"mean_life_first": first, "mean_life_later": later, "q": later / first, **shapes}


def _with_interval(name: str, value: float, sample: Numbers) -> Row:
    low, high = np.quantile(sample, [0.05, 0.95]).tolist()
    return {name: float(value), f"{name}_low": min(low, value), f"{name}_high": max(high, value)}


def _name(distribution: Distribution) -> str:
    return "mixture" if isinstance(distribution, Mixture) else type(distribution).__name__.lower()
