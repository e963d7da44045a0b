"""From the roles of a table's columns to its kind, and to the settings that make a run read it so."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.intake.cells import quoted
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import Layout, layout_of
from pipeline.intake.shelf.list_day import list_day
from pipeline.intake.survey import cues
from pipeline.intake.survey.roles import BY_SHAPE, Evidence, Roles, possible_parts
from pipeline.intake.survey.samples import HALF, Sample, SampleColumn, months_in
from pipeline.settings.intake import NO_TABLE
from pipeline.tables import STORED, TABLES
from pipeline.tables.markers import MARKERS

_ONCE_EACH = 0.9
"""A list has each machine or part once, but for a few."""
_FULLER = {"readings": ("repairs",), "sales": ("repairs",), "parts": ("repairs", "sales", "inventory")}
"""A table that reads as one kind by its known headers may be another, by those that are not known."""
_DATES = {"repairs": "failed_on", "sales": "sold_on", "readings": "read_on", "inventory": "counted_on"}


@dataclass
class Suggestion:
    """One line of settings.

    Attributes:
        key: For ``columns`` and ``words``, the header or the word.
        value: None if nothing speaks for one of the choices, so that the user must choose.
        rows: How many rows have the word.
    """

    setting: str
    key: str | None
    value: str | tuple[str, ...] | None
    reason: str
    choices: tuple[str, ...] = ()
    rows: int = 0


@dataclass(eq=False)
class TableGuess:
    """What a table seems to be. ``lacking`` are the required columns for which nothing was found."""

    sample: Sample
    kind: str | None
    lacking: list[str] = field(default_factory=list)
    suggestions: list[Suggestion] = field(default_factory=list)

    def stated(self, setting: str) -> list[Suggestion]:
        return [each for each in self.suggestions if each.setting == setting and each.value is not None]


class _Kind(NamedTuple):
    name: str | None
    reason: str = ""


def guess_table(sample: Sample, roles: Roles) -> TableGuess:
    if NO_TABLE in sample.own.kinds:
        return TableGuess(sample, None)
    if len(months_in(sample.headers)) > 2:
        return _guess_months(sample, roles)
    kind, reason = _choose_kind(sample, roles)
    return _guess_columns(sample, roles, kind, reason) if kind else TableGuess(sample, None)


def _guess_columns(sample: Sample, roles: Roles, kind: str, reason: str) -> TableGuess:
    kinds = sample.own.kinds or _with_prices(kind, roles)
    columns = {each.key: each for one in reversed(kinds) for each in _columns(sample, roles, one)}
    guess = TableGuess(sample, kind, suggestions=list(columns.values()))
    places = layout.places if (layout := layout_with(guess, kind)) else {}
    guess.lacking = TABLES[kind].lacking(places)
    if guess.lacking == ["part_no"] and (offers := list(_offered_parts(sample, roles))):
        guess.suggestions += offers
    elif guess.lacking:
        guess.suggestions = list(_left_out(guess))
        return guess
    if not sample.own.kinds and (guess.suggestions or kinds != (_read_as(sample),)):
        guess.suggestions.insert(0, _kind_line(kinds if len(kinds) > 1 else kind, reason))
    if kind == "inventory" and "counted_on" not in places:
        guess.suggestions += _day_of_count(sample)
    return guess


def _offered_parts(sample: Sample, roles: Roles) -> Iterator[Suggestion]:
    """Faults or causes that were taken for parts would give a publication that looks right, so the user decides."""
    for column in possible_parts(sample, roles):
        examples = ", ".join(quoted(text) for text, _ in column.counts.most_common(3))
        yield Suggestion("columns", column.header, None, f"are the likes of {examples} parts?", ("part_no", ""))


def layout_with(guess: TableGuess, kind: str) -> Layout | None:
    """Return the header as a run would understand it with the suggested columns, and the first that is on offer."""
    formats = guess.sample.formats
    columns = formats.columns | {each.key: each.value for each in guess.stated("columns")}
    offers = [each for each in guess.suggestions if each.setting == "columns" and each.value is None]
    if offers and "part_no" not in columns.values():
        columns[offers[0].key] = "part_no"
    names = HeaderNames(formats.model_copy(update={"columns": columns}), guess.sample.title, kind)
    return layout_of(guess.sample.headers, names)


def _day_of_count(sample: Sample) -> Iterator[Suggestion]:
    if list_day(sample.above, sample.place, sample.path, sample.formats)[0] is None:
        reason = "the list gives no day, so the file's own is taken; better put the day of the count in its name"
        yield Suggestion("counted_on", None, "modified", reason)


def _kind_line(value: str | tuple[str, ...], reason: str) -> Suggestion:
    return Suggestion("kind", None, value, reason, (*STORED, NO_TABLE))


def _read_as(sample: Sample) -> str | None:
    return sample.layout.kind if sample.layout and not sample.layout.problem else None


def _choose_kind(sample: Sample, roles: Roles) -> _Kind:
    if sample.own.kinds:
        return _Kind(sample.own.kinds[0])
    shown, known = _kind_by_roles(sample, roles), _read_as(sample)
    if known == "inventory" and _are_movements(roles) and not _names_its_stock(sample):
        return shown
    if known:
        sure = all(each.weight > BY_SHAPE for name, each in roles.items() if name == "machine_id")
        has_its_date = "date" in roles or shown.name == "inventory"  # A stock list may be dated by its file.
        fuller = shown.name in _FULLER.get(known, ()) and "part_no" in roles and sure and has_its_date
        return shown if fuller else _Kind(known, "its headers show it")
    resembled = sample.layout.kind if sample.layout else None
    if resembled and (shown.name is None or resembled in ("purchase_orders", "plans", "experts")):
        return _Kind(resembled, "its headers show it")
    return shown


def _are_movements(roles: Roles) -> bool:
    return roles.keys() >= {"line_type", "quantity", "date"}


def _names_its_stock(sample: Sample) -> bool:
    """Else a run takes the quantity for the stock, by the file's name alone."""
    return any("on_hand" in sample.names.meanings(header) for header in sample.headers)


