"""Managers' questions: the files in ``sql/queries``, whose first line is the question in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.query.filters import spellings
from pipeline.database.query.reader import suggestion
from pipeline.database.revisions import SQL_FOLDER

# The view and the column in which each parameter's stored spelling is found.
_NAMES = {
    "model": ("current_norms", "model"),
    "part": ("current_norms", "part_no"),
    "dealer": ("current_dealers", "dealer"),
}


@dataclass(frozen=True)
class Question:
    name: str
    words: str
    statement: sa.TextClause

    @property
    def parameters(self) -> list[str]:
        return list(self.statement.compile().params)


def questions() -> dict[str, Question]:
    found = {}
    for path in sorted((SQL_FOLDER / "queries").glob("*.sql")):
        heading, _, query = path.read_text(encoding="utf-8").partition("\n")
        found[path.stem] = Question(path.stem, heading.removeprefix("-- "), sa.text(query))
    return found


def find_question(name: str) -> Question:
    known, wanted = questions(), name.strip().lower().replace("-", "_").removesuffix(".sql")
    if wanted not in known:
        raise SparenormsError(
            f"There is no query '{name}'.{suggestion(wanted, list(known))} `sparenorms query` lists them"
        )
    return known[wanted]


def answer(connection: sa.Connection, question: Question, given: Mapping[str, str]) -> sa.CursorResult[Any]:
    """Run the question with exactly the parameters that it has, matched without regard to case and spaces."""
    if missing := [name for name in question.parameters if name not in given]:
        raise SparenormsError(f"The query {question.name} needs --{missing[0]}")
    if extra := [name for name in given if name not in question.parameters]:
        raise SparenormsError(f"The query {question.name} takes no --{extra[0]}")
    return connection.execute(question.statement, {name: _stored(connection, name, given[name]) for name in given})


def _stored(connection: sa.Connection, parameter: str, typed: str) -> str:
    view, name = _NAMES[parameter]
    column = sa.table(view, sa.column(name, sa.Text)).c[name]
    if found := spellings(connection, column, typed, one_spelling=True):
        return found[0]
    hint = suggestion(typed, connection.scalars(sa.select(column).distinct()).all())
    raise SparenormsError(f"The current publication has no {parameter} '{typed}'.{hint}")
