"""Jumps: changes, less the usual one at that point of the season, far beyond what is ordinary."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.common import Array, Mask, cells
from core.preprocessing.link import Link
from core.preprocessing.peers import borrowed_size, expected_from_peers, group_axes, group_sum

FAULTS = 4
"""So many of a cell's largest changes may be faults rather than its nature."""
WITH_PEERS = 2.0
"""Where a row, a column or the grid jumps, a cell that moves this many deviations has too."""
LEAST_ECHO_PERIOD = 8
"""In a shorter season, a second fault one season after the first is too likely a coincidence."""

# A jump is beyond this many standard deviations, and this many times the ordinary extremes.
_DEVIATIONS = 6.0
_BEYOND_TAIL = 2.5
_FAULT_SHARE = 0.02
_EPISODE_STEPS = 8
_POOLED_TAIL = 0.995
_LEAST_GROUP = 3
# The mean change of a group, in deviations, is a jump from here on: for the grid, and for a side.
_LEAST_GROUP_JUMPS = (1.0, 2.5, 2.5)
# The latest values steer the forecast, so heavy tails excuse less in them.
_RECENT_SHARE = 0.65
_RECENT_STEPS = 6
_LEAST_CHANGES = 8
_INTERMITTENT = 0.25
# Where zeros are common, a spike is at least this many times the usual other value.
_LUMPS = 12.0
# However wild a cell is, a value this many times the largest of so many others is a jump.
_RECORD = 3.0
_RECORD_OF = 20
_MOST_SEASONS = 12
_MOST_OPTIMISM = 2.0
# A level shift is this many times the median move over this many steps.
_BEYOND_WANDERING = 4.5
_SHIFT_STEPS = 8
# The 80th percentile of a standard normal's absolute value.
_NORMAL_80 = 1.2816


class Jumps(NamedTuple):
    """Arrays (T, p1, p2): the series less its usual changes, its changes, and which are jumps.

    `certain` marks those that need no further evidence. `dropped` says that the whole grid fell in
    the last step, as it does when that step is not finished.
    """

    path: Array
    changes: Array
    found: Mask
    certain: Mask
    dropped: bool


@dataclass(frozen=True, eq=False)
class JumpDetector:
    """Arrays end in (p1, p2), on the scale of `link`.

    `usual` (period, p1, p2) is the usual change into each phase, `deviation` the standard
    deviation of what is left, and `limit` the size of a jump. `group_limits` are the same, in
    deviations, for the means of the grid, the columns and the rows. A level shift is at least
    `shift_limit`, since a cell that wanders reaches new levels by itself.
    """

    link: Link
    usual: Array
    deviation: Array
    limit: Array
    shift_limit: Array
    group_limits: tuple[Array, ...]
    intermittent: Mask

    @classmethod
    def learn(cls, values: Array, season_length: int | None) -> "JumpDetector":
        link = Link.learn(values)
        linked = link.forward(values)
        changes = _changes(linked)
        usual = _usual_changes(changes, link.units(changes), season_length or 1)
        steps, period = np.arange(len(values)), len(usual)
        left = changes - usual[steps % period]
        # A phase that came only once is its own usual change, and what that leaves is too little.
        repeated = (steps > period) | (steps + period < len(values))
        changes = np.where(repeated[:, None, None], left, changes / _MOST_OPTIMISM)
        count, size = (~np.isnan(changes)).sum(axis=0), cells.mean(np.abs(linked))
        # Medians of few seasons fit the training steps better than they will fit new ones.
        optimism = np.minimum(1 + 2 * period / count.clip(min=1), _MOST_OPTIMISM)
        deviation, tail = (optimism * each for each in _deviation_and_tail(changes, period))
        comparable = np.where(link.logged, 1.0, size)
        borrowed = borrowed_size(deviation, count.astype(float), comparable, _LEAST_CHANGES)
        # What is left of an exact pattern is rounding error.
        judged = (deviation > 1e-9 * size) & (np.median(count) >= _LEAST_CHANGES)
        deviation = np.where(judged, np.maximum(deviation, borrowed), np.inf)

        standard = np.where(judged, changes / deviation, np.nan)
        multiple = max(_DEVIATIONS, _BEYOND_TAIL * _pooled_tail(_unrepeated(standard, period)))
        limit = np.maximum(multiple * deviation, _BEYOND_TAIL * tail)
        intermittent = (values == 0).sum(axis=0) > _INTERMITTENT * count
        lump = _LUMPS * cells.mean(np.where(values == 0, np.nan, np.abs(values)))
        lump = np.where(link.logged, np.log(_LUMPS), lump)
        limit = np.where(intermittent, np.maximum(limit, lump), limit)
        group_limits = tuple(
            _group_limit(means, period, least)
            for means, least in zip(_group_means(standard), _LEAST_GROUP_JUMPS, strict=False)
        )
        shift_limit = _shift_limits(left)
        return cls(link, usual, deviation, limit, shift_limit, group_limits, intermittent)

    def find(self, values: Array, first: int) -> Jumps | None:
        """The jumps in `values`, which begin at position `first`, if there are any."""
        linked = self.link.forward(values)
        usual = self.usual[(first + np.arange(len(values))) % len(self.usual)]
        changes = _changes(linked) - usual
        standard = changes / np.where(np.isinf(self.deviation), np.nan, self.deviation)
        certain, dropped = _records(values, standard), False
        groups = group_axes(values.shape), _group_means(standard), self.group_limits
        for axes, means, limit in zip(*groups, strict=True):
            if (beyond := np.abs(means) > limit).any():
                certain |= beyond & (np.sign(means) * standard > WITH_PEERS) & ~self.intermittent
            if len(axes) == 2:
                dropped = bool(means[-1].item() < -limit.item()) and not (values[-2:] < 0).any()
        found = certain | (np.abs(changes) > self.limit)
        lowered = np.maximum(_RECENT_SHARE * self.limit, _DEVIATIONS * self.deviation)
        found[-_RECENT_STEPS:] |= np.abs(changes[-_RECENT_STEPS:]) > lowered
        if not (dropped or found.any()):
            return None
        return Jumps(linked - usual.cumsum(axis=0), changes, found, certain, dropped)


