"""The result tables of any demand: by part, by dealer and by month."""

import numpy as np
import pandas as pd

from estimators.arrays import sums
from estimators.recurrent.histories import Ints
from pipeline.demand.network import NetworkDemand

_IF_ABSENT = {"recent_rate": np.nan, "from_services": np.nan, "expected_on_record": np.nan, "from_sales": 0.0}
"""The published ``NetworkDemand.figures``, and what stands for one that a demand does not have."""


def network_figures(demand: NetworkDemand) -> pd.DataFrame:
    """Return by ``part_no`` the year's ``expected``, ``low``, ``high``, ``from_new_machines`` and further figures."""
    expected, low, high = demand.total()
    figures = {"from_new_machines": demand.from_new_machines, **_figures(demand)}
    by_part = {name: sums(demand.part, values, len(demand.parts)) for name, values in figures.items()}
    table = pd.DataFrame({"expected": expected, "low": low, "high": high, **by_part}, index=demand.parts["part_no"])
    # A part that no dealer needs has no item to add up, and must not turn an absent figure into 0.
    table = table.assign(**{name: value for name, value in _IF_ABSENT.items() if name not in demand.figures})
    return _without_empty_services(table)


def dealer_table(demand: NetworkDemand, network: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of ``demand``. Each has the note of its part's row in ``network``, the ``network_demand``."""
    counts = demand.window(0, demand.month_edges[-1])
    low, high = counts.interval()
    items = demand.parts[["part_no", "name"]].iloc[demand.part].reset_index(drop=True)
    deliveries_planned = network["from_new_machines"].notna().any()
    table = items.assign(
        dealer=np.array(demand.dealers, dtype=object)[demand.dealer],
        expected=counts.mean,
        low=low,
        high=high,
        last_year=demand.last_year,
        from_new_machines=demand.from_new_machines if deliveries_planned else np.nan,
        note=network.set_index("part_no")["note"].reindex(items["part_no"]).to_numpy(),
        **_figures(demand),
    )
    return _without_empty_services(table)


def monthly_table(demand: NetworkDemand) -> pd.DataFrame:
    months = []
    for month, start, days in zip(demand.months, demand.month_edges, np.diff(demand.month_edges), strict=False):
        counts = demand.network_window(start, days)
        low, high = counts.interval()
        months.append(demand.parts[["part_no"]].assign(month=month, expected=counts.mean, low=low, high=high))
    return pd.concat(months).sort_index(kind="stable").reset_index(drop=True)


def history_table(part_nos: pd.Index, used: Ints, months: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the rows of ``monthly_history``. ``used`` has a row for each part, and ends with ``months``."""
    used = used[:, used.shape[1] - len(months) :]
    return pd.DataFrame(
        {"part_no": part_nos.repeat(len(months)), "month": np.tile(months, len(part_nos)), "used": used.ravel()}
    )


def _figures(demand: NetworkDemand) -> dict[str, np.ndarray]:
    return {name: demand.figures.get(name, np.full(len(demand.part), value)) for name, value in _IF_ABSENT.items()}


def _without_empty_services(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(from_services=table["from_services"].where(table["from_services"] > 0))
