"""What the log and the catalogue say of each part, apart from any model of its failures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.recurrent.histories import Ints
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.lives import Pair, Part
from pipeline.reliability.context import Row
from pipeline.reliability.estimates import Estimate
from pipeline.reliability.experts import Opinion


@dataclass(frozen=True)
class PartFacts:
    """What the demand tables need to know of a batch besides its forecasts.

    Attributes:
        pairs: A row for each model and part.
        last_year, monthly_use: A row for each part, as in :class:`pipeline.lives.Part`.
    """

    pairs: pd.DataFrame
    last_year: Ints
    monthly_use: Ints

    @classmethod
    def joined(cls, batches: Sequence["PartFacts"]) -> "PartFacts":
        return cls(
            pd.concat([each.pairs for each in batches], ignore_index=True),
            np.concatenate([each.last_year for each in batches]),
            np.concatenate([each.monthly_use for each in batches]),
        )


def part_facts(
    parts: Sequence[Part],
    estimates: Mapping[tuple[str, str], Estimate],
    opinions: Sequence[Mapping[str, Opinion | None]],
    context: ForecastContext,
) -> PartFacts:
    rows = [
        _pair_row(pair, estimates[pair.model, part.part_no], views.get(pair.model))
        | {"thin": part.is_thin, **_recent_use(pair, context)}
        for part, views in zip(parts, opinions, strict=True)
        for pair in part.pairs
    ]
    last_year, monthly_use = [part.last_year for part in parts], [part.monthly_use for part in parts]
    return PartFacts(pd.DataFrame(rows), np.array(last_year), np.array(monthly_use))


def _pair_row(pair: Pair, estimate: Estimate, opinion: Opinion | None) -> Row:
    tally = pair.tally
    return {
        "model": pair.model,
        "part_no": pair.part_no,
        "name": pair.name,
        "positions": pair.positions,
        "listed": pair.listed,
        "unit_cost": pair.unit_cost,
        "used": tally.used,
        "timed_failures": 0 if np.isnan(tally.mean_repair_hours) else tally.failures,
        "repair_hours": tally.failures * tally.mean_repair_hours,
        "pieces_each": pair.takings.each,
        "at_handover": pair.takings.at_handover,
        "basis": estimate.basis,
        "warnings": estimate.warnings,
        "expert_median": opinion.median if opinion else np.nan,
        "expert_range": opinion.highest / max(opinion.lowest, opinion.median / 10, 1e-9) if opinion else np.nan,
    }


def _recent_use(pair: Pair, context: ForecastContext) -> Row:
    """Return the last 12 months' pieces on record, and their rate. A model with no such time gives its mean rate."""
    machines, takings = context.models[pair.model], pair.takings
    pieces = int(takings.visit_pieces[takings.visit_day >= context.year_began].sum()) if pair.tally.used else 0
    if machines.recent_years > 0:
        rate = pieces / machines.recent_years
    else:
        rate = pair.tally.used / machines.machine_years if machines.machine_years > 0 else np.nan
    return {"recent_pieces": pieces, "recent_rate": rate}
