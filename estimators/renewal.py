"""Renewal processes: how many replacements one position needs by a given time.

One solver serves them all. With P_i the transform of the i-th life, the times of all failures have the transform

    P_1 + P_1·P_2 + P_1·P_2·P_3 + ...

which is a geometric series once the distributions repeat. Each is put on a lattice that keeps its mean, the
series is summed under a damped FFT, and the first term, F_1(t), is added exactly.

References:
    Cox (1962), Renewal Theory.
    Grübel and Hermesmeier (1999), Computation of compound distributions I: aliasing errors and exponential
        tilting, ASTIN Bulletin 29.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from estimators.distributions import Array, Distribution, Numbers
from estimators.validation import check_not_negative, check_positive

APPROXIMATION_FROM = 2.0
"""The least t0 at which `approximate_renewal` may be published."""

_MIN_CELLS, _MAX_CELLS = 1024, 16384  # Between an error of about 1e-4 and a few milliseconds.
_CELLS_PER_SD = 12  # Enough to resolve the narrowest life.
_SPAN = 12
"""One lattice serves the times down to this fraction of its end; shorter ones get a finer lattice."""
_MAX_LIVES = 1e10  # Beyond this many lives, rounding swamps the lattice.


@dataclass(frozen=True)
class Alternating:
    """A position that is down while each failure is repaired."""

    failures: Array
    """Expected failures by each time."""
    availability: Array
    """Probability of being up at each time."""
    long_run_availability: float


def renewal_function(times: ArrayLike, first: Distribution, later: Distribution | None = None) -> Array:
    """Return H(t) = F_1(t) + ∫ H_later(t − x) dF_1(x), in the shape of ``times``.

    Without ``later`` all lives are alike (the ordinary process); with it the first differs (the delayed process).
    """
    return general_renewal_function(times, [first] if later is None else [first, later])


def general_renewal_function(times: ArrayLike, distributions: Sequence[Distribution]) -> Array:
    """Return H(t) = Σ_n P(X_1 + ... + X_n ≤ t), where X_i follows ``distributions[i − 1]``. The last repeats."""
    if not distributions:
        raise ValueError("at least one distribution is needed")

    def after_first(transforms: list[Numbers]) -> list[Numbers]:
        rest = transforms[-1] / (1 - transforms[-1])
        for transform in reversed(transforms[1:-1]):
            rest = transform * (1 + rest)
        return [transforms[0] * rest]

    at = _checked(times, distributions)
    (rest,) = _solve(at, distributions, after_first)
    return _with_first_failure(at, distributions[0], distributions[1:] or distributions, rest)


def alternating_renewal(
    times: ArrayLike, first: Distribution, repair: Distribution, later: Distribution | None = None
) -> Alternating:
    """Solve the process in which a repair, on the same clock as the lives, follows each failure.

    With R the transform of the repair time, failures have M = P_1 / (1 − R·P_2), the chance of being down has
    M·(1 − R), and availability tends to mean life / (mean life + mean repair time).
    """
    later = later or first

    def after_first_and_down(transforms: list[Numbers]) -> list[Numbers]:
        life, next_life, pause = transforms
        failures = life / (1 - pause * next_life)
        return [failures * pause * next_life, failures * (1 - pause)]

    check_positive("the mean repair time", repair.mean)
    at = _checked(times, [first, later])
    rest, down = _solve(at, [first, later, repair], after_first_and_down)
    long_run = float(later.mean / (later.mean + repair.mean))
    return Alternating(_with_first_failure(at, first, [later], rest), np.clip(1 - down, 0, 1), long_run)


def approximate_renewal(t0: float, q: float, b2: float) -> float:
    """Return H ≈ (t0 − 1)/q + 0.5 + 0.1/b2 + 0.4/b2². Below `APPROXIMATION_FROM` it can be far off, or negative.

    t0 is the time in mean first lives, q the mean later life over the mean first life, b2 the shape of later lives.
    """
    _check_closed_form(t0, q, b2)
    return (t0 - 1) / q + 0.5 + 0.1 / b2 + 0.4 / b2**2


def printed_renewal(t0: float, q: float, b2: float) -> float:
    """Return (t0 − 1)·q + 0.5 + 0.1·b2 + 0.4·b2², the form with q and b2 inverted. For comparison only."""
    _check_closed_form(t0, q, b2)
    return (t0 - 1) * q + 0.5 + 0.1 * b2 + 0.4 * b2**2


def _check_closed_form(t0: float, q: float, b2: float) -> None:
    check_not_negative("t0", t0)
    check_positive("q", q)
    check_positive("b2", b2)


def _checked(times: ArrayLike, lives: Sequence[Distribution]) -> Array:
    at = np.asarray(times, dtype=np.float64)
    if not (np.isfinite(at) & (at >= 0)).all():
        raise ValueError("times must be finite numbers, 0 or more")
    for distribution in lives:
        check_positive("the mean life", distribution.mean)
        check_positive("the standard deviation of life", distribution.sd)
    if at.max(initial=0) / _MAX_LIVES > lives[-1].mean:
        raise ValueError(f"times must be within {_MAX_LIVES:g} mean lives")
    return at


def _failed_by(distribution: Distribution, age: Numbers) -> Numbers:
    with np.errstate(over="ignore", divide="ignore"):
        return -np.expm1(-np.maximum(distribution.cumulative_hazard(age), 0))


def _with_first_failure(times: Array, first: Distribution, later: Sequence[Distribution], rest: Array) -> Array:
    """Add F_1(t). Despite the FFT's rounding, H must never fall, and must lie between F_1 and F_1 / (1 − F_later)."""
    once, again = _failed_by(first, times), np.max([_failed_by(distribution, times) for distribution in later], axis=0)
    total = np.ravel(once + np.clip(rest, 0, once * again / np.maximum(1 - again, 1e-300)))
    order = np.argsort(times, axis=None)
    total[order] = np.maximum.accumulate(total[order])
    return total.reshape(times.shape)


