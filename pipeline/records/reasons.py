"""The readings and repairs that are set aside, each with a sentence that says why."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array
from pipeline.records.events import Events, Verdict
from pipeline.records.resolution import Resolution

_OF_PARTS = (Verdict.NO_PARTNER, Verdict.NO_PART, Verdict.DESTROYED_PART)
_DESTROYED = "looks destroyed by Excel, which took it for a date or a number: export the column as text"


def set_aside_events(records: Resolution, events: Events) -> pd.DataFrame:
    """Return the columns of ``set_aside``, with ``dealer`` still a number, and ``export``."""
    rows = np.flatnonzero(events.verdict >= Verdict.CORRECTED)
    verdict = events.verdict[rows]
    subjects = {
        "verdict": verdict,
        "machine": np.where(verdict == Verdict.CORRECTED, -1, events.machine_name[rows]),
        "number": np.where(verdict == Verdict.CORRECTED, -1, events.machine[rows]),
        "part": np.where(np.isin(verdict, _OF_PARTS), events.part_name[rows], -1),
        "dated": events.day[rows] != NO_DAY,
    }
    cases = pd.DataFrame(subjects)
    case: Array = cases.groupby(list(subjects), sort=False).ngroup().to_numpy()
    reasons = [_reason(records, *subject) for subject in cases.drop_duplicates().itertuples(index=False, name=None)]
    return pd.DataFrame(
        {
            "kind": events.kind,
            "row_id": rows,
            "load_id": events.blocks.origin(rows, "load_id"),
            "place": events.blocks.origin(rows, "place"),
            "dealer": events.dealer[rows],
            "state": np.array([each.state for each in Verdict], object)[verdict],
            "reason": np.array(reasons, object)[case],
            "export": events.export[rows],
        }
    )


def _reason(records: Resolution, verdict: int, machine: int, number: int, part: int, dated: bool) -> str:
    machine_id, part_no = records.names.spelling[[machine, part]]
    match Verdict(verdict):
        case Verdict.NO_PARTNER:
            given = {"machine_id": machine >= 0, "part_no": part >= 0, "failed_on": dated}
            lacking = " and ".join(name for name, present in given.items() if not present)
            return f"waiting for a matching row with the same record_id that gives {lacking}"
        case Verdict.NO_MACHINE:
            return f"waiting for the register: machine '{machine_id}' is unknown"
        case Verdict.NO_PART:
            return (
                f"waiting for the catalogue: part '{part_no}' is unknown for model {records.machines['model'][number]}"
            )
        case Verdict.DESTROYED_MACHINE:
            return f"machine_id '{machine_id}' {_DESTROYED}"
        case Verdict.DESTROYED_PART:
            return f"part_no '{part_no}' {_DESTROYED}"
        case Verdict.TOO_EARLY:
            day = records.machines["commissioned_on"][number].date()
            return f"failed_on is before machine '{machine_id}' was commissioned on {day}"
        case Verdict.TOO_LATE:
            day = records.machines["retired_on"][number].date()
            return f"failed_on is after machine '{machine_id}' was retired on {day}"
    return "a later row has the same record_id"
