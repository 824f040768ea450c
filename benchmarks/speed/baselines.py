"""The same estimates by the plain means: a loop over time steps, and scikit-learn's LARS."""

import math
from collections.abc import Callable

import numpy as np
from sklearn.linear_model import lars_path_gram
from statsmodels.tsa.api import VAR

from core.common import Array
from core.estimators.solvers import tuning

Solve = Callable[[Array, Array], Array]
"""Gives one side's matrix from the regressors `Q_t` and the responses `Y_t` of every step."""

_TOL = 1e-6
_MAX_ITER = 500


def textbook_als(series: Array) -> tuple[Array, Array]:
    _, p1, p2 = series.shape
    return _sweeps(series, _least_squares, _least_squares, np.eye(p1), np.eye(p2))


def textbook_banded(series: Array) -> tuple[Array, Array]:
    return _sweeps(series, _banded, _banded, *textbook_als(series))


def lars_ksc(series: Array) -> tuple[Array, Array]:
    return _sweeps(series, _KscLasso(), _KscLasso(), *textbook_als(series))


def flat_var(series: Array) -> Array:
    """The unrestricted coefficients of the flattened series; it needs more steps than cells."""
    return np.asarray(VAR(series.reshape(len(series), -1)).fit(1, trend="n").coefs[0])


def _sweeps(series: Array, for_a: Solve, for_b: Solve, a: Array, b: Array) -> tuple[Array, Array]:
    for _ in range(_MAX_ITER):
        old_a, old_b = a, b
        a = for_a(np.array([step @ b.T for step in series[:-1]]), series[1:])
        a /= math.copysign(float(np.linalg.norm(a)), np.trace(a))
        b = for_b(np.array([step.T @ a.T for step in series[:-1]]), series[1:].mT)
        if max(np.linalg.norm(a - old_a), np.linalg.norm(b - old_b)) < _TOL:
            break
    return a, b


def _sums(regressors: Array, responses: Array) -> tuple[Array, Array]:
    gram, cross = np.zeros((2, regressors.shape[1], regressors.shape[1]))
    for q, y in zip(regressors, responses, strict=True):
        gram += q @ q.T
        cross += y @ q.T
    return gram, cross


def _least_squares(regressors: Array, responses: Array) -> Array:
    gram, cross = _sums(regressors, responses)
    return np.asarray(np.linalg.solve(gram, cross.T).T)


def _banded(regressors: Array, responses: Array) -> Array:
    gram, cross = _sums(regressors, responses)
    steps, size, width = responses.shape
    count = steps * width
    price = math.log(math.log(count)) / count * math.log(max(size, count))
    matrix = np.zeros((size, size))
    for row in range(size):
        squares, least = np.sum(responses[:, row] ** 2), math.inf
        for k in range(1, min(math.ceil(math.sqrt(steps)), size - 1) + 1):
            band = slice(max(row - k, 0), row + k + 1)
            entries = np.linalg.solve(gram[band, band], cross[row, band])
            bic = math.log(squares - entries @ cross[row, band]) + price * len(entries)
            if bic < least:
                least, matrix[row, band] = bic, entries
    return matrix


def _lasso(regressors: Array, responses: Array, grid: Array) -> Array:
    """The solutions along a falling grid of λ, shaped (p, p, len(grid))."""
    gram, cross = _sums(regressors, responses)
    # On one nominal sample, scikit-learn's alpha is the bound on the correlations.
    bounds = grid * len(responses) / 2
    rows = []
    for row in cross:
        knots, _, path = lars_path_gram(
            row, gram, n_samples=1, alpha_min=bounds[-1], method="lasso"
        )
        rows.append([np.interp(bounds, knots[::-1], entry[::-1]) for entry in path])
    return np.array(rows)


class _KscLasso:
    """Chooses λ in its first half-step, on the same splits as the estimator, and then holds it."""

    def __init__(self) -> None:
        self._chosen: Array | None = None

    def __call__(self, regressors: Array, responses: Array) -> Array:
        if self._chosen is None:
            steps = len(responses)
            largest = 2 * np.abs(_sums(regressors, responses)[1]).max() / steps
            grid = np.geomspace(largest, largest * tuning.GRID_SPAN, tuning.GRID_POINTS)
            stability = np.zeros(len(grid))
            for half in tuning.half_splits(steps, seed=0):
                one, other = (
                    _lasso(regressors[part], responses[part], grid).reshape(-1, len(grid)) != 0
                    for part in (half, np.setdiff1d(np.arange(steps), half))
                )
                stability += tuning.kappa(one.sum(0), other.sum(0), (one & other).sum(0), len(one))
            self._chosen = grid[stability >= tuning.STABLE_SHARE * stability.max()][-1:]
        return _lasso(regressors, responses, self._chosen)[:, :, 0]
