"""Running the pipeline from files to views in this process."""

import pandas as pd

from pipeline.common.part_warnings import WarningKind
from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import read_view_frame
from pipeline.job.publish import Run
from pipeline.records import ingest
from pipeline.settings import Settings
from pipeline.simulation import write_inbox


class Published:
    """A database with one inbox. ``published.norms`` and the like read a view."""

    def __init__(self, folder, url=None):
        self.inbox = folder / "inbox"
        self.inbox.mkdir(parents=True, exist_ok=True)
        self.engine = open_database(url or f"sqlite:///{folder / 'norms.db'}")

    def send(self, network=None, **tables):
        if network:
            write_inbox(network, self.inbox)
        for name, rows in tables.items():
            text = rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(index=False)
            (self.inbox / f"{name}.csv").write_text(text, encoding="utf-8")
        return self

    def run(self, as_of=None, inbox=None, **settings):
        self.settings = Settings.model_validate(settings)
        ingest(self.engine, inbox or self.inbox, self.settings)
        with Run(self.engine, self.settings, as_of and pd.Timestamp(as_of).date()) as run:
            self.fitted = run.fit()
            self.number = run.publish()
        broken = self.warnings.set_index("kind").note.filter(like=WarningKind.COMPUTATION_FAILED).tolist()
        assert not broken, broken
        return self

    def __getattr__(self, view):
        with reading(self.engine) as connection:
            return read_view_frame(connection, view)

    def norm(self, method, part_no=None):
        rows = self.norms.query("method == @method")
        return (rows if part_no is None else rows[rows.part_no == part_no]).per_100_machines_year.item()
