"""The two passes over the repairs: the first learns the fleet's meters, the second builds the histories."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.recurrent.histories import Ints
from pipeline.common.part_warnings import WarningKind
from pipeline.common.progress import Progress, silent
from pipeline.common.spool import Spool
from pipeline.common.text import key_of
from pipeline.fleet import Fleet, build_fleet, digest, place_repairs
from pipeline.fleet.days import day_of, month_starts
from pipeline.lives.histories import Log, Pair, Part, Tally, build_sockets, takings_of
from pipeline.records.snapshot import Snapshot
from pipeline.settings import Settings, TargetSettings

MONTHS_BACK = 36
"""Months of past use that are published: enough to show a season three times."""
KINDS = ("unrecorded", "new", "repaired")
"""What a repair can say was installed."""
BATCH_ROWS = 150_000
"""The most repairs in a batch of several parts, which bounds a worker's memory."""
BATCH_PARTS = 16
"""The most parts in a batch: few enough that the workers finish at about the same time."""
_RARE_ROWS, _RARE_WORK = 10, 1 / 32
"""A part with fewer repairs is worked on in whole arrays, and counts as this share of a part."""

_IMPUTED_LISTED = 100  # A log without meters would otherwise list every repair.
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
        self._number = {name: number for number, name in enumerate(fleet.models.index)}
        self._within_model = machines.groupby("model", observed=True).cumcount().to_numpy()
        self._dealer = pd.Index(fleet.dealers["dealer"]).get_indexer(machines["dealer"])
        self._ages = machines["start_age"].to_numpy(float), machines["end_age"].to_numpy(float)
        self._months = month_starts(fleet.as_of, -MONTHS_BACK, 0)
        self._unused: dict[tuple[str, int, bool], Pair] = {}

    def build(self, catalogue: pd.DataFrame, repairs: pd.DataFrame) -> list[Part]:
        """Return the parts in ``catalogue``, given their repairs with ages."""
        columns = self._columns(repairs)
        repairer, repairers = pd.factorize(repairs["dealer"].astype(object), sort=True)
        columns["repairer"] = repairer
        by_part = repairs.groupby("part_no", observed=True).indices
        parts, names = [], tuple(repairers)
        listed = sorted(catalogue.itertuples(index=False), key=attrgetter("part_no"))
        for part_no, entries in groupby(listed, attrgetter("part_no")):
            rows = by_part.get(part_no, _NONE)
            machine, month, quantity = (columns[name][rows] for name in ("machine", "month", "quantity"))
            model = self._model[machine]
            pairs = tuple(
                self._pair(entry, columns, rows[model == self._number[entry.model]], names) for entry in entries
            )
            monthly = np.bincount(month + 1, quantity, MONTHS_BACK + 1)[1:]
            recent = quantity * (month >= MONTHS_BACK - 12)
            last_year = np.bincount(self._dealer[machine], recent, len(self._fleet.dealers))
            parts.append(Part(str(part_no), pairs, monthly.astype(np.intp), last_year.astype(np.intp)))
        return parts

    def _columns(self, repairs: pd.DataFrame) -> dict[str, np.ndarray]:
        return {
            "machine": repairs["machine"].to_numpy(np.intp),
            "day": day_of(repairs["failed_on"]),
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

    def _pair(self, entry: Any, columns: dict[str, np.ndarray], rows: Ints, repairers: tuple[str, ...]) -> Pair:
        """Most pairs of a real catalogue have no repair. All such pairs of a model share one set of histories."""
        if len(rows):
            return self._used_pair(entry, columns, rows, repairers)
        alike = entry.model, entry.qty_per_machine, entry.inferred
        if alike not in self._unused:
            self._unused[alike] = self._used_pair(entry, columns, rows, ())
        return replace(self._unused[alike], **_catalogued(entry))

    def _used_pair(self, entry: Any, columns: dict[str, np.ndarray], rows: Ints, repairers: tuple[str, ...]) -> Pair:
        fitting = self._model == self._number[entry.model]
        outside = int((~columns["on_record"][rows]).sum())
        rows = rows[columns["on_record"][rows]]
        mine = {name: values[rows] for name, values in columns.items()}
        log = Log(
            self._within_model[mine["machine"]],
            *(mine[n] for n in ("day", "age", "position", "quantity", "failed", "kind")),
        )
        start, end = self._ages
        catalogued = None if entry.inferred else int(entry.qty_per_machine)
        sockets = build_sockets(log, start[fitting], end[fitting], catalogued)
        left_out = (WarningKind.OUTSIDE_RECORD.worded(repairs=outside),) if outside else ()
        return Pair(
            **_catalogued(entry),
            positions=sockets.positions,
            histories=sockets.histories,
            machine=sockets.machine,
            kinds=tuple(KINDS[kind] for kind in sockets.kinds) or KINDS[:1],
            repairer=mine["repairer"][sockets.row],
            repairers=repairers,
            tally=Tally(
                used=int(log.quantity.sum()),
                failures=int(log.quantity @ log.failed),
                imputed_meters=int(mine["imputed"].sum()),
                mean_repair_hours=_mean(mine["repair_hours"][log.failed]),
                mean_wait_hours=_mean(mine["wait_hours"][log.failed]),
            ),
            warnings=sockets.warnings + left_out,
            day=log.day[sockets.row],
            takings=takings_of(log, sockets.row),
        )


def _catalogued(entry: Any) -> dict[str, Any]:
    return {
        "model": entry.model,
        "part_no": entry.part_no,
        "name": entry.name if isinstance(entry.name, str) else None,
        "unit_cost": _number(entry.unit_cost),
        "lead_time_days": _number(entry.lead_time_days),
        "downtime_cost_per_hour": _number(entry.downtime_cost_per_hour),
        "listed": not entry.inferred,
        "pack_size": int(entry.pack_size),
        "min_order_qty": int(entry.min_order_qty),
    }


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


@dataclass(frozen=True)
class FleetLives:
    """The fleet and its parts' histories. Close it to free the temporary file.

    Attributes:
        meter_flags: The rows of the result table of that name.
        reference_failures: For each model whose target names a reference, its failures by part number.
    """

    snapshot: Snapshot
    fleet: Fleet
    batches: Spool[list[Part]]
    meter_flags: pd.DataFrame
    reference_failures: dict[str, Counter[str]]

    def close(self) -> None:
        self.batches.close()


def build_lives(snapshot: Snapshot, settings: Settings, progress: Progress = silent) -> FleetLives:
    names = list(batch_names(snapshot))
    with closing(Spool[pd.DataFrame]()) as logs:

        def read(number: int) -> pd.DataFrame:
            logs.append(repairs := snapshot.repairs(names[number]))
            progress("Reading repairs", number + 1, len(names))
            return repairs

        fleet = build_fleet(snapshot, (digest(read(number)) for number in range(len(names))), settings)
        builder, batches, flags = PartBuilder(fleet), Spool[list[Part]](), [fleet.flags]
        referring = [model for model in fleet.models.index if settings.target(model).shares == "reference"]
        references = {model: Counter[str]() for model in referring}
        for part_nos, log in zip(names, logs, strict=True):
            repairs = place_repairs(fleet, log)
            batches.append(builder.build(snapshot.parts[snapshot.parts["part_no"].isin(part_nos)], repairs))
            flags.append(_flagged(fleet, repairs))
            for model, counts in references.items():
                counts.update(_reference_failures(fleet, repairs, model, settings.target(model)))
            progress("Building lives", len(batches), len(names))
    return FleetLives(snapshot, fleet, batches, _flag_table(fleet, flags), references)


def batch_names(snapshot: Snapshot) -> Iterator[list[str]]:
    """Split the part numbers into batches of bounded size. Fluids that no repair or expert names get no forecast."""
    parts = snapshot.parts
    fluids = set(parts["part_no"][parts["is_bulk"]]) - {*snapshot.repair_counts, *snapshot.experts["part_no"]}
    batch: list[str] = []
    rows, work = 0, 0.0
    for part_no in sorted(set(parts["part_no"]) - fluids):
        size = snapshot.repair_counts.get(part_no, 0)
        if batch and (rows + size > BATCH_ROWS or work >= BATCH_PARTS):
            yield batch
            batch, rows, work = [], 0, 0.0
        batch.append(part_no)
        rows, work = rows + size, work + (_RARE_WORK if size < _RARE_ROWS else 1)
    if batch:
        yield batch


def _reference_failures(fleet: Fleet, repairs: pd.DataFrame, model: str, target: TargetSettings) -> dict[str, int]:
    wanted = [name for name in fleet.models.index if key_of(name) == key_of(target.reference_model or model)]
    period = pd.Timestamp(target.reference_from or "1700"), pd.Timestamp(target.reference_to or fleet.as_of)
    counted = fleet.machines["model"].isin(wanted).to_numpy()[repairs["machine"]] & on_record(fleet, repairs)
    counted &= ~repairs["preventive"] & repairs["failed_on"].between(*period)
    return dict(repairs[counted].groupby("part_no", observed=True)["quantity"].sum())


def _flagged(fleet: Fleet, repairs: pd.DataFrame) -> pd.DataFrame:
    flagged = repairs[repairs["meter_flag"] != ""].sort_values(["failed_on", "machine", "age"], ascending=False)
    model = fleet.machines["model"].to_numpy()[flagged["machine"]]
    rank = flagged.groupby([model, "part_no", "meter_flag"], observed=True).cumcount()
    listed = flagged[(flagged["meter_flag"] == "typo") | (rank < _IMPUTED_LISTED)]
    listed = listed.rename(columns={"failed_on": "dated_on", "meter_flag": "flag", "meter": "reported", "age": "used"})
    return listed[[*fleet.flags.columns, "part_no"]].astype({"part_no": object, "flag": object})


def _flag_table(fleet: Fleet, flags: list[pd.DataFrame]) -> pd.DataFrame:
    if not (found := [frame for frame in flags if len(frame)]):
        return pd.DataFrame()
    table = pd.concat(found, ignore_index=True)
    table = table.sort_values([name for name in ("machine", "dated_on", "part_no", "used") if name in table])
    machines = fleet.machines.iloc[table.pop("machine")]
    return table.assign(
        flag_no=np.arange(len(table)) + 1,
        dealer=machines["dealer"].to_numpy(),
        machine_id=machines["machine_id"].to_numpy(),
    )
