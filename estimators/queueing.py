"""The cheapest number of spares, with each spare as a server of a queue.

    S(n) = C_wait × (machines waiting) + C_hold × (idle spares)

The load Ψ is the requests an hour times the hours for which a request keeps a spare busy. The `pooled` and
`erlang_c` queues are unstable for n ≤ Ψ, so their curves begin above Ψ. The `finite_fleet` curve begins at 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from estimators.distributions import Array, Numbers
from estimators.recurrent.histories import Flags
from estimators.validation import check_not_negative, check_positive

QUEUE_MODELS = ("pooled", "erlang_c", "finite_fleet")
MAX_POINTS = 40
"""A longer curve keeps this many points at most: every n next to its minimum, and a spread of the others."""

_MIN_POINTS, _PAST_MINIMUM = 10, 3
"""A curve has at least so many points, and runs so far past its minimum, to show that the cost rises again."""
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
    queue = Queues(model, *np.array([[load], [waiting_cost], [holding_cost], [machines or 0]], float))
    for rule, broken in queue.refusals().items():
        if broken.any():
            raise ValueError(rule)
    best = queue.cheapest()
    rows, n = queue.curve_points(best, short=np.zeros(1, bool))
    waiting, idle, cost = queue.at(rows, n)
    return QueueCurve(n, waiting, idle, cost, int(best[0]))


@dataclass(frozen=True)
class Queues:
    """Many queues of one model, with a value for each in every array."""

    model: str
    load: Array
    waiting_cost: Array
    holding_cost: Array
    machines: Array

    def refusals(self) -> dict[str, Flags]:
        """Return each limit of the calculation, and the queues that are beyond it."""
        fleet = (self.machines >= 1) & (self.machines <= _MAX_SIZE) & (self.machines == np.floor(self.machines))
        comparable = (self.waiting_cost <= 1e15 * self.holding_cost) & (self.holding_cost <= 1e100)
        return {
            f"machines must be a whole number from 1 to {_MAX_SIZE:,}": ~fleet & (self.model == "finite_fleet"),
            f"the load must be from 1e-100 to {_MAX_SIZE:,}": ~((self.load >= 1e-100) & (self.load <= _MAX_SIZE)),
            "the costs are too large, or too far apart, to compare": ~comparable,
        }

    def at(self, rows: Spares, n: Spares) -> Array:
        """Return the machines waiting, the spares idle and the cost of these queues with ``n`` spares."""
        load = self.load[rows]
        if self.model == "finite_fleet":
            waiting, idle = _finite_fleet(n, load, self.machines[rows])
        else:
            idle = n.astype(np.float64) - load
            waiting = load / idle * (1 if self.model == "pooled" else _erlang_c(n, load))
        return np.array([waiting, idle, self.waiting_cost[rows] * waiting + self.holding_cost[rows] * idle])

    def cheapest(self) -> Spares:
        """Return each queue's best n. The cost has one minimum, so bisection finds where it stops falling."""
        # Beyond the reach one more spare saves less than it costs: by calculus, or by a bound on the Poisson tail.
        ratio = self.waiting_cost / self.holding_cost
        depth = np.log1p(ratio * (1 + self.load))
        reach = np.sqrt(ratio * self.load) if self.model == "pooled" else np.sqrt(2 * self.load * depth) + depth
        low, high = self._first, np.ceil(self.load + reach).astype(np.int64) + 2
        while len(rows := np.flatnonzero(low < high)):
            middle = np.minimum((low[rows] + high[rows]) // 2, 2 * low[rows] - 1)  # Most need very few spares.
            falls = self.at(rows, middle + 1)[2] < self.at(rows, middle)[2]
            low[rows[falls]], high[rows[~falls]] = middle[falls] + 1, middle[~falls]
        return low

    def curve_points(self, best: Spares, short: Flags) -> tuple[Spares, Spares]:
        """Return the queue and the n of each point on the curves. A ``short`` one has three, around its minimum."""
        first = np.where(short, np.maximum(self._first, best - 1), self._first)[:, None]
        end = np.where(short[:, None], first + 2, np.maximum(best[:, None] + _PAST_MINIMUM, first + _MIN_POINTS - 1))
        n = np.minimum(first + np.arange(min(int((end - first).max(initial=0)) + 1, MAX_POINTS)), end)
        if (long := (end - first >= MAX_POINTS)[:, 0]).any():
            near = best[long, None] + np.arange(-_PAST_MINIMUM, _PAST_MINIMUM + 1)
            steps = np.linspace(0, 1, MAX_POINTS - near.shape[1]) ** 2
            spread = first[long] + steps * (1.25 * (best[long, None] - first[long]))
            n[long] = np.sort(np.hstack([near, spread.astype(np.int64)]), axis=1)
        new = np.diff(n, axis=1, prepend=0) > 0
        return np.nonzero(new)[0], n[new]

    @property
    def _first(self) -> Spares:
        return np.floor(self.load * (self.model != "finite_fleet")).astype(np.int64) + 1


def _erlang_c(n: Spares, load: Array) -> Array:
    blocked = np.exp(_truncated_poisson(n, load)[0])
    return n * blocked / (n - load + load * blocked)


def _finite_fleet(n: Spares, load: Array, machines: Array) -> tuple[Array, Array]:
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
