"""Moving demand from the dealer whose machine it is to the dealer who fits the part.

The forecast is made for each machine's own dealer, its *owner*. If the repair logs show that another dealer does the
work, the parts leave that dealer's shelf, and the same share of the forecast goes there.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from pipeline.common.text import key_of
from pipeline.demand.network import NetworkDemand

_RECENT_DAYS, _LEAST_RECENT = 365, 20
"""The shares are those of the owner's last year of repairs, or of the last so many if the year has fewer."""
_LEAST_REPAIRS, _LEAST_SHARE = 3, 0.1
"""Less work for another dealer is chance, such as a breakdown on the road, and moves no stock."""
_PRIOR_REPAIRS = 3
"""A part's own shares are drawn toward the owner's overall ones, which count as so many repairs."""
_NOTED = 5


def where_fitted(
    demand: NetworkDemand, use: pd.DataFrame, workshops: Collection[str] = ()
) -> tuple[NetworkDemand, list[str]]:
    """Return the demand by the dealer who fits the parts, and notes on what was moved. Each part's total stays.

    Args:
        use: The ``pieces`` of each ``part_no`` that a ``dealer`` fitted on ``used_on``, for an ``owner``.
        workshops: Those who hold stock. One who fits parts and has no machines on the register becomes a dealer.
    """
    known = set(map(key_of, demand.dealers))
    dealers = (
        *demand.dealers,
        *sorted({key_of(name): name for name in workshops if key_of(name) not in known}.values()),
    )
    owner, fitter = (_numbers(use[name], dealers) for name in ("owner", "dealer"))
    if not ((owner != fitter) & (fitter >= 0)).any():
        return demand, []
    repairs = pd.DataFrame(
        {
            "part": pd.Index(demand.parts["part_no"]).get_indexer(use["part_no"]),
            "owner": owner,
            "fitter": np.where(fitter >= 0, fitter, owner),
            "days_ago": (demand.months[0] - use["used_on"]).dt.days.to_numpy(),
            "pieces": use["pieces"].to_numpy(),
        }
    ).query("part >= 0 and owner >= 0 and pieces > 0")
    shares = _shares(pd.DataFrame({"part": demand.part, "owner": demand.dealer}), _recent(repairs))
    if (shares["owner"] == shares["fitter"]).all():
        return demand, []
    kept = np.union1d(np.arange(len(demand.dealers)), shares["fitter"])
    moved = _moved(demand, shares, repairs)
    moved = replace(moved, dealers=tuple(dealers[each] for each in kept), dealer=np.searchsorted(kept, moved.dealer))
    return moved, _notes(demand, shares, dealers)


def _numbers(names: pd.Series, dealers: tuple[str, ...]) -> np.ndarray:
    codes, distinct = pd.factorize(names)
    return np.asarray(pd.Index(map(key_of, dealers)).get_indexer([key_of(name) for name in distinct])[codes])


def _recent(repairs: pd.DataFrame) -> pd.DataFrame:
    age = repairs.groupby("owner")["days_ago"]
    in_last_year = repairs["days_ago"] - age.transform("min") < _RECENT_DAYS
    return repairs[in_last_year | (age.rank(method="min") <= _LEAST_RECENT)]


def _shares(items: pd.DataFrame, repairs: pd.DataFrame) -> pd.DataFrame:
    """Return for each ``item`` its ``fitter``s and their ``share``s. The owner is always one, if only with 0."""
    overall = repairs.groupby(["owner", "fitter"]).size().rename("repairs").reset_index()
    overall["usual"] = overall["repairs"] / overall.groupby("owner")["repairs"].transform("sum")
    elsewhere = overall[(overall["owner"] != overall["fitter"]) & (overall["repairs"] >= _LEAST_REPAIRS)]
    items = items.reset_index(names="item")
    shares = pd.concat([items.assign(fitter=items["owner"]), items.merge(elsewhere[["owner", "fitter"]])])
    own = repairs.groupby(["part", "owner", "fitter"]).size().rename("own").reset_index()
    shares = shares.merge(overall, how="left").merge(own, how="left").fillna(0)

    of_part = shares.groupby("item")["own"].transform("sum")
    weight = shares["own"] * (of_part >= _LEAST_REPAIRS) + _PRIOR_REPAIRS * shares["usual"]
    weight = weight.where(weight >= _LEAST_SHARE * weight.groupby(shares["item"]).transform("sum"), 0)
    is_owner, total = shares["fitter"] == shares["owner"], weight.groupby(shares["item"]).transform("sum")
    shares["share"] = (weight / total).where(total > 0, is_owner.astype(float))
    return shares.loc[is_owner | (shares["share"] > 0), ["item", "part", "owner", "fitter", "share"]]


def _moved(demand: NetworkDemand, shares: pd.DataFrame, repairs: pd.DataFrame) -> NetworkDemand:
    """Split each item by its shares, and add up what each fitter gets.

    Keeping each visit with the chance s turns a dispersion d into 1 + s·(d − 1). The doubts about the owners' rates
    are independent, so their variances add.
    """
    item, share = shares["item"].to_numpy(), shares["share"].to_numpy()
    pairs, to = np.unique(shares[["part", "fitter"]].to_numpy(), axis=0, return_inverse=True)

    def added(values: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(pairs), *values.shape[1:]))
        np.add.at(totals, to, values)
        return totals

    year = share * demand.monthly.sum(axis=1)[item]
    last_year = repairs[repairs["days_ago"] <= _RECENT_DAYS].groupby(["part", "fitter"])["pieces"].sum()
    return replace(
        demand,
        part=pairs[:, 0],
        dealer=pairs[:, 1],
        machines=np.ceil(added(share * demand.machines[item]) - 1e-9).astype(np.intp),
        last_year=last_year.reindex(pd.MultiIndex.from_arrays(pairs.T), fill_value=0)
        .to_numpy()
        .round()
        .astype(np.intp),
        monthly=added(share[:, None] * demand.monthly[item]),
        from_new_machines=added(share * demand.from_new_machines[item]),
        yearly_dispersion=1 + ratio(added(year * share * (demand.yearly_dispersion[item] - 1)), added(year), 0.0),
        own_cv2=ratio(added(year**2 * demand.own_cv2[item]), added(year) ** 2, 0.0),
        figures={name: added(share * pieces[item]) for name, pieces in demand.figures.items()},
    )


def _notes(demand: NetworkDemand, shares: pd.DataFrame, dealers: tuple[str, ...]) -> list[str]:
    """Name the largest moves."""
    pieces = shares["share"] * demand.monthly.sum(axis=1)[shares["item"]]
    flows = pieces.groupby([shares["owner"], shares["fitter"]]).sum()
    of_owner = flows / flows.groupby("owner").transform("sum")
    largest = flows[(flows > 0) & (flows.index.get_level_values("owner") != flows.index.get_level_values("fitter"))]
    return [
        f"{dealers[fitter]} fits {of_owner[owner, fitter]:.0%} of the parts for the machines of {dealers[owner]}, "
        f"by the repair logs. So that demand and its stock are planned at {dealers[fitter]}."
        for owner, fitter in largest.nlargest(_NOTED).index
    ]
