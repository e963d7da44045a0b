"""Each group's own fit, computed only where its histories have changed."""

from pipeline.fits.cache import FitCache
from pipeline.fits.stage import Fits, FitSummary, fit_groups

__all__ = ["FitCache", "FitSummary", "Fits", "fit_groups"]
