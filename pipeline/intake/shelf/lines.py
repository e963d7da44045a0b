"""The valid rows of one block, with the words that describe them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.intake.cells import Block, quoted
from pipeline.intake.columns import Cells
from pipeline.intake.doubts import Doubts
from pipeline.intake.layout.header_names import words_of
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.values import words
from pipeline.intake.values.words import BLANK_VALUES, spelling, unit_words
from pipeline.settings.intake import PACK_WORD

_AS_WRITTEN = ("pieces", "litres", "lengths", "metres")
_COUNTED_PACK = re.compile(r"(?:per )?(\D*?)(?:of|à|zu|по)?[\W_]*([1-9]\d{0,4})(?:er)?[\W_]*(\D*)", re.IGNORECASE)


@dataclass
class Lines:
    """Steps change ``rows`` in place.

    Attributes:
        rows: The table's fields, and the aids that it has.
        wanted: Which rows of the block these are.
        own_words: The setting ``words``, by spelling.
        sources: The header behind each field that a step has filled. It is kept from block to block.
    """

    rows: pd.DataFrame
    layout: Layout
    block: Block
    cells: Cells
    wanted: np.ndarray
    own_words: Mapping[str, str]
    doubts: Doubts
    sources: dict[str, str]

    def has(self, name: str) -> bool:
        return name in self.layout.places

    def header(self, name: str) -> str:
        return self.layout.headers[self.layout.places[name]]

    def labelled(self, *labels: str) -> list[int]:
        return [index for label in labels for index in self.layout.labels[label]]

    def each(self, index: int, meaning: Callable[[str], Any] = str) -> np.ndarray:
        """Return what each row's cell in a column means. A blank is given as empty text."""
        column = self.block.column(index)
        meanings = [meaning("" if text.lower() in BLANK_VALUES else text) for text in column.texts.to_pylist()]
        return np.array(meanings, object)[column.codes[self.wanted]]

    def meanings(self, index: int, ours: Callable[[str], str]) -> np.ndarray:
        """Return what each row's word in a column means: by the setting ``words``, or else by ``ours``."""
        return self.each(index, lambda text: self.own_words.get(spelling(text)) or ours(text))

    def fill(self, name: str, values: Any, index: int) -> None:
        """Set a field from the column at ``index``."""
        self.rows[name] = pd.Categorical(values) if self.layout.table.field(name).type != "number" else values
        self.sources.setdefault(name, self.layout.headers[index])

    def doubt(self, index: int, concerned: np.ndarray, seen: str, advice: str) -> None:
        """Doubt some rows, if any. In the sentences, ``{header}`` is the column's and ``{cell}`` the first cell."""
        if concerned.any():
            header, cell = self.layout.headers[index], self.each(index)[concerned][0]
            seen = seen.format(header=quoted(header), cell=quoted(cell))
            self.doubts.add(header, seen, advice, self.rows[concerned])

    def pieces_in_unit(self) -> np.ndarray:
        """Return the pieces in each row's unit. One of unknown size counts as a piece, and is doubted."""
        sizes = np.ones(len(self.rows))
        for index in self.labelled("unit"):
            sizes = self.each(index, self.pieces_in).astype(float)
            if self.has("pack_size"):
                in_packs = np.isnan(sizes) & self.each(index, _is_a_pack).astype(bool)
                sizes = np.where(in_packs, self.rows["pack_size"], sizes)
            self.doubt(
                index,
                np.isnan(sizes),
                "The unit {cell} under {header} does not say how many pieces it is. It is taken as one piece.",
                'Give its size in the setting words, as in words = { BOX = "12 pieces" }, or "1 pieces" if it is one.',
            )
        return np.asarray(np.nan_to_num(sizes, nan=1))

    def pieces_in(self, unit: str) -> float:
        """Return the pieces in a unit such as ``EA``, ``DZ``, ``BOX12`` or ``Pack of 6``, or NaN if it does not say."""
        if own := self.own_words.get(spelling(unit)):
            return float(stated[1]) if (stated := PACK_WORD.fullmatch(own)) else 1
        if not unit or unit_words().get(spelling(unit)) in _AS_WRITTEN or _is_a_piece(unit):
            return 1
        for size, names in words.PACK_SIZES.items():
            if spelling(unit) in folded(names):
                return size
        if counted := _COUNTED_PACK.fullmatch(unit[:80]):
            around = words_of(f"{counted[1]} {counted[3]}")
            if all(_is_a_pack(word) or _is_a_piece(word) for word in around):
                return float(counted[2])
        return np.nan


def _is_a_pack(word: str) -> bool:
    return unit_words().get(spelling(word)) == "packs" or fold(word[:80]) in folded(words.OTHER_PACKS)


def _is_a_piece(word: str) -> bool:
    return unit_words().get(spelling(word)) == "pieces" or fold(word[:80]) in folded(words.OTHER_PIECES)
