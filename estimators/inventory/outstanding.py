"""The requests outstanding at a dealer: those whose pieces have been ordered again, and have not yet come.

They are Poisson at a gamma-distributed rate, and so negative binomial. With the mean m and the rate's squared CV c,
taking the mean of the Poisson's e^(−rate·g) over the gamma gives the generating function

    G = (1 + c·m·g)^(−1/c)        where g = 1 − z is called the *gap*

Requests come more often when the rate is high. So a request finds the rate's density weighted by the rate, which is a
gamma with its shape 1/c raised by 1: the mean is m·(1 + c), and the squared CV is c/(1 + c).

With orders every R days, the requests are those of the lead time and of a time drawn evenly from 0 to R. With a
warehouse, those held up there are added.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.distributions import Array, Numbers
from estimators.inventory.network import Network
from estimators.inventory.warehouse import Delay, Phase
from estimators.recurrent.histories import Ints

Spectrum = NDArray[np.complex128]


@dataclass(frozen=True)
class Outstanding:
    """The requests outstanding in one phase of the order cycle. Arrays broadcast to (cases, P, C, dealers, 1).

    Attributes:
        weight: The phase's share of the cycle.
        days: The mean time in which they came.
        chance: The probability of each case of `Delay`.
        first, last: The dealer's expected requests since the last order that has arrived, at the phase's two ends.
        cv2: The squared CV of their rate.
        held, held_excess: The mean of those held up at the warehouse, and what they add to the variance beyond it.
            None are held without a warehouse.
    """

    weight: Array
    days: Array
    chance: Array
    first: Array
    last: Array
    cv2: Array
    held: Array
    held_excess: Array

    @property
    def mean(self) -> Array:
        return np.maximum(self._over_cases((self.first + self.last) / 2 + self.held), 1e-100)

    def at_end(self, gap: Spectrum, at_request: bool) -> Spectrum:
        """Return G − 1 at the end of the phase, for one negative binomial fitted to own and held requests together."""
        bias = 1 + self.cv2 if at_request else 1
        mean = np.maximum(self.last * bias + self.held, 1e-100)
        excess = (self.cv2 * bias * self.last**2 + self.held_excess) / mean
        return np.asarray(self._over_cases(negative_binomial(mean, excess, gap)))

    def throughout(self, gap: Spectrum, at_request: bool) -> Spectrum:
        """Return the mean of G − 1 over the phase, in which m rises evenly from ``first`` to ``last``.

        G's integral over m is of G's form again: it is −H/(k·g), with H = (1 + c·m·g)^(−k/c) and k = 1 − c.
        A request finds G with its power lowered by 1, and then k = 1.
        """
        if (self.first == self.last).all():
            return self.at_end(gap, at_request)
        last = np.maximum(self.last, self.first * (1 + 1e-4) + 1e-12)
        cv2 = np.where(np.abs(self.cv2 - 1) < 1e-3, 1.001, self.cv2)  # k must not be 0
        k = 1 if at_request else 1 - cv2
        before, after = (negative_binomial(k * mean, cv2 * mean, gap) for mean in (self.first, last))
        own = (before - after) / (gap * (k * (last - self.first))) - 1
        if not self.held.any():
            return np.asarray(own)
        held = negative_binomial(self.held, self.held_excess / self.held, gap)
        return np.asarray(self._over_cases(own + (1 + own) * held))  # the product of the two G, less 1

    def _over_cases(self, by_case: Any) -> Any:
        return by_case[0] if len(self.chance) == 1 else (self.chance * by_case).sum(axis=0)


def from_supplier(network: Network, dealers: Ints, start: Numbers, phase: Phase) -> Outstanding:
    """Return the requests outstanding at dealers whose orders are never delayed, after an order on day ``start``.

    Where wear makes c negative, G is a binomial's with −1/c trials. These are raised to a whole number above the mean.
    """
    weight, days, first, last, cv2 = _own_requests(network, dealers, start, phase)
    trials = np.maximum(np.ceil(-1 / np.minimum(cv2, -1e-9) - 1e-9), np.ceil(last * 1.001))
    none = np.zeros((1, 1, 1, 1, 1))
    return Outstanding(weight, days, none + 1, first, last, np.where(cv2 < 0, -1 / trials, cv2), none, none)


def from_warehouse(
    network: Network, dealers: Ints, start: Numbers, phase: Phase, delay: Delay, at_request: bool
) -> Outstanding:
    """Return the requests outstanding at dealers whose orders meet this delay.

    The dealer's rate is the network's times a share of its own, and the two are independent. So 1 + the squared CV of
    any product with that share is multiplied by 1 + the share's squared CV. The variance of own and held requests
    together is then beyond their mean by

        c·own² + held²·((1 + delay.cv2)·(1 + share's) − 1) + 2·own·held·((1 + delay.coupling)·(1 + share's) − 1)
    """
    weight, days, first, last, cv2 = _own_requests(network, dealers, start, phase)
    cv2, chance, rate = cv2.clip(0), _by_case(delay.chance), _by_case(delay.rate)
    bias = 1 + cv2 if at_request else 1
    rate_square = 1 + cv2 / bias  # the mean square of the dealer's rate, over its squared mean
    share_square = np.maximum(rate_square / (1 + _by_case(delay.rate_cv2)), 1)

    held = np.maximum(_requests_in_delay(network, dealers, start, delay) * bias, 1e-100)
    with_own = (first + last) * bias * rate * ((1 + _by_case(delay.coupling)) * share_square - 1)
    held_excess = held * (held * ((1 + _by_case(delay.cv2)) * share_square - 1) + with_own)

    # The cases differ in their mean rate, which accounts for some of its variance. The rest lies within each case.
    cv2_within = (rate_square / (chance * rate**2).sum(axis=0) - 1).clip(0)
    if at_request:
        rate, cv2_within = _at_any_time(rate * bias, cv2_within)
    days = days + _by_case(delay.mean_days)
    return Outstanding(weight, days, chance, first * rate, last * rate, cv2_within, held, held_excess)


def negative_binomial(mean: Array, excess: Array, gap: Spectrum) -> Spectrum:
    """Return G − 1 = (1 + excess·gap)^(−mean/excess) − 1, where the variance is mean·(1 + excess).

    Real functions do this several times faster than complex ones, and keep the precision of a tiny mean.
    At z = 0, G is the chance of no request. For a mean of 2 and a variance of 4, that is (1/2)²:

    >>> 1 + negative_binomial(np.array([2.0]), np.array([1.0]), gap=np.array([1 + 0j])).real
    array([0.25])
    """
    excess = np.where(np.abs(excess) < 1e-30, 1e-30, excess)
    x, y, power = excess * gap.real, excess * gap.imag, -0.5 * mean / excess
    growth = np.expm1(power * np.log1p(np.maximum(x * (2 + x) + y * y, 1e-16 - 1)))  # |G| − 1
    tangent = np.tan(power * np.arctan2(y, 1 + x))  # of half of G's angle
    sine = 2 * tangent * (1 + growth) / (1 + tangent * tangent)
    result = np.empty(sine.shape, complex)
    result.real, result.imag = growth - sine * tangent, sine
    return result


def _own_requests(
    network: Network, dealers: Ints, start: Numbers, phase: Phase
) -> tuple[Array, Array, Array, Array, Array]:
    """Return `Outstanding`'s ``weight``, ``days``, ``first``, ``last`` and ``cv2``, were no order ever delayed."""
    weight = np.broadcast_to(phase.share_of_cycle, (len(network.served), 1))[:, :, None, None]
    days = np.broadcast_to(network.delivery_days + np.add(phase.begin, phase.end) / 2, network.served.shape)
    first, last = (network.requests_in(start, network.delivery_days + day) for day in (phase.begin, phase.end))
    days, first, last, cv2 = (_at(dealers, each) for each in (days, first, last, network.rate_cv2))
    return weight, days, first, last, cv2


def _requests_in_delay(network: Network, dealers: Ints, start: Numbers, delay: Delay) -> Array:
    """A short delay meets the rate of the coming month, and a long one that of the whole lead time."""
    share, soon = _by_case(delay.share), np.minimum(delay.days, network.month_starts[1])
    early, whole = (_at(dealers, network.requests_in(start, days) * delay.days / days) for days in (soon, delay.days))
    return np.asarray(share * (early + np.minimum(share, 1) * (whole - early)))


def _at_any_time(mean: Array, cv2: Array) -> tuple[Array, Array]:
    """Return the mean and the squared CV of a rate, given those that a request finds: m·(1 + c) and c/(1 + c).

    >>> _at_any_time(np.array([5.0]), np.array([0.2]))
    (array([4.]), array([0.25]))
    """
    return mean * (1 - cv2), cv2 / (1 - cv2)


def _at(dealers: Ints, by_dealer: Array) -> Array:
    return by_dealer[:, None, dealers, None]


def _by_case(figure: Array) -> Array:
    return figure[..., None, None]
