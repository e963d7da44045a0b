"""Which rows of which views the report holds, and in which files. Totals are summed here, in the database.

The overview loads ``index`` and ``parts`` only. So whatever grows faster than the catalogue, such as rows for each
dealer and part or for each model and part, is summed for those two files and stands whole in others.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pipeline.database.query.headline import SUMMARY_COLUMNS, stock_summary, waiting_repairs
from pipeline.database.query.purchase_plan import plan_by_month
from pipeline.database.query.reader import select_view
from pipeline.database.tables.columns import PARTS
from pipeline.database.tables.publications import PUBLICATIONS
from pipeline.database.views.registry import VIEWS
from pipeline.settings.section import entry_for

LISTED_PER_DEALER = 1000
"""The most rejected rows, and the most flagged meter values, that a dealer's page lists. It says how many there are."""
LISTED_FOR_NETWORK = 1000
"""The most order lines, surplus lines and transfers of all places together. Each place's own lists are whole."""
ON_THE_OVERVIEW = 6
"""Rows of a list that stands beside a chart."""
NOTABLE_PERCENT = 10
"""A norm counts as having moved from this change on. Smaller ones come with every month of new records."""

Query = sa.Select
Reader = Callable[[str], Query]

# Views that go in whole, and their files. A dealer's or model's first row here decides how its name is spelt.
_WHOLE = {
    "publication_history": "index",
    "current_dealers": "index dealer",
    "dealer_status": "index dealer",
    "current_systems": "index model",
    "current_fleet_changes": "index",
    "current_stock_curve": "index",
    "current_network_demand": "part",
    "current_signals": "part parts",
    "current_norms": "part",
    "current_norms_by_age": "part",
    "current_parameters": "part",
    "current_warnings": "part",
    "current_fits": "part",
    "current_survival": "part",
    "current_gamma": "part",
    "current_experts": "part",
    "current_replacement_laws": "part",
    "current_monthly_demand": "part",
    "current_monthly_history": "part",
    "current_queue": "part",
    "current_demand": "part",
    "current_warehouse_stock": "part warehouse",
    "current_repair_quality": "part dealer",
    "current_allocation": "model",
    "norm_changes": "part",
}


@dataclass(frozen=True)
class Table:
    """Rows for the pages, from a query or as they stand.

    Attributes:
        homes: Each is one file, or ``part``, ``dealer`` or ``model`` for the row's own file.
    """

    name: str
    homes: frozenset[str]
    columns: Sequence[str]
    rows: Query | Sequence[Sequence[Any]]


def contents(connection: sa.Connection, publication_id: int | None) -> Iterator[Table]:
    def view(name: str) -> Query:
        published = name.startswith("current_") or name == "norm_changes"
        return select_view(connection, name, publication_id=publication_id if published else None)

    months, plan = plan_by_month(connection, publication_id)
    queries = [(name.removeprefix("current_"), view(name), homes) for name, homes in _WHOLE.items()]
    queries += [
        ("purchase_plan", plan, "part dealer"),
        *_norms(view),
        *_demand(view),
        *_stock(view),
        *_orders(view),
        *_backtest(view),
        *_data_quality(view),
        ("waiting_repairs", waiting_repairs(connection), "index"),
    ]
    for name, query, homes in queries:
        yield Table(name, frozenset(homes.split()), list(query.selected_columns.keys()), query)
    index, summary = frozenset({"index"}), [list(row.values()) for row in stock_summary(connection, publication_id)]
    yield Table("shown", index, ("publication_id", "notable_percent"), [(publication_id, NOTABLE_PERCENT)])
    yield Table("plan_months", index, ("month",), [(month,) for month in months])
    yield Table("stock_summary", index, SUMMARY_COLUMNS, summary)
    defaults = _default_targets(connection, view("current_systems"), publication_id)
    yield Table("default_targets", index, ("model", "rate", "availability"), defaults)


def _columns(query: Query) -> Any:
    return query.order_by(None).subquery().c


def _only(query: Query, names: str, **added: Any) -> Query:
    return query.with_only_columns(*(query.selected_columns[name] for name in names.split()), *_labelled(added))


def _without_note(query: Query) -> Query:
    return query.with_only_columns(*(column for column in query.selected_columns if column.name != "note"))


def _labelled(figures: dict[str, Any]) -> list[Any]:
    return [figure.label(name) for name, figure in figures.items()]


def _totals(*keys: Any, **figures: Any) -> Query:
    return sa.select(*keys, *_labelled(figures)).group_by(*keys)


def _sums(c: Any, names: str) -> dict[str, Any]:
    return {name: sa.func.sum(c[name]) for name in names.split()}


def _count(condition: Any) -> Any:
    return sa.func.count(sa.case((condition, 1)))


def _first(query: Query, most: int, *order: Any) -> Query:
    """Return the first rows by this order, each with the ``total`` number of rows."""
    return query.add_columns(sa.func.count().over().label("total")).order_by(None).order_by(*order).limit(most)


