"""Snapshots built straight from tables in the input format, with no database."""

import numpy as np
import pandas as pd

from pipeline.fleet import build_fleet, digest, place_repairs
from pipeline.records import NO_DEALER, Snapshot
from pipeline.settings import Settings


def _table(rows, dates, **defaults):
    table = pd.DataFrame(rows).reset_index(drop=True)
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    return table.assign(**{name: pd.to_datetime(table.get(name, pd.NaT)) for name in dates})


def snapshot_of(as_of, machines, readings=(), repairs=(), parts=()):
    as_of = pd.Timestamp(as_of)
    machines = _table(
        machines,
        ["commissioned_on", "retired_on", "observed_from", "planned_retirement", "on_record_until"],
        model="M",
        dealer=NO_DEALER,
        meter_unit=None,
        on_record_use=np.nan,
    )
    machines = machines[machines.commissioned_on <= as_of].sort_values("machine_id", ignore_index=True)

    def records(rows, dated, **defaults):
        table = _table(rows, [dated], machine_id="", meter=np.nan, load_id=1, **defaults)
        table = table[table[dated] <= as_of]
        machine = pd.Index(machines.machine_id).get_indexer(table.machine_id)
        table = table.assign(machine=machine, line=table.index + 2)
        return table if "dealer" in table else table.assign(dealer=machines.dealer.to_numpy()[machine])

    repairs = records(repairs, "failed_on", part_no="P")
    return Snapshot(
        as_of=as_of.date(),
        load_ids=(1,),
        machines=machines,
        parts=_table(parts, [], model="M", part_no="P"),
        readings=records(readings, "read_on"),
        experts=pd.DataFrame(),
        repair_counts=repairs.part_no.value_counts().to_dict(),
        repairs=lambda numbers: repairs[repairs.part_no.isin(numbers)],
    )


def fleet_of(*tables, settings=None, **named):
    """Return the fleet and its placed repairs."""
    snapshot = snapshot_of(*tables, **named)
    repairs = snapshot.repairs(list(snapshot.repair_counts))
    fleet = build_fleet(snapshot, [digest(repairs)], Settings.model_validate(settings or {}))
    return fleet, place_repairs(fleet, repairs)


def fleet_of_network(network, **settings):
    tables = network.machines, network.readings, network.repairs, network.parts
    return fleet_of(network.scenario.as_of, *tables, settings=settings)
