"""What a cell looks like: blank, missing, a number, a date or text."""

import re
from enum import Enum, auto
from functools import lru_cache

from app.reading.times.patterns import is_date

_FLAGS = r"(?:[bcdefimnprsuz]{1,3}|[A-FPRU])"
MISSING = (
    r"^(?i:-?nan|n\.?[/ ]?[ad]\.?|n/?[ad]|#n/?[av]|<na>|na_real_|nat|null|none|nil|missing|\\n|x"
    r"|not available|no data|k\.a\.|\(?(?:blank|empty)\)?|[-–—−.…:?*/_]{1,4}|\.[a-z]"
    r"|#(?:div/0|value|ref|num|null|wert|zahl)!|#name\?|[(\[](?:na|n/a|[cdlsuwxz])[)\]]"
    rf"|: ?@?{_FLAGS})$"
)
"""The usual spellings of a missing value."""

FLAG = (
    rf"(?:\s+{_FLAGS}|[eprEPR]|\s*[*†‡#]{{1,3}}|\s*[(\[][A-Za-z,]{{1,4}}[)\]]|\s*\[[0-9]{{1,2}}\])$"
)
"""A status flag after a number. Letters that may be a unit or a multiple (5k, 3M) are none."""

SYMBOL = r"[$€£¥₹%]"
SPACER = "[ \xa0\u2009\u202f'’]"

_MISSING = re.compile(MISSING)
_FLAG = re.compile(FLAG)
_DIGITS = rf"(?:[0-9]{{1,3}}(?:(?:[.,]|{SPACER})[0-9]{{2,3}})*(?:[.,]|{SPACER})[0-9]{{3}}|[0-9]*)"
_NUMBER = re.compile(
    rf"[-+−–(]? ?(?:{SYMBOL} ?[-−(]?)?(?=[.,]?[0-9]){_DIGITS}(?:[.,][0-9]*)?(?:[eEdD][-+−]?[0-9]+)?"
    rf"[-)]?(?:\s?{SYMBOL})?\)?|[-+]?(?i:inf|infinity)"
)
_NOTE = re.compile(
    r"(?i)[#*©†]|//|\(?\d{1,2}\) |\[\d|(?:foot)?notes?\b|sources?\b|quelle\b|last update"
    r"|(?:data )?(?:extracted|generated|exported|retrieved|downloaded)\b|copyright|.*:$|\(\d+ rows"
)
_LONGEST_NUMBER = 64


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def kind_of(text: str | None) -> Kind:
    if not text:
        return Kind.BLANK
    return Kind.TEXT if len(text) > _LONGEST_NUMBER else _kind_of_short(text)


# Labels and dates repeat, and ruling out every form of date takes long.
@lru_cache(maxsize=2**14)
def _kind_of_short(text: str) -> Kind:
    if _MISSING.match(text):
        return Kind.MISSING
    if _NUMBER.fullmatch(_FLAG.sub("", text)):
        return Kind.NUMBER
    return Kind.DATE if is_date(text) else Kind.TEXT


def is_note(text: str) -> bool:
    """Whether a line's first cell begins like a remark rather than a label."""
    return bool(_NOTE.match(text[:200]))