def _norms(view: Reader) -> Iterator[tuple[str, Query, str]]:
    norms, w = view("current_norms"), _columns(view("current_warnings"))
    c = norms.selected_columns
    recommended = _only(
        norms.where(c.is_recommended),
        "model part_no name method per_100_machines_year low high basis",
        note=sa.case((c.per_100_machines_year.is_(None), c.note)),
        is_doubtful=sa.exists().where(w.model == c.model, w.part_no == c.part_no, w.is_serious),
    )
    yield "recommended", recommended, "norms"
    r, systems = _columns(recommended), _columns(view("current_systems"))
    has_figure, is_idle = (
        r.per_100_machines_year.is_not(None),
        r.model.in_(sa.select(systems.model).filter_by(machines=0)),
    )
    by_part = _totals(
        r.part_no,
        name=sa.func.max(r.name),
        norms=sa.func.count(),
        own=_count(has_figure & (r.basis == "own")),
        lacking_on=sa.func.min(sa.case((~has_figure & ~is_idle, r.model))),
        doubtful_on=sa.func.min(sa.case((has_figure & r.is_doubtful, r.model))),
    )
    yield "part_norms", by_part.order_by(r.part_no), "parts"
    yield "norm_count", sa.select(sa.func.count(_columns(norms).part_no).label("count")), "index"

    changes = view("norm_changes")
    c = changes.selected_columns
    changes = changes.where(c.status.not_in(("first", "unchanged")))
    size = sa.func.abs(sa.func.coalesce(c.norm_now, 0) - sa.func.coalesce(c.norm_before, 0))
    yield "norm_changes", changes, "changes"
    yield "biggest_changes", _first(changes, ON_THE_OVERVIEW, size.desc(), c.model, c.part_no), "index"
    c = _columns(changes)
    notable = c.change_percent.is_(None) | (sa.func.abs(c.change_percent) >= NOTABLE_PERCENT)
    counts = _totals(
        up=_count(notable & (c.change > 0)),
        down=_count(notable & (c.change < 0)),
        added=_count(c.status == "new"),
        dropped=_count(c.status == "dropped"),
    )
    yield "change_counts", counts, "index"


def _demand(view: Reader) -> Iterator[tuple[str, Query, str]]:
    """Lists get no notes. They fetch them from the part's file when asked."""
    network, dealers = view("current_network_demand"), view("current_demand")
    yield "network_demand", _without_note(network), "parts"
    yield "demand", _without_note(dealers), "dealer"
    c = _columns(dealers)
    pieces = {column.name for column in VIEWS["current_demand"].columns if column.info["unit"] == PARTS}
    summable = " ".join(sorted(pieces - {"low", "high"}))  # The ends of ranges cannot be added.
    yield "dealer_demand", _totals(c.dealer, **_sums(c, summable)), "index"
    for name, figure in (("monthly_demand", "expected"), ("monthly_history", "used")):
        c = _columns(view(f"current_{name}"))
        yield name, _totals(c.month, **_sums(c, figure)), "index"


def _stock(view: Reader) -> Iterator[tuple[str, Query, str]]:
    stock = view("current_stock")
    c = stock.selected_columns
    # Earlier releases stored no requests. Their fill rates are weighed by the demand in a day.
    requests = sa.func.coalesce(c.requests, c.lead_time_demand / sa.func.nullif(c.lead_time_days, 0, type_=sa.Double))
    shown = "dealer part_no fill_rate stock_level service_stock_level peak_stock_level peak_month stock_value"
    yield "stock", _only(stock, f"{shown} name lead_time_days", requests=requests), "dealer"
    weighed = _only(stock, f"{shown} name lead_time_days unit_cost pieces_per_request note", requests=requests)
    yield "stock", weighed, "part"
    c = _columns(weighed)
    by_part = _totals(
        c.part_no,
        fill_rate=sa.func.sum(c.fill_rate * c.requests) / sa.func.nullif(sa.func.sum(c.requests), 0, type_=sa.Double),
        **_sums(c, "requests stock_level peak_stock_level stock_value"),
        short=_count(c.stock_level < c.service_stock_level),
    )
    yield "part_stock", by_part, "parts"
    warehouse = _only(view("current_warehouse_stock"), "part_no stock_level peak_stock_level stock_value")
    yield "warehouse_stock", warehouse, "parts"


