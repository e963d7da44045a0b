"""The one answer: what each place and the network should order, what it costs, and what service it buys."""

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN
from estimators.recurrent.histories import Flags
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.planning.places import Places
from pipeline.planning.position import OLD

_FROM_COUNTS = ["order_lines", "order_qty", "order_value", "supplier_order_value", "surplus_value", "dead_value"]
_DEALERS_NAMED = 5


def summary_table(
    year: YearOfStock, places: Places, position: Array, orders: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each place and one for the network, and a note if targets are missed."""
    table = _totals(year, places, orders).assign(
        scope=[*np.where(places.is_warehouse, "warehouse", "dealer").tolist(), "network"],
        dealer=[*places.names, "Network"],
    )
    service = _service(year, position[:, places.dealers]).set_axis(table.index[table["scope"] != "warehouse"])
    table = table.join(service).assign(note=None)
    network = table.index[-1]
    if (surges := year.network.surges).chance:
        table.loc[network, "note"] = (
            f"The fill rate allows for surges: in {surges.chance:.1%} of recent quarters, a part's demand was about "
            f"{surges.factor:.1f} times what the year before suggested."
        )
    missed = table[(table["scope"] == "dealer") & table["meets_target"].eq(False)]
    if missed.empty:
        return table, []
    cause = _why_missed(year)
    table.loc[[*missed.index, network], "note"] = f"The target is not reached, because {cause}"
    return table, [f"The stock target is not reached at {_with_fill_rates(missed)}, because {cause}"]


def _totals(year: YearOfStock, places: Places, orders: pd.DataFrame) -> pd.DataFrame:
    """Add up the rows of the orders by place, and then over the network. A total of nothing but unknowns is NaN."""
    place, is_stocked = orders["place"].to_numpy(np.intp), orders["stock_level"] > 0
    is_counted = orders["order_qty"].notna()
    buys_outside = places.is_warehouse[place] | (not year.network.warehouse)

    def total(values: pd.Series) -> Array:
        return _and_total(np.bincount(place, np.nan_to_num(values.to_numpy(float)), len(places.names)).astype(float))

    table = pd.DataFrame(
        {
            "stock_level": total(orders["stock_level"]).clip(max=2 * MOST_PIECES),
            "stock_value": total(orders["stock_level"] * orders["unit_cost"]),
            "order_lines": total(orders["order_qty"] > 0),
            "order_qty": total(orders["order_qty"]).clip(max=2 * MOST_PIECES),
            "order_value": total(orders["order_value"]),
            "supplier_order_value": total(orders["order_value"] * buys_outside),
            "surplus_value": total(orders["surplus_value"]),
            "dead_value": total(orders["surplus_value"] * orders["is_dead"]),
            "uncounted": total(is_stocked & ~is_counted),
            "old_counts": total(is_counted & (orders["count_state"] == OLD)),
            "unpriced": total(is_stocked & orders["unit_cost"].isna()),
        },
        dtype=float,
    )
    table.loc[total(is_counted) == 0, _FROM_COUNTS] = np.nan
    if not (is_counted & buys_outside).any():
        table.loc[table.index[-1], "supplier_order_value"] = np.nan
    if np.isnan(year.targets.price).all():
        table[[name for name in table if name.endswith("_value")]] = np.nan
    return table


def _service(year: YearOfStock, position: Array) -> pd.DataFrame:
    """Return the service and the targets of each dealer, and then of the network."""
    now, targets = year.now, year.targets

    def mean(figure: Array, weight: Array) -> Array:
        total = _and_total(weight.sum(axis=0))
        return np.asarray(_and_total((figure * weight).sum(axis=0)) / np.where(total > 0, total, np.nan))

    def and_common(target: Array) -> Array:
        return np.append(target, target[0] if (target == target[0]).all() else np.nan)

    held = now.options.up_to(np.nan_to_num(position).ravel()).reshape(position.shape)
    fill_rate, short = now.options.fill_rate, now.misses(targets)
    serviced = targets.serviced & (not now.capped)
    meets_target = pd.Series(_and_total(short) == 0, dtype="boolean").where(_and_total(targets.applies) > 0)
    return pd.DataFrame(
        {
            "fill_rate": mean(now.at_chosen(fill_rate), now.requests),
            "fill_rate_now": mean(fill_rate[held], now.requests * ~np.isnan(position)),
            "waiting_days": mean(now.at_chosen(now.options.losses[Loss.WAITING_DAYS]), now.requests),
            "requests": _and_total(now.requests.sum(axis=0)),
            "target_fill_rate": and_common(targets.fill_rate),
            "target_service_level": and_common(np.where(serviced, targets.service_level, np.nan)),
            "target_waiting_days": and_common(targets.waiting_days),
            "budget": np.array([*[None] * len(short), targets.budget], float),
            "meets_target": meets_target,
        }
    )


def _why_missed(year: YearOfStock) -> str:
    if year.now.capped:
        return f"the budget of {year.targets.budget:,.0f} is too small. Remove it to see what the target costs."
    return f"no part is stocked beyond a fill rate of {CERTAIN:g}, the highest that a forecast can support."


def _with_fill_rates(dealers: pd.DataFrame) -> str:
    named = [f"{row.dealer} (fill rate {row.fill_rate:.2%})" for row in dealers.head(_DEALERS_NAMED).itertuples()]
    others = len(dealers) - len(named)
    return ", ".join(named) + (f" and {others} more" if others else "")


def _and_total(values: Array | Flags) -> Array:
    return np.append(values, values.sum())
