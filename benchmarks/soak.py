"""Two simulated years of weekly deliveries into PostgreSQL, with seeded mishaps.

    python -m benchmarks.soak [--weeks 104] [--machines 60] [--parts 6] [--seed 0]

The PostgreSQL server is the tests' own: SPARENORMS_TEST_POSTGRES names another.

Each week the dealers send their files and ``sparenorms run`` is started in a process of its own. It passes if the last
figures equal those of one clean run, every mishap that needed a person was posted to the webhook, and no file, process
or session is left. The seed fixes the mishaps, but where a kill strikes also depends on the machine's speed.
"""

import argparse
import gzip
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import StrEnum
from pathlib import Path

import pandas as pd
import psutil
import sqlalchemy as sa

import sparenorms
from pipeline.database.views.registry import VIEWS
from pipeline.simulation import Network, Scenario, simulate
from pipeline.simulation.inbox import write_table
from tests.places import postgres_database, postgres_server
from tests.system.servers import webhook


class Mishap(StrEnum):
    KILL = "kill"
    DROPPED_CONNECTIONS = "dropped connections"
    DAMAGED_FILE = "damaged file"
    RESEND = "resend"
    SOURCE_AWAY = "source away"


CHANCE = 0.12
"""Of each mishap in a week. About half of all weeks then have one, and one in nine has several."""
PREFECT_EVERY = 13
"""Weeks from one run through Prefect to the next. The others are direct, since Prefect's start takes most of a run."""
KEPT_PUBLICATIONS = 8
LONGEST_RUN_SECONDS = 1800
FETCHED_DEALER = "Dealer 01"
PROVENANCE = ["load_id", "file", "place", "line"]
"""These columns say where a row came from, which a resend may change."""
WEEK = pd.Timedelta(days=7)

processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(["pipeline.job.job", "pipeline.job.publish", "sparenorms.cli", "lifelines"])


