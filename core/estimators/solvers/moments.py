"""The data of a fit, as the engine sees it: a source of half-step systems."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from core.common import Array
from core.estimators.cost import GROUP_BYTES, TABLE_BYTES, table_bytes
from core.estimators.solvers.dense import well_conditioned
from core.estimators.solvers.direct import Group, Pass, Window, direct_flops
from core.estimators.solvers.system import Side, System
from core.estimators.solvers.tables import Tables

# Costs are in the flops of a large matrix product. Small products run somewhat slower, and an
# entry of a table waits on memory when it is read or rearranged.
_DIRECT_COST = 1.3
_READ_COST = 12
_REARRANGE_COST = 100
_ROUGH_FLOPS = 2e7
_ROUGH_RANGE = 1e20


class Moments:
    """Gives the system of either side, straight from the series or from moment matrices.

    `series` is (T, p1, p2). `target`, shaped (n, p1, p2), is what is explained at the last n steps
    of the series; by default it is the series itself from step `max(lags)` on.

    The moment matrices are built at once if they pay within the number of `sweeps` expected, and
    otherwise when the half-steps so far have cost as much as building them would. One object
    can serve many fits, one at a time.
    """

    def __init__(
        self, series: Array, lags: Sequence[int], target: Array | None = None, sweeps: int = 10
    ) -> None:
        self.lags = tuple(lags)
        self.shape: tuple[int, int] = series.shape[1:]
        self._series = series
        self._sweeps = sweeps
        length = len(series)
        first = max(self.lags) if target is None else length - len(target)
        if not max(self.lags) <= first < length:
            raise ValueError("The target must leave room in the series for every lag.")
        self.steps = length - first
        self._target = Window(series, first) if target is None else Window(target, 0)
        self._windows = [Window(series, first - lag) for lag in self.lags]
        observed = self._target.flat(self.steps)
        self._squares = np.einsum("tc,tc->c", observed, observed).reshape(self.shape)
        self._tables: Tables | None = None
        self._half_steps_to_tables = self._break_even()
        mean_square = self._squares.mean() / self.steps
        self._roughable = (
            direct_flops(self.steps, len(self.lags), *self.shape) > _ROUGH_FLOPS
            and 1 / _ROUGH_RANGE < mean_square < _ROUGH_RANGE
        )

    def with_target(self, target: Array) -> "Moments":
        """The moments of the same series and lags for another target."""
        return Moments(self._series, self.lags, target, self._sweeps)

    def _break_even(self) -> float:
        (p1, p2), lags = self.shape, len(self.lags)
        entries = (p1 * p2) ** 2 * lags * (lags + 3) / 2
        sweep = direct_flops(self.steps, lags, p1, p2) + direct_flops(self.steps, lags, p2, p1)
        saving = _DIRECT_COST * sweep / 2 - _READ_COST * entries
        if saving <= 0 or table_bytes(p1 * p2, lags) > TABLE_BYTES:
            return np.inf
        building = (2 * entries - lags * (p1 * p2) ** 2) * self.steps + _REARRANGE_COST * entries
        return 0 if building < 2 * self._sweeps * saving else building / saving

    def _tables_if_due(self) -> Tables | None:
        if self._tables is None and self._half_steps_to_tables <= 0:
            self._tables = Tables([*self._windows, self._target], self.steps)
        self._half_steps_to_tables -= 1
        return self._tables

    def system(self, side: Side, other: Array, rough: bool = False) -> System:
        """The system of `side`, given the (L, m, m) factors of the other side.

        `rough` allows single precision, which is used where it is both faster and safe.
        """
        squares = self._squares.sum(axis=1 if side == "a" else 0)
        size, width = len(squares), other.shape[1]
        if tables := self._tables_if_due():
            sums = tables.sums(side, other)
            gram, cross = sums[:-size, :-size], sums[-size:, :-size]
            return System(gram, cross, squares, self.steps, width)
        if rough and self._roughable:
            with np.errstate(all="ignore"):
                single = Pass(self._windows, self._target, side, other, np.float32)
                gram, cross = single.sums(self.steps)
            if np.isfinite(cross).all() and well_conditioned(gram):
                return System(gram, cross, squares, self.steps, width, rough=True)
            self._roughable = False
        gram, cross = Pass(self._windows, self._target, side, other).sums(self.steps)
        return System(gram, cross, squares, self.steps, width)

    def parts(
        self, side: Side, other: Array, groups: Sequence[Group]
    ) -> list[Callable[[], System]]:
        """For each group of time steps, a function that gives the system of those steps alone.

        Groups that overlap are summed at once if memory allows, and otherwise when asked for.
        """
        data = Pass(self._windows, self._target, side, other)
        observed = self._target.flat(self.steps).reshape(-1, *self.shape)
        squares = np.einsum("tij,tij->ti" if side == "a" else "tij,tij->tj", observed, observed)
        size, lags, width = squares.shape[1], len(other), other.shape[1]
        ready = None
        overlapping = sum(map(len, groups)) > 3 * self.steps
        if overlapping and 8 * len(groups) * lags * (lags + 1) * size**2 <= GROUP_BYTES:
            membership = np.zeros((len(groups), self.steps))
            for members, group in zip(membership, groups, strict=True):
                members[group] = 1
            ready = data.group_sums(membership)

        def part(index: int) -> System:
            group = groups[index]
            gram, cross = (ready[0][index], ready[1][index]) if ready else data.sums(group)
            return System(gram, cross, squares[group].sum(axis=0), len(group), width)

        return [partial(part, index) for index in range(len(groups))]

    def whole(self, side: Side, other: Array) -> System:
        """The system as `system` gives it, but always from the series, like its `parts`."""
        return self.parts(side, other, [np.arange(self.steps)])[0]()

    def weighted(self, side: Side, other: Array, whitener: Array) -> Array:
        """`Σ S_t S_t'`, where `S_t` is `Q_t` over `Y_t`, both times the whitener's transpose."""
        if tables := self._tables_if_due():
            return tables.sums(side, whitener @ other, whitener)
        factors = np.concatenate([whitener @ other, whitener[None]])
        return Pass([*self._windows, self._target], None, side, factors).sums(self.steps)[0]

    def flattened(self) -> tuple[Array, Array]:
        """The regressors (n, L·p1·p2) and the target (n, p1·p2) of a vector autoregression."""
        regressors = np.hstack([window.flat(self.steps) for window in self._windows])
        return regressors, self._target.flat(self.steps)
