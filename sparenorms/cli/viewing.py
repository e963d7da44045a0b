"""Commands that read the database: show and query."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.common.errors import SparenormsError
from sparenorms.cli.options import DbOrDemo
from sparenorms.cli.output import Format, print_data, print_pairs, print_table, remark
from sparenorms.defaults import DEFAULT_DB

if TYPE_CHECKING:
    from sqlalchemy import Connection

TABLE_ROWS = 50  # About one screen.

# What a narrow terminal shows after a view's key, where that is not simply its leftmost columns.
_FIRST_COLUMNS = {
    "current_norms": "per_100_machines_year is_recommended low high basis",
    "current_fits": "shape scale mean sd failures censored aic",
    "current_parameters": "law mean_life_first meter_unit b1 q failures basis mean_life_later b2 name v",
    "current_stock": "name fill_rate stock_level peak_stock_level stock_value",
    "current_stock_summary": "fill_rate fill_rate_now order_lines order_value stock_value surplus_value",
    "current_orders": "name order_qty order_value needs_review stock_level on_hand on_order surplus count_state",
    "current_network_demand": "name expected low high recent_rate last_year change_cause upper_bound",
    "current_signals": "ratio note",
    "current_queue": "spares cost_per_hour load",
    "current_allocation": "failure_share failure_rate allowed_failure_rate meets_rate meets_repair",
    "current_systems": "mtbf meter_unit availability meets_rate meets_availability uses_default_targets",
    "norm_changes": "norm_now norm_before change_percent status",
    "rejected_rows": "file line reason",
}
_WARNINGS = ("needs_review", "not_computed", "review_lines", "missing_part_nos")

Model = Annotated[str | None, typer.Option("--model", help="A machine model.")]
Part = Annotated[str | None, typer.Option("--part", help="A part number.")]
Dealer = Annotated[str | None, typer.Option("--dealer", help="A dealer.")]
Limit = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help=f"Most rows. By default {TABLE_ROWS} in a table, else all."),
]
Form = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="csv and json give every column, unrounded.")
]


def register(app: typer.Typer) -> None:
    for command in (show, query):
        app.command()(command)


def show(
    view: Annotated[str | None, typer.Argument(metavar="VIEW", help="With or without current_.")] = None,
    model: Model = None,
    part: Part = None,
    dealer: Dealer = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Any column. Repeatable.")] = None,
    publication: Annotated[int | None, typer.Option(metavar="N", help="By default the current one.")] = None,
    limit: Limit = None,
    form: Form = Format.TABLE,
    db: DbOrDemo = DEFAULT_DB,
) -> None:
    """Print a view of the results. Without VIEW, list the views."""
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import count_rows, find_view, select_view, stream_rows
    from pipeline.database.views.registry import VIEWS

    if view is None:
        _print_list(("view", "description"), [(name, VIEWS[name].description) for name in sorted(VIEWS)], form)
        return
    found = find_view(view)
    limit = limit and min(limit, 2**31 - 1)
    filters = _filters({"model": model, "part_no": part, "dealer": dealer}, where or [])
    header = [column.name for column in found.columns]
    with reading(open_database(db, create=False)) as connection:
        statement = select_view(connection, found.name, filters, publication)
        if form is not Format.TABLE:
            with stream_rows(connection, statement.limit(limit)) as stream:
                print_data(header, stream, form)
            return
        limit = limit or TABLE_ROWS
        rows = connection.execute(statement.limit(limit)).all()
        total = count_rows(connection, statement) if len(rows) == limit else len(rows)
    first = _FIRST_COLUMNS.get(found.name, "").split()
    _print_rows(header, rows, total, [*found.order_by, *first])
    if not rows:
        remark(f"No row of {found.name} matches." if filters else f"{found.name} is empty.")


def query(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The question to answer.")] = None,
    model: Model = None,
    part: Part = None,
    dealer: Dealer = None,
    limit: Limit = None,
    form: Form = Format.TABLE,
    db: DbOrDemo = DEFAULT_DB,
) -> None:
    """Answer one of the questions that managers ask. Without NAME, say what to order and list the questions."""
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.questions import LEADING, answer, find_question, questions

    if name is None:
        if form is Format.TABLE:
            with suppress(SparenormsError), reading(open_database(db, create=False)) as connection:
                _print_headline(connection, None)  # The list needs no database.
        _print_list(("query", "question"), [(known.usage, known.words) for known in questions().values()], form)
        return
    question = find_question(name)
    given = {key: value for key, value in {"model": model, "part": part, "dealer": dealer}.items() if value is not None}
    with reading(open_database(db, create=False)) as connection:
        result = answer(connection, question, given)
        header, rows = list(result.keys()), result.all()
        if form is Format.TABLE and question.name in LEADING:
            _print_headline(connection, dealer)
        else:
            _name_missing_parts(connection, dealer)
    if form is not Format.TABLE:
        print_data(header, rows[:limit], form)
        return
    remark(question.words if rows else f"{question.words} None.")
    _print_rows(header, rows[: limit or TABLE_ROWS], len(rows), _first_in_answer(header, rows))


def _headline(connection: "Connection", dealer: str | None) -> list[tuple[str, str]]:
    from pipeline.database.query.headline import headline
    from pipeline.database.query.questions import stored_name

    return headline(connection, None if dealer is None else stored_name(connection, "dealer", dealer))


def _print_headline(connection: "Connection", dealer: str | None) -> None:
    from pipeline.database.query.headline import data_caveat

    if lines := _headline(connection, dealer):
        print_pairs([*lines, *data_caveat(connection)])
        print()


def _name_missing_parts(connection: "Connection", dealer: str | None) -> None:
    """Any answer may lack them."""
    from pipeline.database.query.headline import MISSING

    if words := dict(_headline(connection, dealer)).get(MISSING):
        remark(words)


def _first_in_answer(header: list[str], rows: Any) -> list[str]:
    """A warning is never among the columns that there is no room for."""
    raised = [name for name in _WARNINGS if name in header and any(row[header.index(name)] for row in rows)]
    return [*header[:2], *raised]


def _filters(named: dict[str, str | None], where: list[str]) -> dict[str, list[str]]:
    """Collect the wanted values of each column."""
    filters = {column: [value] for column, value in named.items() if value is not None}
    for pair in where:
        column, equals, value = pair.partition("=")
        if not equals:
            raise SparenormsError(f"--where takes COLUMN=VALUE, such as method=renewal, not '{pair}'")
        filters.setdefault(column.strip().lower(), []).append(value)
    return filters


def _print_list(header: tuple[str, str], pairs: list[tuple[str, str]], form: Format) -> None:
    if form is Format.TABLE:
        print_pairs(pairs)
    else:
        print_data(header, pairs, form)


def _fill_rate_first(header: list[str]) -> list[int]:
    """Return the order of a table's columns, with the fill rate before the stock that gives it."""
    order = list(range(len(header)))
    stock = next((place for place in order if header[place] in ("stock_level", "stock_value")), None)
    if stock is not None and "fill_rate" in header[stock:]:
        order.insert(stock, order.pop(header.index("fill_rate")))
    return order


def _print_rows(header: list[str], rows: Any, total: int, first: list[str]) -> None:
    if rows:
        order = _fill_rate_first(header)
        print_table([header[place] for place in order], [[row[place] for place in order] for row in rows], first)
    if total > len(rows):
        remark(f"The first {len(rows):,} of {total:,} rows. --limit or --format csv gives more.")
