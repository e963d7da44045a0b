"""Weibull distributions from logs that omit the position, the early history, or both.

This is Monte Carlo EM with Newton steps. Each round draws assignments under the current distributions. The score of the
log-likelihood is then the mean score of the complete data's (Fisher's identity), and its information is the mean
information less the variance of that score (Louis's formula). An unrecorded history is integrated out exactly.

References:
    Wei and Tanner (1990), A Monte Carlo implementation of the EM algorithm, JASA 85.
    Louis (1982), Finding the observed information matrix when using the EM algorithm, JRSS B 44.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, sparse

from estimators.bayes.likelihood import LocalLikelihood, log_cumulative_hazard
from estimators.bayes.newton import gradient, negative_hessian, positive, stencil
from estimators.bayes.posterior import LEAST_SHAPE, MOST_SHAPE
from estimators.bayes.priors import Prior
from estimators.distributions import Array, Weibull
from estimators.lifetime.solvers import solve_weibull
from estimators.recurrent.histories import Histories, PartDistributions
from estimators.recurrent.lives import Lives, installed_lives, lives_given, particles_for
from estimators.recurrent.particle_filter import AT_START, Assignment, draw_assignments, outcomes
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING, UnknownAge

_ROUNDS = 40  # Several times what a search usually needs.
_LONGEST_STEP = 0.35  # In any log-parameter. Further off, the draws of this round say little.
_LEAST_OBSERVED_SHARE = 0.02  # Sampling noise must not make the information negative.


@dataclass(frozen=True)
class McemFit:
    """The likelihood near its peak, the distribution of preventive changes, and draws of the lives."""

    likelihood: LocalLikelihood
    preventive: Weibull | None
    lives: Lives
    converged: bool


def rough_preventive_distribution(histories: Histories) -> Weibull | None:
    """Return a first guess at the age of preventive changes, or None if there are none."""
    changes = int((~histories.failed).sum())
    return Weibull.with_mean(2.0, min(histories.exposure / changes, 3 * histories.end.max())) if changes else None


def preventive_distribution(lives: Lives, fallback: Weibull | None) -> Weibull | None:
    """Fit the age at a preventive change. It only guides which position such a change is given to."""
    data = lives.data(lives.weight > 0, PREVENTED)
    if fallback is None or not data.failed.any():
        return fallback
    distribution = solve_weibull(data)
    shape = float(np.clip(distribution.shape, 1, 12)) if distribution else 12.0 if data.failures > 2 else 2.0
    longest = data.life.max()
    worn = data.count @ ((data.life / longest) ** shape - (data.entry / longest) ** shape)
    return Weibull(shape, float(longest * (worn / data.failures) ** (1 / shape)))


def fit_mcem(histories: Histories, prior: Prior, start: Array, draws: int, rng: np.random.Generator) -> McemFit:
    """Climb from ``start`` to the peak of likelihood times ``prior``, which should be weak."""
    log_parameters, size, particles = start, len(start), particles_for(histories)
    preventive, reach, last_step = rough_preventive_distribution(histories), _LONGEST_STEP, np.zeros(size)
    calm: list[tuple[Array, Array, Array]] = []
    for _ in range(_ROUNDS):
        distributions = PartDistributions.from_log_parameters(log_parameters, histories.shares, preventive)
        assignment = draw_assignments(histories, distributions, particles, rng)
        score, information = _score_and_information(histories, assignment, log_parameters, preventive)
        believed = prior.log_density(log_parameters + stencil(size))
        total = information + positive(negative_hessian(believed, size))
        step = np.linalg.solve(total, score + gradient(believed, size))
        distance = step @ total @ step  # squared, in standard errors
        if histories.ambiguous.any() and (calm or distance < 2 * size):
            calm.append((log_parameters, score, information))
        if len(calm) == 4 or (distance < 1e-3 and not calm):
            break
        if preventive:
            preventive = preventive_distribution(lives_given(histories, assignment, distributions, 1, rng), preventive)
        if step @ total @ last_step < -0.5 * np.sqrt(distance * (last_step @ total @ last_step)):
            reach = max(min(reach, np.abs(last_step).max()) / 2, 0.01)
        last_step = step * min(1, reach / np.abs(step).max()) / max(len(calm), 1)
        log_parameters = log_parameters + last_step
        log_parameters[::2] = np.clip(log_parameters[::2], np.log(LEAST_SHAPE), np.log(MOST_SHAPE))
    converged = len(calm) == 4 or distance < size
    if calm:  # the last rounds differ by sampling noise alone, which their mean reduces
        log_parameters, score, information = (np.mean(values, axis=0) for values in zip(*calm, strict=True))

    lives = lives_given(histories, assignment, distributions, draws, rng)
    typical = [_typical_age(lives, stage, np.exp(log_parameters[2 * stage + 1])) for stage in range(size // 2)]
    rows = tuple(map(tuple, information.tolist()))
    likelihood = LocalLikelihood(tuple(log_parameters.tolist()), tuple(score.tolist()), rows, tuple(typical))
    return McemFit(likelihood, preventive, lives, bool(converged))


def _typical_age(lives: Lives, stage: int, mean: float) -> float:
    """Return the geometric mean age at failure, or of the longer lives where nothing has failed."""
    mine = (lives.stage == stage) & (lives.life > 0)
    failed = mine & (lives.outcome == FAILED)
    if failed.any():
        return float(np.exp(np.log(lives.life[failed]).mean()))
    return float(np.quantile(lives.life[mine], 0.8) if mine.any() else mean)


def _score_and_information(
    histories: Histories, assignment: Assignment, log_parameters: Array, preventive: Weibull | None
) -> tuple[Array, Array]:
    size, weight = len(log_parameters), assignment.weight
    values = _complete_log_likelihoods(histories, assignment, log_parameters + stencil(size), preventive)
    scores = gradient(values, size)
    mean_scores = (scores * weight).sum(axis=2)
    complete = positive(negative_hessian(values.reshape(len(values), -1) @ weight.ravel(), size), 1e-6)
    correction = 1 / np.maximum(1 - (weight**2).sum(axis=1, keepdims=True), 0.5)
    spread = ((scores - mean_scores[..., None]) * np.sqrt(weight * correction)).reshape(size, -1)
    missing, axes = linalg.eigh(spread @ spread.T, complete)
    back = complete @ axes
    return mean_scores.sum(axis=1), (back * np.maximum(1 - missing, _LEAST_OBSERVED_SHARE)) @ back.T


def _complete_log_likelihoods(
    histories: Histories, assignment: Assignment, points: Array, preventive: Weibull | None
) -> Array:
    """Return the log-likelihood by point, socket and draw, were that draw the truth."""
    sockets, draws = assignment.weight.shape
    event, draw = np.nonzero(assignment.removed == AT_START)
    ends, column = np.unique(event, return_inverse=True)
    cell = histories.socket[event] * draws + draw
    ended = sparse.csr_array((np.ones(len(cell)), (cell, column)), shape=(sockets * draws, len(ends)))
    left = histories.positions[:, None] - np.bincount(cell, minlength=sockets * draws).reshape(sockets, draws)
    start = np.concatenate([histories.start[histories.socket[ends]], histories.start])
    age = np.concatenate([histories.age[ends], histories.end])
    fate = np.concatenate([outcomes(histories)[ends], np.full(sockets, RUNNING)])

    @cache
    def at_start(point: tuple[float, ...]) -> Array:
        distributions = PartDistributions.from_log_parameters(np.array(point), histories.shares, preventive)
        each = UnknownAge(histories, distributions).log_probability(start, age, fate)
        return np.asarray((ended @ each[: len(ends)]).reshape(sockets, draws) + left * each[len(ends) :, None])

    relevant = points.copy()
    if not histories.start.any():
        relevant[:, 2:] = points[0, 2:]
    values = np.stack([at_start(tuple(point)) for point in relevant])

    life, outcome = installed_lives(histories, assignment)
    longest = histories.end.max()
    log_life, failed = np.log(np.maximum(life / longest, 1e-12)), outcome == FAILED
    for kind in range(len(histories.shares)):
        mine = np.flatnonzero(histories.kind == kind)
        total = sparse.csr_array((np.ones(len(mine)), (histories.socket[mine], mine)), shape=(sockets, len(life)))
        failures, log_lives = total @ failed.astype(float), total @ (log_life * failed)
        log_shapes, log_means = points[:, 2 * kind + 2], points[:, 2 * kind + 3]
        powers = {shape: total @ np.exp(np.exp(shape) * log_life) for shape in np.unique(log_shapes)}
        levels = log_cumulative_hazard(log_shapes, log_means, np.log(longest))
        for value, shape, level in zip(values, log_shapes, levels, strict=True):
            value += failures * (shape + level) + np.exp(shape) * log_lives - np.exp(level) * powers[shape]
    return values
