"""A distribution that the product does not have, written as a new one would be."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from estimators.bayes.newton import maximise
from estimators.lifetime.mle import log_likelihood


@dataclass(frozen=True)
class LogNormal:
    """ln(life) is normal, with the mean ln(scale) and the sd ``shape``."""

    name = "lognormal"
    no_fit_note = "No log-normal distribution fits."
    objection = None

    scale: float
    shape: float

    @property
    def parameters(self):
        return self.scale, self.shape

    @classmethod
    def from_parameters(cls, scale, shape):
        return cls(scale, shape)

    @classmethod
    def with_moments(cls, mean, sd):
        variance = np.log1p((sd / mean) ** 2)
        return cls(mean * np.exp(-variance / 2), np.sqrt(variance))

    @property
    def mean(self):
        return self.scale * np.exp(self.shape**2 / 2)

    @property
    def sd(self):
        return self.mean * np.sqrt(np.expm1(self.shape**2))

    def cumulative_hazard(self, age):
        with np.errstate(divide="ignore"):
            return -special.log_ndtr(-np.log(age / self.scale) / self.shape)

    def log_hazard(self, age):
        return stats.lognorm.logpdf(age, self.shape, scale=self.scale) + self.cumulative_hazard(age)

    def scaled(self, factor):
        return LogNormal(self.scale * factor, self.shape)

    def life_at(self, surviving):
        return self.scale * np.exp(-self.shape * special.ndtri(surviving))

    @classmethod
    def solve(cls, data):
        start = np.log([np.median(data.life), 1.0])
        peak, _ = maximise(lambda points: log_likelihood(data, cls(*np.exp(points.T[:, :, None]))), start)
        return cls(*np.exp(peak).tolist())

    @staticmethod
    def lifelines_fitter():
        return None

    def elasticities(self):
        variance = self.shape**2
        of_sd = variance - variance / np.expm1(-variance)
        return {"shape": (0, 1), "scale": (1, 0), "mean": (1, variance), "sd": (1, of_sd)}

    @property
    def believable(self):
        return 0.02 < self.shape < 5
