"""The one answer that everything leads with: what to order, what it costs and what service it buys."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from pipeline.common.text import counted
from pipeline.database.query.reader import count_rows, read_view, select_view
from pipeline.database.views.registry import VIEWS

Row = dict[str, Any]
Line = tuple[str, str]

SUMMARY_COLUMNS = tuple(column.name for column in VIEWS["current_stock_summary"].columns)
MISSING, REVIEW = "Missing", "Review"
"""The labels of the lines on parts that could not be computed, and on orders that need review."""
_NO_COUNT = "Unknown, because no stock count has been sent. Send an inventory table: part_no, on_hand, counted_on."
_EARLIER_RELEASE = "An earlier release made this publication, without orders. `sparenorms publish` adds them."


def stock_summary(connection: sa.Connection, publication_id: int | None = None) -> list[Row]:
    """Return the rows of ``current_stock_summary``. For a publication older than that view, sum its stock."""
    if rows := read_view(connection, "current_stock_summary", publication_id=publication_id):
        return rows
    c = select_view(connection, "current_stock", publication_id=publication_id).order_by(None).subquery().c
    daily = c.lead_time_demand / sa.func.nullif(c.lead_time_days, 0, type_=sa.Double)
    sums = sa.select(
        (sa.func.sum(c.fill_rate * daily) / sa.func.nullif(sa.func.sum(daily), 0, type_=sa.Double)).label("fill_rate"),
        sa.func.max(c.service_level).label("target_service_level"),
        sa.func.sum(c.stock_level).label("stock_level"),
        sa.func.sum(c.stock_value).label("stock_value"),
        sa.func.count(sa.case((c.stock_value.is_(None) & (c.stock_level > 0), 1))).label("unpriced"),
    )
    dealers = sums.add_columns(c.dealer, sa.literal("dealer").label("scope")).group_by(c.dealer)
    network = sums.add_columns(sa.literal("Network").label("dealer"), sa.literal("network").label("scope"))
    found = (row for query in (dealers, network) for row in connection.execute(query).mappings())
    blank: Row = dict.fromkeys(SUMMARY_COLUMNS) | {"note": _EARLIER_RELEASE}
    return [blank | dict(row) for row in found if row["stock_level"] is not None]


def headline(connection: sa.Connection, dealer: str | None = None) -> list[Line]:
    """Return labelled sentences for the network, or for one dealer or the warehouse. None if no stock is planned."""
    rows = stock_summary(connection)
    if (row := _row_of(dealer, rows)) is None:
        return []
    warehouse = next((other for other in rows if other["scope"] == "warehouse"), None)
    lines = {
        "Order now": _order(row, warehouse),
        **{label: [words] for label, words in order_caveats(row)},
        "Fill rate": _service(row),
        "Stock": [f"{_pieces(row['stock_level'], row['stock_value'], row['unpriced'])} to hold.", _unpriced(row)],
        "Surplus": _surplus(row),
    }
    worded = {label: " ".join(filter(None, sentences)) for label, sentences in lines.items()}
    return [(label, words) for label, words in worded.items() if words]


def _row_of(dealer: str | None, rows: list[Row]) -> Row | None:
    if dealer is None and len(rows) == 1:  # A dealer's role sees no row but its own.
        return rows[0]
    return next((row for row in rows if (None if row["scope"] == "network" else row["dealer"]) == dealer), None)


def order_caveats(row: Row) -> list[Line]:
    """Return what must be known before the order of this row of the summary is sent."""
    lines = []
    if row["missing_parts"]:
        parts = counted(row["missing_parts"], "part")
        lines.append(
            (MISSING, f"{parts} could not be computed, and must be ordered by hand: {row['missing_part_nos']}.")
        )
    if row["review_lines"]:
        worth = f", worth {row['review_value']:,.0f}" if row["review_value"] else ""
        doubted = counted(row["review_lines"], "line") + worth
        lines.append((REVIEW, f"Check before ordering: {doubted}, marked needs_review and included in the totals."))
    if earlier := row["replaces_as_of"]:
        words = f"This replaces the list of {earlier}, which came from the same stock count."
        lines.append(("Replaces", f"{words} If that one was ordered, order only the difference."))
    return lines


def data_caveat(connection: sa.Connection) -> list[Line]:
    """Return a line that says what the answer may lack, or no line."""
    held = count_rows(connection, select_view(connection, "rejected_rows", {"state": "held back"}))
    late = count_rows(connection, select_view(connection, "current_dealers", {"is_late": True}))
    findings = count_rows(connection, select_view(connection, "findings", {"state": "open"}))
    doubts = [
        f"{counted(held, 'file')} held back" if held else "",
        f"{counted(findings, 'open finding')} about the data" if findings else "",
        f"{counted(late, 'dealer')} late with reports" if late else "",
    ]
    return [("Check first", f"{', '.join(filter(None, doubts))}.")] if any(doubts) else []


def waiting_repairs(connection: sa.Connection) -> sa.Select:
    """Return the query for each ``dealer``'s number of ``repairs`` that wait for a machine. These count as demand."""
    c = select_view(connection, "rejected_rows", {"state": "waiting", "kind": "repairs"}).order_by(None).subquery().c
    by_dealer = sa.select(c.dealer, sa.func.count().label("repairs")).group_by(c.dealer)
    return by_dealer.where(c.reason.startswith("waiting for the register"))


