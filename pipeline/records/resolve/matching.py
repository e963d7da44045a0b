"""Finding each reading's and repair's machine and part in the registers, and setting aside those that do not fit."""

import numpy as np
import pandas as pd

from pipeline.intake import looks_destroyed
from pipeline.records.arrays import NO_DAY, Array, days_of, each_text
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.stored import Stored


def find_machines(records: Stored, events: Events) -> None:
    """Give each event its machine, and the dealer who answers for it: its sender, or else the machine's."""
    events.machine = records.register.numbers(records.names.machine_key)[events.machine_name]
    events.dealer = records.machine_dealer.astype(np.int32)[events.machine]
    np.copyto(events.dealer, events.sender, where=events.sender >= 0)


def find_parts(records: Stored) -> Array:
    """Give each repair its part's newest number, and return the catalogue's verdict on it."""
    repairs, names, catalogue = records.repairs, records.names, records.catalogue
    # Each distinct pair of model and spelling is looked up once.
    model, model_keys = pd.factorize(np.append(records.machines["model_key"].to_numpy(object), ""))
    width = len(names.part_key)
    pair, pairs = pd.factorize(model[repairs.machine] * width + repairs.part_name % width)
    models, spellings = model_keys[pairs // width], pairs % width
    newest = np.array([*map(catalogue.newest, models, names.part_key[spellings])], object)
    listed = pd.MultiIndex.from_arrays([models, newest]).isin(catalogue.table.index)
    verdicts = np.full(len(pairs), Verdict.ACCEPTED, np.int8)
    verdicts[~listed] = [_unlisted(records, *each) for each in zip(models[~listed], spellings[~listed], strict=True)]
    part, records.part_keys = pd.factorize(newest, sort=True)
    repairs.part = part.astype(np.int32)[pair]
    return np.asarray(verdicts[pair])


def _unlisted(records: Stored, model: str, name_id: int) -> Verdict:
    """Judge a part that its model's parts table lacks. A model without such a table takes any part."""
    names, catalogue = records.names, records.catalogue
    if names.part_key[name_id] not in catalogue.numbers and looks_destroyed(names.spelling[name_id]):
        return Verdict.DESTROYED_PART
    return Verdict.NO_PART if model in catalogue.models else Verdict.ACCEPTED


def judge_machines(records: Stored, events: Events) -> None:
    """Set aside the events whose machine is not registered."""
    unknown = np.flatnonzero(events.having(Verdict.ACCEPTED) & (events.machine < 0))
    spellings = pd.Series(records.names.spelling[events.machine_name[unknown]])
    destroyed = each_text(spellings, looks_destroyed, False, bool)
    events.verdict[unknown] = np.where(destroyed, Verdict.DESTROYED_MACHINE, Verdict.NO_MACHINE)


def judge_repairs(records: Stored, part_verdicts: Array) -> None:
    """Set aside the repairs whose part is unknown, or that lie outside their machine's time in service."""
    repairs = records.repairs
    first = np.append(days_of(records.machines["commissioned_on"]), np.int32(NO_DAY))[repairs.machine]
    last = np.append(days_of(records.machines["retired_on"]), np.int32(NO_DAY))[repairs.machine]
    judged = repairs.having(Verdict.ACCEPTED)
    np.copyto(repairs.verdict, part_verdicts, where=judged)
    repairs.verdict[judged & (repairs.day < first)] = Verdict.TOO_EARLY
    repairs.verdict[judged & (last != NO_DAY) & (repairs.day > last)] = Verdict.TOO_LATE
