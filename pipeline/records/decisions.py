"""All that the records depend on besides the loads: settings, and which files are accepted or held back.

The decisions are stored with the records, and kept for each publication so that it can be reproduced.
"""

import json
from dataclasses import asdict, dataclass, field, replace
from fnmatch import fnmatchcase
from typing import TypedDict

from sqlalchemy import Connection, delete, insert, select

from pipeline.common.text import code_key, key_of
from pipeline.database.tables.publications import POINTER
from pipeline.database.tables.records import past_decisions, record_state
from pipeline.settings import Settings


class Refusal(TypedDict):
    """A file that could not be read and may hold repairs. ``period`` is in days since 1970, if it is known."""

    file: str
    sender: str
    period: list[int] | None


@dataclass(frozen=True)
class Decisions:
    """The fields are stored by name.

    Attributes:
        after_days: The setting ``late_after_days``.
        reported_through: ISO dates by dealer's key.
        aliases: For ``machine``, ``part`` and ``model``: by the key of an alias, the code that it means.
        use_per_period: The setting of that name.
        warranty: That setting, by the key of a model or dealer, or ``*``.
        warehouse: The warehouse's name, or empty.
        accepted, held: The loads that a person has vouched for, and those that are held back.
        unreadable: A digest of all files that could not be read, whatever they hold.
    """

    after_days: int = Settings().intake.late_after_days
    reported_through: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)
    use_per_period: list[str] = field(default_factory=list)
    accepted: list[int] = field(default_factory=list)
    held: list[int] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    unreadable: str = ""
    warranty: dict[str, dict[str, float]] = field(default_factory=dict)
    warehouse: str = ""

    def with_settings(self, settings: Settings) -> "Decisions":
        own = settings.records
        stated = {key_of(name): dealer.reported_through for name, dealer in settings.dealers.items()}
        aliases = {"machine": own.machine_aliases, "part": own.part_aliases, "model": own.model_aliases}
        return replace(
            self,
            after_days=settings.intake.late_after_days,
            reported_through={key: day.isoformat() for key, day in stated.items() if day},
            aliases={noun: {code_key(a): code for a, code in pairs.items()} for noun, pairs in aliases.items()},
            use_per_period=list(own.use_per_period),
            warranty={code_key(name): each.model_dump(exclude_none=True) for name, each in own.warranty.items()},
            warehouse=settings.warehouse.name if settings.warehouse else "",
        )

    def as_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def is_named(file: str, patterns: list[str] | tuple[str, ...]) -> bool:
    """Tell whether a pattern fits a file's path inside the inbox, or its end. Only ``*`` is special."""
    plain = (pattern.casefold().replace("\\", "/").replace("[", "[[]").replace("?", "[?]") for pattern in patterns)
    return any(fnmatchcase(f"/{file.casefold()}", f"*/{pattern}") for pattern in plain)


def stored_decisions(connection: Connection, publication_id: int | None = None) -> Decisions:
    """Return the decisions in force, or those from which a publication was made."""
    query = select(record_state.c.decisions)
    if publication_id is not None:
        since = past_decisions.c.first_publication
        query = select(past_decisions.c.decisions).where(since <= publication_id).order_by(since.desc()).limit(1)
    return Decisions(**json.loads(connection.scalar(query) or "{}"))


def keep_for_next_publication(connection: Connection, decisions: Decisions) -> None:
    number = (connection.scalar(select(POINTER.c.last_number)) or 0) + 1
    connection.execute(delete(past_decisions).where(past_decisions.c.first_publication == number))
    if stored_decisions(connection, number) != decisions:
        connection.execute(insert(past_decisions), {"first_publication": number, "decisions": decisions.as_json()})
