"""The machines whose owners have stopped coming, judged by their readings and repairs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.forecast.attrition import Contacts, Leaving, silent_leaving
from pipeline.fleet.days import YEAR, Ints, day_of, month_of
from pipeline.fleet.digests import RepairDigest

LIKELY_LEFT = 0.5
"""A machine is taken to have left if it is less likely than this to come again."""
_MOST_CELLS = 1_000_000
"""Contacts are counted by month while machines times months stay below this, and else by quarter."""


@dataclass(frozen=True)
class Watched:
    """Each machine's model and dealer, and the days of its commissioning and of the two ends of its record."""

    model: Ints
    dealer: Ints
    commissioned: Ints
    start: Ints
    until: Ints


def find_leavers(readings: pd.DataFrame, repairs: RepairDigest, machines: Watched, as_of: int) -> tuple[Leaving, Ints]:
    """Judge the silences. Also return ``until``, brought forward for the machines that have probably left."""
    read_by, read_on = readings["machine"].to_numpy(np.int64), day_of(readings["read_on"])
    heard = np.append(read_by, repairs.months["machine"]), np.append(month_of(read_on), repairs.months["month"])
    ages = int((as_of - machines.commissioned.min(initial=as_of)) / YEAR) + 3  # to the end of the coming year
    leaving = silent_leaving(_contacts(*heard, machines, as_of), ages)

    last_heard = machines.start.copy()
    np.maximum.at(last_heard, read_by, read_on)
    np.maximum.at(last_heard, repairs.senders["machine"].to_numpy(), repairs.senders["day"].to_numpy())
    left = last_heard + np.rint(leaving.years_stayed * YEAR).astype(np.int64)
    return leaving, np.where(leaving.present < LIKELY_LEFT, np.minimum(left, machines.until), machines.until)


def _contacts(machine: Ints, month: Ints, machines: Watched, as_of: int) -> Contacts:
    """Lay out each contact's ``machine`` and ``month`` in steps that end with the as-of month."""
    first, last = int(month_of(machines.start.min(initial=as_of))), int(month_of(as_of))
    months_a_step = 1 if len(machines.model) * (last - first) <= _MOST_CELLS else 3
    step = np.arange((last - first) // months_a_step + 1)

    def step_of(month: Ints) -> Ints:
        return np.asarray(step[-1] - (last - month) // months_a_step)

    born, opened, closed = (
        step_of(month_of(day))[:, None] for day in (machines.commissioned, machines.start, machines.until)
    )
    watched = (step >= opened) & (step <= closed) & (machines.until > machines.start)[:, None]
    made = np.zeros(watched.shape, dtype=bool)
    made[machine[month >= first], step_of(month[month >= first])] = True
    age = np.maximum(step - born, 0) * months_a_step // 12
    return Contacts(made & watched, watched, age, machines.model, machines.dealer, 12 // months_a_step)
