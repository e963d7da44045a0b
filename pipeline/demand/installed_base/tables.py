"""The fleet's demand as it is handed on: for planning, as result tables, and as the ``fleet`` norm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints
from pipeline.common.faults import Breakdown
from pipeline.common.part_warnings import PartWarning
from pipeline.common.text import sentences
from pipeline.demand.installed_base import causes, notes
from pipeline.demand.installed_base.facts import PartFacts
from pipeline.demand.installed_base.sources import Reasons
from pipeline.demand.installed_base.totals import Source, Totals
from pipeline.demand.network import PART_COLUMNS, NetworkDemand
from pipeline.demand.result import DemandTables, Forecast
from pipeline.demand.tables import dealer_table, history_table, monthly_table, network_figures
from pipeline.fleet import Fleet


def fleet_forecast(
    totals: Totals, reasons: Reasons, facts: PartFacts, fleet: Fleet, breakdowns: list[Breakdown]
) -> Forecast:
    context, broken = totals.context, {each.part_no: each.note for each in breakdowns}
    known, idle = totals.by_part(totals.has_forecast) > 0, totals.by_part(totals.years_ahead) == 0
    shown = known | idle
    parts = _parts(totals, known, broken).assign(bound_note=notes.bound_notes(reasons.bound, known, idle))
    last_year = np.pad(facts.last_year, ((0, 0), (0, len(context.dealers) - facts.last_year.shape[1])))
    demand = totals.network(parts.loc[shown, PART_COLUMNS], shown, last_year, Surges.of(reasons.surges))
    parts = parts.assign(last_year=last_year.sum(axis=1), batch_size=1.0)
    parts.loc[shown, "batch_size"] = demand.batch_size

    network = _network_table(parts, demand, totals, reasons, fleet)
    tables = DemandTables(
        network_demand=network,
        demand=dealer_table(demand, network),
        monthly_demand=monthly_table(demand),
        monthly_history=history_table(totals.part_nos, facts.monthly_use, context.past_months),
        signals=pd.DataFrame(reasons.signals),
        fleet_changes=fleet.ahead.summary,
    )
    said = [*notes.fleet_notes(fleet.ahead.summary, network), *notes.trust_notes(network, context.calendar)]
    return Forecast(demand, tables, _fleet_norms(totals, parts, broken), said, breakdowns)


def _parts(totals: Totals, known: Flags, broken: Mapping[str, str]) -> pd.DataFrame:
    """Return a row for each part. It has its models' highest price, and the basis of the one with the most demand."""
    pairs, part_nos = totals.pairs, totals.part_nos
    by_part = pairs.groupby(totals.part)
    demand = pd.Series(np.where(totals.has_forecast, totals.expected.sum(axis=0), -1))
    main = pairs.iloc[demand.groupby(totals.part).idxmax()]
    lacking = ~totals.has_forecast & (totals.years_ahead > 0)
    models_lacking = pairs["model"][lacking].groupby(totals.part[lacking]).agg(list).to_dict()
    warnings: list[list[tuple[str, tuple[PartWarning, ...]]]] = [[] for _ in part_nos]
    for part, model, found in zip(totals.part, pairs["model"], pairs["warnings"], strict=True):
        warnings[part].append((model, found))
    caveats = [
        sentences(broken.get(part_no), notes.caveat(basis, models_lacking.get(part, []), len(warnings[part])))
        for part, (part_no, basis) in enumerate(zip(part_nos, main["basis"], strict=True))
    ]
    return pd.DataFrame(
        {
            "part_no": part_nos,
            "name": by_part["name"].first(),
            "unit_cost": by_part["unit_cost"].max(),
            "mean_repair_hours": ratio(by_part["repair_hours"].sum(), by_part["timed_failures"].sum(), np.nan),
            "basis": np.where(part_nos.isin(broken) & ~known, None, main["basis"]),
            "note": caveats,
            "warnings": list(map(notes.part_warnings, warnings, main["model"])),
        }
    )


def _network_table(
    parts: pd.DataFrame, demand: NetworkDemand, totals: Totals, reasons: Reasons, fleet: Fleet
) -> pd.DataFrame:
    table = parts[["part_no", "name", "unit_cost", "basis", "last_year"]].join(network_figures(demand), on="part_no")
    if not any(model.ahead.is_new.any() for model in totals.context.models.values()):
        table["from_new_machines"] = np.nan
    signals = pd.DataFrame(reasons.signals, columns=["part_no", "kind", "ratio", "period_to", "note"])
    change = causes.Change(table["expected"].to_numpy(), parts["last_year"].to_numpy(), parts["batch_size"].to_numpy())
    signalled = causes.signalled(signals, change, totals.part_nos, totals.context.year_began)
    cause, why = causes.explain(change, _factors(totals, reasons, fleet, change.last_year), signalled)
    on_signals = signals.groupby("part_no")["note"].agg(" ".join).to_dict()
    said = [
        sentences(caveat, bound, why[part], on_signals.get(part_no), *reasons.schedules.get(part, ()), warnings)
        for part, (part_no, caveat, bound, warnings) in enumerate(
            parts[["part_no", "note", "bound_note", "warnings"]].itertuples(index=False)
        )
    ]
    return table.assign(upper_bound=reasons.bound, change_cause=cause, note=said, model_trust=reasons.trust)


def _factors(totals: Totals, reasons: Reasons, fleet: Fleet, last_year: Ints) -> dict[causes.Cause, Array]:
    """Return by cause and part the forecast over what it would be without that cause."""
    by_pair = totals.expected.sum(axis=0)
    expected = totals.by_part(by_pair)
    factors = {
        cause: ratio(expected, totals.by_part(by_pair / by_model[totals.model]), 1.0)
        for cause, by_model in causes.fleet_factors(fleet).items()
    }
    failures, services = (totals.by_part(totals.expected[source]) for source in (Source.FAILURES, Source.SERVICES))
    services_as_before = reasons.past_services * np.prod(list(factors.values()), axis=0)
    share_on_record = causes.factor(totals.by_part(totals.pairs["recent_pieces"]), last_year)
    return factors | {
        causes.Cause.LATE_RECORDS: factors[causes.Cause.LATE_RECORDS] * share_on_record,
        causes.Cause.AGEING: causes.factor(expected, expected - failures + failures / reasons.ageing),
        causes.Cause.SERVICES: causes.factor(expected, expected - services + services_as_before),
    }


def _fleet_norms(totals: Totals, parts: pd.DataFrame, broken: Mapping[str, str]) -> pd.DataFrame:
    """Return next year's forecast per 100 machine-years in service."""
    pairs, counts = totals.pairs, totals.by_pair(parts["batch_size"].to_numpy())
    per_100 = ratio(100, totals.years_ahead * totals.has_forecast, np.nan)
    low, high = counts.interval()
    bound_notes = parts["bound_note"].to_numpy()[totals.part]
    norms = pairs[["model", "part_no", "basis"]].assign(
        per_100_machines_year=per_100 * counts.mean,
        low=per_100 * low,
        high=per_100 * high,
        note=list(map(broken.get, pairs["part_no"], bound_notes)),
    )
    return norms[totals.years_ahead > 0]
