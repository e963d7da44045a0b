"""Write a simulated network as the CSV files its dealers would send."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from pipeline.simulation.network import Network

_REQUIRED = {"machine_id", "part_no", "model", "commissioned_on", "failed_on", "read_on"}


def write_inbox(network: Network, folder: Path) -> None:
    """Write the register and the catalogue at the top, and each dealer's readings and repairs in a sub-folder.

    Repairs are drawn and written in batches: ``repairs.csv``, then ``repairs-2.csv`` and so on for a large network.
    """
    write_table(network.machines, folder / "machines.csv")
    write_table(network.parts, folder / "parts.csv")
    if len(network.plans):
        write_table(network.plans, folder / "plans.csv")
    write_by_dealer(network.readings, network.machines, folder, "readings.csv")
    for number, repairs in enumerate(network.repair_batches(), start=1):
        name = "repairs.csv" if number == 1 else f"repairs-{number}.csv"
        write_by_dealer(repairs.sort_values("failed_on", kind="stable"), network.machines, folder, name)


def write_by_dealer(records: pd.DataFrame, machines: pd.DataFrame, folder: Path, name: str) -> None:
    dealers = records["machine_id"].map(machines.set_index("machine_id")["dealer"])
    for dealer, own in records.groupby(dealers, observed=True):
        write_table(own, folder / str(dealer) / name)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write plain UTF-8 CSV with ISO dates, leaving out optional columns that are wholly blank."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table = table[[name for name in table if name in _REQUIRED or table[name].notna().any()]]
    columns = pa.Table.from_pandas(table, preserve_index=False)
    plain = [field.with_type(pa.date32()) if pa.types.is_timestamp(field.type) else field for field in columns.schema]
    columns = columns.cast(pa.schema(plain))
    try:
        with path.open("wb") as file:
            file.write(",".join(table).encode() + b"\n")
            csv.write_csv(columns, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    except pa.ArrowInvalid:  # some text needs quotes
        csv.write_csv(columns, path)
