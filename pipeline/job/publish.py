"""One run from the stored records to a publication: lives, fits, models."""

import json
from contextlib import ExitStack, closing
from datetime import date
from typing import Self

import pandas as pd
from sqlalchemy import Engine

from pipeline.common.cache_keys import digest_of
from pipeline.common.parallel import Mapper, local_pool, serial
from pipeline.common.progress import Progress, silent
from pipeline.database.connection import reading
from pipeline.fits import FitCache, Fits, FitSummary, fit_pairs
from pipeline.lives import FleetLives, build_lives
from pipeline.models import Results, run_models
from pipeline.publication import newest_fingerprint, recorded_inputs, store_publication
from pipeline.records import records_version, take_snapshot
from pipeline.records.snapshot import Snapshot
from pipeline.settings import Settings, figure_settings


class Run:
    """The stages of one publication, which read the records once. The caller holds the writer lock."""

    def __init__(self, engine: Engine, settings: Settings, as_of: date | None = None) -> None:
        self._engine, self._settings, self._as_of = engine, settings, as_of
        self._files = ExitStack()
        self._lives: FleetLives | None = None
        self._fits: Fits | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def unchanged(self) -> int | None:
        """Return the newest publication's number if it was made from the same records, settings and program."""
        with reading(self._engine) as connection:
            newest = newest_fingerprint(connection)
        return newest[0] if newest and newest[1] == self._fingerprint() else None

    def fit(self, mapper: Mapper = serial, progress: Progress = silent) -> FitSummary:
        """Fit the model-part pairs whose histories have changed, and keep their fits in the database."""
        return self._fitted(mapper, progress)[1].summary

    def publish(self, mapper: Mapper = serial, progress: Progress = silent) -> int:
        """Run the models, store the results as the current publication, and return its number."""
        lives, fits = self._fitted(mapper, progress)
        results = run_models(lives, fits, self._settings, mapper, progress)
        progress("Publishing", 0, 1)
        number = store_publication(
            self._engine,
            as_of=lives.snapshot.as_of,
            settings_json=figure_settings(self._settings),
            fingerprint=self._fingerprint(),
            load_ids=lives.snapshot.load_ids,
            notes=results.notes,
            frames=results.frames,
        )
        progress("Publishing", 1, 1)
        return number

    def _fitted(self, mapper: Mapper, progress: Progress) -> tuple[FleetLives, Fits]:
        if self._lives is None:
            snapshot = take_snapshot(self._engine, self._as_of)
            self._lives = self._files.enter_context(closing(build_lives(snapshot, self._settings, progress)))
        if self._fits is None:
            seed = self._settings.forecast.seed
            self._fits = fit_pairs(self._lives, seed, FitCache(self._engine), mapper, progress)
        return self._lives, self._fits

    def _fingerprint(self) -> str:
        with reading(self._engine) as connection:
            return digest_of(records_version(connection), figure_settings(self._settings), self._as_of)


def compute(snapshot: Snapshot, settings: Settings, mapper: Mapper = serial, progress: Progress = silent) -> Results:
    """Return all results for a snapshot, using and storing nothing else."""
    with closing(build_lives(snapshot, settings, progress)) as lives:
        fits = fit_pairs(lives, settings.forecast.seed, None, mapper, progress)
        return run_models(lives, fits, settings, mapper, progress)


def reproduce(engine: Engine, publication_id: int) -> dict[str, pd.DataFrame]:
    """Compute a publication's tables again from the loads, date and settings that it recorded."""
    inputs = recorded_inputs(engine, publication_id)
    settings = Settings.model_validate(json.loads(inputs.settings_json))
    with local_pool() as mapper:
        return compute(take_snapshot(engine, inputs.as_of, inputs.load_ids), settings, mapper).frames
