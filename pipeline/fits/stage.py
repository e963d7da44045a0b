"""Sending the groups that need it to be fitted, and learning the catalogue's priors from all fits."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

from estimators.histories import Histories
from estimators.own_fit import OwnFit
from estimators.priors import Catalogue, Traits, learn_catalogue
from pipeline.fingerprints import digest_of
from pipeline.fits.cache import FitCache
from pipeline.fits.worker import OWN_FIT, Breakdown, fit_batch
from pipeline.lives import FleetLives, Group
from pipeline.parallel import Mapper
from pipeline.progress import Progress


@dataclass(frozen=True)
class FitSummary:
    """How many pairs of a model and a part there are, and how many of them had to be fitted anew."""

    parts: int
    refitted: int


@dataclass(frozen=True)
class Fits:
    """Each group's fit as JSON, by model and part number."""

    stored: dict[tuple[str, str], str | Breakdown]
    catalogue: Catalogue
    summary: FitSummary

    def of(self, group: Group) -> OwnFit | Breakdown:
        return _read(self.stored[group.model, group.part_no])


def fit_groups(lives: FleetLives, seed: int, cache: FitCache | None, mapper: Mapper, progress: Progress) -> Fits:
    fingerprints: dict[tuple[str, str], str] = {}
    fits: dict[str, str | Breakdown] = {}
    total, refitted = len(lives.snapshot.parts), 0

    def missing() -> Iterator[dict[str, tuple[Histories, tuple[int, ...]]]]:
        for parts in lives.batches:
            groups = {_fingerprint(group, seed): group for part in parts for group in part.groups}
            fingerprints.update({(group.model, group.part_no): key for key, group in groups.items()})
            fits.update(cache.find(groups) if cache else {})
            progress("Fitting lives", len(fits), total)
            if work := {key: (g.histories, g.entropy(seed)) for key, g in groups.items() if key not in fits}:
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
    traits: dict[tuple[str, str], list[Traits]] = {}
    units = lives.fleet.models["meter_unit"].to_dict()
    for (model, part_no), text in stored.items():
        if isinstance(fit := _read(text), OwnFit) and fit.traits:
            traits.setdefault((part_no, units[model]), []).append(fit.traits)
    return Fits(stored, learn_catalogue(list(traits.values())), FitSummary(total, refitted))


def _read(text: str | Breakdown) -> OwnFit | Breakdown:
    return OWN_FIT.validate_json(text) if isinstance(text, str) else text


def _fingerprint(group: Group, seed: int) -> str:
    arrays = (getattr(group.histories, field.name).tobytes() for field in fields(Histories))
    return digest_of(group.model, group.part_no, seed, *arrays)
