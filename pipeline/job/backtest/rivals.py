"""A planner's rules of thumb, which the forecast has to beat. They read the register and the log, and no model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import sums
from pipeline.fleet.days import YEAR, Floats, Ints, day_of

RATE_YEARS = {"last_year_rate": 1, "three_year_rate": 3, "average": None}
"""How far back each rate looks. None is the whole log."""


@dataclass(frozen=True)
class Log:
    """The pieces that machines used. Days are counted from 1970.

    Attributes:
        dealers, parts: The names that the codes stand for.
        model, dealer: Each machine's codes.
        opened, closed: The first and the last day of each machine's log.
        retired: Each machine's last day in service, or a day after all others.
        repairs: ``machine``, ``part``, ``day`` and ``quantity``, also of days outside the machine's log.
    """

    dealers: pd.Index
    parts: pd.Index
    model: Ints
    dealer: Ints
    opened: Ints
    closed: Ints
    retired: Ints
    repairs: pd.DataFrame

    def in_service(self, day: int) -> np.ndarray:
        """Return which machines were on record by the end of ``day``, and not retired."""
        return (self.opened <= day) & (self.retired > day)

    def between(self, after: int, until: int) -> pd.DataFrame:
        """Return the repairs of those days that fall within their machine's log."""
        repairs = self.repairs[self.repairs["day"].between(after, until, "right")]
        return repairs[repairs["day"].between(self.opened[repairs["machine"]], self.closed[repairs["machine"]])]

    def pieces(self, repairs: pd.DataFrame, group: Ints, groups: int) -> Floats:
        """Sum the pieces, with a row for each of the machines' ``groups`` and a column for each part."""
        cell = group[repairs["machine"]] * len(self.parts) + repairs["part"].to_numpy()
        return sums(cell, repairs["quantity"], groups * len(self.parts)).reshape(groups, len(self.parts))


class LogBuilder:
    """Keeps the little that a ``Log`` needs of the repairs, while another stage reads them in batches of parts."""

    def __init__(self, machines: pd.DataFrame, part_nos: Iterable[str]) -> None:
        self._machines, self._parts = machines, pd.Index(sorted(set(part_nos)), name="part_no")
        self._seen, self._rows = np.zeros(len(self._parts), dtype=bool), [np.zeros((0, 4), dtype=np.int32)]

    def add(self, repairs: pd.DataFrame) -> pd.DataFrame:
        """Note the repairs of parts not seen before, and hand all of them on."""
        part = self._parts.get_indexer(repairs["part_no"])
        rows = np.column_stack([repairs["machine"], part, day_of(repairs["failed_on"]), repairs["quantity"]])
        self._rows.append(rows[~self._seen[part]].astype(np.int32))
        self._seen[part] = True
        return repairs

    def build(self, dealers: pd.DataFrame | None = None, warranty_ends: pd.Series | None = None) -> Log:
        """Return the log. ``dealers`` gives each ``dealer`` its ``reported_through``; without it all have reported.

        A machine whose log ends with its warranty counts as retired from then.
        """
        machines, limits = self._machines, np.iinfo(np.int32)
        dealer, names = pd.factorize(machines["dealer"].astype(object), sort=True)
        closed = retired = day_of(machines["retired_on"], limits.max)
        if warranty_ends is not None:
            closed = retired = np.minimum(retired, day_of(warranty_ends, limits.max))
        if dealers is not None:
            through = dealers.set_index("dealer")["reported_through"].reindex(names)
            closed = np.minimum(retired, day_of(through, limits.min)[dealer])
        return Log(
            dealers=names.rename("dealer"),
            parts=self._parts,
            model=pd.factorize(machines["model"], sort=True)[0],
            dealer=dealer,
            opened=day_of(machines[["commissioned_on", "observed_from"]].max(axis=1)),
            closed=closed,
            retired=retired,
            repairs=pd.DataFrame(np.concatenate(self._rows), columns=["machine", "part", "day", "quantity"]),
        )


def rival_forecasts(log: Log, origin: int, months: int = 12) -> dict[str, pd.DataFrame]:
    """Return each rule's forecast for the ``months`` after ``origin``, with a row a dealer and a column a part.

    A rate is a model's pieces per machine-year, times its machines in service. ``last_year`` is all that was used in
    the same months a year before, also by machines retired since. A log shorter than a year gives its monthly mean.
    """
    models, began = int(log.model.max()) + 1, int(log.opened.min()) - 1
    fleet = np.zeros((len(log.dealers), models))
    np.add.at(fleet, (log.dealer, log.model), log.in_service(origin))

    year_ago = months_later(origin, -12)
    if began <= year_ago or months == 12:
        after, until, scale = year_ago, months_later(origin, months - 12), 1.0
    else:
        after, until, scale = began, origin, months / 12 * YEAR / (origin - began)
    forecasts = {"last_year": scale * log.pieces(log.between(after, until), log.dealer, len(log.dealers))}
    for method, years in RATE_YEARS.items():
        after = months_later(origin, -12 * years) if years else began
        days = np.maximum(np.minimum(log.closed, origin) - np.maximum(log.opened - 1, after), 0)
        machine_years = np.bincount(log.model, days, models)[:, None] / YEAR
        used = log.pieces(log.between(after, origin), log.model, models)
        rates = np.divide(used, machine_years, out=np.zeros(used.shape), where=machine_years > 0)
        forecasts[method] = fleet @ rates * months / 12
    return {method: pd.DataFrame(each, log.dealers, log.parts) for method, each in forecasts.items()}


def months_later(day: int, months: int) -> int:
    """Return the last day of so many months that begin on the day after ``day``. Negative months go back."""
    return int((pd.Timestamp(day + 1, unit="D") + pd.DateOffset(months=months) - pd.Timestamp(0)).days) - 1
