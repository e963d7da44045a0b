"""One backtest: choose the origins, forecast and set stock from each, score what followed, and store it."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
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
from pipeline.database.tables.backtests import BACKTEST_POINTS, BACKTEST_REPLAYS, BACKTESTS
from pipeline.demand.network import NetworkDemand
from pipeline.demand.result import Forecast
from pipeline.fits import fit_pairs
from pipeline.fleet import build_fleet, digest
from pipeline.fleet.days import Mask, day_of
from pipeline.job.backtest.past import known_on
from pipeline.job.backtest.rivals import Log, LogBuilder, months_later, rival_forecasts
from pipeline.lives import build_lives
from pipeline.lives.build import batch_names
from pipeline.planning.replay import replay_stock
from pipeline.planning.supply import Supply, supply_terms
from pipeline.records import Snapshot, take_snapshot
from pipeline.results import model_fleet
from pipeline.settings import Settings, figure_settings

_HORIZONS = (12, 6, 3)
"""Months. By default the longest is taken for which the log has one span to learn from and one to test on."""
_SLACK_DAYS_A_MONTH = 2.6
"""The span to learn from may fall short by this much, which is a month in a year."""
_WARM_UP_DAYS = 180
"""The requests of so many days before an origin are replayed unscored, so that some stock is on order at the start."""


@dataclass(frozen=True)
class _Trial:
    """One origin. ``scored`` marks the dealers whose log covers the days from it to ``end``."""

    origin: int
    end: int
    months: int
    scored: Mask

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.origin, unit="D")


def backtest(
    engine: Engine,
    settings: Settings,
    years: int,
    as_of: date | None = None,
    mapper: Mapper = serial,
    progress: Progress = silent,
    months: int | None = None,
) -> int:
    """Test the last ``years`` years before ``as_of``, store the results, and return the backtest's number.

    Each forecast is made for the whole network, and covers ``months`` months of the machines then in service. A dealer
    whose log does not cover those months is left out only when it is scored.
    """
    present = take_snapshot(engine, as_of, plans=False)
    if not present.repair_counts:
        raise SparenormsError("A backtest needs repairs, and none is on record")
    builder = LogBuilder(present.machines, present.parts["part_no"])
    digests = (digest(builder.add(present.repairs(names))) for names in batch_names(present))
    log = builder.build(build_fleet(present, digests, settings).dealers)
    trials = _trials(log, int(day_of([present.as_of])[0]), years, months)
    points, replays, broken = [], list[dict[str, object]](), set[str]()
    for done, trial in enumerate(trials):
        progress("Backtesting", done, len(trials))
        known = known_on(engine, trial.as_of, present.load_ids)
        forecast, past = _forecast(known, settings, mapper, progress)
        scored = log.dealers[trial.scored]
        demand = forecast.network.at(np.isin(forecast.network.dealers, scored))
        rivals = {
            method: table.reindex(scored, fill_value=0)
            for method, table in rival_forecasts(past, trial.origin, trial.months).items()
        }
        points.append(_points(demand, rivals, log, trial))
        replays.extend(_replays(demand, supply_terms(known.parts, settings), rivals, log, trial, settings, mapper))
        broken |= {breakdown.part_no for breakdown in forecast.breakdowns}
    progress("Backtesting", len(trials), len(trials))
    if not any(len(each) for each in points):
        raise SparenormsError("There is nothing to test: the machines in service at the past dates used no part")
    with transaction(engine) as connection:
        row = BACKTESTS.insert().values(
            created_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
            program_version=version("sparenorms"),
            settings=figure_settings(settings),
            horizon_months=trials[0].months,
            notes=" ".join(_notes(log, trials, months, broken)) or None,
        )
        number: int = connection.execute(row.returning(BACKTESTS.c.backtest_id)).scalar_one()
        insert_frame(connection, BACKTEST_POINTS, pd.concat(filter(len, points)).assign(backtest_id=number))
        insert_frame(connection, BACKTEST_REPLAYS, pd.DataFrame(replays).assign(backtest_id=number))
    return number


def _trials(log: Log, today: int, years: int, months: int | None) -> list[_Trial]:
    """Return the origins that can be tested, oldest first. They follow each other without overlap up to ``today``."""
    for horizon in (months,) if months else _HORIZONS:
        trials = []
        for back in range(12 * years // horizon, 0, -1):
            origin = months_later(today, -back * horizon)
            end, serving = min(months_later(origin, horizon), today), log.in_service(origin)
            unreported = serving & (log.closed < np.minimum(log.retired, end))
            dealers = np.arange(len(log.dealers))
            scored = np.isin(dealers, log.dealer[serving]) & ~np.isin(dealers, log.dealer[unreported])
            if scored.any() and log.opened.min() - 1 <= months_later(origin, -horizon) + _SLACK_DAYS_A_MONTH * horizon:
                trials.append(_Trial(origin, end, horizon, scored))
        if trials:
            return trials
    first, last = (pd.Timestamp(day, unit="D").date() for day in (int(log.opened.min()), today))
    raise SparenormsError(
        f"A backtest of {_months(horizon)} needs {2 * horizon} months of records: half to learn from, and half to test "
        f"on, in which a dealer has machines in service and has reported all. The records run from {first} to {last}. "
        "Try fewer --months, or an --as-of date through which the dealers have reported"
    )


def _forecast(past: Snapshot, settings: Settings, mapper: Mapper, progress: Progress) -> tuple[Forecast, Log]:
    """Return the forecast, and for the rules of thumb the log that it was made from."""
    builder = LogBuilder(past.machines, past.parts["part_no"])
    noted = replace(past, repairs=lambda part_nos: builder.add(past.repairs(part_nos)))
    with closing(build_lives(noted, settings, progress)) as lives:
        fits = fit_pairs(lives, settings.forecast.seed, None, mapper, progress)
        _, forecast = model_fleet(lives, fits, settings, mapper, progress)
        return forecast, builder.build(lives.fleet.dealers)


def _scored_repairs(log: Log, trial: _Trial, after: int) -> pd.DataFrame:
    repairs = log.between(after, trial.end)
    return repairs[(log.in_service(trial.origin) & trial.scored[log.dealer])[repairs["machine"]]]


def _points(demand: NetworkDemand, rivals: dict[str, pd.DataFrame], log: Log, trial: _Trial) -> pd.DataFrame:
    """List each method's forecast of each part. A part that a method did not foresee counts as a forecast of none."""
    figures = np.column_stack(demand.total(trial.months))
    methods = {"fleet": pd.DataFrame(figures, demand.parts["part_no"], ["expected", "low", "high"])}
    for method, table in rivals.items():
        methods[method] = table.sum().to_frame("expected").query("expected > 0")
    used = log.pieces(_scored_repairs(log, trial, trial.origin), log.dealer, len(log.dealers)).sum(axis=0)
    actual = pd.Series(used, log.parts)[used > 0]
    parts = sorted(set(actual.index).union(*(table.index for table in methods.values())))
    tables = {
        method: table.reindex(parts, fill_value=0).assign(actual=actual.reindex(parts, fill_value=0))
        for method, table in methods.items()
    }
    return pd.concat(tables, names=["method", "part_no"]).reset_index().assign(as_of=trial.as_of)


