"""Splitting a batch of repairs into parts and their groups."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.histories import Ints
from estimators.laws import Array
from pipeline.fleet import Fleet
from pipeline.lives.channels import Log, build_channels
from pipeline.lives.groups import Group, Part, Tally
from pipeline.lives.months import MONTHS_BACK, month_starts

KINDS = ("unrecorded", "new", "repaired")
_NONE = np.zeros(0, dtype=np.intp)


def on_record(fleet: Fleet, repairs: pd.DataFrame) -> np.ndarray:
    """Return which repairs fall in the time for which their machine's log is complete."""
    machine, day = repairs["machine"].to_numpy(), repairs["failed_on"].to_numpy()
    opens, closes = (fleet.machines[name].to_numpy()[machine] for name in ("observed_from", "observed_until"))
    return np.asarray(~(day < opens) & (day <= closes))


class PartBuilder:
    """Holds what all batches share."""

    def __init__(self, fleet: Fleet) -> None:
        machines = fleet.machines
        self._fleet = fleet
        self._model = fleet.models.index.get_indexer(machines["model"])
        self._within_model = machines.groupby("model", observed=True).cumcount().to_numpy()
        self._dealer = pd.Index(fleet.dealers["dealer"]).get_indexer(machines["dealer"])
        self._ages = machines["start_age"].to_numpy(float), machines["end_age"].to_numpy(float)
        self._months = month_starts(fleet.as_of, -MONTHS_BACK, 0)

    def build(self, catalogue: pd.DataFrame, repairs: pd.DataFrame) -> list[Part]:
        """Return the parts in ``catalogue``, given their repairs with ages."""
        columns = self._columns(repairs)
        repairer, repairers = pd.factorize(repairs["dealer"].astype(object), sort=True)
        columns["repairer"] = repairer
        by_part = repairs.groupby("part_no", observed=True).indices
        parts = []
        for part_no, entries in catalogue.groupby("part_no", observed=True):
            rows = by_part.get(part_no, _NONE)
            machine, month, quantity = (columns[name][rows] for name in ("machine", "month", "quantity"))
            groups = tuple(
                self._group(entry, columns, rows, tuple(repairers)) for entry in entries.itertuples(index=False)
            )
            monthly = np.bincount(month + 1, quantity, MONTHS_BACK + 1)[1:]
            recent = quantity * (month >= MONTHS_BACK - 12)
            last_year = np.bincount(self._dealer[machine], recent, len(self._fleet.dealers))
            parts.append(Part(str(part_no), groups, monthly.astype(np.intp), last_year.astype(np.intp)))
        return parts

    def _columns(self, repairs: pd.DataFrame) -> dict[str, np.ndarray]:
        return {
            "machine": repairs["machine"].to_numpy(np.intp),
            "age": repairs["age"].to_numpy(float),
            "position": _codes(repairs["position"]),
            "quantity": repairs["quantity"].to_numpy(np.intp),
            "failed": ~repairs["preventive"].to_numpy(bool),
            "kind": np.select([repairs["fitted"] == kind for kind in KINDS[1:]], [1, 2]),
            "month": self._months.searchsorted(repairs["failed_on"], side="right") - 1,
            "on_record": on_record(self._fleet, repairs),
            "imputed": repairs["meter_flag"].isin(["imputed", "typo"]).to_numpy(),
            "repair_hours": repairs["repair_hours"].to_numpy(float),
            "wait_hours": repairs["wait_hours"].to_numpy(float),
        }

    def _group(self, entry: Any, columns: dict[str, np.ndarray], rows: Ints, repairers: tuple[str, ...]) -> Group:
        fitting = self._model == self._fleet.models.index.get_loc(entry.model)
        rows = rows[fitting[columns["machine"][rows]]]
        outside = int((~columns["on_record"][rows]).sum())
        rows = rows[columns["on_record"][rows]]
        mine = {name: values[rows] for name, values in columns.items()}
        log = Log(
            self._within_model[mine["machine"]], *(mine[n] for n in ("age", "position", "quantity", "failed", "kind"))
        )
        start, end = self._ages
        catalogued = None if entry.inferred else int(entry.qty_per_machine)
        channels = build_channels(log, start[fitting], end[fitting], catalogued)
        left_out = f"{outside:,} of the repairs are dated before observed_from or after the dealer's reported-through "
        return Group(
            model=entry.model,
            part_no=entry.part_no,
            name=entry.name if isinstance(entry.name, str) else None,
            positions=channels.positions,
            unit_cost=_number(entry.unit_cost),
            lead_time_days=_number(entry.lead_time_days),
            downtime_cost_per_hour=_number(entry.downtime_cost_per_hour),
            histories=channels.histories,
            machine=channels.machine,
            kinds=tuple(KINDS[kind] for kind in channels.kinds) or KINDS[:1],
            repairer=mine["repairer"][channels.row],
            repairers=repairers,
            tally=Tally(
                used=int(log.quantity.sum()),
                failures=int(log.quantity @ log.failed),
                imputed_meters=int(mine["imputed"].sum()),
                mean_repair_hours=_mean(mine["repair_hours"][log.failed]),
                mean_wait_hours=_mean(mine["wait_hours"][log.failed]),
            ),
            notes=channels.notes + ((left_out + "date, and are left out.",) if outside else ()),
        )


def _codes(labels: pd.Series) -> Ints:
    """Number the labels in an order that does not depend on the rows. A blank is −1."""
    codes, distinct = pd.factorize(labels)
    keys = np.array(["", *distinct], dtype=object)
    return np.unique(keys, return_inverse=True)[1][codes + 1] - 1


def _number(value: Any) -> float:
    return np.nan if pd.isna(value) else float(value)


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
