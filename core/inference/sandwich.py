"""The covariance `H⁻¹ (Σ s_t s_t') H⁻¹` of least-squares estimates of A and B.

H is the Hessian in the free entries and `s_t` the score of step t. Errors may be correlated between
cells in any way, and change in size over time, yet their covariance matrix is never needed.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve, solve_triangular

from core.common import Array, Mask
from core.estimators.solvers.dense import dependent_regressors
from core.estimators.solvers.system import Factors, side_by_side
from core.inference.cost import BLOCK_VALUES, PROBES

# This share of its diagonal makes H invertible. The scores have no part in its null directions.
_JITTER = 1e-10
_MOST_LEVERAGE = 0.8

Pair = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Regression:
    """A (T, p1, p2) series and the `factors` that were fitted to it. Their zeros are held.

    `whiteners` multiply each error on the left and, transposed, on the right, as the fit did.
    """

    series: Array
    lags: Sequence[int]
    factors: Factors
    whiteners: Pair | None = None

    def transposed(self) -> "Regression":
        a, b = self.factors
        whiteners = self.whiteners and self.whiteners[::-1]
        return Regression(self.series.swapaxes(1, 2), self.lags, Factors(b, a), whiteners)


@dataclass(frozen=True, eq=False)
class Covariance:
    """One side's `variances` (L, p, p), NaN where undetermined, and `probes` (K, L, p, p)."""

    variances: Array
    probes: Array


def covariance(regression: Regression) -> tuple[Covariance, Covariance]:
    """That of A and that of B, with each A held to unit norm."""
    a, b = regression.factors
    # The side with more entries is eliminated, row by row, and only the other's system is dense.
    turned = np.count_nonzero(b) > np.count_nonzero(a)
    regression = regression.transposed() if turned else regression
    curvature = None
    with suppress(np.linalg.LinAlgError):
        curvature = _Curvature(regression, exact=True)
    # Short of a minimum, only the Gauss-Newton part of H is sure to be positive.
    curvature = curvature or _Curvature(regression, exact=False)
    squares, sketch = np.zeros(a.size + b.size), _Sketch(a.size + b.size)
    for pair in curvature.influences():
        on_a, on_b = pair[::-1] if turned else pair
        # Moving along (A, −B) changes no forecast; this much of it keeps the norm of A.
        along = np.einsum("tlij,lij->tl", on_a, a)[:, :, None, None]
        moves = [on_a - along * a, on_b + along * b]
        rows = np.hstack([move.reshape(len(move), -1) for move in moves])
        squares += np.einsum("tk,tk->k", rows, rows)
        sketch.add(rows)
    unknown = curvature.undetermined[::-1] if turned else curvature.undetermined
    for_a, for_b = (
        Covariance(
            np.where(mask, np.nan, squares[part].reshape(side.shape)),
            sketch.rows[:, part].reshape(-1, *side.shape),
        )
        for side, mask, part in zip(
            (a, b), unknown, (slice(a.size), slice(a.size, None)), strict=True
        )
    )
    return for_a, for_b


class _Sketch:
    """At most `PROBES` rows with the same sums of products as all those added, or nearly."""

    def __init__(self, width: int) -> None:
        self._exact = width <= PROBES
        self._rng = np.random.default_rng(0)
        self.rows: Array = np.zeros((0 if self._exact else PROBES, width))

    def add(self, rows: Array) -> None:
        if self._exact:
            self.rows = np.asarray(np.linalg.qr(np.vstack([self.rows, rows]), mode="r"))
        else:
            self.rows += self._rng.choice([-1.0, 1.0], (PROBES, len(rows))) @ rows / PROBES**0.5


