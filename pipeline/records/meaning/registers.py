"""Tables of machines that are no register, or that rewrite it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, days_of
from pipeline.records.findings import Finding, Kind
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.dates import placeholders

_SURE_MACHINES, _SURE_SHARE = 3, 0.25
"""Corrections come a few at a time. A file that changes so many of the machines that it lists means something else."""
_SMALL_SHIFT = 31
"""Days by which two honest records of one delivery may differ."""


def check_registers(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Check the tables of machines among the file versions that ``judged`` marks."""
    rows = records.registers["machines"].statements
    if not judged[rows["version"]].any():
        return
    machine = records.register.numbers(rows["machine_id_key"].to_numpy())
    first_record = np.full(len(records.machines) + 1, np.iinfo(np.int32).max, np.int32)
    for events in (records.readings, records.repairs):
        dated = np.flatnonzero((events.version >= 0) & events.whole())
        np.minimum.at(first_record, events.machine[dated], events.day[dated])
    day = days_of(rows["commissioned_on"])
    rows = rows.assign(
        day=day,
        machine=machine,
        too_late=day >= first_record[machine],
        unknown=placeholders(rows["commissioned_on"], int(first_record.min()), records.newest_day),
        uncatalogued=~rows["model_key"].isin(records.catalogue.models),
        file_load=records.versions.table["load_id"].to_numpy()[rows["version"]],
    )
    several = list(_several_starts(records, rows[judged[rows["version"]]]))
    yield from several
    if not any(finding.sure for finding in several):
        rows = rows.drop_duplicates(["version", "machine"], keep="last")
        yield from _rewrites(records, rows[rows.duplicated("machine", keep=False)], rows, judged)


def _listed(records: Resolution, version: int) -> int:
    return len(records.versions.contents("machines").rows_of(version))


def _several_starts(records: Resolution, rows: pd.DataFrame) -> Iterator[Finding]:
    rows = rows[rows.groupby(["version", "machine"])["day"].transform("nunique") > 1]
    for version, own in rows.groupby("version"):
        first, second = own[own["machine"] == own["machine"].iloc[0]].drop_duplicates("day").iloc[:2].itertuples()
        dates = {"first": str(first.commissioned_on.date()), "second": str(second.commissioned_on.date())}
        facts, sure = {"machine": first.machine_id, **dates}, 2 * len(own) > _listed(records, version)
        yield Finding(Kind.SEVERAL_STARTS, facts, second.file_load, sure, second.place, second.line, len(own))


def _rewrites(records: Resolution, shared: pd.DataFrame, rows: pd.DataFrame, judged: Array) -> Iterator[Finding]:
    """Report every change. Of new files that disagree, hold back the less credible, whichever came first.

    ``shared`` are those of the ``rows`` whose machine is in several files.
    """
    if shared.empty:
        return
    rank = _by_credibility(records, shared, rows, judged).get_indexer(shared["version"])
    held = False
    for kind, changed in _changes(shared.iloc[np.argsort(rank, kind="stable")], judged).items():
        for version, own in changed[~_is_harmless(kind, changed)].groupby("version"):
            new_machines = (rows["version"] == version).sum() - (shared["version"] == version).sum()
            known = _listed(records, version) - new_machines
            contradicted = (own["too_late"] & (own["day"] > own["day_old"])).sum() if kind is Kind.CHANGED_STARTS else 0
            if len(own) >= max(_SURE_MACHINES, _SURE_SHARE * known) or 2 * contradicted > known:
                held = True
                yield _change(records, kind, own, sure=True)
    if not held:
        for kind, changed in _changes(shared, judged).items():
            yield from (_change(records, kind, own, sure=False) for _, own in changed.groupby("version"))


def _by_credibility(records: Resolution, shared: pd.DataFrame, rows: pd.DataFrame, judged: Array) -> pd.Index:
    """Return the file versions, the most credible first: the known ones as they came, and then the new ones.

    These go by the first of their doubts that differs: dates that are not before the machine's first record,
    placeholders, models without a parts table, coming from a dealer, fewer machines, and later dates.
    """
    doubts = shared.groupby("version")[["too_late", "unknown", "uncatalogued"]].mean()
    doubts["from_dealer"], doubts["short"] = records.senders[doubts.index] >= 0, -rows["version"].value_counts()
    doubts["late"] = shared.groupby("version")["day"].mean()
    is_new = judged[doubts.index]
    return doubts.index[~is_new].append(doubts[is_new].sort_values([*doubts.columns, "version"]).index)


def _is_harmless(kind: Kind, changed: pd.DataFrame) -> pd.Series:
    """Mark the changes that mend a date or a model, or that move a date only a little."""
    if kind is Kind.CHANGED_MODELS:
        return changed["uncatalogued_old"] & ~changed["uncatalogued"]
    mends = changed["unknown_old"] | (changed["too_late_old"] & ~changed["too_late"])
    return mends | ((changed["day"] - changed["day_old"]).abs() <= _SMALL_SHIFT)


def _changes(rows: pd.DataFrame, judged: Array) -> dict[Kind, pd.DataFrame]:
    """Return the judged rows that differ from their machine's row before, whose columns end in ``_old``."""
    before = pd.Series(np.arange(len(rows))).groupby(rows["machine"].to_numpy()).shift(fill_value=-1).to_numpy()
    chosen = (before >= 0) & judged[rows["version"]]
    pairs = rows[chosen].reset_index(drop=True).join(rows.iloc[before[chosen]].reset_index(drop=True), rsuffix="_old")
    return {
        Kind.CHANGED_STARTS: pairs[pairs["day"] != pairs["day_old"]],
        Kind.CHANGED_MODELS: pairs[pairs["model_key"] != pairs["model_key_old"]],
    }


def _change(records: Resolution, kind: Kind, changed: pd.DataFrame, *, sure: bool) -> Finding:
    row: Any = changed.iloc[0]
    old, new = (row.model_old, row.model)
    if kind is Kind.CHANGED_STARTS:
        old, new = str(row.commissioned_on_old.date()), str(row.commissioned_on.date())
    facts = {
        "machine": row.machine_id,
        "old": old,
        "new": new,
        "other": records.versions.table["file"][row.version_old],
    }
    return Finding(kind, facts, row.file_load, sure, row.place, row.line, len(changed))
