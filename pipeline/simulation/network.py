"""A simulated network: the tables its dealers would send, and the truth behind them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.simulation.history import History, draw_history, expected_next_year
from pipeline.simulation.machines import YEAR, Ints, Machines, draw_machines
from pipeline.simulation.renewals import REPAIRED
from pipeline.simulation.scenario import Change, PartSpec, Scenario, Stream

_BATCH_ROWS = 1_000_000
"""Repairs held at once, which bounds the memory that a large network takes."""
_REPAIR_TIME_SHAPE = 6
"""Repair times are gamma-distributed, and scatter by about 40% of their mean."""


@dataclass(frozen=True)
class Network:
    """Tables are drawn on first use.

    ``machines``, ``parts``, ``plans``, ``readings`` and ``repairs`` are in the input format. The rest is the truth.
    """

    scenario: Scenario
    truth: Machines
    specs: tuple[PartSpec, ...]

    @cached_property
    def machines(self) -> pd.DataFrame:
        everyone, today = self._everyone, pd.Timestamp(self.scenario.as_of)
        dated = self.scenario.plans == "register"
        known = (everyone["retired_on"] <= today) | (dated and self.scenario.plan_retirements)
        register = everyone.assign(retired_on=everyone["retired_on"].where(known))
        return register if dated else register[register["commissioned_on"] <= today].copy()

    @cached_property
    def plans(self) -> pd.DataFrame:
        """The coming year's deliveries and retirements, each put in the middle of its month. Empty if not announced."""
        scenario, today, counts = self.scenario, pd.Timestamp(self.scenario.as_of), {}
        for name, dated, announced in (
            ("deliveries", "commissioned_on", True),
            ("retirements", "retired_on", scenario.plan_retirements),
        ):
            coming = self._everyone[(self._everyone[dated] > today) & (scenario.plans == "table" and announced)]
            middle = coming[dated].dt.to_period("M").dt.start_time + pd.Timedelta(days=14)
            planned_for = middle.clip(lower=today + pd.Timedelta(days=1)).rename("planned_for")
            counts[name] = coming.groupby(["model", planned_for, "dealer"]).size()
        return pd.DataFrame(counts).fillna(0).astype(int).reset_index()

    @cached_property
    def _everyone(self) -> pd.DataFrame:
        """The register as it will stand in a year."""
        truth, models = self.truth, self.scenario.model_specs()
        return pd.DataFrame(
            {
                "machine_id": [f"{models[model].name}-{number + 1:04}" for number, model in enumerate(truth.model)],
                "model": np.array([model.name for model in models], dtype=object)[truth.model],
                "dealer": np.array(self.scenario.dealer_names(), dtype=object)[truth.dealer],
                "commissioned_on": _dates(truth.commissioned),
                "retired_on": _dates(truth.retired).where((truth.retired < truth.horizon) & ~truth.left),
                "meter_unit": np.array([model.meter_unit for model in models], dtype=object)[truth.model],
                "observed_from": _dates(self._logged_from).where(self._logged_from > truth.commissioned),
            }
        )

    @cached_property
    def parts(self) -> pd.DataFrame:
        columns = ["part_no", "model", "name", "positions", "unit_cost", "lead_time_days", "downtime_cost_per_hour"]
        return self._fitments[columns].rename(columns={"positions": "qty_per_machine"})

    @cached_property
    def readings(self) -> pd.DataFrame:
        truth, every = self.truth, self.scenario.reading_months
        days = truth.edges[
            (truth.edges + 1).astype("datetime64[D]").astype("datetime64[M]").astype(int) % (every or 1) == 0
        ]
        machine, day = np.tile(np.arange(len(truth.model)), len(days)), np.repeat(days, len(truth.model))
        read = self._on_record(machine, day) & self._metered[machine] & (every is not None)
        read &= (day > truth.commissioned[machine]) & (day <= truth.retired[machine])
        machine, day = machine[read], day[read]
        meter = np.round(truth.use_at(machine, day))
        return pd.DataFrame({"machine_id": self._ids(machine), "read_on": _dates(day), "meter": meter})

    @cached_property
    def repairs(self) -> pd.DataFrame:
        return pd.concat(self.repair_batches(), ignore_index=True)

    def repair_batches(self, rows: int = _BATCH_ROWS) -> Iterator[pd.DataFrame]:
        """Yield ``repairs`` as whole parts, a little over ``rows`` at a time, without holding them all."""
        logs, held = [], 0
        for number, history in enumerate(self._histories()):
            logs.append(self._log(history, number))
            held += len(logs[-1]["day"])
            if held >= rows or number == len(self.specs) - 1:
                yield self._table({name: np.concatenate([log[name] for log in logs]) for name in logs[0]})
                logs, held = [], 0

    @cached_property
    def laws(self) -> pd.DataFrame:
        """The true lifetime distributions of each model-part pair. Later lives are of new parts at a usual dealer."""
        laws = self._fitments.rename(columns={"mean_life": "mean_life_first"})
        laws = laws.assign(mean_life_later=laws["mean_life_first"] * laws["q"])
        lives = ["mean_life_first", "mean_life_later", "b1", "b2", "q"]
        return laws[["model", "part_no", *lives, "positions", "preventive_at", "repaired_share", "repaired_q"]]

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Every step, shock, bad batch, redesign and campaign: ``part_no`` and the fields of ``Change``."""
        rows = [{"part_no": part.part_no, **asdict(change)} for part in self.specs for change in part.changes]
        return pd.DataFrame(rows, columns=["part_no", *(field.name for field in fields(Change))])

    @cached_property
    def future(self) -> pd.DataFrame:
        """The next 12 months' visits: ``machine_id``, ``dealer``, ``part_no``, ``failed_on``, ``quantity``."""
        found = []
        for number, history in enumerate(self._histories()):
            machine = history.owner[history.replacements.socket]
            rows = np.column_stack([machine, np.full(len(machine), number), history.day])
            found.append(rows[history.day > self.truth.as_of])
        machine, part, day = np.concatenate(found).T
        dealer = pd.Categorical.from_codes(self.truth.dealer[machine], pd.Index(self.scenario.dealer_names()))
        return pd.DataFrame(
            {
                "machine_id": self._ids(machine),
                "dealer": dealer,
                "part_no": self._part_nos(part),
                "failed_on": _dates(day),
                "quantity": self._pieces[part],
            }
        )

    def demand(self) -> pd.Series:
        """Return the pieces that the dealers really use in the next 12 months, by part number, zeros included."""
        counts = np.bincount(self.future["part_no"].cat.codes, minlength=len(self.specs)) * self._pieces
        return pd.Series(counts, index=self._numbers, name="demand")

    def true_forecast(self, draws: int = 100) -> pd.Series:
        """Return the expected ``demand`` given the truth so far. Its error is the floor for any forecast."""
        expected = [
            expected_next_year(history, self.truth, draws, self.scenario.random(Stream.FORECAST, number))
            for number, history in enumerate(self._histories())
        ]
        return pd.Series(expected, index=self._numbers, name="expected")

    def _histories(self) -> Iterator[History]:
        return (draw_history(self.scenario, self.truth, part, number) for number, part in enumerate(self.specs))

    def _log(self, history: History, number: int) -> dict[str, np.ndarray]:
        """Return what the dealers wrote down of one part's history."""
        part, done, random = history.part, history.replacements, self.scenario.random(Stream.RECORDING, number)
        machine, count = history.owner[done.socket], len(done.socket)
        has_meter = (random.random(count) >= self.scenario.missing_meter_share) & self._metered[machine]
        has_position = part.positions > part.pieces and not (part.hide_positions or self.scenario.hide_positions)
        hours = random.gamma(_REPAIR_TIME_SHAPE, part.repair_hours / _REPAIR_TIME_SHAPE, count)
        log = {
            "machine": machine,
            "part": np.full(count, number),
            "day": history.day,
            "meter": np.where(has_meter, np.round(done.age), np.nan),
            "position": done.socket % part.positions if has_position else np.full(count, -1),
            "preventive": done.preventive.astype(np.int8),
            "repaired": np.where(part.repaired_share > 0, done.kind == REPAIRED, -1),
            "repair_hours": np.maximum(np.round(hours, 1), 0.1),
        }
        order = np.lexsort((done.age, machine))
        order = order[self._on_record(machine, history.day)[order]]
        return {name: column[order] for name, column in log.items()}

    def _table(self, log: dict[str, np.ndarray]) -> pd.DataFrame:
        positions = np.arange(max(part.positions for part in self.specs)) + 1
        table = pd.DataFrame(
            {
                "machine_id": self._ids(log["machine"]),
                "part_no": self._part_nos(log["part"]),
                "failed_on": _dates(log["day"]),
                "meter": log["meter"],
                "position": pd.Categorical.from_codes(log["position"], pd.Index(positions.astype(str))),
                "reason": pd.Categorical.from_codes(log["preventive"], pd.Index(["failure", "preventive"])),
                "fitted": pd.Categorical.from_codes(log["repaired"], pd.Index(["new", "repaired"])),
                "repair_hours": log["repair_hours"],
            }
        )
        return table.assign(quantity=self._pieces[log["part"]]) if self._pieces.max() > 1 else table

    def _on_record(self, machine: Ints, day: Ints) -> np.ndarray:
        late = np.append(self.scenario.late_days, np.zeros(len(self.scenario.dealer_names())))
        return (day >= self._logged_from[machine]) & (day <= self.truth.as_of - late[self.truth.dealer[machine]])

    @cached_property
    def _logged_from(self) -> Ints:
        years = self.scenario.log_years
        return np.maximum(self.truth.commissioned, self.truth.as_of - round(years * YEAR) if years else -np.inf).astype(
            int
        )

    @cached_property
    def _metered(self) -> np.ndarray:
        return (self._everyone["meter_unit"] != "days").to_numpy()

    @cached_property
    def _fitments(self) -> pd.DataFrame:
        everywhere = [model.name for model in self.scenario.model_specs()]
        return pd.DataFrame([vars(part) | {"model": name} for part in self.specs for name in part.models or everywhere])

    @cached_property
    def _pieces(self) -> Ints:
        return np.array([part.pieces for part in self.specs])

    @cached_property
    def _numbers(self) -> pd.Index:
        return pd.Index([part.part_no for part in self.specs], name="part_no")

    def _ids(self, machine: Ints) -> pd.Categorical:
        return pd.Categorical.from_codes(machine, pd.Index(self._everyone["machine_id"]))

    def _part_nos(self, part: Ints) -> pd.Categorical:
        return pd.Categorical.from_codes(part, self._numbers)


def simulate(scenario: Scenario) -> Network:
    """Return the network that this scenario and its seed give."""
    return Network(scenario, draw_machines(scenario), scenario.part_specs())


def _dates(days: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[ns]"))
