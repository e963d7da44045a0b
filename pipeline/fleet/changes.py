"""Machines come and go: who has silently left, who will retire, and what is to be delivered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.forecast.attrition import Leaving, retirement_hazard, silent_leaving
from estimators.forecast.demand import MachinesAhead
from pipeline.fleet.days import YEAR, Floats, Ints, day_of, month_of, month_starts
from pipeline.fleet.digests import RepairDigest
from pipeline.fleet.season import clock

_MOST_CELLS = 1_000_000
"""Contacts are counted by month while machines times months stay below this, and else by quarter."""
_LEAST_PRESENT = 0.001
"""A machine that is less likely than this to come again needs no parts."""
_NEW_YEARS = 2
"""A planned machine is expected to be used like those of its model that are at most this old, if there are any."""


def find_leavers(
    readings: pd.DataFrame,
    repairs: RepairDigest,
    commissioned: Ints,
    start: Ints,
    until: Ints,
    model: Ints,
    dealer: Ints,
    as_of: int,
) -> tuple[Leaving, Ints]:
    """Judge the silences. Also return ``until``, brought forward for the machines that have probably left."""
    read_by, read_on = readings["machine"].to_numpy(np.int64), day_of(readings["read_on"])
    machine = np.append(read_by, repairs.months["machine"])
    month = np.append(month_of(read_on), repairs.months["month"])
    first, last = int(month_of(start.min(initial=as_of))), int(month_of(as_of))
    months = 1 if len(model) * (last - first) <= _MOST_CELLS else 3
    steps = (last - first) // months + 1

    def step_of(month: Ints) -> Ints:
        return np.asarray(steps - 1 - (last - month) // months)

    step = np.arange(steps)
    watched = (step >= step_of(month_of(start))[:, None]) & (step <= step_of(month_of(until))[:, None])
    contact = np.zeros(watched.shape, dtype=bool)
    contact[machine[month >= first], step_of(month[month >= first])] = True
    age = np.maximum(step - step_of(month_of(commissioned))[:, None], 0) * months // 12
    watched &= (until > start)[:, None]
    ages = int((as_of - commissioned.min(initial=as_of)) / YEAR) + 3
    leaving = silent_leaving(contact, watched, age, model, dealer, 12 // months, ages)

    heard = start.copy()
    np.maximum.at(heard, np.append(read_by, repairs.senders["machine"]), np.append(read_on, repairs.senders["day"]))
    # With several contacts in a step, the last one comes that much closer to the day of leaving.
    visits = sums(repairs.months["machine"], np.bitwise_count(repairs.months["days"].to_numpy()), len(model))
    closer = ratio(contact.sum(axis=1), visits + np.bincount(read_by, minlength=len(model)), 1.0)
    left = heard + np.rint(leaving.years_stayed * YEAR * closer).astype(np.int64)
    return leaving, np.where(leaving.present < 0.5, np.minimum(left, until), until)


@dataclass(frozen=True)
class Plans:
    """What is planned for after the as-of date.

    Attributes:
        deliveries, retirements: ``model``, ``dealer`` (None for any), ``day`` and ``count``. A machine with a date on
            the register counts towards the plans table's figure for its model and month.
    """

    deliveries: pd.DataFrame
    retirements: pd.DataFrame


def gather_plans(machines: pd.DataFrame, planned_machines: pd.DataFrame, plans: pd.DataFrame) -> Plans:
    def dated(rows: pd.DataFrame, day: str, count: str | None = None) -> pd.DataFrame:
        rows = rows.reindex(columns=["model", "dealer", day, count or "count"]).dropna(subset=day)
        number = rows[count].astype(float).fillna(0) if count else 1.0
        return rows[["model", "dealer"]].astype(object).assign(day=day_of(rows[day]), count=number)

    def beyond(table: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
        keys = pd.MultiIndex.from_arrays([table["model"], month_of(table["day"])])
        known = register.groupby([register["model"], month_of(register["day"])])["count"].sum()
        total = table["count"].groupby([table["model"], month_of(table["day"])]).transform("sum")
        left = 1 - ratio(known.reindex(keys, fill_value=0).to_numpy(float), total.to_numpy(float))
        table = table.assign(count=table["count"] * np.maximum(left, 0))
        return table[table["count"] > 0]

    registered = dated(planned_machines, "commissioned_on")
    deliveries = [registered, beyond(dated(plans, "planned_for", "deliveries"), registered)]
    return Plans(
        pd.concat([rows for rows in deliveries if len(rows)] or deliveries[:1], ignore_index=True),
        beyond(dated(plans, "planned_for", "retirements"), dated(machines, "planned_retirement")),
    )


class YearAhead:
    """Each model's machines in the 12 months after the as-of date.

    Attributes:
        dealers: Those on the register, and after them those that only a plan names.
        machines: By model.
        delivery_days: By model, the day of each of its planned deliveries.
        summary: The rows of the result table ``fleet_changes``.
    """

    def __init__(
        self, machines: pd.DataFrame, models: pd.DataFrame, profiles: Floats, leaving: Floats, plans: Plans, as_of: int
    ) -> None:
        self._edges = day_of(month_starts(np.datetime64(as_of, "D").item(), 0, 12)) - 1
        self._as_of, self._profiles, self._leaving = as_of, profiles, leaving
        deliveries = plans.deliveries[plans.deliveries["day"] < self._edges[-1]]
        known = sorted(set(machines["dealer"]))
        self.dealers = pd.Index([*known, *sorted(set(deliveries["dealer"].dropna()) - set(known))], dtype=object)
        machines = machines.assign(
            age=(as_of - day_of(machines["commissioned_on"])) / YEAR,
            place=self.dealers.get_indexer(machines["dealer"]),
            planned=day_of(machines["planned_retirement"], self._edges[-1] + 1),
        )
        self._shares = sums(machines["place"], machines["active"] + 1e-9, len(self.dealers))
        retiring = _retirement_hazard(machines, models.index, 4 * len(leaving), as_of)
        self.machines: dict[str, MachinesAhead] = {}
        self.delivery_days: dict[str, Ints] = {}
        members, rows = machines.groupby("model", observed=True).indices, []
        for number, name in enumerate(models.index):
            own = machines.iloc[members.get(name, [])]
            stays, retired, left = self._staying(own, retiring[number], plans.retirements.query("model == @name"))
            new = self._deliveries(own, deliveries.query("model == @name"))
            self.machines[name] = ahead = self._ahead(number, own, stays, new, models.loc[name])
            self.delivery_days[name] = np.maximum(new["day"].to_numpy(np.int64), as_of)
            gone = float(own["active"] @ (1 - own["present"]))
            rows.append((name, own["active"].sum(), gone, new["count"].sum(), retired, left, ahead.machine_years))
        self.summary = pd.DataFrame(
            rows,
            columns=[
                "model",
                "machines",
                "likely_left",
                "planned_deliveries",
                "expected_retirements",
                "expected_leaving",
                "machine_years_ahead",
            ],
        )

    def _staying(self, own: pd.DataFrame, retiring: Floats, planned: pd.DataFrame) -> tuple[Floats, float, float]:
        """Return each machine's presence by month, and the expected numbers that retire and that leave.

        Planned retirements count towards those that the past leads us to expect, and fall on the likeliest machines.
        """
        edges, here = self._edges, (own["active"] * own["present"]).to_numpy(float)
        quarter = (4 * own["age"].to_numpy()[:, None] + (np.arange(12) + 0.5) / 3).astype(np.intp)
        dated = own["planned"].to_numpy()
        on_date, undated = _share_before(dated, edges), dated > edges[-1]
        learned = -np.expm1(-np.pad(np.cumsum(retiring[quarter] / 12, axis=1), ((0, 0), (1, 0))))
        kept, by_plan = np.ones(on_date.shape), np.zeros(len(own))
        for plan in planned[planned["day"] <= edges[-1]].sort_values("day").to_dict("records"):
            eligible = here * undated * (1 if pd.isna(plan["dealer"]) else (own["dealer"] == plan["dealer"]).to_numpy())
            likely = learned[:, -1] + 1e-3 * (own["age"].to_numpy() + 1) ** 2
            chosen = _choose(plan["count"], likely, eligible * (1 - by_plan)) * (1 - by_plan)
            kept -= chosen[:, None] * (1 - _share_before(np.array([plan["day"]]), edges))
            by_plan += chosen
        counted = float(here @ (by_plan + ~undated))
        learned *= undated[:, None] * max(1 - counted / max(float(here @ learned[:, -1]), 1e-9), 0)
        staying = np.exp(-np.pad(np.cumsum(self._leaving[quarter // 4] / 12, axis=1), ((0, 0), (1, 0))))
        both = (1 - learned) * staying
        present = here[:, None] * on_date * np.maximum(kept, 0) * (both[:, 1:] + both[:, :-1]) / 2
        present[present < _LEAST_PRESENT] = 0
        return present, counted + float(here * (1 - by_plan) @ learned[:, -1]), float(here @ (1 - staying[:, -1]))

    def _deliveries(self, own: pd.DataFrame, planned: pd.DataFrame) -> pd.DataFrame:
        """Give each delivery a dealer. Those without one go where the model's machines are, or else all machines."""
        shares = sums(own["place"], own["active"], len(self.dealers)) if own["active"].any() else self._shares
        place = self.dealers.get_indexer(planned["dealer"])
        split = np.where(place[:, None] < 0, shares / shares.sum(), place[:, None] == np.arange(len(shares)))
        row, place = np.nonzero(split > 1e-6)
        day, count = planned["day"].to_numpy(np.int64)[row], planned["count"].to_numpy(float)[row] * split[row, place]
        return (
            pd.DataFrame({"place": place, "day": day, "count": count}).groupby(["place", "day"], as_index=False).sum()
        )

    def _ahead(
        self, number: int, own: pd.DataFrame, stays: Floats, new: pd.DataFrame, model: pd.Series
    ) -> MachinesAhead:
        edges, annual = self._edges, own["annual_use"].to_numpy(float)
        years = clock(self._profiles, number, edges) - clock(self._profiles, number, self._as_of)
        use = (own["gap_use"].to_numpy(float)[:, None] + annual[:, None] * years) * stays.any(axis=1, keepdims=True)
        alike = annual[own["age"] <= _NEW_YEARS] if (own["age"] <= _NEW_YEARS).any() else annual
        usual = alike.mean() if len(alike) else YEAR
        day = np.maximum(new["day"].to_numpy(np.int64), self._as_of)[:, None]
        since = np.maximum(clock(self._profiles, number, edges) - clock(self._profiles, number, day), 0)
        in_service = np.vstack([stays, 1 - _share_before(day[:, 0], edges)])
        count = np.append(np.ones(len(own)), new["count"].to_numpy(float))
        return MachinesAhead(
            dealer=np.append(own["place"], new["place"]).astype(np.intp),
            is_new=np.arange(len(count)) >= len(own),
            count=count,
            use=np.vstack([use, usual * since]),
            present=np.vstack([stays, np.ones((len(new), 12))]),
            on_record=np.vstack([_share_on_record(own, use, edges), np.ones((len(new), 12))]),
            use_cv=np.append(own["use_cv"], np.full(len(new), ratio(annual.std() if len(annual) else 0, usual))),
            common_use_cv=float(model["common_use_cv"]),
            machine_years=float(count @ in_service @ np.diff(edges) / (edges[-1] - edges[0])),
        )


