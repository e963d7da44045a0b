"""All that one part's records on one machine model say by themselves. It holds plain values, so it can be stored."""

from dataclasses import dataclass

from estimators.evidence import Evidence
from estimators.goodness import Goodness
from estimators.law_fits import LawFits
from estimators.laws import Weibull
from estimators.priors import Traits


@dataclass(frozen=True)
class StageFit:
    """Both laws for first or for later lives, and how they compare with the Kaplan-Meier curve.

    Attributes:
        goodness: By law, for those that could be fitted.
        curve: Points (age, survival, low, high) of the Kaplan-Meier curve.
    """

    laws: LawFits
    goodness: dict[str, Goodness]
    curve: tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class OwnFit:
    """A group's fits before any pooling.

    Attributes:
        evidence: The likelihood of the Weibull laws.
        start: Logs (see :mod:`estimators.evidence`) near its peak.
        most_shapes: The highest believable shape of the first life, then of each kind of replacement.
        failures: The failures behind each of those laws.
        rough_life: The order of magnitude of a life.
        traits: What relatives can borrow, or None without a failure.
        preventive: The law that guided preventive changes to positions.
        settled: False if the search over unrecorded positions or ages ended before it came to rest.
    """

    first: StageFit
    later: StageFit
    evidence: Evidence
    start: tuple[float, ...]
    most_shapes: tuple[float, ...]
    failures: tuple[float, ...]
    rough_life: float
    traits: Traits | None
    preventive: Weibull | None
    settled: bool
