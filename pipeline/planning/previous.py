"""Setting the order list beside the one before, which it may replace."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.planning.notes import examples, joined_notes, with_note
from pipeline.planning.places import Places

_TYPES: dict[str, Any] = {"dealer": object, "part_no": object}
_TYPES |= dict.fromkeys(["previous_on_order", "previous_qty", "trusted_qty", "trusted_cost"], float)
_TYPES |= dict.fromkeys(["previous_as_of", "previous_counted_on", "trusted_on"], "datetime64[ns]")


def beside_previous(lines: pd.DataFrame, previous: pd.DataFrame | None, places: Places) -> pd.DataFrame:
    """Return the lines with the columns of the list before, and with ``replaces_as_of`` where they repeat its order.

    A line repeats an order if it starts from the same count, and that order has not since appeared as on order.
    """
    previous = (pd.DataFrame() if previous is None else previous).reindex(columns=list(_TYPES)).astype(_TYPES)
    previous["place"] = places.numbers(previous.pop("dealer"))
    lines = lines.merge(previous[previous["place"] >= 0], how="left", on=["part_no", "place"])
    is_placed = lines["on_order"] >= lines["previous_on_order"] + lines["previous_qty"]
    repeats = (lines["previous_qty"] > 0) & (lines["counted_on"] == lines["previous_counted_on"]) & ~is_placed
    sentence = "This replaces the order of {:,.0f} in the list of {}, made from the same count."
    days = np.datetime_as_string(lines["previous_as_of"][repeats].to_numpy(), "D")
    said = map(sentence.format, lines["previous_qty"][repeats], days)
    lines["replaces_as_of"] = lines["previous_as_of"].where(repeats)
    lines["note"] = with_note(lines["note"], repeats, said)
    return lines


def replacement_notes(summary: pd.DataFrame) -> np.ndarray:
    """Return for each row of the summary what it must say of the list that it replaces."""
    replacing = summary["replaces_as_of"].notna()
    dealers = examples(summary["dealer"][replacing & (summary["scope"] != "network")])
    whose = np.where(summary["scope"] == "network", f"For {dealers}, this", "This")
    sentence = (
        "{} order list replaces that of {:%Y-%m-%d}, which was made from the same stock count. If that one was "
        "ordered, order only the difference, or send a new count or the open purchase orders."
    )
    return joined_notes((replacing, map(sentence.format, whose[replacing], summary["replaces_as_of"][replacing])))
