"""The machine register: each machine's present row, and the dealers it has been with."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pipeline.names import key_of
from pipeline.records.arrays import Array
from pipeline.records.register import RegisterRows, overlay
from pipeline.records.snapshot import NO_DEALER

NewestRecords = Callable[[set[str]], pd.DataFrame]
"""Gives the ``day`` of the newest record by ``machine_id_key`` and ``sender``, for some machines."""


class Machines:
    """The register.

    Attributes:
        table: The snapshot's columns, and ``machine_id_key``, ``model_key`` and ``dealer_key``. Sorted by
            ``machine_id``. ``model`` and ``dealer`` are left to the caller, who knows all their spellings.
    """

    def __init__(self, register: RegisterRows, newest_records: NewestRecords) -> None:
        rows = register.statements.copy()
        rows["dealer_key"] = rows["dealer_key"].where(rows["dealer_key"] != "", rows["sender"])
        claims = rows.loc[rows["dealer_key"] != "", ["machine_id_key", "dealer_key", "sender", "export"]]
        dealers = _present_dealers(claims, newest_records)
        # A dealer who strikes off a machine that has gone to another dealer does not retire it.
        present = rows["machine_id_key"].map(dealers)
        former = (rows["sender"] != "") & (rows["sender"] == rows["dealer_key"]) & (rows["sender"] != present)
        rows.loc[former, "retired_on"] = pd.NaT
        columns = ["model_key", "commissioned_on", "retired_on", "observed_from", "meter_unit"]
        table = overlay(rows, ["machine_id_key"], "sender", columns)
        table["dealer_key"] = dealers.reindex(table.index, fill_value=key_of(NO_DEALER))
        table["machine_id"] = table.index.map(register.spellings("machine_id"))
        self.table = table.sort_values("machine_id").reset_index()
        self._claims = claims.assign(machine=self.numbers(claims["machine_id_key"].to_numpy()))

    def numbers(self, keys: Array) -> Array:
        """Return each machine's row number, or -1."""
        return np.asarray(pd.Index(self.table["machine_id_key"]).get_indexer(keys), np.int32)

    def dealer_at(self, machines: Array, exports: Array) -> Array:
        """Return the key of the dealer with whom each machine was registered when an export came, or else first."""
        asked = pd.DataFrame({"machine": machines, "export": exports.astype(int)}).sort_values("export")
        claims = self._claims[["machine", "export", "dealer_key"]].astype({"export": int})
        claims = claims.assign(export=claims["export"].where(claims.duplicated("machine"), -1))
        found = pd.merge_asof(asked, claims.sort_values("export", kind="stable"), on="export", by="machine")
        keys = found["dealer_key"].set_axis(asked.index).sort_index()
        return np.where(keys.isna(), key_of(NO_DEALER), keys)


def _present_dealers(claims: pd.DataFrame, newest_records: NewestRecords) -> pd.Series:
    """The last row decides. But of dealers who both list a machine and both report on it, the later reporter has it."""
    last = claims.drop_duplicates("machine_id_key", keep="last").set_index("machine_id_key")
    dealers = last["dealer_key"].copy()
    rivals = claims[claims["machine_id_key"].map(last["dealer_key"] == last["sender"]).astype(bool)]
    rivals = rivals.drop_duplicates(["machine_id_key", "sender"], keep="last")
    rivals = rivals[rivals["dealer_key"] == rivals["sender"]]
    rivals = rivals[rivals.duplicated("machine_id_key", keep=False)]
    if len(rivals):
        rivals = rivals.merge(newest_records(set(rivals["machine_id_key"])), on=["machine_id_key", "sender"])
        reporting = rivals.loc[rivals["sender"] == rivals["machine_id_key"].map(dealers), "machine_id_key"]
        rivals = rivals[rivals["machine_id_key"].isin(reporting)].sort_values(["day", "export"])
        dealers.update(rivals.drop_duplicates("machine_id_key", keep="last").set_index("machine_id_key")["sender"])
    return dealers
