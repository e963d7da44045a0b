"""Putting sales through the ledger. There may be millions, so only the lines that meet another become frames."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array
from pipeline.records.ledger.netting import Line, cancel_listed, net
from pipeline.records.ledger.revisions import old_revisions, repeats_of_other_files
from pipeline.records.resolve.events import Verdict
from pipeline.records.resolve.sales import Sales
from pipeline.records.store.row_hashes import combine


class CounterLedger:
    """Corrects and cancels at once, and nets when the day is known. An account is a part at a dealer."""

    def __init__(self, sales: Sales) -> None:
        self._sales, self._voids = sales, list[Line]()
        self._correct()
        if len(sales.contents.versions) > 1:
            self._replace_totals()
            self._drop_repeats()
            self._count_months_once()
        if sales.cancelled.any():
            self._cancel()

    def net_returns(self, until: int) -> None:
        """Lower the sales by the returns dated up to a day. What finds no sale is left in the return, which waits."""
        sales = self._sales
        rows = sales.live(until)
        returns = rows[sales.quantity[rows] < 0]
        if not len(returns):
            return
        issues = self._within_reach(rows[sales.quantity[rows] > 0], returns)
        left, unmatched = net([*_as_lines(self._frame(issues)), *self._voids], _as_lines(self._frame(returns)))
        sales.quantity[list(left)] = list(left.values())
        sales.quantity[list(unmatched)] = [-pieces for pieces in unmatched.values()]
        sales.verdict[returns] = np.where(sales.quantity[returns] < 0, Verdict.NO_PARTNER, Verdict.RETURNED)

    def _accounts(self, rows: Array) -> Array:
        sales = self._sales
        return (sales.dealer[rows].astype(int) * len(sales.part_keys) + sales.part[rows]) * 2 + sales.lost[rows]

    def _frame(self, rows: Array) -> pd.DataFrame:
        sales = self._sales
        names = ("day", "record", "sender", "dealer", "version", "part", "lost")
        lines = pd.DataFrame({name: getattr(sales, name)[rows] for name in names}, index=rows)
        return lines.assign(account=self._accounts(rows), quantity=abs(sales.quantity[rows]).astype(float))

    def _in_several_files(self, rows: Array, keys: Array) -> Array:
        """Mark the rows whose key came with more than one file version."""
        group, version = pd.factorize(keys)[0], self._sales.version[rows]
        some_version = np.zeros(len(rows), version.dtype)
        some_version[group] = version
        return np.asarray(np.bincount(group, version != some_version[group])[group] > 0)

    def _correct(self) -> None:
        sales = self._sales
        rows = sales.live()
        rows = rows[sales.record[rows] != 0]
        is_return = sales.quantity[rows] < 0
        records = combine([sales.record[rows], sales.dealer[rows], is_return])
        twice = pd.Index(combine([records, sales.part[rows]])).duplicated()
        revised = self._in_several_files(rows, records) | pd.Index(records).isin(records[twice])
        if not revised.any():
            return
        lines = self._frame(rows[revised]).assign(is_return=is_return[revised], line=rows[revised])
        # A sale has no machine. What shows that its id is being reused is that one file gives it to several days.
        lines = lines.assign(machine=lines["day"], position_key=lines["lost"])
        of_a_sale = lines["record"].isin(sales.record[rows[~is_return]])
        old = old_revisions(lines.assign(names_an_issue=lines["is_return"] & of_a_sale), sales.contents)
        sales.verdict[old] = Verdict.CORRECTED

    def _replace_totals(self) -> None:
        """The last file with a figure for a part's month replaces the others. A blank replaces nothing."""
        sales = self._sales
        rows = sales.live()
        rows = rows[sales.month_total[rows]]
        months = combine([self._accounts(rows), sales.day[rows]])
        chosen = self._in_several_files(rows, months)
        rows, months = rows[chosen], months[chosen]
        said = np.where(np.isnan(sales.quantity[rows]), -1, sales.version[rows])
        last = pd.Series(said).groupby(months).transform("max").to_numpy()
        at, version = sales.contents.pairs(rows)
        sales.verdict[np.setdiff1d(rows[last >= 0], rows[at[version == last[at]]])] = Verdict.CORRECTED

    def _drop_repeats(self) -> None:
        sales = self._sales
        rows = sales.live()
        rows = rows[~sales.month_total[rows]]
        alike = combine([self._accounts(rows), sales.day[rows], sales.quantity[rows].view(np.int32)])
        if (chosen := self._in_several_files(rows, alike)).any():
            lines = self._frame(rows[chosen]).assign(alike=alike[chosen], position_key="")
            sales.verdict[repeats_of_other_files(lines, sales.contents)] = Verdict.DUPLICATE

    def _count_months_once(self) -> None:
        """Where a part's month came both as lines and as a total, keep the one with more pieces, or else the lines."""
        sales = self._sales
        rows = sales.live()
        is_total = sales.month_total[rows]
        if is_total.all() or not is_total.any():
            return
        months = sales.day[rows].astype("datetime64[D]").astype("datetime64[M]").astype(int)
        month = pd.factorize(combine([self._accounts(rows), months]))[0]
        pieces = np.nan_to_num(sales.quantity[rows])
        in_both = (np.bincount(month, is_total) > 0) & (np.bincount(month, ~is_total) > 0)
        total_is_more = np.bincount(month, np.where(is_total, pieces, -pieces)) > 0
        sales.verdict[rows[in_both[month] & (is_total != total_is_more[month])]] = Verdict.DUPLICATE

    def _cancel(self) -> None:
        sales, live = self._sales, self._sales.live()
        cancelled = np.flatnonzero(sales.cancelled & (sales.version >= 0))
        live = live[pd.Index(self._accounts(live)).isin(self._accounts(cancelled))]
        near = pd.Index(combine([self._accounts(live), sales.day[live]]))
        live = live[
            near.isin(combine([self._accounts(cancelled), sales.day[cancelled]]))
            | (pd.Index(sales.record[live]).isin(sales.record[cancelled]) & (sales.record[live] != 0))
        ]
        for sign in (1, -1):
            lines, cancellations = (self._frame(rows[sign * sales.quantity[rows] > 0]) for rows in (live, cancelled))
            taken_back, voids = cancel_listed(_as_lines(lines), sales.contents, _as_lines(cancellations))
            sales.verdict[taken_back] = Verdict.CANCELLED
            self._voids += voids * (sign > 0)

    def _within_reach(self, issues: Array, returns: Array) -> Array:
        """Return the sales that share an id with a return, and those that the pieces sold so far later fall below."""
        sales = self._sales
        issues = issues[pd.Index(self._accounts(issues)).isin(self._accounts(returns))]
        rows = np.r_[issues, returns]
        rows = rows[np.lexsort((sales.quantity[rows] < 0, sales.day[rows], self._accounts(rows)))]
        account, pieces = self._accounts(rows), sales.quantity[rows].astype(float)
        sold_so_far = pd.Series(pieces).groupby(account).cumsum()
        lowest_later = sold_so_far[::-1].groupby(account[::-1]).cummin()[::-1]
        # Which of a day's sales is lowered depends on their content, so all of them are taken.
        reached = ((lowest_later < sold_so_far) & (pieces > 0)).groupby([account, sales.day[rows]]).transform("any")
        by_id = pd.Index(sales.record[rows]).isin(sales.record[returns]) & (sales.record[rows] != 0)
        return np.asarray(rows[(reached.to_numpy() | by_id) & (pieces > 0)])


def _as_lines(frame: pd.DataFrame) -> list[Line]:
    """Put the lines in an order of their content, so that the order of files does not matter."""
    frame = frame.assign(position="").sort_values(["day", "quantity", "record"], ascending=False)
    return list(map(Line, frame.index.tolist(), *(frame[name].tolist() for name in Line._fields[1:-1])))
