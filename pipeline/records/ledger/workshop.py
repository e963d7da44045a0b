"""Putting the workshop's lines through the ledger: its repairs, and the returns and cancellations beside them."""

from collections import defaultdict

import numpy as np
import pandas as pd

from pipeline.records.arrays import days_of, keys_of
from pipeline.records.ledger.netting import Line, cancel_listed, net
from pipeline.records.ledger.revisions import old_revisions, repeats_of_other_files
from pipeline.records.resolve.events import Verdict, patched
from pipeline.records.resolve.stored import Stored
from pipeline.records.store.blocks import VALUES, Blocks, content_columns
from pipeline.records.store.row_hashes import column_hash, combine

_TEXTS = ("machine_id", "part_no", "place", "position_key", "machine_key", "part_key")
_NUMBERS = dict.fromkeys(("line", "version", "load_id", "sender", "dealer", "day", "machine", "part"), np.int32)
_NO_LINES = pd.DataFrame(columns=[*_TEXTS, *_NUMBERS, "quantity", "record"], index=pd.Index([], int, name="row_id"))
_NO_LINES = _NO_LINES.astype(_NUMBERS | {"quantity": float, "record": np.uint64})


class WorkshopLedger:
    """Cancels at once, and nets when the day is known.

    Attributes:
        returns: The returns that hold, as ``lines_in_force`` gives them.
    """

    def __init__(self, records: Stored) -> None:
        self._records = records
        self.returns = lines_in_force(records, "returns")
        self._voids: list[Line] = []
        if len(records.versions.contents("cancelled").versions):
            self._cancel(_corrected_lines(records, "cancelled"))

    def net_returns(self, until: int) -> pd.Series:
        """Lower the repairs by the returns dated up to a day. Return the pieces of each return that found no issue.

        On an unknown machine both go on waiting, and the repair's quantity may become 0.
        """
        repairs, returns = self._records.repairs, self.returns[self.returns["day"] <= until]
        if returns.empty:
            return pd.Series(dtype=float)
        issues = _as_lines(_issues_beside(self._records, returns))
        left, unmatched = net([*issues, *self._voids], _as_lines(returns))
        pieces = pd.Series(left, dtype=float)
        gone = (pieces == 0) & (repairs.machine[pieces.index.to_numpy(int)] >= 0)
        repairs.verdict[pieces.index[gone].to_numpy(int)] = Verdict.RETURNED
        if not gone.all():
            repairs.patches.append(pieces[~gone].to_frame("quantity"))
        return pd.Series(unmatched, dtype=float).where(returns["machine"] >= 0, returns["quantity"])

    def _cancel(self, cancelled: pd.DataFrame) -> None:
        """A cancelled line with a negative quantity is about a return."""
        records, of_return = self._records, cancelled["quantity"] < 0
        issues = _issues_beside(records, cancelled)
        rows, voids = cancel_listed(_as_lines(issues), records.repairs.contents, _as_lines(cancelled[~of_return]))
        records.repairs.verdict[rows] = Verdict.CANCELLED
        # A void line is a repair's row or a cancellation's, so they are numbered afresh.
        self._voids = [line._replace(row=number) for number, line in enumerate(voids)]
        undone = cancelled[of_return].assign(quantity=lambda lines: -lines["quantity"])
        rows, _ = cancel_listed(_as_lines(self.returns), records.versions.contents("returns"), _as_lines(undone))
        self.returns = self.returns.drop(index=rows)


def _as_lines(frame: pd.DataFrame) -> list[Line]:
    machines = frame["machine"].astype(object).where(frame["machine"] >= 0, frame["machine_key"])
    accounts = zip(machines.tolist(), frame["part_key"].tolist(), strict=True)
    rest = (frame[name].tolist() for name in ("day", "quantity", "record", "position_key", "sender", "version"))
    return list(map(Line, frame.index.tolist(), accounts, *rest))


