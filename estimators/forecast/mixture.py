"""Empirical Bayes over a few options: how common each is in the catalogue, and so how probable for one part."""

import numpy as np

from estimators.distributions import Array

DEFAULT_PARTS = 3
"""Default weights count as this many parts. So a small catalogue keeps them, and no option is ever ruled out."""
ROUNDS = 200
"""Of the EM algorithm. The weights of options that fit about equally well are slow to part."""


def posterior(log_likelihood: Array, weights: Array) -> Array:
    """Return the probability of each option, along the last axis."""
    joint = np.exp(log_likelihood - log_likelihood.max(axis=-1, keepdims=True)) * weights
    return np.asarray(joint / joint.sum(axis=-1, keepdims=True))


def learn_weights(log_likelihood: Array, default: Array) -> Array:
    """Return the most probable weights, from a row of log-likelihoods for each part."""
    likelihood, weights = posterior(log_likelihood, np.ones(len(default))), default
    for _ in range(ROUNDS):
        counts = weights * ((1 / (likelihood @ weights)) @ likelihood) + DEFAULT_PARTS * default
        weights = counts / counts.sum()
    return weights
