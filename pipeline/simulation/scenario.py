"""What to simulate: the machines, their parts, and how much of it the dealers write down."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import IntEnum
from math import gamma
from typing import Literal

import numpy as np

Range = tuple[float, float]
Family = Literal["weibull", "lognormal", "bathtub", "mixed"]

_RARE_LIFE = 8
"""A rare part lasts this many times as long, which leaves it a handful of failures in a default fleet."""
_TAIL_SPREAD, _TAIL_SHAPES = 2, (0.8, 2)
"""In the long tail, log failure rates have this standard deviation, and failures are more chance than wear."""
_SHOCK, _BAD_BATCH, _REDESIGN, _CAMPAIGN_REACH = (2, 5), (2, 4), (0.3, 0.6), (0.3, 0.8)
"""The ranges from which ``Change.size`` is drawn."""
_SHOCK_DAYS, _CAMPAIGN_DAYS, _CAMPAIGN_YEARS = 90, 60, 4
"""How long a shock and a campaign last, and how far back a campaign may lie."""


class Stream(IntEnum):
    """Independent random streams, so that one option does not shift the draws of another."""

    MACHINES = 0
    USE = 1
    SPECS = 2
    LIVES = 3
    RECORDING = 4
    FORECAST = 5
    DEMO = 6
    TROUBLES = 7
    CALENDAR = 8
    TURNOVER = 9
    INVENTORY = 10
    SALES = 11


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
class Change:
    """Something that happens to a part from ``start`` to ``end``, both included. Without an end it lasts.

    A ``step`` or a ``shock`` multiplies the hazard of all parts in service on those days by ``size``. A ``batch`` or a
    ``redesign`` multiplies that of the parts installed on those days, for all their life. A ``campaign`` changes the
    part on the share ``size`` of the machines, each on one of those days. A part has one campaign at most.
    """

    kind: Literal["step", "shock", "batch", "redesign", "campaign"]
    size: float
    start: date
    end: date | None = None


@dataclass(frozen=True)
class PartSpec:
    """A part whose first life has shape ``b1`` and mean ``mean_life``, and later ones ``b2`` and q times that mean."""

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
    family: Family = "weibull"
    wander: float = 0
    """The standard deviation, over a year, of a monthly random walk in the log hazard."""
    changes: tuple[Change, ...] = ()
    in_sets: bool = False
    """When one position fails, all are changed. The log has one row for them, with a ``quantity``."""

    @property
    def pieces(self) -> int:
        """The pieces that one replacement takes."""
        return self.positions if self.in_sets else 1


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

    # Troubles of parts, which are added to drawn and given parts alike.
    life_families: tuple[Family, ...] = ()
    """Each part's family is drawn from these."""
    wander: float = 0
    """See ``PartSpec``."""
    shocks_a_year: float = 0
    """How often a part's hazard jumps for three months, in the coming year too."""
    campaign_share: float = 0
    """The share of parts that had a campaign in the last four years."""
    bad_batch_share: float = 0
    """The chance that the parts installed in one calendar year are a bad batch."""
    redesign_share: float = 0
    """The share of parts that were redesigned, and have failed less since."""
    doubled_parts: tuple[str, ...] = ()
    doubled_on: date | None = None
    """From this day, the hazard of ``doubled_parts`` is twice as high."""
    set_share: float = 0
    """The share of parts with several positions that are changed in sets."""
    tail_share: float = 0
    """The share of parts that belong to a long tail of rare ones."""
    tail_rate: float = 5e-4
    """The median part of the tail has this many failures a year in one position."""

    # Troubles of machines.
    wear_cv: float = 0
    """How machines differ: all lives on one machine are longer or shorter by one log-normal factor."""
    leaving_share: float = 0
    """The share of owners past ``warranty_years`` who stop coming in a year. Their records just end."""
    warranty_years: float = 2
    service_years: float | None = None
    """The mean age at which machines are retired, in the coming year too."""
    delivered_share: float = 0
    """Machines delivered in the coming year, as a share of ``machines``."""

    # The rest changes only what is written down, never what happened.
    reading_months: int | None = 1
    """Meters are read at the end of every so many months, counted from December. None for no readings."""
    missing_meter_share: float = 0
    hide_positions: bool = False
    log_years: float | None = None
    """Repairs and readings are on record for only this many years; older machines get ``observed_from``."""
    late_days: tuple[int, ...] = ()
    """The first dealers have not sent their last so many days."""
    plans: Literal["register", "table"] | None = None
    """Where the coming year's deliveries are announced: as dates in the register, or by month in a plans table."""
    plan_retirements: bool = False
    """Whether the coming year's retirements are announced there too."""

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
        parts, models = self.parts, self.model_specs()
        if isinstance(parts, int):
            parts = tuple(self._draw_part(number, models[number % len(models)]) for number in range(parts))
        return tuple(self._troubled(part, number) for number, part in enumerate(parts))

    def _troubled(self, part: PartSpec, number: int) -> PartSpec:
        random = self.random(Stream.TROUBLES, number)
        in_tail, in_sets = random.random(2) < (self.tail_share, self.set_share)
        rate, shape = self.tail_rate * random.lognormal(0, _TAIL_SPREAD), random.uniform(*_TAIL_SHAPES)
        if in_tail:
            years = self.oldest_years / 2  # the rate holds on average up to the fleet's mean age
            scale = self.annual_use * years / (rate * years) ** (1 / shape)
            part = replace(part, mean_life=scale * gamma(1 + 1 / shape), b1=shape, b2=shape, q=1, preventive_at=np.inf)
        families = self.life_families or (part.family,)
        return replace(
            part,
            family=families[int(random.random() * len(families))],
            wander=part.wander or self.wander,
            in_sets=part.in_sets or bool(in_sets and part.positions > 1),
            changes=(*part.changes, *self._draw_changes(part.part_no, random)),
        )

    def _draw_changes(self, part_no: str, random: np.random.Generator) -> Iterator[Change]:
        def some_day(years_back: float, years_ahead: float = 0) -> date:
            return self.as_of + timedelta(round(365.25 * random.uniform(-years_back, years_ahead)))

        if self.doubled_on and part_no in self.doubled_parts:
            yield Change("step", 2, self.doubled_on)
        for _ in range(random.poisson(self.shocks_a_year * (self.oldest_years + 1))):
            start = some_day(self.oldest_years, 1)
            yield Change("shock", random.uniform(*_SHOCK), start, start + timedelta(_SHOCK_DAYS - 1))
        if random.random() < self.campaign_share:
            end = some_day(_CAMPAIGN_YEARS)
            yield Change("campaign", random.uniform(*_CAMPAIGN_REACH), end - timedelta(_CAMPAIGN_DAYS - 1), end)
        for year in range(self.as_of.year - int(self.oldest_years), self.as_of.year + 2):
            if random.random() < self.bad_batch_share:
                yield Change("batch", random.uniform(*_BAD_BATCH), date(year, 1, 1), date(year, 12, 31))
        if random.random() < self.redesign_share:
            yield Change("redesign", random.uniform(*_REDESIGN), some_day(self.oldest_years))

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
