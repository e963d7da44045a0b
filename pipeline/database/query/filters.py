"""Turning what a user typed into a condition on a view's column."""

from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.common.text import key_of

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_READERS: dict[type, tuple[Any, str]] = {
    bool: (lambda text: _TRUTH[text.lower()], "true or false"),
    int: (int, "a whole number"),
    float: (float, "a number"),
    date: (date.fromisoformat, "a date such as 2024-12-31"),
    datetime: (datetime.fromisoformat, "a time such as 2024-12-31 18:00:00"),
}


def condition(
    connection: sa.Connection,
    column: sa.ColumnElement[Any],
    wanted: Any,
    names: sa.ColumnElement[Any] | None,
    one_spelling: bool,
) -> sa.ColumnElement[bool]:
    """Match the wanted value, or any of a list of them. None and empty text match a missing value.

    Text is looked up in ``names`` by :func:`spellings`, so that the condition is an equality that an index serves.
    """
    given = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
    present = [value for value in given if value is not None and str(value).strip()]
    if isinstance(column.type, sa.String):
        source = column if names is None else names
        values = [found for value in present for found in spellings(connection, source, str(value), one_spelling)]
        values += [""] * (len(present) < len(given))
    else:
        values = [_typed(column, value) for value in present]
    matches = (sa.cast(column, sa.BigInteger) if _beyond_integer(values) else column).in_(values)
    return matches | column.is_(None) if len(present) < len(given) else matches


def spellings(connection: sa.Connection, column: sa.ColumnElement[Any], typed: str, one_spelling: bool) -> list[str]:
    """Return the column's values that equal ``typed`` but for case and spaces.

    Args:
        one_spelling: Whether each name is stored in one way only, so that an exact hit ends the search.
    """
    if one_spelling and typed.isprintable() and connection.scalar(sa.select(column).where(column == typed).limit(1)):
        return [typed]
    key = key_of(typed)
    return [value for value in connection.scalars(sa.select(column).distinct()) if value and key_of(value) == key]


def _beyond_integer(values: list[Any]) -> bool:
    return any(isinstance(value, int) and abs(value) >= 2**31 for value in values)


def _typed(column: sa.ColumnElement[Any], value: Any) -> Any:
    read, expected = _READERS[column.type.python_type]
    try:
        typed = read(str(value).strip())
        if isinstance(typed, int) and abs(typed) >= 2**63:
            raise ValueError(value)
    except (KeyError, ValueError):
        raise SparenormsError(f"{column.name} takes {expected}, not '{value}'") from None
    return typed
