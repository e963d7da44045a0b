"""The backtest on two public sales histories, which are read in place. Both get the same settings: monthly orders.

The last two years are scored. The shelf is compared with the best planner's rule at the same achieved fill rate, and
the 12-month forecast with statsforecast's methods for intermittent demand.

Usage: python -m benchmarks.sales DATA [NAME ...] [--every-nth N] [--reset-months N] [--workers N]
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from statsforecast.models import ADIDA, IMAPA, TSB, CrostonSBA

from benchmarks.savings import promises, shelf_values
from benchmarks.scores import show, wape
from pipeline.common.parallel import Mapper, local_pool
from pipeline.database.connection import open_database
from pipeline.job.backtest import backtest
from pipeline.job.backtest.stock import OUR_METHOD
from pipeline.records import ingest
from pipeline.settings import Settings


class Sales(NamedTuple):
    months: int
    """The file's last so many columns are months."""
    credit: str


SALES = {
    "raf": Sales(84, "the Royal Air Force, from de Haan (2021), danieldehaan96/spdf"),
    "carparts": Sales(51, "Hyndman, Koehler, Ord and Snyder (2008), from R's expsmooth"),
}
_SETTINGS = Settings.model_validate({"stock": {"order_every_days": 30}})
_METHODS = {"SBA": CrostonSBA(), "TSB": TSB(alpha_d=0.2, alpha_p=0.2), "ADIDA": ADIDA(), "IMAPA": IMAPA()}
_YEARS = 2


def run_backtest(path: Path, reset_months: int, mapper: Mapper) -> dict[str, pd.DataFrame]:
    """Load the file's folder, and return the backtest's views."""
    with tempfile.TemporaryDirectory() as folder:
        engine = open_database(f"sqlite:///{folder}/sales.db")
        ingest(engine, path.parent, _SETTINGS)
        backtest(engine, _SETTINGS, _YEARS, mapper=mapper, reset_months=reset_months)
        return {
            name: pd.read_sql(f"SELECT * FROM backtest_{name}", engine) for name in ("results", "savings", "curves")
        }


def forecast_errors(sold: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Score all methods against the file itself, on the parts that have no blank month in the year forecast."""
    years = []
    for back, (_, points) in zip(range(_YEARS, 0, -1), results.groupby("as_of"), strict=True):
        known, coming = sold.iloc[:, : -12 * back], sold.iloc[:, -12 * back :].iloc[:, :12].dropna()
        series = [row.dropna().to_numpy(float) for _, row in known.loc[coming.index].iterrows()]
        theirs = {name: [each.forecast(y, 12)["mean"].sum() for y in series] for name, each in _METHODS.items()}
        ours = points.pivot_table("expected", "part_no", "method").reindex(coming.index, fill_value=0)
        years.append(ours[[OUR_METHOD, "last_year", "average"]].assign(**theirs, actual=coming.sum(axis=1)))
    table = pd.concat(years)
    actual = table.pop("actual")
    return pd.DataFrame({"WAPE": table.apply(wape, actual=actual), "bias": table.sum() / actual.sum() - 1})


def measure(source: Path, every_nth: int, reset_months: int, mapper: Mapper) -> None:
    header, *rows = source.read_bytes().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / source.name).write_bytes(b"".join([header, *rows[::every_nth]]))
        views, table = run_backtest(path, reset_months, mapper), pd.read_csv(path, converters={0: str})
    sold = table.set_index(table.columns[0]).iloc[:, -SALES[source.stem].months :]
    print(f"{source.name}: {len(sold):,} parts. {views['savings']['verdict'][0]}\n")
    show("Our levels, by the fill rate aimed at", promises(views["curves"]))
    show("Mean value on the shelf, by the fill rate achieved", shelf_values(views["curves"]))
    show("The 12-month forecast", forecast_errors(sold, views["results"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds sales")
    parser.add_argument("names", nargs="*", default=list(SALES), metavar="NAME", help=", ".join(SALES))
    parser.add_argument("--every-nth", type=int, default=1, help="take only every so many parts, for a quick look")
    parser.add_argument("--reset-months", type=int, default=1, help="the months after which levels are set anew")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    paths = [options.data / "sales" / f"{name}.csv" for name in options.names]
    for path in paths:
        if path.stem not in SALES or not path.is_file():
            parser.error(f"{path} is not there, or is none of {', '.join(SALES)}")
    with local_pool(options.workers) as mapper:
        for path in paths:
            measure(path, options.every_nth, options.reset_months, mapper)
    print("Data by:", *(f"{name}: {SALES[name].credit}" for name in options.names), sep="\n  ")


if __name__ == "__main__":
    main()
