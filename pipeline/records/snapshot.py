"""The records as they stood on one date: what every later stage reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

NO_DEALER = "(no dealer)"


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
