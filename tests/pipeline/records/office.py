"""An inbox and a database, worked as a user would work them."""

import os
import shutil
import time
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from sqlalchemy import Engine

from pipeline.database.connection import open_database, reading
from pipeline.records import ingest, records_version, take_snapshot
from pipeline.settings import Settings

MACHINES = """machine_id,model,dealer,commissioned_on
M1,T1,North,2015-01-01
M2,T1,North,2015-01-01
M3,T1,South,2015-01-01"""
HEAD = "machine_id,part_no,failed_on,meter"
ID_HEAD = f"record_id,{HEAD}"
LONG_AGO = time.time() - 1e6


@dataclass
class Office:
    engine: Engine
    inbox: Path
    settings: Settings = field(default_factory=Settings)
    clock: float = LONG_AGO

    @classmethod
    def at(cls, inbox, migrated_sqlite):
        """Make the inbox, and beside it a copy of the database."""
        inbox.mkdir()
        return cls(open_database(f"sqlite:///{shutil.copyfile(migrated_sqlite, f'{inbox}.db')}"), inbox)

    def put(self, name, *lines):
        """Write a file, a minute after the one before."""
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        self.clock += 60
        os.utime(path, (self.clock, self.clock))
        return path

    def ingest(self):
        return ingest(self.engine, self.inbox, self.settings)

    def send(self, name, *lines):
        self.put(name, *lines)
        return self.ingest()

    def configure(self, **settings):
        self.settings = Settings.model_validate(settings)

    def snapshot(self, **options):
        return take_snapshot(self.engine, **options)

    def repairs(self, columns="machine_id part_no failed_on meter", **options):
        """Return the repairs in force as sorted lines of text."""
        snapshot = self.snapshot(**options)
        repairs = snapshot.repairs(list(snapshot.repair_counts))
        assert len(repairs) == sum(snapshot.repair_counts.values())
        return sorted(as_lines(repairs.join(snapshot.machines["machine_id"], on="machine"), columns))

    def view(self, name, columns):
        with reading(self.engine) as connection:
            rows = connection.exec_driver_sql(f"SELECT {columns} FROM {name}").all()
        return sorted((tuple(str(cell) if hasattr(cell, "year") else cell for cell in row) for row in rows), key=repr)

    def findings(self, columns="file, kind, state"):
        return self.view("findings", columns)

    def said(self, kind):
        """Return the one finding of a kind, with its advice."""
        ((finding, advice),) = self.view(f"findings WHERE kind = '{kind}'", "finding, advice")
        return f"{finding} {advice}"

    def version(self):
        with reading(self.engine) as connection:
            return records_version(connection)


def as_lines(frame: pd.DataFrame, columns: str):
    return frame[columns.split()].to_csv(index=False, header=False, float_format="%.10g").splitlines()


def counts(summary):
    """Return the summary's row counts that are not zero."""
    names = ("added", "known", "corrected", "waiting", "rejected", "returned")
    return {name: getattr(summary, f"rows_{name}") for name in names if getattr(summary, f"rows_{name}")}


def held(summary):
    return [note.file for note in summary.held_back]


def everything(snapshot):
    """Return a snapshot's content, in its own order, without where each row came from."""
    frames = [snapshot.machines, snapshot.parts, snapshot.readings, snapshot.experts, snapshot.inventory]
    frames.append(snapshot.repairs(list(snapshot.repair_counts)))
    texts = [frame.drop(columns=["load_id", "line"], errors="ignore").to_csv() for frame in frames]
    return snapshot.as_of, list(snapshot.repair_counts.items()), texts
