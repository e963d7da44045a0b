"""One backtest: choose the past dates, forecast and set stock from each, score what followed, and store it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version

import numpy as np
import pandas as pd
from sqlalchemy import Engine, Table

from pipeline.common.errors import SparenormsError
from pipeline.common.parallel import Mapper, serial
from pipeline.common.progress import Progress, silent
from pipeline.common.text import counted
from pipeline.database.bulk import insert_frame
from pipeline.database.connection import transaction
from pipeline.database.tables.backtests import (
    BACKTEST_CURVES,
    BACKTEST_POINTS,
    BACKTEST_REPLAYS,
    BACKTEST_RULES,
    BACKTESTS,
)
from pipeline.demand.network import NetworkDemand
from pipeline.fleet.days import day_of
from pipeline.job.backtest.calendar import plan_calendar
from pipeline.job.backtest.past import forecast_from, known_on, records_of
from pipeline.job.backtest.records import Records
from pipeline.job.backtest.rivals import months_later
from pipeline.job.backtest.savings import cheaper_target, compare
from pipeline.job.backtest.stock import OUR_METHOD, StockHistory
from pipeline.planning.replay import Grid, Testbed
from pipeline.planning.supply import supply_terms
from pipeline.records import take_snapshot
from pipeline.settings import Settings, figure_settings

_HORIZONS = (12, 6, 3)
"""Months. By default the longest is taken for which the log has one span to learn from and one to test on."""
_SLACK_DAYS_A_MONTH = 2.6
"""The span to learn from may fall short by this much, which is a month in a year."""


@dataclass(frozen=True)
class Scope:
    """What to test.

    Attributes:
        years: So many before ``as_of`` are scored.
        months: Each forecast covers so many. By default the records decide.
        stock: Whether stock levels are set and followed too.
        reset_months: Every so many months the levels are set anew. By default the time that a run takes decides.
    """

    years: int
    as_of: date | None = None
    months: int | None = None
    stock: bool = True
    reset_months: int | None = None


@dataclass(frozen=True)
class _Trial:
    """One origin, with the dealers whose records cover the days from it to ``end``, and those whose records do not."""

    origin: int
    end: int
    months: int
    scored: pd.Index
    late: pd.Index

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.origin, unit="D")


@dataclass(frozen=True)
class Relived:
    """The forecasts of past dates beside what happened, and their levels with the shelves to try them on."""

    trials: list[_Trial]
    points: pd.DataFrame
    stock: tuple[StockHistory, Testbed] | None
    notes: list[str]


def backtest(
    engine: Engine,
    settings: Settings,
    years: int,
    as_of: date | None = None,
    mapper: Mapper = serial,
    progress: Progress = silent,
    months: int | None = None,
    stock: bool = True,
    reset_months: int | None = None,
) -> int:
    """Test what a `Scope` of these arguments says, store the results, and return the backtest's number."""
    past = relive(engine, settings, Scope(years, as_of, months, stock, reset_months), mapper, progress)
    tables = {BACKTEST_POINTS: past.points}
    about: dict[str, object] = {"horizon_months": past.trials[0].months}
    notes = list(past.notes)
    if past.stock:
        history, testbed = past.stock
        compared = compare(history, testbed, progress)
        replays = compared.replays.assign(as_of=past.trials[0].as_of)
        tables |= {BACKTEST_REPLAYS: replays, BACKTEST_CURVES: compared.curves, BACKTEST_RULES: compared.savings}
        about |= {"reset_months": history.calendar.reset_months, "verdict": compared.verdict}
        notes += cheaper_target(compared.curves, settings.stock)
    return _store(engine, settings, about | {"notes": " ".join(notes) or None}, tables)