class Dealers:
    """Writes what the dealers send into ``office``, and the same without mishaps into ``clean``."""

    def __init__(self, network: Network, office: Path, clean: Path) -> None:
        self._network, self._office, self._clean = network, office, clean
        self._dealer_of = network.machines.set_index("machine_id")["dealer"]
        self._repair_files: list[Path] = []
        self._damaged: list[Path] = []

    def deliver(self, after: pd.Timestamp, until: pd.Timestamp) -> None:
        """Send the register and the new records, and again the files that were damaged."""
        network = self._network
        tables = {Path("machines.csv"): network.machines.query("commissioned_on <= @until")}
        tables[Path("parts.csv")] = network.parts
        for kind, records, day in (
            ("readings", network.readings, "read_on"),
            ("repairs", network.repairs, "failed_on"),
        ):
            new = records[records[day].between(after, until, "right")]
            for dealer, own in new.groupby(new["machine_id"].map(self._dealer_of), observed=True):
                tables[name := Path(str(dealer), f"{kind}-{until:%Y-%m-%d}.csv")] = own
                self._repair_files += [name] if kind == "repairs" else []
        for name, table in tables.items():
            write_table(table, self._clean / name)
        for name in [*tables, *self._damaged]:
            self._send(name, (self._clean / name).read_bytes())
        self._damaged = []

    def damage_newest(self) -> str:
        """Put half an archive in the place of the newest repair file, and return its name."""
        name = self._repair_files[-1]
        packed = gzip.compress((self._clean / name).read_bytes())
        self._send(name, packed[: len(packed) // 2])
        self._damaged.append(name)
        return name.name

    def resend(self, chance: random.Random) -> None:
        name = chance.choice(self._repair_files)
        again = name.with_name(f"again-{chance.randrange(10**6)}.csv.gz")
        self._send(again, gzip.compress((self._clean / name).read_bytes()))

    def _send(self, name: Path, content: bytes) -> None:
        path = self._office / "share" / name.name if name.parts[0] == FETCHED_DEALER else self._office / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _command(office: Path, environment: dict[str, str], words: list[str]) -> None:
    from sparenorms.cli import main

    os.chdir(office)
    os.environ.update(environment)
    tempfile.tempdir = None
    with (office.parent / "commands.log").open("a") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    sys.argv[1:] = words
    main()


class Service:
    """Runs commands in ``office``, as cron would."""

    def __init__(self, office: Path, db: str, webhook_url: str) -> None:
        self._office = office
        self._environment = {"SPARENORMS_DB": db, "SPARENORMS_WEBHOOK": webhook_url, "TMPDIR": str(office / "tmp")}
        self._environment |= {"SPARENORMS_HOME": str(office / "home"), "PREFECT_API_URL": ""}
        self.seconds: dict[tuple[str, ...], float] = {}
        """How long each command took when it was last left alone."""

    def __call__(self, *words: str, strike: Callable[[int], None] | None = None, at_share: float = 0) -> int:
        """Return the exit status. ``strike`` is given the process after about ``at_share`` of its usual time."""
        process = processes.Process(target=_command, args=(self._office, self._environment, list(words)))
        started = time.monotonic()
        process.start()
        if strike:
            process.join(at_share * self.seconds[words])
            if process.pid and process.is_alive():
                strike(process.pid)
        process.join(LONGEST_RUN_SECONDS)
        if process.exitcode is None:
            process.kill()
            sys.exit(f"`sparenorms {' '.join(words)}` hangs")
        if not strike:
            self.seconds[words] = time.monotonic() - started
        return process.exitcode


class Soak:
    def __init__(self, folder: Path, network: Network, admin: sa.Engine, db: str, hook: tuple[str, list]) -> None:
        self.office, self.clean = folder / "office", folder / "clean"
        self.dealers = Dealers(network, self.office, self.clean)
        self.service = Service(self.office, db, hook[0])
        self.posts = hook[1]
        self.counts = Counter[str]()
        self.failures: list[str] = []
        self._admin, self._db = admin, db
        self._share_was_away = False
        (self.office / "tmp").mkdir(parents=True)
        (self.office / "sparenorms.toml").write_text(
            f"[service]\nkeep_publications = {KEPT_PUBLICATIONS}\nretry_seconds = [0, 1]\n"
            f'[dealers."{FETCHED_DEALER}"]\nsource = "share"\n'
        )

    def week(self, label: str, mishaps: set[Mishap], words: tuple[str, ...], chance: random.Random) -> None:
        """Run with the week's mishaps, and again if that fails, as the next tick of a schedule would."""
        share, seen = self.office / "share", len(self.posts)
        owed: list[tuple[str, str]] = []
        if Mishap.RESEND in mishaps:
            self.dealers.resend(chance)
        if Mishap.SOURCE_AWAY in mishaps:
            share.rename(share.with_name("away"))
            owed += [] if self._share_was_away else [("source_failed", FETCHED_DEALER)]
        elif Mishap.DAMAGED_FILE in mishaps:
            owed.append(("file_held_back", self.dealers.damage_newest()))
        self._share_was_away = Mishap.SOURCE_AWAY in mishaps

        status, at_shares = 1, (chance.random(), chance.random())
        if Mishap.KILL in mishaps and words in self.service.seconds:
            status = self.service(*words, strike=_kill, at_share=at_shares[0])
            self.counts["runs killed"] += status < 0
        if Mishap.DROPPED_CONNECTIONS in mishaps and words in self.service.seconds:
            status = self.service(*words, strike=self._drop_connections, at_share=at_shares[1])
            self.counts["runs failed by a dropped connection"] += status != 0
            owed += [("run_failed", "")] if status else []
            if status and self.service("health") == 0:
                self.failures.append(f"{label}: health passed after a failed run")
        if status and self.service(*words):
            self.failures.append(f"{label}: an undisturbed run failed")
        if self._share_was_away:
            share.with_name("away").rename(share)

        self.counts["alerts owed"] += len(owed)
        for event, words_in_text in owed:
            # A file that is damaged two weeks running is one trouble, and is posted once.
            posts = self.posts if event == "file_held_back" else self.posts[seen:]
            if not any(post["event"] == event and words_in_text in post["text"] for post in posts):
                self.failures.append(f"{label}: no {event} alert {words_in_text}")

    def _drop_connections(self, _: int) -> None:
        self._sessions("pg_terminate_backend(pid)")

    def _sessions(self, what: str) -> list[object]:
        query = sa.text(
            f"SELECT {what} FROM pg_stat_activity WHERE datname = :name AND application_name = 'sparenorms'"
        )
        with self._admin.connect() as connection:
            return list(connection.scalars(query, {"name": sa.make_url(self._db).database}))

    def leftovers(self) -> Iterator[str]:
        hidden = [path for name in ("inbox", "sparenorms-results") for path in (self.office / name).rglob(".*")]
        lasting = (".index.json", ".sparenorms-ignore")
        editions = sorted((self.office / "sparenorms-results/report").glob("files-*"))
        for path in [*(self.office / "tmp").iterdir(), *editions[1:], *(p for p in hidden if p.name not in lasting)]:
            yield f"the file {path.relative_to(self.office)} is left"
        for process in psutil.process_iter(["cwd", "cmdline"]):
            if process.info["cwd"] == str(self.office):
                yield f"the process {' '.join(process.info['cmdline'])} is left"
        yield from (f"the session {pid} is left" for pid in self._sessions("pid"))
        if (kept := len(sparenorms.read_view("publication_history", db=self._db))) > KEPT_PUBLICATIONS:
            yield f"{kept} publications are left"


def _kill(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).kill()


def differences(db: str, clean_db: str) -> Iterator[str]:
    figures = 0
    for name in filter(lambda name: name.startswith("current_"), VIEWS):
        found, expected = (
            sparenorms.read_view(name, db=url).drop(columns=PROVENANCE, errors="ignore") for url in (db, clean_db)
        )
        figures += expected.select_dtypes("number").count().sum()
        if not found.equals(expected):
            yield f"{name} differs from a clean run's"
    print(f"Figures compared with one clean run, digit for digit: {figures:,}")


def play(soak: Soak, last_day: pd.Timestamp, weeks: int, seed: int) -> None:
    """The first delivery is the whole history. It and the last have no mishap."""
    sent_until = pd.Timestamp("1900-01-01")
    for week in range(weeks + 1):
        chance, day = random.Random(f"{seed} {week}"), last_day - (weeks - week) * WEEK
        mishaps = {mishap for mishap in Mishap if 0 < week < weeks and chance.random() < CHANCE}
        through_prefect = week % PREFECT_EVERY == 0
        if through_prefect and 0 < week < weeks:  # so few runs would seldom meet one by chance
            mishaps.add(chance.choice([Mishap.KILL, Mishap.DROPPED_CONNECTIONS]))
        if Mishap.SOURCE_AWAY in mishaps:  # it could hide a damaged file until that is sent again
            mishaps.discard(Mishap.DAMAGED_FILE)
        soak.counts.update(f"weeks with {mishap}" for mishap in mishaps)
        print(f"{day:%Y-%m-%d}", "(Prefect)" * through_prefect, ", ".join(sorted(mishaps)), file=sys.stderr, flush=True)
        soak.dealers.deliver(sent_until, day)
        soak.week(f"{day:%Y-%m-%d}", mishaps, ("run", "inbox", *([] if through_prefect else ["--direct"])), chance)
        sent_until = day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in {"weeks": 104, "machines": 60, "parts": 6, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    scenario = Scenario(options.seed, machines=options.machines, dealers=3, parts=options.parts, mean_lives=(800, 3000))
    admin = postgres_server()
    folder = Path(tempfile.mkdtemp(prefix="sparenorms-soak-")).resolve()
    with postgres_database(admin) as db, postgres_database(admin) as clean_db, webhook() as hook:
        soak = Soak(folder, simulate(scenario), admin, db, hook)
        play(soak, pd.Timestamp(scenario.as_of), options.weeks, options.seed)
        sparenorms.run(soak.clean, db=clean_db, config=os.devnull, direct=True)
        failures = [*soak.failures, *differences(db, clean_db), *soak.leftovers()]
        failures += ["health fails at the end"] if soak.service("health") else []
    for what, count in sorted((soak.counts + Counter(f"posts of {post['event']}" for post in soak.posts)).items()):
        print(f"{count:5,}  {what}")
    if "Traceback" in (folder / "commands.log").read_text():
        failures.append("a command printed a traceback")
    if failures:
        (folder / "posts.txt").write_text("\n".join(map(str, soak.posts)))
        sys.exit("\n".join([*failures, f"FAILED. The files and the log are kept in {folder}"]))
    shutil.rmtree(folder)
    print("Passed: the same figures, every alert that was owed, and nothing left behind.")


if __name__ == "__main__":
    main()
