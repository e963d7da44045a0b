"""Time the ingestion of simulated repair rows beside ``pandas.read_csv`` plus ``to_sql``, all in one run.

python benchmarks/ingest.py [--rows N] [--postgres URL_OF_AN_EMPTY_DATABASE]
"""

import argparse
import sqlite3
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.database.connection import open_database
from pipeline.records import ingest, take_snapshot
from pipeline.settings import Settings

MACHINES, PARTS, DAYS = 2_000, 500, 2_900
FIRST_DAY = np.datetime64("2015-01-01")
LAYOUTS = {"4 columns": ["machine_id", "part_no", "failed_on", "meter"], "11 columns": None}


def simulated_repairs(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    day = np.sort(random.integers(1, DAYS, rows))
    return pd.DataFrame(
        {
            "machine_id": random.choice([f"M{n:05}" for n in range(MACHINES)], rows),
            "part_no": random.choice([f"P-{n:06}" for n in range(PARTS)], rows),
            "failed_on": FIRST_DAY + day,
            "meter": (day * random.uniform(2, 6, rows)).round(1),
            "position": random.choice(["left", "right", ""], rows),
            "quantity": 1,
            "reason": random.choice(["failure", "preventive"], rows, p=[0.9, 0.1]),
            "fitted": random.choice(["new", "repaired"], rows),
            "repair_hours": random.gamma(2, 2, rows).round(1),
            "wait_hours": random.gamma(1, 20, rows).round(),
            "record_id": [f"R{n:08}" for n in range(rows)],
        }
    )


def timed(work: Callable[[], object]) -> np.ndarray:
    """Return the seconds by the clock and this process's CPU seconds."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return np.array([time.perf_counter(), time.process_time()]) - start


def show(label: str, seconds: np.ndarray, baseline: np.ndarray) -> None:
    ratio = seconds / baseline
    print(f"  {label:<34}{seconds[0]:8.3f} s {ratio[0]:7.3f} x   CPU {seconds[1]:7.3f} s {ratio[1]:7.3f} x", flush=True)


def measure(name: str, url: str, inbox: Path, repairs: Path, rows: int, baseline: np.ndarray) -> None:
    engine, settings = open_database(url), Settings()
    ingest(engine, inbox / "machines.csv", settings)
    show(f"{name}: ingest", timed(lambda: ingest(engine, inbox, settings)), baseline)
    show(f"{name}: unchanged inbox", timed(lambda: ingest(engine, inbox, settings)), baseline)
    copy = repairs.with_name("resent.csv")
    copy.write_bytes(repairs.read_bytes())
    show(f"{name}: the same rows resent", timed(lambda: ingest(engine, inbox, settings)), baseline)
    copy.unlink()

    def read_back() -> None:
        snapshot = take_snapshot(engine)
        batches = np.array_split(list(snapshot.repair_counts), max(rows // 200_000, 1))
        assert sum(len(snapshot.repairs(batch.tolist())) for batch in batches) == rows

    show(f"{name}: read back in batches", timed(read_back), baseline)


def compare(folder: Path, repairs: pd.DataFrame, postgres: str | None) -> None:
    inbox = folder / "inbox"
    (inbox / "North").mkdir(parents=True)
    machines = {"machine_id": repairs["machine_id"].unique(), "model": "T1", "commissioned_on": FIRST_DAY}
    pd.DataFrame(machines).assign(dealer="North").to_csv(inbox / "machines.csv", index=False)
    path = inbox / "North" / "repairs.csv"
    repairs.to_csv(path, index=False)
    with closing(sqlite3.connect(folder / "baseline.db")) as plain:
        baseline = timed(lambda: pd.read_csv(path).to_sql("repairs", plain, index=False))
    show("read_csv + to_sql", baseline, baseline)
    measure("SQLite", f"sqlite:///{folder / 'sparenorms.db'}", inbox, path, len(repairs), baseline)
    if postgres:
        measure("PostgreSQL", postgres, inbox, path, len(repairs), baseline)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--postgres", metavar="URL", help="an empty database, which the widest file is loaded into")
    options = parser.parse_args()
    repairs = simulated_repairs(options.rows)
    for label, columns in LAYOUTS.items():
        print(f"{options.rows:,} simulated repairs, {label} (target: ingest into SQLite within 3 x)")
        with tempfile.TemporaryDirectory() as folder:
            compare(Path(folder), repairs[columns or repairs.columns], None if columns else options.postgres)


if __name__ == "__main__":
    main()
