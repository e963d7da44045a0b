"""The demand that names no machine: counter sales, and repairs whose machine the register does not know yet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.sales.dealers import dealer_shares
from estimators.sales.fading import weights_now
from estimators.sales.forecast import SalesForecast, forecast_sales
from estimators.sales.history import SalesHistory
from estimators.sales.sizes import size_distribution
from pipeline.demand.network import NetworkDemand

_MOST_MONTHS = 120
"""Older sales have faded to nothing."""
_LEAST_HALF_LIFE_OF_SHARES = 12
"""Months. Which dealer sells a part changes more slowly than how well it sells."""
_LEAST_REQUESTS = 0.01
"""A year. A dealer who never sold the part, and is expected to get fewer requests for it, has no row."""


@dataclass(frozen=True)
class SalesLog:
    """Requests, and the time for which they are on record.

    Attributes:
        requests: ``dealer``, ``part_no``, ``sold_on``, ``quantity``, ``month_total``, and ``lost`` if not supplied.
        spans: A row for each ``dealer``, with its ``first_day`` and ``last_day``.
        gaps: ``dealer``, ``part_no`` and ``month``, of the months within a span that are not on record.
    """

    requests: pd.DataFrame
    spans: pd.DataFrame
    gaps: pd.DataFrame


@dataclass(frozen=True)
class SalesDemand:
    """The forecast, and the pieces ``supplied`` of each of its parts (rows) in each past month (columns).

    ``half_life`` is the months after which a sale counts half.
    """

    network: NetworkDemand
    supplied: pd.DataFrame
    half_life: float


def sales_demand(log: SalesLog, catalogue: pd.DataFrame, months: pd.DatetimeIndex) -> SalesDemand | None:
    """Forecast every part that was asked for, if any was.

    Args:
        catalogue: ``name`` and ``unit_cost``, by part number.
        months: The first day of each of the next 12 months, and of the month after.
    """
    past = pd.DatetimeIndex([months[0] - pd.DateOffset(months=back) for back in range(_MOST_MONTHS, -1, -1)])
    if not log.requests["sold_on"].between(past[0], past[-1], "left").any():
        return None
    first = max(past.searchsorted(log.spans["first_day"].min(), side="right") - 1, 0)
    sales = _Sales(log, past[first:])
    described = catalogue.reindex(sales.part_nos)
    forecast = forecast_sales(sales.history(described["unit_cost"].to_numpy(float)), sales.slots())
    parts = pd.DataFrame({"part_no": sales.part_nos, "name": described["name"].to_numpy()})
    parts = parts.assign(basis="sales", note=None, mean_repair_hours=np.nan)
    supplied = pd.DataFrame(sales.by_month(sales.supplied), sales.part_nos, sales.edges[:-1])
    return SalesDemand(_at_dealers(forecast, sales, parts, months), supplied, forecast.half_life)


class _Sales:
    """The log's P parts, D dealers and T months as numbers.

    Attributes:
        edges: The first day of each month, and the day after the last.
        part, dealer, month, pieces, supplied: A value for each request.
        on_record: (D, T) The share of each month that the dealer's log covers.
        of_totals: (D,) The share of the dealer's requests that are monthly totals.
    """

    def __init__(self, log: SalesLog, edges: pd.DatetimeIndex) -> None:
        requests = log.requests[log.requests["sold_on"].between(edges[0], edges[-1], "left")]
        self.edges, self.month = edges, edges.searchsorted(requests["sold_on"], side="right") - 1
        self.part, self.part_nos = _numbered(requests["part_no"])
        self.dealer, self.dealers = _numbered(requests["dealer"])
        self.pieces = requests["quantity"].to_numpy(float)
        self.supplied = self.pieces * ~requests["lost"].to_numpy(bool)
        self.on_record = _covered(log.spans.set_index("dealer").loc[self.dealers], edges)
        self.of_totals = sums(self.dealer, requests["month_total"].to_numpy(float)) / np.bincount(self.dealer)
        gaps = pd.DataFrame(
            {
                "part": self.part_nos.get_indexer(log.gaps["part_no"]),
                "dealer": self.dealers.get_indexer(log.gaps["dealer"]),
                "month": pd.IntervalIndex.from_breaks(edges, closed="left").get_indexer(log.gaps["month"]),
            }
        )
        self._gaps = tuple(gaps[(gaps >= 0).all(axis=1)].drop_duplicates().to_numpy(np.intp).T)

    def by_month(self, values: Array) -> Array:
        """Return (P, T) the sums of a value of each request."""
        shape = len(self.part_nos), len(self.edges) - 1
        return sums(self.part * shape[1] + self.month, values, shape[0] * shape[1]).reshape(shape)

    def by_dealer(self, values: Array) -> Array:
        """Return (P, D) the sums of a value of each request."""
        shape = len(self.part_nos), len(self.dealers)
        return sums(self.part * shape[1] + self.dealer, values, shape[0] * shape[1]).reshape(shape)

    def history(self, price: Array) -> SalesHistory:
        """A month is on record as far as the dealers whose logs cover it have of the trade."""
        pace = ratio(np.bincount(self.dealer), self.on_record.sum(axis=1))
        trade = self.on_record * (pace / pace.sum())[:, None]
        on_record, (part, dealer, month) = np.tile(trade.sum(axis=0), (len(self.part_nos), 1)), self._gaps
        np.subtract.at(on_record, (part, month), trade[dealer, month])
        return SalesHistory.of(self.part, self.month, self.pieces, on_record.clip(0), price)

    def months_on_record(self, weights: Array) -> Array:
        """Return (P, D) the sum of the ``weights`` of the months on record."""
        weighted = self.on_record * weights
        months, (part, dealer, month) = np.tile(weighted.sum(axis=1), (len(self.part_nos), 1)), self._gaps
        np.subtract.at(months, (part, dealer), weighted[dealer, month])
        return months.clip(0)

    def slots(self) -> Array:
        """Return (P,) the most requests that a month can have: one for each dealer, if all send monthly totals."""
        return np.full(len(self.part_nos), len(self.dealers) if (self.of_totals > 0.5).all() else np.inf)


def _numbered(names: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Return each name's place among the distinct ones, which are sorted."""
    codes, distinct = pd.factorize(names)
    order, distinct = pd.factorize(pd.Index(distinct, dtype=object), sort=True)
    return order[codes], distinct


