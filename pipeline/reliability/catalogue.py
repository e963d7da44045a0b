"""The reliability of the whole catalogue: the batches' rows, and what needs all parts at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pipeline.common.text import key_of
from pipeline.lives import FleetLives
from pipeline.reliability.allocation import allocation_tables
from pipeline.reliability.batch import BatchTables, PairTables, join_batches
from pipeline.reliability.context import Context
from pipeline.reliability.experts import Opinion, opinion_table
from pipeline.reliability.norms import join_fleet_norms
from pipeline.reliability.repair_quality import finish_dealers

_PARAMETERS_READ = ("name", "failure_rate", "mean_repair_hours", "note")
"""Allocation reads these columns, also where no part has a value in them."""


@dataclass
class ReliabilityTables(PairTables[pd.DataFrame]):
    """The pairs' result tables and those of the whole catalogue, each under its name in the database."""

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
    batches: Sequence[BatchTables],
    fleet_norms: pd.DataFrame,
    opinions: Mapping[tuple[str, str], Opinion],
    lives: FleetLives,
    context: Context,
) -> Reliability:
    """Join the tables of ``batches``, which are left empty, and add what needs all parts."""
    joined = join_batches(batches)
    allocation = systems = pd.DataFrame()
    if len(joined.parameters):
        joined.parameters = _with_failure_shares(joined.parameters)
        joined.norms = join_fleet_norms(joined.norms, fleet_norms)
        allocation, systems = allocation_tables(joined.parameters, lives.reference_failures, context)
    dealers, joined.repair_quality = finish_dealers(lives.fleet.dealers, joined.repair_quality)
    tables = ReliabilityTables(
        **vars(joined),
        dealers=dealers,
        allocation=allocation,
        systems=systems,
        experts=opinion_table(opinions),
        meter_flags=lives.meter_flags,
    )
    return Reliability(tables, list(_notes(len(tables.parameters), lives, context)))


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
