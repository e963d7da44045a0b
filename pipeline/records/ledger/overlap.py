"""Sales files that also hold what the workshop issued, as an export of all that left the store does."""

import numpy as np
import pandas as pd
from scipy import special

from pipeline.records.arrays import Array
from pipeline.records.resolve.sales import Sales

_SHIFTS = {False: (-14, -7, 7, 14), True: (-2, -1, 1, 2)}
"""For lines and for months' totals: the days or months by which issues are moved, to see how often they meet a sale by
chance. Whole weeks keep the weekday."""
_LEAST_EXCESS = {False: 0.25, True: 0.5}
"""The share that must be met of the issues that chance would not meet. Busy months alone explain some."""
_CHANCE = 0.01


def count_issues_once(sales: Sales, issues: pd.DataFrame, vouched: Array) -> pd.DataFrame:
    """Take the workshop's pieces off the sales of each file and dealer that has far more of them than chance explains.

    Args:
        issues: ``dealer``, ``part`` (as the sales number them), ``day`` and ``pieces``.
        vouched: By file version, whether its sales count in full whatever they look like.

    Returns:
        For each such file ``version`` and ``dealer``: the issues that it ``repeats``, ``of`` how many in its time.
    """
    rows = sales.live()
    rows = rows[~sales.lost[rows] & ~vouched[sales.version[rows]] & (sales.quantity[rows] >= 0)]
    groups = pd.DataFrame({name: getattr(sales, name)[rows] for name in ("version", "dealer", "month_total")})
    of_dealer, found = issues.sort_values("day").groupby("dealer"), []
    for (version, dealer, monthly), at in groups.groupby(list(groups)).indices.items():
        if dealer in of_dealer.indices and (met := _take_off(sales, rows[at], of_dealer.get_group(dealer), monthly)):
            found.append((version, dealer, *met))
    return pd.DataFrame(found, columns=["version", "dealer", "repeats", "of"])


def _occasions(parts: Array, days: Array, monthly: bool) -> Array:
    """Number each part's days or months, so that neighbours in time are neighbours in number."""
    times = days.astype("datetime64[D]").astype("datetime64[M]") if monthly else days
    return np.asarray((parts.astype(int) << 20) + times.astype(int))


def _take_off(sales: Sales, rows: Array, issues: pd.DataFrame, monthly: bool) -> tuple[int, int] | None:
    """Lower one file's sales if they repeat the issues. Return how many occasions they have of how many."""
    in_time = issues["day"].between(sales.day[rows].min(), sales.last_day[rows].max())
    issues = issues[in_time & issues["part"].isin(sales.part[rows])]
    if issues.empty:
        return None
    occasion = _occasions(sales.part[rows], sales.day[rows], monthly)
    sold = pd.Series(sales.quantity[rows]).groupby(occasion).sum()
    issued = issues["pieces"].groupby(_occasions(issues["part"].to_numpy(), issues["day"].to_numpy(), monthly)).sum()

    def met(shift: int) -> Array:
        return np.asarray(sold.reindex(issued.index + shift).to_numpy() >= issued.to_numpy())

    repeats, count = int(met(0).sum()), len(issued)
    by_chance = (np.mean([met(shift).sum() for shift in _SHIFTS[monthly]]) + 0.5) / (count + 1)
    is_much = repeats / count - by_chance >= _LEAST_EXCESS[monthly] * (1 - by_chance)
    if not is_much or special.bdtrc(repeats - 1, count, by_chance) > _CHANCE:  # The binomial P(X >= repeats).
        return None
    lines = pd.DataFrame({"occasion": occasion, "pieces": sales.quantity[rows]}, index=rows)
    lines = lines.assign(issued=lines["occasion"].map(issued[met(0)])).dropna()
    # A line of just the issued quantity goes first.
    lines = lines.assign(other=lines["pieces"] != lines["issued"]).sort_values(["other", "pieces"])
    beyond = lines.groupby("occasion")["pieces"].cumsum() - lines["issued"]
    sales.quantity[lines.index] = beyond.clip(0, lines["pieces"])
    return repeats, count
