import pandas as pd
import pytest

from pipeline.settings import load_settings
from pipeline.simulation import PartSpec, Scenario, simulate, write_demo, write_inbox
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
