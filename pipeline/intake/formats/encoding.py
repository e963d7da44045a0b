"""Finding the encoding of a text file."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from charset_normalizer import from_bytes

from pipeline.intake.cells import CodePageDoubt
from pipeline.intake.tables import FileRefused

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 2**18
_SOUND_PER_BROKEN = 2
"""Text in a code page is hardly ever valid UTF-8, so twice as many sound characters as broken ones show UTF-8."""
_UTF16_CONTRAST = 0.6
"""By so much the share of high bytes must differ between odd and even places. Other text has next to none."""
_CLEAR_LEAD, _WELL_SPELT_SHARE = 3, 0.6
"""A code page is certain if it spells so many times more words than the other, and this share of the long ones."""
_EXPLAINED_SHARE = 0.6
"""So many of the letters beyond ASCII must lie in well-spelt words. In Japanese or Chinese, a few do by chance."""
_ODD_SHARE = 0.1
"""So many Cyrillic words may be unspeakable, as abbreviations and slips are."""
_WORDS_FOR_A_GUESS = 5
"""With fewer words, a guess among all code pages misleads more often than it helps."""
_WORD = re.compile(rb"[A-Za-z\x80-\x9f\xa1-\xff]{1,100}")
_PUNCTUATION = "«»„“”‘’–—…°№€£§®™©±·•"
_CYRILLIC = re.compile("[А-ЯІЇЄҐЁ]?[а-яіїєґё’]{2,}|[А-ЯІЇЄҐЁ][а-яіїєґё]|[А-ЯІЇЄҐЁ’]{2,}|[грч]")
_UNSPEAKABLE = re.compile("^[ьы]|[аеиоуяюіїєы][ьы]|[бвгджзклмнпрстфхцчшщ]й(?![ое])|[бвгджзйклмнпрстфхцчшщ]{6}")
"""Greek, Hebrew and KOI8 text also come out as Cyrillic letters, but in an order that no word has."""
_WESTERN = re.compile("(?=.*[a-z]|(.*[A-Z]){2})(?!.*[À-ÿ]{3})([A-ZÀ-ÖØ-ÞŠŽ]?[a-zß-öø-ÿœšž’]+|[A-ZÀ-ÖØ-ßŠŽ’]+)")
_SAME_IN_BOTH = "\xa0«»„“”‘’–—…°§®™©±·•µ€"


@dataclass(frozen=True)
class Encoding:
    """A codec's name. ``doubt`` is set if it is a guess."""

    name: str
    doubt: CodePageDoubt | None = None


def open_text(path: Path, encoding: Encoding) -> TextIO:
    """Open a file with every kind of line end read as ``\\n``, and past its byte-order mark."""
    return path.open(encoding="utf-8-sig" if encoding.name == "utf-8" else encoding.name, errors="replace")


def detect_encoding(path: Path, code_page: str | None) -> Encoding:
    """Recognise Unicode. Other files are in ``code_page``, or else Windows-1251 or 1252 as their words show."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None) or _unmarked_utf16(start)
    if marked:
        if marked != "utf-8" and path.stat().st_size % 2:
            raise FileRefused("it ends in the middle of a character, so it is cut short; send it again")
        return Encoding(marked)
    sample = _lines_beyond_ascii(path)
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    if sound >= _SOUND_PER_BROKEN * broken:
        return Encoding("utf-8")
    return Encoding(code_page) if code_page else _code_page(sample)


def _unmarked_utf16(start: bytes) -> str | None:
    """In UTF-16, the high byte of Latin and Cyrillic letters is 0 or 4."""
    even, odd = (sum(byte in (0, 4) for byte in start[side::2]) / (len(start) / 2) for side in (0, 1))
    if abs(odd - even) < _UTF16_CONTRAST:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _lines_beyond_ascii(path: Path) -> bytes:
    """Collect distinct lines that are not plain ASCII, wherever in the file they are."""
    sample = bytearray()
    with path.open("rb") as file:
        while len(sample) < _SAMPLE_BYTES and (piece := file.read(2**16) + file.readline(2**16)):
            if not piece.isascii():
                sample += b"".join(line for line in piece.splitlines(keepends=True) if not line.isascii())
    return bytes(sample)


def _letters_beyond_ascii(text: str) -> int:
    return sum(not letter.isascii() and letter not in _PUNCTUATION for letter in text)


def _code_page(sample: bytes) -> Encoding:
    """Cyrillic words are made of high bytes only, while Western words have a few among plain letters."""
    words = {word for word in _WORD.findall(sample) if not word.isascii()}
    spelt = {"cp1251": _well_spelt(words, "cp1251", _CYRILLIC), "cp1252": _well_spelt(words, "cp1252", _WESTERN)}
    votes = {name: len(texts) for name, texts in spelt.items()}
    best, other = sorted(votes, key=lambda name: (votes[name], name), reverse=True)
    long_words = sum(len(word.decode(best, "replace").strip(_PUNCTUATION)) > 3 for word in words)
    everything = b"".join(words).decode(best, "replace")
    explained = _letters_beyond_ascii("".join(spelt[best])) >= _EXPLAINED_SHARE * _letters_beyond_ascii(everything)
    speakable = sum(bool(_UNSPEAKABLE.search(text.lower())) for text in spelt[best]) <= _ODD_SHARE * votes[best]
    if (
        explained
        and speakable
        and votes[best] > _CLEAR_LEAD * votes[other]
        and votes[best] > _WELL_SPELT_SHARE * long_words
    ):
        return Encoding(best)
    guess = from_bytes(sample).best() if long_words > _WORDS_FOR_A_GUESS else None
    return Encoding(best, _doubt(guess.encoding if guess and guess.encoding not in votes else None))


def _well_spelt(words: set[bytes], code_page: str, pattern: re.Pattern[str]) -> list[str]:
    texts = (word.decode(code_page, "replace").strip(_PUNCTUATION) for word in words)
    return [text for text in texts if not text.isascii() and pattern.fullmatch(text)]


def _doubt(resembles: str | None) -> CodePageDoubt:
    other = f'; it resembles "{resembles}"' if resembles else ', such as "shift_jis"'
    return CodePageDoubt(
        f"[^\\x00-\\x7f{_SAME_IN_BOTH}]",
        "the file is not Unicode and does not show its code page; save it as UTF-8, or set encoding = "
        f'"cp1251" for Cyrillic or "cp1252" for Western text, or another{other}',
    )
