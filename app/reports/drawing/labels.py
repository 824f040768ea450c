"""Fits users' labels into the room that a figure has for them."""

import os
import unicodedata
from collections.abc import Sequence

_FONT_SIZE = 11.5
# Upper bounds in ems, set by DejaVu Sans, which is among the widest that a browser falls back on.
_WIDTHS = {
    0.35: " ',./:;\\ijl|",
    0.43: "!()-IJ[]frt",
    0.58: '"*?FL_`cksz–',
    0.72: "ABCEKPRSTVXYZ",
    0.86: "#&+<=>^w~−≈×±жмфыюφψω",
    1.0: "%@MWm…—ÆæМФЫшщ",
    1.1: "ŒœЖШЩЮ",
}
_EMS = {character: ems for ems, characters in _WIDTHS.items() for character in characters}


def text_width(text: str) -> float:
    """Pixels enough for the text in a wide font, since the font is the reader's."""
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
    if unicodedata.east_asian_width(character) in "WF":
        return 1.05
    # An accent adds no width.
    letter = unicodedata.normalize("NFD", character)[0]
    return _EMS.get(letter, 0.8 if letter.isupper() else 0.64 if letter.isascii() else 0.68)
