"""The work behind `sparenorms calc`: options in, plain figures out."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from estimators import gamma_life, renewal
from estimators.allocation import allocate
from estimators.distributions import Normal, Weibull
from estimators.experts import expert_panel
from estimators.lifetime.solvers import MAX_SHAPE, MIN_SHAPE
from estimators.queueing import QUEUE_MODELS, queue_curve
from estimators.validation import check_not_negative, check_positive
from pipeline.common.errors import SparenormsError

Figures = dict[str, Any]

OUT_OF_RANGE = "these numbers are too large or too small to calculate with"


def calculate(model: str, *options: Any) -> Figures:
    """Run one model. Impossible options end in a one-line error, and never in an infinite or NaN figure."""
    try:
        with np.errstate(all="ignore"):
            figures = _MODELS[model](*options)
    except ValueError as error:
        raise SparenormsError(str(error)) from None
    except ArithmeticError:
        raise SparenormsError(OUT_OF_RANGE) from None
    try:
        json.dumps(figures, allow_nan=False)
    except ValueError:
        raise SparenormsError(OUT_OF_RANGE) from None
    return figures


def _renewal(
    t0: float, b1: float | None, b2: float | None, v: float | None, qs: list[float], repair_time: float | None
) -> Figures:
    check_not_negative("--t0", t0)
    for q in qs:
        check_positive("--q", q)
    first_shape = ("--b1", b1) if b1 is not None or b2 is None else ("--b2", b2)
    later_shape = ("--b2", b2) if b2 is not None else first_shape
    first, later = _distribution(1.0, v, *first_shape), [_distribution(q, v, *later_shape) for q in qs]
    if repair_time is not None:
        check_positive("--repair-time", repair_time)
        if len(later) > 1:
            raise ValueError("--repair-time goes with one --q only")
        process = renewal.alternating_renewal(t0, first, Weibull(1.0, repair_time), later[0])
        return {
            "exact": float(process.failures),
            "availability": float(process.availability),
            "long_run_availability": process.long_run_availability,
            "note": _below_zero(v),
        }
    figures = {"exact": float(renewal.general_renewal_function(t0, [first, *later]))}
    if len(later) > 1 or not isinstance(later[0], Weibull):
        return figures | {"note": _below_zero(v)}
    early = f"The closed form does not hold below t0 = {renewal.APPROXIMATION_FROM:g}."
    return figures | {
        "approximation": renewal.approximate_renewal(t0, qs[0], later[0].shape),
        "as_printed": renewal.printed_renewal(t0, qs[0], later[0].shape),
        "note": early if t0 < renewal.APPROXIMATION_FROM else "",
    }


def _gamma(
    mean: float,
    size: float,
    v: float | None,
    shape: float | None,
    confidence: float,
    two_sided: bool,
    gamma: float,
    precision: float,
) -> Figures:
    check_positive("--mean", mean)
    life = _distribution(mean, v, "--shape", shape)
    planned = gamma_life.gamma_life(life, size, confidence, two_sided)
    return {
        "z": planned.z,
        "k": planned.k,
        "t_gamma": planned.life,
        "gamma": planned.gamma,
        "chosen_gamma": gamma,
        "life_for_gamma": gamma_life.life_for_gamma(life, gamma),
        "precision": precision,
        "sample_size": gamma_life.sample_size(life.sd / life.mean, precision, confidence, two_sided),
        "note": f"{planned.reason} {_below_zero(v)}".strip(),
    }


def _queue(load: float, waiting_cost: float, holding_cost: float, machines: float | None) -> Figures:
    figures = {}
    for model in QUEUE_MODELS:
        if model != "finite_fleet" or machines is not None:
            curve = queue_curve(model, load, waiting_cost, holding_cost, machines)
            points = _records(n=curve.n, waiting=curve.waiting, idle=curve.idle, cost=curve.cost)
            figures[model] = {"spares": curve.best, "cost_per_hour": curve.best_cost, "curve": points}
    return figures


def _allocation(
    failures: str, exposure: float, repair_hours: str, targets: tuple[float, float, float], shares: str, per_hour: float
) -> Figures:
    check_positive("--exposure", exposure)
    rates = np.array(_numbers("--failures", failures)) / exposure
    repairs = _numbers("--repair-hours", repair_hours, unknown=True)
    weights = shares if shares.isalpha() else _numbers("--shares", shares)
    result = allocate(rates, repairs, *targets, weights, per_hour)
    elements = _records(
        failure_share=result.failure_share,
        failure_rate=rates,
        allowed_failure_rate=result.allowed_failure_rate,
        meets_rate=result.meets_rate,
        mean_repair_hours=repairs,
        allowed_repair_hours=result.allowed_repair_hours,
        meets_repair=result.meets_repair,
    )
    system = {name: value for name, value in asdict(result).items() if not isinstance(value, np.ndarray | tuple)}
    return system | {"elements": elements}


def _experts(estimates: list[str]) -> Figures:
    table = [_numbers("--expert", text, unknown=True) for text in estimates]
    if len(set(map(len, table))) > 1:
        raise ValueError("each --expert needs the same number of estimates; write ? for a missing one")
    panel = expert_panel(table)
    parts = _records(median=panel.median, low=panel.low, high=panel.high, experts=panel.experts)
    agreement = panel.concordance
    return {
        "w": agreement and agreement.w,
        "p_value": agreement and agreement.p_value,
        "experts_compared": agreement.experts if agreement else 0,
        "parts_compared": agreement.parts if agreement else 0,
        "parts": parts,
    }


_MODELS: dict[str, Callable[..., Figures]] = {
    "renewal": _renewal,
    "gamma": _gamma,
    "queue": _queue,
    "allocation": _allocation,
    "experts": _experts,
}


def _distribution(mean: float, v: float | None, option: str, shape: float | None) -> Weibull | Normal:
    if v is not None and shape is None:
        check_positive("--v", v)
        return Normal(mean, v * mean)
    if v is not None or shape is None:
        raise ValueError(f"give either {option}, for Weibull lives, or --v, for normal lives")
    if not MIN_SHAPE <= shape <= MAX_SHAPE:
        raise ValueError(f"{option} must be from {MIN_SHAPE:g} to {MAX_SHAPE:g}, not {shape:g}")
    return Weibull.with_mean(shape, mean)


def _below_zero(v: float | None) -> str:
    return (
        "With V above 1/3 a normal distribution gives too many lives below zero: prefer Weibull."
        if v and v > 1 / 3
        else ""
    )


def _numbers(option: str, text: str, unknown: bool = False) -> list[float]:
    """Read a comma-separated list, in which ? is NaN if ``unknown`` allows it."""
    numbers = []
    for word in map(str.strip, text.split(",")):
        try:
            number = float(word)
        except ValueError:
            number = math.nan
        if not (0 <= number < math.inf or (unknown and word == "?")):
            raise ValueError(f"{option} takes numbers, 0 or more, separated by commas, not {word!r}")
        numbers.append(number)
    return numbers


def _records(**columns: Any) -> list[Figures]:
    """Turn columns into rows of plain values, with None for what is unknown or unlimited."""
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    plain = ([None if value is None or not math.isfinite(value) else value for value in row] for row in rows)
    return [dict(zip(columns, row, strict=True)) for row in plain]
