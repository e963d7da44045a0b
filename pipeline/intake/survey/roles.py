"""What each column of a table may hold, whatever the table's kind, and the grounds for thinking so."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.intake.cells import quoted
from pipeline.intake.layout.header_names import LOOSE
from pipeline.intake.survey import cues
from pipeline.intake.survey.cues import Cue
from pipeline.intake.survey.samples import MOST, Sample, SampleColumn

BY_SHAPE, BY_WORD, BY_NAME, BY_CLEAR_NAME = 1, 2, 4, 6
"""The weight of evidence: the cells alone, a word in the header, and a header that a run knows."""
_BY_MATCH = 3
_FEWEST_STEPS = 8
"""A meter must have risen so often. By chance, eight steps all rise once in 256 times at most."""
_RISING = 0.9
_LONGEST_NAME = 60
_REPEATING = 0.8
"""A column repeats itself if no more than this share of its cells differ."""
_EVENT_DATES = ("failed_on", "sold_on", "read_on")


class Evidence(NamedTuple):
    column: SampleColumn
    weight: float
    reason: str


Roles = dict[str, Evidence]
"""By our column's name. ``date`` is the day of the row, whatever the table calls it."""
Elsewhere = Mapping[str, Sequence[tuple[str, SampleColumn]]]
"""For ``machine_id`` and ``part_no``: the other tables that have such a column, each with its label."""


class _Role(NamedTuple):
    cue: Cue
    unless: tuple[Cue, ...]
    fits: Callable[[SampleColumn], bool]
    cells: str


def _names_things(column: SampleColumn) -> bool:
    short = column.mostly(sum(len(cell) <= _LONGEST_NAME and cell[0] not in "[{" for cell in column.filled))
    return short and not column.is_date and (column.is_whole or not column.is_number)


def _is_text(column: SampleColumn) -> bool:
    return bool(column.filled) and not column.is_date and not column.is_number


_NO_THING = (
    *(cues.KIND, cues.TRAITS, cues.PRICE, cues.QUANTITY, cues.METER, cues.SUPPLIER, cues.PEOPLE, cues.PLACES),
    *(cues.MODEL, cues.NOT_A_COUNT),
)
_NO_COUNT = (cues.NOT_A_COUNT, cues.NOT_NOW, cues.CODE, cues.PRICE)
_ROLES = {
    "machine_id": _Role(cues.MACHINE, (*_NO_THING, cues.PART), _names_things, "codes or names"),
    "part_no": _Role(cues.PART, _NO_THING, _names_things, "codes or names"),
    "model": _Role(cues.MODEL, (cues.PAPERS, cues.PEOPLE, cues.TRAITS, cues.PART), _names_things, "names"),
    "on_hand": _Role(cues.STOCK, _NO_COUNT, lambda column: column.is_whole, "whole numbers"),
    "quantity": _Role(cues.QUANTITY, (*_NO_COUNT, cues.STOCK), lambda column: column.is_whole, "whole numbers"),
    "meter": _Role(cues.METER, (cues.NOT_NOW, cues.PRICE), lambda column: column.is_number, "numbers"),
    "unit_cost": _Role(cues.PRICE, (cues.NOT_A_COST,), lambda column: column.is_number, "numbers"),
    "lead_time_days": _Role(cues.LEAD_TIME, (cues.PRICE,), lambda column: column.is_number, "numbers"),
    "commissioned_on": _Role(cues.START, (cues.PAPERS,), lambda column: column.is_date, "dates"),
    "supplier": _Role(cues.SUPPLIER, (cues.PART,), _is_text, "text"),
    "name": _Role(cues.TEXT, (cues.PEOPLE, cues.SUPPLIER, cues.PLACES, cues.MACHINE, cues.KIND), _is_text, "text"),
}


