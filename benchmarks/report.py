"""The time and memory that the result files need for a large catalogue, beside writing the views as CSV.

Run ``python -m benchmarks.report [--parts N] [--keep FOLDER]``. The publication is the simulated demo's, with its parts
copied until there are N and every dealer copied 5 times. Its totals are not enlarged.
"""

import argparse
import resource
import time
from collections.abc import Callable
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from sqlalchemy import Connection

import sparenorms
from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import read_view_frame, select_view, stream_rows
from pipeline.database.tables import PUBLISHED
from pipeline.database.views.registry import VIEWS
from pipeline.output.files import write_csv
from pipeline.output.order_files import write_orders
from pipeline.output.report import write_report
from pipeline.output.workbook import write_workbook
from pipeline.publication import store_publication
from pipeline.simulation import write_demo

DEALER_COPIES = 5


def enlarged(frame: pd.DataFrame, part_copies: int, dealers: pd.Series) -> pd.DataFrame:
    if "part_no" in frame:
        frame = pd.concat([frame.assign(part_no=frame["part_no"] + f"-{copy}") for copy in range(part_copies)])
    if names := [name for name in ("dealer", "from_dealer", "to_dealer") if name in frame]:
        is_dealer = frame[names[0]].isin(dealers)
        own = frame[is_dealer]
        copies = [own.assign(**{name: own[name] + f"-{copy}" for name in names}) for copy in range(DEALER_COPIES)]
        frame = pd.concat([frame[~is_dealer], *copies])
    return frame.assign(flag_no=range(len(frame))) if "flag_no" in frame else frame


def publish_large(folder: Path, parts: int) -> None:
    write_demo(folder / "inbox", 0)
    demo = f"sqlite:///{folder / 'demo.db'}"
    sparenorms.run(folder / "inbox", db=demo, direct=True)
    with reading(open_database(demo)) as connection:
        small = {name: read_view_frame(connection, f"current_{name}") for name in PUBLISHED}
    copies = max(parts // len(small["network_demand"]), 1)
    frames = {name: enlarged(frame, copies, small["dealers"]["dealer"]) for name, frame in small.items()}
    large = open_database(f"sqlite:///{folder / 'large.db'}")
    store_publication(
        large, as_of=date(2025, 12, 31), settings_json="{}", fingerprint="", load_ids=(), notes=(), frames=frames
    )
    print(f"{len(frames['network_demand']):,} parts, {sum(map(len, frames.values())):,} published rows")


def write_views(connection: Connection, folder: Path) -> None:
    """Write the views that the report shows. It takes the cost curves from ``current_queue``."""
    for name in VIEWS.keys() - {"current_queue_curve"}:
        query = select_view(connection, name)
        with stream_rows(connection, query) as rows:
            write_csv(folder / f"{name}.csv", list(query.selected_columns.keys()), rows)


def main(folder: Path, parts: int) -> None:
    # In a process of its own, so that this one's peak memory is that of writing.
    maker = get_context("spawn").Process(target=publish_large, args=(folder, parts))
    maker.start()
    maker.join()
    engine, seconds = open_database(f"sqlite:///{folder / 'large.db'}", create=False), {}
    with reading(engine) as connection:
        writers: dict[str, Callable[[], None]] = {
            "CSV files": lambda: write_views(connection, folder / "csv"),
            "report": lambda: write_report(engine, folder / "report"),
            "order lists": lambda: write_orders(connection, folder / "orders"),
            "workbook": lambda: write_workbook(connection, folder / "norms.xlsx"),
        }
        for name, write in writers.items():
            start = time.process_time()
            write()
            seconds[name] = time.process_time() - start
            print(
                f"{name:12} {seconds[name]:6.1f} CPU seconds, {seconds[name] / seconds['CSV files']:.2f} of the CSV's"
            )
    print(f"peak memory while writing: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    for kind in ("*", "index", "parts", "orders", "norms", "part-*", "dealer-*"):
        sizes = [path.stat().st_size / 1e6 for path in folder.glob(f"report/files-*/{kind}.js")]
        print(f"{kind + '.js':12} {len(sizes):4} files, {sum(sizes):7.2f} MB, the largest {max(sizes):.2f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=5000)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the database and the files here")
    arguments = parser.parse_args()
    with TemporaryDirectory() as scratch:
        main(arguments.keep or Path(scratch), arguments.parts)
