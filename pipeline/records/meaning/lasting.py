"""Doubts about the records as a whole. They are found afresh after every change, and go when their cause does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, iso
from pipeline.records.findings import Finding, Kind, quoted
from pipeline.records.meaning.history import quantity_finding
from pipeline.records.meaning.supply import supply_findings
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.codes import loose_keys
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.meters import FACTORS
from pipeline.records.status.absences import Absences
from pipeline.records.status.lateness import NEVER
from pipeline.records.store.blocks import DISTANCE, UNITS

_MOST_SIMILAR = 500
"""Groups of similar codes listed for each of machines, parts and models. More show as these are dealt with."""


def lasting_findings(records: Resolution, absences: Absences) -> Iterator[Finding]:
    large = records.large_quantities
    for _, own in large.groupby(records.repairs.version[large.index.to_numpy(int)]):
        yield quantity_finding(records, own, sure=False)
    yield from _lone_dates(records)
    yield from _sold_twice(records)
    yield from _lone_sales(records)
    yield from _placeholders(records)
    yield from _units(records)
    yield from _similar_codes(records)
    yield from _no_exposure(records, absences)
    yield from (finding for finding, _ in supply_findings(records))


def _by_file(records: Resolution, events: Events, rows: Array) -> Iterator[tuple[int, str, tuple[int, str, int], int]]:
    """Yield for each file the first of the rows, its machine, where it stands, and the number of rows."""
    _, firsts, counts = np.unique(events.version[rows], return_index=True, return_counts=True)
    for row, count in zip(rows[firsts].tolist(), counts.tolist(), strict=True):
        yield row, records.names.spelling[events.machine_name[row]], records.where(events, row), count


def _lone_date(records: Resolution, whose: str, day: int, where: tuple[int, str, int], rows: int) -> Finding:
    facts: dict[str, str | float] = {"whose": whose, "day": iso(day), "newest": iso(records.newest_day)}
    load_id, place, line = where
    return Finding(Kind.LONE_DATE, facts, load_id, place=place, line=line, rows=rows)


def _lone_dates(records: Resolution) -> Iterator[Finding]:
    for events in (records.readings, records.repairs):
        rows = np.flatnonzero(events.having(Verdict.ACCEPTED) & (events.day > records.newest_day))
        for row, machine, where, count in _by_file(records, events, rows):
            yield _lone_date(records, f"Machine {machine}", events.day[row], where, count)
    returns = records.returns
    for each in returns[(returns["machine"] >= 0) & (returns["day"] > records.day)].itertuples():
        yield _lone_date(records, f"Machine {each.machine_id}", each.day, (each.load_id, each.place, each.line), 1)


def _lone_sales(records: Resolution) -> Iterator[Finding]:
    sales, rows = records.sales, records.sales.live()
    rows = rows[(sales.day[rows] > records.newest_day) & ~np.isnan(sales.quantity[rows])]
    _, firsts, counts = np.unique(sales.version[rows], return_index=True, return_counts=True)
    for row, count in zip(rows[firsts].tolist(), counts.tolist(), strict=True):
        part = records.names.spelling[sales.part_name[row]]
        yield _lone_date(records, f"Part {part}", sales.day[row], records.where(sales, row), count)


def _sold_twice(records: Resolution) -> Iterator[Finding]:
    load_ids = records.versions.table["load_id"]
    for file in records.sold_twice.itertuples():
        dealer, facts = records.dealer_names[records.dealer_keys[file.dealer]], {"repeats": file.repeats, "of": file.of}
        yield Finding(Kind.SOLD_TWICE, facts, load_ids[file.version], rows=file.repeats, subject=dealer, dealer=dealer)


def _placeholders(records: Resolution) -> Iterator[Finding]:
    marked = records.machines.loc[records.machines["placeholder"], ["machine_id_key", "commissioned_on"]]
    if len(marked):
        rows = records.registers["machines"].statements.merge(marked).drop_duplicates("machine_id_key", keep="last")
        for (version, day), own in rows.groupby(["version", "commissioned_on"]):
            machine, place, line = own[["machine_id", "place", "line"]].iloc[0]
            load_id = records.versions.table["load_id"][version]
            yield Finding(
                Kind.PLACEHOLDER, {"machine": machine}, load_id, False, place, line, len(own), str(day.date())
            )


def _units(records: Resolution) -> Iterator[Finding]:
    """A machine's second meter is passed over without a word, as long as it has values of its own."""
    both, foreign = (records.readings, records.repairs), {}
    usable = np.zeros(len(records.machine_unit), bool)
    for events in both:
        rows = np.flatnonzero((events.unit > 0) & events.having(Verdict.ACCEPTED, Verdict.OTHER_METER))
        converts = ~np.isnan(FACTORS[events.unit[rows], records.machine_unit[events.machine[rows]]])
        usable[events.machine[rows[converts]]], foreign[events.kind] = True, rows[~converts]
        assumed = rows[(events.unit[rows] == DISTANCE) & records.unit_assumed[events.machine[rows]]]
        for _, machine, (load_id, place, line), count in list(_by_file(records, events, assumed))[-1:]:
            yield Finding(Kind.ASSUMED_UNIT, {"machine": machine}, load_id, False, place, line, count)
    readings = records.readings
    usable[readings.machine[readings.having(Verdict.ACCEPTED)]] = True
    for events in both:
        rows = foreign[events.kind][~usable[events.machine[foreign[events.kind]]]]
        for row, machine, (load_id, place, line), count in _by_file(records, events, rows):
            units = {"sent": UNITS[events.unit[row]], "unit": UNITS[records.machine_unit[events.machine[row]]]}
            yield Finding(Kind.OTHER_UNIT, {"machine": machine, **units}, load_id, False, place, line, count)


