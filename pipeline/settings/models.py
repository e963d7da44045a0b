"""Settings for norms, the forecast and reliability targets."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline.settings.section import Positive, Probability, Section


class NormSettings(Section):
    service_life_years: Annotated[int, Field(ge=1, le=100)] = 10
    """Years that a machine serves: L in the `renewal` norm."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.9
    """Confidence β of the gamma-percent life."""
    two_sided: bool = False
    """Take Z from Φ⁻¹((1+β)/2) in place of Φ⁻¹(β)."""
    gamma: Probability = 0.9
    """`current_gamma` gives the life that this share of parts reaches."""
    precision: Probability = 0.1
    """`current_gamma` gives the sample size that pins the mean life to within this share."""


class ForecastSettings(Section):
    seed: Annotated[int, Field(ge=0)] = 0
    """Seed of the random draws. The same records, settings and seed give the same figures."""


class TargetSettings(Section):
    """Reliability targets of a machine model."""

    survival_probability: Probability = 0.9
    """Wanted probability P of no failure over `mission`."""
    mission: Positive | None = None
    """Span t of that target, in meter units. By default a week's mean use."""
    availability: Probability = 0.98
    """Wanted availability K."""
    shares: Literal["observed", "equal", "reference"] = "observed"
    """How the allowed failure rate is shared among parts."""
    reference_model: str | None = None
    """With `shares = "reference"`: the model whose failures give the shares. By default the model itself."""
    reference_from: date | None = None
    """With `shares = "reference"`: the first day of the failures that count."""
    reference_to: date | None = None
    """With `shares = "reference"`: the last day of the failures that count."""

    @model_validator(mode="after")
    def _reference_is_complete(self) -> Self:
        named = bool(self.reference_model or self.reference_from or self.reference_to)
        if named != (self.shares == "reference"):
            raise ValueError('shares = "reference" goes together with reference_model, reference_from or reference_to')
        if self.reference_from and self.reference_to and self.reference_from > self.reference_to:
            raise ValueError("reference_from is after reference_to")
        return self
