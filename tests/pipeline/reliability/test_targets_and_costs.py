"""Allocation, experts, queue costs and the budget, fed from the database."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline.settings import load_settings
from tests.pipeline.publishing import Published

TARGET = {"survival_probability": 0.9, "mission": 100, "availability": 0.992}


@pytest.fixture
def machine(tmp_path, db):
    """One machine with 12, 6 and 2 failures in 20,000 h, repaired in 4, 10 and 30 h."""
    repairs = [
        {"machine_id": "M", "part_no": part, "meter": meter, "repair_hours": hours}
        | {"failed_on": pd.Timestamp("2010-01-01") + pd.Timedelta(days=round(meter / 20_000 * 3652))}
        for part, count, hours in (("A", 12, 4), ("B", 6, 10), ("C", 2, 30))
        for meter in np.round(19_000 * (np.arange(1, count + 1) / count) ** 1.2)
    ]
    return Published(tmp_path, db).send(
        machines="machine_id,model,commissioned_on\nM,T,2010-01-01\n",
        readings="machine_id,read_on,meter\nM,2020-01-01,20000\n",
        parts="part_no,model,unit_cost,lead_time_days,downtime_cost_per_hour\nA,T,100,300,5\nB,T,400,300,5\nC,T,,,\n",
        repairs=repairs,
    )


def test_the_worked_allocation_example(machine):
    machine.run(targets={"t": TARGET})
    parts, system = machine.allocation, machine.systems.iloc[0]
    assert parts.failure_share.tolist() == pytest.approx([0.6, 0.3, 0.1])
    assert parts.allowed_failure_rate.tolist() == pytest.approx(0.00105361 * np.array([0.6, 0.3, 0.1]), rel=1e-5)
    assert parts.allowed_repair_hours.tolist() == pytest.approx([4.480, 8.961, 26.882], abs=5e-4)
    assert parts.meets_repair.tolist() == [True, False, False]
    assert (system.mtbf, system.mean_repair_hours, system.availability) == pytest.approx((1000, 8.4, 0.991670))
    assert (system.meets_rate, system.meets_availability, system.uses_default_targets) == (True, False, False)
    assert machine.parameters.repair_rate.tolist() == pytest.approx([1 / 4, 1 / 10, 1 / 30])


@pytest.mark.slow
def test_shares_can_be_equal_or_come_from_a_period_and_defaults_are_shown(machine):
    machine.run(targets={"T": {"shares": "equal"}, "unheard-of": {}})
    assert machine.allocation.allocated_share.tolist() == pytest.approx([1 / 3] * 3)
    assert machine.systems.note.item().startswith("Default targets: survival_probability, mission, availability.")
    assert "unheard-of" in machine.publication_history.notes.item()

    machine.run(targets={"T": {"shares": "reference", "reference_to": "2013-01-01"}})
    assert machine.allocation.allocated_share.tolist() == pytest.approx([4 / 6, 2 / 6, 0])
    machine.run(targets={"T": {"shares": "reference", "reference_model": "other"}})
    assert "observed shares are used" in machine.systems.note.item()


def test_unknown_costs_are_said_and_not_invented(machine):
    queue = machine.run().queue
    assert queue[["spares", "holding_cost"]].isna().all(axis=None)
    assert queue.note.str.contains("holding cost is unknown").all()
    assert queue.query("part_no == 'C'").note.str.contains("waiting cost is unknown").all()
    assert machine.stock.stock_value.isna().tolist() == [False, False, True]

    queue = machine.run(costs={"holding_cost_per_hour": 2, "downtime_cost_per_hour": 70}).queue
    assert queue.groupby("part_no").waiting_cost.first().to_dict() == {"A": 5, "B": 5, "C": 70}
    yearly = machine.network_demand.set_index("part_no").expected["C"]
    assert queue.query("part_no == 'C'").load.tolist() == pytest.approx([yearly * 30 / 8766] * 3)
    assert queue.spares.notna().all()


def test_a_budget_is_kept_and_marked_on_the_curve(machine):
    stock, curve = machine.run(stock={"budget": 650}).stock.set_index("part_no"), machine.stock_curve
    assert stock.stock_level[["A", "B"]].tolist() == [2, 1]
    assert curve.query("is_chosen").stock_value.item() == stock.stock_value.sum() == 600
    assert curve.downtime_cost_per_year.is_monotonic_decreasing
    assert stock.note["C"].startswith("Outside the budget")


def test_experts_are_recommended_only_where_there_is_no_field_data(machine):
    panel = {"A": [90, 120, 100], "D": [2, 4, 9], "E": [20, 30, 25]}
    experts = [
        {"expert": f"Expert {i}", "model": "T", "part_no": part, "per_100_machines_year": value}
        for part, values in panel.items()
        for i, value in enumerate(values)
    ]
    machine.send(experts=experts, more_parts="part_no,model\nD,T\nE,T\n").run()
    recommended = machine.norms.query("is_recommended").set_index("part_no")
    assert recommended.method.to_dict() == {"A": "fleet", "B": "fleet", "C": "fleet", "D": "expert", "E": "expert"}
    assert recommended.loc["D", ["per_100_machines_year", "low", "high", "basis"]].tolist() == [4, 2, 9, "expert"]
    assert machine.norm("expert", "A") == 100
    assert machine.experts.kendall_w.tolist() == pytest.approx([1, 1, 1])
    assert machine.network_demand.set_index("part_no").expected["E"] == pytest.approx(0.25, rel=0.02)


def test_the_railway_example_allocates_on_calendar_hours(tmp_path):
    inbox = next((Path(__file__).parents[3] / "examples/railway").rglob("sparenorms.toml")).parent
    line = Published(tmp_path).run(inbox=inbox, **load_settings(inbox=inbox).model_dump(exclude_unset=True))
    system, elements = line.systems.iloc[0], line.allocation
    assert (system.meter_unit, system.uses_default_targets) == ("days", False)
    down = (elements.failure_rate / 24 * elements.mean_repair_hours).sum()
    assert system.availability == pytest.approx(1 / (1 + down))
    assert set(elements.meets_rate) == {True, False}
    assert line.rejected_rows.empty
