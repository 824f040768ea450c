"""The range of an axis, and where it is labelled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.reports.drawing.numbers import LARGEST, number, round_step
from core.common import Array

_MARGIN = 0.05


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: dict[float, str]
    title: str = ""

    def share(self, values: ArrayLike) -> Array:
        """How far along the axis each value lies. Values far outside are brought near."""
        span = self.high - self.low
        near = np.clip(np.asarray(values, float), self.low - 50 * span, self.high + 50 * span)
        return np.asarray((near - self.low) / span)


def linear(values: ArrayLike, title: str = "", unit: str = "") -> Axis:
    """Spans the values that are not NaN."""
    low, high = extent(values)
    if is_flat(low, high):
        room = abs(high) / 10 if abs(high) > 1 / LARGEST else 1
        low, high = low - room, high + room
    step, margin = round_step((high - low) / 6), _MARGIN * (high - low)
    low, high = low and low - margin, high and high + margin
    ticks = {tick: number(tick, step) + unit for tick in _multiples(step, low, high)}
    return Axis(low, high, ticks, title)


def whole(values: ArrayLike, title: str = "") -> Axis:
    """For whole numbers, with room for a bar at either end."""
    low, high = extent(values)
    step = round_step(max((high - low) / (12 if high < 100 else 6), 1))
    margin = max(0.6, (high - low) / 50)
    ticks = {tick: number(tick, 1) for tick in _multiples(step, low, high)}
    return Axis(low - margin, high + margin, ticks, title)


def ordinal(numbers: Sequence[int], title: str) -> Axis:
    """For numbers that are drawn at 0, 1, 2 and so on, however far apart they are."""
    every = math.ceil(len(numbers) * (len(str(numbers[-1])) + 0.5) / 52)
    ticks = {float(index): str(numbers[index]) for index in range(0, len(numbers), every)}
    return Axis(-0.6, len(numbers) - 0.4, ticks, title)


def logarithmic(exponents: ArrayLike, title: str = "") -> Axis:
    """For values that are drawn as their logarithms to base 10."""
    low, high = extent(exponents)
    margin = max(_MARGIN * (high - low), (0.8 - high + low) / 2)
    low, high = low - margin, high + margin
    if high - low < 2.2:
        powers = _multiples(1, low - 1, high)
        places = [power + math.log10(factor) for power in powers for factor in (1, 2, 5)]
    else:
        places = _multiples(math.ceil((high - low) / 6), low, high)
    ticks = {at: number(10**at, 10**at) for at in places if low <= at <= high}
    return Axis(low, high, ticks, title)


def extent(values: ArrayLike) -> tuple[float, float]:
    known = np.asarray(values, float)
    known = known[np.isfinite(known)].clip(-LARGEST, LARGEST)
    return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)


def is_flat(low: float, high: float) -> bool:
    """Whether they differ by no more than rounding error."""
    return high - low <= max(1e-10 * abs(high), 1 / LARGEST)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
