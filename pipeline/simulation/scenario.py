"""What to simulate: the machines, their parts, and how much of it the dealers write down."""

from dataclasses import dataclass
from datetime import date
from enum import IntEnum

import numpy as np

Range = tuple[float, float]

_RARE_LIFE = 8
"""A rare part lasts this many times as long, which leaves it a handful of failures in a default fleet."""


class Stream(IntEnum):
    """Independent random streams, so that one option does not shift the draws of another."""

    MACHINES = 0
    USE = 1
    SPECS = 2
    LIVES = 3
    RECORDING = 4
    FORECAST = 5
    DEMO = 6


@dataclass(frozen=True)
class ModelSpec:
    """A machine model. Its use in month m is proportional to exp(seasonality · cos(2π(m − peak_month)/12))."""

    name: str
    annual_use: float = 1000
    seasonality: float = 0.8
    peak_month: float = 7
    meter_unit: str = "h"
    """With ``days`` there is no meter, and use is calendar age."""
    share: float = 1
    """Its weight among the machines."""


@dataclass(frozen=True)
class PartSpec:
    """A part with Weibull lives: the first of shape ``b1`` and mean ``mean_life``, later ones ``b2`` and q times it."""

    part_no: str
    mean_life: float
    b1: float
    b2: float
    q: float = 1
    positions: int = 1
    models: tuple[str, ...] = ()
    """Empty for all models."""
    preventive_at: float = np.inf
    """A part that lasts this long is changed."""
    repaired_share: float = 0
    """The chance that a replacement is a repaired part."""
    repaired_q: float = 0.6
    """A repaired part's mean life as a share of a new replacement's."""
    hide_positions: bool = False
    name: str = ""
    unit_cost: float = 100
    lead_time_days: float = 30
    downtime_cost_per_hour: float = 50
    repair_hours: float = 3


@dataclass(frozen=True)
class Scenario:
    """A growing fleet. The defaults give 400 machines up to 8 years old, with 120 parts and seasonal use."""

    seed: int = 0
    as_of: date = date(2025, 12, 31)
    machines: int = 400
    dealers: int | tuple[str, ...] = 5
    models: int | tuple[ModelSpec, ...] = 1
    oldest_years: float = 8
    """Machines are commissioned evenly over this many years."""
    retired_share: float = 0
    """The share of machines retired by ``as_of``."""

    annual_use: float = 1000
    """Hours a year, where ``models`` is a number."""
    seasonality: float = 0.8
    """See ``ModelSpec``; where ``models`` is a number."""
    machine_use_cv: float = 0.3
    year_use_cv: float = 0.12
    """How a machine's use varies between calendar years."""
    common_use_cv: float = 0
    """How a whole model's use varies between calendar years."""
    month_use_cv: float = 0.15

    parts: int | tuple[PartSpec, ...] = 120
    """A number of parts drawn from the ranges below, or the parts themselves."""
    mean_lives: Range = (2000, 8000)
    """Drawn evenly on a logarithmic scale."""
    shapes: Range = (1, 4)
    later_shapes: Range | None = (1, 4)
    """None gives later lives the shape of the first."""
    q: Range = (0.45, 1)
    positions: tuple[int, ...] = (1, 1, 2, 4)
    rare_share: float = 0.05
    """The share of parts whose mean life is eight times as long."""
    shared_share: float = 0.3
    """The share of parts that fit all models. The others fit one."""
    preventive_share: float = 0
    """The share of parts that are changed on reaching ``preventive_at`` mean first lives."""
    preventive_at: float = 0.8
    repaired_share: float = 0
    repaired_q: float = 0.6
    dealer_quality: tuple[float, ...] = ()
    """Factors on the later lives at the first dealers."""

    # The rest changes only what is written down, never what happened.
    reading_months: int | None = 1
    """Meters are read at the end of every so many months, counted from December. None for no readings."""
    missing_meter_share: float = 0
    hide_positions: bool = False
    log_years: float | None = None
    """Repairs and readings are on record for only this many years; older machines get ``observed_from``."""
    late_days: tuple[int, ...] = ()
    """The first dealers have not sent their last so many days."""

    def random(self, stream: Stream, part: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, part])

    def dealer_names(self) -> tuple[str, ...]:
        if isinstance(self.dealers, int):
            return tuple(f"Dealer {number + 1:02}" for number in range(self.dealers))
        return self.dealers

    def model_specs(self) -> tuple[ModelSpec, ...]:
        if isinstance(self.models, int):
            return tuple(
                ModelSpec(f"M{number + 1}", self.annual_use, self.seasonality) for number in range(self.models)
            )
        return self.models

    def part_specs(self) -> tuple[PartSpec, ...]:
        if isinstance(self.parts, int):
            models = self.model_specs()
            return tuple(self._draw_part(number, models[number % len(models)]) for number in range(self.parts))
        return self.parts

    def _draw_part(self, number: int, model: ModelSpec) -> PartSpec:
        random = self.random(Stream.SPECS, number)
        rare, shared, preventive = random.random(3) < (self.rare_share, self.shared_share, self.preventive_share)
        mean_life = float(np.exp(random.uniform(*np.log(self.mean_lives)))) * (_RARE_LIFE if rare else 1)
        b1, b2 = random.uniform(*self.shapes), random.uniform(*(self.later_shapes or self.shapes))
        return PartSpec(
            part_no=f"P{number + 1:04}",
            name=f"Part {number + 1}",
            mean_life=mean_life,
            b1=b1,
            b2=b2 if self.later_shapes else b1,
            q=random.uniform(*self.q),
            positions=int(random.choice(self.positions)),
            models=() if shared else (model.name,),
            preventive_at=self.preventive_at * mean_life if preventive else np.inf,
            repaired_share=self.repaired_share,
            repaired_q=self.repaired_q,
            unit_cost=round(random.lognormal(4.5, 1), 2),
            lead_time_days=int(random.choice([7, 14, 30, 60])),
            downtime_cost_per_hour=int(random.choice([20, 50, 120])),
            repair_hours=round(random.uniform(1, 8), 1),
        )


def workload(parts: int = 500, seed: int = 0) -> Scenario:
    """Return the scenario for speed benchmarks: 2,000 machines, and about 3,000 repairs for each part."""
    return Scenario(seed=seed, machines=2000, dealers=20, parts=parts, mean_lives=(2200, 9000))
