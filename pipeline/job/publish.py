"""One run from the stored records to a publication: lives, fits, models."""

import json
import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from datetime import date
from typing import Self

import pandas as pd
from pydantic import ValidationError
from sqlalchemy import Engine

from pipeline.common.cache_keys import digest_of
from pipeline.common.errors import SparenormsError, TransientError
from pipeline.common.faults import Breakdown
from pipeline.common.memory import release_free_memory
from pipeline.common.parallel import Mapper, local_pool, serial
from pipeline.common.progress import Progress, silent
from pipeline.common.text import counted
from pipeline.database.connection import reading
from pipeline.fits import FitCache, Fits, FitSummary, fit_pairs
from pipeline.job.wording import some
from pipeline.lives import FleetLives, build_lives
from pipeline.publication import newest_fingerprint, recorded_inputs, store_publication
from pipeline.publication.previous_orders import compared_with, current_list
from pipeline.records import records_version, take_snapshot
from pipeline.records.snapshot import Snapshot
from pipeline.results import FittedFleet, Results, run_models
from pipeline.settings import Settings, figure_settings

MOST_BROKEN = 0.2
"""With a larger share of parts broken, totals such as the stock's value mislead, and the cause is hardly in the parts.
It is a judgement, not fitted to any data."""

log = logging.getLogger(__name__)


class Run:
    """The stages of one publication, which read the records once. The caller holds the writer lock.

    Attributes:
        breakdowns: After :meth:`publish`, the parts that could not be computed.
        is_new: Whether :meth:`publish` stored a publication.
    """

    def __init__(self, engine: Engine, settings: Settings, as_of: date | None = None) -> None:
        self.breakdowns: Sequence[Breakdown] = ()
        self.is_new = False
        self._engine, self._settings, self._as_of = engine, settings, as_of
        self._files = ExitStack()
        self._snapshot: Snapshot | None = None
        self._lives: FleetLives | None = None
        self._fits: Fits | None = None
        self._snapshot_fingerprint = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def unchanged(self) -> int | None:
        """Return the newest publication's number if it is whole, and of the same records, settings and program."""
        return self._newest_with(self._fingerprint())

    def fit(self, mapper: Mapper = serial, progress: Progress = silent) -> FitSummary:
        """Fit the model-part pairs whose histories have changed, and keep their fits in the database."""
        fleet = self._fitted(mapper, progress)
        return fleet.fits.summary if fleet else FitSummary(parts=0, refitted=0)

    def publish(self, mapper: Mapper = serial, progress: Progress = silent) -> int:
        """Run the models, store the results as the current publication, and return its number.

        A publication with broken parts has them in its fingerprint. So the next run computes it again, and stores
        nothing if the same parts break.
        """
        snapshot, fleet = self._records(), self._fitted(mapper, progress)
        with reading(self._engine) as connection:
            previous_orders = current_list(connection, snapshot.as_of)
        results = run_models(snapshot, fleet, self._settings, mapper, progress, previous_orders)
        fingerprint, notes = self._snapshot_fingerprint, results.notes
        self.breakdowns, self.is_new = results.breakdowns, False
        if self.breakdowns:
            _log(self.breakdowns)
            if many := _too_many(self.breakdowns, snapshot):
                raise SparenormsError(f"Nothing was published, so any earlier publication stays current: {many}")
            fingerprint = digest_of(fingerprint, sorted((b.part_no, b.model or "", b.step) for b in self.breakdowns))
            if same := self._newest_with(fingerprint):
                return same
            notes = [_note(self.breakdowns), *notes]
        progress("Publishing", 0, 1)
        release_free_memory()
        number = store_publication(
            self._engine,
            as_of=snapshot.as_of,
            settings_json=figure_settings(self._settings),
            fingerprint=fingerprint,
            load_ids=snapshot.load_ids,
            notes=notes,
            frames=results.frames,
            previous_orders=previous_orders,
        )
        self.is_new = True
        progress("Publishing", 1, 1)
        return number

    def _records(self) -> Snapshot:
        if self._snapshot is None:
            self._snapshot_fingerprint = self._fingerprint()
            snapshot = take_snapshot(self._engine, self._as_of)
            if self._fingerprint() != self._snapshot_fingerprint:
                raise TransientError("The records changed while they were being read")
            self._snapshot = snapshot
            release_free_memory()
        return self._snapshot

    def _fitted(self, mapper: Mapper, progress: Progress) -> FittedFleet | None:
        if (snapshot := self._records()).machines.empty:
            return None
        if self._lives is None:
            self._lives = self._files.enter_context(closing(build_lives(snapshot, self._settings, progress)))
        if self._fits is None:
            seed = self._settings.forecast.seed
            self._fits = fit_pairs(self._lives, seed, FitCache(self._engine), mapper, progress)
        return FittedFleet(self._lives, self._fits)

    def _fingerprint(self) -> str:
        with reading(self._engine) as connection:
            return digest_of(records_version(connection), figure_settings(self._settings), self._as_of)

    def _newest_with(self, fingerprint: str) -> int | None:
        with reading(self._engine) as connection:
            newest = newest_fingerprint(connection)
        return newest[0] if newest and newest[1] == fingerprint else None


