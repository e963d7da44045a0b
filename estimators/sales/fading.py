"""Each part's rate of requests and mean size, from a memory that fades and is shrunk towards the catalogue.

A month that lies a months back has the weight 2^(−a / half-life). With N the weighted requests and E the weighted
months on record, the gamma-Poisson posterior mean of the rate is

    rate = (N + k) / (E + k/m)

where m is the rate that this catalogue's parts tend to, and k its weight in requests. Sizes are shrunk likewise, on the
log scale because they run from 1 to thousands. The constants are those that would best have foretold this catalogue's
own past years.
"""

from dataclasses import astuple, dataclass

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


@dataclass(frozen=True)
class Fading:
    """How the past is weighed. The defaults hold for a catalogue too small or too young to teach its own.

    Attributes:
        half_life: In months.
        rate_weight: k.
        prior_rate: m, over the mean rate of the parts sold so far. Below 1, a part that stops selling fades away.
        size_weight: The weight of the catalogue's size against a part's own, in requests.
        prior_size: That size, over the geometric mean of the own sizes of parts at that price.
        before_launch: The odds at which the months before a part's first sale count. 0 if such parts were new.
        against_large: The odds of a part's geometric mean size against its mean, which one large request can sway.
        one_off: The odds that a part which was sold once is never asked for again. Each further request quarters them.
        trend: The whole catalogue's next year over what its past suggests.
    """

    half_life: float = 12
    rate_weight: float = 0.7
    prior_rate: float = 0.5
    size_weight: float = 0.5
    prior_size: float = 1.3
    before_launch: float = 2
    against_large: float = 0.3
    one_off: float = 0.1
    trend: float = 1


_LEEWAY = np.array(astuple(Fading(0.8, 1.5, 1, 1, 0.5, 1.5, 1.5, 2, 0.05)))
"""The prior standard deviation of the logarithm of each constant."""


@dataclass(frozen=True)
class Rates:
    """Arrays of P parts by the months from which they are forecast.

    Attributes:
        known: Whether the part had been sold by then. The other figures hold only where it had.
        requests: In a month of mean season.
        size: The mean pieces of a request.
        evidence: N + k. The rate's relative variance is its inverse, if the true rate stands still.
    """

    known: Flags
    requests: Array
    size: Array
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
        scored = history.launched[:, origins - 1] & (months > 0)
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


def rates_at(history: SalesHistory, season: Array, origins: Ints, fading: Fading) -> Rates:
    """Return the rates as they stood at each origin. ``season`` (P, T) has the factor of each past month."""
    weights, known = month_weights(history.months, origins, fading.half_life), history.launched[:, origins - 1]

    def over_parts(values: Array) -> Array:
        return np.asarray((values * known).sum(axis=0))

    seen = np.cumsum(history.requests, axis=1)[:, origins - 1]
    counted = np.where(history.launched, 1, _share(fading.before_launch))
    requests, exposure = history.requests @ weights, (history.on_record * season * counted) @ weights
    prior_rate = fading.prior_rate * ratio(over_parts(requests), over_parts(exposure), 0.0)
    evidence = requests + fading.rate_weight
    rate = evidence * prior_rate / (exposure * prior_rate + fading.rate_weight)

    log_mean, mean_log = (
        np.log(ratio(history.pieces @ weights, requests, 1.0)),
        ratio(history.log_pieces @ weights, requests, 0.0),
    )
    own = log_mean + _share(fading.against_large) * (mean_log - log_mean)
    prior = np.log(fading.prior_size) + _usual_at_price(own, known, history.price)
    log_size = prior + (own - prior) * seen / (seen + fading.size_weight)
    size = np.exp(np.minimum(log_size, own.max(axis=0, initial=0))).clip(1)
    return Rates(known, fading.trend * rate / (1 + fading.one_off * 0.25 ** (seen - 1)), size, evidence)


def _usual_at_price(log_size: Array, known: Flags, price: Array) -> Array:
    """Return the least-squares line of ln size on ln price at each origin. A part without a price gets the mean."""
    priced = known & (price > 0)[:, None]
    log_price = np.log(np.where(price > 0, price, 1))[:, None]
    centred = (log_price - ratio((log_price * priced).sum(axis=0), priced.sum(axis=0))) * priced
    slope = (centred * log_size).sum(axis=0) / ((centred**2).sum(axis=0) + _FLAT_PRICES)
    return np.asarray(ratio((log_size * known).sum(axis=0), known.sum(axis=0)) + slope * centred)


def learn_fading(history: SalesHistory, season: Array, trials: Trials) -> Fading:
    """Return the constants of highest posterior density, by the extended quasi-likelihood of the trials."""
    scored, start = trials.weight > 0, np.log(astuple(Fading()))
    weight, actual = trials.weight[scored], trials.pieces[scored]
    if not actual.any():
        return Fading()

    def loss(logs: Array) -> float:
        rates = rates_at(history, season, trials.origins, Fading(*np.exp(logs)))
        expected = (rates.requests * rates.size * trials.exposure)[scored]
        dispersion = weight @ _deviance(actual, np.maximum(expected, 1e-9)) / weight.sum()
        return float(weight.sum() * np.log(dispersion + 1e-3) + (((logs - start) / _LEEWAY) ** 2).sum()) / 2

    least = np.append(np.log(_LEAST_HALF_LIFE), (start - 3 * _LEEWAY)[1:])
    bounds = optimize.Bounds(least, start + 3 * _LEEWAY)
    best = optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30, "ftol": 1e-6})
    return Fading(*np.exp(best.x).tolist())


def _deviance(actual: Array, expected: Array) -> Array:
    """The deviance of a compound Poisson sum whose variance grows as mean^1.5: 2∫(y − t)/t^1.5 dt from μ to y."""
    return np.asarray(4 * (np.sqrt(actual) - np.sqrt(expected)) ** 2 / np.sqrt(expected))


def _share(odds: float) -> float:
    return odds / (1 + odds)
