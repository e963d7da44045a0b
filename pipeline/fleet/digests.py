"""The little that the fleet stage needs to know of a batch of repairs.

Every column merges exactly (a sum, a union or a maximum), so the way parts are batched cannot change the fleet.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from pipeline.fleet.days import day_of, first_day_of, is_first, key, month_of

_MERGED_AT_ONCE = 16
"""Each merge sorts all that went before, so merges are few. Their number still bounds the memory."""
_NO_DAY = np.iinfo(np.int32).min
_MONTH_COLUMNS = {
    "machine": np.int32,
    "month": np.int32,
    "repairs": np.int32,
    "days": np.uint32,
    "meter_day": np.int32,
    "meter": np.float64,
}


@dataclass(frozen=True)
class RepairDigest:
    """A summary of repairs.

    Attributes:
        months: By ``machine`` and ``month``: the count of ``repairs``, the ``days`` of the month that had one (a bit
            each), and the last positive ``meter`` with its ``meter_day``. Of several on that day it is the highest.
        senders: By sending ``dealer`` and ``machine``: the ``day`` of the newest repair.
    """

    months: pd.DataFrame
    senders: pd.DataFrame


def digest(repairs: pd.DataFrame) -> RepairDigest:
    """Summarise one batch of ``Snapshot.repairs``."""
    machine, day = repairs["machine"].to_numpy(np.int64), day_of(repairs["failed_on"])
    month = month_of(day)
    meter = repairs["meter"].to_numpy(np.float64, na_value=np.nan)
    rows = {
        "machine": machine,
        "month": month,
        "repairs": np.ones(len(day)),
        "days": 1 << (day - first_day_of(month)),
        "meter_day": np.where(meter > 0, day, _NO_DAY),
        "meter": np.where(meter > 0, meter, np.nan),
    }
    senders = pd.DataFrame({"dealer": repairs["dealer"].array, "machine": machine, "day": day})
    return RepairDigest(_by_month(pd.DataFrame(rows).astype(_MONTH_COLUMNS)), _by_sender(senders))


def merge(digests: Iterable[RepairDigest]) -> RepairDigest:
    """Return the digest that all the batches would have given as one."""
    merged = digest(pd.DataFrame(columns=["machine", "failed_on", "meter", "dealer"]))
    digests = iter(digests)
    while group := list(islice(digests, _MERGED_AT_ONCE)):
        merged = RepairDigest(
            _by_month(pd.concat([each.months for each in (merged, *group)], ignore_index=True)),
            _by_sender(pd.concat([each.senders for each in (merged, *group)], ignore_index=True)),
        )
    return merged


def _by_month(rows: pd.DataFrame) -> pd.DataFrame:
    keys = key(rows["machine"], rows["month"])
    order = np.argsort(keys, kind="stable")
    column = {name: rows[name].to_numpy()[order] for name in rows}
    first = is_first(keys[order])
    starts = np.flatnonzero(first)
    meter_day = np.maximum.reduceat(column["meter_day"], starts)
    on_that_day = column["meter_day"] == meter_day[np.cumsum(first) - 1]
    months = {
        "machine": column["machine"][starts],
        "month": column["month"][starts],
        "repairs": np.add.reduceat(column["repairs"], starts),
        "days": np.bitwise_or.reduceat(column["days"], starts),
        "meter_day": meter_day,
        "meter": np.fmax.reduceat(np.where(on_that_day, column["meter"], np.nan), starts),
    }
    return pd.DataFrame(months).astype(_MONTH_COLUMNS)


def _by_sender(rows: pd.DataFrame) -> pd.DataFrame:
    newest = rows.groupby(["dealer", "machine"], observed=True, dropna=False)["day"].max().reset_index()
    return newest.astype({"dealer": object, "machine": np.int64, "day": np.int64})
