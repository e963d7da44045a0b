"""Weibull distributions from logs that omit the position, the early history, or both.

This is Monte Carlo EM with Newton steps. Each round draws assignments under the current distributions. The score of the
log-likelihood is then the mean score of the complete data's (Fisher's identity), and its information is the mean
information less the variance of that score (Louis's formula). An unrecorded history is integrated out exactly.

References:
    Wei and Tanner (1990), A Monte Carlo implementation of the EM algorithm, JASA 85.
    Louis (1982), Finding the observed information matrix when using the EM algorithm, JRSS B 44.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from estimators.bayes.likelihood import LocalLikelihood, log_cumulative_hazard
from estimators.bayes.newton import gradient, negative_hessian, positive, stencil
from estimators.bayes.posterior import LEAST_SHAPE, MOST_SHAPE
from estimators.bayes.priors import Prior
from estimators.distributions import Array, Weibull
from estimators.recurrent.histories import Histories, PartDistributions
from estimators.recurrent.lives import Lives, installed_lives, lives_given, particles_for
from estimators.recurrent.particle_filter import AT_START, Assignment, draw_assignments, outcomes
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING, UnknownAge

_ROUNDS = 40  # Several times what a search usually needs.
_CALM_ROUNDS = 3  # Rounds at the peak, whose mean is taken. Its noise is about a tenth of a standard error.
_PILOT_REPLACEMENTS = 500  # Enough to find the peak to within one Newton step.
_LONGEST_STEP = 0.35  # In any log-parameter. Further off, the draws of this round say little.
_LEAST_OBSERVED_SHARE = 0.02  # Sampling noise must not make the information negative.


@dataclass(frozen=True)
class McemFit:
    """The likelihood near its peak, the distribution of preventive changes, and draws of the lives.

    Attributes:
        inflation: Each log-parameter's standard error over the one that a complete log would have given.
    """

    likelihood: LocalLikelihood
    preventive: Weibull | None
    lives: Lives
    converged: bool
    inflation: Array


class _Newton(NamedTuple):
    """A Newton step towards the peak, and the curvature by which its length is measured."""

    step: Array
    curvature: Array

    @property
    def distance(self) -> float:
        """The squared length of the step, in standard errors."""
        return float(self.step @ self.curvature @ self.step)

    def turns_back_on(self, earlier: Array) -> bool:
        """Tell whether the angle between this step and an earlier one is over 120°."""
        lengths = np.sqrt(self.distance * (earlier @ self.curvature @ earlier))
        return bool(self.step @ self.curvature @ earlier < -0.5 * lengths)


class _Stride:
    """Takes steps that are no longer than its reach, which is halved whenever the search has overshot."""

    def __init__(self, size: int) -> None:
        self._reach, self._last = _LONGEST_STEP, np.zeros(size)

    def move(self, log_parameters: Array, newton: _Newton, damping: int) -> Array:
        if newton.turns_back_on(self._last):
            self._reach = max(min(self._reach, np.abs(self._last).max()) / 2, 0.01)
        self._last = newton.step * min(1, self._reach / np.abs(newton.step).max()) / damping
        moved: Array = log_parameters + self._last
        moved[::2] = np.clip(moved[::2], np.log(LEAST_SHAPE), np.log(MOST_SHAPE))
        return moved


def rough_preventive_distribution(histories: Histories) -> Weibull | None:
    """Return a first guess at the age of preventive changes, or None if there are none."""
    changes = int((~histories.failed).sum())
    return Weibull.with_mean(2.0, min(histories.exposure / changes, 3 * histories.end.max())) if changes else None


def preventive_distribution(lives: Lives, fallback: Weibull | None) -> Weibull | None:
    """Fit the age at a preventive change. It only guides which position such a change is given to."""
    data = lives.data(lives.weight > 0, PREVENTED)
    if fallback is None or not data.failed.any():
        return fallback
    distribution = Weibull.solve(data)
    shape = float(np.clip(distribution.shape, 1, 12)) if distribution else 12.0 if data.failures > 2 else 2.0
    longest = data.life.max()
    worn = data.count @ ((data.life / longest) ** shape - (data.entry / longest) ** shape)
    return Weibull(shape, float(longest * (worn / data.failures) ** (1 / shape)))


def pilot_start(histories: Histories, prior: Prior, start: Array, rng: np.random.Generator) -> Array:
    """Return a start near the peak of a large log, found cheaply on a sample of its sockets."""
    if (every := len(histories.age) // _PILOT_REPLACEMENTS) < 2:
        return start
    sample = histories.of_sockets(rng.random(len(histories.end)) < 1 / every)
    if not sample.failed.any() or len(sample.shares) < len(histories.shares) or not all(sample.shares):
        return start
    return np.array(fit_mcem(sample, prior, start, 1, rng, calm_rounds=1).likelihood.centre)


def fit_mcem(
    histories: Histories,
    prior: Prior,
    start: Array,
    draws: int,
    rng: np.random.Generator,
    calm_rounds: int = _CALM_ROUNDS,
) -> McemFit:
    """Climb from ``start`` to the peak of likelihood times ``prior``.

    Where positions are drawn, the search never comes to rest. So once it is near the peak, its rounds count as *calm*:
    they differ by sampling noise alone, and the fit is their mean.
    """
    log_parameters, preventive, stride = start, rough_preventive_distribution(histories), _Stride(len(start))
    calm: list[tuple[Array, Array, Array]] = []
    for _ in range(_ROUNDS):
        distributions = PartDistributions.from_log_parameters(log_parameters, histories.shares, preventive)
        assignment = draw_assignments(histories, distributions, particles_for(histories), rng)
        score, information, complete = _score_and_information(histories, assignment, log_parameters, preventive)
        newton = _newton_step(log_parameters, score, information, prior)
        if histories.ambiguous.any() and (calm or newton.distance < 2 * len(start)):
            calm.append((log_parameters, score, information))
        if len(calm) == calm_rounds or (newton.distance < 1e-3 and not calm):
            break
        if preventive:
            preventive = preventive_distribution(lives_given(histories, assignment, distributions, 1, rng), preventive)
        log_parameters = stride.move(log_parameters, newton, damping=max(len(calm), 1))
    if calm:
        log_parameters, score, information = (np.mean(values, axis=0) for values in zip(*calm, strict=True))

    lives = lives_given(histories, assignment, distributions, draws, rng)
    return McemFit(
        _local_likelihood(log_parameters, score, information, lives),
        preventive,
        lives,
        converged=len(calm) == calm_rounds or newton.distance < len(start),
        inflation=np.sqrt(np.maximum(_variances(information) / _variances(complete), 1)),
    )


def _newton_step(log_parameters: Array, score: Array, information: Array, prior: Prior) -> _Newton:
    size = len(log_parameters)
    log_prior = prior.log_density(log_parameters + stencil(size))
    curvature = information + positive(negative_hessian(log_prior, size))
    step = np.linalg.solve(curvature, score + gradient(log_prior, size))
    return _Newton(np.asarray(step, float), curvature)


def _variances(information: Array) -> Array:
    return np.diag(np.linalg.inv(information))


def _local_likelihood(log_parameters: Array, score: Array, information: Array, lives: Lives) -> LocalLikelihood:
    ages = tuple(_typical_age(lives, stage, np.exp(log_mean)) for stage, log_mean in enumerate(log_parameters[1::2]))
    rows = tuple(map(tuple, information.tolist()))
    return LocalLikelihood(tuple(log_parameters.tolist()), tuple(score.tolist()), rows, ages)


def _typical_age(lives: Lives, stage: int, mean: float) -> float:
    """Return the geometric mean age at failure, or of the longer lives where nothing has failed."""
    mine = (lives.stage == stage) & (lives.life > 0)
    failed = mine & (lives.outcome == FAILED)
    if failed.any():
        return float(np.exp(np.log(lives.life[failed]).mean()))
    return float(np.quantile(lives.life[mine], 0.8) if mine.any() else mean)


def _score_and_information(
    histories: Histories, assignment: Assignment, log_parameters: Array, preventive: Weibull | None
) -> tuple[Array, Array, Array]:
    """Return the score, the observed information, and the information that a complete log would have had."""
    active = np.flatnonzero(histories.events)
    firsts = np.concatenate([[0], np.cumsum(histories.events[active])])
    events = len(histories.age)
    by_socket = sparse.csr_array((np.ones(events), np.arange(events), firsts), shape=(len(active), events))
    weight, size = assignment.weight[active], len(log_parameters)
    scores = np.zeros((size, *weight.shape))  # by parameter, socket and draw
    fixed, complete = _parts_at_start(histories, assignment, log_parameters, preventive, by_socket, scores)
    complete = positive(complete + _installed_parts(histories, assignment, log_parameters, by_socket, scores), 1e-6)

    mean_scores = np.einsum("psd,sd->ps", scores, weight)
    unbiasing = 1 / np.maximum(1 - (weight**2).sum(axis=1, keepdims=True), 0.5)  # n / (n − 1), for weighted draws
    spread = ((scores - mean_scores[..., None]) * np.sqrt(weight * unbiasing)).reshape(size, -1)
    return fixed + mean_scores.sum(axis=1), _observed_information(complete, spread @ spread.T), complete


def _observed_information(complete: Array, score_variance: Array) -> Array:
    """Return Louis's ``complete − score_variance``, but in no direction less than a small share of ``complete``."""
    missing_share, directions = linalg.eigh(score_variance, complete)
    back = complete @ directions
    return np.asarray((back * np.maximum(1 - missing_share, _LEAST_OBSERVED_SHARE)) @ back.T)


