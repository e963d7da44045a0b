"""The one answer: what each place and the network should order, what it costs, and what service it buys."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.distributions import Array, Numbers
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN
from estimators.recurrent.histories import Flags
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.planning.missing import missing_notes, missing_part_nos
from pipeline.planning.notes import joined_notes, money, where_given
from pipeline.planning.places import Places
from pipeline.planning.position import OLD
from pipeline.planning.previous import replacement_notes
from pipeline.planning.review import review_notes

_FROM_COUNTS = [
    *("order_lines", "order_qty", "order_value", "supplier_order_value", "surplus_value", "dead_value"),
    *("review_lines", "review_value", "cancel_value"),
]
_DEALERS_NAMED = 5
_ROUNDING = 1e-8


def summary_table(
    year: YearOfStock, places: Places, position: Array, lines: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each place and one for the network, and a note if targets are missed."""
    table = _totals(year, places, lines).join(_missing_and_replaced(places, lines))
    table["scope"] = [*np.where(places.is_warehouse, "warehouse", "dealer").tolist(), "network"]
    table["dealer"] = [*places.names, "Network"]
    unplanned = np.bincount(lines["place"], lines["unplanned_requests"], len(places.names)) * len(year.months) / 12
    service = _service(year, position[:, places.dealers], unplanned[places.dealers])
    table = table.join(service.set_axis(table.index[table["scope"] != "warehouse"]))

    causes = _why_missed(year)
    missed = [(table.index.isin(np.flatnonzero(dealers)), cause) for dealers, cause in causes if dealers.any()]
    is_network = table["scope"] == "network"
    table["note"] = joined_notes(
        *map(where_given, (missing_notes(table), review_notes(table), replacement_notes(table))),
        *((rows | is_network, f"The target is not reached, because {cause}") for rows, cause in missed),
        *((is_network, note) for note in _allowances(year)),
    )
    return table, [
        f"The stock target is not reached at {_with_fill_rates(table[rows])}, because {cause}" for rows, cause in missed
    ]


def _missing_and_replaced(places: Places, lines: pd.DataFrame) -> pd.DataFrame:
    numbers, failed = range(len(places.names)), lines[lines["not_computed"]]
    by_row = [*(failed[failed["place"] == place] for place in numbers), failed]
    replaced = lines["replaces_as_of"].groupby(lines["place"]).max().reindex(numbers)
    return pd.DataFrame(
        {
            "missing_parts": [own["part_no"].nunique() for own in by_row],
            "missing_part_nos": [missing_part_nos(own) if len(own) else None for own in by_row],
            "replaces_as_of": [*replaced, replaced.max()],
        }
    )


def _totals(year: YearOfStock, places: Places, lines: pd.DataFrame) -> pd.DataFrame:
    """Add up the lines of the orders by place, and then over the network. A total of nothing but unknowns is NaN."""
    place, is_stocked = lines["place"].to_numpy(np.intp), lines["stock_level"] > 0
    is_counted = lines["order_qty"].notna()
    buys_outside = places.is_warehouse[place] | (not year.network.warehouse)

    def total(values: pd.Series) -> Array:
        return money(_and_total(np.bincount(place, np.nan_to_num(values.to_numpy(float)), len(places.names))))

    table = pd.DataFrame(
        {
            "stock_level": total(lines["stock_level"]).clip(max=2 * MOST_PIECES),
            "stock_value": total(lines["stock_level"] * lines["unit_cost"]),
            "order_lines": total(lines["order_qty"] > 0),
            "order_qty": total(lines["order_qty"]).clip(max=2 * MOST_PIECES),
            "order_value": total(lines["order_value"]),
            "supplier_order_value": total(lines["order_value"] * buys_outside),
            "surplus_value": total(lines["surplus_value"]),
            "dead_value": total(lines["surplus_value"] * lines["is_dead"]),
            "uncounted": total(is_stocked & ~is_counted),
            "old_counts": total(is_counted & (lines["count_state"] == OLD)),
            "unpriced": total(is_stocked & lines["unit_cost"].isna()),
            "review_lines": total(lines["needs_review"]),
            "review_value": total(lines["order_value"] * lines["needs_review"]),
            "cancel_value": total(lines["cancel_qty"] * lines["unit_cost"]),
        },
        dtype=float,
    )
    table.loc[total(is_counted) == 0, _FROM_COUNTS] = np.nan
    if not (is_counted & buys_outside).any():
        table.loc[table.index[-1], "supplier_order_value"] = np.nan
    if np.isnan(year.targets.price).all():
        table[[name for name in table if name.endswith("_value")]] = np.nan
    return table


