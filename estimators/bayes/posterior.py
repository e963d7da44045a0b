"""Borrowing strength: a part's own likelihood times the prior from its relatives and the catalogue."""

from dataclasses import dataclass

import numpy as np

from estimators.bayes.likelihood import Likelihood, LogDensity
from estimators.bayes.newton import maximise
from estimators.bayes.priors import SHAPE, ParameterEstimates, Prior
from estimators.distributions import Array

LEAST_SHAPE, MOST_SHAPE = 0.25, 50.0
MOST_SHAPE_IF_TIED = 8.0

_CHAINS, _WARM_UP, _KEPT, _THINNING = 256, 16, 8, 2


def shape_walls(logs: Array, most_shapes: Array | float) -> Array:
    """Return a log density that is flat for believable shapes and falls steeply outside."""
    shapes = logs[:, ::2]
    beyond = np.maximum(shapes - np.log(most_shapes), 0) + np.maximum(np.log(LEAST_SHAPE) - shapes, 0)
    return np.asarray(-1e4 * (beyond**2).sum(axis=1))


@dataclass(frozen=True)
class Posterior:
    """The most probable logs, and their covariance by Laplace's approximation."""

    mode: Array
    covariance: Array
    prior: Prior
    log_density: LogDensity

    @property
    def own_weight(self) -> float:
        """The share of what is known about the first shape that comes from the part's own records."""
        return float(np.clip(1 - self.covariance[0, 0] / self.prior.spread[SHAPE] ** 2, 0, 1))

    def traits(self, shares: tuple[float, ...]) -> ParameterEstimates:
        """Return what the records alone say of the four traits, by taking the prior out again."""
        to_traits = np.hstack([np.vstack([np.eye(2), -np.eye(2)]), np.kron(shares, np.eye(4, 2, -2))])
        precision = 1 / np.diag(to_traits @ self.covariance @ to_traits.T)
        spread = np.array(self.prior.spread)
        believed = 1 / spread**2 / np.array([1, 1, *[np.square(shares).sum()] * 2])
        own = np.where(precision > 1.25 * believed, precision - believed, 0)
        value = (to_traits @ self.mode * precision - believed * self.prior.centre) / np.where(own > 0, own, np.inf)
        return ParameterEstimates(tuple(value.tolist()), tuple(own.tolist()))

    def sample(self, rng: np.random.Generator) -> Array:
        """Draw logs by differential-evolution Metropolis, started from Laplace's approximation.

        Thin data makes the posterior skewed and curved, which the approximation alone would miss.
        """
        size, half = len(self.mode), _CHAINS // 2
        noise = rng.standard_normal((2 * _CHAINS, size)) @ np.linalg.cholesky(self.covariance).T
        candidates = self.mode + np.vstack([noise, -noise])
        heights = self.log_density(candidates)
        excess = heights + 0.5 * np.tile((noise @ np.linalg.inv(self.covariance) * noise).sum(axis=1), 2)
        chosen = np.argsort(-(excess + rng.gumbel(size=len(excess))))[:_CHAINS]
        chosen = rng.permutation(chosen)
        points, heights = candidates[chosen].reshape(2, half, size), heights[chosen].reshape(2, half)
        kept = []
        for sweep in range(_WARM_UP + _KEPT * _THINNING):
            for side in (0, 1):
                a, b = rng.integers(half, size=(2, half))
                reach = rng.uniform(0.3, 1.3, (half, 1)) * 1.7 / np.sqrt(size)
                trials = points[side] + reach * (points[1 - side, a] - points[1 - side, b])
                trial_heights = self.log_density(trials)
                moved = np.log(rng.random(half)) < trial_heights - heights[side]
                points[side, moved], heights[side, moved] = trials[moved], trial_heights[moved]
            if sweep >= _WARM_UP and sweep % _THINNING == 0:
                kept.append(points.reshape(-1, size).copy())
        return np.vstack(kept)


def pool(evidence: Likelihood, prior: Prior, start: Array, most_shapes: Array | float = MOST_SHAPE) -> Posterior:
    """Combine a part's evidence with a prior. The weight of the evidence grows smoothly with its failures."""
    likelihood = evidence.log_likelihood()

    def log_density(logs: Array) -> Array:
        return likelihood(logs) + prior.log_density(logs) + shape_walls(logs, most_shapes)

    mode, curvature = maximise(log_density, start)
    return Posterior(mode, np.linalg.inv(curvature).astype(float), prior, log_density)
