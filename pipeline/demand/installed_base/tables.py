"""The forecasts of all parts, gathered into the network's demand and the tables that publish it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.common_parts import PartForecast
from estimators.forecast.demand import Demand, demand_of
from estimators.forecast.rare_parts import RareForecast
from estimators.inventory.demand_distribution import Counts
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints
from pipeline.common.faults import Breakdown
from pipeline.common.text import sentences
from pipeline.demand.installed_base import notes
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.demand.network import PART_COLUMNS, NetworkDemand
from pipeline.demand.planned_services import ServiceDemand
from pipeline.demand.result import DemandTables
from pipeline.lives import Part
from pipeline.reliability.context import Row
from pipeline.reliability.estimates import Estimate
from pipeline.reliability.experts import Opinion

_LEAST_YEARS_UNUSED, _LEAST_YEARS_USED = 0.25, 1 / 12
"""With less time on record than this for each machine in service, a thin part gets a bound and no forecast."""
_LEAST_EXPERT_SPREAD, _MOST_EXPERT_SPREAD = 0.5, 1.5
"""Of ln rate. Experts who agree can still all be wrong by half."""


@dataclass(frozen=True)
class PartFacts:
    """What the demand tables need to know of a batch besides its forecasts.

    Attributes:
        pairs: A row for each model and part.
        last_year, monthly_use: A row for each part, as in :class:`pipeline.lives.Part`.
    """

    pairs: pd.DataFrame
    last_year: Ints
    monthly_use: Ints

    @classmethod
    def joined(cls, batches: Sequence["PartFacts"]) -> "PartFacts":
        return cls(
            pd.concat([each.pairs for each in batches], ignore_index=True),
            np.concatenate([each.last_year for each in batches]),
            np.concatenate([each.monthly_use for each in batches]),
        )


def part_facts(
    parts: Sequence[Part],
    estimates: Mapping[tuple[str, str], Estimate],
    opinions: Sequence[Mapping[str, Opinion | None]],
) -> PartFacts:
    rows = []
    for part, views in zip(parts, opinions, strict=True):
        for pair in part.pairs:
            estimate, view, tally = estimates[pair.model, part.part_no], views.get(pair.model), pair.tally
            rows.append(
                {
                    **{name: getattr(pair, name) for name in _FROM_PAIR},
                    "thin": part.is_thin,
                    "used": tally.used,
                    "timed_failures": 0 if np.isnan(tally.mean_repair_hours) else tally.failures,
                    "repair_hours": tally.failures * tally.mean_repair_hours,
                    "pieces_each": pair.takings.each,
                    "at_handover": pair.takings.at_handover,
                    "basis": estimate.basis,
                    "warnings": estimate.warnings,
                    "expert_median": view.median if view else np.nan,
                    "expert_range": view.highest / max(view.lowest, view.median / 10, 1e-9) if view else np.nan,
                }
            )
    last_year, monthly_use = (
        np.array([getattr(part, name) for part in parts]) for name in ("last_year", "monthly_use")
    )
    return PartFacts(pd.DataFrame(rows), last_year, monthly_use)


_FROM_PAIR = ("model", "part_no", "name", "positions", "listed", "unit_cost")


class Forecasts:
    """Every pair's forecast, in pieces, as it comes in."""

    def __init__(
        self, pairs: pd.DataFrame, context: ForecastContext, visits: Mapping[str, Ints], breakdowns: list[Breakdown]
    ) -> None:
        self.breakdowns, self._pairs, self._context = breakdowns, pairs, context
        self._part, self._part_nos = pd.factorize(pairs["part_no"])
        self._model = pd.Index(context.models).get_indexer(pairs["model"])
        self._row = {key: row for row, key in enumerate(zip(pairs["model"], pairs["part_no"], strict=True))}
        parts, dealers = len(self._part_nos), len(context.dealers)
        counts = [visits.get(part_no, np.zeros(0)) for part_no in self._part_nos]
        self._visit_sizes = [count / count.sum() if count.any() else np.ones(1) for count in counts]
        self._demand = Demand(np.zeros((parts, dealers, 12)), *np.zeros((4, parts, dealers)))
        self._by_pair = np.full((3, len(pairs)), np.nan)  # the year's mean, chance and doubt
        self._common_cv2, self._shock_cv2 = np.zeros((2, parts))
        self._level_change, self._bound = np.full((2, parts), np.nan)
        self._signals: list[Row] = []
        self._surges = np.zeros(4)
        self._machines = np.array([model.machines for model in context.models.values()])
        self._years_ahead = np.array([model.ahead.machine_years for model in context.models.values()])

    def _add(self, model: int, rows: Ints, demand: Demand) -> None:
        """Add the demand of some pairs of one model, which has a leading axis for them."""
        machines = list(self._context.models.values())[model]
        handover = self._pairs["at_handover"].to_numpy()[rows] / max(machines.handed_over, 1)
        if handover.any() and machines.ahead.is_new.any():
            delivered = np.diff(machines.ahead.use > 0) & machines.ahead.is_new[:, None]
            each = demand_of(
                machines.ahead, delivered.astype(float), 1, 0 * machines.ahead.count, len(self._context.dealers)
            )
            demand = demand + each.times(handover)
        for name, values in vars(demand).items():
            getattr(self._demand, name)[self._part[rows]] += values
        self._by_pair[:, rows] = demand.monthly.sum(axis=(1, 2)), demand.chance.sum(axis=1), demand.doubt.sum(axis=1)

    def add_services(self, services: Sequence[ServiceDemand]) -> None:
        """Add planned services to the failures, whose errors they do not share."""
        failures = sums(self._part, np.nan_to_num(self._by_pair[0]))
        error = np.zeros(len(failures))
        for each in services:
            row = self._row[each.model, each.part_no]
            if not np.isnan(self._by_pair[0, row]):
                demand, part = each.demand.times(self._pairs["pieces_each"].iat[row]), self._part[row]
                for name, values in vars(demand).items():
                    getattr(self._demand, name)[part] += values
                self._by_pair[:, row] += demand.monthly.sum(), demand.chance.sum(), demand.doubt.sum()
                error[part] += np.sqrt(each.common_cv2) * demand.monthly.sum()
        total = sums(self._part, np.nan_to_num(self._by_pair[0]))
        self._common_cv2 = self._common_cv2 * ratio(failures, total, 1) ** 2 + ratio(error, total) ** 2
        self._shock_cv2 = self._shock_cv2 * ratio(failures, total, 1) ** 2

    def add_common(self, part_no: str, models: Sequence[str], forecast: PartForecast) -> None:
        rows = np.array([self._row[model, part_no] for model in models])
        for row, demand in zip(rows[:, None], forecast.demands, strict=True):
            self._add(self._model[row[0]], row, demand.times(self._pairs["pieces_each"].to_numpy()[row]))
        part, main = self._part[rows[0]], self._pairs.iloc[rows[self._pairs["used"].to_numpy()[rows].argmax()]]
        self._common_cv2[part], self._shock_cv2[part] = forecast.common_cv2, forecast.shock_cv2
        self._level_change[part] = forecast.level_change
        self._surges += forecast.surges
        key = {"model": main["model"], "part_no": part_no, "name": main["name"]}
        self._signals += [key | notes.signal_row(signal, self._context) for signal in forecast.signals]

    def add_rare(self, thin: pd.DataFrame, forecast: RareForecast, machine_years: Array) -> None:
        """Add the forecasts of ``thin``, some rows of the pairs. They count visits."""
        rows = thin.index.to_numpy()
        own, parts = pd.factorize(self._part[rows])
        self._common_cv2[parts], self._shock_cv2[parts] = forecast.common_cv2, forecast.shock_cv2
        pieces = np.array([self._visit_sizes[part] @ np.arange(1, len(self._visit_sizes[part]) + 1) for part in parts])
        used, machines, years_ahead = (
            np.bincount(own, values)
            for values in (thin["used"], self._machines[self._model[rows]], self._years_ahead[self._model[rows]])
        )
        enough = (machine_years > 0) & (
            machine_years >= machines * np.where(used, _LEAST_YEARS_USED, _LEAST_YEARS_UNUSED)
        )
        bounded = (~enough | (used == 0)) & (machine_years > 0)
        self._bound[parts[bounded]] = (special.gammaincinv(used + 1, 0.95) * years_ahead)[bounded] / machine_years[
            bounded
        ]
        for model in np.unique(self._model[rows]):
            mine = np.flatnonzero((self._model[rows] == model) & enough[own])
            self._add(model, rows[mine], forecast.demand(model, mine).times(pieces[own[mine]]))

    def add_experts(self) -> None:
        """Add the pairs that rest on the experts' median, as a constant rate with a lognormal error."""
        pairs = self._pairs
        for number, model in enumerate(self._context.models.values()):
            if len(rows := np.flatnonzero((pairs["basis"] == "expert").to_numpy() & (self._model == number))):
                ahead, dealers = model.ahead, len(self._context.dealers)
                each = demand_of(ahead, np.diff(ahead.use), 1, ahead.use_cv**2, dealers)
                per_use = ahead.machine_years / max(each.monthly.sum(), 1e-300)
                self._add(number, rows, each.times(pairs["expert_median"].to_numpy()[rows] / 100 * per_use))

    def tables(self, facts: PartFacts, changes: pd.DataFrame) -> tuple[NetworkDemand, DemandTables, pd.DataFrame]:
        """Return the demand, its result tables, and the rows of the ``fleet`` norm.

        ``changes`` is :func:`pipeline.demand.installed_base.notes.fleet_ratios`.
        """
        context = self._context
        expected = self._by_pair[0]
        lacking = np.isnan(expected) & (self._years_ahead[self._model] > 0)
        known = np.bincount(self._part, ~np.isnan(expected)) > 0
        idle = np.bincount(self._part, self._years_ahead[self._model]) == 0
        parts, shown = self._parts(known, lacking), known | idle
        last_year = np.pad(facts.last_year, ((0, 0), (0, len(context.dealers) - facts.last_year.shape[1])))
        demand = self._network(parts, shown, last_year)
        network = parts[["part_no", "name", "unit_cost", "basis"]].assign(last_year=last_year.sum(axis=1))
        figures = np.full((4, len(parts)), np.nan)
        figures[:, shown] = *demand.total(), np.bincount(demand.part, demand.from_new_machines, len(demand.parts))
        batch_size = np.ones(len(parts))
        batch_size[shown] = demand.batch_size
        planned = any(model.ahead.is_new.any() for model in context.models.values())
        cause, why = notes.explain_change(
            figures[0],
            network["last_year"].to_numpy(),
            batch_size,
            {name: self._weighted(changes[name].to_numpy()) for name in changes},
            self._level_change,
            network["part_no"].isin([signal["part_no"] for signal in self._signals]).to_numpy(),
        )
        signalled = pd.DataFrame(self._signals, columns=["part_no", "note"]).groupby("part_no")["note"].agg(" ".join)
        bound = notes.bound_notes(self._bound, known, idle)
        said = zip(
            parts["note"], bound, why, network["part_no"].map(signalled.to_dict().get), parts["warnings"], strict=True
        )
        network = network.assign(
            **dict(zip(("expected", "low", "high"), figures, strict=False)),
            from_new_machines=figures[3] if planned else np.nan,
            upper_bound=self._bound,
            change_cause=cause,
            note=[sentences(*each) for each in said],
        )
        tables = DemandTables(
            network_demand=network,
            demand=_dealer_table(demand, network["note"].to_numpy()[shown], planned),
            monthly_demand=_monthly_table(demand),
            monthly_history=_history_table(self._part_nos, facts.monthly_use, context.past_months),
            signals=pd.DataFrame(self._signals),
        )
        return demand, tables, self._fleet_norms(batch_size, np.array(bound, dtype=object))

    def _weighted(self, by_model: Array) -> Array:
        """Return each part's mean of a ratio of its models, weighted by the demand before that ratio."""
        after = np.nan_to_num(self._by_pair[0])
        return ratio(sums(self._part, after), sums(self._part, after / by_model[self._model]), 1.0)

    def _parts(self, known: Flags, lacking: Flags) -> pd.DataFrame:
        """Return a row for each part. Where its models disagree, the highest price holds."""
        pairs = self._pairs
        by_part = pairs.groupby(self._part)
        parts = by_part[["unit_cost"]].max()
        main = pairs.iloc[pd.Series(np.nan_to_num(self._by_pair[0], nan=-1)).groupby(self._part).idxmax()]
        timed = by_part[["repair_hours", "timed_failures"]].sum()
        missing = pairs["model"][lacking].groupby(self._part[lacking]).agg(list).to_dict()
        broken = {each.part_no: each.note for each in self.breakdowns}
        warnings: list[list] = [[] for _ in self._part_nos]
        for part, model, found in zip(self._part, pairs["model"], pairs["warnings"], strict=True):
            warnings[part].append((model, found))
        models = by_part.size().to_numpy()
        return parts.assign(
            part_no=self._part_nos,
            name=by_part["name"].first(),
            mean_repair_hours=timed["repair_hours"] / timed["timed_failures"].replace(0, np.nan),
            basis=np.where(self._part_nos.isin(broken) & ~known, None, main["basis"]),
            note=[
                sentences(broken.get(part_no), notes.caveat(basis, missing.get(part, []), models[part]))
                for part, (part_no, basis) in enumerate(zip(self._part_nos, main["basis"], strict=True))
            ],
            warnings=[notes.part_warnings(each, model) for each, model in zip(warnings, main["model"], strict=True)],
        )

    def _network(self, parts: pd.DataFrame, shown: Flags, last_year: Ints) -> NetworkDemand:
        pairs, context, demand = self._pairs, self._context, self._demand
        by_dealer = np.array([model.by_dealer for model in context.models.values()])
        machines = np.zeros(last_year.shape, dtype=np.intp)
        forecast = ~np.isnan(self._by_pair[0])
        np.add.at(machines, self._part[forecast], by_dealer[self._model[forecast]])
        year = demand.monthly.sum(axis=2)
        part, dealer = np.nonzero(((machines > 0) | (year > 0)) & shown[:, None])
        mean = np.maximum(year[part, dealer], 1e-100)
        # The experts' error adds to the others in proportion to the demand that rests on them.
        expert = np.nan_to_num(self._by_pair[0] * self._expert_cv(pairs))
        expert_cv = np.bincount(self._part, expert) / np.maximum(year.sum(axis=1), 1e-100)
        return NetworkDemand(
            dealers=context.dealers,
            months=context.months,
            parts=parts.loc[shown, PART_COLUMNS].reset_index(drop=True),
            visit_sizes=[self._visit_sizes[each] for each in np.flatnonzero(shown)],
            common_cv2=(self._common_cv2 + expert_cv**2)[shown],
            shock_cv2=self._shock_cv2[shown],
            part=(np.cumsum(shown) - 1)[part],
            dealer=dealer,
            machines=machines[part, dealer],
            last_year=last_year[part, dealer],
            monthly=demand.monthly[part, dealer],
            from_new_machines=demand.from_new[part, dealer],
            yearly_dispersion=np.where(mean > 1e-50, demand.chance[part, dealer] / mean, 1),
            own_cv2=demand.doubt[part, dealer] / mean**2,
            surges=Surges.of(self._surges),
        )

    @staticmethod
    def _expert_cv(pairs: pd.DataFrame) -> Array:
        spread = np.clip(np.log(pairs["expert_range"].clip(1)) / 2, _LEAST_EXPERT_SPREAD, _MOST_EXPERT_SPREAD)
        return np.where(pairs["basis"] == "expert", np.sqrt(np.expm1(spread**2)), 0)

    def _fleet_norms(self, batch_size: Array, bound: np.ndarray) -> pd.DataFrame:
        """Return next year's forecast per 100 machine-years in service."""
        pairs = self._pairs
        (mean, chance, doubt), part, years = np.nan_to_num(self._by_pair), self._part, self._years_ahead[self._model]
        cv2 = (self._common_cv2 + self._shock_cv2 / 4)[part] + self._expert_cv(pairs) ** 2
        counts = Counts(mean, chance * batch_size[part] + doubt + cv2 * mean**2)
        figures = 100 * np.array([self._by_pair[0], *counts.interval()]) / np.where(years > 0, years, np.nan)
        figures[:, np.isnan(figures[0])] = np.nan
        broken = {each.part_no: each.note for each in self.breakdowns}
        note = pairs["part_no"].map(broken).astype(object).where(lambda own: own.notna(), bound[part])
        norms = dict(zip(("per_100_machines_year", "low", "high"), figures, strict=True))
        return pairs[["model", "part_no", "basis"]].assign(**norms, note=note)[years > 0]


