"""The simulated machines and their true use. Time is in days since 1970; a whole number is the end of that day."""

from dataclasses import dataclass
from functools import cached_property
from math import gamma

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.simulation.scenario import Scenario, Stream

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
YEAR = 365.25
_RETIREMENT_SHAPE = 4
"""Ages at retirement are Weibull, and scatter by 28% of their mean."""


@dataclass(frozen=True)
class Machines:
    """Each array has a row for each machine.

    Attributes:
        commissioned: After ``as_of`` for the coming year's deliveries.
        retired: The last day in service with the dealer, or ``horizon`` for a machine that stays.
        left: Whether it ends because the owner stops coming, which nobody records.
        rate: The true mean use a year.
        use_ahead: The mean use in the coming year, for as much of it as the machine is with the dealer.
        durability: The factor on the lives of all its parts.
        horizon: The last day of the 12 months after ``as_of``.
        edges: The ends of months, shared by all machines.
        use: Cumulative use at each edge. Between edges it grows evenly over the days in service.
    """

    model: Ints
    dealer: Ints
    commissioned: Ints
    retired: Ints
    left: NDArray[np.bool_]
    rate: Floats
    use_ahead: Floats
    durability: Floats
    as_of: int
    horizon: int
    edges: Ints
    use: Floats

    def use_at(self, machine: Ints, day: Ints | int) -> Floats:
        month = np.clip(np.searchsorted(self.edges, day) - 1, 0, len(self.edges) - 2)
        begin, end = self._in_service(machine, month)
        share = np.clip((day - begin) / np.maximum(end - begin, 1), 0, 1)
        return self.use[machine, month] + share * (self.use[machine, month + 1] - self.use[machine, month])

    def day_at(self, machine: Ints, use: Floats) -> Ints:
        """Return the day in which each machine reached this use."""
        months = len(self.edges)
        found = np.searchsorted(self._stacked_use, use + machine * self._offset) - 1 - machine * months
        month = np.clip(found, 0, months - 2)
        begin, end = self._in_service(machine, month)
        low, high = self.use[machine, month], self.use[machine, month + 1]
        day = np.ceil(begin + (end - begin) * (use - low) / np.maximum(high - low, 1e-12))
        return np.clip(day, begin + 1, end).astype(np.int64)

    @cached_property
    def _offset(self) -> float:
        return float(self.use.max(initial=0)) + 1

    @cached_property
    def _stacked_use(self) -> Floats:
        """All machines' use as one rising array, each ``_offset`` above the last, so that one search serves all."""
        return (self.use + self._offset * np.arange(len(self.use))[:, None]).ravel()

    def _in_service(self, machine: Ints, month: Ints) -> tuple[Ints, Ints]:
        first, last = self.commissioned[machine], self.retired[machine]
        return np.clip(self.edges[month], first, last), np.clip(self.edges[month + 1], first, last)


def draw_machines(scenario: Scenario) -> Machines:
    random, turnover = scenario.random(Stream.MACHINES), scenario.random(Stream.TURNOVER)
    models = scenario.model_specs()
    today = pd.Timestamp(scenario.as_of)
    as_of, horizon = ((day - pd.Timestamp(0)).days for day in (today, today + pd.DateOffset(years=1)))
    oldest = int(np.ceil(scenario.oldest_years * YEAR))
    delivered = turnover.integers(as_of + 1, horizon, round(scenario.delivered_share * scenario.machines))
    commissioned = np.sort(np.append(as_of - random.integers(1, oldest + 1, scenario.machines), delivered))
    count = len(commissioned)
    shares = np.cumsum([spec.share for spec in models])
    model = np.searchsorted(shares / shares[-1], (random.permutation(count) + 0.5) / count)
    dealer = random.permutation(count) % len(scenario.dealer_names())
    leaves = commissioned + np.ceil(random.uniform(0.5, 1, count) * (as_of - commissioned)).astype(np.int64)
    retired = np.where((random.random(count) < scenario.retired_share) & (commissioned < as_of), leaves, horizon)
    retired, left = _departures(scenario, commissioned, retired, turnover)
    durability = _factors(turnover, scenario.wear_cv, count)
    rate = np.array([spec.annual_use for spec in models])[model] * _factors(random, scenario.machine_use_cv, count)

    first, last = np.array([as_of - oldest, horizon], dtype="datetime64[D]").astype("datetime64[M]")
    months = np.arange(first, last + 2)
    edges = months.astype("datetime64[D]").astype(np.int64) - 1
    days = np.diff(np.clip(edges, commissioned[:, None], retired[:, None]))
    daily = rate[:, None] * _monthly_use(scenario, model, months[:-1].astype(np.int64)) / np.diff(edges)
    by_calendar = np.array([spec.meter_unit == "days" for spec in models])[model]
    daily[by_calendar], rate[by_calendar] = 1, horizon - as_of
    use = np.pad(np.cumsum(days * daily, axis=1), ((0, 0), (1, 0)))

    coming = np.arange(as_of, horizon + 1)
    season = monthly_shares(scenario)[:, coming.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12]
    season[[spec.meter_unit == "days" for spec in models]] = 1
    clock = np.cumsum(season, axis=1)
    arrives, departs = (clock[model, np.clip(day, as_of, horizon) - as_of] for day in (commissioned, retired))
    ahead = rate * ((departs - arrives) / (clock[model, -1] - clock[model, 0]))
    return Machines(model, dealer, commissioned, retired, left, rate, ahead, durability, as_of, horizon, edges, use)


def _departures(
    scenario: Scenario, commissioned: Ints, retired: Ints, random: np.random.Generator
) -> tuple[Ints, NDArray[np.bool_]]:
    """Return each machine's last day with its dealer, and whether the owner silently left."""
    scrapped, loyal = random.weibull(_RETIREMENT_SHAPE, len(retired)), random.standard_exponential(len(retired))
    if scenario.service_years:
        years = scenario.service_years * scrapped / gamma(1 + 1 / _RETIREMENT_SHAPE)
        retired = np.minimum(retired, commissioned + np.ceil(years * YEAR).astype(np.int64))
    if not scenario.leaving_share:
        return retired, np.zeros(len(retired), dtype=bool)
    years = scenario.warranty_years - loyal / np.log1p(-scenario.leaving_share)
    leaves = commissioned + np.ceil(years * YEAR).astype(np.int64)
    return np.minimum(retired, leaves), leaves < retired


def monthly_shares(scenario: Scenario) -> Floats:
    """Return each model's true shares of a year's use, January first."""
    month = np.arange(1, 13)
    weights = np.exp([m.seasonality * np.cos((month - m.peak_month) * np.pi / 6) for m in scenario.model_specs()])
    return weights / weights.sum(axis=1, keepdims=True)


def _monthly_use(scenario: Scenario, model: Ints, months: Ints) -> Floats:
    """Return each machine's use in each month, as a share of its mean year."""
    random, shares, year = scenario.random(Stream.USE), monthly_shares(scenario), months // 12 - months[0] // 12
    own = _factors(random, scenario.year_use_cv, len(model), year[-1] + 1)
    common = _factors(random, scenario.common_use_cv, len(shares), year[-1] + 1)
    monthly = _factors(random, scenario.month_use_cv, len(model), len(months))
    return shares[model][:, months % 12] * (own * common[model])[:, year] * monthly


def _factors(random: np.random.Generator, cv: float, *shape: int) -> Floats:
    """Draw lognormal factors with mean 1."""
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * random.standard_normal(shape) - variance / 2)
