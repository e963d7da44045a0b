"""The steps of an export."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import loky
from sqlalchemy import URL, Connection, Engine

from pipeline.common.parallel import alongside
from pipeline.common.progress import Progress
from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import count_rows, select_view, stream_rows
from pipeline.database.views.registry import VIEWS
from pipeline.output.files import WriteError, remove_drafts, write_csv
from pipeline.output.order_files import write_orders
from pipeline.output.rejected_files import write_rejected
from pipeline.output.report import current_publication, write_report
from pipeline.output.stale_files import disown, do_all, remove_notices
from pipeline.output.workbook import write_workbook

STAGE = "Writing files"
LARGE_PUBLICATION = 50_000
"""Rows of demand by dealer. With more, the report takes several times as long as starting a process."""
_FOLDERS = ("", "orders", "rejected", "report")


def write_results(engine: Engine, out: Path, progress: Progress, workers: int | None) -> None:
    for folder in _FOLDERS:
        remove_drafts(out / folder)
    unwritten = {}
    try:
        _write_all(engine, out, progress, workers)
    except WriteError as error:
        unwritten = error.causes
    for folder in _FOLDERS:
        remove_notices(out / folder)
    if unwritten:
        raise disown(unwritten)


def _write_all(engine: Engine, out: Path, progress: Progress, workers: int | None) -> None:
    """The order lists come first: money is spent on them."""
    with _report_writer(engine, out / "report", workers) as finish_report, reading(engine) as connection:
        steps: list[Callable[[], object]] = [
            partial(write_orders, connection, out / "orders"),
            *(partial(_write_view, connection, name, out / f"{name}.csv") for name in VIEWS),
            partial(write_workbook, connection, out / "norms.xlsx"),
            partial(write_rejected, engine, out / "rejected"),
            finish_report,
        ]
        do_all(steps, lambda done: progress(STAGE, done, len(steps)))


def _report_writer(engine: Engine, folder: Path, workers: int | None) -> AbstractContextManager[Callable[[], None]]:
    """Give the step after which the report is written. A large one is begun at once, in another process."""
    publication_id = current_publication(engine)
    with reading(engine) as connection:
        is_large = count_rows(connection, select_view(connection, "current_demand")) > LARGE_PUBLICATION
    if is_large and (workers or loky.cpu_count()) > 1:
        return alongside(partial(_write_report_at, engine.url, folder, publication_id))
    return nullcontext(partial(write_report, engine, folder, publication_id))


def _write_report_at(db: URL, folder: Path, publication_id: int | None) -> None:
    write_report(open_database(db, create=False), folder, publication_id)


def _write_view(connection: Connection, name: str, path: Path) -> None:
    with stream_rows(connection, select_view(connection, name)) as rows:
        write_csv(path, [column.name for column in VIEWS[name].columns], rows)