def find_roles(sample: Sample, elsewhere: Elsewhere) -> Roles:
    """Give each role to the column with the best evidence. Then fill the gaps from the cells alone."""
    roles: Roles = {}
    weighed = [each for column in sample.columns if column.header for each in _weigh(sample, column, elsewhere)]
    for role, evidence in sorted(weighed, key=lambda each: -each[1].weight):
        if role not in roles and evidence.column in _free(sample, roles):
            roles[role] = evidence
    for step in (_day, _key, _meter, _reason, _direction, _multiplied, _part, _machine, _only_count):
        roles |= dict(step(sample, roles))
    return roles


def _free(sample: Sample, roles: Roles) -> list[SampleColumn]:
    taken = [evidence.column for evidence in roles.values()]
    return [column for column in sample.columns if column.header and column.filled and column not in taken]


def _open(sample: Sample, roles: Roles) -> list[SampleColumn]:
    """Return the free columns of which the settings say nothing."""
    return [column for column in _free(sample, roles) if not sample.names.is_mapped(column.header)]


def _weigh(sample: Sample, column: SampleColumn, elsewhere: Elsewhere) -> Iterator[tuple[str, Evidence]]:
    known = sample.names.meanings(column.header)
    for name, role in _ROLES.items():
        if not role.fits(column) or (sample.names.is_mapped(column.header) and name not in known):
            continue
        weight, reasons = 0.0, []
        if name in known:
            weight, reasons = BY_CLEAR_NAME if known[name] < LOOSE else BY_NAME, ["its header is a name for it"]
        elif (word := role.cue(column.header)) and not any(cue(column.header) for cue in role.unless):
            weight, reasons = BY_WORD, [f"its header has the word {quoted(word)}, and it holds {role.cells}"]
            weight += 0.5 * bool(cues.CODE(column.header)) + 0.25 * role.cue.is_all_of(column.header)
        if match := _match(column, elsewhere.get(name, ())):
            weight, reasons = weight + _BY_MATCH, [*reasons, match]
        if weight:
            yield name, Evidence(column, weight, "; ".join(reasons))


def _match(column: SampleColumn, others: Sequence[tuple[str, SampleColumn]]) -> str:
    """Say which other table has the column's codes. Small numbers match by chance, so they need the same header."""
    for label, other in others:
        shared = column.codes & other.codes
        by_chance = all(len(code) < 4 and code.isdigit() for code in shared)
        if by_chance and (cues.plain(column.header) != cues.plain(other.header) or cues.CODE.is_all_of(column.header)):
            continue
        if len(shared) >= max(2, MOST * min(len(column.codes), len(other.codes))):
            return f"{len(shared):,} of its {len(column.codes):,} codes are under {quoted(other.header)} in {label}"
    return ""


