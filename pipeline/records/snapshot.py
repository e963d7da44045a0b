"""The records as they stood on one date: what every later stage reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading
from pipeline.database.tables.records import repair_rows
from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of, keys_of
from pipeline.records.resolve.events import Events, Verdict, patched
from pipeline.records.resolve.registers import PART_COLUMNS
from pipeline.records.resolve.resolution import Resolution
from pipeline.records.status.reconcile import active_load_ids
from pipeline.records.store.blocks import VALUES, among, in_pieces, read_cells


@dataclass(frozen=True)
class Snapshot:
    """Resolved records: no resent rows, old versions or waiting repairs, and nothing dated after ``as_of``.

    Each name has one spelling. Dates are ``datetime64[ns]``, and a missing value is NaT, NaN or None.
    A blank ``qty_per_machine`` or ``quantity`` is 1, and ``position`` has no spaces or letter case.
    The order of rows depends on their content alone, never on the order in which files came.

    Attributes:
        load_ids: The loads that the records come from.
        machines: ``machine_id``, ``model``, ``dealer`` (today's, never missing), ``commissioned_on``,
            ``retired_on``, ``observed_from``, ``meter_unit`` (as registered). Sorted by ``machine_id``. The other
            tables refer to a machine by its row number here.
        parts: ``model``, ``part_no``, ``name``, ``qty_per_machine``, ``unit_cost``, ``lead_time_days``,
            ``downtime_cost_per_hour`` and ``inferred`` (not in any parts table). One row for every model and part
            that the catalogue, a repair or an expert names. Superseded numbers are merged into their successor.
        readings: ``machine``, ``read_on``, ``meter`` (as reported), ``dealer``, ``load_id``, ``line``.
        experts: ``expert``, ``model``, ``part_no``, ``per_100_machines_year``.
        repair_counts: About how many repair rows each ``part_no`` has, for sizing batches.
        repairs: Reads the repairs of the given part numbers: ``machine``, ``part_no``, ``failed_on``, ``meter``
            (as reported), ``position`` (empty if not recorded), ``quantity``, ``preventive``, ``fitted`` (``new``,
            ``repaired`` or empty), ``repair_hours``, ``wait_hours``, ``dealer``, ``load_id``, ``line``.

    The ``dealer`` of a reading or a repair is the one who sent it, or else the machine's.
    """

    as_of: date
    load_ids: tuple[int, ...]
    machines: pd.DataFrame
    parts: pd.DataFrame
    readings: pd.DataFrame
    experts: pd.DataFrame
    repair_counts: dict[str, int]
    repairs: Callable[[Sequence[str]], pd.DataFrame]


_MACHINE_COLUMNS = ["machine_id", "model", "dealer", "commissioned_on", "retired_on", "observed_from", "meter_unit"]


def take_snapshot(engine: Engine, as_of: date | None = None, load_ids: Sequence[int] | None = None) -> Snapshot:
    """Return the records as they stood on ``as_of``, by default the date of the newest one.

    Args:
        load_ids: The loads to read in place of the active ones, whether or not they were withdrawn since.
    """
    with reading(engine) as connection:
        chosen = tuple(sorted({int(n) for n in (active_load_ids(connection) if load_ids is None else load_ids)}))
        return _snapshot(connection, Resolution(connection, chosen), as_of, chosen)


def _snapshot(connection: Connection, records: Resolution, as_of: date | None, load_ids: tuple[int, ...]) -> Snapshot:
    if records.machines.empty:
        raise SparenormsError(
            "No machine is registered: put a table with the columns machine_id, model and commissioned_on in the inbox"
        )
    day = records.newest_day() if as_of is None else int(np.datetime64(as_of, "D").astype(int))
    in_service = days_of(records.machines["commissioned_on"]) <= day
    if not in_service.any():
        first = records.machines["commissioned_on"].min().date()
        asked = "today" if day == NO_DAY else as_of
        raise SparenormsError(f"No machine is in service by {asked}: the first is commissioned on {first}")
    machines = records.machines.loc[in_service, _MACHINE_COLUMNS].reset_index(drop=True)
    machines["retired_on"] = machines["retired_on"].where(days_of(machines["retired_on"]) <= day)
    machines["meter_unit"] = _texts(machines["meter_unit"])
    number = np.append(np.where(in_service, np.cumsum(in_service) - 1, -1), -1).astype(np.int32)
    dealers = records.dealer_keys.map(records.dealer_names).to_numpy(object)

    def shown(events: Events) -> Array:
        return np.asarray(events.having(Verdict.ACCEPTED) & (events.day <= day) & (number[events.machine] >= 0))

    repairs, visible = records.repairs, shown(records.repairs)
    part_nos = np.array([records.part_names.get(key, key) for key in records.part_keys], object)
    counts = np.bincount(repairs.part[visible], minlength=len(part_nos))
    reader = _RepairReader(
        connection.engine,
        part_nos,
        dealers,
        np.divmod(pd.unique((repairs.part[visible].astype(int) << 32) + repairs.part_name[visible]), 1 << 32),
        np.where(visible, repairs.part, -1),
        number[repairs.machine],
        repairs.day,
        repairs.dealer,
        repairs.patches,
        repairs.blocks.unused,
    )
    return Snapshot(
        as_of=np.datetime64(day, "D").item(),
        load_ids=load_ids,
        machines=machines,
        parts=_parts(records, visible),
        readings=_readings(records.readings, np.flatnonzero(shown(records.readings)), number, dealers),
        experts=_spelt(records, records.estimates, ["expert", "model", "part_no"], ["per_100_machines_year"]),
        repair_counts={name: int(count) for name, count in zip(part_nos, counts, strict=True) if count},
        repairs=reader,
    )


def _texts(values: pd.Series) -> pd.Series:
    return values.astype(object).where(values.notna(), None)


def _spelt(records: Resolution, rows: pd.DataFrame, key: list[str], columns: list[str]) -> pd.DataFrame:
    rows = rows.assign(
        model=rows["model_key"].map(records.model_names), part_no=rows["part_no_key"].map(records.part_names)
    )
    return rows[key + columns].astype(dict.fromkeys(key, object)).sort_values(key, ignore_index=True)


def _parts(records: Resolution, repairs: Array) -> pd.DataFrame:
    key = ["model_key", "part_no_key"]
    listed = records.catalogue.table.reset_index()
    named = pd.concat([listed[key], records.repaired_parts(repairs), records.estimates[key]]).drop_duplicates()
    parts = named.merge(listed, how="left", indicator=True)
    parts["inferred"] = parts["_merge"] == "left_only"
    parts["name"] = _texts(parts["name"])
    parts["qty_per_machine"] = parts["qty_per_machine"].fillna(1).astype(int)
    return _spelt(records, parts, ["model", "part_no"], [*PART_COLUMNS, "inferred"])


def _readings(events: Events, rows: Array, number: Array, dealers: Array) -> pd.DataFrame:
    cells = events.blocks.cells(rows, ["meter", "load_id", "line"])
    machine, day = number[events.machine[rows]].astype(int), events.day[rows]
    readings = pd.DataFrame({"machine": machine, "read_on": dates_of(day), "meter": cells["meter"]})
    readings = readings.assign(dealer=dealers[events.dealer[rows]], load_id=cells["load_id"], line=cells["line"])
    return readings.iloc[np.lexsort((cells["meter"], day, machine))].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class _RepairReader:
    """Reads repairs through the index on the part. Stored rows never change, so any later transaction will do.

    Attributes:
        spellings: Each place in ``part_nos`` beside each ``name_id`` under which it is stored.
        part, machine, day, dealer: By ``row_id``. ``part`` is -1 for a row that the snapshot does not show.
    """

    engine: Engine
    part_nos: Array
    dealers: Array
    spellings: tuple[Array, Array]
    part: Array
    machine: Array
    day: Array
    dealer: Array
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
                "meter": cells["meter"],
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
