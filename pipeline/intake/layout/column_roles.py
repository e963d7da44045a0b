"""Columns whose header alone does not say what they are: their cells decide. Also the columns that stay unread."""

import re
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches

from pipeline.intake.cells import quoted
from pipeline.intake.kinds import FIELDS, REJECTION_COLUMNS, REPAIR_KINDS
from pipeline.intake.layout.header_names import CLEAR, LONGEST, LOOSE, MAPPED, HeaderNames, words_of
from pipeline.intake.layout.headers import Layout, lacking
from pipeline.intake.layout.heading import holds_no_units
from pipeline.intake.layout.vocabulary import SERIAL_HEADERS, fold, folded
from pipeline.intake.values.line_types import holds_line_types, may_mark_lines
from pipeline.intake.values.words import MEASURES, STATUSES, SYNONYMS, by_spelling, spelling, unit_words
from pipeline.settings.intake import LINE_WORDS, WORDS, FormatSettings

Sample = Callable[[int], list[str]]
"""Gives the first cells of a column."""

_MARKERS = {
    **dict.fromkeys(REPAIR_KINDS, ("status", "void", "line_type", "order_no")),
    **dict.fromkeys(("readings", "plans"), ("status", "void")),
}
_WITH_UNITS = ("quantity", "meter", "repair_hours", "wait_hours", "lead_time_days")
_MOST = 0.9
"""So large a share of a column's cells decides. The rest may be totals, page titles and slips."""
_FITTING = 1 / 3
"""A column of units belongs to numbers that so many of them fit. Readings may be of fuel and other counters too."""
_MISSPELLING = 0.8
"""A header at least so similar to one of ours is pointed out. One or two wrong letters in ten reach it."""

_STATUS = "status|cancel|void|declin|delet|storn|lösch|статус|анул|скасов|сторн"
_MEANINGFUL = {
    "repairs": f"{_STATUS}|return|revers|credit|debit|^s h$|shkzg|\\bsign\\b|line type|qty|quantit|\\buom\\b|\\bunit$|"
    r"\bparts?\b|retour|rückg|menge|soll haben|teile?n|кільк|колич|поверн|връщ|върн|возврат",
    "readings": f"{_STATUS}|\\bunit|type|reset|replac|rollover|estimat|einheit|одиниц|единиц",
    "machines": "status|active|sold|scrap|dispos|\\bunit$|aktiv|verkauf|статус|прода",
    "parts": "supers|superc|replac|obsolet|alternat|substitut|price unit|ersetz|nachfolg|preiseinheit|замен|замін",
    "inventory": "reserv|allocat|block|reservier|gesperrt|резерв",
    "plans": _STATUS,
}
"""By kind of table, the signs in a header that its column may change what the rows mean."""
_AMOUNTS = re.compile("amount|total|cost|betrag|wert|сума|сумма|стойност|вартість")
_NEGATIVE = re.compile(r"^[-(]\D{0,3}\d|\d-$")
_HARMLESS = re.compile(
    "name|descr|text|price(?! unit)|cost|amount|total|value|group|categ|manufact|brand|bezeichn|preis(?!e)|kosten|"
    "назв|наимен|ціна|цена|(machine|vehicle|asset|equipment|fuel|part) type|(business|org) unit"
)


def with_roles(layout: Layout, sample: Sample, names: HeaderNames, settings: FormatSettings) -> Layout:
    """Find the columns that mark lines or give units, and take back those that only sounded like ours."""
    places, notes = dict(layout.places), []
    markers = {
        marker: [i for i, ranks in enumerate(layout.meanings) if marker in ranks and i not in places.values()]
        for marker in _MARKERS.get(layout.kind, ())
    }
    own = {spelling(theirs): ours for theirs, ours in settings.words.items()}
    for index, header in enumerate(layout.headers) if "line_type" in markers else ():
        unknown = header and not layout.meanings[index] and index not in layout.used() and not names.is_mapped(header)
        if unknown and holds_line_types(sample(index)) and not _HARMLESS.search(header.casefold()):
            markers["line_type"].append(index)
    if (fleet := _fleet_numbers(layout, sample)) is not None:
        places["machine_id"] = fleet
    for name in (name for name in WORDS if name in places and layout.rank(name) >= LOOSE):
        cells = {spelling(cell) for cell in sample(places[name]) if cell}
        fitting = {word for choice in WORDS[name] for word in folded(SYNONYMS[choice])}
        if not cells or any(cell in fitting or own.get(cell) in WORDS[name] for cell in cells):
            continue
        if name == "meter_unit":
            del places[name]
        elif cells & by_spelling(STATUSES).keys():
            markers["status"].append(places.pop(name))
    if "position" in places and _numbers_order_lines(layout, sample, markers["order_no"]):
        header = layout.headers[places.pop("position")]
        notes.append(
            f"{quoted(header)} numbers the lines of an order, so it is not read as the part's place on the machine. "
            f'If it is that, set columns = {{ "{header}" = "position" }}.'
        )
    if layout.kind in REPAIR_KINDS:
        for index in (index for index, ranks in enumerate(layout.meanings) if "returned" in ranks):
            places.setdefault("returned", index)
    units = {"meter": places.pop("meter_unit")} if "meter_unit" in places and layout.kind != "machines" else {}
    for index, ranks in enumerate(layout.meanings):
        if "unit" in ranks and index not in (*places.values(), *units.values()):
            free = [name for name in _WITH_UNITS if name in places and name not in units]
            free += ["quantity"] * (layout.kind in REPAIR_KINDS and "quantity" not in (*places, *units))
            if owner := _owner_of_units(index, ranks["unit"], free, places, sample, own):
                units[owner] = index
    return replace(layout, places=places, markers=markers, units=units, notes=tuple(notes))


