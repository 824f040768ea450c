"""The sums of a half-step straight from the series: three matrix products a block of time."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.common import Array
from core.common.parallel import parallel_map
from core.estimators.solvers.system import Side

Group = NDArray[np.intp]
"""The positions of some time steps."""
Block = slice | Group
Precision = type[np.float32] | type[np.float64]

_BLOCK_VALUES = 2**16
_FEWEST_BLOCK_STEPS = 8
_SHORTEST_PRODUCT = 256
_PIECE_FLOPS = 5e7
_MOST_PIECES = 16


class Window(NamedTuple):
    """The steps of a (T, p1, p2) series from `first` on: the target, or the series at one lag."""

    values: Array
    first: int

    def flat(self, steps: int) -> Array:
        """So many steps, shaped (steps, p1·p2)."""
        return self.values[self.first : self.first + steps].reshape(steps, -1)

    def near(self, other: "Window") -> bool:
        """Whether the two overlap for most of any block."""
        same_stretch = self.first // _FEWEST_BLOCK_STEPS == other.first // _FEWEST_BLOCK_STEPS
        return self.values is other.values and same_stretch


def direct_flops(steps: int, lags: int, size: int, width: int) -> float:
    """The arithmetic of one half-step for a side of `size`."""
    return float(steps * lags * size * width * (2 * width + (lags + 2) * size))


class Pass:
    """One pass over the data, in which `Q_t` stacks each window times its factor's transpose.

    Its sums are `G = Σ Q_t Q_t'` and `C = Σ Y_t Q_t'`. Without a target Y, C has no rows.
    """

    def __init__(
        self,
        windows: Sequence[Window],
        target: Window | None,
        side: Side,
        factors: Array,
        precision: Precision = np.float64,
    ) -> None:
        self._windows = [*windows, target] if target else windows
        near = ([w.first for w in self._windows if w.near(window)] for window in self._windows)
        self._reach = [(min(firsts), max(firsts)) for firsts in near]
        self._axes = (1, 0, 2) if side == "a" else (2, 0, 1)
        self._transposes = np.ascontiguousarray(factors.transpose(0, 2, 1), precision)
        self._size, _, self._width = windows[0].values.transpose(self._axes).shape
        self._stack = len(windows) * self._size
        self._targets = self._size if target else 0

    def sums(self, steps: int | Group) -> tuple[Array, Array]:
        """G and C over a number of leading time steps, or over those of a group."""
        count = steps if isinstance(steps, int) else len(steps)
        spans = self._spans(count, _SHORTEST_PRODUCT // self._width)
        blocks: list[Block] = [span if isinstance(steps, int) else steps[span] for span in spans]
        flops = direct_flops(count, len(self._transposes), self._size, self._width)
        pieces = max(1, min(int(flops / _PIECE_FLOPS), len(blocks), _MOST_PIECES))
        sums = parallel_map(self._add_up, [blocks[piece::pieces] for piece in range(pieces)])
        gram, cross = next(sums)
        for more_gram, more_cross in sums:
            gram += more_gram
            cross += more_cross
        return gram, cross

    def group_sums(self, membership: Array) -> tuple[Array, Array]:
        """G and C for each row of a (groups, steps) matrix of ones and zeros.

        Each step's own sums are formed once, however many groups it is in, and kept for one block.
        """
        groups, steps = membership.shape
        totals = np.zeros((groups, (self._stack + self._size) * self._stack))
        spans = self._spans(steps, 32)
        for span, (regressors, observed) in zip(spans, self._products(spans), strict=True):
            both = np.concatenate([regressors, observed]).swapaxes(0, 1)
            by_step = both @ regressors.transpose(1, 2, 0)
            totals += membership[:, span] @ by_step.reshape(len(by_step), -1)
        sums = totals.reshape(groups, -1, self._stack)
        return sums[:, : self._stack], sums[:, self._stack :]

    def _spans(self, count: int, shortest: int) -> list[slice]:
        length = max(_BLOCK_VALUES // (self._stack * self._width), _FEWEST_BLOCK_STEPS, shortest)
        return [slice(first, min(first + length, count)) for first in range(0, count, length)]

    def _add_up(self, blocks: Sequence[Block]) -> tuple[Array, Array]:
        gram = np.zeros((self._stack, self._stack))
        cross = np.zeros((self._targets, self._stack))
        for regressors, observed in self._products(blocks):
            flat = regressors.reshape(self._stack, -1)
            gram += flat @ flat.T
            cross += observed.reshape(len(observed), flat.shape[1]) @ flat.T
        return gram, cross

    def _products(self, blocks: Sequence[Block]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """Q, shaped (L·p, steps, m), and Y of each block. The next block overwrites Q."""
        products = np.empty((0, 0, 0, 0))
        for block in blocks:
            values = list(self._read(block))
            if products.shape[1:] != values[0].shape:
                products = np.empty((len(self._transposes), *values[0].shape), values[0].dtype)
            for source, factor, out in zip(values, self._transposes, products, strict=False):
                np.matmul(source, factor, out=out)
            yield products.reshape(self._stack, -1, self._width), values[-1][: self._targets]

    def _read(self, block: Block) -> Iterator[NDArray[Any]]:
        """Each window's block. Windows that are near each other share one rearranged copy."""
        if not isinstance(block, slice):
            yield from (self._rearranged(values[first + block]) for values, first in self._windows)
            return
        copies: dict[tuple[int, int], NDArray[Any]] = {}
        for (values, first), (lowest, highest) in zip(self._windows, self._reach, strict=True):
            key = (id(values), lowest)
            if key not in copies:
                copies[key] = self._rearranged(values[block.start + lowest : block.stop + highest])
            yield copies[key][:, first - lowest :][:, : block.stop - block.start]

    def _rearranged(self, steps: Array) -> NDArray[Any]:
        """Steps as (p, steps, m), for the side solved and the other, in the pass's precision."""
        return np.ascontiguousarray(steps.transpose(self._axes), self._transposes.dtype)
