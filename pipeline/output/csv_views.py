"""The views as CSV files, as a workbook and as order lists, all from one state of the database."""

from pathlib import Path

from sqlalchemy import Engine

from pipeline.common.progress import Progress
from pipeline.database.connection import reading
from pipeline.database.query.reader import select_view, stream_rows
from pipeline.database.views.registry import VIEWS
from pipeline.output.files import write_csv
from pipeline.output.order_files import write_orders
from pipeline.output.workbook import write_workbook

STAGE = "Writing files"


def write_results(engine: Engine, out: Path, progress: Progress) -> None:
    """Write ``<view>.csv`` for every view, ``norms.xlsx`` and ``orders/``, holding only a batch of rows at a time."""
    steps = len(VIEWS) + 1
    with reading(engine) as connection:
        for done, view in enumerate(VIEWS.values()):
            progress(STAGE, done, steps)
            with stream_rows(connection, select_view(connection, view.name)) as rows:
                write_csv(out / f"{view.name}.csv", [column.name for column in view.columns], rows)
        progress(STAGE, steps - 1, steps)
        write_orders(connection, out / "orders")
        write_workbook(connection, out / "norms.xlsx")
    progress(STAGE, steps, steps)
