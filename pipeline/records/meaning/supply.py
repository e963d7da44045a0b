"""Doubts about counts, open orders, supply terms and plans, and rows of one delivery that contradict each other."""

from collections.abc import Iterator

import pandas as pd

from pipeline.records.arrays import Array
from pipeline.records.findings import Finding, Kind, some
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.doubted import COLUMNS
from pipeline.records.resolve.registers import REGISTERS, RegisterRows

_NO_CONFLICT = {"name", "replaces", "replaced_by", "commissioned_on", "model"}
"""Names are spelt in many ways, a part may have several predecessors, and the last two have checks of their own."""


def supply_findings(records: Resolution) -> Iterator[tuple[Finding, pd.DataFrame]]:
    """Yield a finding for each kind of doubt, file and place, with the rows concerned."""
    for kind, rows in [
        *records.stock.doubts,
        *records.orders.doubts,
        *records.catalogue.doubts(),
        *records.plan_doubts,
    ]:
        for (version, dealer_key), own in rows.groupby(["version", "dealer_key"]):
            example, codes = own.iloc[0], own["code"].unique()
            facts = example.drop(COLUMNS).to_dict() | {"codes": some(codes)}
            line = None if pd.isna(example["line"]) else int(example["line"])
            load_id, dealer = int(records.versions.table["load_id"][version]), records.dealer_names.get(dealer_key)
            yield Finding(kind, facts, load_id, False, example["place"], line, len(own), codes[0], dealer=dealer), own


def check_conflicts(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Find the rows that say different things of one subject, in files that came together.

    Between deliveries that is a correction. Within one, nothing shows which is the newer.
    """
    for kind, register in records.registers.items():
        if not register.adds_up:
            rows = records.catalogue.rows if kind == "parts" else register.statements
            yield from _conflicting_rows(records, kind, register, rows[judged[rows["version"]]])
    counts = records.stock.conflicts
    if len(counts):
        counts = counts[judged[counts["version"]] & judged[counts["other"]]]
        yield from _conflicts(records, counts.assign(code=counts["part_no"]), "on_hand", of_parts=True)


def _conflicting_rows(records: Resolution, kind: str, register: RegisterRows, rows: pd.DataFrame) -> Iterator[Finding]:
    table, subject = REGISTERS[kind], [*register.key, "sender"]
    if len(rows) < 2 or (rows := rows[rows.duplicated(subject, keep=False)]).empty:
        return
    for name in (name for name in table.names if name not in _NO_CONFLICT and name not in table.key):
        column = f"{name}_key" if f"{name}_key" in rows else name
        given = rows[rows[name].notna()]
        before = given.groupby(subject)[[column, "version"]].shift()
        differs = before[column].notna() & (before[column] != given[column])
        if kind == "machines":  # Two editions of a register show how the fleet changed.
            differs &= before["version"] == given["version"]
        differing = given.assign(other=before["version"], code=given[table.key[-1]])[differs]
        yield from _conflicts(records, differing, name, of_parts=kind == "parts")


def _conflicts(records: Resolution, rows: pd.DataFrame, column: str, *, of_parts: bool) -> Iterator[Finding]:
    """``rows`` contradict rows of the ``other`` version."""
    files = records.versions.table
    for version, own in rows.groupby("version"):
        example, codes = own.iloc[0], own["code"].unique().tolist()
        other = "an earlier line" if example["other"] == version else files["file"][int(example["other"])]
        facts: dict[str, str | float] = {"codes": some(codes), "other": other}
        load_id, place, line = int(files["load_id"][version]), example["place"], int(example["line"])
        yield Finding(Kind.CONFLICT, facts, load_id, False, place, line, len(codes), column, parts=codes * of_parts)
