"""Spikes, passing shocks and level shifts.

Each begins with a jump: a change, less the usual one at that point of the season, that is far
beyond all but the cell's few largest. What follows the jump tells which of the three it was.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.common import Array, Mask, cells
from core.common.findings import Kind
from core.preprocessing.link import Link
from core.preprocessing.peers import borrowed_size, expected_from_peers

# A jump is beyond this many standard deviations, and this many times the ordinary extremes.
_DEVIATIONS = 6.0
_BEYOND_TAIL = 2.5
# So many of a cell's largest changes, or this share of them, may be faults rather than its nature.
_FAULTS = 4
_FAULT_SHARE = 0.02
_GRID_TAIL = 0.995
# Where the whole grid jumps, a cell that moves this many deviations with it has jumped too.
_WITH_THE_GRID = 2.0
_LEAST_GRID_CELLS = 4
_LEAST_CHANGES = 8
_INTERMITTENT = 0.25
# Where zeros are common, a spike is at least this many times the usual other value.
_LUMPS = 12.0
_MOST_SEASONS = 12
_PASSING_STEPS = (8, 30)
_RECOVERED = 0.3
_NEIGHBOURS = 12
_BEYOND_NEIGHBOURS = 4.0
_RECURRING = 0.4
# The 80th percentile of a standard normal's absolute value.
_NORMAL_80 = 1.2816


class Break(NamedTuple):
    """In the cell at flat position `cell`. `size` is on the link's scale."""

    kind: Kind
    start: int
    stop: int
    cell: int
    size: float


@dataclass(frozen=True, eq=False)
class BreakDetector:
    """Arrays end in (p1, p2), on the scale of `link`.

    `usual` (period, p1, p2) is the usual change into each phase, `deviation` the standard
    deviation of what is left, and `limit` the size of a jump. `grid_limit` is the same for the
    mean of all cells' changes, in deviations.
    """

    link: Link
    usual: Array
    deviation: Array
    limit: Array
    grid_limit: float
    intermittent: Mask

    @classmethod
    def learn(cls, values: Array, link: Link, season_length: int | None) -> "BreakDetector":
        linked = link.forward(values)
        changes = _changes(linked)
        usual = _usual_changes(changes, link.units(changes), season_length or 1)
        left = changes - usual[np.arange(len(values)) % len(usual)]
        count = (~np.isnan(left)).sum(axis=0)
        # Medians of few seasons fit the training steps better than they will fit new ones.
        optimism = 1 + 2 / np.clip(count / len(usual), 2, None)
        deviation, tail = (optimism * size for size in _deviation_and_tail(left))
        comparable = np.where(link.logged, 1.0, cells.mean(np.abs(linked)))
        borrowed = borrowed_size(deviation, count.astype(float), comparable, _LEAST_CHANGES)
        deviation = np.where(deviation > 0, np.maximum(deviation, borrowed), 0.0)

        standard = left / np.where(deviation > 0, deviation, np.nan)
        multiple = max(_DEVIATIONS, _BEYOND_TAIL * _pooled_tail(standard))
        limit = np.maximum(multiple * deviation, _BEYOND_TAIL * tail)
        # What is left of an exact pattern is rounding error.
        judged = deviation > 1e-9 * cells.mean(np.abs(linked))
        judged &= np.median(count) >= _LEAST_CHANGES
        intermittent = (values == 0).sum(axis=0) > _INTERMITTENT * count
        limit = np.where(judged, limit, np.inf)
        lump = np.where(
            link.logged,
            np.log(_LUMPS),
            _LUMPS * cells.mean(np.where(values == 0, np.nan, np.abs(values))),
        )
        limit = np.where(intermittent, np.maximum(limit, lump), limit)

        grid_limit = np.inf
        if np.count_nonzero(judged) >= _LEAST_GRID_CELLS:
            spread, extreme = _deviation_and_tail(_grid_mean(standard)[:, None, None])
            grid_limit = max(_DEVIATIONS * spread.item(), _BEYOND_TAIL * extreme.item(), 1.0)
        return cls(
            link, usual, np.where(judged, deviation, np.inf), limit, grid_limit, intermittent
        )

    def find(self, values: Array, first: int) -> tuple[list[Break], bool]:
        """The breaks in `values`, which begin at position `first`, and whether the whole grid
        dropped in the last step, as it does when that step is not finished.
        """
        linked = self.link.forward(values)
        usual = self.usual[(first + np.arange(len(values))) % len(self.usual)]
        left = _changes(linked) - usual
        jumps = np.abs(left) > self.limit
        grid = _grid_mean(left / self.deviation)
        for step in np.flatnonzero(np.abs(grid) > self.grid_limit):
            along = np.sign(grid[step]) * left[step] > _WITH_THE_GRID * self.deviation
            jumps[step] |= along & ~self.intermittent

        breaks: list[Break] = []
        for row, column in np.argwhere(jumps.any(axis=0)).tolist():
            at = np.s_[:, row, column]
            trace = _Trace(self, row, column, linked[at] - usual[at].cumsum(), left[at], values[at])
            breaks += trace.breaks(jumps[at])
        dropped = grid[-1] < -self.grid_limit and not (values[-2:] < 0).any()
        return breaks, dropped and not any(b.stop >= len(values) > b.start + 1 for b in breaks)


