"""The share of requests that no stock can meet, because nobody had asked for the part before."""

import numpy as np
import pandas as pd

from pipeline.records import Snapshot

_MOST_DAYS = 183
"""The share is measured over the last quarter of the log, and at most so many days."""
_PRIOR_REQUESTS = 20
"""The weight of the network's share against a dealer's own, and of a share of 0 against the network's."""


def unforeseen_in(snapshot: Snapshot, lead_days: pd.Series) -> dict[str, float]:
    """Return the shares by dealer. A request is a sale, or a day on which a workshop fitted the part."""
    use, parts = snapshot.use, snapshot.parts
    foreseen = pd.Index(parts["part_no"][~parts["inferred"]] if len(snapshot.machines) else [])
    if snapshot.sales.empty and not parts["inferred"].any():
        return {}
    fitted = use.loc[~use["is_sale"] & ~use["is_fluid"], ["dealer", "part_no", "used_on"]]
    both = fitted.rename(columns={"used_on": "day"}), snapshot.sales.rename(columns={"sold_on": "day"})
    requests = [rows[["dealer", "part_no", "day"]] for rows in both if len(rows)]
    return unforeseen_shares(pd.concat(requests), lead_days, foreseen) if requests else {}


def unforeseen_shares(requests: pd.DataFrame, lead_days: pd.Series, foreseen: pd.Index) -> dict[str, float]:
    """Return by dealer the share of recent requests that came too soon after the part's first to be stocked for.

    Args:
        requests: ``dealer``, ``part_no`` and ``day``, a date.
        lead_days: By part number.
        foreseen: The parts that have a forecast even if they were never used, as those of a model's catalogue do.
    """
    part, part_nos = pd.factorize(requests["part_no"])
    day = requests["day"].to_numpy("datetime64[D]").astype(int)
    first = np.full(len(part_nos), day.max())
    np.minimum.at(first, part, day)
    # In a young log every part looks new. So look only at its end, and wait no longer for a part than that end lasts.
    quarter = (day.max() - day.min()) / 4
    stocked_from = first + np.fmin(lead_days.reindex(part_nos).to_numpy(float), quarter)
    recent = day > day.max() - min(quarter, _MOST_DAYS)
    missed = (day <= stocked_from[part]) & ~pd.Index(part_nos).isin(foreseen)[part]
    by_dealer = pd.Series(missed[recent]).groupby(requests["dealer"][recent].to_numpy()).agg(["sum", "size"])
    network = by_dealer["sum"].sum() / (by_dealer["size"].sum() + _PRIOR_REQUESTS)
    shares = (by_dealer["sum"] + _PRIOR_REQUESTS * network) / (by_dealer["size"] + _PRIOR_REQUESTS)
    return dict(shares.reindex(list(requests["dealer"].unique()), fill_value=network).items())
