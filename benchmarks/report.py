"""The time and memory that the report needs for 5,000 parts and 20 dealers, beside writing the views as CSV.

Run ``python -m benchmarks.report [FOLDER]``. The publication is the simulated demo's, with every part copied 125 times
and every dealer 5 times. With a folder, the database and the report stay there to be looked at.
"""

import sys
import time
import tracemalloc
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from sqlalchemy import Engine

from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import read_view_frame, select_view, stream_rows
from pipeline.database.tables import PUBLISHED
from pipeline.database.views.registry import VIEWS
from pipeline.job.publish import Run
from pipeline.output.files import write_csv
from pipeline.output.report import write_report
from pipeline.publication import store_publication
from pipeline.records import ingest
from pipeline.settings import load_settings
from pipeline.simulation import write_demo

COPIES = {"part_no": 125, "dealer": 5}


def enlarged(frame: pd.DataFrame) -> pd.DataFrame:
    for column, copies in COPIES.items():
        if column in frame:
            frame = pd.concat([frame.assign(**{column: frame[column] + f"-{copy}"}) for copy in range(copies)])
    return frame.assign(flag_no=range(len(frame))) if "flag_no" in frame else frame


def publish_large(folder: Path) -> Engine:
    write_demo(folder / "inbox", 0)
    settings = load_settings(folder / "inbox" / "sparenorms.toml")
    demo, large = (open_database(f"sqlite:///{folder / name}") for name in ("demo.db", "large.db"))
    ingest(demo, folder / "inbox", settings)
    with Run(demo, settings, None) as run:
        run.fit()
        run.publish()
    with reading(demo) as connection:
        frames = {name: enlarged(read_view_frame(connection, f"current_{name}")) for name in PUBLISHED}
    store_publication(
        large, as_of=date(2025, 12, 31), settings_json="{}", fingerprint="", load_ids=(), notes=(), frames=frames
    )
    print(f"{sum(map(len, frames.values())):,} published rows")
    return large


def write_views(engine: Engine, folder: Path) -> None:
    """Write the views that the report shows. It takes the cost curves from ``current_queue``."""
    with reading(engine) as connection:
        for name in VIEWS.keys() - {"current_queue_curve"}:
            query = select_view(connection, name)
            with stream_rows(connection, query) as rows:
                write_csv(folder / f"{name}.csv", list(query.selected_columns.keys()), rows)


def main(folder: Path) -> None:
    engine, seconds = publish_large(folder), {}
    for name, write in (("csv", write_views), ("report", write_report)):
        start = time.process_time()
        write(engine, folder / name)
        seconds[name] = time.process_time() - start
    print(f"report: {seconds['report']:.1f} CPU seconds, {seconds['report'] / seconds['csv']:.2f} of the CSV files'")
    tracemalloc.start()
    write_report(engine, folder / "report")
    print(f"peak of Python's memory while writing: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    for kind in ("*", "index", "lists", "part-*", "dealer-*"):
        sizes = [path.stat().st_size / 1e6 for path in folder.glob(f"report/files-*/{kind}.js")]
        print(f"{kind + '.js':12} {len(sizes):4} files, {sum(sizes):7.2f} MB, the largest {max(sizes):.2f} MB")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
