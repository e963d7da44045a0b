"""From the files of a folder to suggested settings, tried on those files."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pipeline.intake.cells import quoted
from pipeline.intake.formats.opening import skip_reason
from pipeline.intake.read import read_file
from pipeline.intake.survey.roles import BY_SHAPE, Elsewhere, Roles, find_roles
from pipeline.intake.survey.samples import Sample, SampleColumn, sample_file
from pipeline.intake.survey.tables import Suggestion, TableGuess, guess_table
from pipeline.intake.survey.toml_text import Section, sections_text
from pipeline.intake.survey.words import undecided_words
from pipeline.intake.tables import FileRefused
from pipeline.settings import Settings
from pipeline.settings.intake import NO_TABLE, FileSettings, is_named

_CHOICES = {"date_order": ("dmy", "mdy"), "decimal": (".", ","), "encoding": ("cp1252", "cp1251", "cp1250")}
_FEWEST_DAYS = 5
"""So many different dates must be in order, for that to show how they are read."""

Ask = Callable[[Sample, Suggestion], None]
"""Lets the user change a suggestion's value."""


class File(NamedTuple):
    """``name`` is the path inside the inbox."""

    path: Path
    name: str
    dealer: str | None


@dataclass
class Proposal:
    """What each table seems to be, and the settings that there were before."""

    tables: list[TableGuess]
    before: Settings

    def sections(self) -> list[Section]:
        """Return one for each name that needs settings. Tables of one name that are alike share it."""
        by_name: dict[str, list[TableGuess]] = defaultdict(list)
        for table in self.tables:
            by_name[self._name(table)].append(table)
        needed = [name for name, tables in by_name.items() if any(table.suggestions for table in tables)]
        return [
            Section(name, [table.sample.label for table in tables], _merged(tables))
            for name, tables in sorted(by_name.items())
            if name in needed or any(_fits(other, tables[0].sample) for other in needed)
        ]

    def settings(self) -> Settings:
        """Return the earlier settings with the suggested lines added."""
        files = dict(self.before.intake.files)
        for name, lines in tomllib.loads(sections_text(self.sections())).get("intake", {}).get("files", {}).items():
            new, old = FileSettings(**lines), files.get(name, FileSettings())
            files[name] = FileSettings(**old.over(new).model_dump(), kind=old.kind or new.kind)
        return self.before.model_copy(update={"intake": self.before.intake.model_copy(update={"files": files})})

    def _name(self, table: TableGuess) -> str:
        """Let the name also fit next month's file, if all that it fits now are alike."""
        sample = table.sample
        if (own := self.before.intake.name_for(sample.path.absolute(), sample.place)) is not None:
            return own
        exact = f"{sample.name}/{sample.place}" if sample.place else sample.name
        general = re.sub(r"(?<![^\W_])\d+(?:[-_. ]\d+)*(?![^\W_])|\d{4,}", "*", exact)
        fitted = (other for other in self.tables if _fits(general, other.sample))
        alike = all(other.sample.headers == sample.headers and _layout(other) == _layout(table) for other in fitted)
        return general if alike and re.search(r"[^\W\d_]", Path(general).stem) else exact


def _fits(name: str, sample: Sample) -> bool:
    return is_named(name, sample.path.absolute(), sample.place)


def _layout(table: TableGuess) -> set[object]:
    return {(each.setting, each.key, each.value) for each in table.suggestions if each.setting != "words"}


def _merged(tables: Iterable[TableGuess]) -> list[Suggestion]:
    lines: dict[tuple[str, str | None], Suggestion] = {}
    for each in (each for table in tables for each in table.suggestions):
        first = lines.get((each.setting, each.key))
        lines[each.setting, each.key] = replace(first, rows=first.rows + each.rows) if first else each
    return sorted(lines.values(), key=lambda each: (each.setting == "words", -each.rows))


