"""How a central warehouse's backorders delay the dealers: Sherbrooke's VARI-METRIC, with Graves's two moments.

The warehouse sees the dealers' orders D₀ in the supplier's lead time, and has B₀ = (D₀ − S₀)⁺ on backorder. For
Poisson demand, a dealer with the share p of it has parts held up there with

    mean = p·E[B₀]        variance = p(1 − p)·E[B₀] + p²·Var[B₀] = mean + p²·(Var[B₀] − E[B₀])

This follows because each backorder is the dealer's with the chance p, so that given B₀ the dealer's are binomial.
The last form is that of the dealer's own demand during a random delay. With k·E[B₀] in the bracket, where k is the
ratio of D₀'s chance variance to its mean, it also holds for sets and packs.

Most orders are not delayed at all, and the rest are delayed in busy times. One negative binomial for both overstates
a dear part's fill rate by 2 points or more. So the two cases are fitted apart, with the same two moments overall.
"""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Phase:
    """The days from ``begin`` to ``end`` after the order of a dealer who orders every ``review`` days.

    Attributes:
        unsupplied: (P, 1) The days of dealers' orders for which the warehouse has not yet been resupplied.
    """

    review: float
    begin: Numbers
    end: Numbers
    unsupplied: Array

    @property
    def share_of_cycle(self) -> Numbers:
        return np.subtract(self.end, self.begin) / self.review if self.review else 1.0


def cycle_phases(network: Network, review: float) -> list[Phase]:
    """Return the phases of a dealer's order cycle. All dealers are taken to order on the same days.

    With orders every 30 days and a lead time of 44, two rounds of orders are outstanding for the first 14 days of the
    cycle, and one for the other 16:

    >>> network = Network.steady(yearly=[[12]], lead_days=[44], transport_days=2)
    >>> [phase.unsupplied.item() for phase in cycle_phases(network, review=30)]
    [60.0, 30.0]
    """
    lead = network.lead_days[:, None]
    if not (review and network.warehouse):
        return [Phase(review, 0, review, lead)]
    rounds, rest = np.divmod(lead, review)
    early, late = Phase(review, 0, rest, (rounds + 1) * review), Phase(review, rest, review, rounds * review)
    return [early, late] if rest.any() else [late]


def delay(network: Network, levels: Ints, start: Numbers, phase: Phase, at_request: bool, apart: bool = False) -> Delay:
    """Return the delay in one phase of the dealers' order cycle, from day ``start``.

    By Little's law, the mean delay is to the lead time as E[B₀] is to E[D₀]. With 2 orders in a lead time of 30 days
    and a level of 1, E[B₀] is 2 − (1 − e⁻²) = 1.135:

    >>> network = Network.steady(yearly=[[12, 12]], lead_days=[30], transport_days=2, days_a_year=360)
    >>> (phase,) = cycle_phases(network, review=0)
    >>> delay(network, np.array([[0, 1]]), 0, phase, at_request=False).mean_days.round(2)
    array([[30.  , 17.03]])

    Args:
        levels: (P, C) The warehouse's stock levels.
        at_request: Take it as a request finds it. Requests come more often when the uncertain rate is high.
        apart: Keep the two cases apart. Otherwise there is one, for all orders.
    """
    spans = [np.maximum(phase.unsupplied + extra, _INSTANT) for extra in _days_unordered(network, phase.review)]
    stock, moments = levels / network.warehouse_unit[:, None], []
    for span in spans:
        mean, by_chance, rate_cv2 = _orders(network, start, span, at_request)
        moments.append(_backorders(mean, by_chance, rate_cv2, stock, apart))
    mean, backorders, square, empty, with_rate, empty_with_rate = np.mean(moments, axis=0)
    backorders, certain = np.maximum(backorders, 1e-12 * mean), np.ones((1, 1, 1))
    overall = Delay(
        chance=certain,
        days=np.mean(spans, axis=0),
        share=(backorders / mean)[None],
        cv2=np.maximum(square / backorders**2, 1)[None] - 1,
        coupling=np.maximum(with_rate / backorders, 0)[None],
        rate=certain,
        rate_cv2=rate_cv2,
    )
    return _in_two_cases(overall, empty, empty_with_rate) if apart else overall


def _backorders(mean: Array, by_chance: Array, rate_cv2: Array, stock: Array, apart: bool) -> tuple[Array, ...]:
    """Return E[D₀], E[B₀], E[B₀²] − k·E[B₀], P(D₀ ≥ S₀), and the relative rate's covariances with B₀ and with D₀ ≥ S₀.

    The rate's mean given D₀ is linear in D₀. So a covariance with the rate is that line's slope times one with D₀.
    """
    orders = Counts(mean, by_chance + rate_cv2 * mean**2)
    backorders, square = orders.beyond(stock)
    empty = 1 - orders.cdf(stock - 1) if apart else np.ones(1)
    slope = rate_cv2 * mean / orders.variance
    with_rate = slope * (square + (stock - mean) * backorders)
    empty_with_rate = slope * (backorders + (stock - mean) * empty)
    beyond_chance = square - by_chance / mean * backorders
    return tuple(np.broadcast_arrays(mean, backorders, beyond_chance, empty, with_rate, empty_with_rate))


def _in_two_cases(overall: Delay, empty: Array, empty_with_rate: Array) -> Delay:
    """Put all of the delay into the case of an empty shelf, keeping its two moments and its covariance with the rate.

    A delay that comes with the chance q has a mean 1/q times as high in that case, and q times the relative mean
    square. The limits keep both cases possible: no variance below 0, and no rate below 0.
    """
    share, mean_square = overall.share[0], 1 + overall.cv2[0]
    chance = np.maximum(empty, np.maximum(1 / mean_square, share)).clip(1e-12, 1 - 1e-9)
    most = np.minimum(np.sqrt(overall.rate_cv2 * chance * (1 - chance)), 0.99 * (1 - chance))
    covariance = empty_with_rate.clip(0, most)
    rate = np.array([1 + covariance / chance, 1 - covariance / (1 - chance)])
    return replace(
        overall,
        chance=np.array([chance, 1 - chance]),
        share=np.array([share / chance, np.zeros_like(share)]),
        cv2=(mean_square * chance - 1).clip(0),
        coupling=((1 + overall.coupling[0]) / rate - 1).clip(0),
        rate=rate,
    )


def longest_span(network: Network) -> Array:
    """Return (P, 1) the most days of the dealers' demand that the warehouse ever has to cover."""
    reviews = np.unique(network.review_days).tolist()
    spans = [cycle_phases(network, review)[0].unsupplied + _days_unordered(network, review)[-1] for review in reviews]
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

    Requests of X pieces have the chance variance E[X²] each. Ordering in lots of Q adds the stock above the level at
    the end, and takes off that at the start. Each is even over 0 to Q − 1, so together they add 2·(Q² − 1)/12 to the
    variance, or less while a lot is rarely ordered.
    """
    size, square = network.mean_size[:, None], network.mean_square_size[:, None]
    lot, unit = network.lot[:, None].astype(float), network.warehouse_unit[:, None].astype(float)
    requests, cv2 = network.requests_in(start, days), np.maximum(network.network_cv2[:, None], 0)
    rounding = np.minimum(requests * np.maximum(lot * size - square, 0), (lot**2 - 1) / 6)
    mean = requests.sum(axis=1, keepdims=True) * size / unit
    chance = (requests * square + rounding).sum(axis=1, keepdims=True) / unit**2
    bias = 1 + cv2 if at_request else 1
    return mean * bias, chance * bias, cv2 / bias
