"""What a snapshot holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import pandas as pd

_DATE = "datetime64[ns]"
MACHINES = {"machine_id": object, "model": object, "dealer": object, "commissioned_on": _DATE, "retired_on": _DATE}
MACHINES |= {"observed_from": _DATE, "meter_unit": object, "planned_retirement": _DATE, "complete_until": _DATE}
MACHINES |= {"on_record_until": _DATE, "on_record_use": float}
PLANS = {"model": object, "planned_for": _DATE, "dealer": object, "deliveries": int, "retirements": int}
INVENTORY: dict[str, Any] = {"dealer": object, "part_no": object, "on_hand": int, "on_order": int, "backordered": int}
INVENTORY |= {"counted_on": _DATE, "doubt": object}
ORDERS: dict[str, Any] = {"dealer": object, "part_no": object, "open_qty": int, "order_no": object}
ORDERS |= {"ordered_on": _DATE, "due_on": _DATE}
_USE: dict[str, Any] = {"dealer": "category", "owner": "category", "part_no": "category", "used_on": _DATE}
_USE |= {"pieces": float, "is_fluid": bool, "doubt": "category", "is_sale": bool, "days": "int8"}
_SALES: dict[str, Any] = {"dealer": "category", "part_no": "category", "sold_on": _DATE, "quantity": float}
_SALES |= {"lost": bool, "month_total": bool, "waiting_repair": bool}
_SPANS = {"dealer": object, "waiting_repair": bool, "first_day": _DATE, "last_day": _DATE}
_GAPS = {"dealer": "category", "part_no": "category", "month": _DATE}
TERMS = {"name": object, "qty_per_machine": int, "unit_cost": float, "lead_time_days": float}
TERMS |= {"downtime_cost_per_hour": float, "inferred": bool, "pack_size": int, "min_order_qty": int}
TERMS |= {"supplier": object, "discontinued": bool, "doubt": object, "is_bulk": bool, "priced_by_sales": bool}


def _empty(types: dict[str, Any]) -> pd.DataFrame:
    return _no_rows(tuple(types.items())).copy()


@cache
def _no_rows(types: tuple[tuple[str, Any], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types})


@dataclass(frozen=True)
class Snapshot:
    """Resolved records: no resent rows or old versions, and nothing dated after ``as_of``.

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
            ``min_order_qty`` (0), ``supplier``, ``discontinued``, ``doubt``, ``is_bulk`` (used by the litre or the
            like), and ``priced_by_sales`` (the cost is a price from a table of sales).
            One row for every model and part that the catalogue, a repair or an expert names.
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
            ``used_on``, ``pieces``, ``is_fluid``, ``doubt``, ``is_sale`` (it is in ``sales``), and the ``days`` up to
            ``used_on`` that the row covers: 1, but for a month's total.
        sales: Each request without a known machine: ``dealer``, ``part_no``, ``sold_on``, ``quantity`` (net of
            returns, above 0), ``lost``, ``month_total`` (dated on the month's first day), and ``waiting_repair`` for a
            repair that waits for the register. Nothing in it is also a repair, or covered by the fleet's forecast.
        sales_spans: The time on record for each ``dealer``, apart for ``waiting_repair``: ``first_day``, ``last_day``.
        sales_gaps: ``dealer``, ``part_no`` and each ``month`` that is not on record.
        sold_parts: The parts with a sale or a month's total that ``parts`` lacks, with its columns but ``model``.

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
    planned_machines: pd.DataFrame = field(default_factory=lambda: _empty(MACHINES))
    plans: pd.DataFrame = field(default_factory=lambda: _empty(PLANS))
    inventory: pd.DataFrame = field(default_factory=lambda: _empty(INVENTORY))
    purchase_orders: pd.DataFrame = field(default_factory=lambda: _empty(ORDERS))
    use: pd.DataFrame = field(default_factory=lambda: _empty(_USE))
    sales: pd.DataFrame = field(default_factory=lambda: _empty(_SALES))
    sales_spans: pd.DataFrame = field(default_factory=lambda: _empty(_SPANS))
    sales_gaps: pd.DataFrame = field(default_factory=lambda: _empty(_GAPS))
    sold_parts: pd.DataFrame = field(default_factory=lambda: _empty({"part_no": object} | TERMS))

    @property
    def catalogue(self) -> pd.DataFrame:
        """The rows of ``parts`` and of ``sold_parts``, which have no model."""
        return pd.concat([rows for rows in (self.parts, self.sold_parts) if len(rows)] or [self.parts])
