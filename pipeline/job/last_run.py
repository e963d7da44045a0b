"""How the last run went, kept in the database for ``status`` and ``health``.

A run that could not reach the database leaves its failure in the state folder instead.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, func, select

from pipeline.common.errors import SparenormsError, TransientError
from pipeline.common.faults import Breakdown, Step
from pipeline.database.connection import open_database, transaction
from pipeline.database.tables.remembered import REMEMBERED, recall, remember
from pipeline.job.request import database_tag, state_folder

_STARTED, _ENDED, _PUBLISHED = "run_started", "run_ended", "run_published"


@dataclass(frozen=True)
class LastRun:
    """Times are in UTC, and None if there has been no such event.

    Attributes:
        error: Why the run that ended last failed.
        published_at: When a run last published, or found that there was nothing new to publish.
        breakdowns: The parts that this run could not compute.
    """

    started_at: datetime | None = None
    ended_at: datetime | None = None
    error: str | None = None
    published_at: datetime | None = None
    breakdowns: tuple[Breakdown, ...] = ()

    @property
    def is_unfinished(self) -> bool:
        """A run is going, or it was killed."""
        return self.started_at is not None and (self.ended_at is None or self.ended_at < self.started_at)


def read_last_run(connection: Connection) -> LastRun | None:
    """Return None to a role that may read only the views."""
    on_postgres = connection.dialect.name == "postgresql"
    if on_postgres and not connection.scalar(select(func.has_table_privilege(REMEMBERED.name, "SELECT"))):
        return None
    started, ended, published = (json.loads(recall(connection, key) or "{}") for key in (_STARTED, _ENDED, _PUBLISHED))
    with suppress(OSError, ValueError, KeyError):
        unrecorded = json.loads(_unrecorded(connection.engine.url).read_text(encoding="utf-8"))
        ended = unrecorded if unrecorded["at"] > ended.get("at", "") else ended
    breakdowns = (Breakdown(**one | {"step": Step(one["step"])}) for one in published.get("breakdowns", ()))
    return LastRun(_time(started), _time(ended), ended.get("error"), _time(published), tuple(breakdowns))


def note_start(engine: Engine) -> None:
    _note(engine, _STARTED)


def note_published(engine: Engine, breakdowns: Sequence[Breakdown]) -> None:
    _note(engine, _PUBLISHED, breakdowns=[asdict(one) | {"traceback": ""} for one in breakdowns])


def note_success(engine: Engine) -> None:
    _note(engine, _ENDED)
    with suppress(OSError):
        _unrecorded(engine.url).unlink(missing_ok=True)


@contextmanager
def noting_failure(db: str) -> Iterator[None]:
    """Record an error that ends the block. This wraps a whole run, whose own process may not live to do it."""
    try:
        yield
    except Exception as error:
        note_failure(db, error)
        raise


def note_failure(db: str, error: Exception) -> None:
    with suppress(SparenormsError, OSError):  # no database, or no room: the error itself matters more
        try:
            _note(open_database(db, create=False), _ENDED, error=cause_of(error))
        except TransientError:
            _unrecorded(db).parent.mkdir(parents=True, exist_ok=True)
            _unrecorded(db).write_text(_event(error=cause_of(error)), encoding="utf-8")


def cause_of(error: BaseException) -> str:
    """Only our own messages are known to hold no secret."""
    return str(error) if isinstance(error, SparenormsError) else f"an unexpected {type(error).__name__}"


def _note(engine: Engine, key: str, **facts: Any) -> None:
    with transaction(engine) as connection:
        remember(connection, key, _event(**facts))


def _event(**facts: Any) -> str:
    return json.dumps({"at": datetime.now(UTC).isoformat(timespec="microseconds"), **facts})


def _time(event: dict[str, Any]) -> datetime | None:
    return datetime.fromisoformat(event["at"]) if event else None


def _unrecorded(db: str | URL) -> Path:
    return state_folder() / f"failure-{database_tag(db)}.json"
