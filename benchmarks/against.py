"""Running the checkout, and an earlier commit beside it, on the same files.

Both run in a process of their own, through the public API or the command line, with the libraries installed here.
"""

import argparse
import hashlib
import os
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import pandas as pd

CHECKOUT = "checkout"
_ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Program:
    """One version of sparenorms. ``cache`` is a folder for that version's results alone."""

    name: str
    source: Path
    cache: Path | None = None

    def command(self, script: str, *arguments: object) -> tuple[list[str], dict[str, str]]:
        """Return the command and the environment that run Python code with this version."""
        return [sys.executable, "-c", script, *map(str, arguments)], os.environ | {"PYTHONPATH": str(self.source)}

    def views(self, names: Sequence[str], script: str, inbox: Path, *arguments: object) -> dict[str, pd.DataFrame]:
        """Run ``script`` with the inbox, an empty database and ``arguments``. Return the views that it has."""
        kept = self.cache and self.cache / f"{_digest(inbox, script, names, arguments)}.pickle"
        if kept and kept.exists():
            return pd.read_pickle(kept)
        with tempfile.TemporaryDirectory() as folder:
            database = Path(folder) / "benchmark.db"
            command, environment = self.command(script, inbox.resolve(), f"sqlite:///{database}", *arguments)
            done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise RuntimeError(f"{self.name} failed on {inbox}:\n{done.stderr}")
            with closing(sqlite3.connect(database)) as connection:
                present = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
                found = {name: pd.read_sql(f"SELECT * FROM {name}", connection) for name in names if name in present}
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            pd.to_pickle(found, partial := kept.with_suffix(f".{os.getpid()}"))
            partial.replace(kept)
        return found


def add_options(parser: argparse.ArgumentParser, cache: bool = True) -> None:
    """Add the options that :func:`programs` reads. Timings take no cache: they compare only within one run."""
    parser.add_argument("--against", metavar="COMMIT", help="also measure this commit")
    parser.set_defaults(cache=None, without_checkout=False)
    if cache:
        parser.add_argument("--cache", type=Path, metavar="DIR", help="keep that commit's results here")
        parser.add_argument("--without-checkout", action="store_true", help="measure only that commit")


@contextmanager
def programs(options: argparse.Namespace) -> Iterator[list[Program]]:
    """Give the versions to measure, the checkout first."""
    checkout = Program(CHECKOUT, _ROOT)
    if not options.against:
        yield [checkout]
        return
    commit = _git("rev-parse", "--verify", f"{options.against}^{{commit}}").decode().strip()
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(_git("archive", commit))) as archive:
            archive.extractall(folder, filter="data")
        Path(folder, "sql").rename(Path(folder, "sparenorms_sql"))  # the name under which it is installed
        earlier = Program(options.against, Path(folder), options.cache and options.cache / commit)
        yield [earlier] if options.without_checkout else [checkout, earlier]


def _git(*words: str) -> bytes:
    done = subprocess.run(["git", *words], cwd=_ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(words)}: {done.stderr.decode().strip()}")
    return done.stdout


def _digest(inbox: Path, *values: object) -> str:
    total = hashlib.sha256(repr(values).encode())
    for path in sorted(path for path in inbox.rglob("*") if path.is_file()):
        total.update(str(path.relative_to(inbox)).encode() + hashlib.sha256(path.read_bytes()).digest())
    return total.hexdigest()