def _kind_by_roles(sample: Sample, roles: Roles) -> _Kind:
    machine = roles.get("machine_id")
    if machine and machine.column.variety >= _ONCE_EACH and _is_a_register(sample, roles):
        return _Kind("machines", "it has each machine once")
    if machine and "date" in roles and "on_hand" not in roles:
        if "part_no" not in roles and "meter" in roles:
            return _Kind("readings", "its rows have a machine, a date and a meter, and no part")
        return _Kind("repairs", f"its rows have a machine{', a part' * ('part_no' in roles)} and a date")
    return _kind_of_parts(sample, roles) if "part_no" in roles else _Kind(None)


def _is_a_register(sample: Sample, roles: Roles) -> bool:
    if "on_hand" in roles or ("part_no" in roles and roles["part_no"].weight > BY_SHAPE):
        return False
    if len(roles["machine_id"].column.filled) < 2:  # One row has everything once.
        return False
    of_jobs = cues.PAPERS(sample.title) and "commissioned_on" not in roles
    return not of_jobs and bool(roles.keys() & {"model", "commissioned_on", "year"} or cues.MACHINE(sample.title))


def _kind_of_parts(sample: Sample, roles: Roles) -> _Kind:
    called_sales = any(map(cues.SALES, (sample.title, *sample.headers)))
    if not called_sales and _is_bought(sample, roles):
        return _Kind(None)
    if _has_dated_demand(roles, called_sales=called_sales):
        return _Kind("sales", "its rows have a part and a date, and no machine")
    if "on_hand" in roles or ("quantity" in roles and any(map(cues.STOCK, (sample.title, *sample.headers)))):
        return _Kind("inventory", "it has parts and their stock")
    if roles["part_no"].column.variety >= _ONCE_EACH and roles.keys() & {"unit_cost", "lead_time_days"}:
        return _Kind("parts", "it has each part once, with a price or a lead time")
    if "quantity" in roles and "date" not in roles and roles["part_no"].column.variety < _ONCE_EACH:
        return _Kind("sales", "its parts recur, each with a quantity")
    return _Kind("sales", "it is called so") if cues.SALES(sample.title) else _Kind(None)


def _has_dated_demand(roles: Roles, *, called_sales: bool) -> bool:
    """A list that has each part once, with a date and a number, is more often of stock or prices."""
    if "date" not in roles:
        return False
    if _are_movements(roles) or (called_sales and "on_hand" not in roles):
        return True
    return "quantity" in roles and roles["part_no"].column.variety < _ONCE_EACH


def _is_bought(sample: Sample, roles: Roles) -> bool:
    """Past purchases are neither demand nor open orders."""
    if "quantity" not in roles or "line_type" in roles:
        return False
    supplied = "supplier" in roles and "date" in roles and "on_hand" not in roles and not cues.STOCK(sample.title)
    return bool(cues.PURCHASES(sample.title) or supplied)


def _with_prices(kind: str, roles: Roles) -> tuple[str, ...]:
    priced = kind == "inventory" and roles.keys() & {"unit_cost", "lead_time_days"}
    return (kind, "parts") if priced and roles["part_no"].column.variety >= _ONCE_EACH else (kind,)


