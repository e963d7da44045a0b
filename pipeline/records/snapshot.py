"""The records as they stood on one date: what every later stage reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading
from pipeline.database.tables.records import repair_rows
from pipeline.records.arrays import NO_DAY, Array, dates_of, iso, keys_of, stacked
from pipeline.records.decisions import stored_decisions
from pipeline.records.doubts import Doubts
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import patched
from pipeline.records.resolve.meters import FACTORS, summed
from pipeline.records.resolve.plans import PLAN_COUNTS
from pipeline.records.status.absences import Absences
from pipeline.records.status.in_service import InService
from pipeline.records.status.reconcile import active_load_ids
from pipeline.records.status.rejections import open_invalid_rows
from pipeline.records.store.blocks import VALUES, among, in_pieces, read_cells
from pipeline.records.use import recorded_use

_DATE = "datetime64[ns]"
_MACHINES = {"machine_id": object, "model": object, "dealer": object, "commissioned_on": _DATE, "retired_on": _DATE}
_MACHINES |= {"observed_from": _DATE, "meter_unit": object, "planned_retirement": _DATE, "complete_until": _DATE}
_MACHINES |= {"on_record_until": _DATE, "on_record_use": float}
_PLANS = {"model": object, "planned_for": _DATE, "dealer": object, "deliveries": int, "retirements": int}
_INVENTORY: dict[str, Any] = {"dealer": object, "part_no": object, "on_hand": int, "on_order": int, "backordered": int}
_INVENTORY |= {"counted_on": _DATE, "doubt": object}
_ORDERS: dict[str, Any] = {"dealer": object, "part_no": object, "open_qty": int, "order_no": object}
_ORDERS |= {"ordered_on": _DATE, "due_on": _DATE}
_USE: dict[str, Any] = {"dealer": "category", "owner": "category", "part_no": "category", "used_on": _DATE}
_USE |= {"pieces": float, "is_fluid": bool, "doubt": "category"}
_PARTS = ["name", "qty_per_machine", "unit_cost", "lead_time_days", "downtime_cost_per_hour", "inferred", "pack_size"]
_PARTS += ["min_order_qty", "supplier", "discontinued", "doubt", "is_bulk"]


def _empty(types: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns=list(types)).astype(types)


@dataclass(frozen=True)
class Snapshot:
    """Resolved records: no resent rows, old versions or waiting repairs, and nothing dated after ``as_of``.

    Each name has one spelling. Dates are ``datetime64[ns]``, and a missing value is NaT, NaN or None.
    A blank ``qty_per_machine`` or ``quantity`` is 1, and ``position`` has no spaces or letter case.
    The order of rows depends on their content alone, never on the order in which files came.

    Attributes:
        load_ids: The loads that the records come from.
        machines: ``machine_id``, ``model``, ``dealer`` (today's, never missing), ``commissioned_on``,
            ``retired_on``, ``observed_from``, ``meter_unit`` (as registered, or as the files say),
            ``planned_retirement``, and ``complete_until``, after which its dealer's repairs are held back or
            rejected. ``on_record_until`` and ``on_record_use`` are the day and the meter at which its log ends.
            Sorted by ``machine_id``. The other tables refer to a machine by its row number here.
        parts: ``model``, ``part_no``, ``name``, ``qty_per_machine``, ``unit_cost``, ``lead_time_days``,
            ``downtime_cost_per_hour``, ``inferred`` (not in any parts table), ``pack_size`` (1),
            ``min_order_qty`` (0), ``supplier``, ``discontinued``, ``doubt``, and ``is_bulk`` (used by the litre or the
            like). One row for every model and part that the catalogue, a repair or an expert names.
            Superseded numbers are merged into their successor.
        readings: ``machine``, ``read_on``, ``meter`` (in the machine's unit), ``dealer``, ``load_id``, ``line``.
        experts: ``expert``, ``model``, ``part_no``, ``per_100_machines_year``.
        repair_counts: About how many repair rows each ``part_no`` has, for sizing batches.
        repairs: Reads the repairs of the given part numbers: ``machine``, ``part_no``, ``failed_on``, ``meter``
            (in the machine's unit), ``position`` (empty if not recorded), ``quantity`` (net of returns),
            ``preventive``, ``fitted`` (``new``, ``repaired`` or empty), ``repair_hours``, ``wait_hours``, ``dealer``,
            ``load_id``, ``line``.
        planned_machines: The machines that are commissioned after the newest record, with the same columns.
        plans: ``model``, ``planned_for``, ``dealer`` (or None), ``deliveries``, ``retirements``. All lie after it too.
        inventory: The newest count of each ``dealer`` or warehouse and ``part_no``: ``on_hand``, ``on_order``,
            ``backordered``, ``counted_on``, ``doubt``. The quantities are whole and not below 0. ``on_order`` includes
            the purchase orders. A part that has left a place's lists has a count of 0.
        purchase_orders: The open lines: ``dealer``, ``part_no``, ``open_qty``, ``order_no``, ``ordered_on``,
            ``due_on``.
        use: What left the shelves: ``dealer`` (who fitted it), ``owner`` (the machine's dealer), ``part_no``,
            ``used_on``, ``pieces``, ``is_fluid``, ``doubt``.

    The ``dealer`` of a reading or a repair is the one who sent it, or else the machine's.
    A ``doubt`` says in plain words which open findings the row rests on, and is missing if there is none.
    """

    as_of: date
    load_ids: tuple[int, ...]
    machines: pd.DataFrame
    parts: pd.DataFrame
    readings: pd.DataFrame
    experts: pd.DataFrame
    repair_counts: dict[str, int]
    repairs: Callable[[Sequence[str]], pd.DataFrame]
    planned_machines: pd.DataFrame = field(default_factory=lambda: _empty(_MACHINES))
    plans: pd.DataFrame = field(default_factory=lambda: _empty(_PLANS))
    inventory: pd.DataFrame = field(default_factory=lambda: _empty(_INVENTORY))
    purchase_orders: pd.DataFrame = field(default_factory=lambda: _empty(_ORDERS))
    use: pd.DataFrame = field(default_factory=lambda: _empty(_USE))


def take_snapshot(
    engine: Engine,
    as_of: date | None = None,
    load_ids: Sequence[int] | None = None,
    plans: bool = True,
    publication_id: int | None = None,
) -> Snapshot:
    """Return the records as they stood on ``as_of``, by default the date of the newest one.

    Args:
        load_ids: The loads to read in place of the active ones, whether or not they were withdrawn since.
        plans: Whether to show plans, the inventory, open orders and the use. A backtest must know of none of them.
        publication_id: Use the aliases and the accepted and held-back files as they were for this publication.
    """
    with reading(engine) as connection:
        chosen = tuple(sorted({int(n) for n in (active_load_ids(connection) if load_ids is None else load_ids)}))
        records = Resolution(connection, chosen, stored_decisions(connection, publication_id), as_of)
        service, doubts = _in_service(records, as_of), Doubts(records)
        snapshot = _snapshot(records, service, doubts, chosen)
        if not plans:
            return snapshot
        use = recorded_use(records, service.shows(records.repairs), doubts)
        return replace(_with_stock(_with_plans(snapshot, records), records, doubts), use=use)


def _in_service(records: Resolution, as_of: date | None) -> InService:
    if records.machines.empty:
        raise SparenormsError(
            "No machine is registered: put a table with the columns machine_id, model and commissioned_on in the inbox"
        )
    service = InService(records, Absences(records, open_invalid_rows(records.connection, records)))
    if service.machines.empty:
        first = records.machines["commissioned_on"].min().date()
        asked = as_of or ("today" if records.day == NO_DAY else iso(records.day))
        raise SparenormsError(f"No machine is in service by {asked}: the first is commissioned on {first}")
    return service


def _snapshot(records: Resolution, service: InService, doubts: Doubts, load_ids: tuple[int, ...]) -> Snapshot:
    machines = _machines(service.machines)
    dealers = records.dealer_keys.map(records.dealer_names).to_numpy(object)
    repairs, visible = records.repairs, service.shows(records.repairs)
    part_nos = np.array([records.part_names.get(key, key) for key in records.part_keys], object)
    counts = np.bincount(repairs.part[visible], minlength=len(part_nos))
    reader = _RepairReader(
        records.connection.engine,
        part_nos,
        dealers,
        np.divmod(pd.unique((repairs.part[visible].astype(int) << 32) + repairs.part_name[visible]), 1 << 32),
        np.where(visible, repairs.part, -1),
        service.number[repairs.machine],
        repairs.day,
        repairs.dealer,
        (repairs.unit, records.machine_unit[repairs.machine]),
        repairs.patches,
        repairs.blocks.unused,
    )
    return Snapshot(
        as_of=np.datetime64(records.day, "D").item(),
        load_ids=load_ids,
        machines=machines,
        parts=_parts(records, visible, doubts),
        readings=_readings(records, service, dealers),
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


def _parts(records: Resolution, repairs: Array, doubts: Doubts) -> pd.DataFrame:
    listed = records.catalogue.table.index.to_frame(index=False)
    named = pd.concat([listed, records.repaired_parts(repairs), records.estimates[listed.columns]]).drop_duplicates()
    parts = records.catalogue.terms(named)
    parts = parts.assign(
        name=_texts(parts["name"]),
        qty_per_machine=parts["qty_per_machine"].fillna(1).astype(int),
        pack_size=parts["pack_size"].fillna(1).astype(int),
        min_order_qty=np.ceil(parts["min_order_qty"].fillna(0)).astype(int),
        supplier=_texts(parts["supplier"]),
        doubt=doubts.on_terms(parts["part_no_key"]),
        is_bulk=parts["part_no_key"].isin(records.fluids["part_key"]),
    )
    return _spelt(records, parts, ["model", "part_no"], _PARTS)


def _readings(records: Resolution, service: InService, dealers: Array) -> pd.DataFrame:
    events = records.readings
    rows = np.flatnonzero(service.shows(events))
    cells = events.blocks.cells(rows, ["meter", "load_id", "line"])
    meter = cells["meter"] * FACTORS[events.unit[rows], records.machine_unit[events.machine[rows]]]
    readings = cells.assign(machine=service.number[events.machine[rows]].astype(int), day=events.day[rows], meter=meter)
    readings["dealer"] = dealers[events.dealer[rows]]
    if (is_use := records.is_in(events, rows, "per_period")).any():
        use = readings[is_use].assign(version=events.version[rows[is_use]])
        use = use[use["version"] == use.groupby(["machine", "day"])["version"].transform("max")]  # else corrected
        repairs = records.repairs
        own = np.flatnonzero(service.shows(repairs) & np.isin(service.number[repairs.machine], use["machine"]))
        known = {"machine": service.number[repairs.machine[own]], "day": repairs.day[own]}
        known = stacked([pd.DataFrame(known | {"meter": records.meters(repairs, own)}), readings[~is_use]])
        use = use.assign(meter=summed(use, known, service.machines["commissioned_on"]))
        readings = pd.concat([readings[~is_use], use.drop_duplicates(["machine", "day"])])
    readings = readings.assign(read_on=dates_of(readings["day"].to_numpy()))
    order = np.lexsort((readings["meter"], readings["day"], readings["machine"]))
    return readings[["machine", "read_on", "meter", "dealer", "load_id", "line"]].iloc[order].reset_index(drop=True)


def _machines(rows: pd.DataFrame) -> pd.DataFrame:
    machines = rows.reindex(columns=list(_MACHINES)).astype(_MACHINES).reset_index(drop=True)
    return machines.assign(meter_unit=_texts(machines["meter_unit"]))


def _with_plans(snapshot: Snapshot, records: Resolution) -> Snapshot:
    """Add what is dated after the newest record. What lies between an earlier as-of date and that is hindsight."""
    today = np.datetime64(max(records.day, records.newest_day), "D")
    register = records.machines
    register = register.assign(planned_retirement=register["retired_on"].where(register["retired_on"] > today))
    retiring = snapshot.machines["machine_id"].map(register.set_index("machine_id")["planned_retirement"])
    coming = register[(register["commissioned_on"] > today) & ~register["placeholder"]].drop(columns="retired_on")

    plans = records.plans[~records.plans["waiting"] & (records.plans["planned_for"] > today)]
    plans = plans.groupby(["model_key", "planned_for", "dealer_key"], as_index=False)[PLAN_COUNTS].sum()
    plans["model"], plans["dealer"] = (
        plans["model_key"].map(records.model_names),
        plans["dealer_key"].map(records.dealer_names),
    )
    return replace(
        snapshot,
        machines=snapshot.machines.assign(planned_retirement=retiring),
        planned_machines=_machines(coming),
        plans=plans[list(_PLANS)].astype(_PLANS).assign(dealer=_texts(plans["dealer"])),
    )


def _with_stock(snapshot: Snapshot, records: Resolution, doubts: Doubts) -> Snapshot:
    def spelt(rows: pd.DataFrame, types: dict[str, Any]) -> pd.DataFrame:
        dealers, parts = rows["dealer_key"].map(records.dealer_names), rows["newest"].map(records.part_names)
        rows = rows.assign(dealer=dealers, part_no=parts).sort_values(["dealer_key", "newest", *list(types)[2:]])
        return rows[list(types)].astype(types).reset_index(drop=True)

    counts, orders = records.stock.counts, records.orders.lines
    return replace(
        snapshot,
        inventory=spelt(counts.assign(doubt=doubts.on_counts(counts["dealer_key"], counts["newest"])), _INVENTORY),
        purchase_orders=spelt(orders.assign(order_no=_texts(orders["order_no"])), _ORDERS),
    )


@dataclass(frozen=True, eq=False)
class _RepairReader:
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
