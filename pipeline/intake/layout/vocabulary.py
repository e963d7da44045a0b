"""How headers are compared, and the words in them that belong to no one column. Each list is separated by commas.

The names of the columns themselves are in ``pipeline.tables``.
"""

import re
import unicodedata
from functools import cache, lru_cache

from pipeline.common.text import LOOK_ALIKES

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "№": " no ", "#": " no ", "ʼ": ""})
_NUMBER = re.compile(r"\b(?:number|num|nr|nummer|номер|ном)\b")


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Return the form in which headers and words are compared: letters and digits, in lower case.

    Look-alike letters are the same, since Ukrainian is often typed with a Latin i.
    """
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFC", text).casefold().translate(_UMLAUTS))
    text = _NUMBER.sub("no", text.replace("_", " ")).replace("nummer", "nr").replace("number", "no")
    return re.sub(r"nr$", "no", re.sub(r"[\W_]+", "", text)).translate(LOOK_ALIKES)


@cache
def folded(names: str) -> tuple[str, ...]:
    return tuple(fold(name) for name in names.split(",") if name.strip())


VAGUE_PART_HEADERS = "product, item"
"""These do not turn a table of readings into one of repairs: they may be a fuel, or the row's number."""
SERIAL_HEADERS = "serial, serial no, machine serial, machine serial no, VIN, chassis no"
CODE_HEADERS = "no, code, id, код, артикул"
"""Under a heading such as Part or Machine, the column that holds its code."""
VALUE_HEADERS = "value, current, actual, used, issued, Wert, aktuell, стойност, значення, факт"
"""Under a heading such as Meter or Quantity, the column that holds it."""
OTHER_TIMES = """last, previous, next, due, planned, letzte, letzter, nächste, nächster, последен, последна, предишен,
    следващ, останній, останнє, попередній, попереднє, наступний, наступне"""
"""Under a heading with one of these words, a date or a meter is not that of the row."""
MONTH_HEADERS = "month, period, Monat, Periode, месец, период, місяць, період"
PATH_STARTS = "parts, operations, order lines, lines, moves, stock moves, parts moves"
"""Odoo puts the name of the list of lines before their headers: ``Parts/Quantity``."""
ODOMETER_WORDS = "odometer, odo, mileage, Laufleistung, Tachostand, пробег, пробіг, одометр"
"""These make a meter a distance, and leave open whether in km or miles."""
METER_NAMES = {"h": "SMU, моточасы, наработка моточасов", "km": "Kilometerstand, километраж, кілометраж"}
"""Headers that give a meter's unit, though none of their words is one."""
