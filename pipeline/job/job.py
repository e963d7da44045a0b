"""The stages of a job, over one database engine, one hold on the writer lock and one reading of the records."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError, TransientError
from pipeline.common.faults import plain_machine_errors
from pipeline.common.parallel import Mapper, local_pool
from pipeline.common.progress import Progress, silent
from pipeline.common.scratch import remove_abandoned
from pipeline.common.text import key_of
from pipeline.database.connection import open_database, reading, transaction, writer_lock
from pipeline.database.query.reader import read_view
from pipeline.job.configuration import remember_settings_file, remembered_settings_file
from pipeline.job.last_run import note_published, note_start, note_success
from pipeline.job.outcome import Outcome
from pipeline.job.request import NOT_INPUT, Request
from pipeline.job.status import read_status
from pipeline.output import export
from pipeline.output.files import replacing
from pipeline.publication import prune
from pipeline.records import ingest, note_source
from pipeline.settings import load_settings, settings_file
from pipeline.sources import fetch

if TYPE_CHECKING:
    from pipeline.job.publish import Run

_LARGE_LOAD = 200_000
"""Rows. With more, the workers will surely be needed, and can start while the repairs are being read."""


class Job:
    """Each stage adds to ``outcome``. One that fails lets go of everything, so that it can be called again."""

    def __init__(self, request: Request, db: str, progress: Progress = silent) -> None:
        request.check()
        self.request = request
        self.outcome = Outcome(settings_file=settings_file(request.config, request.inbox))
        self.settings = load_settings(self.outcome.settings_file)
        self._uses_remembered_settings = request.inbox is None and self.outcome.settings_file is None
        self._db = db
        self._progress = progress
        self._held, self._computing = ExitStack(), ExitStack()
        self._engine: Engine | None = None
        self._run: Run | None = None
        self._pool: Mapper | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        engine = self._engine
        try:
            if error is None and engine is not None:
                note_success(engine)
        except TransientError:  # the work is done, so a lock that was lost since is no failure
            self._release()
            note_success(open_database(self._db))
        finally:
            self._release()

    def connect(self) -> None:
        """Open the database and wait for the writer lock. Then the run counts as begun."""
        with self._stage() as engine:
            self._recall_settings(engine)  # again, since the run that we waited for may have named others
            note_start(engine)
            remove_abandoned()

    def ingest(self) -> None:
        """Fetch the dealers' sources, and load the inbox."""
        if (inbox := self.request.inbox) is None:
            raise SparenormsError("Name the inbox to load")
        with self._stage() as engine:
            self._fetch(engine, inbox)
            self._note(loaded=ingest(engine, inbox, self.settings, self._progress))
            remember_settings_file(engine, self.outcome.settings_file)
            self._review(engine)

    def fit(self, mapper: Mapper | None = None) -> None:
        """Fit the model-part pairs that have no stored fit. Without a mapper the local cores do it."""
        with self._stage() as engine, self._naming_what_was_not_taken():
            run = self._open_run(engine)
            if run.unchanged() is None:
                fitted = run.fit(mapper or self._local(), self._progress)
                self._note(refitted=(fitted.refitted, fitted.parts))

    def publish(self, mapper: Mapper | None = None) -> None:
        """Publish, unless the newest publication already says the same."""
        with self._stage() as engine:
            run = self._open_run(engine)
            if (same := run.unchanged()) is None:
                same = run.publish(mapper or self._local(), self._progress)
            # An earlier attempt at this stage may have got as far as publishing.
            self._note(publication_id=same, published=self.outcome.published or run.is_new)
            note_published(engine, run.breakdowns)
            if keep := self.settings.service.keep_publications:
                prune(engine, keep)
            self._review(engine)

    def export(self) -> None:
        """Write the result files, if a folder was named and may be out of date."""
        out = self.request.out
        if out is None or (self.outcome.standing.digest == self.request.exported and (out / NOT_INPUT).exists()):
            return
        self._stop_workers()  # The export starts its own, and needs their memory.
        with self._stage() as engine:
            with transaction(engine):  # raises if the writer lock is lost, for then another run may be exporting
                pass
            with replacing(out / NOT_INPUT) as marker:
                marker.write_text("This folder holds results. sparenorms does not read it as part of an inbox.\n")
            export(engine, out, self._progress, self.settings.service.workers)
        self._note(out=out)

    def _recall_settings(self, engine: Engine) -> None:
        if self._uses_remembered_settings:
            path = remembered_settings_file(engine, None)
            self.settings = load_settings(path)
            self._note(settings_file=path)

    def _fetch(self, engine: Engine, inbox: Path) -> None:
        fetched = fetch(inbox, self.settings, self._progress)
        with reading(engine) as connection:
            failed = [row["dealer"] for row in read_view(connection, "dealer_status") if row["source_error"]]
        errors = {key_of(dealer): (dealer, None) for dealer in failed}
        for dealer, error in (errors | {key_of(one.dealer): (one.dealer, one.error) for one in fetched}).values():
            note_source(engine, dealer, error)
        if fetched and not inbox.exists():
            causes = "".join(f"; {one.dealer}: {one.error}" for one in fetched if one.error)
            raise SparenormsError(f"There is no inbox at {inbox}, and no source gave a file{causes}")
        self._note(fetched_files=sum(one.files for one in fetched))

    def _review(self, engine: Engine) -> None:
        with reading(engine) as connection:
            self._note(standing=read_status(connection))

    def _note(self, **news: Any) -> None:
        self.outcome = replace(self.outcome, **news)

    @contextmanager
    def _stage(self) -> Iterator[Engine]:
        try:
            with plain_machine_errors():
                if self._engine is None:
                    engine = open_database(self._db, create=self.request.inbox is not None)
                    self._recall_settings(engine)
                    self._held.enter_context(writer_lock(engine, self.settings.service.lock_wait_seconds))
                    self._engine = engine
                yield self._engine
        except BaseException:
            self._release()
            raise

    @contextmanager
    def _naming_what_was_not_taken(self) -> Iterator[None]:
        """A failed job has no summary, yet a file that could not be read is the usual cause of having no records."""
        try:
            yield
        except TransientError:
            raise
        except SparenormsError as error:
            raise SparenormsError(". ".join([str(error), *self.outcome.not_taken()])) from None

    def _open_run(self, engine: Engine) -> "Run":
        from pipeline.job.publish import Run  # the models load slowly, and ingesting needs none

        if self._run is None:
            self._run = self._held.enter_context(Run(engine, self.settings, self.request.as_of))
        return self._run

    def _local(self) -> Mapper:
        if self._pool is None:
            is_large = self.outcome.loaded is not None and self.outcome.loaded.rows_added > _LARGE_LOAD
            preload = ("lifelines", "pipeline.results") if is_large else ()
            self._pool = self._computing.enter_context(local_pool(self.settings.service.workers, preload))
        return self._pool

    def _stop_workers(self) -> None:
        self._pool = None
        self._computing.close()

    def _release(self) -> None:
        self._engine = self._run = None
        self._stop_workers()
        with suppress(OSError):  # closing a temporary file on a full disk must not hide the error before it
            self._held.close()


def run_directly(request: Request, db: str, progress: Progress = silent) -> Outcome:
    """Do the job in this process, without Prefect."""
    with Job(request, db, progress) as job:
        job.connect()
        if request.inbox is not None:
            job.ingest()
        if request.publish:
            job.fit()
            job.publish()
            job.export()
        return job.outcome
