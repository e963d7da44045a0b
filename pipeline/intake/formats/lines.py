"""Reading a text file as runs of whole lines."""

from collections.abc import Iterator
from pathlib import Path

from pipeline.intake import limits
from pipeline.intake.cells import UNREADABLE
from pipeline.intake.formats.encoding import Encoding, open_text
from pipeline.intake.tables import FileRefused

PIECE_CHARACTERS = 2**18


def line_runs(path: Path, encoding: Encoding, most_lines: int, most_characters: int) -> Iterator[str]:
    """Yield about so many lines or characters at a time. Only the last run may lack its final line end."""
    run: list[str] = []
    lines = size = before = 0
    with open_text(path, encoding) as file:
        while piece := file.read(min(PIECE_CHARACTERS, 16 * most_lines)):
            rest = file.readline(limits.LINE_CHARACTERS)
            lines += piece.count("\n") + 1
            if len(rest) == limits.LINE_CHARACTERS:
                raise FileRefused(
                    f"line {before + lines} is longer than the limit of {limits.LINE_CHARACTERS:,} characters"
                )
            run += (piece, rest)
            size += len(piece) + len(rest)
            if lines >= most_lines or size >= most_characters:
                limits.check_rows(before + lines)
                yield "".join(run).replace("\0", UNREADABLE)
                run, lines, size, before = [], 0, 0, before + lines
    if run:
        yield "".join(run).replace("\0", UNREADABLE)