class _Curvature:
    """H, factored. Each side's unknowns are its matrices side by side, shaped (p, L·p).

    Whitened, a weighted fit is plain least squares in the whiteners times A and B.
    """

    def __init__(self, regression: Regression, exact: bool) -> None:
        self._regression = regression
        a, b = regression.factors
        if whiteners := regression.whiteners:
            a, b = whiteners[0] @ a, whiteners[1] @ b
        self._a, self._b = a, b
        lags, p1, p2 = len(a), a.shape[1], b.shape[1]
        gram_a, gram_b = np.zeros((lags * p1,) * 2), np.zeros((lags * p2,) * 2)
        table = np.zeros((lags * p1 * p2,) * 2, order="F")
        for past, right, left, errors in self._blocks():
            gram_a += np.tensordot(right, right, ((0, 2), (0, 2)))
            gram_b += np.tensordot(left, left, ((0, 2), (0, 2)))
            flat = (part.reshape(len(part), -1).T for part in (left, right))
            table = blas.dgemm(1.0, *flat, 1.0, table, trans_b=True, overwrite_c=True)
            if exact:
                _subtract_products(table.T.reshape(lags, p1, p2, lags, p2, p1), past, errors)
        self._free_a = (side_by_side(a) != 0) & (gram_a.diagonal() > 0)
        self._free_b = (side_by_side(b) != 0) & (gram_b.diagonal() > 0)
        self.undetermined = tuple(
            _undetermined(gram, side_by_side(side) != 0)
            for gram, side in zip((gram_a, gram_b), regression.factors, strict=True)
        )

        # The block of A is block diagonal: these are the inverse Cholesky factors of its rows.
        patterns = {row.tobytes(): row for row in self._free_a}
        roots = {key: _inverse_root(_part(gram_a, row)) for key, row in patterns.items()}
        self._roots = [roots[row.tobytes()] for row in self._free_a]
        self._spans = _spans(self._free_a)
        self._coupling = np.empty((self._free_a.sum(), self._free_b.sum()))
        by_row = table.T.reshape(lags * p1, p2, lags * p2, p1)
        for i, (free, root) in enumerate(zip(self._free_a, self._roots, strict=True)):
            self._coupling[self._spans[i]] = root @ by_row[free, :, :, i][:, self._free_b]
        del table, by_row
        schur = self._coupling.T @ self._coupling
        np.negative(schur, out=schur)
        for free, span in zip(self._free_b, _spans(self._free_b), strict=True):
            schur[span, span] += _part(gram_b, free)
        # Scaling a B against its A changes nothing. Any cost for that direction makes H regular.
        for lag, matrix in enumerate(b):
            direction = (np.eye(lags)[lag][:, None] * matrix[:, None]).reshape(p2, -1)
            pull = (direction * gram_b.diagonal())[self._free_b]
            if (size := pull @ direction[self._free_b]) > 0:
                schur = blas.dger(1 / size, pull, pull, a=schur.T, overwrite_a=True).T
        self._schur = cho_factor(schur.T, overwrite_a=True, check_finite=False)

    def influences(self) -> Iterator[Pair]:
        """About how far each step moves the estimates, as a jackknife would find by refitting.

        For each block of steps, they are (steps, L, p1, p1) for A and (steps, L, p2, p2) for B.
        """
        whiteners = self._regression.whiteners
        back = [np.linalg.pinv(whitener) for whitener in whiteners or ()]
        for _, right, left, errors in self._blocks():
            for_a = (errors @ right.swapaxes(1, 2))[:, self._free_a]
            for_b = (errors.swapaxes(1, 2) @ left.swapaxes(1, 2))[:, self._free_b]
            for root, span in zip(self._roots, self._spans, strict=True):
                for_a[:, span] = for_a[:, span] @ root.T
            for_b = cho_solve(self._schur, (for_b - for_a @ self._coupling).T, check_finite=False).T
            for_a -= for_b @ self._coupling.T
            for root, span in zip(self._roots, self._spans, strict=True):
                for_a[:, span] = for_a[:, span] @ root
            on_a, on_b = _matrices(for_a, self._free_a), _matrices(for_b, self._free_b)
            # A step draws the fit towards itself, which hides a share of its own error.
            moved = _rows(on_a) @ right + (_rows(on_b) @ left).swapaxes(1, 2)
            own, whole = (np.einsum("tij,tij->t", moved, part) for part in (moved, errors))
            leverage = np.divide(own, whole, out=np.zeros_like(own), where=whole > 0)
            undone = 1 / (1 - leverage.clip(max=_MOST_LEVERAGE))[:, None, None, None]
            on_a, on_b = on_a * undone, on_b * undone
            yield (back[0] @ on_a, back[1] @ on_b) if back else (on_a, on_b)

    def _blocks(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """The past, the regressors of A (n, L·p1, p2) and of B (n, L·p2, p1), and the errors."""
        series, lags, whiteners = (
            self._regression.series,
            self._regression.lags,
            self._regression.whiteners,
        )
        length = max(BLOCK_VALUES // (self._a.size + self._b.size), 16)
        for start in range(max(lags), len(series), length):
            target = series[start : start + length]
            past = np.stack([series[start - lag :][: len(target)] for lag in lags], axis=1)
            right = (past @ self._b.swapaxes(1, 2)).reshape(len(target), -1, target.shape[2])
            left = (self._a @ past).swapaxes(2, 3).reshape(len(target), -1, target.shape[1])
            if whiteners:
                target = whiteners[0] @ target @ whiteners[1].T
            yield past, right, left, target - side_by_side(self._a) @ right


def _subtract_products(table: Array, past: Array, errors: Array) -> None:
    """A and B multiply, so the errors' products with the past enter their block of H."""
    for lag in range(len(table)):
        products = np.tensordot(past[:, lag], errors, (0, 0))
        table[lag, :, :, lag] -= products.transpose(0, 3, 1, 2)


def _part(gram: Array, free: Mask) -> Array:
    part = gram[np.ix_(free, free)]
    return part + np.diag(_JITTER * part.diagonal())


def _inverse_root(gram: Array) -> Array:
    return np.asarray(solve_triangular(np.linalg.cholesky(gram), np.eye(len(gram)), lower=True))


def _spans(free: Mask) -> list[slice]:
    """Where each row's free entries stand among all the free ones."""
    ends = free.sum(axis=1).cumsum().tolist()
    return list(map(slice, [0, *ends], ends))


def _matrices(values: Array, free: Mask) -> Array:
    """(n, L, p, p), from n values of each free entry."""
    full = np.zeros((len(values), *free.shape), values.dtype)
    full[:, free] = values
    return full.reshape(len(values), len(free), -1, len(free)).swapaxes(1, 2)


def _rows(matrices: Array) -> Array:
    """(n, L, p, p) as (n, p, L·p)."""
    return matrices.swapaxes(1, 2).reshape(len(matrices), matrices.shape[2], -1)


def _undetermined(gram: Array, free: Mask) -> Mask:
    """(L, p, p): the entries whose regressors are empty, or follow from others of their row."""
    unknown = np.tile(gram.diagonal() == 0, (len(free), 1))
    if dependent_regressors(gram).any():
        for row, kept in zip(unknown, free, strict=True):
            if kept.any():
                row[kept] = dependent_regressors(gram[np.ix_(kept, kept)])
    return unknown.reshape(len(free), -1, len(free)).swapaxes(0, 1)
