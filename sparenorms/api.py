"""The functions behind the commands. Import them from ``sparenorms``."""

import os
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.common.errors import SparenormsError
from pipeline.common.progress import Progress, silent
from pipeline.database.address import parse_url
from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import read_view_frame
from pipeline.job.last_run import noting_failure
from pipeline.job.outcome import Outcome
from pipeline.job.request import Request
from sparenorms.collisions import collision
from sparenorms.defaults import DEFAULT_DB

if TYPE_CHECKING:
    import pandas as pd

Place = str | os.PathLike[str]


def run(
    inbox: Place,
    *,
    db: str | None = None,
    as_of: date | str | None = None,
    out: Place | None = None,
    config: Place | None = None,
    direct: bool = False,
    dask: str | None = None,
    progress: Progress = silent,
) -> Outcome:
    """Fetch and load the dealers' files, fit lives, and publish.

    Args:
        inbox: The folder of dealers' files.
        db: A SQLAlchemy URL. By default ``SPARENORMS_DB``, or else ``sparenorms.db`` in the working folder.
        as_of: Hide all later records. By default the date of the newest record.
        out: A folder for the CSV files, the workbook and the report. By default none are written.
        config: The settings. By default ``sparenorms.toml`` in the working folder or the inbox.
        direct: Run the stages without Prefect.
        dask: The address of a Dask scheduler that takes the batches of parts.
        progress: Called with a stage's name, its steps done and its steps in all.

    Raises:
        TransientError: Something is out of reach; the same call may succeed later.
        SparenormsError: The input, a setting or an argument must change.
    """
    return _do(Request(Path(inbox), True, _path(config), _day(as_of), _path(out), dask), db, direct, progress)


def ingest(
    inbox: Place,
    *,
    db: str | None = None,
    config: Place | None = None,
    direct: bool = False,
    progress: Progress = silent,
) -> Outcome:
    """Do the first half of :func:`run`: fetch and load the files."""
    return _do(Request(Path(inbox), publish=False, config=_path(config)), db, direct, progress)


def publish(
    *,
    db: str | None = None,
    as_of: date | str | None = None,
    out: Place | None = None,
    config: Place | None = None,
    direct: bool = False,
    dask: str | None = None,
    progress: Progress = silent,
) -> Outcome:
    """Do the second half of :func:`run`. Without other settings, those of the last ingest apply."""
    return _do(Request(None, True, _path(config), _day(as_of), _path(out), dask), db, direct, progress)


def read_view(name: str, /, *, db: str | None = None, publication: int | None = None, **filters: Any) -> "pd.DataFrame":
    """Return a view, for the current publication or an earlier one.

    Each filter names a column and its wanted value, or a list of them: ``read_view("stock", dealer="North")``.
    """
    with reading(open_database(_database(db), create=False)) as connection:
        return read_view_frame(connection, name, filters, publication)


def _do(request: Request, db: str | None, direct: bool, progress: Progress) -> Outcome:
    db = _database(db)
    if direct and request.dask:
        raise SparenormsError("Batches reach Dask through Prefect: leave out either --direct or --dask")
    if cause := collision(*(["estimators"] if direct else ["estimators", "flows"])):
        raise SparenormsError(cause)
    with noting_failure(db):
        if direct:
            from pipeline.job.job import run_directly

            return run_directly(request, db, progress)
        from flows.runtime.launch import run_through_prefect

        parse_url(db)  # mistakes show at once, not after Prefect has started
        request.check()
        return run_through_prefect(request, db, progress)


def _database(db: str | None) -> str:
    return db or os.environ.get("SPARENORMS_DB") or DEFAULT_DB


def _path(place: Place | None) -> Path | None:
    return None if place is None else Path(place)


def _day(value: date | str | None) -> date | None:
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise SparenormsError(f"The as-of date '{value}' must be written like 2024-12-31") from None
    return value.date() if isinstance(value, datetime) else value
