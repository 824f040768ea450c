"""Cleans labels, orders them, and matches them to a stored dataset's."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from app.reading.options import listed
from app.series import ReadError
from app.series.errors import quote, quote_all

LONGEST_LABEL = 1000
PADDING = " \t\r\n\x0b\x0c\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
"""What is trimmed from the ends of every cell."""

UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
TOTAL = re.compile(
    r"(?i)^(?:(?:grand |sub-?)?total(?:s|e|es)?\b.*|.*\btotals?|all|sum|summe|_t"
    r"|(?:ins)?gesamt(?:ergebnis)?|totaal|ensemble)$"
)
"""Labels that name a total."""


def clean(text: str, what: str, longest: int = LONGEST_LABEL) -> str:
    """Text without padding, in one Unicode form, and fit to be stored."""
    label = unicodedata.normalize("NFC", re.sub("\r+\n?", "\n", text.strip(PADDING)))
    if not label:
        raise ReadError(f"{what} is empty. Give it some text.")
    if UNSTORABLE.search(label):
        raise ReadError(f"{what} {quote(label)} holds a NUL or a broken character. Remove it.")
    if len(label) > longest:
        raise ReadError(f"{what} {quote(label)} is over {longest:,} characters long. Shorten it.")
    return label


def distinct(texts: Sequence[str], side: str) -> list[str]:
    """The clean labels of one side, no two alike."""
    labels = [clean(text, f"A {side} label") for text in texts]
    if repeated := [label for label, n in Counter(labels).items() if n > 1]:
        raise ReadError(
            f"The {side} labels have duplicates: {quote_all(repeated)}. Give each {side} its own."
        )
    return labels


def wanted_order(labels: Sequence[str], wish: list[str], side: str) -> list[int]:
    """The positions of `labels` in the order that `row_order` or `column_order` asks for."""
    if wish == ["file"]:
        return list(range(len(labels)))
    if wish == ["sorted"]:
        keys = _sort_keys(labels)
        return sorted(range(len(labels)), key=keys.__getitem__)
    positions = {label: i for i, label in enumerate(labels)}
    names = listed(wish, positions)
    faults = {
        "unknown": [name for name in names if name not in positions],
        "repeated": [name for name, n in Counter(names).items() if n > 1],
        "left out": sorted(positions.keys() - names),
    }
    if found := [f"{fault}: {quote_all(which)}" for fault, which in faults.items() if which]:
        raise ReadError(
            f"`{side}_order` must be file, sorted, or name each {side} once ({'; '.join(found)})."
        )
    return [positions[name] for name in names]


def _sort_keys(labels: Sequence[str]) -> list[tuple[float, list[str]]]:
    """Numbers by size, then text, with "zone 2" before "zone 10"."""
    keys = []
    for label in labels:
        number = _number(label)
        parts = [p.zfill(20) if p.isdigit() else p for p in re.split(r"(\d+)", label.casefold())]
        keys.append((float("inf") if number is None else number, parts))
    return keys


def find(labels: Sequence[str], stored: Sequence[str]) -> list[int | None]:
    """Where each label stands among the stored ones. 190 finds 190.0, but 7 does not find 007."""
    exact = {label: i for i, label in enumerate(stored)}
    numbers = [_number(label) for label in stored]
    uses = Counter(numbers)
    equal = {n: i for i, n in enumerate(numbers) if n is not None and uses[n] == 1}
    return [
        exact.get(label, None if (n := _number(label)) is None else equal.get(n))
        for label in labels
    ]


def _number(label: str) -> float | None:
    return float(label) if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", label) else None
