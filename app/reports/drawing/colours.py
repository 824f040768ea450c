"""From values to colours, and from colours to a picture inside the page."""

import base64
import struct
import zlib
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.reports.drawing.axes import extent, is_flat
from app.reports.drawing.numbers import number
from core.common import Array

Shades = NDArray[np.uint8]
"""Places in a palette."""

SHADES = 48
ZERO, MISSING = SHADES, SHADES + 1


def _palette(*ramps: str) -> Shades:
    """Equal runs of shades through the colours of each ramp, then white and grey."""
    runs = []
    for ramp in ramps:
        anchors = np.array([list(bytes.fromhex(colour)) for colour in ramp.split()])
        places = np.linspace(0, len(anchors) - 1, SHADES // len(ramps))
        runs.append(np.transpose([np.interp(places, range(len(anchors)), c) for c in anchors.T]))
    return np.vstack([*runs, [255, 255, 255], [184, 188, 194]]).round().astype(np.uint8)


# Both sides start from a clear tint, so that only an exact zero is white.
_TWO_SIDED = _palette("16457e 3b7fbd 8bb8dd d5e5f3", "fce3c8 f5ad6e dc6b2f 97300f")
_ONE_SIDED = _palette("f3f6cf b5ddb4 5fb8b2 2c7fa8 1f3a78")


@dataclass(frozen=True, eq=False)
class Colours:
    """`stops` are the values at even distances along the palette."""

    stops: Array
    palette: Shades

    @property
    def two_sided(self) -> bool:
        return self.palette is _TWO_SIDED

    def label(self, value: float) -> str:
        """With the digits that tell neighbouring colours apart."""
        if len(self.stops) == 1:
            return number(value)
        coarsest = min(abs(value) / 100, np.ptp(self.stops) / 40)
        text = number(value, max(np.diff(self.stops).min() / 10, coarsest))
        return "≈0" if value and text == "0" else text

    def shades(self, values: Array) -> Shades:
        places = np.linspace(0, SHADES - 0.01, len(self.stops))
        shades = np.interp(values, self.stops, places)
        if self.two_sided:
            half = SHADES / 2
            shades = np.where(values > 0, np.maximum(shades, half), np.minimum(shades, half - 1))
            shades[values == 0] = ZERO
        return np.where(np.isnan(values), MISSING, shades).astype(np.uint8)

    def dark(self, shade: int) -> bool:
        return bool(self.palette[shade] @ [0.3, 0.59, 0.11] < 135)

    def picture(self, shades: Shades) -> str:
        """The address of a PNG that holds it."""
        height, width = shades.shape
        chunks = {
            b"IHDR": struct.pack(">2I5B", width, height, 8, 3, 0, 0, 0),
            b"PLTE": self.palette.tobytes(),
            b"IDAT": zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()),
            b"IEND": b"",
        }
        png = b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(f">I{len(data) + 4}sI", len(data), kind + data, zlib.crc32(kind + data))
            for kind, data in chunks.items()
        )
        return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def around_zero(values: Array, *, even: bool = False) -> Colours:
    """Blue below zero and orange above. Unless `even`, a few large values do not pale the rest."""
    sizes = np.abs(values[np.abs(values) > 0])
    most = extent(sizes)[1]
    if is_flat(0, most):
        return Colours(np.zeros(1), _TWO_SIDED)
    half = most / 2 if even else np.clip(np.quantile(sizes, 0.8), most / 1000, most / 2)
    return Colours(np.array([-most, -half, 0, half, most]), _TWO_SIDED)


def for_levels(values: Array) -> Colours:
    """By quartiles where the values crowd at one end, as they do when cells differ in scale."""
    low, high = extent(values)
    if low < 0 < high or low == high == 0:
        return around_zero(values)
    if is_flat(low, high):
        return Colours(np.array([high]), _ONE_SIDED)
    stops = np.nanquantile(values.clip(low, high), np.linspace(0, 1, 5))
    distinct = all(b - a > 1e-6 * (high - low) for a, b in pairwise(stops))
    if not distinct or 0.25 < (stops[2] - low) / (high - low) < 0.75:
        stops = np.linspace(low, high, 5)
    return Colours(stops, _ONE_SIDED)
