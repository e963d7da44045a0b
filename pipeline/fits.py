"""The unpooled fit of each part, computed only where its histories have changed, and the hyperprior of all."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from pydantic import TypeAdapter
from scipy import special
from sqlalchemy import Engine, select

from estimators.bayes.priors import MEAN, Hyperprior, ParameterEstimates, learn_hyperprior
from estimators.recurrent.fit import AMPLE_FAILURES, UnpooledFit, fit_histories
from estimators.recurrent.histories import Histories, Ints, joined
from pipeline.common.cache_keys import digest_of
from pipeline.common.faults import Breakdown, Step, guarded
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress
from pipeline.database.connection import reading, transaction
from pipeline.database.tables.fit_cache import FIT_CACHE
from pipeline.lives import FleetLives, Pair, Part
from pipeline.records.resolve.meters import KM_PER_MILE

UNPOOLED_FIT = TypeAdapter(UnpooledFit)

_STANDS_OUT, _FAILURES_TO_STAND_OUT = 1e-3, 3
"""A model whose failures have a smaller chance than this at the common rate is fitted alone. Among the others its
repeated failures would be read as poor repairs on all models."""


def common_unit(unit: str) -> tuple[str, float]:
    """Return the unit in which models are compared, and how many of it make one ``unit``."""
    return ("km", KM_PER_MILE) if unit == "mi" else (unit, 1.0)


@dataclass(frozen=True)
class FitGroup:
    """The pairs of one part that are fitted as one fleet.

    Attributes:
        pairs: Those with replacements come first.
        units: The length of each pair's meter unit in that of the first pair, which is the unit of the fit.
    """

    pairs: tuple[Pair, ...]
    units: tuple[float, ...]

    @cached_property
    def kinds(self) -> list[str]:
        """The kinds of replacement that occur."""
        return list(dict.fromkeys(kind for pair in self.pairs if len(pair.histories.age) for kind in pair.kinds))

    @property
    def shares(self) -> tuple[float, ...]:
        """Each kind's share of the replacements."""
        counts = np.zeros(len(self.kinds))
        for pair in self.pairs:
            if len(pair.histories.age):
                counts[self.kinds_of(pair)] += np.bincount(pair.histories.kind)
        return tuple((counts / counts.sum()).tolist())

    def kinds_of(self, pair: Pair) -> list[int]:
        """Return the places of a pair's kinds among the group's."""
        return list(map(self.kinds.index, pair.kinds)) if len(pair.histories.age) else [0]

    def histories(self) -> tuple[Histories, Ints | None]:
        """Return the histories of all the pairs, and each socket's pair if there are several."""
        if len(self.pairs) == 1:
            return self.pairs[0].histories, None
        kinds = [np.array(self.kinds_of(pair)) for pair in self.pairs]
        return joined([pair.histories.condensed for pair in self.pairs], self.units, kinds)


def fit_groups(part: Part, meter_units: Mapping[str, str]) -> list[FitGroup]:
    """Return what there is to fit.

    A pair with ample failures is fitted alone, and so is one that fails far more often than the rest. The others are
    fitted together, those without a failure included, so that it does not matter under how many model names a fleet
    is registered. If none of them has failed, only those with preventive changes have anything to fit.
    """
    if not any(pair.tally.used for pair in part.pairs):
        return []
    groups: list[list[Pair]] = []
    thin: dict[str, list[Pair]] = {}
    for pair in sorted(part.pairs, key=lambda pair: (not len(pair.histories.age), pair.model)):
        if np.count_nonzero(pair.histories.failed) >= AMPLE_FAILURES:
            groups.append([pair])
        else:
            thin.setdefault(common_unit(meter_units[pair.model])[0], []).append(pair)
    for pairs in thin.values():
        while len(pairs) > 1 and (place := _standing_out(pairs, meter_units)) is not None:
            groups.append([pairs.pop(place)])
        used = [pair for pair in pairs if len(pair.histories.age)]
        groups += [pairs] if any(pair.histories.failed.any() for pair in used) else [[pair] for pair in used]
    return [FitGroup(tuple(pairs), unit_lengths(pairs, meter_units)) for pairs in groups]


def _standing_out(pairs: Sequence[Pair], meter_units: Mapping[str, str]) -> int | None:
    """Return the place of a pair that has failed far more often than its share of the use explains, if any has."""
    failures = np.array([np.count_nonzero(pair.histories.failed) for pair in pairs])
    if failures.max() < _FAILURES_TO_STAND_OUT:
        return None
    use = np.multiply([pair.histories.exposure for pair in pairs], unit_lengths(pairs, meter_units))
    chance = special.bdtrc(failures - 1, failures.sum(), use / use.sum())
    chance[failures < _FAILURES_TO_STAND_OUT] = 1
    return int(chance.argmin()) if chance.min() < _STANDS_OUT else None


