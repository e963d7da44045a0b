"""A pair's norms by every method that its data supports."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from estimators.bayes.part_model import PartModel
from estimators.distributions import Array
from estimators.gamma_life import effective_size, gamma_life, life_for_gamma, sample_size
from estimators.recurrent.histories import Flags, Ints
from estimators.renewal import APPROXIMATION_FROM, approximate_renewal, renewal_function
from pipeline.reliability.basis import Member
from pipeline.reliability.context import MachineModel, Row
from pipeline.reliability.experts import Opinion
from pipeline.reliability.parameters import poisson_limits
from pipeline.settings import NormSettings

VALUE = "per_100_machines_year"

_KEY = ["model", "part_no"]
_FORECAST_COLUMNS = [*_KEY, VALUE, "low", "high", "basis", "note"]
_TEXTS = dict.fromkeys([*_KEY, "basis", "note"], object)
_FAILURES_ONLY = "This method counts failures only, not the preventive changes."
_UNUSED = "None has been used yet. The true rate may be as much as the figure under high."


def by_age(model: PartModel, members: Sequence[Member], annual_use: Sequence[float], settings: NormSettings) -> Array:
    """Return 100·z·(H(uk) − H(u(k − 1))) for each member and year of service k. It is 0 where u is unknown."""
    use_in_model = np.nan_to_num([use / member.factor for member, use in zip(members, annual_use, strict=True)])
    times = np.outer(use_in_model, np.arange(settings.service_life_years + 1))
    renewals = renewal_function(times, model.distributions.first, model.distributions.later)
    return np.maximum(np.diff(renewals), 0) * [[100 * member.pair.positions] for member in members]


def gamma_row(model: PartModel, settings: NormSettings) -> Row:
    distribution = model.distributions.first
    if np.isnan(model.mean_se):
        return {"note": "There is no gamma-percent life without failures to measure the spread of lives."}
    size = effective_size(distribution.sd, model.mean_se)
    planned = gamma_life(distribution, size, settings.confidence, settings.two_sided)
    needed = sample_size(
        distribution.sd / distribution.mean, settings.precision, settings.confidence, settings.two_sided
    )
    return {
        "sample_size": size,
        "k": planned.k,
        "gamma_life": planned.life,
        "gamma": planned.gamma,
        "chosen_gamma": settings.gamma,
        "chosen_gamma_life": life_for_gamma(distribution, settings.gamma),
        "sample_size_needed": min(needed, 2**31 - 1),  # the most that the column holds
        "note": planned.reason or None,
    }


def life_norms(
    member: Member, figures: dict[str, float], machines: MachineModel, yearly: list[float], planning_life: float | None
) -> dict[str, float]:
    """Return by method the norms that follow from the life, for a machine of mean use."""
    positions, years, first = member.pair.positions, len(yearly), figures["mean_life_first"] * member.factor
    use = 100 * positions * machines.annual_use
    norms = {"renewal": sum(yearly) / years, "mean_life": use / first}
    if planning_life:
        norms["gamma"] = use / planning_life
    if (t0 := machines.annual_use * years / first) >= APPROXIMATION_FROM:
        norms["approximation"] = 100 * positions * approximate_renewal(t0, figures["q"], figures["b2"]) / years
    return norms


def norm_rows(
    member: Member, note: str | None, machines: MachineModel, opinion: Opinion | None, modelled: dict[str, float]
) -> Iterator[Row]:
    """Yield the ``modelled`` norms, those that need no life, and an empty row for :func:`join_fleet_norms` to fill."""
    tally, name = member.pair.tally, member.pair.name
    common = {"name": name, "basis": member.basis, "note": note}
    yield {"method": "fleet", **common}
    if tally.used > tally.failures:
        common["note"] = f"{_FAILURES_ONLY} {note or ''}".strip()
    for method, value in modelled.items():
        yield {"method": method, VALUE: value, **common}
    if (years := machines.machine_years) > 0:
        row = {"method": "average", VALUE: 100 * tally.used / years, "name": name, "basis": "own"}
        if not tally.used:
            row |= {"high": 100 * poisson_limits(0)[1] / years, "basis": "exposure", "note": _UNUSED}
        yield row
    if opinion:
        notes = " ".join(filter(None, (note if member.basis == "expert" else None, opinion.note))) or None
        given = {VALUE: opinion.median, "low": opinion.lowest, "high": opinion.highest}
        yield {"method": "expert", **given, "name": name, "basis": "expert", "note": notes}


def join_fleet_norms(norms: pd.DataFrame, fleet: pd.DataFrame) -> pd.DataFrame:
    """Put the forecast's norms among the others, and recommend exactly one method for each pair.

    That is the first which has a figure of: ``expert`` (if the pair's basis is), ``fleet``, ``renewal``, and
    ``average`` (if any part was used). Failing all, it is an empty ``fleet`` row whose note says why.

    Args:
        norms: As :func:`norm_rows` gives them, with model and part number.
        fleet: Model and part number, the norm, ``low``, ``high``, ``basis`` and ``note``. Any pair, and any value of
            a row, may be missing. The pair's warnings are added to the note.
    """
    norms = norms.reindex(columns=[*_FORECAST_COLUMNS, "method", "name"]).astype(_TEXTS).reset_index(drop=True)
    pair = norms.groupby(_KEY, sort=False).ngroup().to_numpy()
    is_fleet = norms["method"].eq("fleet").to_numpy()
    # For every row, the place of its pair's fleet row, which holds the pair's basis and warnings.
    fleet_row = np.flatnonzero(is_fleet)[np.argsort(pair[is_fleet])][pair]
    rests_on_experts = norms["basis"].eq("expert").to_numpy()[fleet_row]

    explained = _fill_fleet_rows(norms, is_fleet, fleet)
    recommended = _recommended(norms, pair, rests_on_experts)
    last_resort = recommended & norms["method"].eq("average").to_numpy()
    norms.loc[last_resort, "note"] = norms["note"].to_numpy()[fleet_row[last_resort]]
    shown = recommended | norms[VALUE].notna() | explained
    return norms.assign(is_recommended=recommended)[shown].reset_index(drop=True)


def _fill_fleet_rows(norms: pd.DataFrame, is_fleet: Flags, fleet: pd.DataFrame) -> pd.Series:
    """Write the forecast into the empty fleet rows of ``norms``. Return the rows on which it has a note."""
    empty = norms[is_fleet]
    given = empty[_KEY].merge(fleet.reindex(columns=_FORECAST_COLUMNS).astype(_TEXTS), how="left", validate="1:1")
    given.index = empty.index
    norms.loc[is_fleet, [VALUE, "low", "high"]] = given[[VALUE, "low", "high"]].astype(float)
    norms.loc[is_fleet, "basis"] = given["basis"].where(given["basis"].notna(), empty["basis"])
    notes = zip(given["note"], empty["note"], strict=True)
    norms.loc[is_fleet, "note"] = pd.Series([_joined(*both) for both in notes], empty.index, dtype=object)
    return given["note"].notna().reindex(norms.index, fill_value=False)


def _recommended(norms: pd.DataFrame, pair: Ints, rests_on_experts: Flags) -> Flags:
    """Mark the row of each pair that comes first in the order of preference."""
    method, value = norms["method"].to_numpy(), norms[VALUE].to_numpy()
    preferred = [
        (method == "expert") & rests_on_experts,
        (method == "fleet") & (value >= 0),
        method == "renewal",
        (method == "average") & (value > 0),
        method == "fleet",
    ]
    rank = pd.Series(np.select(preferred, range(len(preferred)), len(preferred)))
    return (rank == rank.groupby(pair).transform("min")).to_numpy()


@lru_cache(maxsize=4096)
def _joined(*notes: object) -> str | None:
    """Join the notes that are there. A catalogue repeats a few notes very often, and they then share their memory."""
    return " ".join(note for note in notes if isinstance(note, str) and note) or None