def _day(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """Of several dates take one that a run knows, or that is named for an event, or the fullest, or the first."""

    def is_known(column: SampleColumn) -> bool:
        return any(name in sample.names.meanings(column.header) for name in _EVENT_DATES)

    free = _free(sample, {name: each for name, each in roles.items() if name != "commissioned_on"})
    dates = [c for c in free if c.is_date and not cues.NOT_NOW(c.header) and not sample.names.is_mapped(c.header)]
    dates += [c for c in free if is_known(c) and (c.is_date or c.is_number) and c not in dates]
    start = roles["commissioned_on"].column if "commissioned_on" in roles else None
    if dates:
        best = max(dates, key=lambda c: (is_known(c), bool(cues.EVENT(c.header)), c is not start, len(c.filled)))
        others = ", ".join(quoted(column.header) for column in dates if column is not best)
        reason = f"it holds dates such as {quoted(best.filled[0])}" + (f"; so does {others}" if others else "")
        yield "date", Evidence(best, BY_WORD, reason)


def _key(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A bare ``Code`` that is on each row once identifies what the list is of. It is better than a name."""
    keys = [c for c in _open(sample, roles) if cues.CODE.is_all_of(c.header) and c.variety == 1 and _names_things(c)]
    if not keys or cues.PAPERS(sample.title) or cues.SALES(sample.title):
        return
    key = min(keys, key=lambda column: column.is_number)
    of_parts = "on_hand" in roles or cues.PART(sample.title) or cues.STOCK(sample.title)
    role = "part_no" if of_parts else "machine_id" if cues.MACHINE(sample.title) else ""
    rival = roles.get(role)
    if role and (not rival or (rival.weight < _BY_MATCH and not key.is_number and not rival.column.is_code)):
        yield role, Evidence(key, BY_WORD, f"it has another code on each row, such as {quoted(key.filled[0])}")
        if rival and role == "part_no" and "name" not in roles:
            yield "name", rival


def _meter(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A meter rises with the date on each machine. A job's number rises in the whole table too."""
    if "date" not in roles:
        return
    free = _open(sample, roles)
    named = roles.get("machine_id")
    machines = [named.column] if named else [c for c in free if _may_be_machines(c)]
    meters = [roles["meter"].column] if "meter" in roles else [c for c in free if _may_be_a_meter(c)]
    order = max(("dmy", "mdy"), key=lambda order: sum(map(bool, roles["date"].column.days(order))))
    days = roles["date"].column.days(order)
    for machine, meter in ((machine, meter) for machine in machines for meter in meters if machine is not meter):
        rises, steps = _rises(machine.cells, days, meter.numbers)
        overall, all_steps = _rises(["all"] * len(days), days, meter.numbers)
        if rises >= max(_FEWEST_STEPS, _RISING * steps) and overall < _RISING * all_steps:
            reason = f"{quoted(meter.header)} rises with the date for each {quoted(machine.header)}"
            yield "meter", Evidence(meter, BY_NAME, f"{reason}, in {rises:,} of {steps:,} steps")
            yield "machine_id", named or Evidence(machine, BY_NAME, reason)
            return
    if "meter" in roles and roles["meter"].weight < BY_NAME and named:
        rises, steps = _rises(named.column.cells, days, meters[0].numbers)
        if steps >= _FEWEST_STEPS and rises < MOST * steps:
            del roles["meter"]  # It is the length of a trip, or the like.


def _rises(machines: Sequence[str], days: Sequence[object], numbers: np.ndarray) -> tuple[int, int]:
    """Count the steps from one day of a machine to its next in which the number rises, and those in which it moves."""
    rows = pd.DataFrame({"machine": machines, "day": days, "number": numbers}).dropna()
    by_day = rows[rows["machine"] != ""].groupby(["machine", "day"])["number"].max()
    steps = by_day.groupby("machine").diff().dropna()
    return int((steps > 0).sum()), int((steps != 0).sum())


def _may_be_a_meter(column: SampleColumn) -> bool:
    return column.is_number and not any(
        cue(column.header) for cue in (cues.CODE, cues.PRICE, cues.NOT_NOW, cues.TRAITS)
    )


def _is_of_something_else(column: SampleColumn) -> bool:
    return any(cue(column.header) for cue in (*_NO_THING, cues.STOCK, cues.LEAD_TIME))


def _may_be_machines(column: SampleColumn) -> bool:
    other = _is_of_something_else(column) or cues.PAPERS(column.header) or cues.PART(column.header)
    return _names_things(column) and column.variety <= _REPEATING and not other


def _reason(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    for column in _open(sample, roles):
        planned = {word for word in column.counts if cues.PREVENTIVE(word) and not cues.FAILURE(word)}
        failed = {word for word in column.counts if cues.FAILURE(word)}
        telling = sum(cell in planned or cell in failed for cell in column.filled)
        is_status = cues.TRAITS(column.header) or cues.TEXT(column.header)
        if planned and failed and len(column.counts) <= 8 and column.mostly(telling) and not is_status:
            yield "reason", Evidence(column, BY_WORD, f"it has {quoted(min(planned))} beside {quoted(min(failed))}")
            return


def _direction(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """In a list of stock movements, only what goes out is demand."""
    for column in _open(sample, roles):
        came, went = (sorted(filter(cue.is_all_of, column.counts)) for cue in (cues.INCOMING, cues.OUTGOING))
        if came and went and len(column.counts) <= 8:
            yield "line_type", Evidence(column, BY_WORD, f"it has {quoted(came[0])} beside {quoted(went[0])}")
            return


def _multiplied(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """The quantity is the smaller of two numbers whose product is a third."""
    if "quantity" in roles or "on_hand" in roles:
        return
    numbers = [column for column in sample.columns if column.is_number and len(column.counts) > 1][:12]
    for pair in combinations(numbers, 2):
        count, price = sorted(pair, key=lambda column: float(np.nanmedian(column.numbers)))
        for total in (column for column in numbers if column not in pair):
            agree = np.isclose(count.numbers * price.numbers, total.numbers, rtol=0.001) & (total.numbers != 0)
            if count.is_whole and count in _open(sample, roles) and total.mostly(agree.sum()):
                reason = f"times {quoted(price.header)} it gives {quoted(total.header)}"
                yield "quantity", Evidence(count, BY_NAME, reason)
                return


def _part(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """With no header for the part, take codes that recur, or else the text of the lines."""
    if "part_no" in roles or not ("on_hand" in roles or "date" in roles or cues.PART(sample.title)):
        return
    of_a_log = "on_hand" not in roles and "date" in roles
    candidates = [
        column
        for column in _open(sample, roles)
        if _names_things(column) and not _is_of_something_else(column) and not cues.PAPERS(column.header)
        if column.is_code or cues.CODE(column.header) or ("quantity" in roles and not column.is_number)
    ]
    if "name" in roles and _names_things(roles["name"].column):
        candidates.append(roles["name"].column)
    if fitting := [c for c in candidates if len(c.counts) > 1 and (c.variety <= _REPEATING) == of_a_log]:
        best = max(fitting, key=lambda column: (column.is_code, len(column.counts)))
        if "name" in roles and best is roles["name"].column:
            del roles["name"]
        examples = ", ".join(quoted(text) for text, _ in best.counts.most_common(2))
        yield "part_no", Evidence(best, BY_SHAPE, f"no header names the part, and this has the likes of {examples}")


def _machine(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """Beside a part and a date, codes that recur are machines, unless the table is of sales."""
    of_sales = cues.SALES(sample.title) or any(cues.SALES(header) for header in sample.headers)
    if "machine_id" in roles or "part_no" not in roles or "date" not in roles or of_sales:
        return
    for column in _open(sample, roles):
        coded = column.is_code or (cues.CODE(column.header) and not cues.CODE.is_all_of(column.header))
        if coded and _may_be_machines(column) and not go_together(column, roles["part_no"].column):
            reason = f"its {len(column.counts):,} codes, such as {quoted(column.filled[0])}, recur with several parts"
            yield "machine_id", Evidence(column, BY_SHAPE, reason)
            return


def go_together(key: SampleColumn, other: SampleColumn) -> bool:
    """Tell whether most values of one column have always the same value in the other."""
    return MOST * len(set(zip(key.cells, other.cells, strict=True))) <= len(set(key.cells))


def _only_count(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """Beside only a part and a date, the one column of whole numbers counts the pieces."""
    if roles.keys() & {"quantity", "on_hand", "machine_id"} or not roles.keys() >= {"part_no", "date"}:
        return
    counts = [c for c in _open(sample, roles) if c.is_whole and c.variety < 1 and not _is_of_something_else(c)]
    if len(counts) == 1 and not cues.CODE(counts[0].header):
        yield (
            "quantity",
            Evidence(counts[0], BY_SHAPE, "it is the only column of whole numbers; check that it is no money"),
        )
