"""The deliveries and retirements that are planned, on the register or in the plans table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from pipeline.fleet.days import day_of, month_of


@dataclass(frozen=True)
class Plans:
    """What is planned for after the as-of date.

    Attributes:
        deliveries, retirements: ``model``, ``dealer`` (None for any), ``day`` and ``count``. A machine with a date on
            the register counts towards the plans table's figure for its model and month.
    """

    deliveries: pd.DataFrame
    retirements: pd.DataFrame


def gather_plans(machines: pd.DataFrame, planned_machines: pd.DataFrame, plans: pd.DataFrame) -> Plans:
    registered = _dated(planned_machines, "commissioned_on")
    deliveries = [registered, _beyond(_dated(plans, "planned_for", "deliveries"), registered)]
    return Plans(
        pd.concat([rows for rows in deliveries if len(rows)] or [registered], ignore_index=True),
        _beyond(_dated(plans, "planned_for", "retirements"), _dated(machines, "planned_retirement")),
    )


def _dated(rows: pd.DataFrame, day: str, count: str | None = None) -> pd.DataFrame:
    """Return the rows that have a date, with the columns of a plan. Without ``count`` each is one machine."""
    rows = rows.reindex(columns=["model", "dealer", day, count or "count"]).dropna(subset=day)
    number = rows[count].astype(float).fillna(0) if count else 1.0
    return rows[["model", "dealer"]].astype(object).assign(day=day_of(rows[day]), count=number)


def _beyond(table: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
    """Return what the table plans for each model and month beyond the machines that the register has dates for."""
    keys = [table["model"], month_of(table["day"])]
    registered = register.groupby([register["model"], month_of(register["day"])])["count"].sum()
    known = registered.reindex(pd.MultiIndex.from_arrays(keys), fill_value=0).to_numpy(float)
    planned = table["count"].groupby(keys).transform("sum").to_numpy(float)
    table = table.assign(count=table["count"] * np.maximum(1 - ratio(known, planned), 0))
    return table[table["count"] > 0]
