"""Repairs that use far more pieces than the machine has positions for."""

import numpy as np
import pandas as pd
from sqlalchemy import select

from pipeline.database.bulk import read_frame
from pipeline.database.tables.records import repair_rows
from pipeline.records.arrays import Array
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.stored import Stored

DOUBTFUL_TIMES, IMPOSSIBLE_TIMES = 5, 20
"""Multiples of the positions. Catalogues often say 1 for a set of bolts, so a dozen is only doubtful."""
_USUALLY_FEW, _ANY_PART = 5, 25
"""The positions assumed without a catalogue: for a part that other repairs take few of, and for any other."""
_OTHER_REPAIRS = 3
"""So many repairs show that a part is usually taken in small numbers."""


def quantities_from(repairs: Events, least: int) -> pd.Series:
    """Return by sorted ``row_id`` the quantities of ``least`` and more, as corrections and returns leave them."""
    found = [patch["quantity"].astype(float) for patch in repairs.patches]
    if "quantity" not in repairs.blocks.unused:
        query = select(*repair_rows.c["row_id", "quantity"]).where(repair_rows.c.quantity >= least)
        found.insert(0, read_frame(repairs.blocks.connection, query).set_index("row_id")["quantity"])
    found = [each for each in found if len(each)]
    quantities = pd.concat(found) if found else pd.Series(index=np.zeros(0, int), dtype=float)
    quantities = quantities[~quantities.index.duplicated(keep="last") & (quantities >= least)]
    return quantities.sort_index().rename("quantity")


def pieces_of(repairs: Events) -> Array:
    """Return every repair's quantity by ``row_id``. Only those above 1 are read."""
    pieces, several = np.ones(len(repairs.day)), quantities_from(repairs, 2)
    pieces[several.index] = several
    for patch in repairs.patches:
        pieces[patch.index[patch["quantity"] == 0]] = 0
    return pieces


def judge_quantities(records: Stored) -> pd.DataFrame:
    """Reject the impossible quantities, unless their file is accepted or older than this check.

    Returns:
        The doubtful and the impossible by ``row_id``: ``quantity``, ``positions`` (NaN if unknown) and ``rejected``.
    """
    repairs = records.repairs
    live = repairs.having(Verdict.ACCEPTED, Verdict.NO_MACHINE)
    large = quantities_from(repairs, DOUBTFUL_TIMES).to_frame()
    large = large[live[large.index]].copy()
    rows = large.index.to_numpy(int)
    if not len(rows):
        return large.assign(positions=np.nan, rejected=False)
    part = repairs.part[rows]
    model = np.append(records.machines["model_key"].to_numpy(object), "")[repairs.machine[rows]]
    listed = records.catalogue.table["qty_per_machine"]
    large["positions"] = listed.reindex(pd.MultiIndex.from_arrays([model, records.part_keys[part]])).to_numpy(float)
    small_repairs = np.bincount(repairs.part[live])[part] - np.bincount(part)[part]
    assumed = np.where(small_repairs >= _OTHER_REPAIRS, _USUALLY_FEW, _ANY_PART)
    positions = np.where(large["positions"].isna(), assumed, large["positions"])
    impossible = large["quantity"] >= IMPOSSIBLE_TIMES * positions
    large["rejected"] = impossible & ~records.is_in(repairs, rows, "accepted", "legacy")
    repairs.verdict[rows[large["rejected"]]] = Verdict.TOO_MANY
    doubtful = large["quantity"] >= DOUBTFUL_TIMES * large["positions"].fillna(_USUALLY_FEW)
    accepted_first = records.versions.table["accepted"].to_numpy()[repairs.version[rows]]  # listed as accepted
    return large[doubtful & (accepted_first | ~records.is_in(repairs, rows, "accepted"))]
