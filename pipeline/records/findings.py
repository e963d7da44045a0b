"""Doubts about what a file means. They are typed values, and are put into words here alone."""

import json
import shlex
from dataclasses import asdict, dataclass, field
from enum import StrEnum


class Kind(StrEnum):
    """The values are stored, and shown as labels."""

    UNREADABLE = "unreadable file"
    UNREAD_COLUMN = "unread column"
    UNKNOWN_WORDS = "unknown words"
    REPEATED_SHEET = "repeated sheet"
    STOCK_AS_POSITIONS = "many positions"
    SEVERAL_STARTS = "several start dates"
    CHANGED_STARTS = "changed start dates"
    CHANGED_MODELS = "changed models"
    LARGE_QUANTITIES = "large quantities"
    FALLING_METERS = "falling meters"
    FAST_METERS = "too much use a day"
    METER_MULTIPLE = "meters at a multiple"
    METER_JUMP = "meters jump"
    FLAGGED_METERS = "many odd meters"
    OTHER_UNIT = "other meter unit"
    ASSUMED_UNIT = "assumed meter unit"
    VOLUME = "change in volume"
    OTHER_TABLE = "other kind of table"
    RESTATED = "repairs sent twice"
    LONE_DATE = "lone date"
    PLACEHOLDER = "placeholder start date"
    SIMILAR_CODES = "similar codes"
    NO_EXPOSURE = "no exposure"


@dataclass(frozen=True)
class Finding:
    """One doubt.

    Attributes:
        facts: The names and figures that its sentences need, beside ``rows`` and ``subject``.
        sure: Whether the load is surely wrong, and is held back.
        place, line: Where an example stands.
        rows: How many rows are concerned.
        subject: The code or column concerned, where a file can have several findings of this kind.
        file, dealer: Whom it concerns, if not the load's file and sender.
    """

    kind: Kind
    facts: dict[str, str | float] = field(default_factory=dict)
    load_id: int | None = None
    sure: bool = False
    place: str = ""
    line: int | None = None
    rows: int | None = None
    subject: str = ""
    file: str | None = None
    dealer: str | None = None

    def as_json(self) -> str:
        return json.dumps(asdict(self), default=lambda number: number.item())

    @classmethod
    def from_json(cls, text: str) -> "Finding":
        fields = json.loads(text)
        return cls(**fields | {"kind": Kind(fields["kind"])})


