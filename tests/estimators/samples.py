"""Simulated samples of lives."""

import numpy as np

from estimators.validation import life_data


def observed(rng, lives, censor_by=np.inf, enter_by=0.0, weighted=False):
    """Censor the lives at uniform ages, and lose those that end before a uniform entry age."""
    ends = censor_by * (1 - rng.random(lives.size))
    life, entry = np.minimum(lives, ends), enter_by * rng.random(lives.size) * (rng.random(lives.size) < 0.7)
    seen = life > entry
    count = rng.uniform(0.5, 3, lives.size) if weighted else np.ones(lives.size)
    return life_data(life[seen], (lives <= ends)[seen], count[seen], entry[seen])