def _dealer_table(demand: NetworkDemand, note: np.ndarray, planned: bool) -> pd.DataFrame:
    counts = demand.window(0, demand.month_edges[-1])
    low, high = counts.interval()
    return (demand.parts[["part_no", "name"]].iloc[demand.part].reset_index(drop=True)).assign(
        dealer=np.array(demand.dealers, dtype=object)[demand.dealer],
        expected=counts.mean,
        low=low,
        high=high,
        last_year=demand.last_year,
        from_new_machines=demand.from_new_machines if planned else np.nan,
        note=note[demand.part],
    )


def _monthly_table(demand: NetworkDemand) -> pd.DataFrame:
    months = []
    for month, start, days in zip(demand.months, demand.month_edges, np.diff(demand.month_edges), strict=False):
        counts = demand.network_window(start, days)
        low, high = counts.interval()
        months.append(demand.parts[["part_no"]].assign(month=month, expected=counts.mean, low=low, high=high))
    return pd.concat(months).sort_index(kind="stable").reset_index(drop=True)


def _history_table(part_nos: pd.Index, used: Ints, months: pd.DatetimeIndex) -> pd.DataFrame:
    used = used[:, used.shape[1] - len(months) :]
    return pd.DataFrame(
        {"part_no": part_nos.repeat(len(months)), "month": np.tile(months, len(part_nos)), "used": used.ravel()}
    )
