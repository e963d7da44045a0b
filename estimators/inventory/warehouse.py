"""How a central warehouse's backorders delay the dealers: Sherbrooke's VARI-METRIC, with Graves's two moments.

The warehouse sees the dealers' orders D₀ in the supplier's lead time, and has B₀ = (D₀ − S₀)⁺ on backorder. For
Poisson demand, a dealer with the share p of it has parts held up there with

    mean = p·E[B₀]        variance = p(1 − p)·E[B₀] + p²·Var[B₀] = mean + p²·(Var[B₀] − E[B₀])

The last form is that of the dealer's own demand during a random delay. With k·E[B₀] in the bracket, where k is the
ratio of D₀'s chance variance to its mean, it also holds for sets and packs.

Most orders are not delayed at all, and the rest are delayed in busy times. One negative binomial for both overstates
a dear part's fill rate by 2 points or more. So the two cases are fitted apart, with the same two moments overall.
"""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array, Numbers
from estimators.inventory.demand_distribution import Counts
from estimators.inventory.network import Network
from estimators.recurrent.histories import Ints

_CYCLE_POINTS = 4
"""Moments between two orders of the warehouse at which its backorders are taken."""
_INSTANT = 1e-3
"""Days that stand for no time at all, so that a rate can be taken over them."""
_SD_BELOW, _SD_ABOVE = 2, 4
"""Levels are sought within so many standard deviations of D₀'s mean. Lower ones only move stock, higher ones idle."""


@dataclass(frozen=True)
class Delay:
    """The time that dealers' orders wait. Arrays broadcast to (cases, P, C), for C levels of the warehouse's stock.

    Attributes:
        chance: The probability of each case: delayed, and not delayed.
        days: (P, 1) The mean time over which the warehouse must cover the dealers' orders.
        share: The mean delay as a share of ``days``: 1 with no stock.
        cv2: The squared coefficient of variation of the delay times the network's rate.
        coupling: The relative covariance of that product with the network's rate.
        rate: That rate as a share of its mean over both cases.
        rate_cv2: (P, 1) Its squared coefficient of variation over both cases.
    """

    chance: Array
    days: Array
    share: Array
    cv2: Array
    coupling: Array
    rate: Array
    rate_cv2: Array

    @property
    def mean_days(self) -> Array:
        return np.asarray((self.chance * self.share).sum(axis=0) * self.days)


def cycle_phases(network: Network, review: float) -> list[tuple[Numbers, Numbers, Array]]:
    """Return the phases of a dealer's order cycle: from and to which day, and the days of orders yet to be resupplied.

    With orders every 30 days and a lead time of 44, two rounds of orders are outstanding for the first 14 days of the
    cycle, and one for the other 16. All dealers are taken to order on the same days.
    """
    lead = network.lead_days[:, None]
    if not (review and network.warehouse):
        return [(0, review, lead)]
    rounds, rest = np.divmod(lead, review)
    return [(0, rest, (rounds + 1) * review), (rest, review, rounds * review)][0 if rest.any() else 1 :]


