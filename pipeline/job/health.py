"""The verdict for monitoring: did the last run succeed, and is the publication fresh?"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading, writer_lock
from pipeline.database.locks import WriterIsBusy
from pipeline.database.query.reader import read_view
from pipeline.job.last_run import LastRun, read_last_run


def ailments(engine: Engine, run_within: timedelta, news_within: timedelta) -> list[str]:
    """Return a sentence for each thing that is wrong.

    Args:
        run_within: A run must have published, or found nothing new, this recently.
        news_within: The current publication may be this old. Runs go on succeeding when all dealers stop sending.
    """
    last = _last_run(engine)
    # The record is read again, since the run may have ended just before the lock was found free.
    killed = last.is_unfinished and not _is_being_written(engine) and _last_run(engine) == last
    with reading(engine) as connection:
        current = read_view(connection, "publication_history", {"is_current": True})
    made_at = current[0]["created_at"].replace(tzinfo=UTC) if current else None
    return [*_of_the_run(last, killed), *_of_the_publication(last, made_at, run_within, news_within)]


def _of_the_run(last: LastRun, killed: bool) -> Iterator[str]:
    if killed:
        yield f"The run that began at {last.started_at:%Y-%m-%d %H:%M} UTC was stopped or killed before it ended"
    elif last.error:
        yield f"The last run failed at {last.ended_at:%Y-%m-%d %H:%M} UTC: {last.error}"


def _of_the_publication(
    last: LastRun, made_at: datetime | None, run_within: timedelta, news_within: timedelta
) -> Iterator[str]:
    if made_at is None:
        yield "Nothing is published"
        return
    now = datetime.now(UTC)
    if (age := now - (last.published_at or made_at)) > run_within:
        yield f"No run has brought the publication up to date for {age / timedelta(hours=1):,.1f} hours"
    if (age := now - made_at) > news_within:
        yield f"The current publication is {age / timedelta(days=1):,.1f} days old: have the dealers stopped sending?"


def _last_run(engine: Engine) -> LastRun:
    with reading(engine) as connection:
        if last := read_last_run(connection):
            return last
    raise SparenormsError("A reader's role cannot see how runs went: use the database URL of the service")


def _is_being_written(engine: Engine) -> bool:
    try:
        with writer_lock(engine, wait=0):
            return False
    except WriterIsBusy:
        return True
