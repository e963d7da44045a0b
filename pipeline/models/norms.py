"""A pair's norms by every method that its data supports."""

from collections.abc import Iterator

import numpy as np

from estimators.bayes.part_model import PartModel
from estimators.distributions import Array, Normal, Weibull, shape_of
from estimators.forecast.demand import Demand
from estimators.gamma_life import effective_size, gamma_life, life_for_gamma, sample_size
from estimators.inventory.demand_distribution import Counts
from estimators.renewal import APPROXIMATION_FROM, approximate_renewal, renewal_function
from pipeline.lives import Pair
from pipeline.models.basis import Estimate
from pipeline.models.context import MachineModel, Row, sentences
from pipeline.models.demand import NETWORK, YEAR
from pipeline.models.experts import Opinion
from pipeline.settings import NormSettings

VALUE = "per_100_machines_year"


def by_age(pair: Pair, model: PartModel, machines: MachineModel, settings: NormSettings) -> Array:
    """Return 100·z·(H(uk) − H(u(k − 1))) for each year of service k."""
    use = machines.annual_use * np.arange(1, settings.service_life_years + 1)
    renewals = renewal_function(use, model.distributions.first, model.distributions.later)
    return np.maximum(100 * pair.positions * np.diff(renewals, prepend=0), 0)


def gamma_row(model: PartModel, settings: NormSettings) -> Row:
    distribution = model.distributions.first
    if np.isnan(model.mean_se) or not isinstance(distribution, Weibull | Normal):
        return {"note": "There is no gamma-percent life without failures to measure the spread of lives."}
    size = effective_size(distribution.sd, model.mean_se)
    planned = gamma_life(distribution, size, settings.confidence, settings.two_sided)
    return {
        "sample_size": size,
        "k": planned.k,
        "gamma_life": planned.life,
        "gamma": planned.gamma,
        "chosen_gamma": settings.gamma,
        "chosen_gamma_life": life_for_gamma(distribution, settings.gamma),
        "sample_size_needed": min(
            sample_size(
                distribution.sd / distribution.mean, settings.precision, settings.confidence, settings.two_sided
            ),
            2**31 - 1,
        ),
        "note": planned.reason or None,
    }


def life_norms(
    pair: Pair, model: PartModel, machines: MachineModel, yearly: Array, planning_life: float | None
) -> Iterator[Row]:
    """Yield the norms that follow from the distributions of failure for a machine of mean use."""
    first, later, years = model.distributions.first, model.distributions.later, len(yearly)
    use = 100 * pair.positions * machines.annual_use
    note = "This method counts failures only, not the preventive changes." if model.distributions.preventive else None
    norms = {"renewal": yearly.mean(), "mean_life": use / first.mean}
    if planning_life:
        norms["gamma"] = use / planning_life
    if (t0 := machines.annual_use * years / first.mean) >= APPROXIMATION_FROM:
        renewals = approximate_renewal(t0, later.mean / first.mean, shape_of(model.weibull.later))
        norms["approximation"] = 100 * pair.positions * renewals / years
    return ({"method": method, VALUE: float(value), "note": note} for method, value in norms.items())


def fleet_norm(demand: Demand, machines: MachineModel) -> Row:
    counts = Counts(demand.mean[NETWORK, YEAR, None], demand.variance[NETWORK, YEAR, None])
    figures = 100 * np.concatenate([counts.mean, *counts.interval()]) / machines.machines
    return {"method": "fleet", **dict(zip((VALUE, "low", "high"), figures.tolist(), strict=True))}


def norm_rows(
    pair: Pair, estimate: Estimate, machines: MachineModel, opinion: Opinion | None, modelled: list[Row]
) -> list[Row]:
    """Add the norms that need no distribution to the ``modelled`` ones, and recommend exactly one."""
    common = sentences(*(warning.note for warning in estimate.warnings))
    rows = [row | {"basis": estimate.basis, "note": sentences(row.get("note"), common)} for row in modelled]
    if machines.machine_years > 0:
        used = pair.tally.used
        note = None if used else "None has been used yet, which does not mean that none will be."
        value = 100 * used / machines.machine_years
        rows.append({"method": "average", VALUE: value, "basis": "own" if used else "exposure", "note": note})
    if opinion:
        note = sentences(common if estimate.basis == "expert" else None, opinion.note)
        figures = {VALUE: opinion.median, "low": opinion.lowest, "high": opinion.highest}
        rows.append({"method": "expert", **figures, "basis": "expert", "note": note})

    by_method = {row["method"]: row for row in rows}
    preferred = (
        ["expert"] if estimate.basis == "expert" else ["fleet", "renewal", *(["average"] * bool(pair.tally.used))]
    )
    chosen = next((by_method[method] for method in preferred if method in by_method), None)
    if chosen is None:
        rows.append(chosen := {"method": "fleet", "basis": estimate.basis, "note": common})
    elif chosen["method"] == "average":
        chosen["note"] = common
    return [row | {"name": pair.name, "is_recommended": row is chosen} for row in rows]
