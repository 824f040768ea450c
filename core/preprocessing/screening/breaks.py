"""Spikes, passing shocks and level shifts: what follows a jump tells which of the three it was."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.common.findings import Kind
from core.preprocessing.screening.jumps import (
    FAULTS,
    LEAST_ECHO_PERIOD,
    WITH_PEERS,
    JumpDetector,
    Jumps,
)

# A shock passes within a season, but within no fewer and no more steps than these.
_PASSING_STEPS = (8, 30)
_RECOVERED = 0.3
_FURTHER = 1.5
# Cells do not wander all in one step, so a smaller shift is believed if it came with their peers'
# and has held steady for so many steps.
_SHIFT_WITH_PEERS, _HELD_STEPS = 0.5, 3
_NEIGHBOURS = 12
_BEYOND_NEIGHBOURS = 4.0
_RECURRING = 0.4
# Lags at which a peak may come again, beyond the season: a year of weeks or days, a week of hours.
_LONGER_CYCLES = {1: [52, 53], 7: [363, 364, 365, 366, 371], 24: [168], 52: [51, 53]}


class Break(NamedTuple):
    """In the cell at flat position `cell`. `size` is on the scale of the detector's link."""

    kind: Kind
    start: int
    stop: int
    cell: int
    size: float


def find_breaks(detector: JumpDetector, jumps: Jumps, values: Array) -> list[Break]:
    places = np.argwhere(jumps.found.any(axis=0)).tolist()
    return [each for place in places for each in _Trace(detector, jumps, values, *place).breaks()]


class _Trace:
    """One cell's observed steps, without season or drift, mended as its jumps are explained."""

    def __init__(
        self, detector: JumpDetector, jumps: Jumps, values: Array, row: int, column: int
    ) -> None:
        self._steps = np.flatnonzero(~np.isnan(values[:, row, column]))
        at = self._steps, row, column
        self._path, self._found, self._certain = jumps.path[at], jumps.found[at], jumps.certain[at]
        self._changes = jumps.changes[:, row, column]
        self._plain_changes = np.diff(values[at], prepend=np.nan)
        self._cell = row * values.shape[2] + column
        self._limit = detector.limit[row, column]
        self._shift_limit = detector.shift_limit[row, column]
        self._deviation = detector.deviation[row, column]
        self._spikes_only = detector.intermittent[row, column]
        self._period = len(detector.usual)
        self._passing = int(np.clip(self._period, *_PASSING_STEPS))

    def breaks(self) -> Iterator[Break]:
        explained = 0
        for index in np.flatnonzero(self._found).tolist():
            if index < explained:
                continue
            before = float(np.median(self._path[max(index - 3, 0) : index]))
            if not self._stands_out(index, self._path[index] - before):
                continue
            for kind, start, stop, size in self._explain(index, before):
                explained = max(explained, stop)
                last = int(self._steps[stop - 1])
                yield Break(kind, int(self._steps[start]), last + 1, self._cell, size)

    def _stands_out(self, index: int, size: float) -> bool:
        """Not if the step before was the odd one, a gap explains it, it recurs or all is wild."""
        step = self._steps[index]
        change, gap = self._changes[step], step - self._steps[index - 1]
        if size * change <= change**2 / 2:
            return False
        if gap > max(self._period, 2) and abs(size) < self._limit * np.sqrt(gap):
            return False
        others = step + np.outer([-1, 1], _cycles(self._period)).ravel()
        echoes = self._changes[others[(others >= 0) & (others < len(self._changes))]] / change
        if ((echoes > _RECURRING) & (echoes < 1 / _RECURRING)).any() and not self._is_record(index):
            return False
        if self._certain[index]:
            return True
        near = slice(max(index - _NEIGHBOURS, 1), index + _NEIGHBOURS)
        # Logs magnify any step near zero, so a jump must stand out in the values too.
        plain = abs(self._plain_changes[index]) / (_ordinary(self._plain_changes[near]) or 1e-300)
        ordinary = _ordinary(self._changes[self._steps[near]])
        return bool(abs(size) > _BEYOND_NEIGHBOURS * ordinary and plain > _BEYOND_NEIGHBOURS / 2)

    def _is_record(self, index: int) -> bool:
        """Whether no change in the values comes near this one, but the one that undoes it."""
        sizes = np.abs(self._plain_changes[1:])
        return bool(np.count_nonzero(sizes > _RECURRING * sizes[index - 1]) <= 2)

    def _explain(self, index: int, before: float) -> Iterator[tuple[Kind, int, int, float]]:
        path = self._path
        size = float(path[index] - before)
        away = (path[index : index + self._passing + 1] - before) * np.sign(size)
        away = _without_spikes(away, _FURTHER * abs(size))
        back = away < _RECOVERED * np.maximum.accumulate(away)
        if back.any():
            length = int(back.argmax())
            # The last stretch of a recovery is still no guide to normal times.
            while 1 < length < len(away) - 1 and away[length] > 2 * WITH_PEERS * self._deviation:
                length += 1
            if length == 1 or not self._spikes_only:
                path[index : index + length] = before
                yield "spike" if length == 1 else "shock", index, index + length, size
        elif len(away) == 1:
            yield "latest_value", index, index + 1, size
        elif index == 1:
            path[0] = path[1]
            yield "spike", 0, 1, -size
        elif self._is_a_new_level(index, before, (level := np.median(away[-3:])) * np.sign(size)):
            # The new level counts from the first value that is near where the cell settles.
            settled = np.abs(away - level) < max(self._limit, abs(size) / 2) / 2
            settled[-1] = True
            start = index + int(settled.argmax())
            if start > index:
                yield "shock", index, start, size
            shift = float(np.median(path[start : start + 5]) - before)
            path[:index] += shift
            path[index:start] = before + shift
            yield "level_shift", start, start + 1, shift

    def _is_a_new_level(self, index: int, before: float, shift: float) -> bool:
        """Not if the old level was the odd one, as it is when a slow dip ends abruptly."""
        low, high = np.quantile(self._path[max(index - 4 * self._passing, 0) : index], [0.15, 0.85])
        familiar = low <= before + shift <= high
        settled = low - self._shift_limit < before < high + self._shift_limit
        after = self._path[index : index + self._passing + 1] - before
        steady = len(after) >= _HELD_STEPS and np.abs(after - shift).max() < abs(shift) / 2
        least = self._shift_limit * (_SHIFT_WITH_PEERS if steady and self._certain[index] else 1)
        return bool(abs(shift) > least and settled and not (familiar or self._spikes_only))


def _without_spikes(path: Array, least: float) -> Array:
    """A lone value `least` beyond both of its neighbours is a fault of its own, and no recovery."""
    before, middle, after = path[:-2], path[1:-1], path[2:]
    nearest = middle.clip(np.minimum(before, after), np.maximum(before, after))
    if not (lone := np.abs(middle - nearest) > least).any():
        return path
    return np.concatenate([path[:1], np.where(lone, before, middle), path[-1:]])


def _ordinary(changes: Array) -> float:
    """The upper quartile of the sizes of `changes`, apart from the faults."""
    return float(np.sort(np.abs(changes))[max(len(changes) - 1 - FAULTS, 0) * 3 // 4])


def _cycles(period: int) -> Indices:
    seasons = [period, 2 * period] if period >= LEAST_ECHO_PERIOD else []
    return np.array(seasons + _LONGER_CYCLES.get(period, []), dtype=np.intp)
