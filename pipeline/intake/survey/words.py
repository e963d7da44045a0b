"""The words in a table's cells that need a decision, each with a suggestion."""

import re
from collections.abc import Iterator

from pipeline.intake.cells import quoted
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.vocabulary import folded
from pipeline.intake.survey import cues
from pipeline.intake.survey.roles import MOST_WORDS, go_together, keeps_part, tells_work
from pipeline.intake.survey.samples import SampleColumn
from pipeline.intake.survey.tables import Suggestion, TableGuess, layout_with
from pipeline.intake.values.line_types import line_status
from pipeline.intake.values.words import LINE_TYPES, SYNONYMS, by_spelling, spelling
from pipeline.settings.intake import LINE_WORDS, NO_PART_WORDS

_NO_PART = (*NO_PART_WORDS, "part")
_INTERVAL = re.compile(r"\d[\d ]*(h|hrs?|hours?|k|km|mi|miles|m|months?|monthly|y|years?)")


def undecided_words(guess: TableGuess, name: SampleColumn | None) -> list[Suggestion]:
    """List those of a repair log or of sales, commonest first. ``name`` is the column that describes the parts."""
    layout = layout_with(guess, guess.kind) if guess.kind else None
    if layout is None or layout.problem or not layout.of_issues:
        return []
    columns = guess.sample.columns
    found = [*_choices(layout, columns), *_statuses(layout, columns)]
    counted = "quantity" in layout.places
    for column in (columns[index] for index in layout.named("line_type")):
        found += _line_types(column, counted=counted) if len(column.counts) <= MOST_WORDS else ()
    if "part_no" in layout.places:
        part = columns[layout.places["part_no"]]
        found += _blanks(part, [columns[index] for marker in ("status", "line_type") for index in layout.named(marker)])
        found += _no_parts(part, name, fluids=layout.of_repairs, of_work=not counted and tells_work(part))
    decided = {spelling(word) for word in guess.sample.formats.words}
    return _each_once(found, decided)


def _each_once(found: list[Suggestion], decided: set[str]) -> list[Suggestion]:
    """A run does not tell ``LABOUR`` from ``Labour``, so one line holds for both."""
    words: dict[str, Suggestion] = {}
    for each in sorted(found, key=lambda each: -each.rows):
        if (spelt := spelling(str(each.key))) not in decided and words.setdefault(spelt, each) is not each:
            words[spelt].rows += each.rows
    return sorted(words.values(), key=lambda each: -each.rows)


def _word(column: SampleColumn, word: str, value: str, reason: str, choices: tuple[str, ...]) -> Suggestion:
    return Suggestion("words", word, value, f"under {quoted(column.header)}, {reason}", choices, column.written[word])


def _choices(layout: Layout, columns: list[SampleColumn]) -> Iterator[Suggestion]:
    """A reason or a condition that is not known rejects its row."""
    for name in ("reason", "fitted"):
        if name in layout.places:
            column, choices = columns[layout.places[name]], layout.table.field(name).choices
            known = {word for choice in choices for word in folded(SYNONYMS[choice])}
            for word in (word for word in column.counts if spelling(word) not in known):
                yield _word(column, word, *(_reason(word) if name == "reason" else _fitted(word)), choices)


def _reason(word: str) -> tuple[str, str]:
    if cues.FAILURE(word):
        return "failure", "it sounds like a fault"
    if cues.PREVENTIVE(word) or _INTERVAL.fullmatch(cues.plain(word)):
        return "preventive", "it sounds like planned work"
    return "failure", "it is not known, and a repair without a reason is a failure"


def _fitted(word: str) -> tuple[str, str]:
    return ("repaired", "it sounds like a used part") if cues.REPAIRED(word) else ("new", "nothing says it is used")


def _statuses(layout: Layout, columns: list[SampleColumn]) -> Iterator[Suggestion]:
    """A line with a status that is not known counts, which may be wrong."""
    for column in (columns[index] for index in layout.named("status") if len(columns[index].counts) <= MOST_WORDS):
        for word in (word for word in column.counts if line_status(word) is None):
            if cues.NOT_DONE(word):
                yield _word(column, word, "cancelled", "it sounds as if no part was used", LINE_WORDS)
            elif "status" in cues.plain(column.header):
                yield _word(column, word, "part", "it is not known, and such lines count", LINE_WORDS)


def _line_types(column: SampleColumn, *, counted: bool) -> Iterator[Suggestion]:
    moves, replaces = any(map(cues.OUTGOING.is_all_of, column.counts)), any(map(cues.REPLACED, column.counts))
    for word in column.counts if moves or replaces else ():
        known = by_spelling(LINE_TYPES).get(spelling(word))
        if moves and cues.INCOMING.is_all_of(word) and known != "movement":
            yield _word(column, word, "movement", "it sounds like stock that came in, and is no demand", LINE_WORDS)
        elif not known:
            yield _word(column, word, *_line_type(word, moves=moves, counted=counted), LINE_WORDS)


def _line_type(word: str, *, moves: bool, counted: bool) -> tuple[str, str]:
    """Where pieces are counted, a repair has used them."""
    if cues.OUTGOING.is_all_of(word):
        return "issue", "it sounds like stock that went out"
    if moves:
        return "movement", "it is neither in nor out, so it may be a correction"
    if keeps_part(word) and not (counted and cues.MENDED(word)):
        return "labour", "it sounds as if no part was used"
    return "part", "it sounds as if a part was used"


def _blanks(part: SampleColumn, markers: list[SampleColumn]) -> Iterator[Suggestion]:
    """A word holds in every column that marks lines."""
    for blank in (text for text in part.written if text not in part.counts):
        reason = "it seems to say that no part was used"
        for marker in (marker for marker in markers if marker.written[blank]):
            lines = f"{marker.written[blank]:,} lines that have it under {quoted(marker.header)}"
            reason += f"; this sets apart also the {lines}"
        yield _word(part, blank, "comment", reason, _NO_PART)


def _no_parts(part: SampleColumn, name: SampleColumn | None, *, fluids: bool, of_work: bool) -> Iterator[Suggestion]:
    """Over the counter, oil is sold by the can like any part."""
    described = dict(zip(part.cells, name.cells, strict=True)) if name and go_together(part, name) else {}
    for code in part.counts:
        text = described.get(code, "") if any(map(str.isdigit, code)) else ""
        meaning = "labour" if of_work and keeps_part(code) else _no_part(code) or _no_part(text)
        if meaning and (fluids or meaning != "fluid"):
            yield _word(part, code, meaning, f"{quoted(text) if text else 'it'} sounds like no part", _NO_PART)


def _no_part(text: str) -> str | None:
    words = [word for word in cues.plain(text).split() if not any(map(str.isdigit, word))]
    if not words or cues.HARDWARE(text):
        return None
    if cues.WORK(text) and not cues.PART(text):
        return "labour"
    return next((meaning for meaning in cues.NO_PARTS if _sounds_like(meaning, words)), None)


def _sounds_like(meaning: str, words: list[str]) -> bool:
    ends, begins = cues.NO_PARTS[meaning]
    if meaning == "fluid" and not all(ends(word) or begins(word) or cues.FLUID_KINDS(word) for word in words):
        return False
    return ends.is_all_of(words[-1]) or ends.is_all_of(" ".join(words[-2:])) or begins.is_all_of(words[0])
