"""From the rows of stock files to lists in which the rows of a part add up.

A *slot* is where one count was made: a part number in one bin of one store. A *list* has each slot on one day only.
"""

import numpy as np
import pandas as pd

from pipeline.records.arrays import days_of, keys_of
from pipeline.records.findings import Kind
from pipeline.records.resolve.doubted import Doubted, doubted

STOCK_COUNTS = ["on_hand", "on_order", "backordered"]
_FILE = ["version", "dealer_key"]
_SLOT = [*_FILE, "slot"]
_NEARLY_ALL = 0.8
"""A file that has this share of its parts on an average day is a series of lists, and no log of movements."""
_UNLIKELY = 0.1
"""Bins that would hold the same number by chance less often than this show a total."""
_FEW_PIECES = 2
"""Two bins often hold one or two pieces each."""


def stock_lists(rows: pd.DataFrame) -> pd.DataFrame:
    """Number each row's ``list``, oldest first, and leave in its quantities only what adds up.

    Args:
        rows: The editions of the inventory, with their places.

    Returns:
        Also ``day``, ``bin_key``, ``partial`` where a list cannot be a whole stock, and these marks of doubt:
        ``guessed_balance``, ``same_in_bins`` and ``total_taken``.
    """
    rows = rows.assign(day=days_of(rows["counted_on"]).astype(int), bin_key=keys_of(rows["bin"]))
    rows["usable"] = rows["stock_status"] != "unusable"
    rows["slot"] = rows.groupby(["part_no_key", "store", "bin_key", "usable"]).ngroup()
    rows[STOCK_COUNTS] = rows[STOCK_COUNTS].fillna(0)
    rows = _numbered(_closing_balances(rows))
    rows["on_hand"] = rows["on_hand"].where(rows["usable"], 0)
    return _totals_once(rows)


def _closing_balances(rows: pd.DataFrame) -> pd.DataFrame:
    """Of a balance that is written after every movement, keep each slot's last.

    A column of movements shows such a file. So do slots with several figures on some days and one on others.
    """
    file = rows.groupby(_FILE).ngroup()

    def in_file(marked: pd.Series) -> pd.Series:
        return marked.groupby(file).transform("any")

    by_day = rows.groupby([*_SLOT, "day"])["on_hand"]
    several_figures = by_day.transform("nunique") > 1
    uneven_days = by_day.transform("size").groupby([file, rows["slot"]]).transform("nunique") > 1
    guessed = in_file(several_figures & uneven_days) & ~_is_series_of_lists(rows, file)
    stated = in_file(rows["moved"].notna())
    running = (stated | guessed) & in_file(rows.duplicated(_SLOT))
    rows = rows.assign(partial=running, guessed_balance=running & ~stated & (by_day.transform("size") > 1))
    return rows.drop(index=_earlier_balances(rows[running], file[running])) if running.any() else rows


def _is_series_of_lists(rows: pd.DataFrame, file: pd.Series) -> pd.Series:
    parts = rows["part_no_key"].groupby(file).transform("nunique")
    first_of_day = ~rows.duplicated([*_FILE, "day", "part_no_key"])
    parts_a_day = first_of_day.groupby(file).transform("sum") / rows["day"].groupby(file).transform("nunique")
    return (parts > 2) & (parts_a_day >= _NEARLY_ALL * parts)


def _earlier_balances(log: pd.DataFrame, file: pd.Series) -> pd.Index:
    """Return all rows but each slot's last. Within a day the lines run as the file's dates mostly do, up or down."""
    log = log.sort_values("line", kind="stable")
    newest_first = np.sign(log.groupby(_SLOT)["day"].diff()).groupby(file).transform("sum") < 0
    log = log.assign(turn=log["line"].where(~newest_first, -log["line"])).sort_values(["day", "turn"])
    return log.index[log.duplicated(_SLOT, keep="last")]


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    """A file that counts a slot on several days has a list for each day. Else its dates only say when each was seen."""
    recounts = rows.groupby(_SLOT)["day"].transform("nunique") > 1
    is_history = recounts.groupby([rows[name] for name in _FILE]).transform("any")
    rows = rows.assign(list_day=rows["day"].where(is_history, rows.groupby(_FILE)["day"].transform("max")))
    rows["list"] = rows.groupby(["dealer_key", "list_day", "version"]).ngroup()
    return rows.sort_values(["list", "newest"], kind="stable", ignore_index=True)