def relive(
    engine: Engine, settings: Settings, scope: Scope, mapper: Mapper = serial, progress: Progress = silent
) -> Relived:
    """Go through the past dates in order, and forecast and set stock from the records known on each.

    Each forecast is made for the whole network. A dealer whose records stop early is left out only when it is scored.
    """
    snapshot = take_snapshot(engine, scope.as_of, plans=False)
    present, supply = records_of(snapshot, settings), supply_terms(snapshot.catalogue, settings)
    today = int(day_of([snapshot.as_of])[0])
    trials = _trials(present, today, scope.years, scope.months)
    calendar = plan_calendar(present, today, trials[0].origin, trials[0].months, supply, settings, scope.reset_months)
    grid = Grid(present.part_nos, present.dealers, has_warehouse=bool(settings.warehouse))
    history, resets = StockHistory(grid, calendar, settings, mapper), calendar.resets if scope.stock else {}

    days, points, broken = sorted({*resets, *(trial.origin for trial in trials)}), [], set[str]()
    for done, day in enumerate(days):
        progress("Backtesting", done, len(days))
        known = known_on(engine, pd.Timestamp(day, unit="D"), snapshot.load_ids)
        forecast, past = forecast_from(known, supply, settings, mapper, progress)
        broken |= {breakdown.part_no for breakdown in forecast.breakdowns}
        points += [_points(forecast.network, past, present, trial) for trial in trials if trial.origin == day]
        if day in resets:
            history.reset(day, forecast.network, supply, past)
    progress("Backtesting", len(days), len(days))

    if not any(len(each) for each in points):
        raise SparenormsError("There is nothing to test: no part was forecast or used at the past dates")
    stock = (history, history.testbed(supply, present)) if scope.stock else None
    notes = list(_notes(trials, scope.months, broken | history.broken))
    return Relived(trials, pd.concat(filter(len, points)), stock, notes)


def _trials(records: Records, today: int, years: int, months: int | None) -> list[_Trial]:
    """Return the origins that can be tested, oldest first. They follow each other without overlap up to ``today``."""
    for horizon in (months,) if months else _HORIZONS:
        trials = []
        for back in range(12 * years // horizon, 0, -1):
            origin = months_later(today, -back * horizon)
            end = min(months_later(origin, horizon), today)
            active, late = records.reporting(origin, end)
            learnt = records.began - 1 <= months_later(origin, -horizon) + _SLACK_DAYS_A_MONTH * horizon
            if learnt and (active & ~late).any():
                trials.append(_Trial(origin, end, horizon, records.dealers[active & ~late], records.dealers[late]))
        if trials:
            return trials
    first, last = (pd.Timestamp(day, unit="D").date() for day in (records.began, today))
    raise SparenormsError(
        f"A backtest of {counted(horizon, 'month')} needs {2 * horizon} months of records: half to learn from, and "
        f"half to test on, in which a dealer has machines or sales and has reported all. The records run from {first} "
        f"to {last}. Try fewer --months, or an --as-of date through which the dealers have reported"
    )


def _points(demand: NetworkDemand, past: Records, present: Records, trial: _Trial) -> pd.DataFrame:
    """List each method's forecast of each part. A part that a method did not foresee counts as a forecast of none."""
    figures = np.column_stack(demand.total(trial.months, np.isin(demand.dealers, trial.scored)))
    methods = {OUR_METHOD: pd.DataFrame(figures, demand.parts["part_no"], ["expected", "low", "high"])}
    for method, table in past.rivals(trial.origin, trial.months).items():
        methods[method] = table.reindex(trial.scored).sum().to_frame("expected").query("expected > 0")
    actual = present.used(trial.origin, trial.end, trial.scored)
    named = set(actual.index[actual > 0]).union(*(table.index for table in methods.values()))
    parts = sorted(named - present.unrecorded(trial.origin, trial.end, trial.scored))
    tables = {
        method: table.reindex(parts, fill_value=0).assign(actual=actual.reindex(parts, fill_value=0))
        for method, table in methods.items()
    }
    return pd.concat(tables, names=["method", "part_no"]).reset_index().assign(as_of=trial.as_of)


def _notes(trials: list[_Trial], asked_months: int | None, broken: set[str]) -> Iterator[str]:
    if not asked_months and (months := trials[0].months) < _HORIZONS[0]:
        yield f"The records are too short to test a whole year, so each forecast covers {counted(months, 'month')}."
    for trial in trials:
        if len(trial.late):
            yield (
                f"The forecast from {trial.as_of.date()} is scored without {', '.join(trial.late)}, "
                "whose records stop before its end."
            )
    if broken:
        yield (
            f"The models could not be computed for {len(broken):,} of the parts, such as {min(broken)}. "
            "Those count as forecasts of none, or get no stock."
        )


def _store(engine: Engine, settings: Settings, about: Mapping[str, object], tables: dict[Table, pd.DataFrame]) -> int:
    row = BACKTESTS.insert().values(
        created_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        program_version=version("sparenorms"),
        settings=figure_settings(settings),
        **about,
    )
    with transaction(engine) as connection:
        number: int = connection.execute(row.returning(BACKTESTS.c.backtest_id)).scalar_one()
        for table, rows in tables.items():
            if len(rows):
                insert_frame(connection, table, rows.assign(backtest_id=number))
    return number
