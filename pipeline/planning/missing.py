"""The parts that could not be computed: they get lines in the orders, and count against the fill rate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.text import counted
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import YearOfStock
from pipeline.planning.notes import joined_notes, with_note
from pipeline.planning.places import Places
from pipeline.planning.position import MISSING
from pipeline.planning.supply import Supply
from pipeline.planning.use import RecordedUse

_NAMED = 20
_LINE = ["part_no", "place"]


def with_missing_parts(
    lines: pd.DataFrame,
    breakdowns: Sequence[Breakdown],
    demand: NetworkDemand,
    year: YearOfStock,
    supply: Supply,
    places: Places,
    use: RecordedUse,
) -> pd.DataFrame:
    """Return the lines with ``not_computed``, and the yearly ``unplanned_requests`` that no stock level allows for.

    Where only some of a part's models failed, the part keeps its order, which is too low.
    """
    causes = {each.part_no: each.note for each in breakdowns}
    if not causes:
        return lines.assign(not_computed=False, unplanned_requests=0.0)
    lines = lines.merge(_concerned(lines, list(causes), demand, places, use), how="outer", on=_LINE, indicator=True)
    is_new, failed = lines.pop("_merge") == "right_only", lines["part_no"].isin(causes)
    terms = supply.of(lines["part_no"][is_new])
    for name, values in {"name": terms.name, "supplier": terms.supplier, "unit_cost": terms.unit_cost}.items():
        lines.loc[is_new, name] = values
    lines.loc[is_new, "count_state"] = MISSING

    own = lines[failed]
    effect = np.where(own["stock_level"].isna(), "So it has no order", "So its order may be too low")
    said = map("{} {}: about {:,.0f} a year are used here.".format, own["part_no"].map(causes), effect, use.yearly(own))
    lines["unplanned_requests"] = 0.0
    lines.loc[failed, "unplanned_requests"] = (use.yearly_requests(own) - _planned_requests(own, year)).clip(0)
    return lines.assign(
        not_computed=failed,
        is_dead=lines["is_dead"].eq(True),
        note=with_note(lines["note"].where(~failed | lines["stock_level"].notna(), None), failed, said),
    )


def missing_part_nos(lines: pd.DataFrame) -> str:
    """Name the parts of these lines, the most used first."""
    requests = lines.groupby("part_no")["unplanned_requests"].sum().sort_values(ascending=False, kind="stable")
    others = f" and {len(requests) - _NAMED:,} more" if len(requests) > _NAMED else ""
    return ", ".join(requests.index[:_NAMED]) + others


def missing_notes(summary: pd.DataFrame) -> np.ndarray:
    """Return for each row of the summary what it must say of the missing parts."""
    lacking = summary["missing_parts"] > 0
    return joined_notes(
        (
            lacking,
            (
                f"{counted(int(parts), 'part')} could not be computed, so the order and the stock are too low: "
                f"{names}. The fill rate counts their requests as not met."
                for parts, names in summary.loc[lacking, ["missing_parts", "missing_part_nos"]].to_numpy()
            ),
        )
    )


def _concerned(
    lines: pd.DataFrame, part_nos: list[str], demand: NetworkDemand, places: Places, use: RecordedUse
) -> pd.DataFrame:
    """Return each part at the places that use it or count it, and at the warehouse. With none, at every place."""
    every = pd.MultiIndex.from_product([part_nos, range(len(places.names))], names=_LINE)
    pairs = every.to_frame(index=False)
    forecast = pd.MultiIndex.from_arrays([demand.parts["part_no"].to_numpy()[demand.part], demand.dealer])
    known = every.isin(forecast) | every.isin(pd.MultiIndex.from_frame(lines[_LINE])) | (use.yearly(pairs) > 0)
    nowhere = ~pd.Series(known).groupby(pairs["part_no"]).transform("any")
    return pairs[known | nowhere | places.is_warehouse[pairs["place"]]]


def _planned_requests(lines: pd.DataFrame, year: YearOfStock) -> np.ndarray:
    part = pd.Index(year.parts["part_no"]).get_indexer(lines["part_no"])
    requests = np.pad(year.network.requests.sum(axis=2), ((0, 1), (0, 1)))  # zeros for no part, and the warehouse
    return np.asarray(requests[part, lines["place"]])
