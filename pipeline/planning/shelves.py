"""What planning is told of the shelves."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Shelves:
    """The records come clean. Planning only matches their dealers to its places.

    Attributes:
        counts: The newest count of each ``dealer`` and ``part_no``: ``on_hand``, ``on_order`` (with the open purchase
            orders), ``backordered``, ``counted_on``, and ``doubt`` in sentences or None.
        purchase_orders: The open lines: ``dealer``, ``part_no`` and ``open_qty``.
        use: The ``pieces`` of each ``part_no`` that a ``dealer`` fitted on ``used_on``, to the machines of an
            ``owner``, and any ``doubt`` about the file. A month's total covers so many ``days`` up to ``used_on``.
        previous_orders: The list before this one, as `pipeline.publication.previous_orders` gives it, if there is one.
    """

    counts: pd.DataFrame
    purchase_orders: pd.DataFrame
    use: pd.DataFrame
    previous_orders: pd.DataFrame | None = None
