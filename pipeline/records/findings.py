"""Doubts about what a file means. They are typed values, and are put into words here alone."""

import json
import shlex
from collections.abc import Collection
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
    NEW_METERS = "new meters"
    FIRST_VISITS = "register from first visits"
    LATE_LOG = "log starts late"
    LOG_ENDS = "log ends at an age"
    DOUBTFUL_CELLS = "doubtful cells"
    CONFLICT = "conflicting rows"
    CURRENCIES = "several currencies"
    UNKNOWN_SUCCESSOR = "unknown successor"
    SEVERAL_SUCCESSORS = "several successors"
    MISSING_PARTS = "parts missing from a list"
    OLD_BINS = "bins not counted again"
    SAME_IN_BINS = "same stock in each bin"
    BIN_TWICE = "bin listed twice"
    RUNNING_BALANCE = "running balance"
    STORES_ADDED = "stores added up"
    IMPOSSIBLE_COUNT = "impossible count"
    ORDERS_REPLACED = "orders replaced"
    OVERDUE_ORDERS = "overdue orders"
    CLOSED_ORDERS = "orders closed since the count"
    TWO_PLANS = "two plans"
    SOLD_TWICE = "sales repeat repairs"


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
        parts: The part numbers concerned, if not all that the file has.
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
    parts: list[str] = field(default_factory=list)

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
        "The column '{subject}' holds words that are not known: {words}. Their lines count as written.",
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
        "{whose} has a record on {day}, long after all others end on {newest}. It does not set the "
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
    Kind.NEW_METERS: (
        "In {count} the meter starts again from about 0: {machine} shows {new:,.10g} on {day}, where about {old:,.0f} "
        "is expected from {other}. They are taken as replaced meters.",
        "If readings are the use in each period, write use_per_period = [{file}] under [records] to sum them.",
    ),
    Kind.FIRST_VISITS: (
        "{machines:,} of the machines of {subject} come on record on the day of a repair, so the register seems to be "
        "made from the log. That repair is left out of the rates, and machines that have not come yet are missing "
        "from the forecast.",
        "Register all machines in service, with their true commissioned_on, and the day on which the log begins as "
        "observed_from.",
    ),
    Kind.LATE_LOG: (
        "The repairs of {subject} begin on {day}, up to {years:.1f} years after {machines:,} of its machines were "
        "commissioned. The time before is taken as not on record.",
        "Give the day on which the log begins as observed_from in the register. If nothing did fail before, give the "
        "commissioning date there.",
    ),
    Kind.LOG_ENDS: (
        "The repairs of {subject} stop when a machine reaches about {limit}: {seen:,} are on record beyond that, where "
        "about {expected:,.0f} would be expected. If the log holds only warranty claims, norms and forecast are too "
        "low.",
        "Give on_record_until in the register, or write {setting} under [records.warranty.{quoted}] in the settings.",
    ),
    Kind.DOUBTFUL_CELLS: ("{seen}", "{advice}"),
    Kind.CONFLICT: (
        "It gives another {subject} for {codes} than {other}, which came with it. The later one is used.",
        "Keep one row for each. If they are counts of two stores, name the store in a column bin.",
    ),
    Kind.CURRENCIES: (
        "The price of {codes} is in {currency}, while most prices are in {usual}. It is used as if it were in {usual}.",
        "Give all prices in one currency.",
    ),
    Kind.UNKNOWN_SUCCESSOR: (
        "The successor of {codes} is no known part: '{text}'. The old number is kept.",
        "Add the successor to the parts table. If the part is no longer available, write NLA.",
    ),
    Kind.SEVERAL_SUCCESSORS: (
        "Part {old} is replaced by {successors}. Its history goes to {first} alone.",
        "If they are a set, order as many of each as of {first}. If they are alternatives, keep one as the successor.",
    ),
    Kind.MISSING_PARTS: (
        "This stock list lacks {codes}, which an earlier list had in stock. {taken}.",
        "Send a count of these parts, with 0 if there are none.",
    ),
    Kind.OLD_BINS: (
        "This stock list has {codes} in other bins than the count of {day}, which is no longer added.",
        "Count all bins of a part within a week, with 0 for an empty one.",
    ),
    Kind.SAME_IN_BINS: (
        "Each bin of {codes} shows the same stock. It is taken {taken}.",
        "Send each bin's own quantity, or one row for each part.",
    ),
    Kind.BIN_TWICE: (
        "One bin of {codes} is on several rows of the same day. They are added up.",
        "If one is a recount, keep that one alone.",
    ),
    Kind.RUNNING_BALANCE: (
        "The stock of {codes} looks like a balance after each movement. The last line is used.",
        "Send a list with one row for each part and bin.",
    ),
    Kind.STORES_ADDED: (
        "'{store}' is no dealer or warehouse. It is taken as this dealer's store, and its stock of {codes} as theirs.",
        "If it is another place, write that dealer's name, or set it as the name under [warehouse].",
    ),
    Kind.IMPOSSIBLE_COUNT: (
        "The count of {codes} is impossibly large. That stock is taken as unknown.",
        "Count it again.",
    ),
    Kind.ORDERS_REPLACED: (
        "It is taken as the next list of open orders after {other}, whose orders of {codes} no longer count.",
        "If both are open, send them in one file.",
    ),
    Kind.OVERDUE_ORDERS: (
        "An order of {codes} was due on {day}, long before the count. It still counts as on order.",
        "If it has come or is cancelled, send the open orders again.",
    ),
    Kind.CLOSED_ORDERS: (
        "An order of {codes} is no longer open, and the count is older. If it has come, the stock is higher.",
        "Send a new count.",
    ),
    Kind.SOLD_TWICE: (
        "Its sales have the part and the time of {repeats:,} of the workshop's {of:,} issues, far more than chance "
        "explains. These pieces count once, as repairs.",
        "Nothing need be done, and an export of the counter's sales alone ends this finding. If it has none of the "
        "workshop's issues, run `sparenorms accept {load}`: it then counts in full beside the repairs.",
    ),
    Kind.TWO_PLANS: (
        "It plans for {codes} on other days than {other}. {taken}.",
        "Send the whole plan in one file, always under the same name. Withdraw a plan that no longer holds.",
    ),
}
_NOT_FOR_ACCEPTING = {
    *(Kind.UNREADABLE, Kind.OTHER_UNIT, Kind.ASSUMED_UNIT, Kind.SIMILAR_CODES, Kind.NO_EXPOSURE),
    *(Kind.FIRST_VISITS, Kind.LATE_LOG, Kind.LOG_ENDS, Kind.IMPOSSIBLE_COUNT, Kind.SOLD_TWICE),
}
_REPLACED_METERS = " If the meters were replaced, the file is right."
_NAMED_CODES = 5


def some(codes: Collection[str]) -> str:
    """Name the first few codes, and count the others."""
    more = f" and {len(codes) - _NAMED_CODES:,} more" if len(codes) > _NAMED_CODES else ""
    return ", ".join(sorted(codes)[:_NAMED_CODES]) + more


def quoted(text: str) -> str:
    """Write text as a string of the settings."""
    return json.dumps(text, ensure_ascii=False)


def in_words(finding: Finding, file: str, load: str) -> tuple[str, str]:
    """Return what was seen and what to do. ``load`` is how the commands name the file: its path or number."""
    count = f"{finding.rows or 0:,} row{'s' * (finding.rows != 1)}"
    facts = {"subject": finding.subject, "quoted": quoted(finding.subject), "file": quoted(file), "count": count}
    facts["load"] = shlex.quote(load)
    seen, advice = (sentence.format_map(facts | finding.facts) for sentence in _SENTENCES[finding.kind])
    if finding.facts.get("may_be_new"):
        advice += _REPLACED_METERS
    if finding.kind not in _NOT_FOR_ACCEPTING:
        advice += f" If the file is right as it is, run `sparenorms accept {shlex.quote(load)}`"
        advice += ", or name it in the setting accept." if finding.sure else "."
    return seen, advice
