"""The records as they were known on an earlier date."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.records import Snapshot, take_snapshot


def known_on(engine: Engine, origin: pd.Timestamp, load_ids: Sequence[int]) -> Snapshot:
    """Return the snapshot of that day without plans, and without two things that a run with ``--as-of`` would see.

    One is the machines that came on record later. The other is the experts' estimates and the parts that only they
    name: those have no date, and may rest on what followed.
    """
    past = take_snapshot(engine, origin.date(), load_ids, plans=False)
    known = ~(past.machines["observed_from"] > origin).to_numpy()
    machines, number = past.machines[known].reset_index(drop=True), np.cumsum(known) - 1

    def of_known(records: pd.DataFrame) -> pd.DataFrame:
        records = records[known[records["machine"]]]
        return records.assign(machine=number[records["machine"]]).reset_index(drop=True)

    def pairs(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(table[["model", "part_no"]])

    guessed = past.parts["inferred"] & pairs(past.parts).isin(pairs(past.experts))
    if guessed.any():
        repairs = past.repairs(list(past.parts["part_no"][guessed]))
        guessed &= ~pairs(past.parts).isin(pairs(repairs.join(past.machines["model"], on="machine")))
    return replace(
        past,
        machines=machines,
        parts=past.parts[~guessed].reset_index(drop=True),
        readings=of_known(past.readings),
        experts=past.experts.iloc[:0],
        repairs=lambda part_nos: of_known(past.repairs(part_nos)),
    )
