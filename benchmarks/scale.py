"""The time and memory of a whole direct run on fleets and on sales. Each case is compared with the standard one.

standard      2,000 machines at 20 dealers, and 500 parts with about 3,000 repairs each
no-positions  the same log without positions
warehouse     the same with a stock count, a fill-rate target and a warehouse
large         ten times the parts
catalogue     40 times the parts, all on 10 models, of which nine model-part pairs in ten never failed
sales         no machines: 100 times the parts, with 100 simulated sales each on average, at 20 dealers
raf           the Royal Air Force's sales of 5,000 parts, from de Haan (2021). It needs --data
baseline      an analyst's pandas and lifelines script, on the standard files

Usage: python -m benchmarks.scale [CASE ...] [--parts 500] [--data DIR] [--db URL] [--against COMMIT]
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.against import CHECKOUT, Program, add_options, programs
from benchmarks.baseline import fit_all, read_lives
from pipeline.simulation import Scenario, simulate, workload, write_inbox
from pipeline.simulation.inbox import write_table
from pipeline.simulation.inventory import stock_count

CASES = ("standard", "no-positions", "warehouse", "large", "catalogue", "sales", "raf", "baseline")
_TOTALS = ["to publication", "with exports", "CPU with exports", "peak GB"]
_SETTINGS = "[costs]\ncarrying_rate = 0.25\n"  # so that the queue models run too
_WAREHOUSE = "[stock]\nfill_rate = 0.95\norder_every_days = 7\n[warehouse]\nname = 'Warehouse'\norder_every_days = 7\n"

_RUN = """
import json, sys, time, sparenorms
inbox, db, out = sys.argv[1:]
seen = {}
sparenorms.run(inbox, db=db, out=out, direct=True, progress=lambda stage, *_: seen.update({stage: time.time()}))
print(json.dumps(seen))
"""


def scenario_of(case: str, parts: int) -> Scenario:
    if case == "catalogue":  # one part in 100 moves fast, and the tail's rate leaves a tenth of the pairs a failure
        return replace(workload(40 * parts), models=10, shared_share=1, tail_share=0.99, tail_rate=1.2e-5)
    return replace(workload(10 * parts if case == "large" else parts), hide_positions=case == "no-positions")


def write_sales(parts: int, inbox: Path) -> None:
    """Write five years of sales. A few parts and dealers make most of them, and cheap parts sell by the handful."""
    random, count = np.random.default_rng(0), 100 * parts
    price, lead_days = random.lognormal(3.5, 1.5, parts).round(2) + 0.01, random.choice([7, 14, 30, 60], parts)
    names = np.array([f"S{number:06}" for number in range(parts)], object)
    write_table(pd.DataFrame({"part_no": names, "unit_cost": price, "lead_time_days": lead_days}), inbox / "parts.csv")
    speed, size = random.lognormal(0, 1.8, parts), random.lognormal(0, 0.6, 20)
    for dealer, lines in enumerate(random.multinomial(count, size / size.sum()), start=1):
        part, day = random.choice(parts, lines, p=speed / speed.sum()), np.sort(random.integers(0, 1826, lines))
        sales = {
            "part_no": names[part],
            "sold_on": pd.Timestamp("2021-01-01") + pd.to_timedelta(day, "D"),
            "quantity": random.geometric(price[part] / (price[part] + 5)),
            "record_id": np.arange(lines),
        }
        write_table(pd.DataFrame(sales), inbox / f"Dealer {dealer:02}" / "sales.csv")
    print(f"sales: {parts:,} parts, {count:,} sales", flush=True)


def write_case(case: str, options: argparse.Namespace, inbox: Path) -> None:
    (inbox / "sparenorms.toml").write_text(_SETTINGS + _WAREHOUSE * (case == "warehouse"))
    if case == "raf":
        shutil.copy(options.data / "sales" / "raf.csv", inbox)
    elif case == "sales":
        write_sales(100 * options.parts, inbox)
    else:
        write_fleet(case, options.parts, inbox)


def write_fleet(case: str, parts: int, inbox: Path) -> None:
    network = simulate(scenario_of(case, parts))
    write_inbox(network, inbox)
    if case == "warehouse":
        write_table(stock_count(network, "Warehouse"), inbox / "inventory.csv")
    repairs, failed = 0, set()
    for path in inbox.glob("*/repairs*.csv"):
        rows = pd.read_csv(path, usecols=["machine_id", "part_no"], dtype="category")
        model = rows["machine_id"].map(network.machines.set_index("machine_id")["model"])
        repairs += len(rows)
        failed |= set(rows.assign(machine_id=model).drop_duplicates().itertuples(index=False, name=None))
    pairs = f"{len(network.parts):,} pairs, {1 - len(failed) / len(network.parts):.0%} of which never failed"
    print(f"{case}: {len(network.specs):,} parts, {repairs:,} repairs, {pairs}", flush=True)


def measure(program: Program, inbox: Path, db: str | None) -> dict[str, float]:
    """Run in a fresh process. Return each stage's seconds, and the CPU time and peak memory of all its processes."""
    with tempfile.TemporaryDirectory() as folder:
        command, environment = program.command(_RUN, inbox, db or f"sqlite:///{folder}/benchmark.db", f"{folder}/out")
        started, cpu, peak = time.time(), _children_cpu(), 0
        with psutil.Popen(command, stdout=subprocess.PIPE, cwd=folder, env=environment) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(one.memory_info().rss for one in family))
                time.sleep(0.2)
            if process.returncode:
                raise RuntimeError(f"{program.name} ended with status {process.returncode}")
            ended, seen = time.time(), json.loads(process.stdout.read())
    marks = [started, *sorted(seen.values())]
    stages = {stage: seen[stage] - before for stage, before in zip(sorted(seen, key=seen.get), marks, strict=False)}
    totals = seen["Publishing"] - started, ended - started, _children_cpu() - cpu, peak / 1e9
    return stages | dict(zip(_TOTALS, totals, strict=True))


