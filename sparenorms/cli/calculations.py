"""The work behind `sparenorms calc`: options in, plain figures out."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from estimators import gamma_life, renewal
from estimators.allocation import allocate
from estimators.distributions import LifeDistribution, Normal, Weibull, shape_of
from estimators.distributions.normal import MAX_VARIATION
from estimators.distributions.weibull import MAX_SHAPE, MIN_SHAPE
from estimators.experts import expert_panel
from estimators.inventory.levels import DEFAULT_TARGET, Levels, Targets, set_levels
from estimators.inventory.network import Network, Warehouse
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN, warehouse_wait
from estimators.queueing import QUEUE_MODELS, queue_curve
from estimators.validation import check_not_negative, check_positive, check_probability
from pipeline.common.errors import SparenormsError

Figures = dict[str, Any]

OUT_OF_RANGE = "these numbers are too large or too small to calculate with"

Supply = tuple[float, float, float, float, float]
"""The options for the lead time, the set size, the ordering interval, the pack size and the rate's CV."""

_YEAR = 365.0
_LEVELS_SHOWN = 5
"""Stock levels shown on each side of the chosen one."""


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


def _stock(
    per_year: float, supply: Supply, fill_rate: float | None, service_level: float | None, waiting_days: float | None
) -> Figures:
    check_positive("--per-year", per_year)
    network, targets = _one_part([per_year], supply), _targets(1, fill_rate, service_level, waiting_days, None)
    levels = set_levels(network, targets, range(1))
    chosen, table = int(levels.chosen[0]), _records(**_service(levels))
    return table[chosen] | {
        "lead_time_demand": float(network.pieces_in(0, network.lead_days[0]).item()),
        "levels": table[max(chosen - _LEVELS_SHOWN, 0) : chosen + _LEVELS_SHOWN + 1],
        "note": _unreached(levels, targets),
    }


def _warehouse(
    per_year: str,
    transport: str,
    supply: Supply,
    fill_rate: float | None,
    waiting_days: float | None,
    pieces: float | None,
) -> Figures:
    rates, days = np.array(_numbers("--per-year", per_year)), _numbers("--transport-days", transport)
    check_positive("the sum of --per-year", rates.sum())
    if len(days) not in (1, len(rates)):
        raise ValueError("--transport-days takes one figure, or one for each dealer in --per-year")
    direct, targets = _one_part(rates.tolist(), supply), _targets(len(rates), fill_rate, None, waiting_days, pieces)
    network = replace(direct, warehouse=Warehouse(np.zeros(len(rates)) + days))
    levels, alone = (set_levels(each, targets, range(1)) for each in (network, direct))

    def totals(found: Levels) -> Figures:
        means = {
            name: _service(found)[name][found.chosen] @ rates / rates.sum() for name in ("fill_rate", "waiting_days")
        }
        return _records(total_stock=found.pieces, **{name: [mean] for name, mean in means.items()})[0]

    return {
        "warehouse_stock": int(levels.central[0]),
        "warehouse_waiting_days": float(warehouse_wait(network, range(1), levels.central).mean()),
        **totals(levels),
        "dealers": _records(per_year=rates, **{name: each[levels.chosen] for name, each in _service(levels).items()}),
        "without_a_warehouse": totals(alone),
        "note": _unreached(levels, targets),
    }


def _one_part(per_year: list[float], supply: Supply) -> Network:
    """Return a part with steady demand: its year is one long month."""
    lead, size, review, pack, cv = supply
    for option, value in (("--lead-time-days", lead), ("--order-every-days", review), ("--rate-cv", cv)):
        check_not_negative(option, value)
    if review > _YEAR:
        raise ValueError(f"--order-every-days must be at most {_YEAR:g}, not {review:g}")
    for option, value in (("--set-size", size), ("--pack-size", pack)):
        if not (1 <= value <= 1e6 and value == int(value)):
            raise ValueError(f"{option} must be a whole number from 1 to 1,000,000, not {value:g}")
    requests = np.array([per_year])
    return Network(
        requests=requests[..., None],
        served=requests > 0,
        rate_cv2=np.full(requests.shape, cv**2),
        network_cv2=np.array([cv**2]),
        sizes=np.array([[int(size)]]),
        shares=np.ones((1, 1)),
        lead_days=np.array([lead]),
        pack=np.array([int(pack)]),
        minimum=np.zeros(1, int),
        month_starts=np.array([0, _YEAR]),
        review_days=np.full(len(per_year), round(review, 2)),
    )


def _targets(
    dealers: int, fill_rate: float | None, service_level: float | None, waiting_days: float | None, pieces: float | None
) -> Targets:
    for option, value, check in (
        ("--fill-rate", fill_rate, check_probability),
        ("--service-level", service_level, check_probability),
        ("--waiting-days", waiting_days, check_positive),
        ("--pieces", pieces, check_not_negative),
    ):
        if value is not None:
            check(option, value)
    if all(value is None for value in (fill_rate, service_level, waiting_days, pieces)):
        fill_rate = DEFAULT_TARGET
    return Targets(
        fill_rate=np.full(dealers, fill_rate or np.nan),
        waiting_days=np.full(dealers, waiting_days or np.nan),
        service_level=service_level or DEFAULT_TARGET,
        serviced=np.full(dealers, service_level is not None),
        part_fill_rate=np.zeros(1),
        part_pieces=np.zeros(1, int),
        price=np.ones(1),
        downtime_cost=np.ones(1),
        budget=pieces,
    )


def _service(levels: Levels) -> dict[str, Any]:
    options = levels.options
    return {
        "stock_level": options.level,
        "fill_rate": options.fill_rate,
        "service_level": options.ready,
        "waiting_days": options.losses[Loss.WAITING_DAYS],
    }


def _unreached(levels: Levels, targets: Targets) -> str:
    if not levels.misses(targets).any():
        return ""
    cause = "--pieces is too few" if levels.capped else f"no stock goes beyond a fill rate of about {CERTAIN:g}"
    return f"The target is not reached: {cause}."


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
    if len(later) > 1 or v is not None:  # the closed form is in one q and the shape b2
        return figures | {"note": _below_zero(v)}
    early = f"The closed form does not hold below t0 = {renewal.APPROXIMATION_FROM:g}."
    return figures | {
        "approximation": renewal.approximate_renewal(t0, qs[0], shape_of(later[0])),
        "as_printed": renewal.printed_renewal(t0, qs[0], shape_of(later[0])),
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
    "stock": _stock,
    "warehouse": _warehouse,
    "renewal": _renewal,
    "gamma": _gamma,
    "queue": _queue,
    "allocation": _allocation,
    "experts": _experts,
}


def _distribution(mean: float, v: float | None, option: str, shape: float | None) -> LifeDistribution:
    """Return the life that the options describe: --v gives a normal one, and a shape a Weibull one."""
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
        if v and v > MAX_VARIATION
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
