"""The reliability of the whole catalogue: the batches' rows, and what needs all parts at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pipeline.common.text import key_of
from pipeline.lives import FleetLives
from pipeline.reliability.allocation import allocation_tables
from pipeline.reliability.context import Context
from pipeline.reliability.experts import Opinion, opinion_table
from pipeline.reliability.norms import join_fleet_norms
from pipeline.reliability.repair_quality import finish_dealers

_PARAMETERS_READ = ("name", "failure_rate", "mean_repair_hours", "note")
"""Allocation reads these columns, also where no part has a value in them."""


@dataclass(frozen=True)
class ReliabilityTables:
    """Result tables, each under its name in the database."""

    parameters: pd.DataFrame
    warnings: pd.DataFrame
    fits: pd.DataFrame
    survival: pd.DataFrame
    replacement_laws: pd.DataFrame
    gamma: pd.DataFrame
    norms: pd.DataFrame
    norms_by_age: pd.DataFrame
    repair_quality: pd.DataFrame
    dealers: pd.DataFrame
    allocation: pd.DataFrame
    systems: pd.DataFrame
    experts: pd.DataFrame
    meter_flags: pd.DataFrame


@dataclass(frozen=True)
class Reliability:
    """The lives and norms of all parts, with notes on the whole."""

    tables: ReliabilityTables
    notes: list[str]


def catalogue_reliability(
    batches: Sequence[dict[str, pd.DataFrame]],
    fleet_norms: pd.DataFrame,
    opinions: Mapping[tuple[str, str], Opinion],
    lives: FleetLives,
    context: Context,
) -> Reliability:
    """Join the tables of ``batches``, which are emptied on the way so that no row is held twice."""

    def joined(name: str) -> pd.DataFrame:
        pieces = [batch.pop(name).dropna(axis=1, how="all") for batch in batches if name in batch]
        return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()

    parameters, norms = joined("parameters"), joined("norms")
    allocation = systems = pd.DataFrame()
    if len(parameters):
        parameters = _with_failure_shares(parameters)
        norms = join_fleet_norms(norms, fleet_norms)
        allocation, systems = allocation_tables(parameters, lives.reference_failures, context)
    dealers, repair_quality = finish_dealers(lives.fleet.dealers, joined("repair_quality"))
    tables = ReliabilityTables(
        parameters=parameters,
        warnings=joined("warnings"),
        fits=joined("fits"),
        survival=joined("survival"),
        replacement_laws=joined("replacement_laws"),
        gamma=joined("gamma"),
        norms=norms,
        norms_by_age=joined("norms_by_age"),
        repair_quality=repair_quality,
        dealers=dealers,
        allocation=allocation,
        systems=systems,
        experts=opinion_table(opinions),
        meter_flags=lives.meter_flags,
    )
    return Reliability(tables, list(_notes(len(parameters), lives, context)))


def _with_failure_shares(parameters: pd.DataFrame) -> pd.DataFrame:
    parameters = parameters.reindex(columns=parameters.columns.union(_PARAMETERS_READ, sort=False))
    of_model = parameters.groupby("model")["failures"].transform("sum")
    return parameters.assign(failure_share=parameters["failures"] / of_model.clip(1))


def _notes(pairs: int, lives: FleetLives, context: Context) -> Iterator[str]:
    if not pairs:
        yield "There are no norms yet: no parts table, repair or expert names a part."
        return
    if inferred := int(lives.snapshot.parts["inferred"].sum()):
        yield (
            f"The catalogue is inferred for {inferred:,} of {pairs:,} pairs of a model and a part, "
            "which no parts table lists. Parts that never failed are missing from it."
        )
    yield from (f"{name}: {model.note}" for name, model in context.models.items() if model.note)
    registered = set(map(key_of, context.models))
    for name in context.settings.targets:
        if key_of(name) not in registered:
            yield f"The settings give targets for {name}, which is not a model on the register."
