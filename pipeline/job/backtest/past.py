"""The records as they were known on an earlier date, and the forecast that they gave."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from estimators.arrays import ratio
from pipeline.common.errors import SparenormsError
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.demand.result import Forecast
from pipeline.fits import fit_pairs
from pipeline.fleet import Fleet, build_fleet, digest
from pipeline.job.backtest.records import Records
from pipeline.job.backtest.rivals import Log, LogBuilder
from pipeline.job.backtest.use import counter_use
from pipeline.lives import build_lives
from pipeline.lives.build import batch_names
from pipeline.planning.supply import Supply
from pipeline.records import Snapshot, take_snapshot
from pipeline.results import all_demand, model_fleet
from pipeline.settings import Settings


def known_on(engine: Engine, origin: pd.Timestamp, load_ids: Sequence[int]) -> Snapshot:
    """Return the snapshot of that day, without three things that a run with ``--as-of`` would see.

    One is the plans, counts and open orders, which are today's. Another is the machines that came on record later. The
    third is the experts' estimates and the parts that only they name: those have no date, and may rest on what
    followed. Every repair counts at its machine's dealer, as it does in the `Log`.
    """
    past = take_snapshot(engine, origin.date(), load_ids)
    known = ~(past.machines["observed_from"] > origin).to_numpy()
    machines, number = past.machines[known].reset_index(drop=True), np.cumsum(known) - 1

    def of_known(records: pd.DataFrame) -> pd.DataFrame:
        records = records[known[records["machine"]]]
        return records.assign(machine=number[records["machine"]]).reset_index(drop=True)

    todays = ("planned_machines", "plans", "inventory", "purchase_orders", "experts")
    return replace(
        past,
        machines=machines.assign(planned_retirement=pd.NaT),
        parts=past.parts[~_only_guessed(past)].reset_index(drop=True),
        readings=of_known(past.readings),
        repairs=lambda part_nos: of_known(past.repairs(part_nos)),
        use=past.use.assign(dealer=past.use["owner"]),
        **{name: getattr(past, name).iloc[:0] for name in todays},
    )


def _only_guessed(past: Snapshot) -> pd.Series:
    """Return which of the parts' rows neither the catalogue nor a repair names, but only an expert."""

    def pairs(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(table[["model", "part_no"]])

    guessed = past.parts["inferred"] & pairs(past.parts).isin(pairs(past.experts))
    if guessed.any():
        repairs = past.repairs(list(past.parts["part_no"][guessed]))
        guessed &= ~pairs(past.parts).isin(pairs(repairs.join(past.machines["model"], on="machine")))
    return guessed


def records_of(snapshot: Snapshot, settings: Settings) -> Records:
    """Read the demand on record, and fit no model."""
    if not snapshot.repair_counts and snapshot.sales.empty:
        raise SparenormsError("A backtest needs repairs or sales, and none is on record")
    if snapshot.machines.empty:
        return _records(snapshot, None)
    builder = LogBuilder(snapshot.machines, snapshot.parts["part_no"])
    digests = (digest(builder.add(snapshot.repairs(names))) for names in batch_names(snapshot))
    return _records(snapshot, _log(builder, build_fleet(snapshot, digests, settings)))


def forecast_from(
    past: Snapshot, supply: Supply, settings: Settings, mapper: Mapper, progress: Progress
) -> tuple[Forecast, Records]:
    """Return the forecast, and for the rules of thumb the records that it was made from."""
    if past.machines.empty:
        return all_demand(None, past, supply, settings), _records(past, None)
    builder = LogBuilder(past.machines, past.parts["part_no"])
    noted = replace(past, repairs=lambda part_nos: builder.add(past.repairs(part_nos)))
    with closing(build_lives(noted, settings, progress)) as lives:
        fits = fit_pairs(lives, settings.forecast.seed, None, mapper, progress)
        _, of_fleet = model_fleet(lives, fits, settings, mapper, progress)
    return all_demand(_on_record(of_fleet), past, supply, settings), _records(past, _log(builder, lives.fleet))


def _on_record(forecast: Forecast) -> Forecast:
    """Where logs end with the warranty, keep only the share of the demand that they can confirm."""
    demand = forecast.network
    if "expected_on_record" not in demand.figures:
        return forecast
    share = ratio(demand.figures["expected_on_record"], demand.monthly.sum(axis=1))
    return replace(forecast, network=replace(demand, monthly=demand.monthly * share[:, None]))


def _log(builder: LogBuilder, fleet: Fleet) -> Log:
    machines = fleet.machines
    past_limit = machines["end_age"] >= machines["on_record_use"]
    return builder.build(fleet.dealers, machines["on_record_until"].mask(past_limit, machines["observed_until"]))


def _records(snapshot: Snapshot, log: Log | None) -> Records:
    part_nos = pd.Index(sorted(set(snapshot.catalogue["part_no"])), name="part_no")
    return Records(part_nos, log, counter_use(snapshot))
