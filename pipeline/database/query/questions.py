"""Managers' questions: the files in ``sql/queries``, whose first line is the question in words.

A parameter that a query uses as ``coalesce(:dealer, dealer)`` may be left out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.query.filters import spellings
from pipeline.database.query.reader import suggestion
from pipeline.database.revisions import SQL_FOLDER

LEADING = (
    "what_to_order",
    "orders_to_review",
    "order_summary",
    "purchase_plan",
    "surplus_stock",
    "orders_to_cancel",
    "parts_to_count",
)
"""The questions about orders, which are listed first."""

_FLAGS = {"needs_review": sa.Boolean(), "not_computed": sa.Boolean()}  # SQLite would give 1 and 0.
# The column in which each parameter's stored spelling is found, and the views that have it.
_NAMES = {
    "model": ("model", "current_norms"),
    "part": ("part_no", "current_norms", "current_demand"),
    "dealer": ("dealer", "current_dealers", "current_orders"),
}


@dataclass(frozen=True)
class Question:
    name: str
    words: str
    statement: sa.TextClause

    @property
    def parameters(self) -> list[str]:
        return list(self.statement.compile().params)

    @property
    def required(self) -> list[str]:
        return [name for name in self.parameters if f"coalesce(:{name}," not in self.statement.text]

    @property
    def usage(self) -> str:
        options = (f"--{name}" if name in self.required else f"[--{name}]" for name in self.parameters)
        return " ".join([self.name, *options])


def questions() -> dict[str, Question]:
    found = {}
    for path in sorted((SQL_FOLDER / "queries").glob("*.sql")):
        heading, _, query = path.read_text(encoding="utf-8").partition("\n")
        found[path.stem] = Question(path.stem, heading.removeprefix("-- "), sa.text(query))
    return {name: found[name] for name in (*LEADING, *found)}


def find_question(name: str) -> Question:
    known, wanted = questions(), name.strip().lower().replace("-", "_").removesuffix(".sql")
    if wanted not in known:
        raise SparenormsError(
            f"There is no query '{name}'.{suggestion(wanted, list(known))} `sparenorms query` lists them"
        )
    return known[wanted]


def answer(connection: sa.Connection, question: Question, given: Mapping[str, str]) -> sa.CursorResult[Any]:
    """Run the question with its parameters, which are matched without regard to case and spaces."""
    if missing := [name for name in question.required if name not in given]:
        raise SparenormsError(f"The query {question.name} needs --{missing[0]}")
    if extra := [name for name in given if name not in question.parameters]:
        raise SparenormsError(f"The query {question.name} takes no --{extra[0]}")
    values = {name: stored_name(connection, name, given[name]) for name in given}
    return connection.execute(question.statement.columns(**_FLAGS), dict.fromkeys(question.parameters) | values)


def stored_name(connection: sa.Connection, parameter: str, typed: str) -> str:
    """Return a model, part or dealer as the current publication spells it."""
    name, *views = _NAMES[parameter]
    columns = [sa.table(view, sa.column(name, sa.Text)).c[name] for view in views]
    for column in columns:
        if found := spellings(connection, column, typed, one_spelling=True):
            return found[0]
    hint = suggestion(typed, sorted({known for c in columns for known in connection.scalars(sa.select(c).distinct())}))
    raise SparenormsError(f"The current publication has no {parameter} '{typed}'.{hint}")
