"""Which rows of which views the report holds, and in which files. Totals are summed here, in the database."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pipeline.database.query.reader import select_view

LISTED_PER_DEALER = 1000
"""The most rejected rows, and the most flagged meter values, that a dealer's page lists. It says how many there are."""

Query = sa.Select
Reader = Callable[[str], Query]

# Views that go in whole, and their files. A dealer's or model's first row here decides how its name is spelt.
_WHOLE = {
    "publication_history": "index",
    "current_dealers": "index dealer",
    "dealer_status": "index dealer",
    "current_systems": "index model",
    "current_stock_curve": "index",
    "current_network_demand": "part",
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
    "current_stock": "part dealer",
    "current_demand": "part dealer",
    "current_repair_quality": "part dealer",
    "current_allocation": "model",
    "norm_changes": "part lists",
}


@dataclass(frozen=True)
class Table:
    """Rows for the pages. A home is one file, or ``part``, ``dealer`` or ``model`` for the row's own file."""

    name: str
    query: Query
    homes: frozenset[str]


def contents(connection: sa.Connection, publication_id: int | None) -> Iterator[Table]:
    def view(name: str) -> Query:
        published = name.startswith("current_") or name == "norm_changes"
        return select_view(connection, name, publication_id=publication_id if published else None)

    tables = [(name.removeprefix("current_"), view(name), homes) for name, homes in _WHOLE.items()]
    tables += [
        ("shown", sa.select(sa.literal(publication_id, sa.Integer).label("publication_id")), "index"),
        ("recommended", _recommended(view("current_norms"), view("current_warnings")), "lists"),
        ("network_demand", _without(view("current_network_demand"), "note"), "lists"),
        *_totals(view),
        *_backtest(view),
        *_data_quality(view),
    ]
    return (Table(name, query, frozenset(homes.split())) for name, query, homes in tables)


def _without(query: Query, name: str) -> Query:
    return query.with_only_columns(*(column for column in query.selected_columns if column.name != name))


def _recommended(norms: Query, warnings: Query) -> Query:
    """Keep a note only where it stands in for the figure, since every list loads these rows."""
    c, w = norms.selected_columns, warnings.order_by(None).subquery().c
    serious = sa.exists().where(w.model == c.model, w.part_no == c.part_no, w.is_serious)
    added = sa.case((c.per_100_machines_year.is_(None), c.note)).label("note"), serious.label("is_doubtful")
    return _without(norms, "note").add_columns(*added).where(c.is_recommended)


def _totals(view: Reader) -> Iterator[tuple[str, Query, str]]:
    def total(name: str, key: str, sums: Callable[[Any], dict[str, Any]]) -> Query:
        c = view(name).order_by(None).subquery().c
        return sa.select(c[key], *(value.label(label) for label, value in sums(c).items())).group_by(c[key])

    yield "dealer_stock", total("current_stock", "dealer", _stock_sums), "index"
    yield "part_stock", total("current_stock", "part_no", _stock_sums), "lists"
    yield "dealer_demand", total("current_demand", "dealer", lambda c: _sums(c, "expected", "last_year")), "index"
    yield "monthly_demand", total("current_monthly_demand", "month", lambda c: _sums(c, "expected")), "index"
    yield "monthly_history", total("current_monthly_history", "month", lambda c: _sums(c, "used")), "index"


def _sums(c: Any, *names: str) -> dict[str, Any]:
    return {name: sa.func.sum(c[name]) for name in names}


def _stock_sums(c: Any) -> dict[str, Any]:
    def count(condition: Any) -> Any:
        return sa.func.count(sa.case((condition, 1)))

    return _sums(c, "stock_level", "peak_stock_level", "stock_value") | {
        "stocked": count(c.stock_level > 0),
        "unpriced": count(c.stock_value.is_(None) & (c.stock_level > 0)),
        "short": count(c.stock_level < c.service_stock_level),
        "service_level": sa.func.max(c.service_level),
    }


def _backtest(view: Reader) -> Iterator[tuple[str, Query, str]]:
    newest = sa.select(sa.func.max(view("backtest_summary").order_by(None).subquery().c.backtest_id))
    for name, homes in (("backtest_summary", "index"), ("backtest_results", "backtest")):
        rows = view(name)
        yield name, rows.where(rows.selected_columns.backtest_id == newest.scalar_subquery()), homes


def _data_quality(view: Reader) -> Iterator[tuple[str, Query, str]]:
    flags, loads, rejected = (
        view(name).order_by(None).subquery() for name in ("current_meter_flags", "loaded_files", "rejected_rows")
    )
    f, r = flags.c, rejected.c
    counts = sa.select(f.dealer, f.flag, sa.func.count().label("count")).group_by(f.dealer, f.flag)
    yield "flag_counts", counts.order_by(f.flag), "dealer"
    located = sa.select(flags, loads.c.file).outerjoin_from(flags, loads, f.load_id == loads.c.load_id)
    routine = f.flag.in_(("imputed", "offset"))
    yield "meter_flags", _first_of_each_dealer(located, routine, f.dated_on.desc(), f.flag_no), "dealer"
    rows = _first_of_each_dealer(sa.select(rejected), r.line.is_not(None), r.load_id.desc(), r.place, r.line, r.file)
    yield "rejected_rows", rows, "dealer"


def _first_of_each_dealer(rows: Query, *order: Any) -> Query:
    dealer = rows.selected_columns.dealer
    ranked = rows.add_columns(
        sa.func.row_number().over(partition_by=dealer, order_by=order).label("rank"),
        sa.func.count().over(partition_by=dealer).label("total"),
    ).subquery()
    return sa.select(ranked).where(ranked.c.rank <= LISTED_PER_DEALER).order_by(ranked.c.rank)
