"""The data dictionary, docs/views.md. ``python -m pipeline.database.views.dictionary`` prints it."""

import sys

from pipeline.database.schema import View
from pipeline.database.views.registry import VIEWS

_TYPES = {"str": "text", "int": "integer", "float": "number", "bool": "yes/no", "date": "date", "datetime": "time"}
_INTRODUCTION = """\
<!-- Generated: python -m pipeline.database.views.dictionary > docs/views.md -->
# Views

Each view has the same columns on SQLite and PostgreSQL, and is exported as `<view>.csv`. The `current_*` views show
the current publication. [Querying](querying.md) says how to read them.

An empty value means unknown or not applicable, never 0. Money is in the currency of the parts catalogue, and meter
units are the model's `meter_unit`. SQLite holds yes and no as 1 and 0, and dates as ISO text. On PostgreSQL these
descriptions are also comments on the views and their columns.
"""


def data_dictionary() -> str:
    index = [f"| [`{view.name}`](#{view.name}) | {_cell(view.description)} |" for view in VIEWS.values()]
    sections = map(_section, VIEWS.values())
    return "\n".join([_INTRODUCTION, "| view | holds |", "|---|---|", *index, "", *sections])


def _section(view: View) -> str:
    order = ", ".join(f"`{name}`" for name in view.order_by)
    rows = [
        f"| `{column.name}` | {_TYPES.get(column.type.python_type.__name__, 'JSON')} | {column.info['unit']} "
        f"| {_cell(column.info['description'])} |"
        for column in view.columns
    ]
    head = ["| column | type | unit | meaning |", "|---|---|---|---|"]
    return "\n".join([f"## {view.name}", "", f"{view.description} Listed by {order}.", "", *head, *rows, ""])


def _cell(words: str) -> str:
    return words.replace("|", "\\|")


if __name__ == "__main__":
    sys.stdout.buffer.write(data_dictionary().encode())
