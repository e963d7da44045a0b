"""What left each dealer's shelf, by part and day."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, dates_of
from pipeline.records.doubts import Doubts
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.quantities import quantities_from


def recorded_use(records: Resolution, shown: Array, doubts: Doubts) -> pd.DataFrame:
    """Return the snapshot's ``use``, from the repairs that ``shown`` marks and from the fluids."""
    repairs, rows = records.repairs, np.flatnonzero(shown)
    several = quantities_from(repairs, 2)
    pieces = np.ones(len(shown))
    pieces[several.index] = several
    fluids = records.fluids[(records.fluids["day"] <= records.day) & (records.fluids["part_key"] != "")]
    part_keys = pd.Index(records.part_keys).union(fluids["part_key"].unique())
    spellings = dict(zip(fluids["part_key"], fluids["part_no"], strict=True)) | records.part_names
    doubt = doubts.on_repairs(rows)
    of_repairs = {
        "dealer": repairs.dealer[rows],
        "owner": _owners(records, rows),
        "part": part_keys.get_indexer(records.part_keys).astype(np.int32)[repairs.part[rows]],
        "day": repairs.day[rows],
        "is_fluid": np.zeros(len(rows), bool),
        "pieces": pieces[rows],
        "doubt": doubt.codes,
    }
    of_fluids = {
        "dealer": fluids["dealer"],
        "owner": fluids["dealer"],
        "part": part_keys.get_indexer(fluids["part_key"]),
        "day": fluids["day"],
        "is_fluid": np.ones(len(fluids), bool),
        "pieces": fluids["quantity"].fillna(1),
        "doubt": np.full(len(fluids), -1),
    }
    lines = {name: np.append(own, np.asarray(of_fluids[name], own.dtype)) for name, own in of_repairs.items()}
    days = _by_day(lines)
    dealers = records.dealer_keys.map(records.dealer_names)
    return pd.DataFrame(
        {
            "dealer": pd.Categorical.from_codes(days["dealer"], dealers),
            "owner": pd.Categorical.from_codes(days["owner"], dealers),
            "part_no": pd.Categorical.from_codes(days["part"], [spellings.get(key, key) for key in part_keys]),
            "used_on": dates_of(days["day"]),
            "pieces": days["pieces"],
            "is_fluid": days["is_fluid"],
            "doubt": pd.Categorical.from_codes(days["doubt"], doubt.categories),
        }
    )


def _owners(records: Resolution, rows: Array) -> Array:
    """Return each repair's machine's dealer. If another fitted the part, it is the dealer when the file came."""
    repairs = records.repairs
    owners = records.machine_dealer.astype(np.int32)[repairs.machine[rows]]
    away = np.flatnonzero(owners != repairs.dealer[rows])
    if len(away):
        pair, pairs = pd.factorize(repairs.machine[rows[away]].astype(int) << 32 | repairs.version[rows[away]])
        owners[away] = records.dealer_keys.get_indexer(
            records.register.dealer_at((pairs >> 32).astype(np.int32), pairs % (1 << 32))
        )[pair]
    return owners


def _by_day(lines: dict[str, Array]) -> dict[str, Array]:
    """Add up the ``pieces`` of the lines that agree in all but them and ``doubt``."""
    if not len(lines["day"]):
        return lines
    columns = [lines[name].astype(int) for name in ("dealer", "owner", "part", "day", "is_fluid")]
    columns = [values - values.min() for values in columns]
    key = np.ravel_multi_index(columns, [values.max() + 1 for values in columns])
    del columns
    order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    days = {name: values[order[starts]] for name, values in lines.items()}
    days["pieces"] = np.add.reduceat(lines["pieces"][order], starts)
    days["doubt"] = np.maximum.reduceat(lines["doubt"][order], starts)
    return {name: values[days["pieces"] > 0] for name, values in days.items()}
