"""The parts that every figure is made of. Lengths are pixels from the top left corner."""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

HALF, THIRD = 416, 272
"""The widths of figures that stand two and three abreast."""

_FONT_SIZE = 11.5
_THIN = frozenset(" !'(),-./:;I[]fijlrt|")
_BROAD = frozenset("%@MWmw…")


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def outline(self) -> str:
        return f"M{self.x:.1f} {self.y:.1f}H{self.right:.1f}V{self.bottom:.1f}H{self.x:.1f}Z"


class Path(NamedTuple):
    style: str
    """Classes of the style sheet."""
    commands: str
    window: Box | None = None
    """What lies outside is not drawn."""


class Text(NamedTuple):
    x: float
    y: float
    text: str
    style: str = "middle"
    angle: int = 0
    full: str = ""
    """The whole label, shown on hovering when `text` is a part of it."""


class Image(NamedTuple):
    box: Box
    address: str


@dataclass
class Canvas:
    width: float
    height: float
    images: list[Image] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)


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


def _ems(character: str) -> float:
    if character in _THIN:
        return 0.34
    if character in _BROAD or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.59
