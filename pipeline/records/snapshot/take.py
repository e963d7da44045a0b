"""Taking a snapshot of the resolved records."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading
from pipeline.records.arrays import NO_DAY, Array, dates_of, iso, stacked
from pipeline.records.decisions import stored_decisions
from pipeline.records.doubts import Doubts
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.meters import FACTORS, summed
from pipeline.records.resolve.plans import PLAN_COUNTS
from pipeline.records.resolve.successors import ANY_MODEL
from pipeline.records.snapshot.frames import INVENTORY, MACHINES, ORDERS, PLANS, TERMS, Snapshot
from pipeline.records.snapshot.repairs import RepairReader
from pipeline.records.snapshot.selling import Selling
from pipeline.records.snapshot.use import recorded_use
from pipeline.records.status.absences import Absences
from pipeline.records.status.in_service import InService
from pipeline.records.status.reconcile import active_load_ids
from pipeline.records.status.rejections import open_invalid_rows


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
        plans: Whether to show plans, the inventory and open orders. A backtest must know of none of them.
        publication_id: Use the aliases and the accepted and held-back files as they were for this publication.
    """
    with reading(engine) as connection:
        chosen = tuple(sorted({int(n) for n in (active_load_ids(connection) if load_ids is None else load_ids)}))
        records = Resolution(connection, chosen, stored_decisions(connection, publication_id), as_of)
        absences, doubts = Absences(records, open_invalid_rows(connection, records)), Doubts(records)
        service, selling = InService(records, absences), Selling(records, absences)
        if service.machines.empty and not len(selling.requests["day"]):
            raise SparenormsError(_why_empty(records, as_of))
        snapshot = _with_sales(_snapshot(records, service, doubts, chosen), records, selling, doubts)
        snapshot = replace(snapshot, use=recorded_use(records, service.shows(records.repairs), selling, doubts))
        return _with_stock(_with_plans(snapshot, records), records, doubts) if plans else snapshot


def _why_empty(records: Resolution, as_of: date | None) -> str:
    if records.machines.empty:
        return (
            "No machine is registered: put a table with the columns machine_id, model and commissioned_on in the "
            "inbox, or one of sales with part_no and sold_on"
        )
    first = records.machines["commissioned_on"].min().date()
    asked = as_of or ("today" if records.day == NO_DAY else iso(records.day))
    return f"No machine is in service by {asked}: the first is commissioned on {first}"


def _snapshot(records: Resolution, service: InService, doubts: Doubts, load_ids: tuple[int, ...]) -> Snapshot:
    machines = _machines(service.machines)
    dealers = records.dealer_keys.map(records.dealer_names).to_numpy(object)
    repairs, visible = records.repairs, service.shows(records.repairs)
    part_nos = np.array([records.part_names.get(key, key) for key in records.part_keys], object)
    counts = np.bincount(repairs.part[visible], minlength=len(part_nos))
    reader = RepairReader(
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
    return _spelt(records, _terms(records, named, doubts), ["model", "part_no"], list(TERMS))


def _terms(records: Resolution, named: pd.DataFrame, doubts: Doubts) -> pd.DataFrame:
    parts = records.catalogue.terms(named)
    return parts.assign(
        name=_texts(parts["name"]),
        qty_per_machine=parts["qty_per_machine"].fillna(1),
        pack_size=parts["pack_size"].fillna(1),
        min_order_qty=np.ceil(parts["min_order_qty"].fillna(0)),
        supplier=_texts(parts["supplier"]),
        doubt=doubts.on_terms(parts["part_no_key"]),
        is_bulk=parts["part_no_key"].isin(records.fluids["part_key"]),
        priced_by_sales=_is_priced_by_sales(records, parts),
    ).astype(TERMS)


def _is_priced_by_sales(records: Resolution, parts: pd.DataFrame) -> Array:
    """Mark the parts whose cost no table gives but one of sales."""
    rows, price = records.catalogue.rows.dropna(subset="unit_cost"), ["part_no_key", "unit_cost"]
    beside = records.sales.stand_beside(rows)
    if not beside.any():
        return np.zeros(len(parts), bool)
    prices = pd.MultiIndex.from_frame(rows[price])
    return np.asarray(pd.MultiIndex.from_frame(parts[price]).isin(prices[beside].difference(prices[~beside])))


def _with_sales(snapshot: Snapshot, records: Resolution, selling: Selling, doubts: Doubts) -> Snapshot:
    if selling.part_keys.empty:
        return snapshot
    only_sold = selling.part_keys[~selling.part_keys.map(records.part_names).isin(snapshot.parts["part_no"])]
    terms = _terms(records, pd.DataFrame({"model_key": ANY_MODEL, "part_no_key": only_sold}), doubts)
    return replace(
        snapshot,
        sales=selling.sales(),
        sales_spans=selling.spans(),
        sales_gaps=selling.gaps(),
        sold_parts=_spelt(records, terms, ["part_no"], list(TERMS)),
    )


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
    machines = rows.reindex(columns=list(MACHINES)).astype(MACHINES).reset_index(drop=True)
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
        plans=plans[list(PLANS)].astype(PLANS).assign(dealer=_texts(plans["dealer"])),
    )


def _with_stock(snapshot: Snapshot, records: Resolution, doubts: Doubts) -> Snapshot:
    def spelt(rows: pd.DataFrame, types: dict[str, Any]) -> pd.DataFrame:
        dealers, parts = rows["dealer_key"].map(records.dealer_names), rows["newest"].map(records.part_names)
        rows = rows.assign(dealer=dealers, part_no=parts).sort_values(["dealer_key", "newest", *list(types)[2:]])
        return rows[list(types)].astype(types).reset_index(drop=True)

    counts, orders = records.stock.counts, records.orders.lines
    if counts.empty and orders.empty:
        return snapshot
    return replace(
        snapshot,
        inventory=spelt(counts.assign(doubt=doubts.on_counts(counts["dealer_key"], counts["newest"])), INVENTORY),
        purchase_orders=spelt(orders.assign(order_no=_texts(orders["order_no"])), ORDERS),
    )
