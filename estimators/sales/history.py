"""The sales of a catalogue, summed by part and month."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.recurrent.histories import Ints


@dataclass(frozen=True)
class SalesHistory:
    """Arrays of P parts by T months, oldest first. The last month ends on the as-of date.

    Attributes:
        requests: How many times the part was asked for.
        pieces: The sum of the requests' sizes, and ``log_pieces`` and ``log_squares`` those of ln size and its square.
        on_record: The share of the month's trade that is on record, from 0 to 1.
        price: (P,) NaN where unknown. Cheap parts are taken by the handful, and dear ones singly.
    """

    requests: Array
    pieces: Array
    log_pieces: Array
    log_squares: Array
    on_record: Array
    price: Array

    @classmethod
    def of(cls, part: Ints, month: Ints, size: Array, on_record: Array, price: Array) -> "SalesHistory":
        """Sum a list of requests, each for ``size`` pieces."""
        cell, log_size = part * on_record.shape[1] + month, np.log(size)
        sums = (
            np.bincount(cell, each, on_record.size).astype(float).reshape(on_record.shape)
            for each in (None, size, log_size, log_size**2)
        )
        requests, pieces, log_pieces, log_squares = sums
        return cls(requests, pieces, log_pieces, log_squares, on_record, price)

    @property
    def months(self) -> int:
        return int(self.requests.shape[1])

    @cached_property
    def so_far(self) -> Array:
        """How many times the part had been asked for by the end of the month."""
        return np.cumsum(self.requests, axis=1)

    def size_spread(self, weights: Array) -> tuple[Array, Array]:
        """Return (P,) the weighted variance of ln size, and Kish's effective number of requests, (Σw)²/Σw²."""
        requests = self.requests @ weights
        mean_log = ratio(self.log_pieces @ weights, requests)
        variance = (ratio(self.log_squares @ weights, requests) - mean_log**2).clip(0)
        return variance, ratio(requests**2, self.requests @ weights**2, 1.0)

    def take(self, parts: Ints) -> "SalesHistory":
        return SalesHistory(*(getattr(self, each.name)[parts] for each in fields(self)))

    def spread_sample(self, most: int) -> Ints:
        """Return at most so many parts, spread evenly from the slowest to the fastest. Their names play no role."""
        by_speed = np.lexsort(
            (self.pieces @ np.arange(self.months), self.pieces.sum(axis=1), self.requests.sum(axis=1))
        )
        return by_speed[:: math.ceil(len(by_speed) / most)]
