import pandas as pd
import pytest

from pipeline.simulation import Scenario, simulate
from tests.pipeline.fleet.snapshots import fleet_of, fleet_of_network

AS_OF = pd.Timestamp("2024-12-31")
MACHINES = [{"machine_id": name, "dealer": name, "commissioned_on": "2020-01-01"} for name in "AB"]


def repairs(machine, until, every="3D", **more):
    days = pd.date_range(end=until, periods=2000 // int(every[:-1]), freq=every)
    return pd.DataFrame({"machine_id": machine, "failed_on": days[days > "2020-01-01"], **more})


def readings(machine, until, since="2020-01-01"):
    days = pd.date_range(since, until, freq="ME")
    return pd.DataFrame({"machine_id": machine, "read_on": days, "meter": (days - pd.Timestamp("2020-01-01")).days})


def second_dealer(own_repairs=None, own_readings=(), **settings):
    """Return dealer B's status and machine. Dealer A reports a repair every three days."""
    fleet, _ = fleet_of(AS_OF, MACHINES, own_readings, pd.concat([repairs("A", AS_OF), own_repairs]), settings=settings)
    return fleet.dealers.iloc[1], fleet.machines.iloc[1]


@pytest.mark.parametrize(
    ("own_repairs", "own_readings", "through"),
    [
        (repairs("B", "2024-12-25"), (), "2024-12-31"),
        (repairs("B", "2024-11-30"), (), "2024-11-30"),
        (repairs("B", "2024-03-31", every="200D"), (), "2024-12-31"),
        (repairs("B", "2024-03-31", every="200D"), readings("B", "2024-06-30"), "2024-06-30"),
        (repairs("B", "2024-07-10", every="200D"), readings("B", "2024-06-30"), "2024-07-10"),
        (repairs("B", "2024-03-31", every="200D"), readings("B", "2021-06-30"), "2024-12-31"),
        (repairs("B", "2024-11-30"), readings("B", AS_OF), "2024-12-31"),
        (repairs("B", "2024-06-15"), readings("B", AS_OF), "2024-06-15"),
        (repairs("B", "2024-06-15"), readings("B", AS_OF, since="2024-12-01"), "2024-06-15"),
    ],
    ids=[
        "short silence",
        "ten repairs overdue",
        "few repairs",
        "readings stopped",
        "a repair after the last reading",
        "gave up readings long ago",
        "readings vouch for a month",
        "repairs stopped, readings go on",
        "one stray reading",
    ],
)
def test_reported_through(own_repairs, own_readings, through):
    dealer, machine = second_dealer(own_repairs, own_readings)
    days = (AS_OF - pd.Timestamp(through)).days
    assert dealer.reported_through == machine.observed_until == pd.Timestamp(through)
    assert (dealer.days_late, dealer.is_late) == (days, days > 45)
    assert machine.gap_use == pytest.approx(days, rel=0.02)


@pytest.mark.parametrize("own_readings", [(), readings("B", AS_OF)], ids=["nothing", "only readings"])
def test_a_dealer_who_never_sent_a_repair_gives_no_exposure(own_readings):
    dealer, machine = second_dealer(None, own_readings)
    assert pd.isna(dealer.reported_through)
    assert (dealer.days_late, dealer.is_late) == (1826, True)
    assert (machine.observed_years, machine.end_age, machine.gap_use) == (0, 0, 1826)


@pytest.mark.parametrize(("stated", "through"), [("2024-02-01", "2024-02-01"), ("2030-01-01", "2024-12-31")])
def test_the_setting_decides(stated, through):
    dealer, _ = second_dealer(repairs("B", "2024-06-15"), dealers={"b": {"reported_through": stated}})
    assert dealer.reported_through == pd.Timestamp(through)


def test_a_plausible_silence_counts_in_full():
    fleet, _ = fleet_of(AS_OF, MACHINES, repairs=repairs("A", "2024-01-01", every="900D"))
    assert (fleet.dealers.reported_through == AS_OF).all()


def test_one_campaign_is_not_a_stream_that_stopped():
    names = [f"M{number}" for number in range(60)]
    machines = {"machine_id": names, "commissioned_on": "2020-01-01"}
    read = pd.concat([readings(name, AS_OF) for name in names])
    fleet, _ = fleet_of(AS_OF, machines, read, {"machine_id": names, "failed_on": "2021-01-01"})
    assert fleet.dealers.reported_through.item() == AS_OF


@pytest.mark.parametrize(("sender", "through"), [("A", "2024-06-15"), ("Head office", "2024-12-31")])
def test_another_dealers_repair_does_not_vouch_for_a_dealer(sender, through):
    visit = pd.DataFrame({"machine_id": ["B"], "failed_on": AS_OF, "dealer": sender})
    sent = pd.concat([repairs("A", AS_OF, dealer="A"), repairs("B", "2024-06-15", dealer="B"), visit])
    assert fleet_of(AS_OF, MACHINES, repairs=sent)[0].dealers.reported_through[1] == pd.Timestamp(through)


def test_a_dealer_with_no_machine_left_is_not_late():
    machines = [MACHINES[0], MACHINES[1] | {"retired_on": "2022-06-30"}]
    sent = pd.concat([repairs("A", AS_OF), repairs("B", "2022-06-30")])
    fleet, _ = fleet_of(AS_OF, machines, readings("B", "2022-06-30"), sent)
    assert not fleet.dealers.is_late.any()


@pytest.mark.parametrize("reading_months", [1, None])
def test_only_the_late_simulated_dealer_is_late_despite_an_idle_winter(reading_months):
    scenario = Scenario(machines=150, parts=30, seasonality=3, late_days=(170,), reading_months=reading_months)
    dealers = fleet_of_network(simulate(scenario))[0].dealers
    assert dealers.is_late.tolist() == [True, False, False, False, False]
    assert dealers.days_late[0] == pytest.approx(170, abs=3)
