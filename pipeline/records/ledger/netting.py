"""Lines that take a repair back: returns, which net against their issue, and cancellations."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, days_of, keys_of
from pipeline.records.resolve.events import Verdict, patched
from pipeline.records.resolve.stored import Stored
from pipeline.records.store.blocks import VALUES, Blocks, content_columns
from pipeline.records.store.row_hashes import column_hash, combine

RETURN_DAYS = 366
"""A part that comes back later than this was used. Only the issue's own ``record_id`` links them then."""


def read_lines(records: Stored, kind: str) -> pd.DataFrame:
    """Return the active ``returns`` or ``cancelled`` lines by ``row_id``, with their keys as repairs have them."""
    repairs, blocks = records.repairs, Blocks(records.connection, kind)
    first = records.versions.first_version(kind, blocks.size)
    active = np.flatnonzero(first >= 0)
    lines = blocks.cells(active, ["line", *content_columns(kind)]).assign(version=first[active])
    lines["record"], lines["day"] = column_hash(lines["record_id"]), days_of(lines["failed_on"])
    lines["sender"], lines["position_key"] = records.senders[lines["version"]], keys_of(lines["position"])
    lines["machine"] = records.register.numbers(records.codes.keys("machine_id", lines["machine_id"]))
    part_keys = records.codes.keys("part_no", lines["part_no"])
    lacking = np.flatnonzero((lines["record"] != 0) & (lines["machine_id"].isna() | lines["part_no"].isna()))
    if len(lacking):  # A line of details means the one machine and part of its record.
        rows = np.flatnonzero(pd.Index(repairs.record).isin(lines["record"]) & repairs.having(Verdict.ACCEPTED))
        meant = defaultdict(set)
        for row in rows:
            meant[repairs.sender[row], repairs.record[row]].add((repairs.machine[row], repairs.part[row]))
        for at in lacking:
            found = {(m, records.part_keys[p]) for m, p in meant[lines["sender"].iloc[at], lines["record"].iloc[at]]}
            found = {(m, p) for m, p in found if part_keys[at] in ("", p)}
            if len(found) == 1:
                lines.loc[lines.index[at], "machine"], part_keys[at] = found.pop()
    models = np.append(records.machines["model_key"].to_numpy(object), "")[lines["machine"]]
    newest = [records.catalogue.newest(*pair) for pair in zip(models, part_keys, strict=True)]
    lines["part_key"] = np.array(newest, object)
    lines["part"] = pd.Index(records.part_keys).get_indexer(newest)
    lines["dealer"] = np.where(lines["sender"] >= 0, lines["sender"], records.machine_dealer[lines["machine"]])
    return lines.assign(load_id=blocks.origin(active, "load_id"), place=blocks.origin(active, "place"))


def _issues(records: Stored, lines: pd.DataFrame) -> dict[tuple[int, int], list[Any]]:
    """Return the repairs on the lines' machines and parts, newest first and else in an order of their content."""
    repairs = records.repairs
    wanted = combine([lines["machine"].to_numpy(), lines["part"].to_numpy()])
    rows = np.flatnonzero(pd.Index(repairs.machine).isin(lines["machine"]) & repairs.having(Verdict.ACCEPTED))
    rows = rows[pd.Index(combine([repairs.machine[rows], repairs.part[rows]])).isin(wanted)]
    cells = patched(repairs.blocks.cells(rows, VALUES["repairs"]), repairs.patches)
    issues = pd.DataFrame({name: getattr(repairs, name)[rows] for name in ("machine", "part", "day", "record")})
    issues = issues.assign(row=rows, sender=repairs.sender[rows], dealer=repairs.dealer[rows])
    issues["quantity"], issues["position_key"] = cells["quantity"].fillna(1).to_numpy(), keys_of(cells["position"])
    issues["content"] = combine([column_hash(cells[name]) for name in cells])
    found = defaultdict(list)
    for issue in issues.sort_values(["day", "content", "record", "dealer"], ascending=False).itertuples():
        found[issue.machine, issue.part].append(issue)
    return found


