"""Stored backtests. They belong to no publication."""

from sqlalchemy import DateTime, ForeignKey, Integer, Table, Text

from pipeline.database.schema import column, metadata
from pipeline.database.tables import columns as g

BACKTESTS = Table(
    "backtests",
    metadata,
    column("backtest_id", Integer, "Number of the backtest.", primary_key=True),
    column("created_at", DateTime, "When it ran.", unit="UTC", nullable=False),
    column("program_version", Text, "The release that ran it.", nullable=False),
    column("settings", Text, "The settings that it ran with, as JSON.", nullable=False),
    comment="Runs of the backtest.",
)

BACKTEST_POINTS = Table(
    "backtest_points",
    metadata,
    column(
        "backtest_id",
        Integer,
        "Number of the backtest.",
        ForeignKey("backtests.backtest_id", ondelete="CASCADE"),
        primary_key=True,
    ),
    g.day("as_of", "The past date from which the next 12 months were forecast.").column(primary_key=True),
    g.PART.column(primary_key=True),
    g.text("method", "fleet, last_year or average.").column(primary_key=True),
    g.EXPECTED.column(nullable=False),
    g.LOW.column(),
    g.HIGH.column(),
    g.count("actual", "Parts that the same machines really used.", g.PARTS).column(nullable=False),
    comment="Forecasts of network demand made from past dates, beside what happened. Only fleet has an interval.",
)