def _covered(spans: pd.DataFrame, edges: pd.DatetimeIndex) -> Array:
    """Return the share of each month that lies within each span."""
    days = edges.to_numpy()
    within = days.clip(spans[["first_day"]].to_numpy(), spans[["last_day"]].to_numpy() + np.timedelta64(1, "D"))
    return np.asarray(np.diff(within) / np.diff(days))


def _at_dealers(forecast: SalesForecast, sales: _Sales, parts: pd.DataFrame, months: pd.DatetimeIndex) -> NetworkDemand:
    """Share each part's forecast among the dealers."""
    shares, share_cv2 = _shares(sales, forecast)
    part, dealer = np.nonzero(shares)
    requests = forecast.requests[part] * shares[part, dealer, None]
    monthly, none = requests * forecast.size[part, None], np.zeros(len(part))
    in_last_year = (np.arange(1 - len(sales.edges), 0) >= -12).astype(float)
    last_year = sales.by_dealer(sales.supplied * in_last_year[sales.month])[part, dealer]
    last_months = sales.months_on_record(in_last_year)[part, dealer]
    sizes, chances = size_distribution(forecast.size, forecast.size_cv2)
    return NetworkDemand(
        dealers=tuple(sales.dealers),
        months=months,
        parts=parts,
        visit_sizes=[sums(size, chance)[1:] for size, chance in zip(sizes, chances, strict=True)],
        common_cv2=forecast.rate_cv2,
        shock_cv2=np.zeros(len(parts)),
        part=part,
        dealer=dealer,
        machines=none.astype(np.intp),
        last_year=np.rint(last_year).astype(np.intp),
        monthly=monthly,
        from_new_machines=none,
        yearly_dispersion=none + 1,
        own_cv2=share_cv2[part, dealer],
        figures={"from_sales": monthly.sum(axis=1), "recent_rate": 12 * ratio(last_year, last_months)},
        regularity=sales.of_totals[dealer] ** 2,
    )


def _shares(sales: _Sales, forecast: SalesForecast) -> tuple[Array, Array]:
    """Return (P, D) each dealer's share of each part's pieces, and its relative variance."""
    months, half_life = len(sales.edges) - 1, max(forecast.half_life, _LEAST_HALF_LIFE_OF_SHARES)
    weights = weights_now(months, half_life)
    # Counted in mean requests, so that a large dealer's monthly total weighs more than a small one's.
    mean_size = sums(sales.part, sales.pieces) / np.bincount(sales.part)
    size = np.where(sales.of_totals[sales.dealer] > 0.5, sales.pieces / mean_size[sales.part], 1)
    requests = sales.by_dealer(weights[sales.month] * size)
    shares, cv2 = dealer_shares(requests, sales.months_on_record(weights))
    shares *= (requests > 0) | (shares * forecast.requests.sum(axis=1, keepdims=True) >= _LEAST_REQUESTS)
    return shares / shares.sum(axis=1, keepdims=True), cv2
