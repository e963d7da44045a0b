"""What the workbook's sheets hold, and how each column is headed and rounded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlalchemy import Column, Connection, Date, Float, Integer, Select, String, func, literal

from pipeline.database.query.headline import Line, data_caveat, headline
from pipeline.database.query.purchase_plan import plan_by_month
from pipeline.database.query.reader import ordered, read_view, select_view
from pipeline.database.tables import columns as g
from pipeline.database.tables.stock import CANCEL_LIST, SURPLUS_LIST, WHAT_TO_ORDER
from pipeline.database.views.registry import VIEWS

_ADDED = (
    g.day("as_of", "The date of the publication that the order comes from.").column(),
    g.text("list_note", "What holds for the whole list: parts that it lacks, or a list that it replaces.").column(),
)
"""Columns that a sheet may have and no view has. Each has one value in all rows."""


@dataclass(frozen=True)
class Sheet:
    """The rows of a query, under the labelled sentences of ``lead``.

    Attributes:
        view: All columns of what the query reads, to filter and sort by.
        frozen_columns: The number of leading columns that say what a row is about.
    """

    title: str
    description: str
    columns: Sequence[Column[Any]]
    query: Select[Any]
    view: Any
    frozen_columns: int
    lead: Sequence[Line] = ()

    def where(self, *conditions: Any) -> "Sheet":
        return replace(self, query=self.query.where(*conditions))

    def sorted_by(self, *order: Any) -> "Sheet":
        return replace(self, query=self.query.order_by(None).order_by(*order))

    def has_rows(self, connection: Connection) -> bool:
        return connection.execute(self.query.order_by(None).limit(1)).first() is not None


def view_sheet(
    connection: Connection,
    title: str,
    name: str,
    first: str = "",
    only: str = "",
    about: str = "",
    added: Mapping[str, Any] | None = None,
    **filters: Any,
) -> Sheet:
    """Return a view as a sheet: with ``only`` these columns, or with all of them and those of ``first`` in front.

    ``only`` may also name the columns of ``_ADDED``, whose values are in ``added``.
    """
    view, query = VIEWS[name], select_view(connection, name, filters)
    names = only.split() or list(dict.fromkeys([*first.split(), *(column.name for column in view.columns)]))
    declared = {column.name: column for column in (*_ADDED, *view.columns)}
    values = dict(query.selected_columns.items())
    for column, value in (added or {}).items():
        values[column] = literal(value, declared[column].type).label(column)
    frozen = next(place for place, column in enumerate(names) if column not in view.order_by)
    columns, chosen = [declared[column] for column in names], [values[column] for column in names]
    rows = query.with_only_columns(*chosen)
    return Sheet(title, about or view.description, columns, rows, query.selected_columns, frozen)


def current_as_of(connection: Connection) -> date | None:
    rows = read_view(connection, "publication_history", {"is_current": True})
    return rows[0]["as_of"] if rows else None


def workbook_sheets(connection: Connection) -> list[Sheet]:
    """Return the sheets of ``norms.xlsx``. Those about orders, the warehouse and doubts are left out when empty.

    So are those about norms and machines, where demand comes from sales alone.
    """

    def sheet(title: str, view: str, first: str = "", **options: Any) -> Sheet:
        return view_sheet(connection, title, view, first, **options)

    def if_filled(*sheets: Sheet) -> list[Sheet]:
        return [one for one in sheets if one.has_rows(connection)]

    def if_fleet(*sheets: Sheet) -> Sequence[Sheet]:
        return sheets if norms.has_rows(connection) or not demand.has_rows(connection) else []

    def orders_with(quantity: str, title: str, only: str, about: str) -> Sheet:
        orders = sheet(title, "current_orders", only=only, about=about)
        return orders.where(orders.view[quantity] > 0)

    demand = sheet("Demand", "current_network_demand", "part_no name expected low high last_year upper_bound")
    norms = sheet(
        "Norms",
        "current_norms",
        only="model part_no name per_100_machines_year low high method basis note",
        about="The norm to plan with, for each machine model and part.",
        is_recommended=True,
    )
    unneeded = "that a place will not need in the next 12 months"
    return [
        _what_to_order(connection),
        *if_filled(
            sheet("Summary by dealer", "current_stock_summary", "scope dealer fill_rate order_value stock_value"),
            _purchase_plan(connection),
            orders_with("surplus", "Surplus", SURPLUS_LIST, f"Stock {unneeded}, and who does."),
            sheet("Transfers", "current_transfers"),
            orders_with("cancel_qty", "To cancel", CANCEL_LIST, f"Pieces on order {unneeded}."),
            sheet("Signals", "current_signals"),
            sheet("Findings", "findings"),
        ),
        *if_fleet(norms),
        sheet("Stock by dealer", "current_stock", "dealer part_no name fill_rate"),
        *if_filled(sheet("Warehouse stock", "current_warehouse_stock")),
        demand,
        sheet(
            "Demand by dealer", "current_demand", "dealer part_no name expected low high last_year from_new_machines"
        ),
        *if_fleet(
            sheet("Changes", "norm_changes"),
            sheet("All methods", "current_norms", only="model part_no method per_100_machines_year is_recommended"),
            sheet("Parameters", "current_parameters"),
            sheet("Allocation", "current_allocation"),
            sheet("Machine models", "current_systems"),
        ),
    ]


def _what_to_order(connection: Connection) -> Sheet:
    """List the order lines under the headline. Where nothing was counted, list the stock levels to order up to."""
    dates = [("As of", str(as_of))] if (as_of := current_as_of(connection)) else []
    lead = [*headline(connection), *data_caveat(connection), *dates]
    about = (
        "What to order now. Lines that need review come first, then the warehouse's, and then the dealers'. "
        "Within each, the dearest leads."
    )
    sheet = view_sheet(connection, "What to order", "current_orders", only=WHAT_TO_ORDER, about=about)
    c = sheet.view
    if sheet.where(c.order_qty.is_not(None)).has_rows(connection):
        dearest = (c.is_warehouse.desc(), c.order_value.desc().nulls_last())
        key = (ordered(connection, c.dealer), ordered(connection, c.part_no))
        return replace(sheet.where(c.order_qty > 0).sorted_by(doubted_first(c), *dearest, *key), lead=lead)
    about = "Without a stock count: the levels to hold. Order the level, less what is on the shelf and on order."
    view = "current_orders" if sheet.has_rows(connection) else "current_stock"  # Earlier releases stored no orders.
    levels = view_sheet(connection, sheet.title, view, only="dealer part_no name stock_level unit_cost", about=about)
    return replace(levels.where(levels.view.stock_level > 0), lead=[*lead, ("Below", about)])


def doubted_first(orders: Any) -> Any:
    """Return a sort key for the columns of ``current_orders``. Earlier releases reviewed no line."""
    return func.coalesce(orders.needs_review, False).desc()


def _purchase_plan(connection: Connection) -> Sheet:
    months, query = plan_by_month(connection)
    known = {column.name: column for column in VIEWS["current_purchase_plan"].columns}
    terms = [
        g.count("order_qty", "The orders of all 12 months, today's included.", g.PARTS),
        g.number("order_value", "Their value. Empty where the cost is unknown.", g.MONEY),
        *(g.count(f"{day:%Y-%m-%d}", "Orders in the month that begins on this day.", g.PARTS) for day in months),
    ]
    columns = [known["dealer"], known["part_no"], known["name"], *(t.column() for t in terms), known["is_counted"]]
    about = "What each place can expect to order in each of the next 12 months."
    return Sheet("Purchase plan", about, columns, query, query.selected_columns, frozen_columns=2)


_SHARES = ("share", "service_level", "fill_rate", "fill_rate_now", "probability", "own_weight")
_TEXT_WIDTHS = {"name": 30, "file": 30, "dealer": 22, "part_no": 18, "model": 16, "method": 15}
_TEXT_WIDTHS |= dict.fromkeys(("needed_by", "from_dealer", "to_dealer", "supplier"), _TEXT_WIDTHS["dealer"])
_SENTENCES, _SENTENCE_WIDTH = ("note", "reason", "finding", "advice"), 70


def heading(column: Column[Any]) -> str:
    """The column's name in the views, with its unit on a second line."""
    return f"{column.name}\n({column.info['unit']})" if column.info["unit"] else column.name


def width(column: Column[Any]) -> int:
    if column.name.endswith(_SENTENCES):
        return _SENTENCE_WIDTH
    return max(_TEXT_WIDTHS.get(column.name, 12), len(column.name) + 4)


def number_formats(column: Column[Any]) -> tuple[str, str]:
    """Return how Excel shows the column's values, and its values close to 0. The cells keep every digit."""
    if isinstance(column.type, Float):
        unit = column.info["unit"]
        if unit == g.RATE:
            return "0.00E+00", "0.00E+00"
        if column.name.endswith("availability"):
            return "0.00%", "0.00%"
        if column.name.endswith(_SHARES):
            return "0.0%", "0.000%"
        if unit.startswith(g.METER):
            return "[<100]0.0;#,##0", "General"
        return "#,##0.0" if unit in (g.PARTS, "days", "hours", "years", "percent") else "#,##0.00", "0.0000"
    kinds = ((String, "@"), (Integer, "#,##0"), (Date, "yyyy-mm-dd"))
    shown = next((shown for kind, shown in kinds if isinstance(column.type, kind)), "General")
    return shown, shown