def delay(
    network: Network, levels: Ints, start: Numbers, days: Array, review: float, at_request: bool, apart: bool = False
) -> Delay:
    """Return the delay when the dealers' demand in ``days`` from ``start`` is yet to be resupplied.

    Args:
        levels: (P, C) The warehouse's stock levels.
        review: Days between the dealers' orders.
        at_request: Take it as a request finds it. Requests come more often when the uncertain rate is high.
        apart: Keep the two cases apart. Otherwise there is one, for all orders.
    """
    spans = [np.maximum(days + extra, _INSTANT) for extra in _days_unordered(network, review)]
    stock, sums = levels / network.warehouse_unit[:, None], []
    for span in spans:
        mean, by_chance, cv2 = _orders(network, start, span, at_request)
        orders = Counts(mean, by_chance + cv2 * mean**2)
        (first, second), slope = orders.beyond(stock), cv2 * mean / orders.variance  # E[rate | D₀] is linear in D₀
        empty = 1 - orders.cdf(stock - 1) if apart else np.ones(1)
        with_rate = slope * (second + (stock - mean) * first), slope * (first + (stock - mean) * empty)
        sums.append(np.broadcast_arrays(mean, first, second - by_chance / mean * first, empty, *with_rate))
    mean, first, square, empty, coupling, lift = np.mean(sums, axis=0)
    first, days = np.maximum(first, 1e-12 * mean), np.mean(spans, axis=0)
    share, moment, coupling = first / mean, np.maximum(square / first**2, 1), np.maximum(coupling / first, 0)
    if not apart:
        return Delay(np.ones((1, 1, 1)), days, share[None], moment[None] - 1, coupling[None], np.ones((1, 1, 1)), cv2)
    empty = np.maximum(empty, np.maximum(1 / moment, share)).clip(1e-12, 1 - 1e-9)
    lift = lift.clip(0, np.minimum(np.sqrt(cv2 * empty * (1 - empty)), 0.99 * (1 - empty)))
    rate, delayed = np.array([1 + lift / empty, 1 - lift / (1 - empty)]), np.array([1, 0])[:, None, None]
    within = delayed * share / empty, (moment * empty - 1).clip(0), ((1 + coupling) / rate - 1).clip(0)
    return Delay(np.array([empty, 1 - empty]), days, *within, rate, cv2)


def longest_span(network: Network) -> Array:
    """Return (P, 1) the most days of the dealers' demand that the warehouse ever has to cover."""
    reviews = np.unique(network.review_days).tolist()
    spans = [cycle_phases(network, review)[0][2] + _days_unordered(network, review)[-1] for review in reviews]
    return np.asarray(np.max(spans, axis=0))


def candidate_levels(network: Network, months: range, most: int) -> Ints:
    """Return (P, most) rising levels worth trying, from 0. A part with fewer repeats its highest."""
    ends = []
    for start in network.month_starts[months.start : months.stop + 1]:
        for span in (np.maximum(network.lead_days[:, None], _INSTANT), longest_span(network) + _INSTANT):
            mean, chance, cv2 = _orders(network, start, span, at_request=True)
            ends.append(mean + np.sqrt(chance + cv2 * mean**2) * [-_SD_BELOW, _SD_ABOVE])
    high = np.ceil(np.max(ends, axis=(0, 2)) + 0.5)[:, None]
    low = np.floor(np.min(ends, axis=(0, 2)))[:, None].clip(1, np.maximum(high - most + 2, 1))
    levels = np.minimum(low + np.arange(most - 1) * np.maximum((high - low) / (most - 2), 1), high).round()
    return np.asarray(np.pad(levels, ((0, 0), (1, 0))).astype(np.intp) * network.warehouse_unit[:, None])


def _days_unordered(network: Network, review: float) -> Array:
    """Return the days of dealers' orders that the warehouse has not yet passed on, at points through its cycle."""
    own = network.warehouse.review_days if network.warehouse else 0
    if own <= review:
        return np.zeros(1)
    days = own * (np.arange(_CYCLE_POINTS) + 0.5) / _CYCLE_POINTS
    return np.asarray(days // review * review if review else days)


def _orders(network: Network, start: Numbers, days: Array, at_request: bool) -> tuple[Array, Array, Array]:
    """Return (P, 1) D₀'s mean and chance variance in the warehouse's units, and the squared CV of its rate.

    Rounding a dealer's orders to lots of Q adds (Q² − 1)/6 to their variance, or less while a lot is rarely ordered.
    """
    size, square = network.mean_size[:, None], network.mean_square_size[:, None]
    lot, unit = network.lot[:, None].astype(float), network.warehouse_unit[:, None].astype(float)
    requests, cv2 = network.requests_in(start, days), np.maximum(network.network_cv2[:, None], 0)
    rounding = np.minimum(requests * np.maximum(lot * size - square, 0), (lot**2 - 1) / 6)
    mean = requests.sum(axis=1, keepdims=True) * size / unit
    chance = (requests * square + rounding).sum(axis=1, keepdims=True) / unit**2
    tilt = 1 + cv2 if at_request else 1
    return mean * tilt, chance * tilt, cv2 / tilt
