"""The forecast demand of every part at every dealer, as whole arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from estimators.distributions import Array, Numbers
from estimators.inventory.demand_distribution import Counts
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints
from pipeline.common.units import DAYS_A_YEAR

PART_COLUMNS = ["part_no", "name", "basis", "note", "mean_repair_hours"]
_QUARTER_DAYS, _MONTH_DAYS = DAYS_A_YEAR / 4, DAYS_A_YEAR / 12
_BY_ITEM = ("part", "dealer", "machines", "last_year", "monthly", "from_new_machines", "yearly_dispersion", "own_cv2")


@dataclass(frozen=True)
class NetworkDemand:
    """Demand in pieces. An *item* is one part at one dealer who needs it; items are sorted by part.

    In a window with mean μ, an item's variance is μ·batch_size·dispersion + μ²·rate_cv2: chance, and the doubt about
    the rate itself. Windows are given in days after the as-of date. Beyond 12 months the year repeats.

    Attributes:
        dealers: All dealers' names.
        months: The first day of each of the next 12 months, and of the month after.
        parts: A row for each part that has a forecast: ``part_no``, ``name``, ``basis``, ``note`` and
            ``mean_repair_hours`` (NaN if unknown).
        visit_sizes: For each part, the probability that a visit takes 1, 2, ... pieces.
        common_cv2: For each part, the relative variance of its rate that all dealers share.
        shock_cv2: The same for a single quarter's rate around that. It averages out over longer windows.
        part, dealer: Each item's row in ``parts`` and place in ``dealers``.
        machines: Each item's machines in service. 0 where all are yet to be delivered, or the part is only sold.
        last_year: Each item's pieces used in the 12 months up to the as-of date.
        monthly: Each item's expected pieces in each of the 12 months.
        from_new_machines: The pieces of the year that machines yet to be delivered need.
        yearly_dispersion: The variance of a year's visits over their mean. Wear-out puts it below 1.
        own_cv2: The relative variance of the item's rate that other dealers do not share.
        surges: How often a part's rate surges for a quarter, and by how much. Only the stock allows for it.
        figures: By name, further pieces of each item's year that simply add up, such as ``from_sales``.
        regularity: For each item, 1 if its requests are monthly totals, of which a month has one at most, and 0 if
            they come at random. The count in n months is then binomial, which takes μ²/n off the variance.
        unforeseen: By dealer's name, the share of its requests that are for parts without a forecast.
    """

    dealers: tuple[str, ...]
    months: pd.DatetimeIndex
    parts: pd.DataFrame
    visit_sizes: list[Array]
    common_cv2: Array
    shock_cv2: Array
    part: Ints
    dealer: Ints
    machines: Ints
    last_year: Ints
    monthly: Array
    from_new_machines: Array
    yearly_dispersion: Array
    own_cv2: Array
    surges: Surges = field(default_factory=Surges)
    figures: dict[str, Array] = field(default_factory=dict)
    regularity: Numbers = 0.0
    unforeseen: dict[str, float] = field(default_factory=dict)

    @cached_property
    def month_edges(self) -> Array:
        """The days after the as-of date at which the months begin, and at which the last ends."""
        return np.asarray((self.months - self.months[0]).days, dtype=float)

    @cached_property
    def batch_size(self) -> Array:
        return batch_sizes(self.visit_sizes)

    @cached_property
    def mean_size(self) -> Array:
        return mean_sizes(self.visit_sizes)

    @cached_property
    def _cumulative(self) -> Array:
        return np.pad(np.cumsum(self.monthly, axis=1), ((0, 0), (1, 0)))

    def at(self, dealers: Flags) -> "NetworkDemand":
        """Return the demand at the chosen dealers alone."""
        kept = dealers[self.dealer]
        return replace(
            self,
            **{name: getattr(self, name)[kept] for name in _BY_ITEM},
            figures={name: values[kept] for name, values in self.figures.items()},
            regularity=np.broadcast_to(self.regularity, len(kept))[kept],
        )

    def mean(self, start: Numbers, days: Numbers) -> Array:
        """Return each item's expected pieces. ``start`` and ``days`` are numbers, or have one value for each item."""
        return np.maximum(self._until(np.add(start, days)) - self._until(start), 0)

    def _until(self, day: Numbers) -> Array:
        years, rest = np.divmod(day, self.month_edges[-1])
        month, share = np.divmod(np.interp(rest, self.month_edges, np.arange(13.0)).clip(0, 12 - 1e-12), 1)
        rows, month = np.arange(len(self.part)), month.astype(np.intp)
        return np.asarray(
            years * self._cumulative[:, -1] + self._cumulative[rows, month] + share * self.monthly[rows, month]
        )

    def dispersion(self, days: Numbers) -> Array:
        """Return each item's variance of visits over their mean, at a known rate. In a short window it is 1."""
        return np.asarray(1 + (self.yearly_dispersion - 1) * np.minimum(np.divide(days, self.month_edges[-1]), 1))

    def rate_cv2(self, days: Numbers) -> Array:
        """Return the relative variance of each item's rate over a window of this length."""
        return np.asarray(self.unshared_cv2(days) + self._shared_cv2(days))

    def _shared_cv2(self, days: Numbers) -> Array:
        return np.asarray(self.common_cv2[self.part] + self.shock_cv2[self.part] * _shock_share(days))

    def unshared_cv2(self, days: Numbers) -> Array:
        """Return the part of ``rate_cv2`` that other dealers do not share. Regular requests can put it below 0."""
        return np.asarray(self.own_cv2 - self.regularity * _MONTH_DAYS / np.maximum(days, _MONTH_DAYS))

    def window(self, start: Numbers, days: Numbers) -> Counts:
        """Return each item's demand."""
        mean = self.mean(start, days)
        return Counts(mean, self._unshared_variance(mean, days) + mean**2 * self._shared_cv2(days))

    def _unshared_variance(self, mean: Array, days: Numbers) -> Array:
        """However regular the requests are, the variance of their sizes is left."""
        chance = mean * self.batch_size[self.part] * self.dispersion(days)
        of_sizes = np.minimum(chance, mean * (self.batch_size - self.mean_size)[self.part])
        return np.asarray(np.maximum(chance + mean**2 * self.unshared_cv2(days), of_sizes + mean**2 * self.own_cv2))

    def network_window(self, start: Numbers, days: Numbers, dealers: Flags | None = None) -> Counts:
        """Return each part's demand at all dealers, or at the chosen ones. Here an array has a value for each part."""
        start, length = (np.broadcast_to(values, len(self.parts))[self.part] for values in (start, days))
        mean = self.mean(start, length) * (1 if dealers is None else dealers[self.dealer])
        apart = self._unshared_variance(mean, length)
        total, variance = (np.bincount(self.part, values, len(self.parts)).astype(float) for values in (mean, apart))
        return Counts(total, variance + total**2 * (self.common_cv2 + self.shock_cv2 * _shock_share(days)))

    def total(self, months: int = 12, dealers: Flags | None = None) -> tuple[Array, Array, Array]:
        """Return each part's expected demand in the first so many months, and its 5% and 95% points."""
        counts = self.network_window(0, self.month_edges[months], dealers)
        return counts.mean, *counts.interval()


def mean_sizes(visit_sizes: list[Array]) -> Array:
    """Return for each part the mean pieces that a visit takes."""
    return np.array([sizes @ np.arange(1, len(sizes) + 1) for sizes in visit_sizes])


def batch_sizes(visit_sizes: list[Array]) -> Array:
    """Return for each part E k² / E k, where a visit takes k pieces."""
    pieces = [np.arange(1, len(sizes) + 1) for sizes in visit_sizes]
    return np.array([sizes @ k**2 / (sizes @ k) for sizes, k in zip(visit_sizes, pieces, strict=True)])


def no_demand(dealers: tuple[str, ...], months: pd.DatetimeIndex) -> NetworkDemand:
    """Return the demand of an empty catalogue."""
    none, nobody = np.zeros(0), np.zeros(0, dtype=np.intp)
    parts = pd.DataFrame(columns=PART_COLUMNS).astype({"mean_repair_hours": float})
    return NetworkDemand(
        dealers, months, parts, [], none, none, nobody, nobody, nobody, nobody, np.zeros((0, 12)), none, none, none
    )


def _shock_share(days: Numbers) -> Array:
    return np.asarray(_QUARTER_DAYS / np.maximum(days, _QUARTER_DAYS))
