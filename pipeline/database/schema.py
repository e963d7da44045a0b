"""The registry of tables and views, from which migrations, comments and the data dictionary are checked or made."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, MetaData

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def column(name: str, kind: Any, description: str, *constraints: Any, unit: str = "", **options: Any) -> Column[Any]:
    """Define a column with its description and unit."""
    return Column(name, kind, *constraints, info={"description": description, "unit": unit}, **options)


def describe_column(defined: Column[Any]) -> str:
    """Return a column's description, followed by its unit if it has one."""
    description, unit = defined.info["description"], defined.info["unit"]
    return f"{description} Unit: {unit}." if unit else str(description)


@dataclass(frozen=True)
class View:
    """A public view. Its query is ``sql/views/<name>.sql``, or ``<name>.<dialect>.sql`` where databases differ.

    Attributes:
        columns: The view's columns in order, made by :func:`column` or taken from a table.
        order_by: The columns that put its rows in a stable order.
    """

    name: str
    description: str
    columns: tuple[Column[Any], ...]
    order_by: tuple[str, ...]
