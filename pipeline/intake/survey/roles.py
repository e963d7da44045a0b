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
from pipeline.intake.survey.samples import HALF, MOST, Sample, SampleColumn

BY_SHAPE, BY_WORD, BY_NAME, BY_CLEAR_NAME = 1, 2, 4, 6
"""The weight of evidence: the cells alone, a word in the header, and a header that a run knows."""
_BY_MATCH = 3
_FEWEST_STEPS = 8
"""A meter must have risen so often. By chance, eight steps all rise once in 256 times at most."""
_RISING = 0.9
_LONGEST_NAME = 60
_REPEATING = 0.8
"""A column repeats itself if no more than this share of its cells differ."""
MOST_WORDS = 30
"""A column with more different words is free text."""
_NO_CLASSES = {"part_no", "machine_id", "name", "status"}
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
    "commissioned_on": _Role(
        cues.START, (cues.PAPERS,), lambda column: column.is_date or column.is_year, "dates or years"
    ),
    "year": _Role(cues.YEAR, (cues.NOT_NOW,), lambda column: column.is_year, "years, each read as its 1 January"),
    "supplier": _Role(cues.SUPPLIER, (cues.PART,), _is_text, "text"),
    "name": _Role(cues.TEXT, (cues.PEOPLE, cues.SUPPLIER, cues.PLACES, cues.MACHINE, cues.KIND), _is_text, "text"),
}


def find_roles(sample: Sample, elsewhere: Elsewhere) -> Roles:
    """Give each role to the column with the best evidence, and fill the gaps from the cells alone.

    Columns of a few telling words come first, since their header is often a mere ``Type``.
    """
    roles: Roles = {}
    weighed = [each for column in sample.columns if column.header for each in _weigh(sample, column, elsewhere)]
    if not any(role == "part_no" for role, _ in weighed):
        roles |= dict(_work_done(sample, roles))
    for step in (_direction, _action, _reason):
        roles |= dict(step(sample, roles))
    for role, evidence in sorted(weighed, key=lambda each: -each[1].weight):
        if role not in roles and evidence.column in _free(sample, roles):
            roles[role] = evidence
    for step in (_day, _key, _meter, _multiplied, _part, _machine, _only_count):
        roles |= dict(step(sample, roles))
    if "meter" in roles and _is_no_meter(roles):
        del roles["meter"]
    if "name" in roles and "part_no" in roles and roles["name"].column is roles["part_no"].column:
        del roles["name"]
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

    def may_date_rows(column: SampleColumn) -> bool:
        if is_known(column):
            return column.is_date or column.is_number
        dated = column.is_date or (bool(cues.DAY(column.header)) and column.may_be_serial_dates)
        return dated and not cues.NOT_NOW(column.header) and not sample.names.is_mapped(column.header)

    start = [roles["commissioned_on"].column] if "commissioned_on" in roles else []
    if dates := list(filter(may_date_rows, [*_free(sample, roles), *start])):
        best = max(dates, key=lambda c: (is_known(c), bool(cues.EVENT(c.header)), c not in start, len(c.filled)))
        others = ", ".join(quoted(column.header) for column in dates if column is not best)
        reason = f"it holds dates such as {quoted(best.filled[0])}" + (f"; so does {others}" if others else "")
        yield "date", Evidence(best, BY_WORD, reason)