def _wanted(roles: Roles, kind: str) -> dict[str, Evidence]:
    """Name the roles as this kind of table does, and leave out those that it has no use for."""
    wanted = dict(roles)
    day = wanted.pop("date", None)
    if day and kind in _DATES and (kind != "inventory" or _dates_counts(day.column, roles)):
        wanted[_DATES[kind]] = day
    if "year" in wanted:
        wanted.setdefault("commissioned_on", wanted["year"])
    if day and kind == "machines":
        wanted.setdefault(
            "commissioned_on", day._replace(reason=f"{day.reason}; check that it is the start of service")
        )
    if kind == "inventory" and "quantity" in wanted:
        wanted.setdefault("on_hand", wanted["quantity"])
    if kind == "parts":
        wanted.pop("model", None)  # In a price list this is as often the part's own type.
    return {name: each for name, each in wanted.items() if name in (*TABLES[kind].names, *TABLES[kind].markers)}


def _dates_counts(day: SampleColumn, roles: Roles) -> bool:
    """A date that differs from part to part is of a last movement, unless it is called a count's or the parts recur."""
    recur = "part_no" in roles and roles["part_no"].column.variety <= HALF
    return day.variety < 1 - _ONCE_EACH or recur or bool(cues.COUNTED(day.header))


def _columns(sample: Sample, roles: Roles, kind: str) -> Iterator[Suggestion]:
    """Suggest what a run would not find by itself, and take back what it would misread."""
    layout = layout_of(sample.headers, HeaderNames(sample.formats, sample.title, kind))
    settled = layout.places if layout and _read_as(sample) == kind else {}
    choices = (*TABLES[kind].names, *(name for name in TABLES[kind].markers if name in MARKERS), "")
    wanted = _wanted(roles, kind)
    for name, (column, _, reason) in sorted(wanted.items(), key=lambda each: each[1].column.index):
        is_free = name not in settled and column.index not in settled.values()
        if is_free and not sample.names.is_mapped(column.header) and not _finds(sample, layout, name, column):
            yield Suggestion("columns", column.header, name, reason, choices)
    if layout:
        yield from _misread(sample, layout, wanted, choices)


def _misread(sample: Sample, layout: Layout, wanted: Roles, choices: tuple[str, ...]) -> Iterator[Suggestion]:
    taken = [each.column for each in wanted.values()]
    for name, index in layout.places.items():
        column = sample.columns[index]
        is_spare = name not in wanted and column not in taken and not sample.names.is_mapped(column.header)
        if is_spare and (misfit := _misfit(layout.kind, name, column)):
            yield Suggestion("columns", column.header, "", f"it would be read as {name}, but {misfit}", choices)


def _finds(sample: Sample, layout: Layout | None, name: str, column: SampleColumn) -> bool:
    """Tell whether a run takes this column, and has no other that fits as well."""
    if layout is None:
        return [each for each in sample.columns if name in sample.names.meanings(each.header)] == [column]
    if layout.places.get(name, layout.best(name)) != column.index:
        return False
    ranks = [layout.meanings[index][name] for index in layout.named(name)]
    return ranks.count(min(ranks, default=0)) <= 1


def _misfit(kind: str, name: str, column: SampleColumn) -> str:
    declared = TABLES[kind].field(name)
    if declared.required or not column.filled:
        return ""
    if declared.type == "number" and not any(letter.isdigit() for cell in column.filled for letter in cell):
        return f"it holds text such as {quoted(column.filled[0])}"
    return "it holds free text" if declared.choices and len(column.counts) > 30 else ""


def _left_out(guess: TableGuess) -> Iterator[Suggestion]:
    """A table that lacks a column would be held back by every run. What was found is kept for when it has one."""
    reason = f"it seems to be {guess.kind}, but has no {' or '.join(guess.lacking)}"
    if not guess.sample.own.kinds:
        yield _kind_line(NO_TABLE, f'{reason}; name or add that, then write "{guess.kind}" here')
    yield from guess.suggestions


def _guess_months(sample: Sample, roles: Roles) -> TableGuess:
    """A column for each month needs only its part to be named."""
    guess = TableGuess(sample, "sales")
    if not any("part_no" in sample.names.meanings(header) for header in sample.headers) and "machine_id" not in roles:
        months = months_in(sample.headers)
        first = next((c for c in sample.columns if c.header and c.header not in months), None)
        part = roles.get("part_no") or (first and Evidence(first, BY_SHAPE, "it stands before a column for each month"))
        if part and not sample.names.is_mapped(part.column.header):
            guess.suggestions.append(Suggestion("columns", part.column.header, "part_no", part.reason, ("part_no", "")))
    return guess
