"""Machines come and go: who will still be in service in each coming month, and what is to be delivered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from estimators.arrays import ratio, sums
from estimators.forecast.attrition import retirement_hazard
from estimators.forecast.demand import MachinesAhead
from pipeline.fleet.days import YEAR, Floats, Ints, day_of, month_starts
from pipeline.fleet.leavers import LIKELY_LEFT
from pipeline.fleet.plans import Plans
from pipeline.fleet.season import clock

_LEAST_PRESENT = 0.001
"""A machine that is less likely than this to come again needs no parts."""
_NEW_YEARS = 2
"""A planned machine is expected to be used like those of its model that are at most this old, if there are any."""
_OLDEST_FIRST = 1e-3
"""Where the past shows no retirements, planned ones fall on machines by this weight times (age + 1)²."""
_SUMMARY = [
    *("model", "machines", "likely_left", "planned_deliveries"),
    *("expected_retirements", "expected_leaving", "machine_years_ahead"),
]


@dataclass(frozen=True)
class _Staying:
    """A model's registered machines: each one's presence by month, and how many are expected to retire and to leave."""

    present: Floats
    retiring: float
    leaving: float


class YearAhead:
    """Each model's machines in the 12 months after the as-of date.

    Args:
        leaving: Silent departures per machine-year, by year of age.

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
            retires_on=day_of(machines["planned_retirement"], self._edges[-1] + 1),
        )
        self._fleet_by_dealer = sums(machines["place"], machines["active"] + 1e-9, len(self.dealers))
        retiring = _retirement_hazard(machines, models.index, 4 * len(leaving), as_of)
        self.machines: dict[str, MachinesAhead] = {}
        self.delivery_days: dict[str, Ints] = {}
        members, rows = machines.groupby("model", observed=True).indices, []
        for number, name in enumerate(models.index):
            own = machines.iloc[members.get(name, [])]
            stays = self._staying(own, retiring[number], plans.retirements[plans.retirements["model"] == name])
            new = self._deliveries(own, deliveries[deliveries["model"] == name])
            self.delivery_days[name] = new["day"].to_numpy(np.int64)
            self.machines[name] = self._ahead(number, own, stays.present, new, float(models["common_use_cv"][name]))
            today = own["active"].sum(), float(own["active"] @ (1 - own["present"])), new["count"].sum()
            rows.append((name, *today, stays.retiring, stays.leaving, self.machines[name].machine_years))
        self.summary = pd.DataFrame(rows, columns=_SUMMARY)

    def _staying(self, own: pd.DataFrame, retiring: Floats, planned: pd.DataFrame) -> _Staying:
        """Planned retirements count towards those that the past leads us to expect."""
        edges, here = self._edges, (own["active"] * own["present"]).to_numpy(float)
        quarter = (4 * own["age"].to_numpy()[:, None] + (np.arange(12) + 0.5) / 3).astype(np.intp)
        retired, left = _gone_by_month(retiring[quarter]), _gone_by_month(self._leaving[quarter // 4])
        undated = own["retires_on"].to_numpy() > edges[-1]
        by_plan, gone_by_plan = self._retired_by_plan(own, planned, here * undated, retired[:, -1])
        planned_in_all = float(here @ (by_plan + ~undated))
        retired *= undated[:, None] * max(1 - float(ratio(planned_in_all, here @ retired[:, -1], 1.0)), 0)
        stays = (1 - retired) * (1 - left)
        present = here[:, None] * _share_before(own["retires_on"].to_numpy(), edges) * np.maximum(1 - gone_by_plan, 0)
        present *= (stays[:, 1:] + stays[:, :-1]) / 2
        present[present < _LEAST_PRESENT] = 0
        unplanned = float(here * (1 - by_plan) @ retired[:, -1])
        return _Staying(present, planned_in_all + unplanned, float(here @ left[:, -1]))

    def _retired_by_plan(
        self, own: pd.DataFrame, planned: pd.DataFrame, available: Floats, likely: Floats
    ) -> tuple[Floats, Floats]:
        """Let each plan fall on the likeliest machines. Return each one's chance in the year, and by each month."""
        likely = likely + _OLDEST_FIRST * (own["age"].to_numpy() + 1) ** 2
        by_plan, gone = np.zeros(len(own)), np.zeros((len(own), 12))
        for plan in planned[planned["day"] <= self._edges[-1]].sort_values("day").to_dict("records"):
            eligible = available * (1 if pd.isna(plan["dealer"]) else (own["dealer"] == plan["dealer"]).to_numpy())
            chosen = _choose(plan["count"], likely, eligible * (1 - by_plan)) * (1 - by_plan)
            gone += chosen[:, None] * (1 - _share_before(np.array([plan["day"]]), self._edges))
            by_plan += chosen
        return by_plan, gone

    def _deliveries(self, own: pd.DataFrame, planned: pd.DataFrame) -> pd.DataFrame:
        """Give each delivery a dealer. Those without one go where the model's machines are, or else all machines."""
        shares = sums(own["place"], own["active"], len(self.dealers)) if own["active"].any() else self._fleet_by_dealer
        place = self.dealers.get_indexer(planned["dealer"])
        split = np.where(place[:, None] < 0, shares / shares.sum(), place[:, None] == np.arange(len(shares)))
        row, place = np.nonzero(split > 1e-6)
        day = np.maximum(planned["day"].to_numpy(np.int64)[row], self._as_of)
        shared_out = {"place": place, "day": day, "count": planned["count"].to_numpy(float)[row] * split[row, place]}
        return pd.DataFrame(shared_out).groupby(["place", "day"], as_index=False).sum()

    def _ahead(
        self, number: int, own: pd.DataFrame, present: Floats, new: pd.DataFrame, common_use_cv: float
    ) -> MachinesAhead:
        """Join the registered machines and the planned deliveries."""
        edges, annual, day = self._edges, own["annual_use"].to_numpy(float), new["day"].to_numpy(np.int64)
        use = own["gap_use"].to_numpy(float)[:, None] + annual[:, None] * self._years_of_use(number, edges[:1])
        use *= present.any(axis=1, keepdims=True)
        new_use, new_use_cv = _use_when_new(own)
        in_service = np.vstack([present, 1 - _share_before(day, edges)])
        count, whole_year = np.append(np.ones(len(own)), new["count"].to_numpy(float)), np.ones((len(new), 12))
        return MachinesAhead(
            dealer=np.append(own["place"], new["place"]).astype(np.intp),
            is_new=np.arange(len(count)) >= len(own),
            count=count,
            use=np.vstack([use, new_use * self._years_of_use(number, day)]),
            present=np.vstack([present, whole_year]),
            on_record=np.vstack([_share_on_record(own, use, edges), whole_year]),
            use_cv=np.append(own["use_cv"], np.full(len(new), new_use_cv)),
            common_use_cv=common_use_cv,
            machine_years=float(count @ in_service @ np.diff(edges) / (edges[-1] - edges[0])),
        )

    def _years_of_use(self, number: int, since: Ints) -> Floats:
        """Return the years' worth of use from each day to the as-of date and to each month's end, by the season."""
        return np.maximum(clock(self._profiles, number, self._edges) - clock(self._profiles, number, since[:, None]), 0)


def _use_when_new(machines: pd.DataFrame) -> tuple[float, float]:
    """Return the yearly use that is expected of one more machine of this model, and its relative error."""
    if machines.empty:
        return YEAR, 0.0
    annual, young = machines["annual_use"].to_numpy(float), (machines["age"] <= _NEW_YEARS).to_numpy()
    usual = float(annual[young].mean() if young.any() else annual.mean())
    return usual, float(ratio(annual.std(), usual))


def _retirement_hazard(machines: pd.DataFrame, models: pd.Index, quarters: int, as_of: int) -> Floats:
    """Machines that have silently left are at risk only until then: nobody would record their retirement."""
    commissioned, left = day_of(machines["commissioned_on"]), machines["present"] < LIKELY_LEFT
    end = day_of(machines["retired_on"], np.where(left, day_of(machines["observed_until"]), as_of))
    start = np.minimum(day_of(machines["observed_from"], commissioned), end)
    first, last = ((np.clip(day, commissioned, as_of) - commissioned) / YEAR for day in (start, end))
    model, retired = models.get_indexer(machines["model"].astype(object)), ~machines["active"].to_numpy(bool)
    return retirement_hazard(model, first, last, retired, (len(models), quarters))


def _gone_by_month(yearly_hazard: Floats) -> Floats:
    """Return the chance of being gone by the as-of date, which is 0, and by the end of each month."""
    return -np.expm1(-np.pad(np.cumsum(yearly_hazard / 12, axis=1), ((0, 0), (1, 0))))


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

    def chances(scale: float) -> Floats:
        return -np.expm1(-scale * weight) * (available > 0)

    surely = 50 / weight.min(initial=1)
    if available @ chances(surely) <= count:
        return chances(surely)
    return chances(optimize.brentq(lambda scale: available @ chances(scale) - count, 0, surely))
