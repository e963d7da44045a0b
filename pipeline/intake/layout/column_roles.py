"""Columns whose header alone does not say what they are: their cells decide."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from pipeline.intake.cells import quoted
from pipeline.intake.layout.header_names import CLEAR, LOOSE, MAPPED, OF_ONE_TABLE, HeaderNames, words_of
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.heading import holds_no_units
from pipeline.intake.layout.vocabulary import SERIAL_HEADERS, fold, folded
from pipeline.intake.values.line_types import holds_line_types
from pipeline.intake.values.words import MEASURES, STATUSES, SYNONYMS, by_spelling, spelling, unit_words
from pipeline.settings.intake import LINE_WORDS, FormatSettings
from pipeline.tables import FIELDS, Field
from pipeline.tables.markers import WIDE_PLACES
from pipeline.tables.sales import LOST_QTY, SALES

Sample = Callable[[int], list[str]]
"""Gives the first cells of a column."""

_WITH_UNITS = ("quantity", "meter", "repair_hours", "wait_hours", "lead_time_days")
_MOST = 0.9
"""So large a share of a column's cells decides. The rest may be totals, page titles and slips."""
_FITTING = 1 / 3
"""A column of units belongs to numbers that so many of them fit. Readings may be of fuel and other counters too."""
HARMLESS = re.compile(
    "name|descr|text|price(?! unit)|cost|amount|total|value|group|categ|manufact|brand|bezeichn|preis(?!e)|kosten|"
    "назв|наимен|ціна|цена|(machine|vehicle|asset|equipment|fuel|part) type|(business|org) unit"
)
"""A pattern for headers that describe a line, and do not say what it is."""


def with_roles(layout: Layout, sample: Sample, names: HeaderNames, settings: FormatSettings) -> Layout:
    """Find the columns that mark lines or give units, and take back those that only sounded like ours."""
    own_words = {spelling(theirs): ours for theirs, ours in settings.words.items()}
    layout = _with_markers(layout, sample, names)
    if (fleet := _fleet_numbers(layout, sample)) is not None:
        layout = layout.with_place("machine_id", fleet)
    layout = _without_false_words(layout, sample, own_words)
    layout = _without_line_numbers(layout, sample)
    layout = _without_stock_as_positions(layout)
    layout = _with_widest_place(layout, sample)
    layout = _with_lost_quantity(layout, sample)
    layout = _with_aids(layout)
    if _has_counter_sales(layout, names, settings):
        layout = _with_sales_columns(layout)
    return _with_labels(_with_units(layout, sample, own_words))


def _with_markers(layout: Layout, sample: Sample, names: HeaderNames) -> Layout:
    """Markers are known by their header. Line types are also known by their cells, under any header."""
    taken = layout.used()
    markers = {
        marker: [index for index in layout.named(marker) if index not in layout.places.values()]
        for marker in layout.table.markers
    }
    if "line_type" in markers:
        for index, header in enumerate(layout.headers):
            unknown = header and not layout.meanings[index] and index not in taken and not names.is_mapped(header)
            if unknown and holds_line_types(sample(index)) and not HARMLESS.search(header.casefold()):
                markers["line_type"].append(index)
    return replace(layout, markers=markers)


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


def _without_false_words(layout: Layout, sample: Sample, own_words: Mapping[str, str]) -> Layout:
    """Take back a loosely named column of words that holds none of its words. ``Condition`` may be a status."""
    for field in layout.fields:
        if not field.choices or field.name not in layout.places or layout.rank(field.name) < LOOSE:
            continue
        index = layout.places[field.name]
        cells = {spelling(cell) for cell in sample(index) if cell}
        if not cells or _has_a_choice(cells, field, own_words):
            continue
        if field.name == "meter_unit":
            layout = layout.without(field.name)
        elif "status" in layout.markers and cells & by_spelling(STATUSES).keys():
            markers = layout.markers | {"status": [*layout.markers["status"], index]}
            layout = replace(layout.without(field.name), markers=markers)
    return layout


def _has_a_choice(cells: set[str], field: Field, own_words: Mapping[str, str]) -> bool:
    fitting = {word for choice in field.choices for word in folded(SYNONYMS[choice])}
    return any(cell in fitting or own_words.get(cell) in field.choices for cell in cells)


def _without_line_numbers(layout: Layout, sample: Sample) -> Layout:
    if "position" not in layout.places or not _numbers_order_lines(layout, sample):
        return layout
    header = layout.headers[layout.places["position"]]
    note = (
        f"{quoted(header)} numbers the lines of an order, so it is not read as the part's place on the machine. "
        f'If it is that, set columns = {{ "{header}" = "position" }}.'
    )
    return replace(layout.without("position"), notes=(*layout.notes, note))


def _numbers_order_lines(layout: Layout, sample: Sample) -> bool:
    """Line numbers are 10, 20, 30 or 0010, or else start at 1 in every order or stand right beside its number."""
    index, orders = layout.places["position"], layout.markers["order_no"]
    header, cells = layout.headers[index], sample(index)
    general = len(words_of(header)) == 1 and not fold(header).startswith("einbau")
    numbers = [cell for cell in cells if re.fullmatch(r"\d{1,9}", cell)]
    if layout.rank("position") == MAPPED or not general or len(numbers) <= _MOST * sum(map(bool, cells)):
        return False
    if _are_padded(numbers):
        return True
    our_own_name = header == "position"
    if not orders:
        return _count_in_tens(numbers) and not our_own_name
    if _count_in_tens(numbers):
        return True
    return not our_own_name and (index - 1 in orders or _start_at_one(cells, sample(orders[0])))


