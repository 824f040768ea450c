"""The sums of a half-step from moment matrices, at a cost that does not depend on T."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from core.common import Array
from core.common.parallel import parallel_map
from core.estimators.solvers.direct import Window
from core.estimators.solvers.system import Side


class Tables:
    """For each pair of windows X and Z, `Σ_t X_t[i, j] Z_t[k, l]` at row (i, k) and column (j, l).

    `Σ X_t W Z_t'` is then the table times `vec(W)`, and `Σ X_t' W Z_t` is `vec(W)` times the table.
    The last window is the target.
    """

    def __init__(self, windows: Sequence[Window], steps: int) -> None:
        self._windows = windows
        self._steps = steps
        self._target = len(windows) - 1
        # The target's table with itself comes last, and only weighted sums ever ask for it.
        pairs = list(combinations_with_replacement(range(len(windows)), 2))[:-1]
        self._tables = dict(zip(pairs, parallel_map(self._tabulate, pairs), strict=True))

    def _tabulate(self, pair: tuple[int, int]) -> Array:
        left, right = (self._windows[index].flat(self._steps) for index in pair)
        _, p1, p2 = self._windows[0].values.shape
        return (left.T @ right).reshape(p1, p2, p1, p2).swapaxes(1, 2).reshape(p1**2, p2**2)

    def sums(self, side: Side, factors: Array, whitener: Array | None = None) -> Array:
        """`Σ S_t S_t'`, where `S_t` stacks each window times its factor's transpose.

        The target's factor is `whitener`. Without one it is the identity, and the target's own
        block is left at zero.
        """
        last = self._target
        if whitener is not None and (last, last) not in self._tables:
            self._tables[last, last] = self._tabulate((last, last))
        size = self._windows[0].values.shape[1 if side == "a" else 2]
        total = np.zeros((last + 1, size, last + 1, size))
        every = [*factors, whitener]
        for (left, right), table in self._tables.items():
            first, second = every[left], every[right]
            if first is None:
                continue
            weights = (first.T if second is None else first.T @ second).ravel()
            block = (table @ weights if side == "a" else weights @ table).reshape(size, size)
            total[left, :, right] = block
            total[right, :, left] = block.T
        return total.reshape((last + 1) * size, -1)
