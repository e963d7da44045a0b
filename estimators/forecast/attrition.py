"""Machines that leave: by a retirement on the register, or silently, when the owner stops coming to the dealer.

Nobody records the second. The machine's readings and visits just end. If it left in step s after its last contact,
the silence until s had probability Q(s), given how often this machine and its like are heard from. With a hazard of
leaving d by machine age, and D(s) the probability of staying until s,

    P(still there) = D(T)·Q(T) / (D(T)·Q(T) + Σ_s D(s − 1)·d(s)·Q(s − 1))

The EM algorithm learns d and the rates of contact together.

References:
    Schmittlein, Morrison and Colombo (1987), Counting your customers, Management Science 33.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.frailty import gamma_frailty
from estimators.recurrent.histories import Flags, Ints

_THIN_AGE = 0.02
"""An age with this share of the exposure of the best-known one takes half of its hazard from the age before."""
_PRIOR_EVENTS = 5.0
"""A model's own rate of retirement, or an age's of contact, counts as much as the fleet's once so many were due."""
_LEAST_CONTACTS_A_YEAR = 0.75
"""Where machines are heard from less often, silence mostly means that nothing broke, and none is taken to have left."""
_LEAST_EVIDENCE, _EVIDENCE_EACH = 8.0, 0.3
"""Owners leave only if that raises the log-likelihood by 8, and by 0.3 more for each machine: in a large fleet, visits
that merely come in bursts add up to some evidence too."""
_SUREST_CONTACT = 0.99
"""Even a regular reading is missed now and then."""
_LEAST_SPREAD = 0.05
"""The least relative variance of the machines' own rates of contact."""
_FIRST_GUESS, _ROUNDS = 0.05, 15
"""The yearly hazard of leaving from which the EM algorithm starts, and its rounds."""


def hazard_by_age(events: Array, exposure: Array) -> Array:
    """Return events over exposure for each step of age. Ages with little exposure follow the one before."""
    prior = _THIN_AGE * exposure.max(initial=0) + 1e-9
    hazard, before = np.zeros(len(events)), 0.0
    for age in range(len(events)):
        hazard[age] = before = (events[age] + prior * before) / (exposure[age] + prior)
    return hazard


def retirement_hazard(model: Ints, start: Array, end: Array, retired: Flags, shape: tuple[int, int]) -> Array:
    """Return retirements per machine-year, by model and quarter-year of age.

    It is the fleet's hazard, times each model's retirements over those that the fleet's hazard expects of it.

    Args:
        start, end: The ages in years between which the register shows each machine.
        retired: Whether it was retired at ``end``.
    """
    models, quarters = shape
    until_end, until_start = (np.clip(4 * age[:, None] - np.arange(quarters), 0, 1) for age in (end, start))
    years = (until_end - until_start) / 4
    last_quarter = np.maximum(np.ceil(4 * end) - 1, 0).astype(np.intp)
    hazard = hazard_by_age(sums(last_quarter, retired, quarters), years.sum(axis=0))
    seen, due = sums(model, retired, models), sums(model, years @ hazard, models)
    return np.outer((seen + _PRIOR_EVENTS) / (due + _PRIOR_EVENTS), hazard)


@dataclass(frozen=True)
class Contacts:
    """When machines were heard from. The tables have a row for each machine and a column for each step of time.

    Attributes:
        made: Whether it had a reading or a repair. Never outside ``watched``.
        watched: Whether it was in service and on record.
        age: Its age in whole years.
        model, dealer: Of each machine, counted from 0.
    """

    made: Flags
    watched: Flags
    age: Ints
    model: Ints
    dealer: Ints
    steps_a_year: int

    def of(self, rows: Ints) -> "Contacts":
        tables = self.made[rows], self.watched[rows], self.age[rows]
        return Contacts(*tables, self.model[rows], self.dealer[rows], self.steps_a_year)

    @cached_property
    def heard(self) -> Flags:
        """The watched steps up to each machine's last contact."""
        return np.asarray(self.watched & np.logical_or.accumulate(self.made[:, ::-1], axis=1)[:, ::-1])

    @cached_property
    def silent(self) -> Flags:
        """The watched steps after it."""
        return self.watched & ~self.heard

    @cached_property
    def may_leave(self) -> Array:
        """The share of each step in which the machine may have left: the silence, and half of its last contact's."""
        last_heard = self.heard & ~np.pad(self.heard[:, 1:], ((0, 0), (0, 1)))
        return np.asarray(self.silent + 0.5 * last_heard)

    @cached_property
    def cell(self) -> Ints:
        """A number for each model, dealer and step, so that a dealer who stops sending readings loses no machines."""
        alike = np.unique(np.column_stack([self.model, self.dealer]), axis=0, return_inverse=True)[1]
        steps = self.made.shape[1]
        return np.asarray(alike.reshape(-1, 1) * steps + np.arange(steps))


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


