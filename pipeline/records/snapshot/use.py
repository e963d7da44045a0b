"""What left each dealer's shelf, by part and day."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, dates_of
from pipeline.records.doubts import Doubts
from pipeline.records.resolution import Resolution
from pipeline.records.snapshot.selling import Selling

_TYPES = {"dealer": np.int32, "owner": np.int32, "part": np.int32, "day": np.int32, "days": np.int8}
_TYPES |= {"is_fluid": bool, "is_sale": bool}
"""What tells the rows of the use apart."""
_SUMMED = {"pieces": float, "doubt": np.int32}


def recorded_use(records: Resolution, shown: Array, selling: Selling, doubts: Doubts) -> pd.DataFrame:
    """Return the snapshot's ``use``, from the repairs that ``shown`` marks, the fluids and the sales."""
    repairs, rows = records.repairs, np.flatnonzero(shown)
    fluids = records.fluids[(records.fluids["day"] <= records.day) & (records.fluids["part_key"] != "")]
    part_keys = pd.Index(sorted({*records.part_keys, *fluids["part_key"], *selling.part_keys}), dtype=object)
    doubt = doubts.on_use(np.append(rows, selling.repair_rows), selling.sale_rows)
    on_repairs, on_waiting, on_sales = np.split(doubt.codes, np.cumsum([len(rows), len(selling.repair_rows)]))
    requests = selling.requests | {"doubt": np.append(on_sales, on_waiting)}
    sold = {name: values[~requests["lost"]] for name, values in requests.items()}
    of_repairs = _lines(
        repairs.dealer[rows],
        part_keys.get_indexer(records.part_keys)[repairs.part[rows]],
        repairs.day[rows],
        records.pieces[rows],
        owner=_owners(records, rows),
        doubt=on_repairs,
    )
    fluid, litres = part_keys.get_indexer(fluids["part_key"]), fluids["quantity"].fillna(1)
    of_fluids = _lines(fluids["dealer"], fluid, fluids["day"], litres, is_fluid=True)
    part = part_keys.get_indexer(selling.part_keys)[sold["part"]]
    of_a_sale = {"days": sold["last_day"] - sold["day"] + 1, "doubt": sold["doubt"], "is_sale": True}
    of_sales = _lines(sold["dealer"], part, sold["last_day"], sold["quantity"], **of_a_sale)
    days = _by_day({name: np.concatenate([of_repairs[name], of_fluids[name], of_sales[name]]) for name in of_repairs})

    dealers = records.dealer_keys.map(records.dealer_names)
    spellings = dict(zip(fluids["part_key"], fluids["part_no"], strict=True)) | records.part_names
    return pd.DataFrame(
        {
            "dealer": pd.Categorical.from_codes(days["dealer"], dealers),
            "owner": pd.Categorical.from_codes(days["owner"], dealers),
            "part_no": pd.Categorical.from_codes(days["part"], [spellings.get(key, key) for key in part_keys]),
            "used_on": dates_of(days["day"]),
            "pieces": days["pieces"],
            "is_fluid": days["is_fluid"],
            "doubt": pd.Categorical.from_codes(days["doubt"], doubt.categories),
            "is_sale": days["is_sale"],
            "days": days["days"],
        }
    )


def _lines(dealer: Any, part: Any, day: Any, pieces: Any, **others: Any) -> dict[str, Array]:
    usual = {"owner": dealer, "days": 1, "is_fluid": False, "is_sale": False, "doubt": -1}
    given = usual | others | {"dealer": dealer, "part": part, "day": day, "pieces": pieces}
    return {name: np.broadcast_to(np.asarray(given[name], kind), len(day)) for name, kind in (_TYPES | _SUMMED).items()}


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
    key = np.zeros(len(lines["day"]), int)
    for name in _TYPES:
        values = lines[name] - int(lines[name].min())
        key = key * (int(values.max()) + 1) + values
    order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    days = {name: values[order[starts]] for name, values in lines.items()}
    days["pieces"] = np.add.reduceat(lines["pieces"][order], starts)
    days["doubt"] = np.maximum.reduceat(lines["doubt"][order], starts)
    return {name: values[days["pieces"] > 0] for name, values in days.items()}
