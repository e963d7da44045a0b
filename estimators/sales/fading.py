"""Each part's rate of requests and mean size, from a memory that fades and is shrunk towards the catalogue.

A month that lies a months back has the weight 2^(−a / half-life). With N the weighted requests and E the weighted
months on record, the gamma-Poisson posterior mean of the rate is

    rate = (N + k) / (E + k/m)

where m is the rate that this catalogue's parts tend to, and k its weight in requests. Sizes are shrunk likewise, on the
log scale because they run from 1 to thousands. The constants are those that would best have foretold this catalogue's
own past years.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import optimize

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Ints
from estimators.sales.history import SalesHistory

_MOST_TRIALS = 12
"""The past is forecast from the end of so many of its last quarters, or of its months if it is a year or less."""
_TRIAL_HALF_LIFE = 24
"""Months. Recent trials say more about the coming year."""
_LEAST_HALF_LIFE = 3
"""Months. With less, a steady part's forecast would follow the chance of its last few weeks."""
_FLAT_PRICES = 30
"""A ridge penalty on the slope of size on price, which a handful of parts cannot overcome."""


class RateMemory(NamedTuple):
    """How past requests are weighed. The defaults hold for a catalogue too small or too young to teach its own.

    Attributes:
        half_life: In months.
        weight: k.
        prior: m, over the mean rate of the parts sold so far. Below 1, a part that stops selling fades away.
        before_launch: The odds at which the months before a part's first sale count. 0 if such parts were new.
        one_off: The odds that a part which was sold once is never asked for again. Each further request quarters them.
        trend: The whole catalogue's next year over what its past suggests.
    """

    half_life: float = 12
    weight: float = 0.7
    prior: float = 0.5
    before_launch: float = 2
    one_off: float = 0.1
    trend: float = 1


class SizeMemory(NamedTuple):
    """How the sizes of past requests are weighed.

    Attributes:
        half_life: In months.
        weight: That of the catalogue's size against a part's own, in requests.
        prior: That size is the geometric mean of the own sizes of parts at that price, raised to this power. So it is
            still 1 where such parts go singly.
        against_large: The odds of a part's geometric mean size against its mean, which one large request can sway.
    """

    half_life: float = 12
    weight: float = 0.5
    prior: float = 1.3
    against_large: float = 0.2


Memory = TypeVar("Memory", RateMemory, SizeMemory)

_RATE_LEEWAY, _SIZE_LEEWAY = RateMemory(0.8, 1.5, 1, 1.5, 2, 0.05), SizeMemory(0.8, 1, 0.3, 1.5)
"""The prior standard deviation of the logarithm of each constant."""


@dataclass(frozen=True)
class Rates:
    """Arrays of P parts by the months from which they are forecast. They hold where the part had been sold by then.

    Attributes:
        requests: In a month of mean season.
        evidence: N + k. The rate's relative variance is its inverse, if the true rate stands still.
    """

    requests: Array
    evidence: Array


@dataclass(frozen=True)
class Trials:
    """Past months to forecast from, and (P, trials) what followed each, in up to a year.

    Attributes:
        months: The months on record, and ``exposure`` the same weighted by the season.
        weight: Of each forecast in the score. Trials that overlap share the weight of one.
    """

    origins: Ints
    requests: Array
    pieces: Array
    months: Array
    exposure: Array
    weight: Array

    @classmethod
    def of(cls, history: SalesHistory, season: Array) -> "Trials":
        step = 3 if history.months > 12 else 1
        origins = np.arange(history.months - step, step - 1, -step)[:_MOST_TRIALS]
        ahead = np.arange(history.months)[:, None] - origins
        follows = ((ahead >= 0) & (ahead < 12)).astype(float)
        months = history.on_record @ follows
        scored = (history.so_far[:, origins - 1] > 0) & (months > 0)
        weight = scored * 0.5 ** ((history.months - origins) / _TRIAL_HALF_LIFE) * step / min(history.months, 12)
        exposure = (history.on_record * season) @ follows
        return cls(origins, history.requests @ follows, history.pieces @ follows, months, exposure, weight)


def month_weights(months: int, origins: Ints, half_life: float) -> Array:
    """Return (months, origins) the weight of each month. An origin is the first month that is not yet known."""
    age = origins - 1 - np.arange(months)[:, None]
    return np.where(age >= 0, 0.5 ** (age.clip(0) / half_life), 0)


def weights_now(months: int, half_life: float) -> Array:
    """Return the weight of each month, seen from the end of the last."""
    return month_weights(months, np.array([months]), half_life)[:, 0]


