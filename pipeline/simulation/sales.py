"""Simulated sales over the counter, to owners who fit the parts themselves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.simulation.machines import YEAR, monthly_shares
from pipeline.simulation.scenario import Scenario, Stream

_YEARS = 3
_LOST = 0.03
"""The share of requests that the dealer could not supply."""


@dataclass(frozen=True)
class CounterSpec:
    """The requests for a part in a year at all dealers, and the mean pieces of one."""

    requests: float
    pieces: float = 1


def counter_sales(scenario: Scenario, parts: Mapping[str, CounterSpec]) -> pd.DataFrame:
    """Return a row for each request. They are Poisson, follow the machines' season, and stop where a dealer is late."""
    random, dealers = scenario.random(Stream.SALES), np.array(scenario.dealer_names())
    days = pd.date_range(end=scenario.as_of, periods=round(_YEARS * YEAR))
    season = monthly_shares(scenario).mean(axis=0)[days.month - 1]
    part = np.repeat(np.arange(len(parts)), random.poisson([_YEARS * spec.requests for spec in parts.values()]))
    day, dealer = random.choice(len(days), len(part), p=season / season.sum()), random.choice(len(dealers), len(part))
    sales = pd.DataFrame(
        {
            "dealer": dealers[dealer],
            "part_no": np.array(list(parts))[part],
            "sold_on": days[day],
            "quantity": 1 + random.poisson(np.array([spec.pieces - 1 for spec in parts.values()])[part]),
            "lost": np.where(random.random(len(part)) < _LOST, "yes", "no"),
        }
    )
    late = np.append(scenario.late_days, np.zeros(len(dealers)))[dealer]
    return sales[day < len(days) - late].sort_values("sold_on", kind="stable")
