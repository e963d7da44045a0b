"""Machines that leave: by a retirement on the register, or silently, when the owner stops coming to the dealer.

Nobody records the second. The machine's readings and visits just end. If it left in month s after its last contact,
the silence until s had probability Q(s), given how often this machine and its like are heard from. With a hazard of
leaving d by machine age, and D(s) the probability of staying until s,

    P(still there) = D(T)·Q(T) / (D(T)·Q(T) + Σ_s D(s − 1)·d(s)·Q(s − 1))

The EM algorithm learns d and the rates of contact together.

References:
    Schmittlein, Morrison and Colombo (1987), Counting your customers, Management Science 33.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.distributions import Array
from estimators.forecast.frailty import gamma_frailty
from estimators.recurrent.histories import Flags, Ints

_HALF_LIFE_YEARS = 3.0
"""A past year's retirements count half as much as those of three years later, since policies change."""
_NEIGHBOUR_WEIGHT = 0.15
"""A step of age borrows this much from each neighbour: little, so that a fixed service life stays sharp."""
_MODEL_EVENTS = 5.0
"""A model's own rate of retirement counts as much as the fleet's once this many were expected."""

_LEAST_CONTACTS_A_YEAR = 0.75
"""Where machines are heard from less often, silence mostly means that nothing broke, and none is taken to have left."""
_LEAST_EVIDENCE, _EVIDENCE_EACH = 8.0, 0.3
"""Owners leave only if that raises the log-likelihood by 8, and by 0.3 more for each machine: in a large fleet, visits
that merely come in bursts add up to some evidence too."""
_SUREST_CONTACT = 0.99
"""Even a regular reading is missed now and then."""
_LEAST_SPREAD = 0.05
"""The least relative variance of the machines' own rates of contact."""
_STEADINESS = np.geomspace(0.5, 200, 14)
_ROUNDS = 15


def hazard_by_age(age: Ints, events: Array, exposure: Array, ages: int) -> Array:
    """Return events over exposure for each step of age. Ages with little exposure follow the one before."""
    kernel = [_NEIGHBOUR_WEIGHT, 1, _NEIGHBOUR_WEIGHT]
    seen, at_risk = (np.convolve(np.bincount(age, values, ages), kernel)[1:-1] for values in (events, exposure))
    prior, hazard = 0.02 * at_risk.max(initial=0) + 1e-9, np.zeros(ages)
    for step in range(ages):
        hazard[step] = (seen[step] + prior * hazard[step - 1]) / (at_risk[step] + prior)
    return hazard


def retirement_hazard(
    model: Ints, age: Array, start: Array, end: Array, retired: Flags, shape: tuple[int, int]
) -> Array:
    """Return retirements per machine-year, by model and quarter-year of age.

    Args:
        age: Each machine's age today in years, had it stayed.
        start, end: The ages between which the register shows it.
        retired: Whether it was retired at ``end``.
    """
    (models, ages), quarter = shape, np.arange(shape[1])
    time = (np.clip(4 * end[:, None] - quarter, 0, 1) - np.clip(4 * start[:, None] - quarter, 0, 1)) / 4
    weight = 0.5 ** (np.maximum(age[:, None] - quarter / 4, 0) / _HALF_LIFE_YEARS)
    events = weight * (retired[:, None] & (np.maximum(np.ceil(4 * end) - 1, 0)[:, None] == quarter))
    hazard = hazard_by_age(quarter, events.sum(axis=0), (weight * time).sum(axis=0), ages)
    seen, due = np.bincount(model, events.sum(axis=1), models), np.bincount(model, weight * time @ hazard, models)
    return np.outer((seen + _MODEL_EVENTS) / (due + _MODEL_EVENTS), hazard)


@dataclass(frozen=True)
class Leaving:
    """What the silences say.

    Attributes:
        present: Each machine's probability of still coming to the dealer when its record closes.
        years_stayed: If it has left, the expected time from its last contact until then.
        hazard: Departures per machine-year, by year of age.
    """

    present: Array
    years_stayed: Array
    hazard: Array


def silent_leaving(
    contact: Flags, watched: Flags, age: Ints, model: Ints, dealer: Ints, steps: int, ages: int
) -> Leaving:
    """Weigh each machine's silence against its rate of contact.

    Args:
        contact: By machine and step of time, whether it had a reading or a repair.
        watched: Whether it was in service and on record.
        age: Its age in whole years.
        steps: The steps in a year.
    """
    leaving = Leaving(np.ones(len(model)), np.zeros(len(model)), np.zeros(ages))
    contact = contact & watched
    # Judged by the machines' time up to their last contact, or many departures would hide themselves.
    heard = watched & np.logical_or.accumulate(contact[:, ::-1], axis=1)[:, ::-1]
    time = np.where(heard.any(axis=1), heard.sum(axis=1), watched.sum(axis=1))
    contacts = np.maximum(contact.sum(axis=1) - 1, 0)
    often = steps * np.bincount(model, contacts) >= _LEAST_CONTACTS_A_YEAR * np.maximum(np.bincount(model, time), 1)
    rows = np.flatnonzero(often[model])
    if not (watched & ~heard)[rows].any():
        return leaving
    like = np.unique(model[rows] * (dealer.max() + 1) + dealer[rows], return_inverse=True)[1]
    found = _Silences(contact[rows], watched[rows], heard[rows], age[rows], like, ages).solve(steps)
    if found:
        leaving.present[rows], leaving.years_stayed[rows], leaving.hazard[:] = found
    return leaving


