"""A matrix as coloured cells, with its labels and a key, in a size that does not grow with it."""

import math
from collections.abc import Sequence

import numpy as np

from app.reports.drawing.canvas import HALF, Box, Canvas, Image, Path, Text
from app.reports.drawing.colours import MISSING, SHADES, ZERO, Colours, Shades
from app.reports.drawing.labels import shorten_apart, text_width
from app.reports.drawing.numbers import round_step
from core.common import Array, Mask

_MOST_CELLS = 340
"""Along one side, where each still gets about a pixel."""
_LOWEST, _TALLEST = 160, 340
_WIDEST_CELL, _TALLEST_CELL = 66, 40
_LONGEST_LABEL = 135
_LINE = 12.5
_SMALLEST_MARKED = 7
_KEY_HEIGHT = 40
_SLANT = math.sqrt(0.5)


class HeatMap(Canvas):
    def __init__(
        self, values: Array, rows: Sequence[str], columns: Sequence[str], colours: Colours
    ) -> None:
        super().__init__(HALF, 0)
        self._shape = values.shape
        self._box = self._lay_out(rows, columns)
        shown = _pooled(values)
        self.pooled = shown.shape != values.shape
        shades = colours.shades(shown)
        self.images.append(Image(self._box, colours.picture(_enlarged(shades))))
        self._rule_cells()
        self.shows_values = self._write_values(shown, shades, colours)
        self._draw_key(colours, shades)

    def point_out(self, row: int, column: int, name: str) -> None:
        """Puts a badge on a cell, unless that would hide its value."""
        if self.shows_values:
            return
        x, y = self._place(row + 0.5, column + 0.5)
        self.paths += [Path(f"dots {part}", f"M{x:.1f} {y:.1f}h0") for part in ("rim", "badge")]
        self.texts.append(Text(x, y, name, "middle on-badge"))

    def mark(self, marked: Mask) -> bool:
        """Puts a dot on each marked cell, clear of its value. False if the cells are too small."""
        box, (rows, columns) = self._box, self._shape
        room = min(box.width / columns, box.height / rows)
        if room < _SMALLEST_MARKED:
            return False
        inset = 4.5 if self.shows_values else room / 2
        corners = (self._place(i, j + 1) for i, j in np.argwhere(marked))
        dots = "".join(f"M{x - inset:.1f} {y + inset:.1f}h0" for x, y in corners)
        self.paths += [Path("pin-rim", dots), Path("pin", dots)]
        return True

    def _place(self, row: float, column: float) -> tuple[float, float]:
        box, (rows, columns) = self._box, self._shape
        return box.x + box.width * column / columns, box.y + box.height * row / rows

    def _lay_out(self, rows: Sequence[str], columns: Sequence[str]) -> Box:
        """Sizes the cells to the room that the labels leave, and writes the labels."""
        # A wide grid stays wide, unless more height would let every row have its label.
        wide = _TALLEST < _LINE * len(rows) < _LINE * len(columns) / 1.5
        tallest = _TALLEST / 1.5 if wide else _TALLEST
        beside = _thinned(rows, tallest, _LINE)
        left = _widest(beside) + 8
        below = _thinned(columns, HALF - left, _LINE)
        longest = _widest(below)
        width = min(HALF - left - 2, max(_WIDEST_CELL, longest + 8) * len(columns))
        room = width / len(below)
        angle = 0 if room > longest + 4 else -45 if room > _LINE / _SLANT else -90
        if angle == -45:
            left = max(left, longest * _SLANT - width / len(columns) / 2)
            width = min(HALF - left - 2, width)
        cell = min(max(width / len(columns), _LINE, _LOWEST / len(rows)), _TALLEST_CELL)
        height = min(cell * len(rows), tallest)
        if len(rows) == len(columns) and cell < _TALLEST_CELL:
            width = min(width, height)
        box = Box(left, _KEY_HEIGHT, width, height)
        self.height = box.bottom + {0: 22, -45: longest * _SLANT + 16, -90: longest + 8}[angle]

        for i, label in beside.items():
            y = box.y + height * (i + 0.5) / len(rows)
            self.texts.append(Text(left - 6, y, label, "end", full=rows[i]))
            self.paths.append(Path("axis", f"M{left:.1f} {y:.1f}h-3"))
        for j, label in below.items():
            x = left + width * (j + 0.5) / len(columns)
            drop, style = (7, "end") if angle else (13, "middle")
            self.texts.append(Text(x, box.bottom + drop, label, style, angle, columns[j]))
            self.paths.append(Path("axis", f"M{x:.1f} {box.bottom:.1f}v3"))
        return box

    def _rule_cells(self) -> None:
        box, (rows, columns) = self._box, self._shape
        if min(box.width / columns, box.height / rows) >= 9:
            across = [
                f"M{box.x:.1f} {self._place(i, 0)[1]:.1f}H{box.right:.1f}" for i in range(1, rows)
            ]
            down = [
                f"M{self._place(0, j)[0]:.1f} {box.y}V{box.bottom:.1f}" for j in range(1, columns)
            ]
            self.paths.append(Path("seams", "".join(across + down)))
        self.paths.append(Path("axis", box.outline))

    def _write_values(self, values: Array, shades: Shades, colours: Colours) -> bool:
        """Writes each cell's value in it, if there is room for all."""
        box, (rows, columns) = self._box, self._shape
        if box.height / rows < 18 or box.width / columns < 30:
            return False
        labels = {place: colours.label(value) for place, value in np.ndenumerate(values)}
        if max(map(text_width, labels.values())) + 2 > box.width / columns:
            return False
        for (i, j), label in labels.items():
            ink = "on-dark" if colours.dark(int(shades[i, j])) else "on-light"
            style = "middle" if shades[i, j] == ZERO else f"middle {ink}"
            self.texts.append(Text(*self._place(i + 0.5, j + 0.5), label, style))
        return True

    def _draw_key(self, colours: Colours, shades: Shades) -> None:
        labels = [colours.label(stop) for stop in colours.stops]
        widest = max(map(text_width, labels))
        swatches = {s: name for s, name in ((ZERO, "zero"), (MISSING, "missing")) if s in shades}
        if len(labels) == 1 and not colours.two_sided:
            swatches = {int(shades.min()): labels[0]} | swatches
        x = max(min(self._box.x, 70), widest / 2)
        if len(labels) > 1:
            bar = Box(x, 2, 220, 9)
            self.images.append(Image(bar, colours.picture(np.arange(SHADES, dtype=np.uint8)[None])))
            every = next((n for n in (1, 2) if widest + 6 < n * bar.width / 4), 4)
            for index in range(0, len(labels), every):
                self.texts.append(Text(x + bar.width * index / 4, 21, labels[index]))
            x = bar.right + widest / 2 + 18
        for shade, name in swatches.items():
            swatch = Box(x, 2, 18, 9)
            self.images.append(Image(swatch, colours.picture(np.full((1, 1), shade, np.uint8))))
            self.paths.append(Path("axis", swatch.outline))
            self.texts.append(Text(x + 9, 21, name))
            x += 42


def _thinned(labels: Sequence[str], length: float, needed: float) -> dict[int, str]:
    """All the labels if each can have `needed` of `length`, or else an airy choice of them."""
    crowding = len(labels) * needed / length
    every = 1 if crowding <= 1 else int(round_step(1.3 * crowding))
    places = range(0, len(labels), every)
    return dict(zip(places, shorten_apart(labels[::every], _LONGEST_LABEL), strict=True))


def _widest(labels: dict[int, str]) -> float:
    return max(map(text_width, labels.values()))


def _pooled(values: Array) -> Array:
    """Blocks of cells, each as its value farthest from zero: a lone coefficient stays in sight."""
    for axis, size in enumerate(values.shape):
        if size > _MOST_CELLS:
            starts = np.arange(_MOST_CELLS) * size // _MOST_CELLS
            high, low = (pick.reduceat(values, starts, axis) for pick in (np.fmax, np.fmin))
            values = np.where(high >= -low, high, low)
    return values


def _enlarged(shades: Shades) -> Shades:
    """Some PDF viewers blur a picture that they have to enlarge."""
    for axis, size in enumerate(shades.shape):
        shades = shades.repeat(math.ceil(_MOST_CELLS / size), axis)
    return shades
