"""Reading a snapshot's repairs, a few parts at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.database.connection import reading
from pipeline.database.tables.records import repair_rows
from pipeline.records.arrays import Array, dates_of, keys_of
from pipeline.records.resolve.events import patched
from pipeline.records.resolve.meters import FACTORS
from pipeline.records.store.blocks import VALUES, among, in_pieces, read_cells


@dataclass(frozen=True, eq=False)
class RepairReader:
    """Reads repairs through the index on the part. Stored rows never change, so any later transaction will do.

    Attributes:
        spellings: Each place in ``part_nos`` beside each ``name_id`` under which it is stored.
        part, machine, day, dealer: By ``row_id``. ``part`` is -1 for a row that the snapshot does not show.
        units: By ``row_id``, the meter's unit and its machine's.
    """

    engine: Engine
    part_nos: Array
    dealers: Array
    spellings: tuple[Array, Array]
    part: Array
    machine: Array
    day: Array
    dealer: Array
    units: tuple[Array, Array]
    patches: list[pd.DataFrame]
    unused: set[str]

    def __call__(self, part_nos: Sequence[str]) -> pd.DataFrame:
        wanted = np.append(pd.Index(self.part_nos).isin(list(part_nos)), False)
        cells = self._stored(np.unique(self.spellings[1][wanted[self.spellings[0]]]))
        cells = patched(cells[wanted[self.part[cells.index]]], self.patches)
        rows = cells.index.to_numpy()
        repairs = pd.DataFrame(
            {
                "machine": self.machine[rows].astype(int),
                "part_no": self.part_nos[self.part[rows]],
                "failed_on": dates_of(self.day[rows]),
                "meter": cells["meter"] * FACTORS[self.units[0][rows], self.units[1][rows]],
                "position": keys_of(cells["position"]),
                "quantity": cells["quantity"].fillna(1).astype(int),
                "preventive": cells["reason"] == "preventive",
                "fitted": keys_of(cells["fitted"]),
                "repair_hours": cells["repair_hours"],
                "wait_hours": cells["wait_hours"],
                "dealer": self.dealers[self.dealer[rows]],
                "load_id": cells["load_id"],
                "line": cells["line"],
            }
        )
        return repairs.sort_values(list(repairs.columns[:-2]), ignore_index=True)

    def _stored(self, name_ids: Array) -> pd.DataFrame:
        conditions = [among(repair_rows.c.part, some) for some in in_pieces(name_ids)]
        with reading(self.engine) as connection:
            cells = read_cells(connection, "repairs", ["load_id", "line", *VALUES["repairs"]], self.unused, conditions)
        return cells[cells.index < len(self.part)]