def silent_leaving(contacts: Contacts, ages: int) -> Leaving:
    """Weigh each machine's silence against its rate of contact."""
    present, years_stayed = np.ones(len(contacts.model)), np.zeros(len(contacts.model))
    rows = np.flatnonzero(_often_heard_from(contacts))
    if not contacts.silent[rows].any():
        return Leaving(present, years_stayed, np.zeros(ages))
    judged = contacts.of(rows)
    leaves, hazard, log_likelihood = _learn_leaving(judged, ages)
    if log_likelihood - _if_all_stay(judged) < _LEAST_EVIDENCE + _EVIDENCE_EACH * leaves.sum():
        return Leaving(present, years_stayed, np.zeros(ages))
    gone = leaves.sum(axis=1)
    years_silent = (np.cumsum(judged.may_leave, axis=1) - judged.may_leave / 2) / judged.steps_a_year
    present[rows], years_stayed[rows] = np.maximum(1 - gone, 0), ratio((leaves * years_silent).sum(axis=1), gone)
    return Leaving(present, years_stayed, hazard)


def _often_heard_from(contacts: Contacts) -> Flags:
    """Judge each model by its machines' time up to their last contact, or many departures would hide themselves."""
    heard = contacts.heard.sum(axis=1)
    years = np.where(heard > 0, heard, contacts.watched.sum(axis=1)) / contacts.steps_a_year
    before_the_last = np.maximum(contacts.made.sum(axis=1) - 1, 0)
    yearly = ratio(sums(contacts.model, before_the_last), sums(contacts.model, years))
    return np.asarray(yearly[contacts.model] >= _LEAST_CONTACTS_A_YEAR)


def _learn_leaving(contacts: Contacts, ages: int) -> tuple[Array, Array, float]:
    """Return the chance that each machine left in each step, the hazard of leaving, and the log-likelihood."""
    age, per_year = contacts.age, contacts.steps_a_year
    there, hazard = np.where(contacts.silent, 0.5, contacts.watched), np.full(ages, _FIRST_GUESS)
    for _ in range(_ROUNDS):
        log_silence, log_contacts = _contact_model(contacts, there)
        risk = contacts.may_leave * hazard[age] / per_year
        there_and_silent = np.exp(log_silence - np.cumsum(risk, axis=1))  # D·Q
        leaves = np.pad(there_and_silent[:, :-1], ((0, 0), (1, 0)), constant_values=1) * -np.expm1(-risk)
        likelihood = leaves.sum(axis=1) + there_and_silent[:, -1] + 1e-300
        leaves /= likelihood[:, None]
        there = contacts.watched * np.maximum(1 - np.cumsum(leaves, axis=1), 0)
        left, at_risk = (sums(age.ravel(), each.ravel(), ages) for each in (leaves, there + leaves))
        hazard = hazard_by_age(left, at_risk / per_year)
    log_stayed_so_far = -(hazard[age] * (contacts.watched - contacts.may_leave)).sum() / per_year
    return leaves, hazard, float(log_contacts + log_stayed_so_far + np.log(likelihood).sum())


def _if_all_stay(contacts: Contacts) -> float:
    """Return the log-likelihood of the contacts and the silences if nobody has left."""
    log_silence, log_contacts = _contact_model(contacts, contacts.watched.astype(float))
    return log_contacts + float(log_silence[:, -1].sum())


def _contact_model(contacts: Contacts, there: Array) -> tuple[Array, float]:
    """Return ln Q by step, and the log-likelihood of the contacts before the silences.

    A machine's chance of contact is the usual one times its own factor, which is gamma with mean 1 and shape α. After
    n contacts where E were due, the shape is α + n and the mean (α + n) / (α + E). A silence in which x more were due
    then has Q = (1 + x / (α + n))^−(α + n).
    """
    usual, count = _usual_chance(contacts, there), contacts.made.sum(axis=1)
    alpha = 1 / max(gamma_frailty(count, (there * usual).sum(axis=1), 0).spread, _LEAST_SPREAD)
    shape, rate = alpha + count, alpha + (usual * contacts.heard).sum(axis=1)
    chance = np.minimum(usual * (shape / rate)[:, None], _SUREST_CONTACT)
    due = np.cumsum(-np.log1p(-chance) * contacts.silent, axis=1)
    log_silence = -shape[:, None] * np.log1p(due / shape[:, None])
    marginal = special.gammaln(shape) - special.gammaln(alpha) + alpha * np.log(alpha) - shape * np.log(rate)
    return log_silence, float(np.log(usual[contacts.made]).sum() + marginal.sum())


def _usual_chance(contacts: Contacts, there: Array) -> Array:
    """Return the chance of contact of the machines that are ``there``: by model, dealer and step, times age."""
    made, cell, age = contacts.made.ravel(), contacts.cell.ravel(), contacts.age.ravel()
    by_cell = (sums(cell, made) / (sums(cell, there.ravel()) + 0.01))[contacts.cell]
    by_age = (sums(age, made) + _PRIOR_EVENTS) / (sums(age, (there * by_cell).ravel()) + _PRIOR_EVENTS)
    return np.asarray(by_cell * by_age[contacts.age])