class _Trace:
    """One cell's observed steps, without season or drift, mended as its jumps are explained."""

    def __init__(
        self,
        detector: BreakDetector,
        row: int,
        column: int,
        path: Array,
        changes: Array,
        values: Array,
    ) -> None:
        self._steps = np.flatnonzero(~np.isnan(path))
        self._path, self._changes = path[self._steps], changes
        self._values = values[self._steps]
        self._cell = row * detector.limit.shape[1] + column
        self._limit = detector.limit[row, column]
        self._deviation = detector.deviation[row, column]
        self._spikes_only = detector.intermittent[row, column]
        self._period = len(detector.usual)
        self._passing = int(np.clip(self._period, *_PASSING_STEPS))

    def breaks(self, jumps: Mask) -> Iterator[Break]:
        explained = 0
        for index in np.flatnonzero(jumps[self._steps]).tolist():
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
        change = self._changes[step]
        if size / change < 0.5:
            return False
        gap = step - self._steps[index - 1]
        if gap > max(self._period, 2) and abs(size) < self._limit * np.sqrt(gap):
            return False
        lags = _cycles(self._period)
        others = np.concatenate([step - lags, step + lags])
        echoes = self._changes[others[(others >= 0) & (others < len(self._changes))]] / change
        if ((echoes > _RECURRING) & (echoes < 1 / _RECURRING)).any():
            return False
        if abs(change) <= self._limit:
            return True  # It jumped with the whole grid.
        near = slice(max(index - _NEIGHBOURS, 1), index + _NEIGHBOURS)
        # Logs magnify any step near zero, so a jump must stand out in the values too.
        plain = np.diff(self._values, prepend=np.nan)
        return abs(size) > _BEYOND_NEIGHBOURS * _ordinary(self._changes[self._steps[near]]) and (
            abs(plain[index]) > _BEYOND_NEIGHBOURS / 2 * _ordinary(plain[near])
        )

    def _is_familiar(self, index: int, level: float) -> bool:
        """Whether `level` was usual not long ago, as it is when a slow dip ends abruptly."""
        low, high = np.quantile(self._path[max(index - 4 * self._passing, 0) : index], [0.15, 0.85])
        return bool(low <= level <= high)

    def _explain(self, index: int, before: float) -> Iterator[tuple[Kind, int, int, float]]:
        path = self._path
        size = float(path[index] - before)
        away = (path[index : index + self._passing + 1] - before) * np.sign(size)
        back = away < _RECOVERED * np.maximum.accumulate(away)
        if back.any():
            length = int(back.argmax())
            # The last stretch of a recovery is still no guide to normal times.
            while (
                1 < length < len(away) - 1 and away[length] > 2 * _WITH_THE_GRID * self._deviation
            ):
                length += 1
            if length == 1 or not self._spikes_only:
                path[index : index + length] = before
                yield "spike" if length == 1 else "shock", index, index + length, size
        elif len(away) == 1:
            yield "latest_value", index, index + 1, size
        elif index == 1:
            path[0] = path[1]
            yield "spike", 0, 1, -size
        elif not (
            self._spikes_only or self._is_familiar(index, np.median(away) * np.sign(size) + before)
        ):
            # The new level counts from the first value that is near where the cell settles.
            settled = np.abs(away - np.median(away[-3:])) < max(self._limit, abs(size) / 2) / 2
            settled[-1] = True
            start = index + int(settled.argmax())
            if start > index:
                yield "shock", index, start, size
            shift = float(np.median(path[start : start + 5]) - before)
            path[:index] += shift
            path[index:start] = before + shift
            yield "level_shift", start, start + 1, shift


