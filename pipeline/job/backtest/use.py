"""The parts that left the shelves, whatever they were for. Days are counted from 1970."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import sums
from pipeline.fleet.days import Floats, Ints, day_of, first_day_of, month_of
from pipeline.job.backtest.rivals import Log, months_later
from pipeline.planning.replay import Grid
from pipeline.records import Snapshot

_NO_GAPS = pd.DataFrame({"dealer": [], "part_no": [], "first_day": [], "last_day": []})


@dataclass(frozen=True)
class Use:
    """One source of requests, such as the workshop's log.

    Attributes:
        requests: ``dealer``, ``part_no``, ``quantity``, ``first_day`` and ``last_day``. The two days differ for a
            month's total.
        spans: By dealer, the ``first_day`` and the ``last_day`` on record.
        gaps: ``dealer``, ``part_no``, ``first_day`` and ``last_day`` of the months in a span that are not on record.
    """

    requests: pd.DataFrame
    spans: pd.DataFrame
    gaps: pd.DataFrame

    def monthly(self, grid: Grid, day: int, months: int) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the monthly use in the months up to ``day`` that are on record.

        Both have the grid's shape. A warehouse's are those of all dealers together.
        """
        edges = np.array([months_later(day, -back) for back in range(months, -1, -1)])
        requests = self.requests[self.requests["last_day"].between(edges[0], day, "right")]
        item, month = grid.items(requests), np.searchsorted(edges, requests["last_day"]) - 1
        pieces = requests["quantity"].to_numpy(float) * (item >= 0)
        on_record = self._months_on_record(grid, edges)
        mean, variance = _moments(item.clip(0), month, pieces, on_record)
        if grid.has_warehouse:
            mean[:, -1] = mean.sum(axis=1)
            variance[:, -1] = _moments(item.clip(0) // grid.shape[1], month, pieces, on_record.max(axis=1))[1]
        return mean, variance

    def _months_on_record(self, grid: Grid, edges: Ints) -> Floats:
        def months_in(times: pd.DataFrame) -> Floats:
            first, last = (times["first_day"] - 1).to_numpy(float), times["last_day"].to_numpy(float)
            return np.diff(np.interp([first, last], edges, np.arange(len(edges))), axis=0)[0]

        months, blank = np.zeros(grid.shape), grid.items(self.gaps)
        months[:, : len(grid.dealers)] = months_in(self.spans.reindex(grid.dealers, fill_value=0))
        return months - sums(blank[blank >= 0], months_in(self.gaps)[blank >= 0], months.size).reshape(grid.shape)


def _moments(cell: Ints, month: Ints, pieces: Floats, months: Floats) -> tuple[Floats, Floats]:
    """Return each cell's mean and variance of monthly totals, where it has so many ``months``, most without use."""
    totals = pd.Series(pieces).groupby([cell, month], sort=False).sum()
    cells = totals.index.get_level_values(0).to_numpy(np.intp)
    mean, square = (sums(cells, totals**power, months.size).reshape(months.shape) / months.clip(1) for power in (1, 2))
    return mean, (square - mean**2).clip(0)


def monthly_use(sources: Sequence[Use], grid: Grid, day: int, months: int) -> Floats:
    """Return the mean and the standard deviation of all sources' monthly use, each taken over its own records."""
    mean, variance = np.sum([source.monthly(grid, day, months) for source in sources], axis=0)
    return np.array([mean, np.sqrt(variance)], np.float32)


def workshop_use(log: Log, after: int, until: int) -> Use:
    """A request is all the pieces of a part that one machine took on one day."""
    visits = log.between(after, until).groupby(["day", "machine", "part"], as_index=False)["quantity"].sum()
    requests = {
        "dealer": pd.Categorical.from_codes(log.dealer[visits["machine"]], log.dealers),
        "part_no": pd.Categorical.from_codes(visits["part"], log.parts),
        "quantity": visits["quantity"],
        "first_day": visits["day"],
        "last_day": visits["day"],
    }
    machines = pd.DataFrame({"first_day": log.opened, "last_day": log.closed}).groupby(log.dealers[log.dealer])
    return Use(pd.DataFrame(requests), machines.agg({"first_day": "min", "last_day": "max"}), _NO_GAPS)


def counter_use(snapshot: Snapshot) -> list[Use]:
    """Return the sales, lost ones too, and apart from them the repairs that wait for their machine."""
    sales, gaps, sources = snapshot.sales, snapshot.sales_gaps, []
    sold, blank = day_of(sales["sold_on"]), day_of(gaps["month"])
    requests = sales[["dealer", "part_no", "quantity"]].assign(
        first_day=sold, last_day=np.where(sales["month_total"], _month_end(sold), sold)
    )
    gaps = gaps[["dealer", "part_no"]].assign(first_day=blank, last_day=_month_end(blank))
    for waiting, spans in snapshot.sales_spans.groupby("waiting_repair"):
        days = pd.DataFrame({name: day_of(spans[name]) for name in ("first_day", "last_day")}, list(spans["dealer"]))
        sources.append(Use(requests[sales["waiting_repair"] == waiting], days, _NO_GAPS if waiting else gaps))
    return sources


def _month_end(day: Ints) -> Ints:
    return first_day_of(month_of(day) + 1) - 1
