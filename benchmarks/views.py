"""How long a manager's query takes on a large simulated publication, beside reading the whole view.

Run ``python -m benchmarks.views [URL of an empty database]``. Without a URL it uses a temporary SQLite file.
"""

import statistics
import sys
import time
from datetime import date
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pipeline.database.connection import open_database, reading
from pipeline.database.tables import PUBLISHED
from pipeline.publication import store_publication

PARTS = [f"P-{number:05}" for number in range(5000)]
DEALERS = [f"Dealer {number:02}" for number in range(20)]
METHODS = ["fleet", "renewal", "approximation", "gamma", "mean_life", "average"]
PUBLICATIONS = 3
ONE_DEALER, ONE_PART = "dealer = 'Dealer 07'", "part_no = 'P-00777'"
QUERIES = {
    "current_stock": (ONE_DEALER, ONE_PART),
    "current_norms": (ONE_PART,),
    "norm_changes": (ONE_PART,),
    "norm_history": (ONE_PART,),
}


def frame(name: str, **keys: list[str]) -> pd.DataFrame:
    """Every combination of the keys, with random figures."""
    rows = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    random = np.random.default_rng(1)
    figures = (column.name for column in PUBLISHED[name].c if isinstance(column.type, sa.Float))
    return rows.assign(name="Hydraulic pump seal kit", **{figure: random.random(len(rows)) for figure in figures})


def milliseconds(connection: sa.Connection, query: str) -> float:
    """The median of five runs, with all rows fetched."""
    times = []
    for _ in range(5):
        start = time.perf_counter()
        connection.exec_driver_sql(query).all()
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


def main(url: str) -> None:
    engine = open_database(url)
    norms = frame("norms", model=["T-150"], part_no=PARTS, method=METHODS)
    frames = {
        "norms": norms.assign(is_recommended=norms["method"] == "fleet"),
        "stock": frame("stock", dealer=DEALERS, part_no=PARTS),
    }
    for _ in range(PUBLICATIONS):
        store_publication(
            engine, as_of=date(2024, 12, 31), settings_json="{}", fingerprint="", load_ids=(), notes=(), frames=frames
        )
    with reading(engine) as connection:
        for view, conditions in QUERIES.items():
            whole = milliseconds(connection, f"SELECT * FROM {view}")
            for condition in conditions:
                spent = milliseconds(connection, f"SELECT * FROM {view} WHERE {condition}")
                print(f"{view:14} {condition:21} {spent:6.1f} ms, {spent / whole:.4f} of the whole view's time")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(sys.argv[1] if len(sys.argv) > 1 else f"sqlite:///{folder}/views.db")
