"""The command that looks at a folder of files and writes the settings that read them."""

import shlex
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.common.errors import SparenormsError
from pipeline.common.text import counted
from sparenorms.cli.options import Config
from sparenorms.cli.output import console, printable

if TYPE_CHECKING:
    from pipeline.intake.survey.proposal import File, Proposal
    from pipeline.intake.survey.samples import Sample
    from pipeline.intake.survey.tables import Suggestion
    from pipeline.settings import Settings

_LISTED_WORDS = 20
_ADDS = {
    "machines": "A register of all machines (machine_id, model, commissioned_on) would give lives and norms. "
    "Without it, repairs are forecast like sales.",
    "readings": "Meter readings (machine_id, read_on, meter) would show how much each machine is used.",
    "parts": "A price list (part_no, unit_cost, lead_time_days) would give stock its value, and true lead times.",
    "inventory": "A stock list (part_no, on_hand) would turn stock levels into orders.",
    "purchase_orders": "Open purchase orders (part_no, open_qty) would keep parts from being ordered twice.",
}
_NO_DEMAND = (
    "A run needs a repair log (machine_id, part_no, failed_on) or sales (part_no, sold_on, quantity), "
    "and none reads yet."
)


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder that holds your files.")],
    config: Config = None,
    ask: Annotated[
        bool | None, typer.Option("--ask/--no-ask", help="Ask about each guess. By default only at a terminal.")
    ] = None,
) -> None:
    """Say what each file seems to be, and write the settings that read them. Never overwrites settings."""
    from pipeline.intake.survey.proposal import propose
    from pipeline.settings import FILE_NAME, Settings, load_settings, settings_file

    if not folder.is_dir():
        raise SparenormsError(f"{folder}: {'this is a file; name its folder' if folder.exists() else 'no such folder'}")
    target = settings_file(config, folder) or folder / FILE_NAME
    files = _files(folder, target)
    is_new = not target.exists()
    asks = sys.stdin.isatty() and sys.stdout.isatty() if ask is None else ask
    proposal = propose(files, Settings() if is_new else load_settings(target), _Questions(asks))
    if is_new:
        _write(target, proposal)
    rows = _show_files(files, proposal, load_settings(target) if is_new else proposal.settings())
    _show_words(proposal)
    _show_list("Missing", list(_missing(rows)))
    _say("")
    if is_new:
        _say(f"Wrote {target}. Read it: each line is a guess, with its reason.", "bold")
    else:
        _show_additions(target, proposal)
    if rows["repairs"] or rows["sales"]:
        _say(
            f"Next: sparenorms run {shlex.join([str(folder), *(['--config', str(config)] if config else [])])} --direct"
        )


def _files(folder: Path, settings_file: Path) -> list["File"]:
    from pipeline.intake.survey.proposal import File
    from pipeline.records.load.inbox import list_inbox

    listed, unopened = list_inbox(folder, {settings_file.resolve()})
    files = sorted((File(file.path, file.name, file.dealer) for file in listed), key=lambda file: file.name)
    for entry in unopened:
        _say(f"{entry.file}: {entry.reason}")
    if not files:
        raise SparenormsError(f"{folder}: there are no files in it")
    return files


def _say(text: str, style: str | None = None) -> None:
    console().print(printable(text), style=style, soft_wrap=True)


class _Questions:
    """Puts each suggestion to the user, until they take all the rest."""

    def __init__(self, wanted: bool) -> None:
        self._wanted, self._table = wanted, ""

    def __call__(self, sample: "Sample", line: "Suggestion") -> None:
        from pipeline.intake.survey.toml_text import assignment

        if not self._wanted:
            return
        if not self._table:
            _say("Enter takes a suggestion, and ! takes all the rest. Or type another of the choices.")
        if self._table != sample.label:
            self._table = sample.label
            _say("")
            _say(sample.label, "bold")
        _say(f"  {assignment(line)}  ({line.reason})")
        choices = {choice or "-": choice for choice in line.choices}
        while (answer := self._answer()) and answer not in choices:
            _say(f"  The choices are {', '.join(choices)}{' (not read)' * ('-' in choices)}.")
        if answer and choices[answer] != line.value:
            line.value, line.reason = choices[answer], "as you answered"

    def _answer(self) -> str:
        try:
            answer = input("  > ").strip().strip('"')
        except EOFError:
            answer = "!"
        self._wanted = answer != "!"
        return answer if self._wanted else ""