def _fleet_numbers(layout: Layout, sample: Sample) -> int | None:
    """``Unit`` is the machine in preference to a serial number, if each unit has one serial number."""
    serial = layout.places.get("machine_id")
    if (
        serial is None
        or layout.rank("machine_id") != LOOSE
        or fold(layout.headers[serial]) not in folded(SERIAL_HEADERS)
    ):
        return None
    for index, header in enumerate(layout.headers):
        if fold(header) == "unit" and "machine_id" in layout.meanings[index] and holds_no_units(sample(index)):
            pairs = {pair for pair in zip(sample(index), sample(serial), strict=True) if all(pair)}
            if len({unit for unit, _ in pairs}) >= _MOST * len(pairs):
                return index
    return None


def _numbers_order_lines(layout: Layout, sample: Sample, orders: list[int]) -> bool:
    """Line numbers are 10, 20, 30 or 0010, or else start at 1 in every order or stand right beside its number."""
    index = layout.places["position"]
    header, cells = layout.headers[index], sample(index)
    numbers = [cell for cell in cells if re.fullmatch(r"\d{1,9}", cell)]
    general = len(words_of(header)) == 1 and not fold(header).startswith("einbau")
    if layout.rank("position") == MAPPED or not general or len(numbers) <= _MOST * sum(map(bool, cells)):
        return False
    if all(len(cell) > 3 and cell[0] == "0" for cell in numbers):
        return True
    if sum(int(cell) % 10 == 0 for cell in numbers) >= _MOST * len(numbers) and (orders or header != "position"):
        return True
    if not orders or header == "position":
        return False
    firsts = {order: cell for order, cell in reversed([*zip(sample(orders[0]), cells, strict=True)]) if order and cell}
    return index - 1 in orders or (len(firsts) > 1 and set(firsts.values()) == {"1"})


def _owner_of_units(
    index: int, rank: int, free: list[str], places: dict[str, int], sample: Sample, own: dict[str, str]
) -> str | None:
    """A column of units belongs to the nearest column of numbers that they fit, by choice the one before it."""
    if rank <= CLEAR and "quantity" in free:
        return "quantity"
    units = [own.get(word) or unit_words().get(word) for word in map(spelling, filter(None, sample(index)))]
    of_goods = any(unit in ("pieces", "packs", "litres", "lengths", *LINE_WORDS) for unit in units)
    nearness = {index - 1: 0, index + 1: 1}
    for name in sorted(free, key=lambda name: nearness.get(places.get(name, -2), 2)):
        if name == "quantity":  # hours or km alone are more likely another column's
            fits = of_goods or (places.get(name) == index - 1 and "meter" not in free)
        else:
            beside = places[name] in nearness or len(free) == 1 or (name == "meter" and bool({"km", "mi"} & {*units}))
            fits = beside and sum(unit in MEASURES[FIELDS[name].measure] for unit in units) >= _FITTING * len(units)
        if fits:
            return name
    return None


def _hides_credits(layout: Layout, index: int, sample: Sample) -> bool:
    """Tell whether some amounts are negative though their quantities are not, so that they may be returns."""
    if not _AMOUNTS.search(layout.headers[index].casefold()):
        return False
    amounts = sample(index)
    quantities = sample(layout.places["quantity"]) if "quantity" in layout.places else [""] * len(amounts)
    pairs = ((amount, quantity) for amount, quantity in zip(amounts, quantities, strict=True) if amount)
    return len({bool(_NEGATIVE.search(amount)) == bool(_NEGATIVE.search(quantity)) for amount, quantity in pairs}) > 1


def unread_columns(
    layout: Layout, idle: set[int], sample: Sample, names: HeaderNames
) -> tuple[list[str], tuple[str, ...]]:
    """Return the notes on the columns that are not read, and the headers of those that may change the meaning.

    ``idle`` are marker columns that said nothing.
    """
    absent = {fold(field.name): field.name for field in layout.fields if field.name not in layout.places}
    signs = _MEANINGFUL.get("repairs" if layout.kind in REPAIR_KINDS else layout.kind)
    listed, doubtful, used = [], [], layout.used() - idle
    for index, header in enumerate(layout.headers):
        if not header or index in used or header in REJECTION_COLUMNS:
            continue
        close = get_close_matches(fold(header[:LONGEST]), absent, n=1, cutoff=_MISSPELLING)
        if close and absent[close[0]] in layout.meanings[index]:
            close = []  # it was understood, and its cells spoke against it
        listed.append(quoted(header) + (f" (is it {absent[close[0]]}?)" if close else ""))
        words = " ".join(words_of(header)).casefold()
        second_name = "part_no" in layout.meanings[index] and len(words.split()) == 1
        meaningful = bool(signs and re.search(signs, words)) and not _HARMLESS.search(words) and not second_name
        if layout.kind in REPAIR_KINDS and not meaningful:
            meaningful = may_mark_lines(sample(index)) or _hides_credits(layout, index, sample)
        if (close or meaningful) and not names.is_mapped(header) and any(sample(index)):
            doubtful.append(header)
    notes = [f"Columns not read: {', '.join(listed)}."] if listed else []
    if layout.kind == "repair_details":
        absent_keys = " and ".join(lacking("repairs", layout.places))
        notes.append(f"The table has no {absent_keys}, so each row needs another with the same record_id.")
    return notes, tuple(doubtful)
