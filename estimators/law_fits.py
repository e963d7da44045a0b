"""What a fit returns. Only plain floats, tuples and text, and no import of lifelines."""

from dataclasses import dataclass
from typing import Literal

from estimators.laws import Normal, Weibull

Limits = tuple[float, float]


@dataclass(frozen=True)
class LawFit:
    """One fitted law. The (low, high) limits are two-sided and always above zero."""

    law: Weibull | Normal
    aic: float
    mean_se: float
    """Standard error of the law's mean."""
    mean_limits: Limits
    sd_limits: Limits
    shape_limits: Limits | None = None
    scale_limits: Limits | None = None


@dataclass(frozen=True)
class LawFits:
    """Both laws for one sample. A law that cannot be estimated is None, and ``note`` says why."""

    weibull: LawFit | None
    normal: LawFit | None
    best: Literal["weibull", "normal"] | None
    failures: float
    """All failures in the sample, those of zero length included."""
    censored: float
    extrapolated: bool
    """A fitted mean lies far beyond the longest life seen."""
    note: str
    """Plain sentences, or empty if there is nothing to say."""

    @property
    def chosen(self) -> LawFit | None:
        """The fit that ``best`` names."""
        return getattr(self, self.best) if self.best else None
