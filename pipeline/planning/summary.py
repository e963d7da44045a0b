"""The one answer: what each place and the network should order, what it costs, and what service it buys."""

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN
from estimators.recurrent.histories import Flags
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.planning.orders import Orders

_FROM_COUNTS = ["order_lines", "order_qty", "order_value", "supplier_order_value", "surplus_value", "dead_value"]


def summary_table(year: YearOfStock, orders: Orders) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each place and one for the network, and a note if targets are missed."""
    has_warehouse, dealers = year.network.warehouse is not None, len(year.targets.fill_rate)
    level, quantity, price = orders.level, orders.quantity, year.targets.price[:, None]
    is_counted = ~np.isnan(orders.position)
    to_supplier = np.arange(level.shape[1]) >= dealers * has_warehouse
    sums = {
        "stock_level": level,
        "stock_value": level * price,
        "order_lines": quantity > 0,
        "order_qty": quantity,
        "order_value": quantity * price,
        "supplier_order_value": quantity * price * to_supplier,
        "surplus_value": orders.surplus * price,
        "dead_value": orders.surplus * price * orders.dead,
        "uncounted": (level > 0) & ~is_counted,
        "old_counts": orders.old,
        "unpriced": (level > 0) & np.isnan(price),
    }
    table = pd.DataFrame({name: _and_total(np.nansum(values, axis=0)) for name, values in sums.items()}, dtype=float)
    table[["stock_level", "order_qty"]] = table[["stock_level", "order_qty"]].clip(upper=2 * MOST_PIECES)
    table.loc[_and_total(is_counted.sum(axis=0)) == 0, _FROM_COUNTS] = np.nan
    if not is_counted[:, to_supplier].any():
        table.loc[len(table) - 1, "supplier_order_value"] = np.nan
    if np.isnan(price).all():
        table[[name for name in table if name.endswith("_value")]] = np.nan
    scopes = ["dealer"] * dealers + ["warehouse"] * has_warehouse + ["network"]
    table = table.assign(scope=scopes, dealer=[*orders.places, "Network"])
    service = _service(year, orders.position[:, :dealers]).set_axis(table.index[table["scope"] != "warehouse"])
    table = table.join(service).assign(note=None)
    if (surges := year.network.surges).chance:
        table.loc[table.index[-1], "note"] = (
            f"The fill rate allows for surges: in {surges.chance:.1%} of recent quarters, a part's demand was about "
            f"{surges.factor:.1f} times what the year before suggested."
        )

    missed = table[(table["scope"] == "dealer") & table["meets_target"].eq(False)]
    if missed.empty:
        return table, []
    if year.now.capped:
        cause = f"the budget of {year.targets.budget:,.0f} is too small. Remove it to see what the target costs."
    else:
        cause = f"no part is stocked beyond a fill rate of {CERTAIN:g}, the highest that a forecast can support."
    table.loc[[*missed.index, table.index[-1]], "note"] = f"The target is not reached, because {cause}"
    reached = ", ".join(f"{row.dealer} (fill rate {row.fill_rate:.2%})" for row in missed.head(5).itertuples())
    more = f" and {len(missed) - 5} more" if len(missed) > 5 else ""
    return table, [f"The stock target is not reached at {reached}{more}, because {cause}"]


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
            "meets_target": pd.array(_and_total(short) == 0, "boolean"),
        }
    ).assign(meets_target=lambda rows: rows["meets_target"].where(_and_total(targets.applies) > 0))


def _and_total(values: Array | Flags) -> Array:
    return np.append(values, values.sum())