def rates_at(history: SalesHistory, season: Array, origins: Ints, memory: RateMemory) -> Rates:
    """Return the rates as they stood at each origin. ``season`` (P, T) has the factor of each past month."""
    weights, seen = month_weights(history.months, origins, memory.half_life), history.so_far[:, origins - 1]
    counted = np.where(history.so_far > 0, 1, _share(memory.before_launch))
    requests, exposure = history.requests @ weights, (history.on_record * season * counted) @ weights
    prior = memory.prior * ratio(requests.sum(axis=0), (exposure * (seen > 0)).sum(axis=0), 0.0)
    evidence = requests + memory.weight
    rate = evidence * prior / (exposure * prior + memory.weight)
    return Rates(memory.trend * rate / (1 + memory.one_off * 0.25 ** (seen - 1)), evidence)


def sizes_at(history: SalesHistory, origins: Ints, memory: SizeMemory) -> Array:
    """Return (P, origins) the mean pieces of a request, as they stood at each origin."""
    weights, seen = month_weights(history.months, origins, memory.half_life), history.so_far[:, origins - 1]
    requests = history.requests @ weights
    log_mean = np.log(ratio(history.pieces @ weights, requests, 1.0))
    mean_log = ratio(history.log_pieces @ weights, requests, 0.0)
    own = log_mean + _share(memory.against_large) * (mean_log - log_mean)
    prior = memory.prior * _usual_at_price(own, seen > 0, history.price).clip(0)
    log_size = prior + (own - prior) * seen / (seen + memory.weight)
    return np.asarray(np.exp(np.minimum(log_size, own.max(axis=0, initial=0))).clip(1))


def _usual_at_price(log_size: Array, known: Flags, price: Array) -> Array:
    """Return the least-squares line of ln size on ln price at each origin. A part without a price gets the mean."""
    priced = known & (price > 0)[:, None]
    log_price = np.log(np.where(price > 0, price, 1))[:, None]
    centred = (log_price - ratio((log_price * priced).sum(axis=0), priced.sum(axis=0))) * priced
    slope = (centred * log_size).sum(axis=0) / ((centred**2).sum(axis=0) + _FLAT_PRICES)
    return np.asarray(ratio((log_size * known).sum(axis=0), known.sum(axis=0)) + slope * centred)


def learn_memories(history: SalesHistory, season: Array, trials: Trials) -> tuple[RateMemory, SizeMemory]:
    """Learn first how to foretell the requests, and then their pieces.

    Learned together on the pieces, too many requests could make up for too small a size, and the stock would be wrong.
    """
    if not trials.requests[trials.weight > 0].any():
        return RateMemory(), SizeMemory()

    def requests(memory: RateMemory) -> Array:
        return np.asarray(rates_at(history, season, trials.origins, memory).requests * trials.exposure)

    of_rates = _best_memory(requests, trials.requests, trials.weight, _RATE_LEEWAY)
    expected = requests(of_rates)

    def pieces(memory: SizeMemory) -> Array:
        return np.asarray(expected * sizes_at(history, trials.origins, memory))

    return of_rates, _best_memory(pieces, trials.pieces, trials.weight, _SIZE_LEEWAY)


def _best_memory(foretold: Callable[[Memory], Array], actual: Array, weight: Array, leeway: Memory) -> Memory:
    """Return the constants of highest posterior density, by the extended quasi-likelihood of the trials."""
    kind, scored = type(leeway), weight > 0
    start, spread, weight, actual = np.log(kind()), np.array(leeway), weight[scored], actual[scored]

    def loss(logs: Array) -> float:
        expected = np.maximum(foretold(kind(*np.exp(logs)))[scored], 1e-9)
        dispersion = weight @ _deviance(actual, expected) / weight.sum()
        return float(weight.sum() * np.log(dispersion + 1e-3) + (((logs - start) / spread) ** 2).sum()) / 2

    least = np.append(np.log(_LEAST_HALF_LIFE), (start - 3 * spread)[1:])
    bounds = optimize.Bounds(least, start + 3 * spread)
    best = optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30, "ftol": 1e-6})
    return kind(*np.exp(best.x).tolist())


def _deviance(actual: Array, expected: Array) -> Array:
    """The deviance of a compound Poisson sum whose variance grows as mean^1.5: 2∫(y − t)/t^1.5 dt from μ to y."""
    return np.asarray(4 * (np.sqrt(actual) - np.sqrt(expected)) ** 2 / np.sqrt(expected))


def _share(odds: float) -> float:
    return odds / (1 + odds)
