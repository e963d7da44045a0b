"""Stored backtests. They belong to no publication."""

from typing import Any

from sqlalchemy import Column, DateTime, ForeignKey, Integer, Table, Text

from pipeline.database.schema import column, metadata
from pipeline.database.tables import columns as g

BACKTESTS = Table(
    "backtests",
    metadata,
    column("backtest_id", Integer, "Number of the backtest.", primary_key=True),
    column("created_at", DateTime, "When it ran.", unit="UTC", nullable=False),
    column("program_version", Text, "The release that ran it.", nullable=False),
    column("settings", Text, "The settings that it ran with, as JSON.", nullable=False),
    g.count("horizon_months", "The months that each forecast covers.").column(nullable=False, server_default="12"),
    g.text("notes", "What a reader should know about the backtest, such as a dealer that was left out.").column(),
    comment="Runs of the backtest.",
)

_AS_OF = g.day("as_of", "The past date from which the following months, as a rule 12, were forecast.")
_METHOD = g.text(
    "method",
    "fleet: the forecast. last_year: the parts used a year before. last_year_rate, three_year_rate and average: "
    "the parts per machine-year in one year, three years or the whole log, times the machines in service.",
)


def _owner() -> Column[Any]:
    owner = ForeignKey("backtests.backtest_id", ondelete="CASCADE")
    return column("backtest_id", Integer, "Number of the backtest.", owner, primary_key=True)


BACKTEST_POINTS = Table(
    "backtest_points",
    metadata,
    _owner(),
    _AS_OF.column(primary_key=True),
    g.PART.column(primary_key=True),
    _METHOD.column(primary_key=True),
    g.EXPECTED.column(nullable=False),
    g.LOW.column(),
    g.HIGH.column(),
    g.count("actual", "Parts that the machines in service on that date really used.", g.PARTS).column(nullable=False),
    comment="Forecasts of network demand made from past dates, beside what happened. Only fleet has an interval.",
)

BACKTEST_REPLAYS = Table(
    "backtest_replays",
    metadata,
    _owner(),
    _AS_OF.column(primary_key=True),
    _METHOD.column(primary_key=True),
    g.count("requests", "Past requests. One is all pieces of a part that a machine took on a day.").column(
        nullable=False
    ),
    g.count("met", "The requests that the stock would have met at once and in full.").column(nullable=False),
    g.number("stock_value", "Mean value of the stock, on the shelf and on order.", g.MONEY).column(nullable=False),
    g.flag("equal_costs", "Whether no part had a price, so that stock_value counts pieces.").column(nullable=False),
    comment="Past requests, replayed against the stock that each method would have set.",
)