def _orders(view: Reader) -> Iterator[tuple[str, Query, str]]:
    orders, transfers = view("current_orders"), view("current_transfers")
    c, t, source = orders.selected_columns, transfers.selected_columns, _columns(orders)
    is_old = sa.exists().where(source.dealer == t.from_dealer, source.part_no == t.part_no, source.count_state == "old")
    transfers = transfers.add_columns(is_old.label("is_old"))
    yield "transfers", transfers, "part"
    yield "transfer_totals", _totals(**_sums(_columns(transfers), "value")), "index"
    # Most lines of a large catalogue have no level, no stock and no order.
    has_figure = (c.stock_level > 0) | (c.on_hand > 0) | (c.on_order > 0) | (c.order_qty > 0)
    yield "orders", orders.where(has_figure | c.not_computed), "part dealer"
    key = (c.dealer, c.part_no)
    lines = orders.where(c.order_qty > 0)
    dearest = (c.is_warehouse.desc(), c.order_value.desc().nulls_last(), c.order_qty.desc())
    yield "largest_orders", _first(lines, ON_THE_OVERVIEW, *dearest, *key), "index"
    lists = {
        "lines": (lines.where(c.needs_review.is_not(True)), dearest),
        "review": (orders.where(c.needs_review), dearest),
        "not_computed": (orders.where(c.not_computed), ()),
        "surplus": (orders.where(c.surplus > 0), (c.surplus_value.desc().nulls_last(),)),
        "cancel": (orders.where(c.cancel_qty > 0), ((c.cancel_qty * c.unit_cost).desc().nulls_last(),)),
    }
    for name, (rows, order) in lists.items():
        yield name, _first(rows, LISTED_FOR_NETWORK, *order, *key), "orders"
    by_value = (t.value.desc().nulls_last(), t.part_no, t.from_dealer, t.to_dealer)
    yield "transfers", _first(transfers, LISTED_FOR_NETWORK, *by_value), "orders"
    for end in (t.from_dealer, t.to_dealer):
        yield "transfers", transfers.add_columns(end.label("dealer")), "dealer"
    p = _columns(view("current_purchase_plan"))
    months = _totals(
        p.dealer,
        p.is_warehouse,
        p.month,
        **_sums(p, "order_qty order_value"),
        unpriced=_count(p.order_value.is_(None)),
        uncounted=_count(~p.is_counted),
    )
    yield "plan_totals", months, "index"


def _backtest(view: Reader) -> Iterator[tuple[str, Query, str]]:
    number = sa.select(sa.func.max(_columns(view("backtest_summary")).backtest_id)).scalar_subquery()

    def newest(name: str) -> Query:
        rows = view(name)
        return rows.where(rows.selected_columns.backtest_id == number)

    for name in ("backtest_summary", "backtest_coverage", "backtest_stock", "backtest_savings", "backtest_curves"):
        yield name, newest(name), "index"
    results = newest("backtest_results")
    yield "forecasts", results.where(results.selected_columns.method == "fleet"), "backtest"
    c = _columns(results)
    yield "totals", _totals(c.as_of, c.method, **_sums(c, "expected actual")).order_by(c.as_of), "backtest"


def _data_quality(view: Reader) -> Iterator[tuple[str, Query, str]]:
    findings = view("findings")
    c = findings.selected_columns
    counting = findings.where(c.state != "held back")
    yield "findings", counting, "data"
    yield "findings", counting.where(c.dealer.is_not(None)), "dealer"
    yield "open_findings", _totals(count=_count(_columns(findings).state == "open")), "index"
    held = _only(findings.where(c.state == "held back"), "dealer file place line kind finding advice")
    yield "held_findings", held, "index"
    flags, loads, rejected = (
        view(name).order_by(None).subquery() for name in ("current_meter_flags", "loaded_files", "rejected_rows")
    )
    f, r = flags.c, rejected.c
    set_apart = sa.select(*loads.c["file", "dealer", "loaded_at", "set_apart"]).order_by(loads.c.load_id.desc())
    yield "set_apart", set_apart.where(loads.c.lines_set_apart > 0, loads.c.withdrawn_at.is_(None)), "data"
    files = sa.select(r.dealer, r.file, r.place, r.reason).where(r.line.is_(None))
    yield "held_files", files.order_by(r.file), "index"
    yield "flag_counts", _totals(f.dealer, f.flag, count=sa.func.count()).order_by(f.flag), "dealer"
    located = sa.select(flags, loads.c.file).outerjoin_from(flags, loads, f.load_id == loads.c.load_id)
    routine = f.flag.in_(("imputed", "offset"))
    yield "meter_flags", _first_of_each_dealer(located, routine, f.dated_on.desc(), f.flag_no), "dealer"
    rows = sa.select(rejected).where(r.line.is_not(None))
    yield "rejected_rows", _first_of_each_dealer(rows, r.load_id.desc(), r.place, r.line, r.file), "dealer"


def _first_of_each_dealer(rows: Query, *order: Any) -> Query:
    dealer = rows.selected_columns.dealer
    ranked = rows.add_columns(
        sa.func.row_number().over(partition_by=dealer, order_by=order).label("rank"),
        sa.func.count().over(partition_by=dealer).label("total"),
    ).subquery()
    return sa.select(ranked).where(ranked.c.rank <= LISTED_PER_DEALER).order_by(ranked.c.rank)


def _default_targets(connection: sa.Connection, systems: Query, publication_id: int | None) -> list[tuple[Any, ...]]:
    """Say for each model whether its targets for the failure rate and for availability were left at their defaults."""
    stored = connection.scalar(sa.select(PUBLICATIONS.c.settings).filter_by(publication_id=publication_id))
    targets: dict[str, dict[str, Any]] = json.loads(stored or "{}").get("targets", {})
    named = ((row.model, entry_for(targets, row.model, {}).keys()) for row in connection.execute(systems))
    return [
        (model, not {"survival_probability", "mission"} <= keys, "availability" not in keys) for model, keys in named
    ]
