"""The fitting that a worker process does."""

from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter

from estimators.histories import Histories
from estimators.own_fit import OwnFit

OWN_FIT = TypeAdapter(OwnFit)


@dataclass(frozen=True)
class Breakdown:
    """A group whose computation raised an error. The other groups go on without it."""

    cause: str

    @classmethod
    def of(cls, error: Exception) -> "Breakdown":
        return cls(f"{type(error).__name__}: {error}")


def fit_batch(work: dict[str, tuple[Histories, tuple[int, ...]]]) -> dict[str, str | Breakdown]:
    """Fit each (histories, seed), and return the fits as JSON under the same keys."""
    from estimators.history_fit import fit_histories  # lifelines takes a second to import

    fits: dict[str, str | Breakdown] = {}
    for fingerprint, (histories, entropy) in work.items():
        try:
            text = OWN_FIT.dump_json(fit_histories(histories, np.random.default_rng(entropy))).decode()
            OWN_FIT.validate_json(text)  # a figure that is not finite does not survive this
            fits[fingerprint] = text
        except Exception as error:
            fits[fingerprint] = Breakdown.of(error)
    return fits