def _parts_at_start(
    histories: Histories,
    assignment: Assignment,
    log_parameters: Array,
    preventive: Weibull | None,
    by_socket: sparse.csr_array,
    scores: Array,
) -> tuple[Array, Array]:
    """Return the score and the information of the parts that were in place when the record opened.

    The score is the one that they would have if none had been removed, which is the same in every draw. What each
    draw's removals change in it is added to ``scores``.
    """
    size, removed = len(log_parameters), assignment.removed == AT_START
    ends = np.flatnonzero(removed.any(axis=1))
    socket, removed = histories.socket[ends], removed[ends]
    start = np.concatenate([histories.start[socket], histories.start])
    age = np.concatenate([histories.age[ends], histories.end])
    fate = np.concatenate([outcomes(histories)[ends], np.full(len(histories.end), RUNNING)])

    def log_probability(point: Array) -> Array:
        distributions = PartDistributions.from_log_parameters(point, histories.shares, preventive)
        return UnknownAge(histories, distributions).log_probability(start, age, fate)

    involved = size if histories.start.any() else 2  # later lives matter only to a part of unknown age
    points = log_parameters + stencil(involved) @ np.eye(involved, size)
    ended, running = np.hsplit(np.stack([log_probability(point) for point in points]), [len(ends)])
    change, lasted = ended - running[:, socket], running @ histories.positions
    to_sockets = by_socket[:, ends]
    for score, each in zip(scores, gradient(change, involved), strict=False):
        score += to_sockets @ (removed * each[:, None])
    chance = (removed * assignment.weight[socket]).sum(axis=1)
    rest = (0, size - involved)
    return np.pad(gradient(lasted, involved), rest), np.pad(negative_hessian(lasted + change @ chance, involved), rest)