def _solve(
    times: Array, distributions: Sequence[Distribution], combine: Callable[[list[Numbers]], list[Numbers]]
) -> list[Array]:
    """Return, at ``times``, the running total of each measure whose transform ``combine`` builds from the lives'."""
    results = [
        np.full(times.shape, value)
        for value in combine([_failed_by(distribution, 0.0) for distribution in distributions])
    ]
    detail = float(min(min(distribution.sd, distribution.mean) for distribution in distributions))
    left = times > 1e-200 * detail
    while left.any():
        end = float(times[left].max())
        cells = fft.next_fast_len(int(np.clip(_CELLS_PER_SD * end / detail, _MIN_CELLS, _MAX_CELLS)), real=True)
        step = end / (cells - 1)
        # Damping by e^-24 over the FFT's period keeps what lies beyond the end from wrapping round.
        damping = np.exp(np.arange(cells) * (-12 / cells))
        transforms = [
            fft.rfft(_on_lattice(distribution, step, cells) * damping, 2 * cells) for distribution in distributions
        ]
        served = left & (times >= end / _SPAN)
        for result, transform in zip(results, combine(transforms), strict=True):
            total = np.cumsum(fft.irfft(transform)[:cells] / damping)
            result[served] = np.interp(times[served] / step, np.arange(cells) + 0.5, total)
        left = left & ~served
    return results


def _on_lattice(distribution: Distribution, step: float, cells: int) -> Array:
    """Return masses at 0, step, 2·step, ... whose running total at k is the mean of F over the k-th cell.

    That keeps the mean, however coarse the step. The means are by two-point Gauss quadrature, and the first
    cells are cut into pieces that grow by 5%, since F may be steep there, or the whole distribution may lie within one.
    """
    fine = 20
    smallest = 1e-5 * min(1.0, distribution.mean / step)
    growing = np.exp(np.arange(math.log(smallest), math.log(fine), 1 / fine))
    edges = np.concatenate((np.sort(np.append(growing, np.arange(fine))), np.arange(fine, cells + 1)))
    widths = np.diff(edges)
    nodes = edges[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3))
    areas = _failed_by(distribution, nodes * step).sum(axis=0) * widths / 2
    return np.diff(np.bincount(edges[:-1].astype(int), areas, cells), prepend=0.0)
