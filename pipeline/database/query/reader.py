"""Reading the views, with the same values in the same order on both databases. Needs no pandas."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from difflib import get_close_matches
from itertools import chain
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.query.filters import condition
from pipeline.database.schema import View
from pipeline.database.views.install import view_query
from pipeline.database.views.registry import VIEWS

if TYPE_CHECKING:
    import pandas as pd

Filters = Mapping[str, Any]
"""For each column the wanted value, or a list of them. Text is compared without regard to case and spaces."""

BATCH_ROWS = 500  # Rows fetched at a time. Few, so that memory does not grow with a view.
_NEAR = 0.7  # The likeness from which a word is suggested: one slip in four letters.
# How a view's query names its publication and the one before. Other publications are read by replacing these.
_CURRENT = "(SELECT publication_id FROM publication_pointer)"
_PREVIOUS = f"(SELECT previous_publication_id FROM publications WHERE publication_id = {_CURRENT})"


class _UtcTime(sa.TypeDecorator[datetime]):
    """A time in UTC without a zone, which is how SQLite returns it."""

    impl = sa.DateTime
    cache_ok = True
    python_type = datetime

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value.astimezone(UTC).replace(tzinfo=None) if value and value.tzinfo else value


def read_view(
    connection: sa.Connection, name: str, filters: Filters | None = None, publication_id: int | None = None
) -> list[dict[str, Any]]:
    """Return a view's rows as plain Python values, for the current publication or another one."""
    return [dict(row) for row in connection.execute(select_view(connection, name, filters, publication_id)).mappings()]


def read_view_frame(
    connection: sa.Connection, name: str, filters: Filters | None = None, publication_id: int | None = None
) -> "pd.DataFrame":
    """Return the rows of :func:`read_view` as a DataFrame."""
    from pipeline.database.bulk import read_frame

    return read_frame(connection, select_view(connection, name, filters, publication_id))


@contextmanager
def stream_rows(connection: sa.Connection, statement: sa.Select[Any]) -> Iterator[Iterator[Sequence[Any]]]:
    """Give a query's rows, holding only a batch of them in memory."""
    with connection.execute(statement, execution_options={"yield_per": BATCH_ROWS}) as result:
        yield chain.from_iterable(result.partitions(BATCH_ROWS))


def count_rows(connection: sa.Connection, statement: sa.Select[Any]) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(statement.order_by(None).subquery())).scalar_one()


def select_view(
    connection: sa.Connection,
    name: str,
    filters: Filters | None = None,
    publication_id: int | None = None,
    previous_id: int | None = None,
) -> sa.Select[Any]:
    """Return the ordered query for a view. ``previous_id`` chooses what ``norm_changes`` compares with."""
    view = find_view(name)
    wanted = [(find_column(view, column), value) for column, value in (filters or {}).items()]
    for number in (publication_id, previous_id):
        if number is not None:
            require_publication(connection, number)
    if publication_id is not None and any(column.name == "publication_id" for column in view.columns):
        wanted.append(("publication_id", publication_id))
        publication_id = None
    source = _source(connection, view, publication_id, previous_id)
    # The queue has the curve's names in far fewer rows.
    names = (
        _source(connection, VIEWS["current_queue"], publication_id) if view.name == "current_queue_curve" else source
    )
    one_spelling = view.name.startswith("current_")
    conditions = [
        condition(connection, source.c[column], value, names.c.get(column), one_spelling) for column, value in wanted
    ]
    return sa.select(source).where(*conditions).order_by(*(ordered(connection, source.c[c]) for c in view.order_by))


def find_view(name: str) -> View:
    """Return the view of this name, which may lack its ``current_``."""
    wanted = name.strip().lower().replace("-", "_")
    short = {known.removeprefix("current_"): view for known, view in VIEWS.items()}
    if view := VIEWS.get(wanted) or short.get(wanted):
        return view
    hint = suggestion(wanted.removeprefix("current_"), list(short))
    raise SparenormsError(f"There is no view '{name}'.{hint} `sparenorms show` lists the views")


def find_column(view: View, name: str) -> str:
    names = [column.name for column in view.columns]
    if (wanted := name.strip().lower()) in names:
        return wanted
    hint = suggestion(wanted, names) or f" Its columns are {', '.join(names)}"
    raise SparenormsError(f"{view.name} has no column '{name}'.{hint}")


def suggestion(word: str, known: Sequence[str]) -> str:
    """Return a sentence, with a space before it, that offers the nearest known words. Empty if none is near."""
    near = get_close_matches(word, known, n=2, cutoff=_NEAR) or [name for name in known if word and word in name][:3]
    return f" Did you mean {' or '.join(near)}?" if near else ""


def require_publication(connection: sa.Connection, publication_id: int) -> None:
    if (
        publication_id
        not in connection.exec_driver_sql("SELECT publication_id FROM publication_history").scalars().all()
    ):
        raise SparenormsError(f"There is no publication {publication_id}: `sparenorms publications list` shows them")


def _source(
    connection: sa.Connection, view: View, publication_id: int | None, previous_id: int | None = None
) -> sa.FromClause:
    columns = [sa.column(c.name, _UtcTime() if isinstance(c.type, sa.DateTime) else c.type) for c in view.columns]
    if publication_id is None and previous_id is None:
        return sa.table(view.name, *columns)
    query = view_query(view.name, connection.dialect.name)
    if _CURRENT not in query:
        raise SparenormsError(f"{view.name} does not belong to a publication")
    for phrase, number in ((_PREVIOUS, previous_id), (_CURRENT, publication_id)):
        if number is not None:
            query = query.replace(phrase, str(int(number)))
    return sa.text(query).columns(*columns).subquery(view.name)


def ordered(connection: sa.Connection, column: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
    """Sort on PostgreSQL as SQLite does: text by code point whatever the server's language, and NULL first."""
    if connection.dialect.name == "sqlite":
        return column
    return (column.collate("C") if isinstance(column.type, sa.String) else column).nulls_first()
