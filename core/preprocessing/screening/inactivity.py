"""Zeros and gaps that mean a cell was not open: before a launch, after its end, or out of hours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask
from core.common.findings import Kind

# A run of zeros is inactivity if chance would give one so long in this share of such series.
_CHANCE = 0.01
_CLUSTERING = 5.0
_SHORTEST_RUN = 3
_PRIOR_STEPS = 10.0
_LEAST_SEASONS = 3
_SHORTEST_PERIOD = 5
# A cell is only called closed, or newly launched, if it is otherwise this often not zero.
_OPEN_SHARE = 0.85
_HOURS, _DAYS = 24, 7
_CLOSED_HOURS = 8

Run = tuple[Kind, int, int, int]
"""Its kind, its first step, the step after its last, and the flat position of its cell."""


@dataclass(frozen=True, eq=False)
class Inactivity:
    """What is normal for each cell.

    `closed` (period, p1, p2) marks the phases at which a cell never had a value other than zero,
    and `reports_zero` (p1, p2) the cells that have a zero rather than a gap there. A run of
    `run_limit` (p1, p2) zeros is too long to be chance.
    """

    closed: Mask
    reports_zero: Mask
    run_limit: Array

    @classmethod
    def learn(cls, values: Array, season_length: int | None) -> "Inactivity":
        active = ~np.isnan(values) & (values != 0)
        span = np.logical_or.accumulate(active) & np.logical_or.accumulate(active[::-1])[::-1]
        closed = _closed(active, span, season_length or 1)
        if season_length == _HOURS:
            weekly = _closed(active, span, _HOURS * _DAYS)
            # A lone hour of the week is empty by chance in any quiet cell.
            weekly &= weekly.sum(axis=0) - _DAYS * closed.sum(axis=0) >= _CLOSED_HOURS
            if weekly.any():
                closed = weekly | np.tile(closed, (_DAYS, 1, 1)) if closed.any() else weekly
        shut = at_steps(closed, 0, len(values))
        zero = (values == 0) & span
        return cls(closed, (zero & shut).any(axis=0), _run_limits(zero & ~shut, active))

    def closed_in(self, values: Array, first: int) -> Mask:
        """`closed`, less the phases at which a cell was open in the last period of `values`."""
        if not self.closed.any():
            return self.closed
        recent = values[-len(self.closed) :]
        phases = (first + len(values) - len(recent) + np.arange(len(recent))) % len(self.closed)
        closed = self.closed.copy()
        closed[phases] &= np.isnan(recent) | (recent == 0)
        return closed

    def just_opened(self, values: Array, first: int, closed: Mask) -> Mask | None:
        """The phases that are no longer `closed`, but were zero in the period before the last."""
        opened = self.closed & ~closed & self.reports_zero
        if opened.any():
            opened &= self.closed_in(values[: -len(closed)], first)
        return opened if opened.any() else None

    def runs(self, values: Array) -> Iterator[Run]:
        """The runs of zeros in `values` that are too long to be chance."""
        flat = values.reshape(len(values), -1)
        zero, limits = flat == 0, self.run_limit.ravel()
        suspects = np.flatnonzero(zero.sum(axis=0) >= limits)
        zero = zero[:, suspects]
        active = ~zero & ~np.isnan(flat[:, suspects])
        for index in np.flatnonzero(_run_lengths(zero, active).max(axis=0) >= limits[suspects]):
            cell = int(suspects[index])
            yield from _long_runs(zero[:, index], active[:, index], limits[cell], cell)


def at_steps(by_phase: Mask, first: int, steps: int) -> Mask:
    """A mask (period, p1, p2) laid over so many steps from position `first`."""
    return by_phase[(first + np.arange(steps)) % len(by_phase)]


def _long_runs(zero: Mask, active: Mask, limit: float, cell: int) -> Iterator[Run]:
    edges = np.concatenate([[-1], np.flatnonzero(active), [len(zero)]])
    zeros = np.concatenate([[0], zero.cumsum()])
    for index in np.flatnonzero(zeros[edges[1:]] - zeros[edges[:-1] + 1] >= limit):
        start, stop = int(edges[index]) + 1, int(edges[index + 1])
        if stop == len(zero):
            yield "discontinued", start, stop, cell
        elif start:
            yield "paused", start, stop, cell
        elif _is_a_launch(int(active.sum()), int(zero[stop:].sum()), limit):
            yield "not_launched", start, stop, cell


def _is_a_launch(sales: int, later_zeros: int, limit: float) -> bool:
    """One sale is enough only among peers that are seldom zero, which keep `limit` low."""
    steady = sales >= _OPEN_SHARE * (sales + later_zeros)
    return steady and (sales > 1 or limit < 2 * _SHORTEST_RUN)


def _run_lengths(zero: Mask, active: Mask) -> np.typing.NDArray[np.int32]:
    """At each step, the zeros since the last other value. A gap neither counts nor ends a run."""
    count = zero.cumsum(axis=0, dtype=np.int32)
    return np.asarray(count - np.maximum.accumulate(count * active))


def _run_limits(zero: Mask, active: Mask) -> Array:
    """From the zeros between each cell's first and last other value, less its longest run."""
    ended = _run_lengths(zero, active)[:-1] * active[1:]
    second, longest = np.partition(np.pad(ended, ((2, 0), (0, 0), (0, 0))), -2, axis=0)[-2:]
    zeros = zero.sum(axis=0) - longest
    steps = zeros + active.sum(axis=0)
    typical = zeros.sum() / max(steps.sum(), 1)
    share = (zeros + _PRIOR_STEPS * typical + 0.5) / (steps + _PRIOR_STEPS + 1)
    # Where zeros are common they come in clusters, and runs are longer than chance alone gives.
    by_chance = np.log(_CHANCE / len(zero)) / np.log(share) * (1 + _CLUSTERING * share)
    limit = np.maximum(np.ceil(by_chance), np.maximum(2 * second + 1, _SHORTEST_RUN))
    return np.asarray(np.where(longest < limit, np.maximum(limit, 2 * longest + 1), limit))


def _closed(active: Mask, span: Mask, period: int) -> Mask:
    nowhere = np.zeros((1, *active.shape[1:]), dtype=bool)
    if period < _SHORTEST_PERIOD or len(active) < (_LEAST_SEASONS - 1) * period:
        return nowhere
    padding = ((0, -len(active) % period), (0, 0), (0, 0))
    opened, chances = (
        np.pad(part, padding).reshape(-1, period, *part.shape[1:]).sum(axis=0)
        for part in (active, span)
    )
    never = (opened == 0) & (chances > 0)
    share = (opened.sum(axis=0) + 0.5) / (np.sum(chances, axis=0, where=~never) + 1)
    unlikely = period * (1 - share) ** chances < _CHANCE
    # Two seasons are enough where the whole grid was closed together.
    together = (opened.sum(axis=(1, 2), keepdims=True) == 0) & (active[0].size > 1)
    closed = never & (share >= _OPEN_SHARE) & unlikely & (chances + together >= _LEAST_SEASONS)
    return np.asarray(closed) if closed.any() else nowhere
