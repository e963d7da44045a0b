"""Headers with several parts on a line: ``Part 1, Qty 1, Part 2, Qty 2`` and the like."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pipeline.intake.layout.header_names import LONGEST, HeaderNames
from pipeline.intake.layout.vocabulary import fold

FurtherParts = tuple[dict[int, int | None], ...]
"""For each further part on a line: which column, if any, stands in for which column of the first part."""

_OF_ONE_PART = ("part_no", "quantity", "position", "fitted", "unit", "returned")
"""The columns that come again for each further part."""
_NUMBERED = re.compile(r"(\D*?)[\s_.#(-]*(\d{1,2})(?:st|nd|rd|th)?[\s_.):-]*(\D*)")


class _Header(NamedTuple):
    """A header without its number, the number if it has one, and what the rest means."""

    stem: str
    number: int | None
    meanings: Mapping[str, int]


def several_parts(
    cells: Sequence[str], meanings: Sequence[Mapping[str, int]], names: HeaderNames
) -> tuple[list[Mapping[str, int]], FurtherParts] | None:
    """Return the meanings with only the first part's columns left, and the further parts. None if there are none.

    For ``Part 1, Qty 1, Part 2, Qty 2, Part 3`` the further parts are ``{0: 2, 1: 3}`` and ``{0: 4, 1: None}``.
    """
    headers = [_without_number(cell, ranks, names) for cell, ranks in zip(cells, meanings, strict=True)]
    if not _has_several_parts(headers):
        return None
    numbers = [headers[index].number for index in _columns(headers, "part_no")]
    first, further = list(meanings), [dict[int, int | None]() for _ in numbers[1:]]
    for name in _OF_ONE_PART:
        columns = _columns(headers, name)
        lead, *others = _for_each_part(headers, columns, numbers)
        if lead is None:
            continue
        for index in columns:
            first[index] = headers[index].meanings if index == lead else {}
        if len(columns) > 1 or name != "fitted":  # A single column of new or repaired holds for the whole line.
            for part, other in zip(further, others, strict=True):
                part[lead] = None if other == lead else other
    return first, tuple(further)


def _without_number(cell: str, meanings: Mapping[str, int], names: HeaderNames) -> _Header:
    if not meanings and not names.is_mapped(cell) and (numbered := _NUMBERED.fullmatch(cell[:LONGEST])):
        stem = f"{numbered[1]} {numbered[3]}".strip()
        return _Header(fold(stem), int(numbered[2]), names.meanings(stem))
    return _Header(fold(cell[:LONGEST]), None, meanings)


def _columns(headers: Sequence[_Header], name: str) -> list[int]:
    """Return the places of the headers that name a column best."""
    ranks = {index: header.meanings[name] for index, header in enumerate(headers) if name in header.meanings}
    best = min(ranks.values(), default=None)
    return [index for index, rank in ranks.items() if rank == best]


def _has_several_parts(headers: Sequence[_Header]) -> bool:
    parts = [headers[index] for index in _columns(headers, "part_no")]
    unnumbered = sum(part.number is None for part in parts)
    if unnumbered > 1:  # These are two names for one part, unless they are alike and each has its quantity.
        return len({part.stem for part in parts}) == 1 and len(_columns(headers, "quantity")) == len(parts)
    return len(parts) > unnumbered


def _for_each_part(headers: Sequence[_Header], columns: list[int], numbers: list[int | None]) -> list[int | None]:
    """Give each part one of the columns: in order if there are as many, or else by number."""
    if len(columns) == len(numbers):
        return list(columns)
    by_number = {headers[index].number: index for index in reversed(columns)}
    return [by_number.get(numbers[0], by_number.get(None)), *map(by_number.get, numbers[1:])]
