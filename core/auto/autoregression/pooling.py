"""Each cell's own lags, pulled towards coefficients that the whole grid shares.

Cell c has coefficients `b + d_c`, with `d_c ~ N(0, diag(τ))`. The variances τ are learned from
the data (MacKay's updates), so cells that are alike pool their evidence and others stay apart.
"""

from dataclasses import dataclass

import numpy as np

from core.common import Array
from core.estimators.solvers.cellwise import CellDesign

# Prior standard deviations at the nearest lag; they fall with a lag's rank.
_SHARED_PRIOR = 0.3
_APART_PRIOR = 0.06
_PRIOR_CELLS = 0.3
_PRIOR_STEPS = 5


@dataclass(frozen=True, eq=False)
class Pooled:
    """`coefficients` (cells, L), their variances τ (L,), and each live cell's error variance."""

    coefficients: Array
    apart: Array
    noise: Array


class Pooling:
    """Fits own lags to any target of one design."""

    def __init__(self, design: CellDesign, ranks: Array, redundancy: float) -> None:
        self.design = design
        self._live = design.count > 0
        self._gram = design.gram[self._live]
        self._count = design.count[self._live]
        self._shared_precision = np.diag(redundancy * (ranks / _SHARED_PRIOR) ** 2)
        self._apart_prior = (_APART_PRIOR / ranks) ** 2

    def fit(self, target: Array, rounds: int, start: Pooled | None = None) -> Pooled:
        cross, squares = (part[self._live] for part in self.design.sums(target))
        coefficients = np.zeros((len(self._live), len(self.design.lags)))
        if not squares.any():
            return Pooled(coefficients, self._apart_prior, np.ones_like(squares))
        if start is None:
            identity = np.eye(cross.shape[1]) * self._gram.sum(axis=0).trace() * 1e-6
            shared = np.linalg.lstsq(self._gram.sum(axis=0) + identity, cross.sum(axis=0))[0]
            noise = self._noise(np.broadcast_to(shared, cross.shape), cross, squares, 0.0)
            start = Pooled(coefficients, np.full(len(shared), _APART_PRIOR**2), noise)
        apart, noise = start.apart, start.noise
        for _ in range(rounds):
            gram, right = self._gram / noise[:, None, None], cross / noise[:, None]
            posterior = np.linalg.inv(gram + np.diag(1 / apart))
            shrinking = np.eye(len(apart)) - posterior / apart
            alone = np.matvec(posterior, right)
            shared = np.linalg.solve(
                shrinking.sum(axis=0) / apart[:, None] + self._shared_precision,
                alone.sum(axis=0) / apart,
            )
            departures = alone - shrinking @ shared
            freedom = np.einsum("cii->i", shrinking)
            spread = np.square(departures).sum(axis=0) + _PRIOR_CELLS * self._apart_prior
            apart = (spread / (freedom + _PRIOR_CELLS)).clip(1e-6, 1)
            noise = self._noise(shared + departures, cross, squares, freedom.sum() / len(noise))
        coefficients[self._live] = shared + departures
        return Pooled(coefficients, apart, noise)

    def _noise(self, coefficients: Array, cross: Array, squares: Array, freedom: float) -> Array:
        rss = squares - np.vecdot(coefficients, 2 * cross - np.matvec(self._gram, coefficients))
        # An exact fit must not make the equations singular.
        relative = np.maximum(rss, 0) / self._sizes
        typical = max(relative.sum() / self._count.sum(), 1e-8)
        steps = np.maximum(self._count + _PRIOR_STEPS - freedom, 1)
        return np.asarray(self._sizes * (relative + _PRIOR_STEPS * typical) / steps)

    @property
    def _sizes(self) -> Array:
        squares = self._gram[:, 0, 0] / self._count
        return np.asarray(np.where(squares > 0, squares, squares.max() or 1.0))