def _service(year: YearOfStock, position: Array, unplanned: Array) -> pd.DataFrame:
    """Return the service and the targets of each dealer, and then of the network.

    ``unplanned`` is each dealer's requests for parts that could not be computed. These and the unforeseen are not met.
    """
    now, targets, unmet = year.now, year.targets, unplanned + year.unforeseen_requests

    def mean(figure: Array, weight: Array, zeros: Numbers = 0.0) -> Array:
        total = _and_total(weight.sum(axis=0) + zeros)
        return np.asarray(_and_total((figure * weight).sum(axis=0)) / np.where(total > 0, total, np.nan))

    def and_common(target: Array) -> Array:
        return np.append(target, target[0] if (target == target[0]).all() else np.nan)

    is_counted = ~np.isnan(position)
    counted = now.requests * is_counted
    unmet_now = unplanned * is_counted.any(axis=0) + counted.sum(axis=0) * year.unforeseen / (1 - year.unforeseen)
    held = now.options.up_to(np.nan_to_num(position).ravel()).reshape(position.shape)
    fill_rate = mean(now.at_chosen(now.options.fill_rate), now.requests, unmet)
    short = now.misses(targets) | ((unmet > 0) & (fill_rate[:-1] < year.wanted_fill_rate * (1 - _ROUNDING)))
    serviced = targets.serviced & (not now.capped)
    meets_target = pd.Series(_and_total(short) == 0, dtype="boolean").where(_and_total(targets.applies) > 0)
    return pd.DataFrame(
        {
            "fill_rate": fill_rate,
            "fill_rate_now": mean(now.options.fill_rate[held], counted, unmet_now),
            "waiting_days": mean(now.at_chosen(now.options.losses[Loss.WAITING_DAYS]), now.requests),
            "requests": _and_total(now.requests.sum(axis=0) + unmet),
            "target_fill_rate": and_common(year.wanted_fill_rate),
            "target_service_level": and_common(np.where(serviced, targets.service_level, np.nan)),
            "target_waiting_days": and_common(targets.waiting_days),
            "budget": np.array([*[None] * len(short), targets.budget], float),
            "meets_target": meets_target,
        }
    )


def _is_out_of_reach(year: YearOfStock) -> Flags:
    """Mark the dealers whose parts with a forecast cannot make up for the requests for those without."""
    requests = year.now.requests.sum(axis=0)
    met = (year.now.at_chosen(year.now.options.fill_rate) * year.now.requests).sum(axis=0)
    wanted = year.wanted_fill_rate * (requests + year.unforeseen_requests)
    return np.asarray((year.unforeseen > 0) & (met < wanted * (1 - _ROUNDING)))


def _why_missed(year: YearOfStock) -> list[tuple[Flags, str]]:
    """Return the dealers that miss their target for each cause."""
    short = year.now.misses(year.targets)
    if year.now.capped:
        limit = f"the budget of {year.targets.budget:,.0f} is too small. Remove it to see what the target costs."
    else:
        limit = f"no part is stocked beyond a fill rate of {CERTAIN:g}, the highest that a forecast can support."
    beyond = _is_out_of_reach(year) & ~short
    new_parts = (
        f"{'up to ' * (beyond.sum() > 1).item()}{year.unforeseen[beyond].max(initial=0):.1%} of requests are for parts "
        "never used before, which no stock can meet. More of the other parts would gain little. Set a lower fill_rate."
    )
    return [(short, limit), (beyond, new_parts)]


def _allowances(year: YearOfStock) -> Iterator[str]:
    """Yield what the network's fill rate allows for."""
    if (surges := year.network.surges).chance:
        yield (
            f"The fill rate allows for surges: in {surges.chance:.1%} of recent quarters, a part's demand was about "
            f"{surges.factor:.1f} times what the year before suggested."
        )
    if unforeseen := year.unforeseen_requests.sum():
        share = unforeseen / (unforeseen + year.now.requests.sum())
        yield f"The fill rate counts the {share:.1%} of requests that are for parts never used before as not met."


def _with_fill_rates(dealers: pd.DataFrame) -> str:
    named = [f"{row.dealer} (fill rate {row.fill_rate:.2%})" for row in dealers.head(_DEALERS_NAMED).itertuples()]
    others = len(dealers) - len(named)
    return ", ".join(named) + (f" and {others} more" if others else "")


def _and_total(values: np.ndarray) -> Array:
    return np.append(values, values.sum())
