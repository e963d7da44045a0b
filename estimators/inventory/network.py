"""What stock is set against: each dealer's requests for each part, and how the part is supplied."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.distributions import Array, Numbers
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints

_LEAST_REQUESTS = 1e-6
"""A month's requests are taken as at least this many, so that "a request" is defined where none is expected."""
_UNITS_A_REQUEST = 32
"""Requests for hundreds of pieces are counted in coarser units, so many to a mean request, and rounded up to them."""
_BY_PART = ("requests", "served", "rate_cv2", "network_cv2", "sizes", "shares", "lead_days", "pack", "minimum")


@dataclass(frozen=True)
class Warehouse:
    """A central warehouse: the days from it to each dealer, and between its own orders (0 for one by one)."""

    transport_days: Array
    review_days: float = 0


@dataclass(frozen=True)
class Network:
    """P parts at D dealers. Requests are Poisson at an uncertain rate, and each takes a random number of pieces.

    Attributes:
        requests: (P, D, months) Expected requests. After the last month the first comes again.
        served: (P, D) Whether the dealer has machines that use the part.
        rate_cv2: (P, D) c in: variance of a count = mean + c·mean². It is below 0 where wear makes demand regular.
        network_cv2: (P,) The same for the sum over the dealers.
        sizes: (P, K) The numbers of pieces that a request may take.
        shares: (P, K) The share of requests that take each. Unused columns have 0.
        lead_days: (P,) The supplier's lead time, to the warehouse if there is one.
        pack: (P,) Every order is a multiple of this.
        minimum: (P,) The least order.
        month_starts: (months + 1,) In days from now.
        review_days: (D,) Days between a dealer's orders, 0 for one by one. All place their first order now.
    """

    requests: Array
    served: Flags
    rate_cv2: Array
    network_cv2: Array
    sizes: Ints
    shares: Array
    lead_days: Array
    pack: Ints
    minimum: Ints
    month_starts: Array
    review_days: Array
    warehouse: Warehouse | None = None
    surges: Surges = field(default_factory=Surges)

    @classmethod
    def steady(
        cls, yearly: ArrayLike, lead_days: ArrayLike, transport_days: float | None = None, days_a_year: float = 365
    ) -> "Network":
        """Return the textbook case: (P, D) requests for single pieces at a known rate, each reordered at once.

        With ``transport_days`` there is a warehouse.
        """
        yearly = np.asarray(yearly, float)
        parts, dealers = yearly.shape
        return cls(
            requests=np.repeat(yearly[..., None] / 12, 12, axis=2),
            served=np.ones(yearly.shape, bool),
            rate_cv2=np.zeros(yearly.shape),
            network_cv2=np.zeros(parts),
            sizes=np.ones((parts, 1), np.intp),
            shares=np.ones((parts, 1)),
            lead_days=np.asarray(lead_days, float),
            pack=np.ones(parts, np.intp),
            minimum=np.zeros(parts, np.intp),
            month_starts=np.linspace(0, days_a_year, 13),
            review_days=np.zeros(dealers),
            warehouse=None if transport_days is None else Warehouse(np.full(dealers, float(transport_days))),
        )

    def take(self, parts: Ints) -> "Network":
        return replace(self, **{name: getattr(self, name)[parts] for name in _BY_PART})

    def in_surge(self) -> "Network":
        """Return the network while every part's rate surges at all dealers.

        For a product of independent factors, 1 + the squared CV is the product of theirs.
        """
        spread = 1 + self.surges.cv2
        own, common = ((1 + cv2.clip(0)) * spread - 1 for cv2 in (self.rate_cv2, self.network_cv2))
        return replace(
            self, requests=self.requests * self.surges.factor, rate_cv2=own, network_cv2=common, surges=Surges()
        )

    @cached_property
    def mean_size(self) -> Array:
        return np.asarray((self.shares * self.sizes).sum(axis=1))

    @cached_property
    def mean_square_size(self) -> Array:
        return np.asarray((self.shares * self.sizes * self.sizes).sum(axis=1))

    @cached_property
    def unit(self) -> Ints:
        """The pieces in which a dealer's stock is counted: 4 for a part that is always changed in fours."""
        common = np.gcd.reduce(self.sizes * (self.shares > 0), axis=1)
        return np.maximum(common, self.mean_size // _UNITS_A_REQUEST).astype(np.intp)

    @cached_property
    def lot(self) -> Ints:
        """The smallest order that can be placed."""
        return np.asarray(np.maximum(-(-self.minimum // self.pack), 1) * self.pack)

    @cached_property
    def warehouse_unit(self) -> Ints:
        """The pieces in which dealers' orders come, and in which the warehouse's stock is therefore counted."""
        return np.where((self.unit % self.pack == 0) & (self.lot <= self.unit), self.unit, self.lot)

    @property
    def delivery_days(self) -> Array:
        """Days from a dealer's order to its shelf when nothing is short. It broadcasts to (P, D)."""
        return self.warehouse.transport_days[None] if self.warehouse else self.lead_days[:, None]

    def requests_in(self, start: Numbers, days: Numbers) -> Array:
        """Return (P, D) expected requests in ``days`` from ``start``. Both broadcast to (P, D)."""
        return np.maximum(self._until(np.add(start, days)) - self._until(start), self.least_requests(days))

    def least_requests(self, days: Numbers) -> Array:
        """Return what stands for no requests at all."""
        return np.asarray(_LEAST_REQUESTS * days / self.month_starts[1])

    def pieces_in(self, start: Numbers, days: Numbers) -> Array:
        """Return (P, D) expected pieces in ``days`` from ``start``."""
        requests = self._until(np.add(start, days)) - self._until(start)
        return np.asarray(requests.clip(0) * self.mean_size[:, None])

    def _until(self, day: Numbers) -> Array:
        """Return (P, D) expected requests from now to ``day``. A day that parts or dealers share is looked up once."""
        day = np.asarray(day, float)
        if day.ndim and (day == day[..., :1]).all():  # the same at all dealers
            day = day[..., :1] if day.ndim > 1 else day[0]
        years, rest = np.divmod(day, self.month_starts[-1])
        place = np.interp(rest, self.month_starts, np.arange(len(self.month_starts)))
        month = np.minimum(place.astype(np.intp), len(self.month_starts) - 2)
        before, during, total = self._by_month
        if np.ndim(month) == 0:
            cell: Any = int(month)
        elif np.shape(month)[1:] == (1,):
            cell = month[:, 0], np.arange(len(total))
        else:
            cell = month, *np.ogrid[: total.shape[0], : total.shape[1]]
        return np.asarray(years * total + before[cell] + (place - month) * during[cell])

    @cached_property
    def _by_month(self) -> tuple[Array, Array, Array]:
        """The requests before and during each month, months first so that a day's are quick to find, and in all."""
        during = np.ascontiguousarray(np.moveaxis(self.requests, 2, 0))
        return np.cumsum(during, axis=0) - during, during, during.sum(axis=0)

    def busiest_month(self, months: range) -> Ints:
        """Return (P, D) the month on whose first day the busiest lead time begins. Dealers share the warehouse's."""
        days = self.lead_days[:, None] + self.review_days + (self.warehouse.transport_days if self.warehouse else 0)
        demand = np.array([self.requests_in(self.month_starts[month], days) for month in months])
        if self.warehouse:
            demand = np.broadcast_to(demand.sum(axis=2, keepdims=True), demand.shape)
        return np.asarray(months.start + demand.argmax(axis=0))
