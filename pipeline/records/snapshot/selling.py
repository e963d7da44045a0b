"""Demand that has no known machine: sales, and the repairs that wait for the register."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Verdict
from pipeline.records.status.absences import Absences


class Selling:
    """What there is of it up to the resolution's ``day``.

    Attributes:
        part_keys: The parts that have a sale, a month's total or a waiting repair.
        requests: ``dealer`` and ``part`` (places in ``dealer_keys`` and ``part_keys``), ``day``, ``last_day``,
            ``quantity``, ``lost``, ``month_total`` and ``waiting_repair``.
        sale_rows, repair_rows: The rows behind the requests, which have the sales first.
    """

    def __init__(self, records: Resolution, absences: Absences) -> None:
        self._records, sales = records, records.sales
        self._rows = sales.live(records.day)
        waiting = records.waiting_repairs[records.waiting_repairs["day"] <= records.day]
        self._waiting = waiting = waiting[~_stood_in_for(records, waiting, absences)]
        sold = sales.part_keys[np.flatnonzero(np.bincount(sales.part[self._rows]))]
        self.part_keys = pd.Index(sorted({*sold, *waiting["part_key"]}), dtype=object)
        self._part = self.part_keys.get_indexer(sales.part_keys).astype(np.int32)

        self.sale_rows = rows = self._rows[sales.quantity[self._rows] > 0]
        self.repair_rows = np.flatnonzero(records.repairs.having(Verdict.NO_MACHINE))[waiting.index.to_numpy(int)]
        of_sales = {name: getattr(sales, name)[rows] for name in ("dealer", "day", "last_day", "quantity")}
        of_sales |= {"part": self._part[sales.part[rows]], "lost": sales.lost[rows]}
        of_sales |= {"month_total": sales.month_total[rows], "waiting_repair": np.zeros(len(rows), bool)}
        of_repairs = waiting.assign(part=self.part_keys.get_indexer(waiting["part_key"]), last_day=waiting["day"])
        of_repairs = of_repairs.assign(lost=False, month_total=False, waiting_repair=True)
        self.requests = {name: np.append(own, of_repairs[name].to_numpy(own.dtype)) for name, own in of_sales.items()}

    def sales(self) -> pd.DataFrame:
        """Return the snapshot's ``sales``."""
        requests = self.requests
        account = requests["dealer"].astype(int) * len(self.part_keys) + requests["part"]
        flags = 2 * requests["waiting_repair"] + requests["lost"]
        order = np.lexsort((requests["quantity"], (account << 20) + 4 * requests["day"].astype(int) + flags))
        return pd.DataFrame(
            {
                "dealer": self._dealers(requests["dealer"][order]),
                "part_no": self._parts(requests["part"][order]),
                "sold_on": dates_of(requests["day"][order]),
                "quantity": requests["quantity"][order].astype(float),
                **{name: requests[name][order] for name in ("lost", "month_total", "waiting_repair")},
            }
        )

    def spans(self) -> pd.DataFrame:
        """Return the snapshot's ``sales_spans``. Waiting repairs are on record as long as their dealer's log is."""
        records, sales, repairs = self._records, self._records.sales, self._records.repairs
        rows = self._rows[~np.isnan(sales.quantity[self._rows])]
        spans = [_span(sales.dealer[rows], sales.day[rows], sales.last_day[rows]).assign(waiting_repair=False)]
        if len(self._waiting):
            logged = np.flatnonzero(repairs.having(Verdict.ACCEPTED) & (repairs.day <= records.day))
            dealer, day = (np.append(getattr(repairs, name)[logged], self._waiting[name]) for name in ("dealer", "day"))
            logs = _span(dealer, day, day).assign(waiting_repair=True)
            spans.append(logs[logs["dealer"].isin(self._waiting["dealer"])])
        table = pd.concat(spans, ignore_index=True)
        table["dealer"] = self._dealers(table["dealer"].to_numpy()).astype(object)
        return table[["dealer", "waiting_repair", "first_day", "last_day"]]

    def gaps(self) -> pd.DataFrame:
        """Return the snapshot's ``sales_gaps``."""
        sales = self._records.sales
        rows = self._rows[np.isnan(sales.quantity[self._rows])]
        gaps = {"dealer": self._dealers(sales.dealer[rows]), "part_no": self._parts(self._part[sales.part[rows]])}
        table = pd.DataFrame(gaps | {"month": dates_of(sales.day[rows])}).drop_duplicates()
        return table.sort_values(list(table), ignore_index=True)

    def _dealers(self, places: Array) -> pd.Categorical:
        return pd.Categorical.from_codes(places, self._records.dealer_keys.map(self._records.dealer_names))

    def _parts(self, places: Array) -> pd.Categorical:
        return pd.Categorical.from_codes(places, self.part_keys.map(self._records.part_names))


def _span(dealer: Array, first: Array, last: Array) -> pd.DataFrame:
    days = pd.DataFrame({"dealer": dealer, "first_day": first, "last_day": last})
    days = days.groupby("dealer", as_index=False).agg({"first_day": "min", "last_day": "max"})
    return days.assign(**{name: dates_of(days[name].to_numpy()) for name in ("first_day", "last_day")})


def _stood_in_for(records: Resolution, waiting: pd.DataFrame, absences: Absences) -> Array:
    """Mark the waiting repairs that the fleet's forecast covers already.

    While a dealer's repairs are absent, their registered machines are still forecast. If those that are silent then
    could be most of the unknown ones, these are taken for the same machines under other names.
    """
    covered, repairs = np.zeros(len(waiting), bool), records.repairs
    for period in absences.periods if len(waiting) else ():
        own = ((waiting["dealer"] == period.dealer) & waiting["day"].between(period.first, period.last)).to_numpy()
        if not own.any():
            continue
        retired = days_of(records.machines["retired_on"])
        in_service = (retired == NO_DAY) | (retired >= period.first)
        registered = np.flatnonzero((records.machine_dealer[:-1] == period.dealer) & in_service)
        heard = repairs.having(Verdict.ACCEPTED) & (repairs.day >= period.first) & (repairs.day <= period.last)
        silent = np.setdiff1d(registered, repairs.machine[heard])
        covered |= own & (2 * len(silent) >= waiting.loc[own, "machine_key"].nunique())
    return covered
