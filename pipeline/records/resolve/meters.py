"""Bringing meter values to their machine's unit, and summing those that are the use in a period."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, days_of
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.store.blocks import DISTANCE, UNITS, unit_codes

KM_PER_MILE = 1.609344

FACTORS = np.where(np.eye(len(UNITS)), 1, np.nan)
"""From a value's unit to its machine's, by their places in ``UNITS``. NaN if the value is from another meter."""
FACTORS[[0, DISTANCE], :] = FACTORS[:, 0] = 1
FACTORS[UNITS.index("mi"), UNITS.index("km")] = KM_PER_MILE
FACTORS[UNITS.index("km"), UNITS.index("mi")] = 1 / KM_PER_MILE

_USUAL_PERIOD = 30
"""Days that a machine's only value of use is taken to cover."""
_ANCHORS = 3
"""The nearest real meter values from which a sum's start is taken. Their median survives one typing error."""


def machine_units(machines: pd.DataFrame, events: list[Events]) -> tuple[Array, Array]:
    """Return each machine's place in ``UNITS`` and whether km is only assumed, with a last entry for no machine.

    Where the register is silent and the machine's values have a unit, it is its model's unit if they convert to
    that, and else their commonest. A model's unit is its commonest in the register, or else among its values.
    """
    registered, count = unit_codes(machines["meter_unit"]), len(UNITS)
    seen: Array = np.zeros(len(machines) * count, int)
    for each in events:
        rows = np.flatnonzero((each.unit > 0) & each.having(Verdict.ACCEPTED))
        seen += np.bincount(each.machine[rows] * count + each.unit[rows], minlength=len(seen))
    seen = seen.reshape(-1, count)
    distance, assumed = seen[:, DISTANCE] > 0, np.zeros(len(machines), bool)
    if seen.any():
        seen[:, DISTANCE] = 0
        model = pd.factorize(machines["model_key"])[0]
        declared, sent = np.zeros((2, model.max() + 1, count), int)
        np.add.at(declared, (model, registered), registered > 0)
        np.add.at(sent, model, seen)
        usual = np.where(declared.any(axis=1), declared.argmax(axis=1), sent.argmax(axis=1))[model]
        converts = (seen * ~np.isnan(FACTORS[:, usual].T)).any(axis=1) | distance
        registered = np.where(registered > 0, registered, np.where(converts, usual, seen.argmax(axis=1)))
        assumed = distance & (registered == 0)
    return np.append(np.where(assumed, UNITS.index("km"), registered), 0).astype(np.int8), np.append(assumed, False)


def summed(use: pd.DataFrame, known: pd.DataFrame, commissioned_on: pd.Series) -> pd.Series:
    """Turn ``meter``, the use of a ``machine`` in the period up to ``day``, into what its meter showed on that day.

    The use before the first period comes from the nearest ``known`` meter values. Without any, the machine is taken
    to have worked at the same rate since it was commissioned.
    """
    use = use.sort_values(["machine", "day", "meter"])
    total = use.groupby("machine")["meter"].cumsum().groupby([use["machine"], use["day"]]).transform("max")
    days, totals, start = use["day"].to_numpy(int), total.to_numpy(), days_of(commissioned_on)
    known = known[known["meter"] > 0].sort_values(["day", "meter"])
    anchors, known_days, known_meters = known.groupby("machine").indices, known["day"].array, known["meter"].array
    before = np.zeros(len(use))
    for machine, own in use.groupby("machine").indices.items():
        steps = np.diff(np.unique(days[own]))
        period = np.median(steps) if len(steps) else _USUAL_PERIOD
        opened, closed = days[own[0]] - period, days[own[-1]]
        rate = totals[own[-1]] / (closed - opened)
        if opened - start[machine] <= period / 2:
            continue
        before[own] = rate * (opened - start[machine])
        if machine in anchors:
            day, meter = np.asarray(known_days[anchors[machine]]), np.asarray(known_meters[anchors[machine]])
            outside = day - np.clip(day, opened, closed)
            reached = np.interp(day, np.r_[opened, days[own]], np.r_[0, totals[own]]) + rate * outside
            before[own] = max(np.median((meter - reached)[np.argsort(abs(outside), kind="stable")[:_ANCHORS]]), 0)
    return (total + before.round()).sort_index()
