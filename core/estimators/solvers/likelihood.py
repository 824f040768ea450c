"""Half-steps that are weighted by a separable noise covariance, which they also estimate."""

import numpy as np

from core.common import Array
from core.estimators.solvers.dense import DenseSolver, inverse_roots
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.system import Side, System

# A direction with less noise than this share of the signal has none: its weight would be infinite.
_NOISELESS = 1e-10


class Likelihood:
    """Both the source of weighted systems and their solver, since solving updates the weights."""

    def __init__(self, moments: Moments, solver: DenseSolver) -> None:
        self._moments, self._solver = moments, solver
        p1, p2 = moments.shape
        # For each side, the whitener of the other side's covariance.
        self.whiteners: dict[Side, Array] = {"a": np.eye(p2), "b": np.eye(p1)}
        self._next: Side = "b"
        # `Σ Y_t Y_t'` of the latest system, of which that holds only the diagonal.
        self.observed = np.empty((0, 0))

    def system(self, side: Side, other: Array, rough: bool = False) -> System:
        sums = self._moments.weighted(side, other, self.whiteners[side])
        size = len(sums) // (len(other) + 1)
        self._next = "b" if side == "a" else "a"
        self.observed = sums[-size:, -size:]
        gram, cross = sums[:-size, :-size], sums[-size:, :-size]
        return System(gram, cross, self.observed.diagonal(), self._moments.steps, other.shape[1])

    def solve(self, system: System) -> Array:
        coefficients = self._solver(system)
        mixed = coefficients @ system.cross.T
        residual = self.observed - mixed - mixed.T + coefficients @ system.gram @ coefficients.T
        scales = inverse_roots(system.squares)
        values, vectors = np.linalg.eigh(residual * scales * scales[:, None])
        noisy = values > _NOISELESS
        if noisy.any():
            whitener = (vectors * noisy / np.sqrt(np.maximum(values, _NOISELESS))).T * scales
            self.whiteners[self._next] = whitener / np.abs(whitener).max()
        return coefficients