def _installed_parts(
    histories: Histories, assignment: Assignment, log_parameters: Array, by_socket: sparse.csr_array, scores: Array
) -> Array:
    """Add to ``scores`` those of the replacements' lives, and return their information.

    With d = 1 for a failure and a = ∂ln H/∂ln b = ln H − ψ(1 + 1/b), a life's score is d + (d − H)·a in ln b,
    and −b·(d − H) in ln mean.
    """
    life, outcome = installed_lives(histories, assignment)
    log_life = np.log(np.maximum(life, 1e-12 * histories.end.max()))
    failed, weight = outcome == FAILED, assignment.weight[histories.socket]
    information = np.zeros((len(log_parameters),) * 2)
    for kind in range(len(histories.shares)):
        at = 2 * kind + 2
        mine = np.flatnonzero(histories.kind == kind) if len(histories.shares) > 1 else slice(None)
        shape, to_sockets = np.exp(log_parameters[at]), by_socket[:, mine]
        log_hazard = log_cumulative_hazard(log_parameters[at], log_parameters[at + 1], log_life[mine])
        hazard, a = np.exp(log_hazard), log_hazard - special.digamma(1 + 1 / shape)
        residual = failed[mine] - hazard
        scores[at] += to_sockets @ (failed[mine] + residual * a)
        scores[at + 1] -= shape * (to_sockets @ residual)

        surplus, worn = weight[mine] * residual, weight[mine] * hazard
        in_shape = np.vdot(worn * a - surplus, a) - surplus.sum() * special.polygamma(1, 1 + 1 / shape) / shape
        across = shape * (surplus.sum() - np.vdot(worn, a))
        information[at : at + 2, at : at + 2] = [[in_shape, across], [across, shape**2 * worn.sum()]]
    return information
