"""The steps of an export."""

from collections.abc import Callable
from contextlib import ExitStack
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

Step = Callable[[], object]

STAGE = "Writing files"
LARGE_PUBLICATION = 8_000
"""Rows of demand by dealer. With more, the report and the workbook each take longer than starting a process."""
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
    """The order lists come first: money is spent on them. A large report and workbook are begun in other processes."""
    report = partial(write_report, folder=out / "report", publication_id=current_publication(engine))
    with ExitStack() as running:
        connection = running.enter_context(reading(engine))
        is_large = count_rows(connection, select_view(connection, "current_demand")) > LARGE_PUBLICATION
        finish_workbook: Step = partial(write_workbook, connection, out / "norms.xlsx")
        finish_report: Step = partial(report, engine)
        if is_large and (workers or loky.cpu_count()) > 1:
            finish_workbook = running.enter_context(alongside(partial(_workbook_of, engine.url, out / "norms.xlsx")))
            finish_report = running.enter_context(alongside(partial(_report_of, engine.url, report)))
        steps: list[Step] = [
            partial(write_orders, connection, out / "orders"),
            *(partial(_write_view, connection, name, out / f"{name}.csv") for name in VIEWS),
            finish_workbook,
            partial(write_rejected, engine, out / "rejected"),
            finish_report,
        ]
        do_all(steps, lambda done: progress(STAGE, done, len(steps)))


def _workbook_of(db: URL, path: Path) -> None:
    with reading(open_database(db, create=False)) as connection:
        write_workbook(connection, path)


def _report_of(db: URL, report: Callable[[Engine], None]) -> None:
    report(open_database(db, create=False))


def _write_view(connection: Connection, name: str, path: Path) -> None:
    with stream_rows(connection, select_view(connection, name)) as rows:
        write_csv(path, [column.name for column in VIEWS[name].columns], rows)