class _Silences:
    def __init__(self, contact: Flags, watched: Flags, heard: Flags, age: Ints, like: Ints, ages: int) -> None:
        self._contact, self._watched, self._silent = contact, watched, watched & ~heard
        self._age, self._ages = age, ages
        # A machine may also have left in the second half of the step in which it was last heard from.
        self._open = self._silent + 0.5 * (heard & ~np.pad(heard[:, 1:], ((0, 0), (0, 1))))
        self._month = like[:, None] * contact.shape[1] + np.arange(contact.shape[1])

    def solve(self, steps: int) -> tuple[Array, Array, Array] | None:
        silent, age = self._silent, self._age
        there, hazard = np.where(silent, 0.5, self._watched.astype(float)), np.full(self._ages, 0.05)
        for _ in range(_ROUNDS):
            log_silence, before = self._log_silence(there)
            risk = self._open * hazard[age] / steps
            log_both = log_silence - np.cumsum(risk, axis=1)
            leaves = np.exp(np.pad(log_both[:, :-1], ((0, 0), (1, 0)))) * -np.expm1(-risk)
            likelihood = leaves.sum(axis=1) + np.exp(log_both[:, -1]) + 1e-300
            leaves /= likelihood[:, None]
            there = self._watched * np.maximum(1 - np.cumsum(leaves, axis=1), 0)
            hazard = hazard_by_age(age.ravel(), leaves.ravel(), (there + leaves).ravel() / steps, self._ages)
        stayed = (hazard[age] * (self._watched - self._open)).sum() / steps
        all_stay, all_stay_before = self._log_silence(self._watched.astype(float))
        evidence = before + np.log(likelihood).sum() - stayed - all_stay_before - all_stay[:, -1].sum()
        if evidence < _LEAST_EVIDENCE + _EVIDENCE_EACH * leaves.sum():
            return None
        gone, since = leaves.sum(axis=1), (np.cumsum(self._open, axis=1) - self._open / 2) / steps
        return np.maximum(1 - gone, 0), (leaves * since).sum(axis=1) / np.maximum(gone, 1e-300), hazard

    def _log_silence(self, there: Array) -> tuple[Array, float]:
        """Return ln Q by month, and the log-likelihood of all contacts before the silences.

        The chance of contact is by dealer, model and month, times age, times the machine's own gamma factor.
        """
        contact, month, age = self._contact, self._month.ravel(), self._age.ravel()
        rate = (np.bincount(month, contact.ravel()) / (np.bincount(month, there.ravel()) + 0.01))[self._month]
        by_age = (np.bincount(age, contact.ravel()) + 5) / (np.bincount(age, (there * rate).ravel()) + 5)
        rate, contacts = rate * by_age[self._age], contact.sum(axis=1)
        alike = 1 / max(gamma_frailty(contacts, (there * rate).sum(axis=1), 0).spread, _LEAST_SPREAD)
        known, heard = contacts + alike, (rate * (self._watched & ~self._silent)).sum(axis=1) + alike
        own = special.gammaln(known) - special.gammaln(alike) + alike * np.log(alike) - known * np.log(heard)
        due = -np.log1p(-np.minimum(rate * (known / heard)[:, None], _SUREST_CONTACT)) * self._watched
        shape = 1 / (1 / known[:, None] + 1 / self._steadiness(due))
        log_silence = -shape * np.log1p(np.cumsum(due * self._silent, axis=1) / shape)
        return log_silence, float(np.log(rate[contact]).sum() + own.sum())

    def _steadiness(self, due: Array) -> float:
        """Fit P(a silence outlasts x expected contacts) = (1 + x/κ)^−κ to those that ended. Bursts give a low κ."""
        total = np.cumsum(due, axis=1)
        before = np.maximum.accumulate(np.where(self._contact, total, 0), axis=1)[:, :-1]
        ended = self._contact[:, 1:] & (before > 0)
        spans = np.round((total[:, :-1] - before)[ended], 1) + 1j * np.round(due[:, 1:][ended] + 0.005, 2)
        spans, count = np.unique(spans, return_counts=True)
        shape = _STEADINESS[:, None]
        outlasts, outlasts_next = ((1 + x / shape) ** -shape for x in (spans.real, spans.real + spans.imag))
        fit = np.log(outlasts - outlasts_next + 1e-300) @ count
        return float(_STEADINESS[::-1][np.argmax(fit[::-1])])
