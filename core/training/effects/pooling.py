"""Regressions for every cell at once, whose slopes borrow from their row, column and grid.

A cell's slopes are the sum of four parts, each with a normal prior around zero: the grid's, its
row's, its column's and its own. A `prior` (4, columns) holds their variances in that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from core.common import Array
from core.common.arrays import Indices

_SWEEPS = 3
_CHUNK_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class Moments:
    """Weighted sums over steps: `gram` (..., p1, p2, k, k) of X'X and `cross` of X'y."""

    gram: Array
    cross: Array

    @classmethod
    def of(
        cls, design: Sequence[Array], target: Array, weights: Array, steps: Indices | slice
    ) -> "Moments":
        """Over these `steps` of blocks (T, p1 or 1, p2 or 1, k) and a `target` (T, p1, p2)."""
        if all(block.shape[1:3] == (1, 1) for block in design):
            shared = np.hstack([block[steps, 0, 0] for block in design])
            return cls._of_shared(shared, target[steps], weights[steps])
        blocks = [block[steps].transpose(1, 2, 0, 3) for block in design]
        target, weights = (part[steps].transpose(1, 2, 0) for part in (target, weights))
        (p1, p2, length), count = target.shape, sum(block.shape[-1] for block in blocks)
        gram, cross = np.empty((p1, p2, count, count)), np.empty((p1, p2, count))
        wide = max(_CHUNK_VALUES // max(length * count, 1), 1)
        tall = max(wide // p2, 1)
        for row, column in product(range(0, p1, tall), range(0, p2, wide)):
            at = np.s_[row : row + tall, column : column + wide]
            parts = [np.broadcast_to(b, (p1, p2, *b.shape[2:]))[at] for b in blocks]
            columns = np.concatenate(parts, axis=-1)
            weighted = (columns * weights[at][..., None]).swapaxes(-1, -2)
            gram[at], cross[at] = weighted @ columns, np.matvec(weighted, target[at])
        return cls(gram, cross)

    @classmethod
    def _of_shared(cls, columns: Array, target: Array, weights: Array) -> "Moments":
        """Cells with the same columns differ only in the few steps that they weigh down."""
        full = weights.max(axis=0)
        gram = np.multiply.outer(full, columns.T @ columns)
        for cell in np.ndindex(full.shape):
            lacking = full[cell] - weights[:, *cell]
            lighter = np.flatnonzero(lacking)
            rows = columns[lighter] * np.sqrt(lacking[lighter, None])
            gram[cell] -= rows.T @ rows
        return cls(gram, np.tensordot(target * weights, columns, (0, 0)))

    def of_columns(self, columns: Indices, others: Array | None = None) -> "Moments":
        """Those of some columns, once the slopes `others` (..., p1, p2, k) have had their say."""
        cross = self.cross if others is None else self.cross - np.matvec(self.gram, others)
        return Moments(self.gram[..., columns[:, None], columns], cross[..., columns])

    def gain(self, slopes: Array) -> Array:
        """By how much `slopes` lower the weighted sum of squares, over all cells."""
        each = np.vecdot(slopes, 2 * self.cross - np.matvec(self.gram, slopes))
        return np.asarray(each.sum(axis=(-2, -1)))


def pooled_slopes(moments: Moments, prior: Array) -> Array:
    """The posterior mean (..., p1, p2, k)."""
    own = _Level(moments.gram, prior[3])
    gram, cross = own.passed_gram, own.passed(moments.cross)
    sides = []
    for axis, variance in ((-2, prior[1]), (-3, prior[2])):
        side = _Level(gram.sum(axis=axis - 1, keepdims=True), variance)
        sides.append((axis, side, _Level(side.passed_gram.sum((-4, -3), keepdims=True), prior[0])))
    # The grid and one side are solved exactly, given the other side.
    other = shared = np.zeros_like(cross)
    for axis, side, grid in sides * _SWEEPS:
        left = (cross - np.matvec(gram, other)).sum(axis=axis, keepdims=True)
        common = grid.solve(side.passed(left).sum(axis=(-3, -2), keepdims=True))
        part = side.solve(left - np.matvec(side.gram, common))
        shared, other = common + part + other, part
    return shared + own.solve(moments.cross - np.matvec(moments.gram, shared))


class _Level:
    """One part of the slopes, and the evidence that it passes on to the parts above it."""

    def __init__(self, gram: Array, variance: Array) -> None:
        self.gram, self._precision = gram, 1 / variance
        self._inverse = np.linalg.inv(gram + np.diag(self._precision))

    def solve(self, cross: Array) -> Array:
        return np.asarray(np.matvec(self._inverse, cross))

    def passed(self, cross: Array) -> Array:
        return self._precision * self.solve(cross)

    @property
    def passed_gram(self) -> Array:
        return np.asarray(self._precision[:, None] * (self._inverse @ self.gram))
