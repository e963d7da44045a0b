"""Laying each stock list of a place over those before it.

A list replaces the counts of the slots that it names. If it repeats most of an earlier list, it is that list's next
edition, and what it leaves out is gone. Otherwise it is a recount or another store's list, and the rest stays.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, expand

FEW_DAYS = 7
"""One stocktaking may take so long."""
LONGEST_WAIT = 45
"""Days for which a store's list, sent in files of its own, adds to newer ones. It may come only monthly."""
_SOME, _MOST, _NEARLY_ALL = 0.25, 0.5, 0.8
"""Shares of an earlier list. One that repeats more than some may be its next edition, and with most it is. With
nearly all, and no line of 0, it comes from a system that leaves out what is sold out."""
NONE = -1


@dataclass(frozen=True)
class _Pairs:
    """Each count on the shelf beside each count of the same part in the new list."""

    old: Array
    new: Array


class Shelves:
    """What became of each row of ``stock_lists``. Lists are named by their number, and ``NONE`` stands for none.

    Attributes:
        holds: Whether the row is in force.
        sold_out_by: The list that left the row's part out, so that it is taken as sold out.
        missed_by: The list that left it out, where it is not sure what that means.
        outdated_by: The list that counted the part in other bins so much later that this one is left out.
        overruled_by: The row of another file that gives another figure for the same slot and day.
        last_full: By ``dealer_key``, the newest list that repeated most of what the place had.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        self._list, self._day, self._list_day, self._said, self._version, self._path, self._series = (
            rows[name].to_numpy() for name in ("list", "day", "list_day", "said", "version", "path", "series")
        )
        self._on_hand, self._partial = rows["on_hand"].to_numpy(), rows["partial"].to_numpy()
        self._part, self._number = pd.factorize(rows["newest"], sort=True)[0], pd.factorize(rows["part_no_key"])[0]
        self._store, self._bin = (pd.factorize(rows[name].where(rows[name] != ""))[0] for name in ("store", "bin_key"))
        self._superseded = (rows["newest"] != rows["part_no_key"]).to_numpy()
        self._length = np.bincount(self._list)[self._list]
        self.holds = np.zeros(len(rows), bool)
        self.sold_out_by, self.missed_by, self.outdated_by, self.overruled_by = np.full((4, len(rows)), NONE)
        self.last_full: dict[str, int] = {}
        for place, own in rows.groupby("dealer_key").indices.items():
            shelf = own[:0]
            for listed in np.split(own, np.flatnonzero(np.diff(self._list[own])) + 1):
                shelf = self._lay(place, shelf, listed)
            self.holds[shelf] = True

    def _lay(self, place: str, shelf: Array, listed: Array) -> Array:
        """Return the rows in force after a list. Its rows are sorted by part, and its first stands for it."""
        head = listed[0]
        part_pairs = self._pairs(shelf, listed)
        slot_pairs = self._in_one_slot(part_pairs)
        repeated, mentioned = np.isin(shelf, slot_pairs.old), np.isin(shelf, part_pairs.old)
        recounted, stale = self._newer_count(slot_pairs)

        share, overall = self._shares_repeated(shelf, repeated & ~self._partial[head])
        if overall > _MOST:
            self.last_full[place] = int(self._list[head])
        moved = self._moved(shelf, head, share, mentioned & ~repeated)
        sold_out = self._left_out(shelf, listed, share, overall, ~mentioned)
        return np.concatenate([shelf[~(np.isin(shelf, recounted) | moved | sold_out)], np.setdiff1d(listed, stale)])

    def _shares_repeated(self, shelf: Array, repeated: Array) -> tuple[Array, float]:
        """Return the ``share`` that a new list repeats of each row's own list, and ``overall`` of the whole shelf."""
        _, source = np.unique(self._list[shelf], return_inverse=True)
        return (np.bincount(source, repeated) / np.bincount(source))[source], repeated.sum() / max(len(shelf), 1)

    def _pairs(self, shelf: Array, listed: Array) -> _Pairs:
        starts, stops = (np.searchsorted(self._part[listed], self._part[shelf], side) for side in ("left", "right"))
        return _Pairs(np.repeat(shelf, stops - starts), listed[expand(starts, stops)])

    def _in_one_slot(self, pairs: _Pairs) -> _Pairs:
        """A count that names no store or bin is of them all."""
        same = self._number[pairs.old] == self._number[pairs.new]
        for names in (self._store, self._bin):
            same &= (names[pairs.old] == names[pairs.new]) | (names[pairs.old] == NONE) | (names[pairs.new] == NONE)
        return _Pairs(pairs.old[same], pairs.new[same])

    def _newer_count(self, pairs: _Pairs) -> tuple[Array, Array]:
        """Of two counts of a slot the later holds, or on one day the one said last. Return the old and new losers."""
        old, new = pairs.old, pairs.new
        # Against a count of all bins, those of single bins stand or fall together.
        new_day = np.where(self._bin[old] == self._bin[new], self._day[new], self._list_day[new])
        same_day = self._day[old] == new_day
        new_wins = np.where(same_day, self._said[new] >= self._said[old], new_day > self._day[old])
        rivals = same_day & new_wins & (self._path[old] != self._path[new])
        rivals &= self._part_total(old) != self._part_total(new)
        self.overruled_by[old[rivals]] = new[rivals]
        return old[new_wins], new[~new_wins]

    def _part_total(self, paired: Array) -> Array:
        """Return for each of the rows, which may repeat, the pieces of its part among them."""
        rows, at = np.unique(paired, return_inverse=True)
        _, part = np.unique(self._part[rows], return_inverse=True)
        return np.asarray(np.bincount(part, self._on_hand[rows])[part][at])

    def _is_rewritten(self, shelf: Array, head: int) -> Array:
        """Mark the rows from an earlier version of the list's own file."""
        return np.asarray((self._path[shelf] == self._path[head]) & (self._version[shelf] < self._version[head]))

    def _moved(self, shelf: Array, head: int, share: Array, elsewhere: Array) -> Array:
        """Mark the rows that go because the list has their part ``elsewhere``: in other bins, or by another number."""
        age = self._list_day[head] - self._list_day[shelf]
        replaced = (share > _MOST) | self._is_rewritten(shelf, head) | (self._superseded[shelf] & (age > FEW_DAYS))
        too_old = age > np.where(self._series[shelf] == self._series[head], FEW_DAYS, LONGEST_WAIT)
        self.outdated_by[shelf[elsewhere & too_old & ~replaced]] = self._list[head]
        return np.asarray(elsewhere & (replaced | too_old))

    def _left_out(self, shelf: Array, listed: Array, share: Array, overall: float, absent: Array) -> Array:
        """Mark the rows that go because their part is ``absent`` from the list, and note those that are in doubt.

        Say that a list has 90 of the 100 parts of last month's. The other ten are sold out: surely so if no line says
        0, and else with a doubt. If it has only 40, it may be a partial recount, and the other 60 stay with a doubt.
        """
        head = listed[0]
        age, rewritten = self._list_day[head] - self._list_day[shelf], self._is_rewritten(shelf, head)
        is_later, is_much_later = (age > 0) | rewritten, age > FEW_DAYS
        gone = (share > _MOST) & (is_much_later | rewritten | (is_later & (share >= _NEARLY_ALL)))
        # A part's old number drops out of the lists, and no count of 0 ever follows.
        gone |= self._superseded[shelf] & is_much_later & (len(listed) >= self._length[shelf])
        sure = gone & (share >= _NEARLY_ALL) & (self._on_hand[listed] != 0).all()
        covered = (overall > _MOST) & ((self._series[shelf] == self._series[head]) | (self._bin[shelf] == NONE))
        suspect = gone | (is_later & (share > _MOST)) | (is_much_later & ((share > _SOME) | covered))
        self.sold_out_by[shelf[absent & gone]] = self._list[head]
        self.missed_by[shelf[absent & suspect]] = np.where(sure, NONE, self._list[head])[absent & suspect]
        return np.asarray(absent & gone)
