"""A whole direct run against an analyst's script, and at ten times the parts. The fleets are simulated.

Usage: python -m benchmarks.scale [--parts 500] [--times 10] [--db URL] [--no-positions]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from benchmarks.baseline import fit_all, read_lives
from pipeline.simulation import Scenario, simulate, workload, write_inbox

_RUN = """
import json, sys, time, sparenorms
inbox, db, out = sys.argv[1:]
seen = {}
sparenorms.run(inbox, db=db, out=out, direct=True, progress=lambda stage, *_: seen.update({stage: time.time()}))
print(json.dumps(seen))
"""


def product(inbox: Path, db: str) -> dict[str, float]:
    """Run in a fresh process. Return each stage's seconds, and the peak memory of all its processes together."""
    started, peak = time.time(), 0
    command = [sys.executable, "-c", _RUN, str(inbox), db, str(inbox.parent / "out")]
    with psutil.Popen(command, stdout=subprocess.PIPE, cwd=inbox.parent) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
            time.sleep(0.2)
        ended, seen = time.time(), json.loads(process.stdout.read())
    marks = [started, *sorted(seen.values())]
    stages = {stage: seen[stage] - before for stage, before in zip(sorted(seen, key=seen.get), marks, strict=False)}
    return stages | {"to publication": seen["Publishing"] - started, "with exports": ended - started, "GB": peak / 1e9}


def measure(scenario: Scenario, db: str | None, with_baseline: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        inbox = Path(folder) / "inbox"
        write_inbox(simulate(scenario), inbox)
        (inbox / "sparenorms.toml").write_text("[costs]\ncarrying_rate = 0.25\n")  # so that the queue models run too
        repairs = sum(path.read_bytes().count(b"\n") - 1 for path in inbox.glob("*/repairs*.csv"))
        figures = product(inbox, db or f"sqlite:///{folder}/benchmark.db")
        if with_baseline:
            started = time.time()
            lives = read_lives(inbox)
            read = time.time()
            figures["baseline fits"] = len(list(fit_all(lives)))
            figures |= {"baseline reading": read - started, "baseline fitting": time.time() - read}
    print(
        f"{scenario.parts:,} parts, {repairs:,} repairs",
        *(f"  {k:28}{v:9.1f}" for k, v in figures.items()),
        sep="\n",
        flush=True,
    )
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=500)
    parser.add_argument("--times", type=int, default=10, help="1 leaves out the large run")
    parser.add_argument("--db", help="an empty database for the first run; by default SQLite")
    parser.add_argument("--no-positions", action="store_true", help="only compare logs with and without positions")
    options = parser.parse_args()
    scenario = workload(options.parts)
    if options.no_positions:
        given, hidden = (measure(replace(scenario, hide_positions=hide), None, False) for hide in (False, True))
        print(f"Without positions: {hidden['to publication'] / given['to publication']:.1f} times the time")
        return
    small = measure(scenario, options.db, with_baseline=True)
    baseline = small["baseline reading"] + small["baseline fitting"]
    print(f"Fitting: {small['baseline fitting'] / small['Fitting lives']:.1f} times as fast as the baseline")
    for span in ("to publication", "with exports"):
        print(f"From files, {span}: {small[span] / baseline:.2f} of the baseline's time to read and fit")
    if options.times > 1:
        large = measure(workload(options.parts * options.times), None, with_baseline=False)
        for span in ("to publication", "with exports"):
            print(f"{options.times} times the parts, {span}: {large[span] / small[span]:.1f} times the time")


if __name__ == "__main__":
    main()
