"""One meter unit for each machine model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.fleet.days import Floats, Mask
from pipeline.records.resolve.meters import KM_PER_MILE

_FACTORS = {("mi", "km"): KM_PER_MILE, ("km", "mi"): 1 / KM_PER_MILE}


@dataclass(frozen=True)
class Units:
    """Each model's ``meter_unit`` and ``note``, and the factor that brings each machine's meter to that unit.

    The factor is NaN where the meter is of no use: the model counts days, or hours cannot become kilometres.
    """

    models: pd.DataFrame
    factor: Floats


def choose_units(machines: pd.DataFrame, models: pd.Index, has_meter: Mask) -> Units:
    """Give each model the unit that most of its metered machines are registered in."""
    declared = machines["meter_unit"].astype("string").fillna("").to_numpy(object)
    factor = np.full(len(machines), np.nan)
    members = machines.groupby("model", observed=True).indices
    rows = []
    for model in models:
        own = members.get(model, np.array([], dtype=int))
        unit, factor[own], note = _choose(declared[own], has_meter[own])
        rows.append((unit, note))
    return Units(pd.DataFrame(rows, index=models, columns=["meter_unit", "note"]), factor)


def _choose(declared: np.ndarray, has_meter: Mask) -> tuple[str, Floats, str]:
    unit = _commonest(declared[has_meter]) or _commonest(declared) or ("h" if has_meter.any() else "days")
    unused = np.full(len(declared), np.nan)
    if unit == "days":
        return unit, unused, ""
    factor = np.array([1.0 if own in ("", unit) else _FACTORS.get((own, unit), np.nan) for own in declared])
    if not (has_meter & ~np.isnan(factor)).any():
        return "days", unused, f"Registered in {unit}, but no meter shows any use, so ages are calendar days."
    notes = []
    if converted := int((abs(factor - 1) > 0).sum()):
        notes.append(f"The meters of {converted} of {len(factor)} machines are converted to {unit}.")
    if foreign := int(np.isnan(factor).sum()):
        notes.append(
            f"{foreign} of {len(factor)} machines are registered in a unit that does not convert to {unit}, "
            "so they are given the model's mean use."
        )
    return unit, factor, " ".join(notes)


def _commonest(units: np.ndarray) -> str:
    names, counts = np.unique(units[units != ""], return_counts=True)
    return str(names[counts.argmax()]) if len(names) else ""
