"""Forecasting from past dates, with no sight of later records, and comparing with what happened."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime
from importlib.metadata import version

import numpy as np
import pandas as pd
from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.common.parallel import Mapper, serial
from pipeline.common.progress import Progress, silent
from pipeline.database.bulk import insert_frame
from pipeline.database.connection import transaction
from pipeline.database.tables.backtests import BACKTEST_POINTS, BACKTESTS
from pipeline.fits import fit_pairs
from pipeline.fleet import build_fleet, digest
from pipeline.lives import build_lives
from pipeline.lives.build import batch_names, month_starts
from pipeline.models import run_models
from pipeline.records import Snapshot, take_snapshot
from pipeline.settings import Settings, figure_settings

_DAY = pd.Timedelta(days=1)


def backtest(
    engine: Engine,
    settings: Settings,
    years: int,
    as_of: date | None = None,
    mapper: Mapper = serial,
    progress: Progress = silent,
) -> int:
    """Test each of the last ``years`` years before ``as_of``, store the results, and return the backtest's number.

    A year is tested on the machines that were in service at its start and whose log covers all of it.
    """
    present = take_snapshot(engine, as_of)
    digests = (digest(present.repairs(names)) for names in batch_names(present))
    machines = build_fleet(present, digests, settings).machines
    opened = machines[["commissioned_on", "observed_from"]].max(axis=1)
    edges = month_starts(present.as_of, -12 * (years + 1), 0)[::12]
    tested = []
    for before, start, end in zip(edges, edges[1:], edges[2:], strict=False):
        progress("Backtesting", edges.get_loc(before), years)
        closes = machines["retired_on"].fillna(end - _DAY).clip(upper=end - _DAY)
        scope = ((opened < start) & (closes >= start) & (machines["observed_until"] >= closes)).to_numpy()
        if opened.min() > before + 31 * _DAY or not scope.any():
            continue
        past = take_snapshot(engine, (start - _DAY).date(), present.load_ids)
        forecasts = _forecasts(past, machines["machine_id"][scope], settings, mapper, progress)
        tested.append(_points(forecasts, _used(present, scope, before, start, end)).assign(as_of=start - _DAY))
    if not any(len(points) for points in tested):
        raise SparenormsError("A backtest needs at least two years of records: one to learn from and one to test on")
    progress("Backtesting", years, years)
    return _store(engine, settings, pd.concat(tested, ignore_index=True))


def _forecasts(
    past: Snapshot, scope: pd.Series, settings: Settings, mapper: Mapper, progress: Progress
) -> pd.DataFrame:
    """Return by part the fleet forecast with its interval, and the demand that the average norm implies."""
    with closing(build_lives(past, settings, progress)) as lives:
        fits = fit_pairs(lives, settings.forecast.seed, None, mapper, progress)
        machines = lives.fleet.machines
        fleet = replace(lives.fleet, machines=machines.assign(active=machines["machine_id"].isin(scope)))
        frames = run_models(replace(lives, fleet=fleet), fits, settings, mapper, progress).frames
    columns = ["expected", "low", "high", "average"]
    if not frames.keys() >= {"norms", "network_demand"}:
        return pd.DataFrame(columns=columns, dtype=float)
    norms = frames["norms"].query("method == 'average'").reindex(columns=["model", "part_no", "per_100_machines_year"])
    norms = norms.merge(frames["parameters"][["model", "part_no", "machines"]])
    average = (norms["per_100_machines_year"] * norms["machines"] / 100).groupby(norms["part_no"]).sum()
    return frames["network_demand"].set_index("part_no").assign(average=average).reindex(columns=columns)


def _used(
    present: Snapshot, scope: np.ndarray, before: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """Return by part what the machines in ``scope`` used from ``before`` to ``start``, and from there to ``end``."""
    totals = [pd.DataFrame(columns=["last_year", "actual"], dtype=int)]
    for names in batch_names(present):
        repairs = present.repairs(names)
        repairs = repairs[scope[repairs["machine"]] & repairs["failed_on"].between(before, end, "left")]
        later, quantity = repairs["failed_on"] >= start, repairs["quantity"]
        years = pd.DataFrame({"last_year": quantity * ~later, "actual": quantity * later})
        totals.append(years.groupby(repairs["part_no"]).sum())
    return pd.concat(totals)


def _points(forecasts: pd.DataFrame, used: pd.DataFrame) -> pd.DataFrame:
    """List each method's forecast of each part. A part that nobody foresaw counts as a forecast of none."""
    table = forecasts.reindex(forecasts.index.union(used.index[used["actual"] > 0])).join(used)
    table = table.astype(float).fillna(0).rename_axis("part_no").reset_index()
    fleet = table[["part_no", "actual", "expected", "low", "high"]].assign(method="fleet")
    others = table[["part_no", "actual", "last_year", "average"]].melt(
        ["part_no", "actual"], var_name="method", value_name="expected"
    )
    return pd.concat([fleet, others])


def _store(engine: Engine, settings: Settings, points: pd.DataFrame) -> int:
    with transaction(engine) as connection:
        row = BACKTESTS.insert().values(
            created_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
            program_version=version("sparenorms"),
            settings=figure_settings(settings),
        )
        number: int = connection.execute(row.returning(BACKTESTS.c.backtest_id)).scalar_one()
        insert_frame(connection, BACKTEST_POINTS, points.assign(backtest_id=number))
    return number
