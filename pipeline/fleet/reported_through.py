"""Each dealer's reported-through date, by the records' one rule for lateness."""

import numpy as np
import pandas as pd

from pipeline.fleet.days import day_of
from pipeline.fleet.digests import RepairDigest
from pipeline.records.decisions import Decisions
from pipeline.records.status.lateness import Activity, dealer_reporting
from pipeline.settings import Settings

DEALER_COLUMNS = ["dealer", "machines", "reported_through", "days_late", "is_late"]


def reporting_of(
    machines: pd.DataFrame, readings: pd.DataFrame, repairs: RepairDigest, as_of: int, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of dealers, and for each machine its ``dealer``'s row, ``through`` and ``last_repair`` day."""
    months, decisions = repairs.months, Decisions().with_settings(settings)
    activity = Activity(
        repairs.senders,
        readings[["dealer", "machine"]].assign(day=day_of(readings["read_on"])),
        months[["machine", "month"]].assign(visits=np.bitwise_count(months["days"].to_numpy()).astype(int)),
    )
    table = dealer_reporting(machines, activity, as_of, decisions.after_days, decisions.reported_through)
    dealer = pd.Index(table["dealer"]).get_indexer(machines["dealer"].astype(object))
    return table[DEALER_COLUMNS], table[["through", "last_repair"]].iloc[dealer].assign(dealer=dealer)