def apply_cancellations(records: Stored) -> None:
    """Take back each repair that a later file of its sender lists as cancelled.

    A repair stays if that file or a later one lists it as well, as when a claim is declined and then paid.
    """
    if not len(records.versions.contents("cancelled").versions):
        return
    repairs, lines = records.repairs, read_lines(records, "cancelled")
    issues, originals = _issues(records, lines), np.array(repairs.contents.originals(), int)
    rows = np.sort(np.array([issue.row for own in issues.values() for issue in own], int))
    at, version = repairs.contents.pairs(rows, originals)
    last_listed = pd.Series(version).groupby(rows[at]).max().to_dict()
    beside = repairs.contents.pairs(rows, lines["version"].unique())
    listed_beside = set(zip(rows[beside[0]].tolist(), beside[1].tolist(), strict=True))
    for line in lines.itertuples():
        for issue in issues.get((line.machine, line.part), ()):
            same = issue.record == line.record if issue.record and line.record else issue.day == line.day
            same &= issue.sender == line.sender and line.position_key in ("", issue.position_key)
            outdated = last_listed.get(issue.row, -1) < line.version and (issue.row, line.version) not in listed_beside
            if same and outdated and repairs.verdict[issue.row] == Verdict.ACCEPTED:
                repairs.verdict[issue.row] = Verdict.CANCELLED
                break


def distinct_returns(records: Stored) -> pd.DataFrame:
    """Return the returns without those that repeat another file's. As with repairs, equal lines of one file add up."""
    lines = read_lines(records, "returns")
    if lines.empty:
        return lines
    machine_keys = records.codes.keys("machine_id", lines["machine_id"])
    alike = lines.assign(key=machine_keys).groupby(["key", "machine", "part_key", "day", "quantity"]).ngroup()
    at, version = records.versions.contents("returns").pairs(lines.index.to_numpy())
    in_one_file = pd.DataFrame({"alike": alike.to_numpy()[at], "version": version}).value_counts()
    with_id = lines.assign(alike=alike)[lines["record"] != 0]
    by_id = with_id.groupby(["alike", "sender"])["record"].nunique()
    count = pd.concat([each.groupby("alike").max() for each in (in_one_file, by_id)]).groupby(level=0).max()
    lines = lines.assign(alike=alike, again=lines.assign(alike=alike).duplicated(["alike", "record"]))
    lines = lines.sort_values(["again", "record", "position_key", "sender"], ascending=[True, False, False, False])
    return lines[lines.groupby("alike").cumcount() < lines["alike"].map(count)]


def _voided(records: Stored, returns: pd.DataFrame) -> dict[int, list[Any]]:
    """Return by return the cancelled issues in its file, with a negative ``row``. SAP writes both for one reversal."""
    contents = records.versions.contents("cancelled")
    if not len(contents.versions):
        return {}

    def by_file(lines: pd.DataFrame, kind: str) -> pd.DataFrame:
        at, version = records.versions.contents(kind).pairs(lines.index.to_numpy())
        return lines.iloc[at].rename_axis("row").reset_index().assign(version=version)

    key, found = ["version", "machine", "part_key"], defaultdict(list)
    lines = by_file(read_lines(records, "cancelled"), "cancelled").fillna({"quantity": 1})
    pairs = lines.merge(by_file(returns.sort_index(), "returns")[[*key, "row"]], on=key, suffixes=("", "_returned"))
    for issue in pairs.drop_duplicates(["row", "row_returned"]).assign(row=-1 - pairs["row"]).itertuples():
        found[issue.row_returned].append(issue)
    return found


def net_returns(records: Stored, returns: pd.DataFrame, until: int) -> pd.Series:
    """Lower the issues by the returns dated up to a day. Return the pieces of each return that found no issue.

    A return goes to the issue with its ``record_id``, or else to the newest before it that is at no other position.
    """
    repairs, returns = records.repairs, returns[returns["day"] <= until]
    if returns.empty:
        return pd.Series(dtype=float)
    issues, left, unmatched = _issues(records, returns), dict[int, float](), {}
    voided = _voided(records, returns)
    returns = returns.assign(without_id=returns["record"] == 0)
    for line in returns.sort_values(["day", "without_id", "record", "position_key", "quantity"]).itertuples():
        ranked = []
        for place, issue in enumerate([*voided.get(line.Index, ()), *issues.get((line.machine, line.part), ())]):
            own = line.record != 0 and issue.record == line.record
            elsewhere = len({line.position_key, issue.position_key} - {""}) > 1
            if own or (line.day != NO_DAY and 0 <= line.day - issue.day <= RETURN_DAYS and not elsewhere):
                ranked.append((not own, elsewhere, issue.day > line.day, -issue.day, place, issue))
        pieces = line.quantity
        for *_, issue in sorted(ranked):
            if taken := min(pieces, left.get(issue.row, issue.quantity)):
                left[issue.row], pieces = left.get(issue.row, issue.quantity) - taken, pieces - taken
        unmatched[line.Index] = pieces
    net = pd.Series({row: pieces for row, pieces in left.items() if row >= 0}, dtype=float)
    repairs.verdict[net.index[net == 0].to_numpy(int)] = Verdict.RETURNED
    if (net > 0).any():
        repairs.patches.append(net[net > 0].to_frame("quantity"))
    return pd.Series(unmatched, dtype=float)
