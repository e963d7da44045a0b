"""Everything that a reader should know before relying on one part's figures: the kinds, and their wording."""

from dataclasses import dataclass
from enum import StrEnum, auto


class WarningKind(StrEnum):
    """The values of ``current_warnings.kind``."""

    COMPUTATION_FAILED = auto()
    TOO_LITTLE_USE = auto()
    NO_MACHINES = auto()
    POOR_FIT = auto()
    NOT_CONVERGED = auto()
    NO_FAILURE = auto()
    EXPERT_ESTIMATE = auto()
    EXPERTS_TOO_HIGH = auto()
    BORROWED_LIFE = auto()
    TIED_FAILURES = auto()
    FEW_FIRST_FAILURES = auto()
    FEW_LATER_FAILURES = auto()
    EXTRAPOLATED = auto()
    POSITIONS_UNKNOWN = auto()
    HISTORY_UNKNOWN = auto()
    POSITIONS_INFERRED = auto()
    POSITIONS_EXCEEDED = auto()
    ZERO_LIVES = auto()
    OUTSIDE_RECORD = auto()

    @property
    def is_serious(self) -> bool:
        """Whether a figure of the part is missing, or should be checked before it is used."""
        return self in _SERIOUS

    def worded(self, **facts: object) -> "PartWarning":
        """Return the warning, with the facts that its sentence asks for."""
        return PartWarning(self, _WORDING[self].format(**facts))


@dataclass(frozen=True)
class PartWarning:
    kind: WarningKind
    note: str


_SERIOUS = {
    WarningKind.COMPUTATION_FAILED,
    WarningKind.TOO_LITTLE_USE,
    WarningKind.NO_MACHINES,
    WarningKind.POOR_FIT,
    WarningKind.NOT_CONVERGED,
}

_WORDING = {
    WarningKind.COMPUTATION_FAILED: "{note}",
    WarningKind.TOO_LITTLE_USE: (
        "The part's life is unknown: too little use is on record, and no expert has given an estimate."
    ),
    WarningKind.NO_MACHINES: "The model has no machine on record, so its yearly use is unknown.",
    WarningKind.POOR_FIT: (
        "The life distribution is a poor fit: the share of {parts} that it expects to survive is up to "
        "{points:.0f} percentage points from the records. Compare with the average norm."
    ),
    WarningKind.NOT_CONVERGED: (
        "The estimate of the unrecorded positions or ages did not converge. Compare with the average norm."
    ),
    WarningKind.NO_FAILURE: (
        "No failure yet{aside} in {use:,.0f} {unit} of use{where}, so the life has only a lower limit, which cannot "
        "foresee wear-out."
    ),
    WarningKind.EXPERT_ESTIMATE: (
        "No replacement is on record, so the figures rest on the experts' median, taken as a constant rate."
    ),
    WarningKind.EXPERTS_TOO_HIGH: (
        "At that rate about {expected:,.0f} would have been reported by now: ask the experts again."
    ),
    WarningKind.BORROWED_LIFE: (
        "No failure yet on this model: the life is that of the same part on other models, allowing for the use here."
    ),
    WarningKind.TIED_FAILURES: (
        "The failures fall at nearly one age or fit no distribution, so the spread of lives is partly taken from "
        "{source}."
    ),
    WarningKind.FEW_FIRST_FAILURES: (
        "Failures of original parts so far: {failures:,}. That says little, so their life is partly taken from "
        "{source}."
    ),
    WarningKind.FEW_LATER_FAILURES: (
        "Failures of replacements so far: {failures:,}. That says little, so their life (q) is partly taken from "
        "{source}."
    ),
    WarningKind.EXTRAPOLATED: "The mean life is an extrapolation far beyond the longest life seen.",
    WarningKind.POSITIONS_UNKNOWN: (
        "The log does not say which of a machine's positions was replaced, so the life of one part is estimated "
        "from the replacements of all of them."
    ),
    WarningKind.HISTORY_UNKNOWN: (
        "Some machines' early history is not recorded, so the ages of their parts are estimated."
    ),
    WarningKind.POSITIONS_INFERRED: (
        "The log shows {positions} positions on a machine, so that is taken as qty_per_machine."
    ),
    WarningKind.POSITIONS_EXCEEDED: (
        "The log names more positions than the catalogue's {positions}: check qty_per_machine."
    ),
    WarningKind.ZERO_LIVES: (
        "{parts:,} of the parts used had a life of zero length, or were more than the machine holds. They count as "
        "parts used, but not in the estimate of the life."
    ),
    WarningKind.OUTSIDE_RECORD: (
        "{repairs:,} of the repairs are left out: they are dated before the machine's record opens, or after its "
        "warranty or the date up to which its dealer's log is complete."
    ),
}
