"""Loads that are unlike what their dealer has sent before, or that say it again differently."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from estimators.arrays import ratio
from pipeline.records.arrays import Array, days_of, iso, machine_days, shared_groups
from pipeline.records.findings import Finding, Kind
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Verdict
from pipeline.records.store.row_hashes import combine
from pipeline.tables import STORED

_SURE_SHARE = 0.25
"""Where this share of a file's new repairs have impossible quantities, the column is at fault and not the rows."""
_MONTH, _LEAST_HISTORY, _HISTORY = 28, 180, 3 * 365
"""Days. Volumes are compared over at least a month, with the half year to three years before."""
_TIMES, _LEAST_REPAIRS = 3, 20
"""A volume must be this many times the highest so far, or this fraction of the lowest, and differ by twenty."""
_RETURN = -1
"""Stands in for the row number of a return, which is no row of the repairs."""


def check_history(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Check the file versions that ``judged`` marks."""
    yield from _impossible_quantities(records, judged)
    yield from _volumes(records, judged)
    yield from _other_tables(records, judged)
    yield from _restated(records, judged)


def quantity_finding(records: Resolution, large: pd.DataFrame, *, sure: bool) -> Finding:
    """Describe some of the resolution's ``large_quantities`` by the largest."""
    row, repairs = int(large["quantity"].idxmax()), records.repairs
    pieces, positions = large.loc[row, ["quantity", "positions"]]
    machine, part = records.names.spelling[[repairs.machine_name[row], repairs.part_name[row]]]
    room = "no catalogued positions for it" if pd.isna(positions) else f"{positions:,.0f} in the catalogue"
    load_id, place, line = records.where(repairs, row)
    facts = {"pieces": pieces, "part": part, "machine": machine, "positions": room}
    return Finding(Kind.LARGE_QUANTITIES, facts, load_id, sure, place, line, len(large))


def _impossible_quantities(records: Resolution, judged: Array) -> Iterator[Finding]:
    large, versions = records.large_quantities, records.repairs.version
    for version, own in large[large["rejected"]].groupby(versions[large.index[large["rejected"]].to_numpy(int)]):
        if judged[version] and len(own) >= _SURE_SHARE * (versions == version).sum():
            yield quantity_finding(records, own, sure=True)


def _volumes(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Compare all the dealer's repairs in a file's period with every earlier period as long, of whatever season."""
    repairs = records.repairs
    rows = np.flatnonzero(repairs.having(Verdict.ACCEPTED) & (repairs.day <= records.newest_day))
    dealers, days = repairs.dealer[rows], repairs.day[rows]
    for dealer, files in _periods_with_history(dealers, days, repairs.version[rows], judged).groupby(level=0):
        own_days, reported = np.sort(days[dealers == dealer]), set()
        fleet = records.machines[records.machine_dealer[:-1] == dealer]
        for (_, version), first, last, size in files.itertuples():
            facts = _unusual_volume(own_days, fleet, first, last)
            if facts and (month_and_side := (last // _MONTH, facts["seen"] > facts["most"])) not in reported:
                reported.add(month_and_side)  # Nightly files would each tell of the same month.
                name = records.dealer_names[records.dealer_keys[dealer]]
                load_id = records.versions.table["load_id"][version]
                yield Finding(Kind.VOLUME, facts, load_id, rows=size, subject=name, dealer=name)


def _periods_with_history(dealer: Array, day: Array, version: Array, judged: Array) -> pd.DataFrame:
    """Return the first day, last day and number of repairs by dealer and judged file, where there is enough history."""
    new = judged[version]
    periods = pd.Series(day[new]).groupby([dealer[new], version[new]]).agg(["min", "max", "size"])
    opened = np.full(dealer.max(initial=0) + 1, np.iinfo(np.int32).max, np.int32)
    np.minimum.at(opened, dealer, day)
    return periods[periods["min"] - opened[periods.index.get_level_values(0).to_numpy(int)] >= _LEAST_HISTORY]


def _unusual_volume(days: Array, fleet: pd.DataFrame, first: int, last: int) -> dict[str, Any] | None:
    """Describe a period whose repairs are unlike any before, both in number and for each machine in service."""
    length, since = max(last - first + 1, _MONTH), max(days[0], first - _HISTORY)
    earlier = np.arange(since, last - 2 * length + 2)
    if not len(earlier):
        return None
    starts = np.append(earlier, last - length + 1)
    repairs = np.searchsorted(days, starts + length) - np.searchsorted(days, starts)
    opened = np.maximum(days_of(fleet["commissioned_on"]), days_of(fleet["observed_from"]))
    closed = np.where(fleet["retired_on"].isna(), last + 1, days_of(fleet["retired_on"]))
    served = machine_days(opened, closed, starts + length) - machine_days(opened, closed, starts)
    seen, usual = int(repairs[-1]), repairs[:-1]
    for_this_fleet = usual * ratio(served[-1], served[:-1], 1)
    most, least = max(usual.max(), for_this_fleet.max()), min(usual.min(), for_this_fleet.min())
    if min(least / _TIMES, least - _LEAST_REPAIRS) < seen < max(_TIMES * most, most + _LEAST_REPAIRS):
        return None
    return {"seen": seen, "first": iso(starts[-1]), "last": iso(last), "least": usual.min(), "most": usual.max()}


def _other_tables(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Find files that lack the kind that their name had before, and new kinds that come in the place of repairs."""
    files = _files_with_kinds(records)
    files["new"] = files.index.isin(records.versions.table["load_id"][judged])
    for sender, own in files.groupby("sender"):
        old, new = own[~own["new"]], own[own["new"]]
        logs = old[np.array(["repairs" in each for each in old["kinds"]], bool)]
        log_is_missing = sender and len(logs) > 1 and "repairs" not in _all_kinds(new)
        never_sent = {"readings", "machines"} - _all_kinds(old)
        for file in new.itertuples():
            like = old[old["name"] == file.name]
            if len(like) and file.kinds.isdisjoint(_all_kinds(like)):
                before = like.iloc[-1]
            elif log_is_missing and file.kinds & never_sent:
                before = logs.iloc[-1]
            else:
                continue
            facts = {"other": before["file"], "before": " and ".join(sorted(before["kinds"]))}
            yield Finding(Kind.OTHER_TABLE, facts, file.Index, subject=" and ".join(sorted(file.kinds)))


def _files_with_kinds(records: Resolution) -> pd.DataFrame:
    """Return by load its ``file`` and ``sender``, its ``kinds`` of table, and its ``name`` without digits."""
    table = records.versions.table
    kinds: dict[int, set[str]] = defaultdict(set)
    for kind in STORED:
        for load_id in table["load_id"][records.versions.contents(kind).versions]:
            kinds[load_id].add(kind)
    files = table[table["load_id"].isin(kinds)].drop_duplicates("load_id").set_index("load_id")[["file", "sender"]]
    names = [re.sub(r"\d+|\.\w+$", "", file.casefold()) for file in files["file"]]
    return files.assign(kinds=[kinds[load_id] for load_id in files.index], name=names)


def _all_kinds(files: pd.DataFrame) -> set[str]:
    return set().union(*files["kinds"])


def _restated(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Find repairs without an id that an earlier file has with other values, so that both count.

    An *occasion* is a sender's machine, part and day. If one file gives it a quantity of 1 and the next gives it 2,
    three pieces count.
    """
    if len(records.repairs.contents.versions) < 2:
        return
    issues, returns = _on_shared_occasions(records, judged)
    lines = pd.concat([issues, returns])
    first_version = lines["occasion"].map(issues.groupby("occasion")["version"].min())
    for version, again in lines[judged[lines["version"]] & (lines["version"] > first_version)].groupby("version"):
        earlier = issues[issues["occasion"].isin(again["occasion"]) & (issues["version"] < version)]
        not_resent = earlier[records.repairs.contents.times(earlier["row"].to_numpy(), np.array([version])) == 0]
        # A return may well follow its issue on the same day, but the first release took some returns for issues.
        issued_again = not_resent["occasion"].isin(again.loc[again["row"] != _RETURN, "occasion"])
        if len(old := not_resent[issued_again | _fill_a_legacy_file(records, not_resent)]):
            yield _restatement(records, version, again, old)


def _on_shared_occasions(records: Resolution, judged: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the repairs without an id whose occasion has another line, and the judged files' returns.

    Both have ``row``, ``occasion`` and ``version``.
    """
    repairs, returns = records.repairs, records.returns[judged[records.returns["version"]]]

    def occasion(rows: Array) -> Array:
        return combine([repairs.machine[rows], repairs.part[rows], repairs.day[rows], repairs.sender[rows]])

    rows = np.flatnonzero(repairs.having(Verdict.ACCEPTED, Verdict.RETURNED) & (repairs.record == 0))
    issued = occasion(rows)
    returned = combine([returns[name].to_numpy() for name in ("machine", "part", "day", "sender")])
    shared = np.unique(np.concatenate([rows[pd.Index(issued).isin(returned)], *shared_groups(rows, issued)]))
    return (
        pd.DataFrame({"row": shared, "occasion": occasion(shared), "version": repairs.version[shared]}),
        pd.DataFrame({"row": _RETURN, "occasion": returned, "version": returns["version"].to_numpy()}),
    )


def _restatement(records: Resolution, version: int, again: pd.DataFrame, old: pd.DataFrame) -> Finding:
    """Describe the ``old`` rows that a file says ``again``, by the earlier file that has most of them.

    It is surely wrong if they are half of a file that is older than this check. That was read differently, as when
    1,000 was taken for a thousand.
    """
    repairs, table = records.repairs, records.versions.table
    other = old["version"].mode()[0]
    old = old[old["version"] == other]
    sure = bool(table["legacy"][other] and 2 * len(old) >= len(repairs.contents.rows_of(other)))
    old_row, new_row = old["row"].iloc[0], again.loc[again["occasion"] == old["occasion"].iloc[0], "row"].max()
    machine, part = records.names.spelling[[repairs.machine_name[old_row], repairs.part_name[old_row]]]
    facts = {"machine": machine, "part": part, "day": iso(repairs.day[old_row])}
    facts |= {"other": table["file"][other], "other_load": table["load_id"][other]}
    place, line = ("", None) if new_row == _RETURN else records.where(repairs, new_row)[1:]
    parts = records.part_keys[np.unique(repairs.part[old["row"]])].tolist()
    return Finding(Kind.RESTATED, facts, table["load_id"][version], sure, place, line, len(old), parts=parts)


def _fill_a_legacy_file(records: Resolution, old: pd.DataFrame) -> Array:
    """Mark the ``old`` rows that make up all the valid rows of a legacy file which also has rejected ones."""
    invalid, table = records.versions.contents("invalid").versions, records.versions.table
    whole = [
        version
        for version, count in old["version"].value_counts().items()
        if table["legacy"][version] and version in invalid and count == len(records.repairs.contents.rows_of(version))
    ]
    return np.asarray(old["version"].isin(whole))
