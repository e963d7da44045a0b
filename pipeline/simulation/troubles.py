"""The ways in which real fleets depart from one Weibull life for all time, as named sets of ``Scenario`` options."""

from typing import Any

_ALONE: dict[str, dict[str, Any]] = {
    "other-lives": {"life_families": ("lognormal", "bathtub", "mixed")},
    "machine-wear": {"wear_cv": 0.6},
    "wandering": {"wander": 0.25},  # of the hazard: wear-out damps it to about 15% of yearly demand
    "shocks": {"shocks_a_year": 0.1, "campaign_share": 0.1},
    "batches": {"bad_batch_share": 0.08, "redesign_share": 0.2},
    "leavers": {"leaving_share": 0.2},
    "turnover": {"oldest_years": 12, "service_years": 9, "delivered_share": 0.08, "plans": "register"},
    "sets": {"set_share": 0.3},
}

TROUBLES = _ALONE | {"all": {name: value for options in _ALONE.values() for name, value in options.items()}}
"""Each trouble alone, and ``all`` together. For example ``Scenario(seed=1, **TROUBLES["leavers"])``."""
