"""What is believed about a part before its own records are read, learned from the rest of the catalogue.

Four parameters describe a part on a machine model: ln b1, ln of the mean first life, ln (b2 / b1) and ln q. Each is
normal across the catalogue, and varies less between the models that share one part number. The mean life is
borrowed only from the same part, with heavy tails, so that a model on which the part really differs can show it.

References:
    Gelman and others (2013), Bayesian Data Analysis, 3rd edition, chapter 5.
    Dempster, Laird and Rubin (1977), Maximum likelihood from incomplete data via the EM algorithm, JRSS B 39.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array

SHAPE, MEAN, SHAPE_RATIO, QUALITY = range(4)

_LEAST_SPREAD = np.array([0.25, 3.0, 0.12, 0.15])  # However alike the parts so far, the next may differ.
_LEAST_BETWEEN_MODELS = 0.1  # No two models load a part in quite the same way.
_DEFAULT_WEIGHT = 3  # the defaults count as this many parts
TAIL_FREEDOM = 4  # Degrees of freedom of the Student distribution of a borrowed mean life.
_EM_ROUNDS = 30


@dataclass(frozen=True)
class ParameterEstimates:
    """Estimates of the four parameters from one pair's own records. A precision of 0 means that they say nothing."""

    value: tuple[float, ...]
    precision: tuple[float, ...]


@dataclass(frozen=True)
class Prior:
    """Centre and standard deviation of each parameter."""

    centre: tuple[float, ...]
    spread: tuple[float, ...]

    def log_density(self, log_parameters: Array) -> Array:
        """Return the log density, up to a constant, of each row of ``log_parameters``."""
        centre, spread = self.centre, self.spread
        shape = (log_parameters[:, 0] - centre[SHAPE]) / spread[SHAPE]
        mean = (log_parameters[:, 1] - centre[MEAN]) / spread[MEAN]
        ratio = (log_parameters[:, 2::2] - log_parameters[:, :1] - centre[SHAPE_RATIO]) / spread[SHAPE_RATIO]
        quality = (log_parameters[:, 3::2] - log_parameters[:, 1:2] - centre[QUALITY]) / spread[QUALITY]
        normal = shape**2 + (ratio**2 + quality**2).sum(axis=1)
        tails = TAIL_FREEDOM if spread[MEAN] < 1 else 1000
        return np.asarray(-0.5 * (normal + (tails + 1) * np.log1p(mean**2 / tails)))


@dataclass(frozen=True)
class Hyperprior:
    """How the parameters vary across parts, and between the models of one part. The defaults suit machine parts."""

    centre: tuple[float, ...] = (float(np.log(2)), 0.0, 0.0, 0.0)
    spread: tuple[float, ...] = (0.55, 3.0, 0.35, 0.45)
    between_models: tuple[float, ...] = (0.25, 0.35, 0.2, 0.25)

    def prior(self, rough_life: float, relatives: Sequence[ParameterEstimates] = ()) -> Prior:
        """Return the prior of a part, given its estimates on other models and the order of magnitude of its life."""
        centre, spread = np.array(self.centre), np.array(self.spread)
        centre[MEAN] = np.log(rough_life)
        between = np.minimum(np.array(self.between_models), 0.9 * spread) ** 2
        precision = 1 / (spread**2 - between)
        total = centre * precision
        for relative in relatives:
            weight = np.array(relative.precision) / (1 + np.array(relative.precision) * between)
            precision, total = precision + weight, total + weight * relative.value
        return Prior(tuple((total / precision).tolist()), tuple(np.sqrt(1 / precision + between).tolist()))


def learn_hyperprior(parts: Sequence[Sequence[ParameterEstimates]]) -> Hyperprior:
    """Estimate the random-effects model by EM. ``parts`` lists for each part its estimates on each model."""
    default = Hyperprior()
    pairs = [estimates for part in parts for estimates in part]
    if not pairs:
        return default
    value, precision = np.array([t.value for t in pairs]), np.array([t.precision for t in pairs])
    part = np.repeat(np.arange(len(parts)), [len(models) for models in parts])

    between = np.array(default.between_models) ** 2
    for _ in range(_EM_ROUNDS):
        weight = precision / (1 + precision * between)
        totals, sums = np.zeros((2, len(parts), 4))
        np.add.at(totals, part, weight)
        np.add.at(sums, part, weight * value)
        totals = np.maximum(totals[part], 1e-12)
        free = between * weight * (1 - weight / totals)
        squares = (between * weight * (value - sums[part] / totals)) ** 2
        pseudo = _DEFAULT_WEIGHT * np.array(default.between_models) ** 2
        between = (squares.sum(axis=0) + pseudo) / (free.sum(axis=0) + _DEFAULT_WEIGHT)

    once = 1 / np.bincount(part)[part, None]  # a part counts once, however many models share it
    home, width = np.array(default.centre), np.array(default.spread)
    centre, variance = home, width**2
    for _ in range(_EM_ROUNDS):
        credibility = precision * variance / (1 + precision * variance)
        counted = (once * credibility).sum(axis=0) + _DEFAULT_WEIGHT
        centre = ((once * credibility * value).sum(axis=0) + _DEFAULT_WEIGHT * home) / counted
        squares = (once * (credibility * (value - centre)) ** 2).sum(axis=0)
        variance = (squares + _DEFAULT_WEIGHT * (width**2 + (home - centre) ** 2)) / counted
    spread = np.maximum(np.sqrt(variance), _LEAST_SPREAD)
    centre[MEAN], spread[MEAN] = home[MEAN], width[MEAN]
    floor = np.maximum(np.sqrt(between), _LEAST_BETWEEN_MODELS)
    return Hyperprior(tuple(centre.tolist()), tuple(spread.tolist()), tuple(floor.tolist()))
