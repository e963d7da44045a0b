"""The columns and meaning of the views of publications. Their queries are in ``sql/views``."""

from typing import Any

from sqlalchemy import Column, Table

from pipeline.database.schema import View
from pipeline.database.tables import PUBLISHED
from pipeline.database.tables import columns as g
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

VIEWS = (
    *map(current_view, PUBLISHED.values()),
    QUEUE_CURVE,
    NORM_CHANGES,
    NORM_HISTORY,
    PUBLICATION_HISTORY,
)
