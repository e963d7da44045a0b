"""The columns and meaning of the views of backtests. Their queries are in ``sql/views``."""

from pipeline.database.schema import View
from pipeline.database.tables import columns as g
from pipeline.database.tables.backtests import (
    BACKTEST_CURVES,
    BACKTEST_POINTS,
    BACKTEST_REPLAYS,
    BACKTEST_RULES,
    BACKTESTS,
)

BACKTEST_RESULTS = View(
    "backtest_results",
    str(BACKTEST_POINTS.comment),
    tuple(BACKTEST_POINTS.c),
    ("backtest_id", "as_of", "part_no", "method"),
)

_COVERAGE = g.number("coverage", "Share of the 90% intervals that held the actual demand.")
_TOTALS = (
    g.count("forecasts", "The number of forecasts: one for each date and part."),
    g.number("expected", "The sum of the forecasts.", g.PARTS),
    g.count("actual", "The sum of what was really used.", g.PARTS),
)
_INTERVAL_SCORE = g.number(
    "interval_score",
    "The intervals' widths plus 20 times the distances by which actual fell outside them, over the sum of actual. "
    "Lower is better: it charges for intervals that are too wide and for those that are too narrow.",
)

BACKTEST_SUMMARY = View(
    "backtest_summary",
    "How well each method did in each backtest, over all its dates and parts.",
    (
        *BACKTEST_POINTS.c["backtest_id", "method"],
        g.number(
            "wape", "Weighted absolute percentage error: the sum of |expected - actual| over that of actual."
        ).column(),
        g.number(
            "bias", "The sum of expected - actual over that of actual. Above 0 the method forecast too much."
        ).column(),
        _COVERAGE.column(),
        *(term.column() for term in _TOTALS),
        g.day("first_as_of", "The earliest date that was forecast from.").column(),
        g.day("last_as_of", "The latest such date.").column(),
        BACKTESTS.c.created_at,
        _INTERVAL_SCORE.column(),
        *BACKTESTS.c["horizon_months", "notes"],
    ),
    ("backtest_id", "method"),
)

BACKTEST_COVERAGE = View(
    "backtest_coverage",
    "How the 90% intervals held in each backtest, by the size of the forecast.",
    (
        *BACKTEST_POINTS.c["backtest_id", "method"],
        g.count("size_from", "The row is about forecasts of at least this many parts.", g.PARTS).column(),
        g.count("size_to", "And of fewer than this many. Empty for the largest.", g.PARTS).column(),
        *(term.column() for term in _TOTALS),
        _COVERAGE.column(),
        g.number("below", "Share of the outcomes that fell below the interval.").column(),
        g.number("above", "Share of the outcomes that rose above the interval.").column(),
        _INTERVAL_SCORE.column(),
    ),
    ("backtest_id", "method", "size_from"),
)

BACKTEST_STOCK = View(
    "backtest_stock",
    str(BACKTEST_REPLAYS.comment),
    (
        *BACKTEST_REPLAYS.c["backtest_id", "method", "requests", "met"],
        g.number("fill_rate", "met over requests.").column(),
        *BACKTEST_REPLAYS.c["stock_value", "equal_costs"],
    ),
    ("backtest_id", "method"),
)

BACKTEST_SAVINGS = View(
    "backtest_savings",
    str(BACKTEST_RULES.comment),
    (*BACKTEST_RULES.c, *BACKTEST_REPLAYS.c["requests", "equal_costs"], *BACKTESTS.c["reset_months", "verdict"]),
    ("backtest_id", "rule"),
)

CURVES = View(
    "backtest_curves", str(BACKTEST_CURVES.comment), tuple(BACKTEST_CURVES.c), ("backtest_id", "rule", "point")
)

VIEWS = (BACKTEST_RESULTS, BACKTEST_SUMMARY, BACKTEST_COVERAGE, BACKTEST_STOCK, BACKTEST_SAVINGS, CURVES)