def _write(target: Path, proposal: "Proposal") -> None:
    from pipeline.intake.survey.toml_text import settings_text

    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(settings_text(proposal.sections()))
    except OSError as error:
        raise SparenormsError(f"{target}: {error.strerror}; name another place with --config") from None


def _show_additions(target: Path, proposal: "Proposal") -> None:
    from pipeline.intake.survey.toml_text import sections_text

    if not (text := sections_text(proposal.sections())):
        _say(f"{target} is left as it is. There is nothing to add to it.", "bold")
        return
    _say(f"{target} is left as it is. The files read as above once you add these lines, each to its section:", "bold")
    for line in text.splitlines():
        _say(line)
    _say("")


def _show_files(files: Sequence["File"], proposal: "Proposal", settings: "Settings") -> Counter[str]:
    """Read each file as a run would, and return the rows read of each kind."""
    from pipeline.intake.survey.toml_text import assignment

    rows = Counter[str]()
    for file in files:
        rows += _show_file(file, proposal, settings)
        for table in (table for table in proposal.tables if table.sample.name == file.name):
            for line in (line for line in table.suggestions if line.setting not in ("words", "kind")):
                where = f"[{table.sample.place}] " if table.sample.place else ""
                _say(
                    f"  {where}{assignment(line)}"
                    + (f"  ({line.reason})" if line.value is not None or line.key else "")
                )
    return rows


def _show_file(file: "File", proposal: "Proposal", settings: "Settings") -> Counter[str]:
    from pipeline.intake import FileRefused, Skipped, read_file
    from pipeline.intake.preview import preview
    from pipeline.records.load.trial import try_file

    rows = Counter[str]()
    try:
        found = preview(read_file(file.path, settings, file.dealer), 1)
    except FileRefused as refusal:
        _say(f"{file.name}: held back{str(refusal).removeprefix(file.path.name)}", "bold")
        return rows
    guesses = {table.sample.place: table for table in proposal.tables if table.sample.name == file.name}
    for item in found:
        title = f"{file.name} [{item.place}]" if item.place else file.name
        if not isinstance(item, Skipped):
            rows[item.kind] += item.valid_count
            _say(
                f"{title}: {item.kind}, {counted(item.valid_count, 'row')} read, {item.rejected_count:,} rejected",
                "bold",
            )
            for line, reason in item.rejected:
                _say(f"  The first rejected is line {line}: {reason}")
        elif (guess := guesses.get(item.place)) and guess.lacking:
            _say(f"{title}: not read: it seems to be {guess.kind}, but has no {' or '.join(guess.lacking)}", "bold")
        else:
            _say(f"{title}: not read: {item.reason}")
    for finding in try_file(None, file.path, file.dealer, settings) if rows else ():
        if finding.state == "held back":
            _say(f"  A run would hold this file back: {finding.finding} {finding.advice}", "bold")
            rows.clear()
    return rows


def _show_words(proposal: "Proposal") -> None:
    rows = Counter[tuple[object, object, str]]()
    for word in (word for table in proposal.tables for word in table.stated("words")):
        rows[word.key, word.value, word.reason] += word.rows
    lines = [
        f"{count:>7,}  {word} -> {value}  ({why})" for (word, value, why), count in rows.most_common(_LISTED_WORDS)
    ]
    if len(rows) > _LISTED_WORDS:
        lines.append(f"and {len(rows) - _LISTED_WORDS:,} more in the settings")
    _show_list("Words to decide on, with their rows and a suggestion", lines)


def _missing(rows: Counter[str]) -> Iterator[str]:
    if not rows["repairs"] and not rows["sales"]:
        yield _NO_DEMAND
    useful = {"machines": rows["repairs"], "readings": rows["machines"], "purchase_orders": rows["inventory"]}
    yield from (text for kind, text in _ADDS.items() if not rows[kind] and useful.get(kind, True))


def _show_list(title: str, lines: Sequence[str]) -> None:
    if lines:
        _say("")
        _say(f"{title}:", "bold")
        for line in lines:
            _say(f"  {line}")
