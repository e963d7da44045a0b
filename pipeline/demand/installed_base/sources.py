"""Each source of the fleet's demand, turned into pieces and added to the totals."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.forecast.common_parts import PartForecast
from estimators.forecast.demand import demand_of
from estimators.forecast.rare_parts import RareForecast
from estimators.recurrent.histories import Ints
from pipeline.demand.installed_base.notes import signal_row
from pipeline.demand.installed_base.survey import CommonPart
from pipeline.demand.installed_base.totals import Source, Totals
from pipeline.demand.network import mean_sizes
from pipeline.demand.planned_services import ServiceDemand
from pipeline.reliability.context import Row

_LEAST_YEARS_UNUSED, _LEAST_YEARS_USED = 0.25, 1 / 12
"""With less time on record than this for each machine in service, a thin part gets a bound and no forecast."""
_LEAST_EXPERT_SPREAD, _MOST_EXPERT_SPREAD = 0.5, 1.5
"""Of ln rate. Experts who agree can still all be wrong by half."""


@dataclass
class Reasons:
    """What the sources say of their forecasts. An array has a value for each part.

    Attributes:
        trust: The weight of the age model's change. NaN where there is none to weigh.
        ageing: The factor by which the forecast of failures differs from last year's for the parts' ages.
        bound: The ``upper_bound``, or NaN.
        past_services: The pieces that planned services took in the last 12 months.
        schedules: By part, sentences on its planned services.
        signals: The rows of the result table of that name.
        surges: The tally of all parts' past surges.
    """

    trust: Array
    ageing: Array
    bound: Array
    past_services: Array
    schedules: dict[int, list[str | None]] = field(default_factory=dict)
    signals: list[Row] = field(default_factory=list)
    surges: Array = field(default_factory=lambda: np.zeros(4))

    @classmethod
    def blank(cls, parts: int) -> "Reasons":
        return cls(np.full(parts, np.nan), np.ones(parts), np.full(parts, np.nan), np.zeros(parts))


def add_common(totals: Totals, reasons: Reasons, part: CommonPart, forecast: PartForecast) -> None:
    pairs, rows = totals.pairs, [totals.row(model, part.part_no) for model in part.names]
    for row, demand in zip(rows, forecast.demands, strict=True):
        pieces = demand.times(pairs["pieces_each"].iat[row])
        totals.add(Source.FAILURES, row, pieces, forecast.common_cv2, forecast.shock_cv2)
    main = max(rows, key=lambda row: pairs["used"].iat[row])
    reasons.trust[totals.part[main]], reasons.ageing[totals.part[main]] = forecast.trust, forecast.ageing
    reasons.surges += forecast.surges
    key = {name: pairs[name].iat[main] for name in ("model", "part_no", "name")}
    reasons.signals += [key | signal_row(signal, totals.context) for signal in part.campaigns + forecast.signals]


def add_rare(totals: Totals, reasons: Reasons, rows: Ints, forecast: RareForecast) -> None:
    """Add the pairs in ``rows``, whose forecast counts visits. Those with too little on record get only a bound."""
    models, part = totals.context.models.values(), totals.part[rows]

    def over_models(by_pair: np.ndarray) -> Array:
        """Return for each of ``rows`` the sum over its part's models."""
        return np.asarray(np.bincount(part, by_pair[rows])[part])

    used = over_models(totals.pairs["used"].to_numpy())
    machines = over_models(np.array([model.machines for model in models])[totals.model])
    years = over_models(np.array([model.machine_years for model in models])[totals.model])
    enough = (years > 0) & (years >= machines * np.where(used, _LEAST_YEARS_USED, _LEAST_YEARS_UNUSED))
    most_a_year = ratio(special.gammaincinv(used + 1, 0.95), years, np.nan)  # the Poisson rate's 95% limit
    reasons.bound[part] = np.where(~enough | (used == 0), most_a_year * over_models(totals.years_ahead), np.nan)
    reasons.trust[part[enough]] = forecast.trust

    pieces_a_visit = mean_sizes(totals.visit_sizes)
    for model in np.unique(totals.model[rows]):
        mine = np.flatnonzero((totals.model[rows] == model) & enough)
        pieces = forecast.demand(model, mine).times(pieces_a_visit[part[mine]])
        totals.add(Source.FAILURES, rows[mine], pieces, forecast.common_cv2[mine], forecast.shock_cv2)


def add_experts(totals: Totals) -> None:
    """Add the pairs that rest on the experts' median, as a constant rate with a lognormal error."""
    pairs, dealers = totals.pairs, len(totals.context.dealers)
    spread = np.clip(np.log(pairs["expert_range"].to_numpy().clip(1)) / 2, _LEAST_EXPERT_SPREAD, _MOST_EXPERT_SPREAD)
    year = pairs["expert_median"].to_numpy() / 100 * totals.years_ahead
    by_experts = (pairs["basis"] == "expert").to_numpy()
    for number, model in enumerate(totals.context.models.values()):
        if len(rows := np.flatnonzero(by_experts & (totals.model == number))):
            by_use = demand_of(model.ahead, np.diff(model.ahead.use), 1, model.ahead.use_cv**2, dealers)
            pieces = by_use.times(ratio(year[rows], by_use.monthly.sum()))
            totals.add(Source.EXPERTS, rows, pieces, np.expm1(spread[rows] ** 2))


def add_services(totals: Totals, reasons: Reasons, services: Sequence[ServiceDemand]) -> None:
    """Add planned services. A pair whose failures have no forecast stays without one."""
    for each in services:
        if totals.has_forecast[row := totals.row(each.model, each.part_no)]:
            part, pieces_each = totals.part[row], totals.pairs["pieces_each"].iat[row]
            totals.add(Source.SERVICES, row, each.demand.times(pieces_each), each.common_cv2)
            reasons.past_services[part] += each.last_year * pieces_each
            reasons.schedules.setdefault(part, []).append(each.note)


def add_handovers(totals: Totals) -> None:
    """Add the pieces that machines yet to be delivered will take before they have run, as earlier ones did."""
    pieces = totals.pairs["at_handover"].to_numpy() * totals.has_forecast
    for number, model in enumerate(totals.context.models.values()):
        ahead, rows = model.ahead, np.flatnonzero((pieces > 0) & (totals.model == number))
        if len(rows) and ahead.is_new.any():
            delivered = np.diff(ahead.use > 0) & ahead.is_new[:, None]
            one_each = demand_of(ahead, delivered.astype(float), 1, 0 * ahead.count, len(totals.context.dealers))
            totals.add(Source.HANDOVER, rows, one_each.times(pieces[rows] / max(model.handed_over, 1)))