def _log(breakdowns: Sequence[Breakdown]) -> None:
    """Name every part, and give each traceback once."""
    seen = set()
    for one in breakdowns:
        log.error("Could not compute %s%s", one, "" if one.traceback in seen else f"\n{one.traceback.rstrip()}")
        seen.add(one.traceback)


def _too_many(breakdowns: Sequence[Breakdown], snapshot: Snapshot) -> str | None:
    """Say how many parts broke, if that is a large share.

    Parts with repairs are also counted alone: in a long catalogue they are few, and are nearly all the demand.
    One broken part is never many, unless it is the only part.
    """
    broken, catalogue = {one.part_no for one in breakdowns}, set(snapshot.catalogue["part_no"])
    for parts, which in ((catalogue, ""), (set(snapshot.repair_counts), " with repairs")):
        hit = len(broken & parts)
        if hit > max(1, MOST_BROKEN * len(parts)) or broken >= catalogue:
            share = f"{hit:,} of {counted(len(parts), 'part')}{which}"
            return f"{share} could not be computed. The first is {breakdowns[0]}"
    return None


def _note(breakdowns: Sequence[Breakdown]) -> str:
    parts = sorted({one.part_no for one in breakdowns})
    return f"Some figures are missing for {counted(len(parts), 'part')}, and from the totals: {some(parts)}."


def compute(
    snapshot: Snapshot,
    settings: Settings,
    mapper: Mapper = serial,
    progress: Progress = silent,
    previous_orders: pd.DataFrame | None = None,
) -> Results:
    """Return all results for a snapshot, using and storing nothing else."""
    if snapshot.machines.empty:
        return run_models(snapshot, None, settings, mapper, progress, previous_orders)
    with closing(build_lives(snapshot, settings, progress)) as lives:
        fleet = FittedFleet(lives, fit_pairs(lives, settings.forecast.seed, None, mapper, progress))
        return run_models(snapshot, fleet, settings, mapper, progress, previous_orders)


def reproduce(engine: Engine, publication_id: int) -> dict[str, pd.DataFrame]:
    """Compute a publication's tables again from the loads, date, settings and earlier order list that it recorded."""
    inputs = recorded_inputs(engine, publication_id)
    try:
        settings = Settings.model_validate(json.loads(inputs.settings_json))
    except ValidationError as error:
        raise SparenormsError(f"its settings are not valid today ({error.errors()[0]['msg']})") from None
    with reading(engine) as connection:
        previous_orders = compared_with(connection, publication_id)
    with local_pool() as mapper:
        snapshot = take_snapshot(engine, inputs.as_of, inputs.load_ids, publication_id=publication_id)
        results = compute(snapshot, settings, mapper, previous_orders=previous_orders)
    _log(results.breakdowns)
    if results.breakdowns and (many := _too_many(results.breakdowns, snapshot)):
        raise SparenormsError(many)
    return results.frames
