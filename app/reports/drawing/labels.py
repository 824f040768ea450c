"""Fits users' labels into the room that a figure has for them."""

import os
import unicodedata
from collections.abc import Sequence

_FONT_SIZE = 11.5
_THIN = frozenset(" !'(),-./:;I[]fijlrt|")
_BROAD = frozenset("%@MWmw…")


def text_width(text: str) -> float:
    """A generous guess, since the font is the reader's."""
    return _FONT_SIZE * sum(map(_ems, text))


def shorten(label: str, width: float) -> str:
    """Leaves out the middle, because labels often differ only in how they begin or end."""
    label = " ".join(label.split())
    kept, text = min(len(label), int(width / 3)), label
    while kept > 1 and text_width(text) > width:
        kept -= 1
        head = kept * 3 // 5
        text = f"{label[:head].rstrip()}…{label[head - kept :].lstrip()}"
    return text


def shorten_apart(labels: Sequence[str], width: float) -> list[str]:
    """Labels that would come out alike lose the words with which they all begin instead."""
    short = [shorten(label, width) for label in labels]
    apart = []
    for label, text in zip(labels, short, strict=True):
        alike = [other for other, its in zip(labels, short, strict=True) if its == text]
        shared = os.path.commonprefix(alike) if alike[1:] else ""  # noqa: RUF071 (no paths)
        start = len(shared.rpartition(" ")[0] or shared)
        apart.append(shorten(f"…{label[start:].lstrip()}", width) if start else text)
    return apart


def _ems(character: str) -> float:
    if character in _THIN:
        return 0.34
    if character in _BROAD or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.59
