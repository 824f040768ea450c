"""The parts that every figure is made of. Lengths are pixels from the top left corner."""

from dataclasses import dataclass, field
from typing import NamedTuple

HALF, THIRD = 416, 272
"""The widths of figures that stand two and three abreast."""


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
