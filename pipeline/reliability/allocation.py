"""Each machine model as a series system of its parts, against its targets."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd

from estimators.allocation import Allocation, allocate
from estimators.distributions import Array
from pipeline.common.text import sentences
from pipeline.common.units import DAYS_A_YEAR, HOURS_A_YEAR
from pipeline.reliability.context import Context, MachineModel, Row
from pipeline.settings import TargetSettings

_DEFAULT_MISSION_DAYS = 7
_TARGETS = ("survival_probability", "mission", "availability")
_NO_REFERENCE = "The reference has no failure of these parts, so observed shares are used."
_UNSHARED = "This part never failed in the reference model or period, so its share of the target is 0."
_ALL_ALIKE = (
    "Each part's share of the target is its share of the failures, so all parts pass or fail the rate check "
    'together. To single parts out, set shares = "equal" or "reference".'
)


def allocation_tables(
    parameters: pd.DataFrame, references: dict[str, Counter[str]], context: Context
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows for each part and for each model."""
    elements, systems = [], []
    for model, parts in parameters.groupby("model"):
        machines = context.models[model]
        table = parts[["model", "part_no", "name", "failure_share", "failure_rate", "mean_repair_hours"]]
        system = {"model": model, "meter_unit": machines.meter_unit, "machines": machines.machines}
        system["failures"] = int(parts["failures"].sum())
        if machines.use > 0:
            by_part, whole = _allocate(table, machines, context.settings.target(model), references.get(model))
        else:
            by_part = whole = {"note": "No use is on record, so there is nothing to hold against the targets."}
        elements.append(table.assign(**by_part).dropna(axis=1, how="all"))
        systems.append(system | whole)
    return pd.concat(elements, ignore_index=True), pd.DataFrame(systems)


def _allocate(
    parts: pd.DataFrame, machines: MachineModel, target: TargetSettings, reference: Counter[str] | None
) -> tuple[Row, Row]:
    """Return the columns of one model's parts, and the model's own row."""
    shares, shares_note = _shares(parts, target, reference)
    kind = shares if isinstance(shares, str) else "reference"
    mission = target.mission or machines.annual_use * _DEFAULT_MISSION_DAYS / DAYS_A_YEAR
    units_per_hour = 1.0 if machines.meter_unit == "h" else machines.annual_use / HOURS_A_YEAR
    rates, hours = parts["failure_rate"].to_numpy(float), parts["mean_repair_hours"].to_numpy(float)
    found = allocate(rates, hours, target.survival_probability, mission, target.availability, shares, units_per_hour)

    defaults = [name for name in _TARGETS if name not in target.model_fields_set]
    common_note = sentences(f"Default targets: {', '.join(defaults)}." if defaults else None, shares_note)
    return _part_columns(found, rates, hours, kind, common_note), {
        "failure_rate": found.system_failure_rate,
        "allowed_failure_rate": found.allowed_system_failure_rate,
        "mtbf": found.mtbf,
        "mean_repair_hours": found.system_repair_hours,
        "availability": found.availability,
        "target_availability": target.availability,
        "target_survival_probability": target.survival_probability,
        "mission": mission,
        "shares": kind,
        "uses_default_targets": bool(defaults),
        "meets_rate": found.meets_system_rate,
        "meets_availability": found.meets_availability,
        "note": sentences(common_note, _repair_times_note(found), _ALL_ALIKE if kind == "observed" else None),
    }


def _shares(
    parts: pd.DataFrame, target: TargetSettings, reference: Counter[str] | None
) -> tuple[str | Array, str | None]:
    """Return how the target is shared, as a rule's name or the reference's failures, and any note on that."""
    if reference is None:
        return target.shares, None
    failures = np.array([reference[part_no] for part_no in parts["part_no"]], dtype=float)
    return (failures, None) if failures.any() else ("observed", _NO_REFERENCE)


def _part_columns(found: Allocation, rates: Array, hours: Array, kind: str, common_note: str | None) -> Row:
    worded = cache(sentences)  # Thousands of parts share a few notes.
    notes = [
        worded(common_note, _UNSHARED if kind == "reference" and not share else None, _missing_figure(rate, time))
        for share, rate, time in zip(found.allocated_share, rates, hours, strict=True)
    ]
    return {
        "allocated_share": found.allocated_share,
        "allowed_failure_rate": found.allowed_failure_rate,
        "allowed_repair_hours": np.where(np.isfinite(found.allowed_repair_hours), found.allowed_repair_hours, np.nan),
        "meets_rate": found.meets_rate,
        "meets_repair": [None if np.isnan(time) else met for time, met in zip(hours, found.meets_repair, strict=True)],
        "note": notes,
    }


def _missing_figure(failure_rate: float, repair_hours: float) -> str | None:
    if not failure_rate:
        return "No failure yet."
    return "No repair time is reported." if np.isnan(repair_hours) else None


def _repair_times_note(found: Allocation) -> str | None:
    if not found.repair_known_share:
        return "No repair time is reported, so availability is unknown."
    if found.repair_known_share < 1:
        return f"Repair times are reported for the parts behind {found.repair_known_share:.0%} of the failures."
    return None
