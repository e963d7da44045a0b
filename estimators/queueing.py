"""The cheapest number of spares, with each spare as a server of a queue.

    S(n) = C_wait × (machines waiting) + C_hold × (idle spares)

The load Ψ is the requests an hour times the hours for which a request keeps a spare busy. The `pooled` and
`erlang_c` queues are unstable for n ≤ Ψ, so their curves begin above Ψ. The `finite_fleet` curve begins at 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from estimators.distributions import Array, Numbers
from estimators.validation import check_not_negative, check_positive

QUEUE_MODELS = ("pooled", "erlang_c", "finite_fleet")
MAX_POINTS = 40
"""A longer curve keeps this many points at most: every n next to its minimum, and a spread of the others."""

_MIN_POINTS, _PAST_MINIMUM = 10, 3
"""A curve has at least so many points, and runs so far past its minimum, to show that the cost rises again."""
_SEARCH_POINTS = 128
"""Numbers of spares tried in each round of the search for the minimum."""
_MAX_SIZE = 10**7
"""The largest load or fleet. Beyond it the Poisson terms lose their precision."""

Spares = NDArray[np.int64]


@dataclass(frozen=True)
class QueueCurve:
    """S(n) through its minimum and a little beyond. ``best`` is the cheapest n, and is always on the curve."""

    n: Spares
    waiting: Array
    idle: Array
    cost: Array
    best: int

    @property
    def best_index(self) -> int:
        return int(np.searchsorted(self.n, self.best))

    @property
    def best_cost(self) -> float:
        return float(self.cost[self.best_index])


def queue_curve(
    model: str, load: float, waiting_cost: float, holding_cost: float, machines: float | None = None
) -> QueueCurve:
    """Return the cost curve of one of `QUEUE_MODELS`. Only `finite_fleet` needs ``machines``.

    - `pooled`: Ψ / (n − Ψ) machines wait, and n − Ψ spares are idle.
    - `erlang_c`: the M/M/n queue. C·Ψ / (n − Ψ) machines wait, where C is Erlang's probability of waiting.
    - `finite_fleet`: a birth-death chain in which a waiting machine sends no requests.
    """
    if model not in QUEUE_MODELS:
        raise ValueError(f"the queue model must be one of {', '.join(QUEUE_MODELS)}, not {model!r}")
    check_positive("the load", load)
    check_not_negative("the waiting cost", waiting_cost)
    check_positive("the holding cost", holding_cost)
    if model == "finite_fleet" and not (machines and 1 <= machines <= _MAX_SIZE and machines == int(machines)):
        raise ValueError(f"machines must be a whole number from 1 to {_MAX_SIZE:,}, not {machines}")
    if not 1e-100 <= load <= _MAX_SIZE:
        raise ValueError(f"the load must be from 1e-100 to {_MAX_SIZE:,}, not {load:g}")
    if waiting_cost > 1e15 * holding_cost or holding_cost > 1e100:
        raise ValueError("the costs are too large, or too far apart, to compare")

    def evaluate(n: Spares) -> Array:
        if model == "finite_fleet":
            waiting, idle = _finite_fleet(n, load, machines)
        else:
            idle = n.astype(np.float64) - load
            waiting = load / idle * (1 if model == "pooled" else _erlang_c(n, load))
        return np.array([waiting, idle, waiting_cost * waiting + holding_cost * idle])

    # Beyond the reach one more spare saves less than it costs: by calculus, or by a bound on the Poisson tail.
    ratio = waiting_cost / holding_cost
    depth = math.log1p(ratio * (1 + load))
    reach = math.sqrt(ratio * load) if model == "pooled" else math.sqrt(2 * load * depth) + depth
    first = 1 if model == "finite_fleet" else math.floor(load) + 1
    return _curve(evaluate, first, math.ceil(load + reach) + _MIN_POINTS + 1)


def _curve(evaluate: Callable[[Spares], Array], first: int, last: int) -> QueueCurve:
    """Close in on the one minimum of the cost between ``first`` and ``last``, and lay out the curve around it."""
    low, high = first, last
    while high - low > _SEARCH_POINTS:
        probes = np.linspace(low, high, _SEARCH_POINTS).astype(np.int64)
        place = int(evaluate(probes)[2].argmin())
        low, high = int(probes[max(place - 1, 0)]), int(probes[min(place + 1, probes.size - 1)])
    searched = evaluate(np.arange(low, high + 1))
    best = low + int(searched[2].argmin())

    end = max(best + _PAST_MINIMUM, first + _MIN_POINTS - 1)
    if end - first < MAX_POINTS:
        n = np.arange(first, end + 1)
    else:
        near = np.arange(best - _PAST_MINIMUM, end + 1)
        spread = first + np.linspace(0, 1, MAX_POINTS - near.size) ** 2 * (1.25 * (best - first))
        n = np.union1d(near, spread.astype(np.int64))
    waiting, idle, cost = searched[:, n - low] if low == first and n[-1] <= high else evaluate(n)
    return QueueCurve(n, waiting, idle, cost, best)


def _erlang_c(n: Spares, load: float) -> Array:
    blocked = np.exp(_truncated_poisson(n, load)[0])
    return n * blocked / (n - load + load * blocked)


def _finite_fleet(n: Spares, load: float, machines: Numbers) -> tuple[Array, Array]:
    """Return the mean machines waiting and spares idle, for N machines.

    With k requests open, new ones come at the rate Ψ·min(1, (N + n − k)/N) and are closed at the rate min(k, n).
    Up to k = n the busy spares are Poisson(Ψ) truncated at n. From there on the machines still running are
    Poisson(n·N/Ψ) truncated at N. The two halves share the state k = n, which gives their weights.
    """
    log_shelf, idle = _truncated_poisson(n, load)
    log_queue, waiting = _truncated_poisson(machines, n * (machines / load))
    least = np.minimum(log_shelf, log_queue)
    shelf, queue = np.exp(least - log_shelf), np.exp(least - log_queue)
    total = shelf + queue - np.exp(least)
    return waiting * queue / total, idle * shelf / total


def _truncated_poisson(top: Numbers, mean: Numbers) -> tuple[Array, Array]:
    """For a Poisson count X truncated at ``top``, return ln P(X = top), which is Erlang's ln B, and E(top − X).

    They are tied by E(top − X) = top − mean + mean·B. Where the top is so far below the mean that this would cancel
    or underflow, Legendre's continued fraction for the incomplete gamma function gives E(top − X) directly.
    """
    below = special.pdtr(top, mean)
    far, excess = below < 1e-30, mean - top
    with np.errstate(all="ignore"):
        log_top = top * np.log(mean) - mean - special.gammaln(top + 1) - np.log(below)
        shortfall = mean * np.exp(log_top) - excess
        if far.any():
            fraction = 0.0
            for k in range(8, 0, -1):
                fraction = k * np.maximum(top - k + 1, 0) / (excess + 2 * k + fraction)
            shortfall = np.where(far, fraction, shortfall)
            log_top = np.where(far, np.log((excess + fraction) / mean), log_top)
    return log_top, shortfall