def unit_lengths(pairs: Sequence[Pair], meter_units: Mapping[str, str]) -> tuple[float, ...]:
    """Return the length of each pair's meter unit in that of the first."""
    lengths = [common_unit(meter_units[pair.model])[1] for pair in pairs]
    return tuple(length / lengths[0] for length in lengths)


@dataclass(frozen=True)
class _Task:
    """All that a group's fit depends on."""

    model: str
    part_no: str
    entropy: tuple[int, ...]
    units: tuple[float, ...]
    histories: Histories
    fleet: Ints | None

    @property
    def fingerprint(self) -> str:
        arrays = (getattr(self.histories, field.name).tobytes() for field in fields(Histories))
        fleet = None if self.fleet is None else self.fleet.tobytes()
        return digest_of(self.model, self.part_no, self.entropy, self.units, fleet, *arrays)


def fit_batch(tasks: dict[str, _Task]) -> dict[str, str | Breakdown]:
    """Return the fits as JSON, under the tasks' keys."""
    return {key: guarded(Step.FIT, task.model, task.part_no, _fit, task) for key, task in tasks.items()}


def _fit(task: _Task) -> str:
    fit = fit_histories(task.histories, np.random.default_rng(task.entropy), task.fleet, task.units)
    text = UNPOOLED_FIT.dump_json(fit).decode()
    UNPOOLED_FIT.validate_json(text)  # a figure that is not finite does not survive this
    return text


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
    """Each group's fit as JSON, by part number and then by the model of the group's first pair."""

    stored: dict[str, dict[str, str | Breakdown]]
    hyperprior: Hyperprior
    summary: FitSummary


def fit_pairs(lives: FleetLives, seed: int, cache: FitCache | None, mapper: Mapper, progress: Progress) -> Fits:
    meter_units = lives.fleet.models["meter_unit"].to_dict()
    names: dict[str, tuple[str, str, int]] = {}  # by fingerprint: part number, first model, number of pairs
    fits: dict[str, str | Breakdown] = {}
    total, done, refitted = len(lives.snapshot.parts), 0, 0

    def missing() -> Iterator[dict[str, _Task]]:
        nonlocal done
        for parts in lives.batches:
            tasks = {}
            for group in (group for part in parts for group in fit_groups(part, meter_units)):
                first = group.pairs[0]
                task = _Task(first.model, first.part_no, first.entropy(seed), group.units, *group.histories())
                tasks[key := task.fingerprint] = task
                names[key] = first.part_no, first.model, len(group.pairs)
            fits.update(cache.find(tasks) if cache and tasks else {})
            tasks = {key: task for key, task in tasks.items() if key not in fits}
            done += sum(len(part.pairs) for part in parts) - sum(names[key][2] for key in tasks)
            progress("Fitting lives", done + refitted, total)
            if tasks:
                yield tasks

    for fitted in mapper(fit_batch, missing()):
        fits.update(fitted)
        refitted += sum(names[key][2] for key in fitted)
        if cache:
            cache.add({key: fit for key, fit in fitted.items() if isinstance(fit, str)})
        progress("Fitting lives", done + refitted, total)
    if cache:
        cache.keep_only(fits)

    stored: dict[str, dict[str, str | Breakdown]] = {}
    estimates: dict[tuple[str, str], list[ParameterEstimates]] = {}
    for key, (part_no, model, _) in names.items():
        stored.setdefault(part_no, {})[model] = fits[key]
        if isinstance(fit := read_fit(fits[key]), UnpooledFit) and fit.estimates:
            found = as_relative(fit.estimates, meter_units[model], unit := common_unit(meter_units[model])[0])
            estimates.setdefault((part_no, unit), []).append(found)
    return Fits(stored, learn_hyperprior(list(estimates.values())), FitSummary(total, refitted))


def read_fit(stored: str | Breakdown) -> UnpooledFit | Breakdown:
    return UNPOOLED_FIT.validate_json(stored) if isinstance(stored, str) else stored


def as_relative(estimates: ParameterEstimates, unit: str, wanted_unit: str) -> ParameterEstimates:
    """Express another model's estimates in this model's unit. A mean life that cannot be converted says nothing."""
    value, precision = list(estimates.value), list(estimates.precision)
    (theirs, their_length), (ours, our_length) = common_unit(unit), common_unit(wanted_unit)
    if theirs == ours:
        value[MEAN] += float(np.log(their_length / our_length))
    else:
        precision[MEAN] = 0
    return replace(estimates, value=tuple(value), precision=tuple(precision))
