"""Our levels beside the planners' rules: each one's curve, and the stock that each needs for the same fill rate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.inventory.levels import DEFAULT_TARGET
from estimators.inventory.rules import Rule, planners_rules
from pipeline.common.progress import Progress, silent
from pipeline.common.text import counted
from pipeline.fleet.days import YEAR, Floats
from pipeline.job.backtest.stock import OUR_METHOD, TARGETS, PastLevels, StockHistory
from pipeline.planning.levels import MOST_PIECES
from pipeline.planning.replay import Followed, Testbed
from pipeline.settings.stock import StockSettings

_MARGINS = 0.1 * np.sinh(np.arange(1, 17) / 2)
"""A rule's margins to either side of 0, from 0.05 to 149, each about 1.65 times the one before."""
_HALVINGS = 4
"""How often the two margins around our fill rate are brought closer, before the stock is read off between them."""
_LEAST_REQUESTS, _LEAST_MISSED = 100, 10
"""A count of 10 is off by a third by chance alone. With fewer requests missed, or met, no saving is claimed."""
_WORTH_A_NOTE = 0.1
"""The share of the stock that another target must save."""
_POINT = ["setting", "fill_rate", "shelf_value"]


@dataclass(frozen=True)
class Comparison:
    """The rows of the stored tables, and the sentence that sums them up."""

    replays: pd.DataFrame
    curves: pd.DataFrame
    savings: pd.DataFrame
    verdict: str


def compare(history: StockHistory, testbed: Testbed, progress: Progress = silent) -> Comparison:
    """Follow all levels on the same shelves."""
    replays, requests = _replays(history, testbed), int(testbed.is_scored.sum())
    if not requests:
        return Comparison(replays, pd.DataFrame(), pd.DataFrame(), "There is no request to follow the stock through.")
    ours = our_curve(history, testbed)
    rules = rule_curves(history.use, testbed, ours, progress)
    savings = savings_table(ours.iloc[0], rules)
    curves = pd.concat([ours, rules], ignore_index=True)
    curves["point"] = curves.groupby("rule").cumcount()
    return Comparison(replays, curves, savings, verdict(savings[savings["is_best"]].iloc[0], requests))


def _replays(history: StockHistory, testbed: Testbed) -> pd.DataFrame:
    """Return how each forecast's levels did, for the user's own targets."""
    rows = []
    for method, plan in history.methods.items():
        followed = _follow(plan, testbed)
        rows.append((method, followed.requests, followed.met, followed.stock_value))
    return pd.DataFrame(rows, columns=["method", "requests", "met", "stock_value"]).assign(
        equal_costs=testbed.equal_costs
    )


def our_curve(history: StockHistory, testbed: Testbed) -> pd.DataFrame:
    """Return a point for the user's own targets, which has no ``setting``, and then one for each other target."""
    rows = []
    for target, plan in {np.nan: history.methods[OUR_METHOD], **history.curve}.items():
        followed, published = _follow(plan, testbed), testbed.mean_over_requests(np.array(plan.fill_rates))
        rows.append((target, followed.fill_rate, followed.shelf_value, published))
    return pd.DataFrame(rows, columns=[*_POINT, "published_fill_rate"]).assign(rule=OUR_METHOD)


def _follow(plan: PastLevels, testbed: Testbed) -> Followed:
    return testbed.follow(np.stack(plan.levels, axis=-1))


def rule_curves(
    use: Mapping[int, Sequence[Floats]], testbed: Testbed, ours: pd.DataFrame, progress: Progress = silent
) -> pd.DataFrame:
    """Return each rule's points, over the fill rates of ``ours`` and closest around its first."""
    curves, rules = [], dict(_rules(use, testbed))
    for name, rule in rules.items():
        curves.append(_curve(rule, testbed, ours["fill_rate"]).assign(rule=name))
        progress("Following the rules", len(curves), len(rules))
    return pd.concat(curves, ignore_index=True)


def _rules(use: Mapping[int, Sequence[Floats]], testbed: Testbed) -> Iterator[tuple[str, Rule]]:
    cover_months = (testbed.chain.delivery_days + testbed.chain.review_days)[..., None] * 12 / YEAR
    for months, figures in use.items():
        mean, deviation = np.stack(figures, axis=-1)
        for name, rule in planners_rules(mean, deviation, cover_months, testbed.price[:, None, None]).items():
            yield f"{name}_{months}", rule