def _children_cpu() -> float:
    return os.times().children_user + os.times().children_system


def compare_with_baseline(inbox: Path, ours: dict[str, float]) -> None:
    started = time.time()
    lives = read_lives(inbox)
    read = time.time()
    fits, ended = len(list(fit_all(lives))), time.time()
    print(f"The baseline reads in {read - started:.0f} s, and makes {fits:,} fits in {ended - read:.0f} s")
    print(f"Fitting: {(ended - read) / ours['Fitting lives']:.1f} times as fast as the baseline")
    for span in ("to publication", "with exports"):
        print(f"From files, {span}: {ours[span] / (ended - started):.2f} of the baseline's time to read and fit")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help="standard always runs")
    parser.add_argument("--parts", type=int, default=500, help="the parts of the standard case")
    parser.add_argument("--data", type=Path, help="the folder that holds sales/raf.csv")
    parser.add_argument("--db", help="an empty database for the checkout's standard case; by default SQLite")
    add_options(parser, cache=False)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no case is called {', '.join(sorted(unknown))}")
    if "raf" in options.cases and not options.data:
        parser.error("the case raf needs --data")
    options.cases = options.cases or [case for case in CASES if case != "raf" or options.data]
    found: dict[tuple[str, str], dict[str, float]] = {}
    with programs(options) as versions:
        for case in dict.fromkeys(["standard", *(case for case in options.cases if case != "baseline")]):
            with tempfile.TemporaryDirectory() as folder:
                write_case(case, options, inbox := Path(folder))
                # An earlier commit may lack the other cases' features, or need hours for them.
                for program in versions if case == "standard" else versions[:1]:
                    db = options.db if (case, program.name) == ("standard", CHECKOUT) else None
                    found[case, program.name] = measure(program, inbox, db)
                    print(f"  {program.name}: {found[case, program.name]['with exports']:.0f} s", flush=True)
                if case == "standard" and "baseline" in options.cases:
                    compare_with_baseline(inbox, found[case, CHECKOUT])
    table = pd.DataFrame(found)
    totals = table.loc[_TOTALS]
    tables = {
        "Seconds": pd.concat([table.drop(_TOTALS), totals]),
        "Over the same program's standard case": totals.div(totals["standard"], level=1),
    }
    stock = table.xs(CHECKOUT, axis=1, level=1).loc[["Planning stock", "to publication"]]
    added = stock.iloc[0] / (stock.iloc[1] - stock.iloc[0])
    tables["Planning stock over the rest of the time to publication"] = added.to_frame(CHECKOUT).T
    if options.against:
        earlier = totals.xs(options.against, axis=1, level=1)
        tables[f"The checkout over {options.against}"] = totals.xs(CHECKOUT, axis=1, level=1)[earlier.columns] / earlier
    for title, figures in tables.items():
        print(f"\n{title}\n{figures.to_string(float_format='{:.2f}'.format, na_rep='-')}")


if __name__ == "__main__":
    main()
