"""The half-step of the paper's Algorithm 2, in the paper's units of λ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.common import Array
from core.common.parallel import parallel_map
from core.estimators.kernels import lasso_paths
from core.estimators.solvers.system import System

_CHUNK_VALUES = 2**17
_ROWS_PER_PIECE = 64


@dataclass(frozen=True)
class LassoSolver:
    """Minimises `(1/n) Σ ‖Y_t − A Q_t‖_F² + penalty · ‖A‖_1` exactly."""

    penalty: float
    ridge: float = 0.0

    def __call__(self, system: System) -> Array:
        solve = Paths(system, np.array([self.penalty]), self.ridge)
        pieces = list(_row_slices(len(system.cross), _ROWS_PER_PIECE))
        return np.concatenate([path[0] for path in parallel_map(solve, pieces)])


class Paths:
    """The solutions of a system along a falling `grid` of λ, a few rows at a time."""

    def __init__(self, system: System, grid: Array, ridge: float) -> None:
        # One common scale leaves the solutions as they are, and keeps all products in range.
        scale = float(system.gram.diagonal().max()) or 1.0
        self._gram = np.ascontiguousarray(system.ridged(ridge) / scale)
        self._cross = np.ascontiguousarray(system.cross / scale)
        with np.errstate(over="ignore"):
            self._levels = np.minimum(grid / scale * (system.steps / 2), 1e300)

    def __call__(self, rows: slice) -> Array:
        """The coefficients of `rows`, shaped (len(grid), rows, L·p)."""
        cross = self._cross[rows]
        paths = np.zeros((len(self._levels), *cross.shape))
        lasso_paths(self._gram, cross, self._levels, paths)
        return paths

    def chunks(self) -> Iterator[slice]:
        """Runs of rows whose paths fit in the processor's cache."""
        size, stack = self._cross.shape
        return _row_slices(size, max(1, _CHUNK_VALUES // (len(self._levels) * stack)))


def _row_slices(size: int, length: int) -> Iterator[slice]:
    return (slice(first, first + length) for first in range(0, size, length))
