"""Borrowing strength: a part's own likelihood times the prior from its relatives and the catalogue.

References:
    Tierney and Kadane (1986), Accurate approximations for posterior moments and marginal densities, JASA 81.
    ter Braak (2006), A Markov chain Monte Carlo version of the genetic algorithm Differential Evolution,
        Statistics and Computing 16.
"""

from dataclasses import dataclass

import numpy as np

from estimators.bayes.likelihood import Likelihood, LogDensity
from estimators.bayes.newton import maximise
from estimators.bayes.priors import SHAPE, ParameterEstimates, Prior
from estimators.distributions import Array

LEAST_SHAPE, MOST_SHAPE = 0.25, 50.0
"""Outside these, lives would vary by more than 8 times their mean, or by less than 2.5% of it."""
MOST_SHAPE_IF_TIED = 8.0
"""Failures at one age would push the shape to infinity. They are more often rounded than that exact."""

_WALL = 1e4  # Steep enough to hold a shape within about 1% of its limit.
_LEAST_GAIN = 1.25  # Records that sharpen the prior by less than this factor in precision say nothing.
_CHAINS, _WARM_UP, _KEPT, _THINNING = 256, 16, 8, 2  # Many short chains cost little as whole arrays.


def shape_walls(log_parameters: Array, most_shapes: Array | float) -> Array:
    """Return a log density that is flat for believable shapes and falls steeply outside."""
    shapes = log_parameters[:, ::2]
    beyond = np.maximum(shapes - np.log(most_shapes), 0) + np.maximum(np.log(LEAST_SHAPE) - shapes, 0)
    return np.asarray(-_WALL * (beyond**2).sum(axis=1))


@dataclass(frozen=True)
class Posterior:
    """The most probable log-parameters, and their covariance by Laplace's approximation."""

    mode: Array
    covariance: Array
    prior: Prior
    log_density: LogDensity

    @property
    def own_weight(self) -> float:
        """The share of what is known about the first shape that comes from the part's own records."""
        return float(np.clip(1 - self.covariance[0, 0] / self.prior.spread[SHAPE] ** 2, 0, 1))

    def unpooled(self, shares: tuple[float, ...]) -> ParameterEstimates:
        """Return what the records alone say of the four parameters, by taking the prior out again."""
        to_parameters = np.hstack([np.vstack([np.eye(2), -np.eye(2)]), np.kron(shares, np.eye(4, 2, -2))])
        precision = 1 / np.diag(to_parameters @ self.covariance @ to_parameters.T)
        spread = np.array(self.prior.spread)
        believed = 1 / spread**2 / np.array([1, 1, *[np.square(shares).sum()] * 2])
        own = np.where(precision > _LEAST_GAIN * believed, precision - believed, 0)
        value = (to_parameters @ self.mode * precision - believed * self.prior.centre) / np.where(own > 0, own, np.inf)
        return ParameterEstimates(tuple(value.tolist()), tuple(own.tolist()))

    def sample(self, rng: np.random.Generator) -> Array:
        """Draw log-parameters by differential-evolution Metropolis, started from Laplace's approximation.

        Thin data makes the posterior skewed and curved, which the approximation alone would miss.
        """
        size, half = len(self.mode), _CHAINS // 2
        noise = rng.standard_normal((2 * _CHAINS, size)) @ np.linalg.cholesky(self.covariance).T
        candidates = self.mode + np.vstack([noise, -noise])
        log_densities = self.log_density(candidates)
        excess = log_densities + 0.5 * np.tile((noise @ np.linalg.inv(self.covariance) * noise).sum(axis=1), 2)
        chosen = np.argsort(-(excess + rng.gumbel(size=len(excess))))[:_CHAINS]
        chosen = rng.permutation(chosen)
        points, log_densities = candidates[chosen].reshape(2, half, size), log_densities[chosen].reshape(2, half)
        kept = []
        for sweep in range(_WARM_UP + _KEPT * _THINNING):
            for side in (0, 1):
                a, b = rng.integers(half, size=(2, half))
                reach = rng.uniform(0.3, 1.3, (half, 1)) * 1.7 / np.sqrt(size)
                trials = points[side] + reach * (points[1 - side, a] - points[1 - side, b])
                trial_densities = self.log_density(trials)
                moved = np.log(rng.random(half)) < trial_densities - log_densities[side]
                points[side, moved], log_densities[side, moved] = trials[moved], trial_densities[moved]
            if sweep >= _WARM_UP and sweep % _THINNING == 0:
                kept.append(points.reshape(-1, size).copy())
        return np.vstack(kept)


def posterior_of(
    likelihood: Likelihood, prior: Prior, start: Array, most_shapes: Array | float = MOST_SHAPE
) -> Posterior:
    """Combine a part's likelihood with a prior. The weight of the likelihood grows smoothly with its failures."""
    log_likelihood = likelihood.log_likelihood()

    def log_density(log_parameters: Array) -> Array:
        return (
            log_likelihood(log_parameters)
            + prior.log_density(log_parameters)
            + shape_walls(log_parameters, most_shapes)
        )

    mode, information = maximise(log_density, start)
    return Posterior(mode, np.linalg.inv(information).astype(float), prior, log_density)
