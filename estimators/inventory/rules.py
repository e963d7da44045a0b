"""The rules by which planners set stock levels without a model. The backtest compares our levels with them.

With m the mean monthly use, s its standard deviation, and L the lead time plus the ordering interval in months, each
rule holds m·L and a buffer. Its *margin* x says how much buffer:

    months of supply    m·L + x·m
    safety stock        m·L + x·s·√L
    ABC                 m·L + x·k·m, with k by the part's class
"""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.recurrent.histories import Ints

_CLASS_ENDS, _CLASS_FACTORS = (0.8, 0.95), (0.25, 1, 3)
"""Classes A, B and C make the first 80%, the next 15% and the last 5% of the value used."""
_ROUNDING = 1e-6
"""A level that is whole but for this share is not rounded up."""


@dataclass(frozen=True)
class Rule:
    """Both arrays have a row for each part, and are in pieces."""

    cover: Array
    buffer: Array

    def levels(self, margin: float, most: int) -> Ints:
        """Return the levels, rounded up to whole pieces. A margin below 0 holds less than the cover."""
        return np.asarray(np.ceil((self.cover + margin * self.buffer) * (1 - _ROUNDING)).clip(0, most), np.intp)


def planners_rules(mean: Array, deviation: Array, cover_months: Array, price: Array) -> dict[str, Rule]:
    """Return the rules by name. The arguments broadcast, and parts are classed along the first axis.

    Two parts that each sell 2 a month, give or take 1, with 4 months to cover. The dear one is class A:

    >>> rules = planners_rules(np.array([2.0, 2]), np.ones(2), np.array(4), price=np.array([100, 1]))
    >>> {name: rule.levels(margin=2, most=99).tolist() for name, rule in rules.items()}
    {'months_of_supply': [12, 12], 'safety_stock': [12, 12], 'abc': [9, 20]}
    """
    cover = mean * cover_months
    return {
        "months_of_supply": Rule(cover, mean),
        "safety_stock": Rule(cover, deviation * np.sqrt(cover_months)),
        "abc": Rule(cover, mean * _class_factors(mean * price)),
    }


def _class_factors(value: Array) -> Array:
    """A part that straddles the end of a class belongs to it, so the part with the most value is always an A."""
    order = np.argsort(-value, axis=0, kind="stable")
    ranked = np.take_along_axis(value, order, axis=0)
    share_ahead = (np.cumsum(ranked, axis=0) - ranked) / np.maximum(value.sum(axis=0), 1e-300)
    factors = np.empty(value.shape)
    np.put_along_axis(factors, order, np.take(_CLASS_FACTORS, np.digitize(share_ahead, _CLASS_ENDS)), axis=0)
    return factors
