"""Rows that describe a pair's distributions: its own fits, and the parameters that the models use."""

import math
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from scipy import special

from estimators.bayes.part_model import PartModel, figures
from estimators.distributions import shape_of, survival
from estimators.lifetime.mle import Interval
from estimators.recurrent.fit import FleetFit
from pipeline.common.part_warnings import PartWarning
from pipeline.common.text import sentences
from pipeline.reliability.basis import Basis, Member
from pipeline.reliability.context import MachineModel, Row

_Z = float(special.ndtri(0.95))
_LIVES = ("mean_life_first", "mean_life_later")
_POOR = "This distribution is a poor fit to the Kaplan-Meier curve."
_INCOMPLETE = "The log lacks some positions or early history, so some lives are estimated or left out."


@cache
def poisson_limits(count: int) -> Interval:
    """Return the exact 90% confidence limits of a Poisson mean."""
    return float(special.gammaincinv(count, 0.05)) if count else 0.0, float(special.gammaincinv(count + 1, 0.95))


def fit_rows(own: FleetFit, complete: bool) -> Iterator[Row]:
    for stage_name, stage in (("first", own.first), ("later", own.later)):
        fits = stage.fits
        counts = {"stage": stage_name, "failures": round(fits.failures), "censored": round(fits.censored)}
        for name, fit in fits.by_name.items():
            row: Row = {"law": name, **counts}
            if not fit:
                yield row | {"note": sentences(fits.note)}
                continue
            for figure, value in fit.figures.items():
                row[figure] = value
                row[f"{figure}_low"], row[f"{figure}_high"] = fit.limits[figure]
            goodness = stage.goodness[name]
            note = sentences(_POOR if goodness.poor else None, fits.note, None if complete else _INCOMPLETE)
            yield row | {"aic": fit.aic, "distance": goodness.distance, "note": note}


def survival_rows(own: FleetFit, model: PartModel, factor: float) -> Iterator[Row]:
    used = model.distributions
    for name, stage, distribution in (("first", own.first, used.first), ("later", own.later, used.later)):
        fitted = survival(distribution, np.array([point[0] for point in stage.curve]) / factor)
        for point, expected in zip(stage.curve, fitted.tolist(), strict=True):
            row = dict(zip(("age", "survival", "survival_low", "survival_high"), point, strict=True))
            yield {"stage": name, "survival_by_law": expected, **row}


def warning_rows(warnings: Iterable[PartWarning]) -> list[Row]:
    return [{"kind": each.kind.value, "is_serious": each.kind.is_serious, "note": each.note} for each in warnings]


def counted_row(member: Member, machines: MachineModel, note: str | None) -> Row:
    """Return the parameters that are counted, and need no distribution."""
    pair, tally = member.pair, member.pair.tally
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
        "basis": member.basis,
        "note": sentences(note, machines.note) if machines.note else note,
    }
    if (use := machines.use) > 0:
        low, high = poisson_limits(tally.failures)
        row |= {"failure_rate": tally.failures / use, "failure_rate_low": low / use, "failure_rate_high": high / use}
    if member.survived:
        row["mean_life_first_low"] = member.survived / poisson_limits(tally.failures)[1]
    return row


class LifeParameters:
    """The figures of one model of a part's life, worked out once for all the pairs that share it."""

    def __init__(self, model: PartModel) -> None:
        self._model, first = model, model.distributions.first
        self.figures = {name: float(value) for name, value in figures(model.distributions, model.weibull).items()}
        self._common: Row = {"law": first.name, "law_later": model.distributions.later.name}
        self._common["v"] = float(first.sd / first.mean)
        for name in ("b1", "b2", "q"):
            self._common |= self._with_interval(name, name)

    def row(self, member: Member) -> Row:
        row = self._common | {"own_weight": self._model.own_weight * member.own_share}
        doubt = _Z * math.sqrt(member.variance)
        for name in _LIVES:
            row[name] = life = self.figures[name] * member.factor
            if ends := self._model.intervals.get(name):
                row[f"{name}_low"] = life * math.exp(-math.hypot(math.log(ends[0]), doubt))
                row[f"{name}_high"] = life * math.exp(math.hypot(math.log(ends[1]), doubt))
        return row

    def replacement_rows(self, basis: Basis, member: Member, own: FleetFit) -> Iterator[Row]:
        if member.pair.kinds == ("unrecorded",):
            return
        for i, fitted in enumerate(basis.kinds):
            yield {
                "fitted": fitted,
                "share": self._model.distributions.shares[i],
                "failures": round(own.failures[i + 1]),
                "shape": float(shape_of(self._model.weibull.kinds[i])),
                "mean_life": float(self._model.distributions.kinds[i].mean) * member.factor,
                **self._with_interval("q", f"q{i}"),
            }

    def _with_interval(self, column: str, name: str) -> Row:
        value, ends = self.figures[name], self._model.intervals.get(name)
        return {column: value} | ({f"{column}_low": value * ends[0], f"{column}_high": value * ends[1]} if ends else {})
