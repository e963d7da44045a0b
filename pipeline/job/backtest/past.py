"""The records as they were known on earlier dates, from one reading of the repairs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.common.spool import Spool
from pipeline.lives.build import batch_names
from pipeline.records import Snapshot


class Archive:
    """A snapshot whose repairs wait in a temporary file. Close it to free the file."""

    def __init__(self, present: Snapshot) -> None:
        self._present, self._batches = present, Spool[pd.DataFrame]()
        self._batch_of: dict[str, int] = {}
        for number, names in enumerate(batch_names(present)):
            self._batches.append(present.repairs(names))
            self._batch_of |= dict.fromkeys(names, number)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return iter(self._batches)

    def close(self) -> None:
        self._batches.close()

    def as_of(self, origin: pd.Timestamp) -> Snapshot:
        """Return the snapshot of that day.

        It has no later repair, reading or retirement, no machine that came on record later, and no part that only
        a later repair names. Experts' estimates have no date and may rest on what followed, so it has none either.
        """
        present = self._present
        known = (present.machines[["commissioned_on", "observed_from"]].max(axis=1) <= origin).to_numpy()
        machines, number = present.machines[known].reset_index(drop=True), np.cumsum(known) - 1

        def so_far(records: pd.DataFrame, dated: str) -> pd.DataFrame:
            records = records[known[records["machine"]] & (records[dated] <= origin)]
            return records.assign(machine=number[records["machine"]]).reset_index(drop=True)

        def repairs(part_nos: Sequence[str]) -> pd.DataFrame:
            batches = (self._batches[batch] for batch in sorted({self._batch_of[name] for name in part_nos}))
            found = [so_far(batch[batch["part_no"].isin(part_nos)], "failed_on") for batch in batches]
            return pd.concat([each for each in found if len(each)] or found[:1], ignore_index=True)

        seen = (so_far(batch[["machine", "part_no", "failed_on"]], "failed_on") for batch in self)
        counts = pd.concat(
            each.groupby([machines["model"].to_numpy()[each["machine"]], "part_no"]).size() for each in seen
        )
        repaired = pd.MultiIndex.from_frame(present.parts[["model", "part_no"]]).isin(counts.index)
        return replace(
            present,
            as_of=origin.date(),
            machines=machines.assign(
                retired_on=machines["retired_on"].where(machines["retired_on"] <= origin),
            ),
            parts=present.parts[~present.parts["inferred"] | repaired].reset_index(drop=True),
            readings=so_far(present.readings, "read_on"),
            experts=present.experts.iloc[:0],
            repair_counts={str(name): int(count) for name, count in counts.groupby(level=1).sum().items()},
            repairs=repairs,
        )