def _totals_once(rows: pd.DataFrame) -> pd.DataFrame:
    """Count once what a list repeats on each row of a part. A column shows a total only if it does so for all parts."""
    rows = rows.assign(same_in_bins=False, total_taken=False)
    bins = rows[rows.duplicated(["list", "part_no_key"], keep=False)]
    if bins.empty:
        return rows
    # What is on order or owed belongs to the part. Only rows that are alike in everything are two of a kind.
    distinct = bins[_per_part(bins, "slot").gt(1) | _per_part(bins, "on_hand").gt(1)]
    for name in ("on_order", "backordered"):
        repeated = distinct[_repeated(distinct, name)]
        rows.loc[repeated.index[repeated.duplicated(["list", "part_no_key"])], name] = 0

    bins = bins[bins["usable"]]
    bins = bins[_per_part(bins, "slot") > 1]
    same = bins[_repeated(bins, "on_hand")]
    again = same[same.duplicated(["list", "part_no_key"])]
    # A bin is taken to match another's n pieces by chance once in n + 1 times. One match proves nothing.
    chance = (1 / (again["on_hand"].abs() + 1)).groupby(again["list"])
    is_total = (chance.transform("prod") < _UNLIKELY) & (chance.transform("size") > 1)
    rows.loc[again.index[is_total], ["on_hand", "total_taken"]] = (0, True)
    rows.loc[again.index[~is_total & (again["on_hand"] > _FEW_PIECES)], "same_in_bins"] = True
    return rows


def _per_part(rows: pd.DataFrame, name: str) -> pd.Series:
    """Count the distinct values among the rows of each row's part in its list."""
    return rows.groupby(["list", "part_no_key"])[name].transform("nunique")


def _repeated(rows: pd.DataFrame, name: str) -> pd.Series:
    """Mark the rows with a value, in the lists where no part's rows differ in it."""
    return (_per_part(rows, name).groupby(rows["list"]).transform("max") == 1) & (rows[name] != 0)


def doubts_of_lists(rows: pd.DataFrame, recent: pd.DataFrame) -> list[Doubted]:
    """Return what is doubtful in how the ``rows`` that hold were read. ``recent`` adds those of the last lists."""
    binned = rows[rows["usable"] & (rows["bin_key"] != "")]
    twice = binned[binned.duplicated(["list", "slot"])]
    return [
        *doubted(Kind.RUNNING_BALANCE, rows[rows["guessed_balance"]]),
        *doubted(Kind.SAME_IN_BINS, rows[rows["total_taken"]], taken="as the part's total, and counts once"),
        *doubted(Kind.SAME_IN_BINS, rows[rows["same_in_bins"]], taken="as each bin's own, and added up"),
        *doubted(Kind.BIN_TWICE, twice),
        *_stores_added(rows, recent),
    ]


def _stores_added(rows: pd.DataFrame, recent: pd.DataFrame) -> list[Doubted]:
    """Doubt a store whose stock is added to another's, if it has over half of its list's parts.

    So large a store is no mere shelf. It may be a dealer or a warehouse that the settings do not know.
    """
    named = recent[recent["store"] != ""]
    if named.empty:
        return []
    parts = named.groupby(["list", "store"])["newest"].transform("nunique")
    listed = named.groupby("list")["newest"].transform("nunique")
    large = named[(2 * parts > listed) & ((parts > 1) | (named.groupby("list")["store"].transform("nunique") == 1))]
    stocked = recent[recent["on_hand"] > 0]
    in_several = stocked[stocked.groupby(["dealer_key", "newest"])["store"].transform("nunique") > 1]
    added = large[large.index.isin(in_several.index) & large.index.isin(rows.index)]
    return doubted(Kind.STORES_ADDED, added, store=added["dealer"])
