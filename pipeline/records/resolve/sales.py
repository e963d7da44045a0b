"""Sales as whole columns, with the verdict on each stored row."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.records.arrays import Array, keys_of
from pipeline.records.resolve.catalogue import Catalogue
from pipeline.records.resolve.events import Names, Verdict
from pipeline.records.resolve.registers import places_meant
from pipeline.records.resolve.successors import ANY_MODEL
from pipeline.records.store.blocks import Blocks
from pipeline.records.store.file_versions import FileVersions


class Sales:
    """Arrays by ``row_id``. The ledger changes ``verdict`` and ``quantity`` in place.

    Attributes:
        version, record, day: As in ``Events``. The day of a month's total is its first.
        last_day: The day by which all of the row had happened.
        quantity: Negative for a return, and NaN for a month that is not on record.
        spellings: A spelling for the key of each part that is named.
        dealer_names: The same for each place that sold.
        part, dealer, sender: Places in ``part_keys`` and in the resolution's ``dealer_keys``, once ``link`` has run.
    """

    def __init__(self, connection: Connection, versions: FileVersions, names: Names, places: Collection[str]) -> None:
        self.blocks, self.contents, self._names = Blocks(connection, "sales"), versions.contents("sales"), names
        self.version = versions.first_version("sales", self.blocks.size)
        self.part_name, self.record, self.day, dealer_name = self.blocks.keys("part", "record", "day", "dealer")
        self.quantity, self.lost = self.blocks.keys("quantity", "lost")
        self.month_total, self.cancelled = self.blocks.keys("month_total", "cancelled")
        self.quantity[np.isnan(self.quantity) & ~self.month_total] = 1
        self.last_day = self.day.copy()
        self.last_day[self.month_total] = _month_ends(self.day[self.month_total])
        active = self.version >= 0
        self.verdict = np.where(active & ~self.cancelled, np.int8(Verdict.ACCEPTED), np.int8(Verdict.INACTIVE))

        self._named = pd.unique(self.part_name[active])
        spelt = zip(names.part_key[self._named], names.spelling[self._named], strict=True)
        self.spellings: dict[str, str] = dict(sorted(spelt, reverse=True))
        width = len(names.spelling)
        self._seller, pairs = pd.factorize(self.version.astype(int) * width + dealer_name % width)
        sellers = pd.DataFrame({"version": pairs // width, "name": names.spelling[pairs % width]})
        senders = np.append(versions.table["sender"].to_numpy(object), "")
        sellers = sellers.assign(sender=senders[sellers["version"]], dealer_key=keys_of(sellers["name"]))
        self._sellers = places_meant(sellers, places) if len(sellers) else sellers
        sellers = self._sellers[self._sellers["version"] >= 0].sort_values("name", ascending=False)
        self.dealer_names: dict[str, str] = dict(zip(sellers["dealer_key"], sellers["name"], strict=True))

    def link(self, catalogue: Catalogue, dealer_keys: pd.Index) -> None:
        """Give each row its part's newest number, its place and its sender."""
        newest = catalogue.newest_of([ANY_MODEL] * len(self._named), self._names.part_key[self._named])
        by_name = np.full(len(self._names.spelling), -1, np.int32)
        by_name[self._named], self.part_keys = pd.factorize(newest, sort=True)
        self.part = by_name[self.part_name]
        self.dealer, self.sender = (
            dealer_keys.get_indexer(self._sellers[name]).astype(np.int32)[self._seller]
            for name in ("dealer_key", "sender")
        )
        del self._seller

    def stand_beside(self, rows: pd.DataFrame) -> Array:
        """Mark the rows of another kind whose ``version`` and ``place`` are those of a table with a column a month."""
        with_sales = np.isin(rows["version"], self.contents.versions)
        if not with_sales.any():
            return with_sales
        sheets = pd.unique(self.blocks.origin(np.flatnonzero(self.month_total), "place"))
        return np.asarray(with_sales & rows["place"].isin(sheets))

    def live(self, until: int | None = None) -> Array:
        """Return the rows that count, up to a day if one is given."""
        counts = self.verdict == Verdict.ACCEPTED
        return np.flatnonzero(counts if until is None else counts & (self.last_day <= until))


def _month_ends(days: Array) -> Array:
    """Return each month's last day, or today for the month that is running."""
    following = (days.astype("datetime64[D]").astype("datetime64[M]") + 1).astype("datetime64[D]")
    return np.asarray(np.minimum(following - 1, np.datetime64(date.today())).astype(np.int32))
