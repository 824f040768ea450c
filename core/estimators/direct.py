"""The sums of a half-step straight from the series: three matrix products for each block of time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.base import Array
from core.cost import LAYOUT_BYTES
from core.estimators.system import Side
from core.runtime import spread

Steps = slice | NDArray[np.intp]
Precision = type[np.float32] | type[np.float64]

_BLOCK_VALUES = 2**16
_FEWEST_BLOCK_STEPS = 16
_PIECE_FLOPS = 5e7
_MOST_PIECES = 16


class Panel:
    """A (T, p1, p2) series, served as (p, steps, m) blocks: p is the side solved, m the other."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._layouts: dict[tuple[Side, Precision], NDArray[Any]] = {}

    def layout(self, side: Side, precision: Precision) -> NDArray[Any]:
        """The whole series as (p, T, m): a copy, or a view if a copy would be too large to keep."""
        if (side, precision) not in self._layouts:
            view = self.values.transpose((1, 0, 2) if side == "a" else (2, 0, 1))
            keep = self.values.nbytes <= LAYOUT_BYTES
            self._layouts[side, precision] = np.ascontiguousarray(view, precision) if keep else view
        return self._layouts[side, precision]


class Window(NamedTuple):
    """The steps of a panel from `first` on: the target, or the series at one lag."""

    panel: Panel
    first: int

    def flat(self, steps: int) -> Array:
        """So many steps, shaped (steps, p1·p2)."""
        return self.panel.values[self.first : self.first + steps].reshape(steps, -1)


def direct_flops(steps: int, lags: int, size: int, width: int) -> float:
    """The arithmetic of one half-step for a side of `size`."""
    return float(steps * lags * size * width * (2 * width + (lags + 2) * size))


def direct_sums(
    windows: Sequence[Window],
    target: Window,
    side: Side,
    factors: Array,
    steps: int | NDArray[np.intp],
    precision: Precision = np.float64,
) -> tuple[Array, Array]:
    """`Σ Q_t Q_t'` and `Σ Y_t Q_t'`, where `Q_t` stacks each window times its factor's transpose.

    `steps` is the number of leading time steps to sum over, or their positions.
    """
    sources = [window.panel.layout(side, precision)[:, window.first :] for window in windows]
    targets = target.panel.layout(side, precision)[:, target.first :]
    transposes = np.ascontiguousarray(factors.transpose(0, 2, 1), precision)
    size, _, width = targets.shape
    stack = len(sources) * size

    def read(layout: NDArray[Any], block: Steps) -> NDArray[Any]:
        values = layout[:, block] if isinstance(block, slice) else _gather(layout, block)
        packed = values.dtype == precision and values.strides[1] == width * values.itemsize
        return values if packed else np.ascontiguousarray(values, precision)

    def add_up(blocks: Sequence[Steps]) -> tuple[Array, Array]:
        gram, cross = np.zeros((stack, stack)), np.zeros((size, stack))
        buffer = np.empty(stack * length * width, precision)
        for block in blocks:
            observed = read(targets, block)
            products = buffer[: len(sources) * observed.size].reshape(-1, *observed.shape)
            for source, transpose, product in zip(sources, transposes, products, strict=True):
                np.matmul(read(source, block), transpose, out=product)
            regressors = products.reshape(stack, -1)
            gram += regressors @ regressors.T
            cross += observed.reshape(size, -1) @ regressors.T
        return gram, cross

    length = max(_BLOCK_VALUES // (stack * width), _FEWEST_BLOCK_STEPS, 256 // width)
    count = steps if isinstance(steps, int) else len(steps)
    length = min(length, count)
    spans = [slice(first, min(first + length, count)) for first in range(0, count, length)]
    blocks: list[Steps] = [span if isinstance(steps, int) else steps[span] for span in spans]
    worthwhile = int(direct_flops(count, len(sources), size, width) / _PIECE_FLOPS)
    pieces = max(1, min(worthwhile, len(blocks), _MOST_PIECES))
    sums = spread(add_up, [blocks[piece::pieces] for piece in range(pieces)])
    gram, cross = next(sums)
    for more_gram, more_cross in sums:
        gram += more_gram
        cross += more_cross
    return gram, cross


def _gather(layout: NDArray[Any], steps: NDArray[np.intp]) -> NDArray[Any]:
    """`layout[:, steps]`, laid out in C order."""
    return layout[np.arange(len(layout))[:, None], steps]