def _order(row: Row, warehouse: Row | None) -> Iterator[str]:
    if row["order_lines"] is None:
        yield _EARLIER_RELEASE if row["uncounted"] is None else _NO_COUNT
        return
    if row["scope"] != "network" or warehouse is None:
        yield f"{_lines(row['order_lines'], row['order_qty'], row['order_value'])}."
    else:
        own = [warehouse[name] for name in ("order_lines", "order_qty", "order_value")]
        theirs = [(row[name] or 0) - (warehouse[name] or 0) for name in ("order_lines", "order_qty", "order_value")]
        bought = "unknown, because the warehouse has no stock count" if own[0] is None else _lines(*own).lower()
        yield f"From suppliers: {bought}. Dealers from the warehouse: {_lines(*theirs).lower()}."
    if row["unpriced"] and row["order_value"]:
        yield "Parts of unknown cost are not in the value."
    if row["uncounted"]:
        yield f"Left out for lack of a stock count: {counted(row['uncounted'], 'line')}."
    if row["old_counts"]:
        yield f"Resting on an old count: {counted(row['old_counts'], 'line')}."


def _lines(lines: int, pieces: int, value: float | None) -> str:
    if not lines:
        return "Nothing"
    return f"{counted(pieces, 'piece')} on {counted(lines, 'line')}, " + (
        f"for {value:,.0f}" if value else "of unknown cost"
    )


def _service(row: Row) -> Iterator[str]:
    if row["fill_rate"] is None:
        return
    target = row["target_fill_rate"]
    yield f"{row['fill_rate']:.1%} of requests met from the shelf" + (
        f" (target {100 * target:g}%)." if target else "."
    )
    if row["missing_parts"]:
        yield "The target is missed." if row["meets_target"] is False else ""
        yield "Requests for the missing parts count as not met."
    elif row["meets_target"] is False:
        note = row["note"] or ""
        yield note if "The target is not reached" in note else f"The target is missed. {note}".strip()
    if row["fill_rate_now"] is not None:
        yield f"The stock as counted would meet {row['fill_rate_now']:.1%}."


def _pieces(pieces: int, value: float | None, unpriced: int) -> str:
    return counted(pieces, "piece") + ("" if value is None or (unpriced and not value) else f" worth {value:,.0f}")


def _unpriced(row: Row) -> str:
    return f"The cost of {counted(row['unpriced'], 'line')} is unknown." if row["unpriced"] else ""


def _surplus(row: Row) -> Iterator[str]:
    if row["surplus_value"]:
        dead = f", of which {row['dead_value']:,.0f} is dead stock" if row["dead_value"] else ""
        yield f"Worth {row['surplus_value']:,.0f}{dead}."
    if row["cancel_value"]:
        yield f"Open orders worth {row['cancel_value']:,.0f} could be cancelled."
