import pandas as pd
import pytest

from pipeline.settings import load_settings
from pipeline.simulation import PartSpec, Scenario, simulate, write_demo, write_inbox
from pipeline.simulation.demo import demo_scenario
from pipeline.simulation.demo_catalogue import COUNTER
from tests.pipeline.fleet.snapshots import fleet_of


def read(folder, pattern):
    return pd.concat([pd.read_csv(path) for path in sorted(folder.glob(pattern))], ignore_index=True)


def test_each_dealer_sends_their_own_machines_records(tmp_path):
    network = simulate(Scenario(machines=20, dealers=2, parts=(PartSpec("P", 900, 2, 2, name='Hose, 1/2"'),)))
    write_inbox(network, tmp_path)
    assert read(tmp_path, "parts.csv").name.item() == 'Hose, 1/2"'
    assert read(tmp_path, "*/readings.csv").meter.sum() == network.readings.meter.sum()
    sent, made = read(tmp_path, "*/repairs.csv"), network.repairs.astype({"failed_on": str})
    columns = ["machine_id", "failed_on", "meter", "repair_hours"]
    assert sorted(sent[columns].to_numpy().tolist()) == sorted(made[columns].to_numpy().tolist())
    assert set(read(tmp_path, "Dealer 02/*.csv").merge(read(tmp_path, "machines.csv")).dealer) == {"Dealer 02"}


@pytest.mark.parametrize("seed", range(3))
def test_the_demo_shows_what_it_promises(tmp_path, seed):
    write_demo(tmp_path, seed)
    tables = [read(tmp_path, name) for name in ("machines.csv", "*/readings.csv", "*/repairs.csv", "parts.csv")]
    fleet, repairs = fleet_of("2025-12-31", *tables)
    assert fleet.flags.flag.tolist() == ["replaced"]
    assert fleet.dealers.dealer[fleet.dealers.is_late].tolist() == ["Demo North"]
    assert set(repairs.meter_flag) == {"", "imputed", "offset"}
    assert set(read(tmp_path, "experts.csv").part_no) - set(repairs.part_no) >= {"TR-4090"}
    assert load_settings(tmp_path / "sparenorms.toml").costs.carrying_rate == 0.25


@pytest.mark.slow
def test_the_demo_signals_its_real_changes_and_no_others(demo_run):
    results = demo_run.folder / "sparenorms-demo" / "results"
    signals, changed = read(results, "current_signals.csv"), simulate(demo_scenario(0)).changes
    assert {"EL-2020", "TR-4060", "TR-4070"} <= set(signals.part_no) <= set(changed.part_no)
    orders = read(results, "current_orders.csv")
    assert set(orders.count_state) == {"current", "old", "missing"}
    assert "Demo Warehouse" in set(orders.dealer[orders.order_qty > 0])
    assert orders.pack_size.max() > 1
    demand = read(results, "current_network_demand.csv").set_index("part_no")
    assert demand.from_new_machines.sum() > 0
    sold = {part_no: spec.requests * spec.pieces for part_no, spec in COUNTER.items()}
    assert demand.from_sales[demand.from_sales > 0].to_dict() == pytest.approx(sold, rel=0.35)
    assert set(demand.index[demand.from_services > 0]) == {"EN-1040", "CO-5060"}
