"""The records as they were known on an earlier date, and the forecast that they gave."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.demand.result import Forecast
from pipeline.fits import fit_pairs
from pipeline.fleet import build_fleet, digest
from pipeline.job.backtest.records import Records
from pipeline.job.backtest.rivals import Log, LogBuilder
from pipeline.job.backtest.use import counter_use
from pipeline.lives import build_lives
from pipeline.lives.build import batch_names
from pipeline.planning.supply import Supply, supply_terms
from pipeline.records import Snapshot, take_snapshot
from pipeline.results import model_fleet
from pipeline.settings import Settings


def known_on(engine: Engine, origin: pd.Timestamp, load_ids: Sequence[int]) -> Snapshot:
    """Return the snapshot of that day without plans, and without two things that a run with ``--as-of`` would see.

    One is the machines that came on record later. The other is the experts' estimates and the parts that only they
    name: those have no date, and may rest on what followed.
    """
    past = take_snapshot(engine, origin.date(), load_ids, plans=False)
    known = ~(past.machines["observed_from"] > origin).to_numpy()
    machines, number = past.machines[known].reset_index(drop=True), np.cumsum(known) - 1

    def of_known(records: pd.DataFrame) -> pd.DataFrame:
        records = records[known[records["machine"]]]
        return records.assign(machine=number[records["machine"]]).reset_index(drop=True)

    def pairs(table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(table[["model", "part_no"]])

    guessed = past.parts["inferred"] & pairs(past.parts).isin(pairs(past.experts))
    if guessed.any():
        repairs = past.repairs(list(past.parts["part_no"][guessed]))
        guessed &= ~pairs(past.parts).isin(pairs(repairs.join(past.machines["model"], on="machine")))
    return replace(
        past,
        machines=machines,
        parts=past.parts[~guessed].reset_index(drop=True),
        readings=of_known(past.readings),
        experts=past.experts.iloc[:0],
        repairs=lambda part_nos: of_known(past.repairs(part_nos)),
    )


def records_of(snapshot: Snapshot, settings: Settings) -> Records:
    """Read the demand on record, and fit no model."""
    if not snapshot.repair_counts and snapshot.sales.empty:
        raise SparenormsError("A backtest needs repairs or sales, and none is on record")
    if snapshot.machines.empty:
        return _records(snapshot, None)
    builder = LogBuilder(snapshot.machines, snapshot.parts["part_no"])
    digests = (digest(builder.add(snapshot.repairs(names))) for names in batch_names(snapshot))
    return _records(snapshot, builder.build(build_fleet(snapshot, digests, settings).dealers))


def forecast_from(past: Snapshot, settings: Settings, mapper: Mapper, progress: Progress) -> tuple[Forecast, Records]:
    """Return the forecast, and for the rules of thumb the records that it was made from."""
    builder = LogBuilder(past.machines, past.parts["part_no"])
    noted = replace(past, repairs=lambda part_nos: builder.add(past.repairs(part_nos)))
    with closing(build_lives(noted, settings, progress)) as lives:
        fits = fit_pairs(lives, settings.forecast.seed, None, mapper, progress)
        _, forecast = model_fleet(lives, fits, settings, mapper, progress)
        return forecast, _records(past, builder.build(lives.fleet.dealers))


def supply_of(snapshot: Snapshot, settings: Settings) -> Supply:
    return supply_terms(pd.concat([snapshot.parts, snapshot.sold_parts]), settings)


def _records(snapshot: Snapshot, log: Log | None) -> Records:
    part_nos = pd.Index(sorted({*snapshot.parts["part_no"], *snapshot.sold_parts["part_no"]}), name="part_no")
    return Records(part_nos, log, counter_use(snapshot))
