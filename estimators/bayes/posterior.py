"""Borrowing strength: a part's own likelihood times the prior from its relatives and the catalogue.

References:
    Tierney and Kadane (1986), Accurate approximations for posterior moments and marginal densities, JASA 81.
    Geweke (1989), Bayesian inference in econometric models using Monte Carlo integration, Econometrica 57.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special
from scipy.stats import qmc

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
_SAMPLE = 1024  # Quasi-random points: enough to place a 5% point within about one percentage point.
_PROPOSAL_FREEDOM = 4  # Of the Student proposal, whose tails must be heavier than the posterior's.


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

    def sample(self) -> tuple[Array, Array]:
        """Return log-parameters and their weights, by importance sampling around Laplace's approximation.

        Thin data makes the posterior skewed and curved. Few failures fix the hazard at the ages seen, so that
        ln(mean / such an age) goes as 1 / shape. The proposal is bent to follow that ridge.
        """
        base, log_proposal = _proposal(len(self.mode))
        root = np.linalg.cholesky(self.covariance)
        offsets = base @ root.T
        stretch = np.exp(-np.clip(offsets[:, 0], -2, 2))
        bent = root[1, 0] / root[0, 0] * (1 - stretch) + root[1, 1] * base[:, 1] * stretch
        points = self.mode + offsets + np.outer(bent - offsets[:, 1], root[:, 1] / root[1, 1])
        excess = self.log_density(points) - log_proposal + np.log(stretch)
        weights = np.exp(excess - excess.max())
        return points, weights / weights.sum()


@cache
def _proposal(size: int) -> tuple[Array, Array]:
    points = special.stdtrit(_PROPOSAL_FREEDOM, qmc.Sobol(size, rng=0).random(_SAMPLE))
    return points, -(_PROPOSAL_FREEDOM + 1) / 2 * np.log1p(points**2 / _PROPOSAL_FREEDOM).sum(axis=1)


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
