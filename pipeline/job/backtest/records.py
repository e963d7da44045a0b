"""All demand on record on one date: the fleet's log, and the sales, which know no machines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.arrays import sums
from pipeline.fleet.days import YEAR, Floats, Mask
from pipeline.job.backtest.rivals import RATE_YEARS, Log, months_later, rival_forecasts
from pipeline.job.backtest.use import Use, workshop_use
from pipeline.planning.replay import Grid

_UNSEEN_SHARE = 0.04
"""Sales end with a dealer's last line. They count as reported if no more than this share of a trial comes after it."""


@dataclass(frozen=True)
class Records:
    """``log`` is None without a register. Days are counted from 1970."""

    part_nos: pd.Index
    log: Log | None
    sales: list[Use]

    @cached_property
    def dealers(self) -> pd.Index:
        names = {name for source in self.sales for name in source.spans.index}
        return pd.Index(sorted(names.union(self.log.dealers if self.log else [])), name="dealer")

    @cached_property
    def began(self) -> int:
        """The first day on record."""
        first_days = [source.spans["first_day"].min() for source in self.sales]
        return int(min(first_days + ([self.log.opened.min()] if self.log else [])))

    def sources(self, after: int, until: int) -> list[Use]:
        """Return all sources, with at least the requests of those days."""
        return self.sales + ([workshop_use(self.log, after, until)] if self.log else [])

    def reporting(self, origin: int, end: int) -> tuple[Mask, Mask]:
        """Return which dealers had machines or sales at ``origin``, and which of them stop reporting before ``end``."""
        active, late = set[str](), set[str]()
        if log := self.log:
            serving = log.in_service(origin)
            active.update(log.dealers[np.unique(log.dealer[serving])])
            late.update(log.dealers[np.unique(log.dealer[serving & (log.closed < np.minimum(log.retired, end))])])
        for source in self.sales:
            spans = source.spans[source.spans["first_day"] <= origin]
            active.update(spans.index)
            late.update(spans.index[spans["last_day"] < end - _UNSEEN_SHARE * (end - origin)])
        return self.dealers.isin(active), self.dealers.isin(late)

    def used(self, origin: int, end: int, dealers: pd.Index) -> pd.Series:
        """Return each part's pieces after ``origin`` at these dealers: their sales, and their machines' of that day."""
        pieces = np.zeros(len(self.part_nos))
        if log := self.log:
            repairs = log.between(origin, end)
            repairs = repairs[(log.in_service(origin) & log.dealers.isin(dealers)[log.dealer])[repairs["machine"]]]
            pieces += sums(self.part_nos.get_indexer(log.parts)[repairs["part"]], repairs["quantity"], len(pieces))
        for source in self.sales:
            selling = dealers.intersection(source.spans.index[source.spans["first_day"] <= origin])
            rows = source.requests
            rows = rows[rows["last_day"].between(origin, end, "right") & rows["dealer"].isin(selling)]
            pieces += sums(self.part_nos.get_indexer(rows["part_no"]), rows["quantity"], len(pieces))
        return pd.Series(pieces.round(), self.part_nos)

    def unrecorded(self, origin: int, end: int, dealers: pd.Index) -> set[str]:
        """Return the parts of which a month after ``origin`` is blank at one of these dealers."""
        parts = set[str]()
        for gaps in (source.gaps for source in self.sales):
            blank = gaps["last_day"].between(origin, end, "right") & gaps["dealer"].isin(dealers)
            parts.update(gaps["part_no"][blank])
        return parts

    def rivals(self, origin: int, months: int = 12) -> dict[str, pd.DataFrame]:
        """Return each rule of thumb's forecast for the ``months`` after ``origin``, by dealer and part."""
        grid = Grid(self.part_nos, self.dealers, has_warehouse=False)
        totals = {method: np.zeros(grid.shape) for method in ("last_year", *RATE_YEARS)}
        if self.log:
            for method, table in rival_forecasts(self.log, origin, months).items():
                totals[method] += table.reindex(index=self.dealers, columns=self.part_nos, fill_value=0).to_numpy().T
        for source in self.sales:
            for method, rate in _monthly_rates(source, grid, origin, months).items():
                totals[method] += rate * months
        return {method: pd.DataFrame(each.T, self.dealers, self.part_nos) for method, each in totals.items()}


def _monthly_rates(sales: Use, grid: Grid, origin: int, months: int) -> dict[str, Floats]:
    """Sales have no machines, so each rule's rate is the mean of the months on record that it looks back on."""
    began = int(sales.spans["first_day"].min())
    ever = max(int((origin - began) * 12 / YEAR) + 2, 1)
    rates = {name: sales.monthly(grid, origin, 12 * years if years else ever)[0] for name, years in RATE_YEARS.items()}
    if began - 1 > months_later(origin, -12):
        return rates | {"last_year": rates["average"]}
    return rates | {"last_year": sales.monthly(grid, months_later(origin, months - 12), months)[0]}