def _ordinary(changes: Array) -> float:
    """The upper quartile of the sizes of `changes`, apart from the faults."""
    return float(np.sort(np.abs(changes))[max(len(changes) - 1 - _FAULTS, 0) * 3 // 4])


def _cycles(period: int) -> np.typing.NDArray[np.intp]:
    """The lags at which a peak may come again: a season or two, a week of hours, or a year."""
    longer = {1: [52, 53], 7: [363, 364, 365, 366, 371], 24: [168], 52: [51, 53]}.get(period, [])
    return np.array([period, 2 * period, *longer] if period > 7 else longer, dtype=np.intp)


def _changes(linked: Array) -> Array:
    """Each value less the last observed one before it."""
    changes = np.full_like(linked, np.nan)
    held = cells.forward_fill(linked) if np.isnan(linked).any() else linked
    np.subtract(linked[1:], held[:-1], out=changes[1:])
    return changes


def _usual_changes(changes: Array, units: Array, period: int) -> Array:
    """The median change into each phase. With few seasons, a cell takes its peers'."""
    if period > 1:
        skipped = max(len(changes) // period - _MOST_SEASONS, 0) * period
        changes = changes[skipped:]
    padding = np.full((-len(changes) % period, *changes.shape[1:]), np.nan)
    seasons = np.concatenate([changes / units, padding]).reshape(-1, period, *units.shape)
    count = (~np.isnan(seasons)).sum(axis=0)
    own = _quantile(seasons, count, 0.5)
    peers = expected_from_peers(
        own, count >= np.minimum(count.max(axis=(1, 2), keepdims=True), 3).clip(min=1)
    )
    usual = np.where(count >= 3, own, peers)
    # At a phase when a cell is closed it has no change; the next open phase holds all of it.
    usual[(count == 0) & (count.sum(axis=0) > 2 * np.count_nonzero(count, axis=0))] = 0.0
    return np.asarray(usual * units)


def _quantile(values: Array, count: np.typing.NDArray[np.intp], share: float | Array) -> Array:
    """Along the first axis, of the `count` values that are not NaN; 0 where there are none."""
    ordered, rank = np.sort(values, axis=0), share * (count - 1).clip(min=0)
    pair = (np.take_along_axis(ordered, f(rank).astype(int)[None], 0) for f in (np.floor, np.ceil))
    return np.asarray(np.nan_to_num(sum(pair) / 2)[0])


def _deviation_and_tail(changes: Array) -> tuple[Array, Array]:
    """A standard deviation that faults do not move, and the largest change but for the faults."""
    sizes, count = np.abs(changes), (~np.isnan(changes)).sum(axis=0)
    ordinary = (1 - np.maximum(_FAULTS / (count - 1).clip(min=1), _FAULT_SHARE)).clip(min=0.5)
    return _quantile(sizes, count, 0.8) / _NORMAL_80, _quantile(sizes, count, ordinary)


def _pooled_tail(standard: Array) -> float:
    """How heavy the tails are over all cells, apart from the wildest steps and cells."""
    sizes = np.abs(standard).reshape(len(standard), -1)
    calm_steps = np.argsort(np.nan_to_num(sizes).mean(axis=1))[:-_FAULTS]
    ordinary = sizes[calm_steps]
    ordinary = ordinary[~np.isnan(ordinary)]
    share = min(_GRID_TAIL, 1 - _FAULTS / max(len(ordinary), 2 * _FAULTS))
    return float(np.quantile(ordinary, share)) if len(ordinary) else 0.0


def _grid_mean(standard: Array) -> Array:
    """By step, a mean of the cells' standardised changes that no single cell can carry."""
    seen = ~np.isnan(standard)
    total = np.sum(standard.clip(-_DEVIATIONS, _DEVIATIONS), axis=(1, 2), where=seen)
    count = seen.sum(axis=(1, 2))
    return np.where(count >= _LEAST_GRID_CELLS, total / count.clip(min=1), np.nan)
