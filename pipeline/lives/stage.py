"""The two passes over the repairs: the first learns the fleet's meters, the second builds the histories."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.fleet import Fleet, build_fleet, digest, place_repairs
from pipeline.lives.groups import Part
from pipeline.lives.parts import PartBuilder, on_record
from pipeline.names import key_of
from pipeline.progress import Progress, silent
from pipeline.records.snapshot import Snapshot
from pipeline.settings import Settings, TargetSettings
from pipeline.spool import Spool

BATCH_ROWS = 150_000
BATCH_PARTS = 16
_IMPUTED_LISTED = 100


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
    """Split the part numbers into batches of bounded size."""
    batch: list[str] = []
    rows = 0
    for part_no in sorted(set(snapshot.parts["part_no"])):
        size = snapshot.repair_counts.get(part_no, 0)
        if batch and (rows + size > BATCH_ROWS or len(batch) == BATCH_PARTS):
            yield batch
            batch, rows = [], 0
        batch.append(part_no)
        rows += size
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