def _records(values: Array, standard: Array) -> Mask:
    """A cell's largest value, if it came with a large change and dwarfs all the others."""
    records = np.zeros(values.shape, dtype=bool)
    rows, columns = np.nonzero(np.fmax.reduce(standard) > 1.5 * WITH_PEERS)
    if len(values) > _RECORD_OF and len(rows):
        sizes = np.nan_to_num(np.abs(values[:, rows, columns]))
        second, largest = np.partition(sizes, -2, axis=0)[-2:]
        dwarfs = (largest > _RECORD * second) & (np.count_nonzero(sizes, axis=0) > _RECORD_OF)
        records[sizes.argmax(axis=0)[dwarfs], rows[dwarfs], columns[dwarfs]] = True
        records[np.isnan(standard)] = False
    return records


def _changes(linked: Array) -> Array:
    """Each value less the last observed one before it."""
    changes = np.full_like(linked, np.nan)
    held = cells.forward_fill(linked) if np.isnan(linked).any() else linked
    np.subtract(linked[1:], held[:-1], out=changes[1:])
    return changes


def _usual_changes(changes: Array, units: Array, period: int) -> Array:
    """The median change into each phase. With few seasons, a cell takes its peers'."""
    if period > 1:
        changes = changes[max(len(changes) // period - _MOST_SEASONS, 0) * period :]
    padding = np.full((-len(changes) % period, *changes.shape[1:]), np.nan)
    seasons = np.concatenate([changes / units, padding]).reshape(-1, period, *units.shape)
    # The mean of two changes would mirror a fault in one onto the other. So the last step, which
    # may be unfinished, gives way, and other pairs give what is nearest their peers' lesser one.
    last = divmod(len(changes) - 1, period)
    seasons[last][(~np.isnan(seasons[:, last[1]])).sum(axis=0) == 2] = np.nan
    count = (~np.isnan(seasons)).sum(axis=0)
    own = cells.quantile(seasons, 0.5)
    best_known = count >= count.max(axis=(1, 2), keepdims=True).clip(1, 3)
    if (count == 2).any():
        pair = np.fmin.reduce(seasons), np.fmax.reduce(seasons)
        peers = expected_from_peers(np.where(count == 2, np.clip(0.0, *pair), own), best_known)
        own = np.where(count == 2, np.clip(peers, *pair), own)
    peers = expected_from_peers(np.where(count >= 3, own, _without_extremes(own)), best_known)
    usual = np.where(count >= 3, own, peers)
    # At a phase when a cell is closed it has no change; the next open phase holds all of it.
    usual[(count == 0) & (count.sum(axis=0) > 2 * np.count_nonzero(count, axis=0))] = 0.0
    return np.asarray(usual * units)


def _without_extremes(by_phase: Array) -> Array:
    """A phase's highest and lowest cell may be faults, and take the values next to theirs."""
    flat = by_phase.reshape(len(by_phase), -1)
    if flat.shape[1] <= _LEAST_GROUP:
        return by_phase
    low, high = (sign * np.partition(sign * flat, 1)[:, 1, None, None] for sign in (1, -1))
    return np.where(low <= high, by_phase.clip(low, high), by_phase)


def _unrepeated(changes: Array, period: int) -> Array:
    """A change that also came a season before counts only by how much it differs from that one."""
    if period < LEAST_ECHO_PERIOD:
        return changes
    novel = changes[period:] - changes[:-period]
    later = np.where(np.abs(novel) < np.abs(changes[period:]), novel, changes[period:])
    return np.concatenate([changes[:period], later])


def _without_worst_episode(sizes: Array) -> Array:
    """One shock with its slow recovery holds more large changes than `FAULTS` allows for."""
    if len(sizes) < 4 * _EPISODE_STEPS:
        return sizes
    sums = np.nancumsum(np.square(sizes), axis=0)
    start = (sums[_EPISODE_STEPS:] - sums[:-_EPISODE_STEPS]).argmax(axis=0) + 1
    since = np.arange(len(sizes))[:, None, None] - start
    return np.where((since >= 0) & (since < _EPISODE_STEPS), np.nan, sizes)


def _deviation_and_tail(changes: Array, period: int) -> tuple[Array, Array]:
    """A standard deviation that faults do not move, and the largest change but for the faults."""
    count = (~np.isnan(changes)).sum(axis=0)
    ordinary = (1 - np.maximum(FAULTS / (count - 1).clip(min=1), _FAULT_SHARE)).clip(min=0.5)
    tail = cells.quantile(_without_worst_episode(np.abs(_unrepeated(changes, period))), ordinary)
    return cells.quantile(np.abs(changes), 0.8) / _NORMAL_80, tail


def _shift_limits(changes: Array) -> Array:
    path = np.where(np.isnan(changes), np.nan, np.nancumsum(changes, axis=0))
    moves = np.abs(path[_SHIFT_STEPS:] - path[:-_SHIFT_STEPS])
    if not len(moves):
        return np.zeros(changes.shape[1:])
    return _BEYOND_WANDERING * cells.quantile(moves, 0.5)


def _pooled_tail(standard: Array) -> float:
    """How heavy the tails are over all cells, apart from the wildest steps and values."""
    sizes = np.abs(standard)
    by_step = _without_worst_episode(np.nan_to_num(sizes).mean(axis=(1, 2), keepdims=True))
    calm = np.argsort(by_step.ravel())[: np.count_nonzero(~np.isnan(by_step)) - FAULTS]
    ordinary = sizes[calm]
    ordinary = ordinary[~np.isnan(ordinary)]
    share = min(_POOLED_TAIL, 1 - FAULTS / max(len(ordinary), 2 * FAULTS))
    return float(np.quantile(ordinary, share)) if len(ordinary) else 0.0


def _group_means(standard: Array) -> Iterator[Array]:
    """For each of `group_axes`, means of the standardised changes that no single cell can carry."""
    seen = ~np.isnan(standard)
    tame = np.where(seen, standard.clip(-_DEVIATIONS, _DEVIATIONS), 0.0)
    counted = seen.astype(float)
    for axes in group_axes(standard.shape):
        count = group_sum(counted, axes)
        yield group_sum(tame, axes) / np.where(count >= _LEAST_GROUP, count, np.nan)


def _group_limit(means: Array, period: int, least: float) -> Array:
    spread, extreme = _deviation_and_tail(means, period)
    limit = np.maximum(np.maximum(_DEVIATIONS * spread, _BEYOND_TAIL * extreme), least)
    return np.where(spread > 0, limit, np.inf)
