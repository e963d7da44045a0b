"""The days on which a machine's cumulative use is known: commissioning, readings, and repairs where readings fail."""

import numpy as np
import pandas as pd

from pipeline.fleet.days import Floats, Mask, date_of, day_of, is_last, key
from pipeline.fleet.meters.cleaning import clean_meters

COVERED_DAYS = 100
"""Between two readings this close, repairs' meters add nothing."""


def find_meter_points(
    machines: pd.DataFrame, readings: pd.DataFrame, months: pd.DataFrame, factor: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the meter points and the flags of the readings.

    The points are sorted, one a machine and day: ``machine``, ``day``, ``use`` (in the model's unit, never falling),
    ``offset`` (in the meter's own unit) and ``from_repair``. Flags have ``machine``, ``dated_on``, ``flag``,
    ``reported``, ``used`` (NaN for a typo), ``load_id`` and ``line``.
    """
    readings = readings[~np.isnan(factor[readings["machine"].to_numpy(np.int64)])]
    months = months[months["meter"].notna() & ~np.isnan(factor[months["machine"]])]
    months = months[~_covered(months, readings[readings["meter"] > 0])]
    machine = np.append(readings["machine"].to_numpy(np.int64), months["machine"])
    day = np.append(day_of(readings["read_on"]), months["meter_day"])
    commissioned = day_of(machines["commissioned_on"])
    alike = machines.assign(factor=factor).groupby(["model", "factor"], observed=True, dropna=False).ngroup()
    values = pd.DataFrame(
        {
            "machine": machine,
            "read_on": date_of(day),
            "meter": np.append(readings["meter"].to_numpy(np.float64), months["meter"]),
            "commissioned_on": date_of(commissioned[machine]),
            "model": alike.to_numpy()[machine],
            "from_repair": np.arange(len(day)) >= len(readings),
        }
    )
    values = values.join(clean_meters(values))
    values = values.assign(day=np.maximum(day, commissioned[machine]), use=values["used"] * factor[machine])
    values = values.sort_values(["machine", "day", "from_repair", "use"], ascending=[True, True, False, True])
    return _points(values.dropna(subset="use"), commissioned), _flags(values, readings)


def _covered(months: pd.DataFrame, readings: pd.DataFrame) -> Mask:
    far = 1 << 60
    keys = np.concatenate([[-far], np.sort(key(readings["machine"], day_of(readings["read_on"]))), [far]])
    wanted = key(months["machine"], months["meter_day"])
    after = np.searchsorted(keys, wanted)
    return (keys[after] - keys[after - 1] <= COVERED_DAYS) | (keys[after] == wanted)


def _points(values: pd.DataFrame, commissioned: np.ndarray) -> pd.DataFrame:
    origins = pd.DataFrame(
        {"machine": np.arange(len(commissioned)), "day": commissioned, "use": 0.0, "offset": 0.0, "from_repair": False}
    )
    points = pd.concat([origins, values[origins.columns]]).sort_values(["machine", "day"], ignore_index=True)
    points = points[is_last(key(points["machine"], points["day"]))].reset_index(drop=True)
    # Where values disagree a little, a reading prevails over a repair, and a later reading over an earlier one.
    ceiling = points["use"].mask(points["from_repair"], np.inf)[::-1].groupby(points["machine"]).cummin()
    return points.assign(use=np.minimum(points["use"], ceiling[::-1]).groupby(points["machine"]).cummax())


def _flags(values: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """Flag typos, and the first reading on each new meter, also where a repair showed that meter first."""
    sound = values[values["flag"] != "typo"]
    event = sound["flag"].astype("string").where(sound["flag"] != "").groupby(sound["machine"]).ffill()
    sound = sound.assign(flag=event.astype(object))[~sound["from_repair"]]
    moved = sound["offset"] != sound.groupby("machine")["offset"].shift(fill_value=0.0)
    typos = values[(values["flag"] == "typo") & ~values["from_repair"]]
    flagged = pd.concat([typos, sound[moved]]).sort_values(["machine", "read_on", "meter"])
    names = {"read_on": "dated_on", "meter": "reported", "use": "used"}
    flags = flagged[["machine", "read_on", "flag", "meter", "use"]].rename(columns=names)
    origin = {name: readings[name].to_numpy()[flagged.index] for name in ("load_id", "line")}
    return flags.assign(**origin).reset_index(drop=True)
