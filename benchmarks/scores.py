"""How good a set of forecasts was. Each table has ``expected``, ``low``, ``high`` and ``actual``."""

import pandas as pd

LARGE = 10
"""Below this forecast, an interval of whole numbers holds far more than its 90%."""


def wape(expected: pd.Series, actual: pd.Series) -> float:
    return float((expected - actual).abs().sum() / actual.sum())


def scores(table: pd.DataFrame) -> dict[str, float]:
    """The interval score (Gneiting and Raftery 2007) is the width plus 20 times the miss, here over actual demand."""
    actual, low, high = table["actual"], table["low"], table["high"]
    held, large = actual.between(low, high), table["expected"] >= LARGE
    missed = (low - actual).clip(lower=0) + (actual - high).clip(lower=0)
    return {
        "WAPE": wape(table["expected"], actual),
        "bias": table["expected"].sum() / actual.sum() - 1,
        "coverage": held.mean(),
        f"coverage {LARGE}+": held[large].mean(),
        f"forecasts {LARGE}+": large.sum(),
        "interval score": (high - low + 20 * missed).sum() / actual.sum(),
    }


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    text = table.to_string(float_format=lambda value: f"{value:.0f}" if value >= 100 else f"{value:.3f}", na_rep="-")
    print(f"{title}\n{text}\n", flush=True)
