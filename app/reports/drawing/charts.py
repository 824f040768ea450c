"""Lines, bands, bars and dots on two axes. NaN leaves a gap."""

import numpy as np
from numpy.typing import ArrayLike

from app.reports.drawing.axes import Axis
from app.reports.drawing.canvas import HALF, Box, Canvas, Path, Text
from app.reports.drawing.labels import text_width
from core.common import Array

_WIDEST_BAR = 26


class Chart(Canvas):
    def __init__(self, x: Axis, y: Axis, width: float = HALF, height: float = 200) -> None:
        super().__init__(width, height)
        self._x, self._y = x, y
        # A least margin keeps the axes of neighbouring charts in line.
        left = max([width / 12, *map(text_width, y.ticks.values())]) + 8
        self._box = box = Box(left, 8, width - left - 4, height - (46 if x.title else 30))
        for at, label in y.ticks.items():
            self.level(at, "axis" if label == "0" else "grid")
            self.texts.append(Text(left - 6, self._down(at).item(), label, "end"))
        self.paths.append(Path("axis", f"M{left:.1f} {box.bottom}H{box.right:.1f}"))
        for at, label in x.ticks.items():
            across, half = self._across(at).item(), text_width(label) / 2
            self.paths.append(Path("axis", f"M{across:.1f} {box.bottom}v4"))
            self.texts.append(Text(min(max(across, half), width - half), box.bottom + 13, label))
        if x.title:
            self.texts.append(Text(left + box.width / 2, box.bottom + 30, x.title))

    def line(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """A point with no neighbour becomes a dot."""
        runs = "".join(f"M{'L'.join(run)}h0" for run in self._runs(x, y))
        self.paths.append(Path(f"line {style}", runs, self._box))

    def band(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, style: str) -> None:
        sides = zip(self._runs(x, lower), self._runs(x, upper), strict=True)
        shapes = "".join(f"M{'L'.join(below + above[::-1])}Z" for below, above in sides)
        self.paths.append(Path(style, shapes, self._box))

    def dots(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        points = "".join(f"M{point}h0" for run in self._runs(x, y) for point in run)
        self.paths.append(Path(f"dots {style}", points))

    def bars(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, style: str) -> None:
        """At whole numbers."""
        width = np.clip(0.7 * self._box.width / (self._x.high - self._x.low), 1.5, _WIDEST_BAR)
        ends = np.broadcast_arrays(self._across(x), self._down(upper), self._down(lower))
        boxes = [Box(at - width / 2, a, width, b - a) for at, a, b in zip(*ends, strict=True)]
        self.paths.append(Path(style, "".join(box.outline for box in boxes)))

    def level(self, y: float, style: str = "rule", label: str = "") -> None:
        """A horizontal line."""
        box, down = self._box, self._down(y).item()
        self.paths.append(Path(style, f"M{box.x:.1f} {down:.1f}H{box.right:.1f}"))
        if label:
            self.texts.append(Text(box.x + 4, down - 8, label, "start note"))

    def mark(self, x: float, label: str = "", style: str = "rule") -> None:
        """A vertical line, labelled on the side that has more room."""
        box, across = self._box, self._across(x).item()
        self.paths.append(Path(style, f"M{across:.1f} {box.y}V{box.bottom}"))
        if label:
            shift, side = (5, "start") if self._x.share(x) < 0.5 else (-5, "end")
            self.texts.append(Text(across + shift, box.y + 6, label, f"{side} note"))

    def _across(self, x: ArrayLike) -> Array:
        return self._box.x + self._box.width * self._x.share(x)

    def _down(self, y: ArrayLike) -> Array:
        return self._box.bottom - self._box.height * self._y.share(y)

    def _runs(self, x: ArrayLike, y: ArrayLike) -> list[list[str]]:
        runs: list[list[str]] = [[]]
        for across, down in zip(self._across(x), self._down(y), strict=True):
            if np.isnan(down):
                runs.append([])
            else:
                runs[-1].append(f"{across:.1f} {down:.1f}")
        return [run for run in runs if run]