def _curve(rule: Rule, testbed: Testbed, our_fill_rates: pd.Series) -> pd.DataFrame:
    points = {}

    def fill_rate(margin: float) -> float:
        if margin not in points:
            followed = testbed.follow(rule.levels(margin, MOST_PIECES))
            points[margin] = margin, followed.fill_rate, followed.shelf_value
        return points[margin][1]

    for margin in (0, *_MARGINS):
        if fill_rate(margin) >= our_fill_rates.max():
            break
    for margin in (0, *-_MARGINS):
        if fill_rate(margin) < our_fill_rates.min():
            break
    for _ in range(_HALVINGS):
        enough = min((margin for margin in points if fill_rate(margin) >= our_fill_rates.iloc[0]), default=-np.inf)
        if short := [margin for margin in points if margin < enough]:
            fill_rate((max(short) + enough) / 2)
    return pd.DataFrame(sorted(points.values()), columns=_POINT)


def value_at(curve: pd.DataFrame, fill_rate: float) -> tuple[float, float]:
    """Return the fill rate nearest to this one that a curve reaches, and the least value on the shelf with which."""
    cheapest = curve.sort_values(["shelf_value", "fill_rate"])
    cheapest = cheapest[cheapest["fill_rate"] > cheapest["fill_rate"].cummax().shift(fill_value=-1)]
    reached = np.clip(fill_rate, cheapest["fill_rate"].min(), cheapest["fill_rate"].max())
    return float(reached), float(np.interp(reached, cheapest["fill_rate"], cheapest["shelf_value"]))


def savings_table(ours: pd.Series, curves: pd.DataFrame) -> pd.DataFrame:
    """Compare our point with each rule's curve. A rule that never reaches our fill rate has no ``saving``.

    The best rule is the one with the least stock among those that come nearest to our fill rate.
    """
    rows = [(rule, *value_at(curve, ours["fill_rate"])) for rule, curve in curves.groupby("rule", sort=False)]
    table = pd.DataFrame(rows, columns=["rule", "rule_fill_rate", "rule_shelf_value"])
    shortfall = (ours["fill_rate"] - table["rule_fill_rate"]).clip(lower=0)
    comparable = table["rule_shelf_value"].where((shortfall == 0) & (table["rule_shelf_value"] > 0))
    return table.assign(
        fill_rate=ours["fill_rate"],
        shelf_value=ours["shelf_value"],
        saving=1 - ours["shelf_value"] / comparable,
        is_best=table.index == np.lexsort((table["rule_shelf_value"], shortfall))[0],
        published_fill_rate=ours["published_fill_rate"],
    )


def verdict(best: pd.Series, requests: int) -> str:
    """Say in one sentence how our levels did beside the best rule, which is a row of `savings_table`."""
    met, ours = round(best["fill_rate"] * requests), _percent(best["fill_rate"])
    if requests < _LEAST_REQUESTS or min(met, requests - met) < _LEAST_MISSED:
        return (
            f"There are too few requests to tell which rule needs the least stock: of {counted(requests, 'request')}, "
            f"our levels met {met:,} and missed {requests - met:,}."
        )
    if best["rule_fill_rate"] < best["fill_rate"]:
        ours, theirs = (f"{best[name]:.1%}" for name in ("fill_rate", "rule_fill_rate"))
        return f"None of these rules reached your fill rate of {ours} with any stock, and the best stopped at {theirs}."
    if np.isnan(saving := best["saving"]):
        return f"The best of these rules reached the same fill rate of {ours} with next to nothing on the shelf."
    amount = f"{_percent(saving)} less than" if saving > 0 else f"{-saving:,.0%} more than"
    amount = amount if abs(saving) > 0.005 else "as much as"
    return f"At the same fill rate of {ours}, you would have held {amount} with the best of these rules."


def cheaper_target(curves: pd.DataFrame, stock: StockSettings) -> Iterator[str]:
    """Yield a note if the settings name no target, and the fill rate alone would have needed much less stock."""
    if curves.empty or stock.model_fields_set & TARGETS:
        return
    ours = curves[curves["rule"] == OUR_METHOD]
    both, alone = ours.iloc[0], ours[ours["setting"] == DEFAULT_TARGET].iloc[0]
    if alone["shelf_value"] < (1 - _WORTH_A_NOTE) * both["shelf_value"]:
        yield (
            "The settings name no target, so every part was also stocked for its service level, whatever its price. "
            f"With fill_rate = {DEFAULT_TARGET} under [stock], {1 - alone['shelf_value'] / both['shelf_value']:.0%} "
            f"less stock would have met {alone['fill_rate']:.1%} of the requests, against {both['fill_rate']:.1%}."
        )


def _percent(share: float) -> str:
    """Whole percents, but never 100% for a share below 1."""
    return f"{share:.0%}" if share < 0.99 else f"{np.floor(share * 1000) / 1000:.1%}"