def _similar_codes(records: Resolution) -> Iterator[Finding]:
    repairs, names, machines = records.repairs, records.names, records.machines
    sent = pd.unique(repairs.part[repairs.having(Verdict.ACCEPTED, Verdict.NO_PART)])
    listed = records.catalogue.listed
    parts = {*listed, *records.part_keys[sent], *records.sales.part_keys, *records.estimates["part_no_key"]}
    waiting_rows = (records.stock.waiting, records.orders.waiting)
    spelling = {key: text for rows in waiting_rows for key, text in zip(rows["newest"], rows["part_no"], strict=True)}
    yield from _similar("part", spelling | {key: records.part_names[key] for key in parts}, listed)
    models = dict(zip(records.plans["model_key"], records.plans["model"], strict=True)) | records.model_names
    yield from _similar("model", models, set(machines["model_key"]))

    spelling = dict(zip(machines["machine_id_key"], machines["machine_id"], strict=True))
    registered = set(spelling)
    for events in (records.readings, repairs):
        waiting = pd.unique(events.machine_name[events.having(Verdict.NO_MACHINE)])
        spelling |= dict(sorted(zip(names.machine_key[waiting], names.spelling[waiting], strict=True), reverse=True))
    # Within one register, 1-10 and 11-0 are two machines.
    rows = records.registers["machines"].sent.drop_duplicates("machine_id_key")
    source = dict(zip(rows["machine_id_key"], rows["load_id"], strict=True))
    yield from _similar("machine", spelling, registered, source)


def _similar(
    noun: str, spelling: dict[str, str], listed: set[str], source: dict[str, int] | None = None
) -> Iterator[Finding]:
    """Suggest the registered spelling, or else the one with the fewest leading zeros and the most punctuation."""
    keys = pd.Series(list(spelling), index=loose_keys(spelling), dtype=object)
    groups = keys[keys.index.duplicated(keep=False)].groupby(level=0).agg(list)
    if source:
        groups = groups[np.array([len({source.get(key, key) for key in group}) > 1 for group in groups], bool)]
    for group in groups.head(_MOST_SIMILAR):
        ranked = sorted(group, key=lambda key: (key not in listed, key.count("0"), -len(key), key))
        code, *others = (spelling[key] for key in ranked)
        facts: dict[str, str | float] = {"noun": noun, "codes": " and ".join(f"'{each}'" for each in (code, *others))}
        facts["aliases"] = " and ".join(f"{quoted(other)} = {quoted(code)}" for other in others)
        yield Finding(Kind.SIMILAR_CODES, facts, subject=code)


def _no_exposure(records: Resolution, absences: Absences) -> Iterator[Finding]:
    complete = absences.complete_time(records.day)
    for dealer, file in sorted({(each.dealer, each.file) for each in absences.periods if each.first <= records.day}):
        since, until = complete[dealer]
        time = "".join(f" {word} {iso(day)}" for word, day in (("from", since), ("up to", until)) if day != NO_DAY)
        name = records.dealer_names[records.dealer_keys[dealer]]
        counted = f"none of {name}'s records" if until == NEVER else f"{name}'s records only{time}"
        yield Finding(Kind.NO_EXPOSURE, {"counted": counted}, subject=name, file=file, dealer=name)
