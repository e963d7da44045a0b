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
    g.count("reset_months", "Every so many months the stock levels were set anew.").column(),
    g.text("verdict", "One sentence on how our levels did beside the best of the planners' rules.").column(),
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
    g.count("requests", "Past requests. One is a sale, or the pieces of a part that a machine took on a day.").column(
        nullable=False
    ),
    g.count("met", "The requests that the stock would have met at once and in full.").column(nullable=False),
    g.number("stock_value", "Mean value of the stock, on the shelf and on order.", g.MONEY).column(nullable=False),
    g.flag("equal_costs", "Whether no part had a price, so that stock_value counts pieces.").column(nullable=False),
    comment="Past requests, replayed against the stock that each method would have set.",
)

_RULES = "months_of_supply, safety_stock or abc, and the months of use that it looks back on, such as abc_36."
_FILL_RATE = "The share of the past requests that were met at once and in full"
_PUBLISHED = g.number("published_fill_rate", "The fill rate that was published for our levels at the past dates.")

BACKTEST_CURVES = Table(
    "backtest_curve_points",
    metadata,
    _owner(),
    g.text("rule", f"fleet: our levels. Or a planner's rule: {_RULES}").column(primary_key=True),
    g.count("point", "The point's number. Point 0 of fleet is for the targets in the settings.").column(
        primary_key=True, autoincrement=False
    ),
    g.number("setting", "The rule's margin, in months or as z. For fleet the fill rate aimed at.").column(),
    g.number("fill_rate", f"{_FILL_RATE}.").column(nullable=False),
    g.number("shelf_value", "Mean value on the shelves.", g.MONEY).column(nullable=False),
    _PUBLISHED.column(),
    comment="What our levels and each planner's rule held and achieved in the past, from little stock to much.",
)

BACKTEST_RULES = Table(
    "backtest_rules",
    metadata,
    _owner(),
    g.text("rule", f"The planner's rule: {_RULES}").column(primary_key=True),
    g.number("fill_rate", f"{_FILL_RATE} by our levels.").column(nullable=False),
    g.number("shelf_value", "Mean value on the shelves under our levels.", g.MONEY).column(nullable=False),
    g.number("rule_fill_rate", "The rule's fill rate: the same as ours, or the nearest that it reaches.").column(
        nullable=False
    ),
    g.number("rule_shelf_value", "Mean value on the shelves under the rule, at that fill rate.", g.MONEY).column(
        nullable=False
    ),
    g.number(
        "saving",
        "1 - shelf_value / rule_shelf_value. Below 0 the rule did better. Empty if it does not reach our fill rate.",
    ).column(),
    g.flag("is_best", "Whether this rule needs the least stock of those that come nearest to our fill rate.").column(
        nullable=False
    ),
    _PUBLISHED.column(),
    comment="The stock that each planner's rule would have needed for the fill rate that our levels achieved.",
)
