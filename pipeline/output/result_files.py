"""The steps of an export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, Engine

from pipeline.common.progress import Progress
from pipeline.database.connection import reading
from pipeline.database.query.reader import select_view, stream_rows
from pipeline.database.views.registry import VIEWS
from pipeline.output.files import WriteError, remove_drafts, write_csv
from pipeline.output.order_files import write_orders
from pipeline.output.rejected_files import write_rejected
from pipeline.output.report import current_publication, write_report
from pipeline.output.stale_files import disown, do_all, remove_notices
from pipeline.output.workbook import write_workbook

STAGE = "Writing files"
_FOLDERS = ("", "orders", "rejected", "report")


def write_results(engine: Engine, out: Path, progress: Progress) -> None:
    for folder in _FOLDERS:
        remove_drafts(out / folder)
    unwritten = {}
    try:
        _write_all(engine, out, progress)
    except WriteError as error:
        unwritten = error.causes
    for folder in _FOLDERS:
        remove_notices(out / folder)
    if unwritten:
        raise disown(unwritten)


def _write_all(engine: Engine, out: Path, progress: Progress) -> None:
    """The order lists come first: money is spent on them."""
    publication_id = current_publication(engine)
    with reading(engine) as connection:
        steps: list[Callable[[], object]] = [
            partial(write_orders, connection, out / "orders"),
            *(partial(_write_view, connection, name, out / f"{name}.csv") for name in VIEWS),
            partial(write_workbook, connection, out / "norms.xlsx"),
            partial(write_rejected, engine, out / "rejected"),
            partial(write_report, engine, out / "report", publication_id),
        ]
        do_all(steps, lambda done: progress(STAGE, done, len(steps)))


def _write_view(connection: Connection, name: str, path: Path) -> None:
    with stream_rows(connection, select_view(connection, name)) as rows:
        write_csv(path, [column.name for column in VIEWS[name].columns], rows)
