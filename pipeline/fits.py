"""Each model-part pair's unpooled fit, computed only where its histories have changed, and the hyperprior of all."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Engine, select

from estimators.bayes.priors import Hyperprior, ParameterEstimates, learn_hyperprior
from estimators.recurrent.fit import UnpooledFit, fit_histories
from estimators.recurrent.histories import Histories
from pipeline.common.cache_keys import digest_of
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.database.connection import reading, transaction
from pipeline.database.tables.fit_cache import FIT_CACHE
from pipeline.lives import FleetLives, Pair

UNPOOLED_FIT = TypeAdapter(UnpooledFit)


@dataclass(frozen=True)
class Breakdown:
    """A pair whose computation raised an error. The other pairs go on without it."""

    cause: str

    @classmethod
    def of(cls, error: Exception) -> "Breakdown":
        return cls(f"{type(error).__name__}: {error}")


def fit_batch(work: dict[str, tuple[Histories, tuple[int, ...]]]) -> dict[str, str | Breakdown]:
    """Fit each (histories, seed), and return the fits as JSON under the same keys."""
    fits: dict[str, str | Breakdown] = {}
    for fingerprint, (histories, entropy) in work.items():
        try:
            text = UNPOOLED_FIT.dump_json(fit_histories(histories, np.random.default_rng(entropy))).decode()
            UNPOOLED_FIT.validate_json(text)  # a figure that is not finite does not survive this
            fits[fingerprint] = text
        except Exception as error:
            fits[fingerprint] = Breakdown.of(error)
    return fits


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


@dataclass(frozen=True)
class FitSummary:
    """How many pairs of a model and a part there are, and how many of them had to be fitted anew."""

    parts: int
    refitted: int


@dataclass(frozen=True)
class Fits:
    """Each pair's fit as JSON, by model and part number."""

    stored: dict[tuple[str, str], str | Breakdown]
    hyperprior: Hyperprior
    summary: FitSummary

    def of(self, pair: Pair) -> UnpooledFit | Breakdown:
        return _read(self.stored[pair.model, pair.part_no])


def fit_pairs(lives: FleetLives, seed: int, cache: FitCache | None, mapper: Mapper, progress: Progress) -> Fits:
    fingerprints: dict[tuple[str, str], str] = {}
    fits: dict[str, str | Breakdown] = {}
    total, refitted = len(lives.snapshot.parts), 0

    def missing() -> Iterator[dict[str, tuple[Histories, tuple[int, ...]]]]:
        for parts in lives.batches:
            pairs = {_fingerprint(pair, seed): pair for part in parts for pair in part.pairs}
            fingerprints.update({(pair.model, pair.part_no): key for key, pair in pairs.items()})
            fits.update(cache.find(pairs) if cache else {})
            progress("Fitting lives", len(fits), total)
            if work := {key: (g.histories, g.entropy(seed)) for key, g in pairs.items() if key not in fits}:
                yield work

    for fitted in mapper(fit_batch, missing()):
        fits.update(fitted)
        refitted += len(fitted)
        if cache:
            cache.add({key: fit for key, fit in fitted.items() if isinstance(fit, str)})
        progress("Fitting lives", len(fits), total)
    if cache:
        cache.keep_only(fits)

    stored = {name: fits[key] for name, key in fingerprints.items()}
    estimates: dict[tuple[str, str], list[ParameterEstimates]] = {}
    units = lives.fleet.models["meter_unit"].to_dict()
    for (model, part_no), text in stored.items():
        if isinstance(fit := _read(text), UnpooledFit) and fit.estimates:
            estimates.setdefault((part_no, units[model]), []).append(fit.estimates)
    return Fits(stored, learn_hyperprior(list(estimates.values())), FitSummary(total, refitted))


def _read(text: str | Breakdown) -> UnpooledFit | Breakdown:
    return UNPOOLED_FIT.validate_json(text) if isinstance(text, str) else text


def _fingerprint(pair: Pair, seed: int) -> str:
    arrays = (getattr(pair.histories, field.name).tobytes() for field in fields(Histories))
    return digest_of(pair.model, pair.part_no, seed, *arrays)