def propose(files: Sequence[File], settings: Settings, ask: Ask = lambda sample, suggestion: None) -> Proposal:
    """Suggest the kinds and columns, then the words, then whatever a trial shows to be unclear."""
    samples = [sample for file in files for sample in _samples(file, settings)]
    alone = {sample: find_roles(sample, {}) for sample in samples}
    proposal = Proposal([], settings)
    for sample in samples:
        roles = find_roles(sample, _elsewhere(sample, alone))
        table = _settled(sample, roles, ask)
        for word in undecided_words(table, roles["name"].column if "name" in roles else None):
            ask(sample, word)
            table.suggestions.append(word)
        proposal.tables.append(table)
    for file in files:
        _settle_formats(file, proposal, ask)
    return proposal


def _samples(file: File, settings: Settings) -> Iterator[Sample]:
    try:
        if not skip_reason(file.path):
            yield from sample_file(*file, settings)
    except FileRefused:
        return  # Reading it with the finished settings says why.


def _elsewhere(sample: Sample, roles: dict[Sample, Roles]) -> Elsewhere:
    return {
        name: [
            (other.label, found[name].column)
            for other, found in roles.items()
            if other.headers != sample.headers and name in found and found[name].weight > BY_SHAPE
        ]
        for name in ("machine_id", "part_no")
    }


def _settled(sample: Sample, roles: Roles, ask: Ask) -> TableGuess:
    """Ask for the kind first, since another kind has other columns."""
    table = guess_table(sample, roles)
    for kind in table.stated("kind"):
        suggested = kind.value
        ask(sample, kind)
        if kind.value != suggested:
            sample.own = sample.own.model_copy(update={"kind": kind.value})
            table = guess_table(sample, roles)
            table.suggestions.insert(0, kind)
        if kind.value == NO_TABLE:
            return table
    for each in table.suggestions:
        if each.setting == "columns":
            ask(sample, each)
    return table


def _settle_formats(file: File, proposal: Proposal, ask: Ask) -> None:
    """Read the file until it asks for no further setting, or for one that nobody can give."""
    own = Proposal([table for table in proposal.tables if table.sample.name == file.name], proposal.before)
    while refusal := _refusal(file, own.settings()):
        tables = [table for table in own.tables if table.sample.place == refusal.place]
        if not tables or not refusal.setting or any(each.setting == refusal.setting for each in tables[0].suggestions):
            return
        line = Suggestion(refusal.setting, None, None, str(refusal).partition(": ")[2], _CHOICES[refusal.setting])
        if line.setting == "date_order" and (shown := _date_order(tables[0], proposal.tables)):
            line.value, line.reason = shown
        ask(tables[0].sample, line)
        tables[0].suggestions.append(line)


def _refusal(file: File, settings: Settings) -> FileRefused | None:
    try:
        for _ in read_file(file.path, settings, file.dealer):
            pass
    except FileRefused as refusal:
        return refusal
    return None


def _date_order(table: TableGuess, tables: Sequence[TableGuess]) -> tuple[str, str] | None:
    """Take the order that other dates in the same folder show, or else the only one in which the rows are sorted."""
    beside = (other.sample for other in tables if other.sample.path.parent == table.sample.path.parent)
    shown = dict(each for sample in beside for each in _clear_dates(sample)) or dict(_sorted_dates(table.sample))
    return next(iter(shown.items())) if len(shown) == 1 else None


def _clear_dates(sample: Sample) -> Iterator[tuple[str, str]]:
    for column in (column for column in sample.columns if column.is_date):
        for cell, (form, (dmy, mdy, _)) in zip(column.cells, column.dates, strict=True):
            if form in ("/", "-") and bool(dmy) != bool(mdy):
                yield "dmy" if dmy else "mdy", f"{sample.label} has the date {quoted(cell)}"


def _sorted_dates(sample: Sample) -> Iterator[tuple[str, str]]:
    for column in (column for column in sample.columns if column.is_date):
        orders = [order for order in _CHOICES["date_order"] if _is_sorted(column, order)]
        if len(orders) == 1:
            yield orders[0], f"only so are the rows in the order of {quoted(column.header)}"


def _is_sorted(column: SampleColumn, order: str) -> bool:
    days = [day for day in column.days(order) if day]
    return len(set(days)) >= _FEWEST_DAYS and days in (sorted(days), sorted(days, reverse=True))