def _are_padded(numbers: list[str]) -> bool:
    return all(len(number) > 3 and number[0] == "0" for number in numbers)


def _count_in_tens(numbers: list[str]) -> bool:
    return sum(int(number) % 10 == 0 for number in numbers) >= _MOST * len(numbers)


def _start_at_one(cells: list[str], orders: list[str]) -> bool:
    firsts: dict[str, str] = {}
    for order, cell in zip(orders, cells, strict=True):
        if order and cell:
            firsts.setdefault(order, cell)
    return len(firsts) > 1 and set(firsts.values()) == {"1"}


def _without_stock_as_positions(layout: Layout) -> Layout:
    """A plain quantity is not the pieces on a machine if it stands beside a bin, or if no model is named."""
    if "qty_per_machine" in layout.guessed() and (layout.named("bin") or "model" not in layout.places):
        return layout.without("qty_per_machine")
    return layout


def _with_widest_place(layout: Layout, sample: Sample) -> Layout:
    """If several branches each have a store called Main, the branch is the dealer, and not the store."""
    if "place" not in layout.table.labels or "dealer" not in layout.places or layout.rank("dealer") < OF_ONE_TABLE:
        return layout
    stores = sample(layout.places["dealer"])
    for index in layout.named("place"):
        if fold(layout.headers[index]) in folded(WIDE_PLACES):
            pairs = {pair for pair in zip(stores, sample(index), strict=True) if all(pair)}
            if len(pairs) > len({store for store, _ in pairs}):
                return layout.with_place("dealer", index)
    return layout


def _with_lost_quantity(layout: Layout, sample: Sample) -> Layout:
    """A column called ``Lost`` may count pieces, and not say yes or no."""
    index = layout.places.get("lost")
    if index is not None and any(cell.isdecimal() and int(cell[:9]) > 1 for cell in sample(index)):
        return layout.without("lost").with_aid(LOST_QTY, index)
    return layout


def _with_aids(layout: Layout) -> Layout:
    for aid in layout.table.aids:
        index = layout.best(aid.name)
        if index is not None and aid.name not in layout.places and index not in layout.places.values():
            layout = layout.with_aid(aid, index)
    return layout


def _has_counter_sales(layout: Layout, names: HeaderNames, settings: FormatSettings) -> bool:
    """In an invoice export, a line without a machine is a sale. In a workshop's own log it is a slip."""
    if layout.kind != "repairs" or settings.counter_sales is not None:
        return layout.kind == "repairs" and bool(settings.counter_sales)
    return bool(layout.named("invoice") or layout.named("customer")) or names.is_called(SALES)


def _with_sales_columns(layout: Layout) -> Layout:
    for name in ("dealer", "lost"):
        if (index := layout.best(name)) is not None:
            layout = layout.with_aid(SALES.field(name), index)
    return replace(layout, counter_sales=True)


def _with_labels(layout: Layout) -> Layout:
    """Give each label all its columns that have no other use. Of several units, the one beside the quantity counts."""
    labels: dict[str, list[int]] = {}
    for name in layout.table.labels:
        layout = layout.without(name)
    taken = layout.used()
    for name in layout.table.labels:
        labels[name] = [index for index in layout.named(name) if index not in taken]
        taken.update(labels[name])
    if "unit" in labels:
        amount = next(
            (layout.places[name] for name in ("on_hand", "open_qty", "unit_cost") if name in layout.places), 0
        )
        labels["unit"] = sorted(labels["unit"], key=lambda index: (abs(index - amount), -index))[:1]
    return replace(layout, labels=labels)


def _with_units(layout: Layout, sample: Sample, own_words: Mapping[str, str]) -> Layout:
    """Give each column of units to the column of numbers that it belongs to."""
    units = {}
    if "meter_unit" in layout.places and "meter" in layout.table.names:
        units["meter"] = layout.places["meter_unit"]
        layout = layout.without("meter_unit")
    numbers = [name for name in _WITH_UNITS if name in layout.places]
    if layout.of_issues and "quantity" not in numbers:  # Litres are no part, even where no quantity is given.
        numbers.append("quantity")
    for index in layout.named("unit"):
        if index in (*layout.places.values(), *units.values()):
            continue
        written = [own_words.get(word) or unit_words().get(word) for word in map(spelling, filter(None, sample(index)))]
        if owner := _owner_of_units(layout, index, written, [name for name in numbers if name not in units]):
            units[owner] = index
    return replace(layout, units=units)


def _owner_of_units(layout: Layout, index: int, units: list[str | None], free: list[str]) -> str | None:
    """A column of units belongs to the nearest column of numbers that they fit, by choice the one before it."""
    if layout.meanings[index]["unit"] <= CLEAR and "quantity" in free:
        return "quantity"
    nearness: dict[int | None, int] = {index - 1: 0, index + 1: 1}
    of_goods = any(unit in ("pieces", "packs", "litres", "lengths", *LINE_WORDS) for unit in units)
    distances = bool({"km", "mi"} & set(units))

    def fits(name: str) -> bool:
        place = layout.places.get(name)
        if name == "quantity":  # hours or km alone are more likely another column's
            return of_goods or (place == index - 1 and "meter" not in free)
        beside = place in nearness or len(free) == 1 or (name == "meter" and distances)
        return beside and sum(unit in MEASURES[FIELDS[name].measure] for unit in units) >= _FITTING * len(units)

    return next(filter(fits, sorted(free, key=lambda name: nearness.get(layout.places.get(name), 2))), None)