def _retirement_hazard(machines: pd.DataFrame, models: pd.Index, ages: int, as_of: int) -> Floats:
    """Machines that have silently left are at risk only until then: nobody would record their retirement."""
    commissioned = day_of(machines["commissioned_on"])
    start = np.maximum(day_of(machines["observed_from"], commissioned), commissioned)
    end = day_of(machines["retired_on"], np.where(machines["present"] < 0.5, day_of(machines["observed_until"]), as_of))
    first, last = ((np.clip(day, commissioned, as_of) - commissioned) / YEAR for day in (np.minimum(start, end), end))
    model, retired = models.get_indexer(machines["model"].astype(object)), ~machines["active"].to_numpy(bool)
    return retirement_hazard(model, machines["age"].to_numpy(), first, last, retired, (len(models), ages))


def _share_on_record(machines: pd.DataFrame, use: Floats, edges: Ints) -> Floats:
    """Return the share of each coming month that lies before the end of each machine's warranty."""
    by_date = _share_before(day_of(machines["on_record_until"], edges[-1]), edges)
    use_left = (machines["on_record_use"] - machines["end_age"]).to_numpy(float)[:, None] - use[:, :-1]
    return np.minimum(by_date, ratio(use_left, np.diff(use), 1.0).clip(0, 1))


def _share_before(day: Ints, edges: Ints) -> Floats:
    """Return the share of each month that has passed by the end of each day."""
    return np.clip((day[:, None] - edges[:-1]) / np.diff(edges), 0, 1)


def _choose(count: float, weight: Floats, available: Floats) -> Floats:
    """Return chances 1 − exp(−c·weight) that take ``count`` of the available machines, or all of them."""
    low, high = -30.0, 30.0
    for _ in range(40):
        middle = (low + high) / 2
        chance = -np.expm1(-np.exp(middle) * weight) * (available > 0)
        low, high = (middle, high) if available @ chance < count else (low, middle)
    return np.asarray(chance)