def _issues_beside(records: Stored, lines: pd.DataFrame) -> pd.DataFrame:
    """Return the repairs on the lines' machines and parts, newest first and else in an order of their content."""
    repairs = records.repairs
    wanted = combine([lines["machine"].to_numpy(), lines["part"].to_numpy()])
    used = repairs.having(Verdict.ACCEPTED, Verdict.NO_MACHINE)
    rows = np.flatnonzero(pd.Index(repairs.machine).isin(lines["machine"]) & used)
    rows = rows[pd.Index(combine([repairs.machine[rows], repairs.part[rows]])).isin(wanted)]
    cells = patched(repairs.blocks.cells(rows, VALUES["repairs"]), repairs.patches)
    names = ("machine", "day", "record", "sender", "dealer", "version")
    issues = pd.DataFrame({name: getattr(repairs, name)[rows] for name in names}, index=rows).assign(
        machine_key=records.names.machine_key[repairs.machine_name[rows]],
        part_key=records.part_keys[repairs.part[rows]],
        quantity=cells["quantity"].fillna(1).to_numpy(),
        position_key=keys_of(cells["position"]),
        content=combine([column_hash(cells[name]) for name in cells]),
    )
    return issues.sort_values(["day", "content", "record", "dealer"], ascending=False)


def lines_in_force(records: Stored, kind: str) -> pd.DataFrame:
    """Return the lines of a kind by ``row_id``, without old revisions and those that repeat another file's.

    As with repairs, equal lines of one file add up. Beside their cells they have the keys that repairs have.
    """
    if not len(records.versions.contents(kind).versions):
        return _NO_LINES.copy()
    lines = _corrected_lines(records, kind)
    if lines.empty:
        return lines
    same = ["machine_key", "machine", "part_key", "day", "quantity"]
    alike = lines.assign(alike=lines.groupby(same, dropna=False).ngroup())
    return lines.drop(index=repeats_of_other_files(alike, records.versions.contents(kind)))


def _corrected_lines(records: Stored, kind: str) -> pd.DataFrame:
    """Return the active lines without their old revisions."""
    lines, repairs = _stored_lines(records, kind), records.repairs
    with_id = lines[lines["record"] != 0]
    revised = with_id[with_id.duplicated(["dealer", "record"], keep=False)]
    if revised.empty:
        return lines
    of_issues = repairs.record[pd.Index(repairs.record).isin(revised["record"]) & (repairs.version >= 0)]
    revised = revised.assign(
        part=revised["part_key"], is_return=revised["quantity"] < 0, names_an_issue=revised["record"].isin(of_issues)
    )
    return lines.drop(index=old_revisions(revised, records.versions.contents(kind)))


def _stored_lines(records: Stored, kind: str) -> pd.DataFrame:
    blocks = Blocks(records.connection, kind)
    first = records.versions.first_version(kind, blocks.size)
    active = np.flatnonzero(first >= 0)
    cells = blocks.cells(active, ["line", *content_columns(kind)])
    machine_keys = records.codes.keys("machine_id", cells["machine_id"])
    lines = cells.assign(
        version=first[active],
        load_id=blocks.origin(active, "load_id"),
        place=blocks.origin(active, "place"),
        sender=records.senders[first[active]],
        record=column_hash(cells["record_id"]),
        day=days_of(cells["failed_on"]),
        position_key=keys_of(cells["position"]),
        machine_key=machine_keys,
        machine=records.register.numbers(machine_keys),
        part_key=records.codes.keys("part_no", cells["part_no"]),
    )
    _complete_from_record(records, lines)
    models = np.append(records.machines["model_key"].to_numpy(object), "")[lines["machine"]]
    lines["part_key"] = records.catalogue.newest_of(models, lines["part_key"])
    lines["part"] = pd.Index(records.part_keys).get_indexer(lines["part_key"])
    return lines.assign(
        dealer=np.where(lines["sender"] >= 0, lines["sender"], records.machine_dealer[lines["machine"]])
    )


def _complete_from_record(records: Stored, lines: pd.DataFrame) -> None:
    """A line that lacks its machine or part means the one machine and part of its record."""
    lacking = lines[(lines["record"] != 0) & (lines["machine_id"].isna() | lines["part_no"].isna())]
    if lacking.empty:
        return
    repairs, meant = records.repairs, defaultdict(set)
    for row in np.flatnonzero(pd.Index(repairs.record).isin(lacking["record"]) & repairs.having(Verdict.ACCEPTED)):
        account = (repairs.machine[row], records.part_keys[repairs.part[row]])
        meant[int(repairs.sender[row]), int(repairs.record[row])].add(account)
    for line in lacking.itertuples():
        found = {(machine, part) for machine, part in meant[line.sender, line.record] if line.part_key in ("", part)}
        if len(found) == 1:
            lines.loc[line.Index, "machine"], lines.loc[line.Index, "part_key"] = found.pop()
