"""Different stored rows that are one event: sent by two dealers, or sent again with a blank filled in.

Rows of one machine, part and day are duplicates if no cell contradicts the other's and no file contains both.
Two records of one dealer that both have an id are never duplicates.
"""

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, expand, shared_groups
from pipeline.records.resolve.events import Events, Names, Verdict, patched
from pipeline.records.store.blocks import VALUES
from pipeline.records.store.row_hashes import column_hash, combine


def merge_duplicates(events: Events, names: Names, machine_dealer: Array) -> None:
    """Keep one row of each event. ``machine_dealer`` is by row of the register, with a last entry for no machine."""
    if len(events.contents.versions) < 2:
        return
    live = np.flatnonzero(events.having(Verdict.ACCEPTED, Verdict.CORRECTED) & events.whole())

    def occasion(rows: Array) -> Array:
        return combine([names.machine_code[events.machine_name[rows]], events.part[rows], events.day[rows]])

    for rows in shared_groups(live, occasion(live)):
        group = pd.Series(pd.factorize(occasion(rows))[0])
        bits = _exclusive_bits(events, rows)
        apart = (np.bitwise_and.reduceat(bits[np.argsort(group, kind="stable")], _starts(np.sort(group))) != 0).any(1)
        doubtful = ~apart[group]
        if doubtful.any():
            _merge(events, rows[doubtful], group.to_numpy()[doubtful], bits[doubtful], machine_dealer)


def _starts(groups: Array) -> Array:
    return np.flatnonzero(np.diff(groups, prepend=-1))


def _exclusive_bits(events: Events, rows: Array) -> Array:
    """Return a bit set for each row. Rows that share a bit are different events."""
    stretches, stretch = np.unique(events.contents.stretch(rows), return_inverse=True)
    sets = [_bit_sets(*events.contents.pairs(stretches), len(stretches))[stretch]]
    with_id = np.flatnonzero(events.record[rows])
    sets += [_bit_sets(with_id, owner[rows[with_id]], len(rows)) for owner in (events.sender, events.dealer)]
    return np.hstack(sets)


def _bit_sets(places: Array, members: Array, size: int) -> Array:
    bit, distinct = pd.factorize(members)
    bits = np.zeros((size, -(-len(distinct) // 64)), np.uint64)
    np.bitwise_or.at(bits, (places, bit // 64), np.uint64(1) << (bit % 64).astype(np.uint64))
    return bits


def _merge(events: Events, rows: Array, group: Array, bits: Array, machine_dealer: Array) -> None:
    cells = patched(events.blocks.cells(rows, VALUES[events.kind]), events.patches)
    hashes = np.column_stack([column_hash(cells[name]) for name in cells])
    sender, record = events.sender[rows], events.record[rows]
    outdated = events.verdict[rows] == Verdict.CORRECTED
    # The row that stays is chosen by content alone. A former dealer comes first: the event was in their time.
    precedence = np.where(sender < 0, 2, sender == machine_dealer[events.machine[rows]])
    blanks = (hashes == 0).sum(axis=1)
    order = np.lexsort((rows, record, combine(hashes.T), blanks, outdated, record == 0, sender, precedence, group))
    rows, cells = rows[order], cells.iloc[order]
    givers = np.repeat(np.arange(len(rows))[:, None], hashes.shape[1], axis=1)
    into = _match(group[order], hashes[order], bits[order], record[order], outdated[order], givers)

    events.verdict[rows[into != np.arange(len(rows))]] = Verdict.DUPLICATE
    age = pd.DataFrame({"event": into, "version": events.version[rows], "row": rows}).sort_values(["version", "row"])
    events.repeats[age.loc[age.duplicated("event"), "row"]] = True
    filled = np.flatnonzero((givers != np.arange(len(rows))[:, None]).any(axis=1))
    values = {name: cells[name].to_numpy()[givers[filled, column]] for column, name in enumerate(cells)}
    events.patches.append(pd.DataFrame(values, index=rows[filled]))


def _match(group: Array, hashes: Array, bits: Array, record: Array, outdated: Array, givers: Array) -> Array:
    """Return the place of the row that is kept for each. Round k tries the k-th row of every group at once.

    ``givers`` is updated to the place from which each cell of a kept row comes.
    """
    places = np.arange(len(group))
    starts = _starts(group)
    sizes = np.diff(starts, append=len(group))
    into = places.copy()
    for rank in range(1, sizes.max()):
        starts, sizes = starts[sizes > rank], sizes[sizes > rank]
        first = starts[~outdated[starts + rank]]
        kept, row = expand(first, first + rank), np.repeat(first + rank, rank)
        agree = ((hashes[kept] == hashes[row]) | (hashes[kept] == 0) | (hashes[row] == 0)).all(axis=1)
        agree |= (record[row] != 0) & (record[row] == record[kept])
        possible = agree & (into[kept] == kept) & ~(bits[kept] & bits[row]).any(axis=1)
        kept, row = kept[possible], row[possible]
        best = np.lexsort((kept, (hashes[kept] != hashes[row]).sum(axis=1), row))
        best = best[_starts(row[best])]
        kept, row = kept[best], row[best]
        into[row] = kept
        bits[kept] |= bits[row]
        gap = (hashes[kept] == 0) & (hashes[row] != 0)
        hashes[kept], givers[kept] = np.where(gap, hashes[row], hashes[kept]), np.where(gap, givers[row], givers[kept])
    return into
