"""Counts of stock. They are cleaned and added up here, and nowhere else."""

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.resolve.registers import NO_DEALER
from pipeline.records.resolve.stored import Stored

STOCK_COUNTS = ["on_hand", "on_order", "backordered"]


def counts_in_force(records: Stored) -> pd.DataFrame:
    """Return the rows that hold for each day, with the part's ``newest`` number, ``waiting`` if that is unknown."""
    rows = records.registers["inventory"].newest()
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
