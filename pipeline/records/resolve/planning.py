"""The plans and the counts of stock that are in force."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.resolve.registers import NO_DEALER, RegisterRows

if TYPE_CHECKING:
    from pipeline.records.resolve.resolution import Resolution

PLAN_COUNTS = ["deliveries", "retirements"]
STOCK_COUNTS = ["on_hand", "on_order", "backordered"]


def _newest(register: RegisterRows) -> pd.DataFrame:
    """Return what the last file says of each subject. In a dealer's folder a blank dealer is that dealer."""
    if (rows := register.statements).empty:
        return rows
    rows = rows.assign(dealer_key=rows["dealer_key"].where(rows["dealer_key"] != "", rows["sender"]))
    return rows[rows["version"] == rows.groupby(register.key)["version"].transform("max")]


def plans_in_force(records: "Resolution") -> pd.DataFrame:
    """Return the rows that hold, ``waiting`` if their model is unknown. Rows of one file add up."""
    rows = _newest(records.registers["plans"])
    known = {*records.machines["model_key"], *records.catalogue.models, *records.estimates["model_key"]}
    return rows.assign(waiting=~rows["model_key"].isin(known))


def counts_in_force(records: "Resolution") -> pd.DataFrame:
    """Return the rows that hold for each day, with the part's ``newest`` number, ``waiting`` if that is unknown."""
    rows = _newest(records.registers["inventory"])
    if rows.empty:
        return rows.assign(newest="", waiting=False)
    newest = {key: records.catalogue.newest("", key) for key in rows["part_no_key"].unique()}
    rows = rows.assign(
        newest=rows["part_no_key"].map(newest), dealer_key=rows["dealer_key"].replace("", key_of(NO_DEALER))
    )
    return rows.assign(waiting=~rows["newest"].isin(records.known_parts()))


def stock_on(counts: pd.DataFrame, day: np.datetime64 | None) -> pd.DataFrame:
    """Return the newest count up to a day, if one is given. Bins add up, and so do a part's old and new numbers."""
    counts = counts[~counts["waiting"] & ((day is None) or (counts["counted_on"] <= day))]
    counts = counts[
        counts["counted_on"] == counts.groupby(["dealer_key", "part_no_key"])["counted_on"].transform("max")
    ]
    how = dict.fromkeys(STOCK_COUNTS, "sum") | {"counted_on": "max"}
    stock = counts.groupby(["dealer_key", "newest"]).agg(how).rename_axis(["dealer_key", "part_no_key"]).reset_index()
    # Book stock below zero means that a receipt has not been entered: the shelf holds nothing that is known of.
    return stock.assign(**{name: stock[name].clip(lower=0).astype(int) for name in STOCK_COUNTS})
