"""The columns and meaning of the views of publications and backtests. Their queries are in ``sql/views``."""

from typing import Any

from sqlalchemy import Column, Table

from pipeline.database.schema import View
from pipeline.database.tables import PUBLISHED
from pipeline.database.tables import columns as g
from pipeline.database.tables.backtests import BACKTEST_POINTS, BACKTEST_REPLAYS, BACKTESTS
from pipeline.database.tables.publications import PUBLICATIONS


def current_view(table: Table) -> View:
    """Describe the view that shows one result table for the current publication."""
    columns = tuple(column for column in table.c if column.name != "publication_id")
    key = tuple(column.name for column in columns if column.primary_key)
    return View(f"current_{table.info['name']}", str(table.comment), columns, key)


def _columns(*terms: g.Term) -> tuple[Column[Any], ...]:
    return tuple(term.column() for term in terms)


_IS_CURRENT = g.flag("is_current", "Whether the current views show this publication.").column()

QUEUE_CURVE = View(
    "current_queue_curve",
    "The cost S(n) of each number of spares, by each queue model.",
    (
        *PUBLISHED["queue"].c["dealer", "part_no", "queue_model"],
        *_columns(
            g.count("spares", "n: the number of spares.", g.PARTS),
            g.number("cost_per_hour", "S(n): the cost of waiting machines and idle spares.", g.MONEY_PER_HOUR),
            g.flag("is_cheapest", "Whether this is the number that current_queue gives."),
        ),
    ),
    ("dealer", "part_no", "queue_model", "spares"),
)

NORM_CHANGES = View(
    "norm_changes",
    "The recommended norm now and in the publication before.",
    _columns(
        g.MODEL,
        g.PART,
        g.NAME,
        g.number("norm_now", "The recommended norm in the current publication.", g.NORM),
        g.number("norm_before", "The recommended norm in the publication before.", g.NORM),
        g.number("change", "norm_now minus norm_before.", g.NORM),
        g.number("change_percent", "The change over norm_before. Empty where that was 0.", "percent"),
        g.text("status", "changed, unchanged, new or dropped; or first, in the first publication."),
        g.text("method_now", "The method that is recommended now."),
        g.text("method_before", "The method that was recommended before."),
    ),
    ("model", "part_no"),
)

NORM_HISTORY = View(
    "norm_history",
    "The recommended norm in every stored publication.",
    (
        *PUBLISHED["norms"].c["model", "part_no"],
        *PUBLICATIONS.c["publication_id", "as_of"],
        *PUBLISHED["norms"].c["per_100_machines_year", "low", "high", "method", "basis", "name"],
        _IS_CURRENT,
    ),
    ("model", "part_no", "publication_id"),
)

PUBLICATION_HISTORY = View(
    "publication_history",
    "The stored publications.",
    (
        PUBLICATIONS.c.publication_id,
        _IS_CURRENT,
        *PUBLICATIONS.c["as_of", "created_at", "program_version", "previous_publication_id"],
        g.count("loads", "The number of loaded files that it was made from.").column(),
        PUBLICATIONS.c.notes,
    ),
    ("publication_id",),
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
        *_columns(
            g.number("wape", "Weighted absolute percentage error: the sum of |expected - actual| over that of actual."),
            g.number("bias", "The sum of expected - actual over that of actual. Above 0 the method forecast too much."),
            _COVERAGE,
            *_TOTALS,
            g.day("first_as_of", "The earliest date that was forecast from."),
            g.day("last_as_of", "The latest such date."),
        ),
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
        *_columns(
            g.count("size_from", "The row is about forecasts of at least this many parts.", g.PARTS),
            g.count("size_to", "And of fewer than this many. Empty for the largest.", g.PARTS),
            *_TOTALS,
            _COVERAGE,
            g.number("below", "Share of the outcomes that fell below the interval."),
            g.number("above", "Share of the outcomes that rose above the interval."),
            _INTERVAL_SCORE,
        ),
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

VIEWS = (
    *map(current_view, PUBLISHED.values()),
    QUEUE_CURVE,
    NORM_CHANGES,
    NORM_HISTORY,
    PUBLICATION_HISTORY,
    BACKTEST_RESULTS,
    BACKTEST_SUMMARY,
    BACKTEST_COVERAGE,
    BACKTEST_STOCK,
)