def _key(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A bare ``Code`` that is on each row once identifies what the list is of. It is better than a name."""
    keys = [c for c in _open(sample, roles) if cues.CODE.is_all_of(c.header) and c.variety == 1 and _names_things(c)]
    if not keys or not (role := _listed(sample, roles)):
        return
    key, rival = min(keys, key=lambda column: column.is_number), roles.get(role)
    if rival and (rival.weight >= _BY_MATCH or key.is_number or rival.column.is_code):
        return
    yield role, Evidence(key, BY_WORD, f"it has another code on each row, such as {quoted(key.filled[0])}")


def _listed(sample: Sample, roles: Roles) -> str:
    """Return the column that a list of parts or of machines is keyed by, or empty text for any other table."""
    if cues.PAPERS(sample.title) or cues.SALES(sample.title):
        return ""
    if "on_hand" in roles or cues.PART(sample.title) or cues.STOCK(sample.title):
        return "part_no"
    return "machine_id" if cues.MACHINE(sample.title) else ""


def _meter(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A meter rises with the date on each machine. A job's number rises in the whole table too."""
    if "date" not in roles:
        return
    days, free, named = roles["date"].column.likeliest_days(), _open(sample, roles), roles.get("machine_id")
    machines = [named.column] if named else list(filter(_may_be_machines, free))
    for meter in [roles["meter"].column] if "meter" in roles else filter(_may_be_a_meter, free):
        overall, all_steps = _rises(["all"] * len(days), days, meter.numbers)
        for machine in machines if overall < _RISING * all_steps else ():
            rises, steps = _rises(machine.cells, days, meter.numbers)
            if rises >= max(_FEWEST_STEPS, _RISING * steps):
                reason = f"{quoted(meter.header)} rises with the date for each {quoted(machine.header)}"
                yield "meter", Evidence(meter, BY_NAME, f"{reason}, in {rises:,} of {steps:,} steps")
                yield "machine_id", named or Evidence(machine, BY_NAME, reason)
                return


def _is_no_meter(roles: Roles) -> bool:
    """A number that is only named like a meter, and falls as often as it rises, is the length of a trip or the like."""
    if roles["meter"].weight >= BY_NAME or not roles.keys() >= {"machine_id", "date"}:
        return False
    days = roles["date"].column.likeliest_days()
    rises, steps = _rises(roles["machine_id"].column.cells, days, roles["meter"].column.numbers)
    return steps >= _FEWEST_STEPS and rises < MOST * steps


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


def _few_words(sample: Sample, roles: Roles) -> list[SampleColumn]:
    """Return the open columns that sort the rows into a few classes, and name no part or machine."""
    return [
        column
        for column in _open(sample, roles)
        if len(column.counts) <= MOST_WORDS and not sample.names.meanings(column.header).keys() & _NO_CLASSES
        if not any(cue(column.header) for cue in (cues.PART, cues.TEXT, cues.TRAITS)) or cues.KIND(column.header)
    ]


def _reason(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    for column in _few_words(sample, roles):
        failed = set(filter(cues.FAILURE, column.counts))
        planned = set(filter(cues.PREVENTIVE, column.counts)) - failed
        if planned and failed and column.share((planned | failed).__contains__) >= HALF:
            yield "reason", Evidence(column, BY_WORD, f"it has {quoted(min(planned))} beside {quoted(min(failed))}")
            return


def tells_work(column: SampleColumn) -> bool:
    """Tell whether a column has the likes of ``Seal replacement`` and ``Belt check``, in place of parts."""
    names_what = any(cues.REPLACED(text) and not cues.REPLACED.is_all_of(text) for text in column.counts)
    return names_what and column.share(lambda text: cues.REPLACED(text) or keeps_part(text)) >= HALF


def keeps_part(work: str) -> bool:
    return bool(cues.LOOKED_AT(work) or cues.MENDED(work)) and not cues.REPLACED(work)


def _work_done(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """Of several columns that tell the work, the shortest has the least remarks in it."""
    if telling := [c for c in _open(sample, roles) if _names_things(c) and c.variety <= HALF and tells_work(c)]:
        column = min(telling, key=lambda column: sum(map(len, column.filled)))
        example = quoted(next(filter(cues.REPLACED, column.counts)))
        yield "part_no", Evidence(column, BY_WORD, f"no header names the part, and this has work such as {example}")


def _action(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A log may also name the parts that were only inspected or adjusted, unless its parts are the work itself."""
    for column in _few_words(sample, roles) if "part_no" not in roles else ():
        used = set(filter(cues.REPLACED, column.counts))
        kept = set(filter(keeps_part, column.counts))
        if used and kept and "reason" not in sample.names.meanings(column.header):
            yield "line_type", Evidence(column, BY_WORD, f"it has {quoted(min(used))} beside {quoted(min(kept))}")
            return


def _direction(sample: Sample, roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """In a list of stock movements, only what goes out is demand."""
    for column in _few_words(sample, roles):
        came, went = (sorted(filter(cue.is_all_of, column.counts)) for cue in (cues.INCOMING, cues.OUTGOING))
        if came and went:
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
    if "part_no" in roles or not (roles.keys() & {"on_hand", "date"} or cues.PART(sample.title)):
        return
    candidates = [column for column in _open(sample, roles) if _may_be_parts(column, counted="quantity" in roles)]
    codes = [c for c in candidates if cues.CODE.is_all_of(c.header) and c.variety < 1]
    if codes and roles.keys() & {"quantity", "on_hand"}:
        yield "part_no", Evidence(codes[0], BY_WORD, "it is a code that recurs, beside a number of pieces")
    else:
        yield from _part_by_shape(candidates, roles)


def _part_by_shape(candidates: list[SampleColumn], roles: Roles) -> Iterator[tuple[str, Evidence]]:
    """A log's parts recur, and a list's do not. A machine's log that neither counts nor bills them may have faults."""
    of_a_log = "on_hand" not in roles and "date" in roles
    if "name" in roles and _names_things(roles["name"].column):
        candidates = [*candidates, roles["name"].column]
    if of_a_log and "machine_id" in roles and "quantity" not in roles:
        candidates = [column for column in candidates if cues.BILLED(column.header)]
    if fitting := [c for c in candidates if len(c.counts) > 1 and (c.variety <= _REPEATING) == of_a_log]:
        best = max(fitting, key=lambda column: (column.is_code, len(column.counts)))
        examples = ", ".join(quoted(text) for text, _ in best.counts.most_common(2))
        yield "part_no", Evidence(best, BY_SHAPE, f"no header names the part, and this has the likes of {examples}")


def _may_be_parts(column: SampleColumn, *, counted: bool) -> bool:
    """Beside a quantity, any names will do. Else they might be people's, or a fault's."""
    if not _names_things(column) or _is_of_something_else(column) or cues.PAPERS(column.header):
        return False
    return column.is_full and bool(column.is_code or cues.CODE(column.header) or (counted and not column.is_number))


def possible_parts(sample: Sample, roles: Roles) -> list[SampleColumn]:
    """Return the columns of recurring names that nothing speaks for or against."""
    described = [roles["name"].column] if "name" in roles else []
    return [
        column
        for column in (*described, *_open(sample, roles))
        if _names_things(column) and not column.is_number and not _is_of_something_else(column)
        if len(column.counts) > 1 and column.variety <= _REPEATING
    ]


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