_UNITS = 'give the unit in the setting units, as in units = {{ "Engine hours" = "min" }}'
_SENTENCES = {
    Kind.UNREADABLE: ("{reason}", "Correct the file or the setting that is named, or take the file out of the inbox."),
    Kind.UNREAD_COLUMN: (
        "The column '{subject}' is not read, and may change what its rows mean.",
        'Say what it is in the setting columns. To ignore it, write columns = {{ {quoted} = "" }}.',
    ),
    Kind.UNKNOWN_WORDS: (
        "The column '{subject}' holds words that are not known: {words}. Their lines count as parts used.",
        'Say what each means in the setting words, as in words = {{ {first} = "cancelled" }}.',
    ),
    Kind.REPEATED_SHEET: (
        "The {hidden}sheet '{subject}' repeats {count} of the sheet '{other}'. Loaded, they count twice.",
        "Delete the sheet, or write skip_sheets = [{quoted}] in the settings.",
    ),
    Kind.STOCK_AS_POSITIONS: (
        "The column '{subject}' is read as pieces on each machine, but looks like stock: {part} has {pieces:,.0f}.",
        'If it is stock, ignore it with the setting columns = {{ {quoted} = "" }}. Then 1 is assumed.',
    ),
    Kind.SEVERAL_STARTS: (
        "Machine {machine} is commissioned both on {first} and on {second}. A register has one date for a machine, "
        "so this may be a list of work orders.",
        "If so, take it out of the inbox, or say what its date is in the setting columns. Else keep one row a machine.",
    ),
    Kind.CHANGED_STARTS: (
        "It changes the commissioning date in {count}: machine {machine} from {old} in {other} to {new}.",
        "If these are dates of something else, withdraw the file, or ignore that column in the setting columns.",
    ),
    Kind.CHANGED_MODELS: (
        "It changes the model in {count}: machine {machine} from {old} in {other} to {new}.",
        "If they are two names of one model, say so in the setting model_aliases. Else correct or withdraw the file.",
    ),
    Kind.LARGE_QUANTITIES: (
        "The quantity is far above what a machine takes in {count}: {pieces:,.0f} of {part} on {machine}, "
        "which has {positions}.",
        "Check the column and the setting decimal, or correct qty_per_machine in the parts table.",
    ),
    Kind.FALLING_METERS: (
        "The meter falls in {share:.0%} of the steps: {machine} goes from {old:,.10g} to {new:,.10g} on {day}. "
        "A meter counts up from commissioning.",
        "If readings are the use in each period, write use_per_period = [{file}] under [records] to sum them. "
        "If the column is no meter of the machine, ignore it in the setting columns.",
    ),
    Kind.FAST_METERS: (
        "{share:.0%} of the meter values mean more than {limit:,.0f} {unit} a day: "
        "{machine} shows {new:,.12g} on {day}.",
        f"Correct meter_unit or commissioned_on in the register, or {_UNITS}.",
    ),
    Kind.METER_MULTIPLE: (
        "The meters are about {factor:.3g} times those in {other}: {machine} shows {new:,.10g} on {day}, "
        "where about {old:,.0f} is expected.",
        f"One of the two files has another unit or decimal mark. Check the setting decimal, or {_UNITS}.",
    ),
    Kind.METER_JUMP: (
        "Most meters are far from those in {other}: {machine} shows {new:,.10g} on {day}, "
        "where about {old:,.0f} is expected.",
        "Check that the column is the machine's meter. If readings are the use in each period, write "
        "use_per_period = [{file}] under [records] to sum them.",
    ),
    Kind.FLAGGED_METERS: (
        "{share:.0%} of the meter values do not fit their neighbours: {machine} shows {new:,.12g} on {day}.",
        "Ask the dealer how they are recorded. `sparenorms show meter_flags` lists those that were not used.",
    ),
    Kind.OTHER_UNIT: (
        "Meter values in {sent} are not used in {count}: machine {machine} counts {unit}, and has no value in that.",
        "Correct meter_unit in the register, or send the other meter.",
    ),
    Kind.ASSUMED_UNIT: (
        "The meter is a distance, and neither the file nor the register gives its unit for machine {machine}. "
        "It is taken as km.",
        "Add meter_unit to the register.",
    ),
    Kind.VOLUME: (
        "The dealer has {seen:,} repairs from {first} to {last}. Earlier times as long had {least:,} to {most:,}.",
        "Ask whether the export's filter has changed, or there was a campaign.",
    ),
    Kind.OTHER_TABLE: (
        "It is read as {subject}, but {other} held {before}.",
        "See how its columns are understood with `sparenorms check`, and correct that in the setting columns.",
    ),
    Kind.RESTATED: (
        "It has the machine, part and day of {count} of load {other_load} ({other}), with other values: {part} on "
        "{machine} on {day}. Loaded, both count.",
        "If it replaces that file, run `sparenorms withdraw {other_load}`.",
    ),
    Kind.LONE_DATE: (
        "Machine {machine} has a record on {day}, long after all others end on {newest}. It does not set the "
        "as-of date, and so is left out.",
        "Check the year. To correct it, withdraw the file and send it again.",
    ),
    Kind.PLACEHOLDER: (
        "The commissioning date {subject} looks like a placeholder in {count}, such as machine {machine}. These "
        "machines and their repairs are left out of the estimates of life.",
        "Give the real dates in the register.",
    ),
    Kind.SIMILAR_CODES: (
        "The {noun} codes {codes} differ only by dashes, dots or leading zeros. They are counted apart.",
        "If they are one {noun}, write under [records.{noun}_aliases] in the settings: {aliases}",
    ),
    Kind.NO_EXPOSURE: (
        "Repairs from this file are missing, as it is held back or most of its rows are rejected or waiting. So that "
        "this does not pass as time without failure, the estimates of life use {counted}.",
        "Correct the file or take it out. `sparenorms show rejected_rows` says what is wrong.",
    ),
}
_NOT_FOR_ACCEPTING = (Kind.UNREADABLE, Kind.OTHER_UNIT, Kind.ASSUMED_UNIT, Kind.SIMILAR_CODES, Kind.NO_EXPOSURE)


def quoted(text: str) -> str:
    """Write text as a string of the settings."""
    return json.dumps(text, ensure_ascii=False)


def in_words(finding: Finding, file: str, load: str) -> tuple[str, str]:
    """Return what was seen and what to do. ``load`` is how the commands name the file: its path or number."""
    count = f"{finding.rows or 0:,} row{'s' * (finding.rows != 1)}"
    facts = {"subject": finding.subject, "quoted": quoted(finding.subject), "file": quoted(file), "count": count}
    seen, advice = (sentence.format_map(facts | finding.facts) for sentence in _SENTENCES[finding.kind])
    if finding.kind not in _NOT_FOR_ACCEPTING:
        advice += f" If the file is right as it is, run `sparenorms accept {shlex.quote(load)}`"
        advice += ", or name it in the setting accept." if finding.sure else "."
    return seen, advice