def _replays(
    demand: NetworkDemand,
    supply: Supply,
    rivals: dict[str, pd.DataFrame],
    log: Log,
    trial: _Trial,
    settings: Settings,
    mapper: Mapper,
) -> Iterator[dict[str, object]]:
    """Replay the scored dealers' requests against each method's stock. A request is one machine's pieces of a day."""
    repairs = _scored_repairs(log, trial, trial.origin - _WARM_UP_DAYS)
    visits = repairs.groupby(["day", "machine", "part"], as_index=False)["quantity"].sum()
    requests = pd.DataFrame(
        {
            "dealer": log.dealers[log.dealer[visits["machine"]]],
            "part_no": log.parts[visits["part"]],
            "day": visits["day"] - trial.origin - 1,
            "quantity": visits["quantity"],
        }
    )
    yearly = {method: table.stack() * 12 / trial.months for method, table in rivals.items()}
    for method, figures in {"fleet": None, **yearly}.items():
        replayed = replay_stock(demand, supply, settings, requests, trial.end - trial.origin, figures, mapper)
        yield {
            "as_of": trial.as_of,
            "method": method,
            "requests": replayed.requests,
            "met": replayed.met,
            "stock_value": replayed.stock_value,
            "equal_costs": bool(np.isnan(supply.of(demand.parts["part_no"]).unit_cost).all()),
        }


def _notes(log: Log, trials: list[_Trial], asked_months: int | None, broken: set[str]) -> Iterator[str]:
    if not asked_months and trials[0].months < _HORIZONS[0]:
        yield f"The records are too short to test a whole year, so each forecast covers {_months(trials[0].months)}."
    for trial in trials:
        late = np.setdiff1d(log.dealer[log.in_service(trial.origin)], np.flatnonzero(trial.scored))
        if len(late):
            yield (
                f"The forecast from {trial.as_of.date()} is scored without {', '.join(log.dealers[late])}, "
                "whose records stop before its end."
            )
    if broken:
        yield (
            f"The models could not be computed for {len(broken):,} of the parts, such as {min(broken)}. "
            "Those count as forecasts of none."
        )


def _months(count: int) -> str:
    return f"{count} month{'s' * (count > 1)}"
