"""Empirical Bayes over a few options: how common each is in the catalogue, and so how probable for one part."""

import numpy as np
from scipy import special

from estimators.distributions import Array, Numbers

_DEFAULT_PARTS = 3
"""Default weights count as this many parts. So a small catalogue keeps them, and no option is ever ruled out."""
_ROUNDS = 200
"""Of the EM algorithm. The weights of options that fit about equally well are slow to part."""


def posterior(log_likelihood: Array, weights: Array) -> Array:
    """Return the probability of each option, along the last axis."""
    joint = np.exp(log_likelihood - log_likelihood.max(axis=-1, keepdims=True)) * weights
    return np.asarray(joint / joint.sum(axis=-1, keepdims=True))


def learn_weights(log_likelihood: Array, default: Array) -> Array:
    """Return the most probable weights, from a row of log-likelihoods for each part."""
    likelihood, weights = posterior(log_likelihood, np.ones(len(default))), default
    for _ in range(_ROUNDS):
        counts = weights * ((1 / (likelihood @ weights)) @ likelihood) + _DEFAULT_PARTS * default
        weights = counts / counts.sum()
    return weights


def log_negative_binomial(count: Array, mean: Array, shape: Numbers) -> Array:
    """Return ln P(count) + ln count!, for a Poisson count whose mean is gamma with this mean and shape."""
    constant = special.gammaln(count + shape) - special.gammaln(shape) - count * np.log(shape)
    return np.asarray(constant + count * np.log(mean + 1e-300) - (count + shape) * np.log1p(mean / shape))
