"""Sharing a reliability target among the elements of a series system with constant failure rates.

References:
    MIL-HDBK-338B (1998), Electronic Reliability Design Handbook, on equal and ARINC apportionment.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.distributions import Array
from estimators.validation import check_positive, check_probability

_ROUNDING = 1 + 1e-12
"""A figure exactly on its limit meets it."""


@dataclass(frozen=True)
class Allocation:
    """One value for each element, then the system's. Rates are per meter unit, and repair times in hours."""

    failure_share: Array
    """Q_i as observed. All are 0 if nothing fails."""
    allocated_share: Array
    allowed_failure_rate: Array
    allowed_repair_hours: Array
    """Infinite for an element that never fails."""
    meets_rate: NDArray[np.bool_]
    meets_repair: tuple[bool | None, ...]
    """None for an element that fails and whose repair time is unknown."""

    system_failure_rate: float
    allowed_system_failure_rate: float
    mtbf: float | None
    """In meter units. None if nothing fails."""
    survival_probability: float
    """Of the whole mission."""
    system_repair_hours: float | None
    """None if no failing element has a known repair time."""
    repair_known_share: float
    """The share of failures whose repair time is known. The others are taken to need the same on average."""
    availability: float | None
    meets_system_rate: bool
    meets_availability: bool | None


def allocate(
    failure_rates: ArrayLike,
    repair_hours: ArrayLike,
    survival_probability: float,
    mission: float,
    availability: float,
    shares: str | ArrayLike = "observed",
    units_per_hour: float = 1.0,
) -> Allocation:
    """Share out the targets P = ``survival_probability`` over t = ``mission``, and K = ``availability``.

        allowed rate of element i    s_i·(−ln P) / t
        system repair time           Σ Q_i·r_i
        availability                 1 / (1 + c·Σ λ_i·r_i)
        allowed repair time of i     (1 − K) / (K·n·c·λ_i)

    λ_i are the n failure rates, Q_i = λ_i / Σλ, and r_i the mean repair hours (NaN where unknown). The shares s_i are
    "observed" (Q_i, or equal if nothing fails), "equal", or any weights, such as a reference's failure counts.
    c = ``units_per_hour`` is the meter units run in one hour of the clock that availability is measured on.
    """
    rates, repairs = np.asarray(failure_rates, dtype=np.float64), np.asarray(repair_hours, dtype=np.float64)
    if rates.ndim != 1 or not rates.size:
        raise ValueError("a list of at least one failure rate is needed")
    _check_elements("failure rates", rates, rates.size)
    _check_elements("repair times", np.where(np.isnan(repairs), 0, repairs), rates.size)
    check_probability("the survival probability", survival_probability)
    check_positive("the mission", mission)
    check_probability("the availability", availability)
    check_positive("meter units per hour", units_per_hour)

    total = float(rates.sum())
    observed = rates / total if total else rates
    allocated = _shares(shares, rates)
    allowed_total = -math.log(survival_probability) / mission
    with np.errstate(divide="ignore", over="ignore"):
        allowed_repair = (1 - availability) / (availability * rates.size * units_per_hour * np.abs(rates))
    known = ~np.isnan(repairs)
    in_time = (rates == 0) | (repairs <= allowed_repair * _ROUNDING)

    known_share = float(observed[known].sum())
    system_repair = float(observed[known] @ repairs[known]) / known_share if known_share else None
    reached = None if total and system_repair is None else 1 / (1 + units_per_hour * total * (system_repair or 0))
    return Allocation(
        failure_share=observed,
        allocated_share=allocated,
        allowed_failure_rate=allocated * allowed_total,
        allowed_repair_hours=allowed_repair,
        meets_rate=rates <= allocated * allowed_total * _ROUNDING,
        meets_repair=tuple(np.where(known | (rates == 0), in_time, np.array(None)).tolist()),
        system_failure_rate=total,
        allowed_system_failure_rate=allowed_total,
        mtbf=1 / total if total else None,
        survival_probability=math.exp(-total * mission),
        system_repair_hours=system_repair,
        repair_known_share=known_share if rates[~known].any() else 1.0,
        availability=reached,
        meets_system_rate=bool(total <= allowed_total * _ROUNDING),
        meets_availability=None if reached is None else bool(reached * _ROUNDING >= availability),
    )


def _shares(shares: str | ArrayLike, rates: Array) -> Array:
    if isinstance(shares, str):
        if shares not in ("observed", "equal"):
            raise ValueError(f"shares must be observed, equal or one number for each element, not {shares!r}")
        weights = rates if shares == "observed" and rates.any() else np.ones(rates.size)
    else:
        weights = np.asarray(shares, dtype=np.float64)
        _check_elements("shares", weights, rates.size)
        if not weights.any():
            raise ValueError("at least one share must be above 0")
    return weights / weights.sum()


def _check_elements(name: str, values: Array, size: int) -> None:
    if values.shape != (size,):
        raise ValueError(f"{size} {name} are needed, one for each element, not {values.size}")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{name} must be finite numbers, 0 or more")
