"""Fits kept in the database between runs."""

from collections.abc import Collection

from sqlalchemy import Engine, select

from pipeline.database.engine import reading, transaction
from pipeline.database.published.fit_cache import FIT_CACHE


class FitCache:
    """Fits as JSON, by fingerprint."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def find(self, fingerprints: Collection[str]) -> dict[str, str]:
        with reading(self._engine) as connection:
            rows = connection.execute(select(FIT_CACHE).where(FIT_CACHE.c.fingerprint.in_(fingerprints)))
            return {row.fingerprint: row.fit for row in rows}

    def add(self, fits: dict[str, str]) -> None:
        if fits:
            with transaction(self._engine) as connection:
                connection.execute(FIT_CACHE.delete().where(FIT_CACHE.c.fingerprint.in_(fits)))
                connection.execute(FIT_CACHE.insert(), [{"fingerprint": key, "fit": fit} for key, fit in fits.items()])

    def keep_only(self, fingerprints: Collection[str]) -> None:
        with transaction(self._engine) as connection:
            stale = sorted(set(connection.scalars(select(FIT_CACHE.c.fingerprint))) - set(fingerprints))
            for start in range(0, len(stale), 500):
                connection.execute(FIT_CACHE.delete().where(FIT_CACHE.c.fingerprint.in_(stale[start : start + 500])))
