"""Fanning the parts out to be modelled, and adding what needs all of them: shares, allocation and the budget."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from pipeline.fits import Fits
from pipeline.lives import FleetLives
from pipeline.models.allocation import allocation_tables
from pipeline.models.context import Context, build_context
from pipeline.models.dealers import finish_dealers
from pipeline.models.experts import gather_opinions, opinion_table
from pipeline.models.stock import finish_stock
from pipeline.models.worker import BROKEN, Case, model_batch
from pipeline.names import key_of
from pipeline.parallel import Mapper
from pipeline.progress import Progress
from pipeline.settings import Settings


@dataclass(frozen=True)
class Results:
    """The rows of each result table that has any, and plain notes on the whole."""

    frames: dict[str, pd.DataFrame]
    notes: list[str]


def run_models(lives: FleetLives, fits: Fits, settings: Settings, mapper: Mapper, progress: Progress) -> Results:
    context, opinions = build_context(lives.fleet, fits.catalogue, settings), gather_opinions(lives.snapshot.experts)

    def batches() -> Iterator[tuple[list[Case], Context]]:
        for parts in lives.batches:
            cases = []
            for part in parts:
                views = {group.model: opinions.get((group.model, part.part_no)) for group in part.groups}
                cases.append(Case(part, {group.model: fits.of(group) for group in part.groups}, views))
            yield cases, context

    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for done, tables in enumerate(mapper(model_batch, batches()), 1):
        for name, table in tables.items():
            pieces[name].append(table.dropna(axis=1, how="all"))
        progress("Forecasting", done, len(lives.batches))
    frames = defaultdict(pd.DataFrame, {name: pd.concat(pieces.pop(name), ignore_index=True) for name in list(pieces)})

    if not frames["parameters"].empty:
        parameters = _having(frames["parameters"], "name", "failure_rate", "mean_repair_hours", "note")
        totals = parameters.groupby("model")["failures"].transform("sum")
        frames["parameters"] = parameters = parameters.assign(failure_share=parameters["failures"] / totals.clip(1))
        frames["allocation"], frames["systems"] = allocation_tables(parameters, lives.reference_failures, context)
    stock = _having(frames["stock"], "unit_cost", "waiting_cost", "note").astype({"note": object})
    frames["stock"], frames["stock_curve"], notes = finish_stock(stock, settings.stock.budget)
    frames["dealers"], frames["repair_quality"] = finish_dealers(lives.fleet.dealers, frames["repair_quality"])
    frames["experts"], frames["meter_flags"] = opinion_table(opinions), lives.meter_flags
    notes = [*_notes(lives, frames["parameters"], settings), *notes]
    return Results({name: frame for name, frame in frames.items() if not frame.empty}, notes)


def _having(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Bring back the columns that were empty in every batch."""
    return frame.reindex(columns=frame.columns.union(columns, sort=False))


def _notes(lives: FleetLives, parameters: pd.DataFrame, settings: Settings) -> Iterator[str]:
    if parameters.empty:
        yield "There are no norms yet: no parts table, repair or expert names a part."
        return
    if inferred := int(lives.snapshot.parts["inferred"].sum()):
        yield (
            f"The catalogue is inferred for {inferred:,} of {len(parameters):,} pairs of a model and a part, "
            "which no parts table lists. Parts that never failed are missing from it."
        )
    if len(broken := parameters[parameters["note"].astype(str).str.startswith(BROKEN)]):
        names = ", ".join(broken["part_no"].unique()[:5])
        yield f"The models could not be computed for {len(broken):,} of the parts, such as {names}: see their notes."
    models = lives.fleet.models
    yield from (f"{model}: {note}" for model, note in models["note"].items() if note)
    for name in settings.targets:
        if key_of(name) not in map(key_of, models.index):
            yield f"The settings give targets for {name}, which is not a model on the register."
