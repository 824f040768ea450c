"""Ridge regression of a mean, and of several quantiles that are shrunk towards it."""

import numpy as np
from scipy.special import ndtr

from core.common import Array
from core.common.arrays import Indices

# Ridges to compare, as multiples of the residual variance.
_RIDGES = np.array([5.0, 20.0, 80.0, 300.0, 1200.0, 5000.0, 20000.0, 100000.0])
_BLOCKS = 4
_ITERATIONS = 16
_WILDEST = 0.004
_LEVERAGE = 4.0


def mean_and_quantiles(regressors: Array, target: Array, times: Indices, scores: Array) -> Array:
    """Coefficients (1 + scores, features) for `regressors` (features, n), whose first row is 1.

    The quantiles are those of the standard normal `scores`. The ridge is chosen by
    cross-validation over blocks of the rising `times`.
    """
    # Rows count for less the further they lie from a first fit, and the more leverage they have.
    lengths = np.einsum("fn,fn->n", regressors, regressors)
    weights = 1 / np.maximum(lengths / (_LEVERAGE * np.median(lengths)), 1)
    regressors, target = regressors * np.sqrt(weights), target * np.sqrt(weights)
    rough = (
        np.linalg.solve(regressors @ regressors.T + np.eye(len(regressors)), regressors @ target)
        @ regressors
    )
    limit = np.quantile(np.abs(target - rough), 1 - _WILDEST)
    left = (target - rough).clip(-limit, limit)
    tame = rough + left
    edges = np.searchsorted(times, times[np.arange(1, _BLOCKS) * len(times) // _BLOCKS])
    blocks = list(zip(np.split(regressors, edges, axis=1), np.split(tame, edges), strict=True))
    grams, crosses = np.array([x @ x.T for x, _ in blocks]), np.array([x @ y for x, y in blocks])
    gram, cross = grams.sum(axis=0), crosses.sum(axis=0)

    ridges = _RIDGES * max(float(np.mean(np.square(left))), 1e-6)
    values, vectors = np.linalg.eigh(gram - grams)
    rotated = np.vecmat(cross - crosses, vectors)[:, :, None] / (values[:, :, None] + ridges)
    trials = vectors @ rotated
    errors = np.sum(trials * (grams @ trials - 2 * crosses[:, :, None]), axis=(0, 1))
    ridge = ridges[errors.argmin()]

    inverse = np.linalg.inv(gram + ridge * np.eye(len(gram)))
    mean = inverse @ cross
    return np.vstack([mean, _quantiles(regressors, target, scores, mean, inverse, ridge)])


def _quantiles(
    regressors: Array, target: Array, scores: Array, mean: Array, inverse: Array, ridge: float
) -> Array:
    """Minimises the pinball loss by Newton-like steps, from the mean's residuals' quantiles."""
    residuals, shares = target - mean @ regressors, ndtr(scores)[:, None]
    start = np.tile(mean, (len(scores), 1))
    start[:, :1] += np.quantile(residuals, shares)
    # Divided by a normal's density at the quantile, the loss curves as that of the mean does.
    sparsity = np.mean(np.abs(residuals)) * np.pi * np.exp(np.square(scores) / 2)[:, None]
    x, y, below = (part.astype(np.float32) for part in (regressors, target, shares))

    def loss_and_step(coefficients: Array) -> tuple[Array, Array]:
        errors, moved = y - coefficients.astype(np.float32) @ x, coefficients - start
        signs = below - (errors < 0)
        loss = sparsity[:, 0] * np.vecdot(signs, errors) + ridge / 2 * np.vecdot(moved, moved)
        return loss, (sparsity * (signs @ x.T) - ridge * moved) @ inverse

    best, lengths = start.copy(), np.ones(len(scores))
    least, steps = loss_and_step(best)
    for _ in range(_ITERATIONS):
        trial = best + lengths[:, None] * steps
        loss, onward = loss_and_step(trial)
        better = loss < least
        best[better], least[better], steps[better] = trial[better], loss[better], onward[better]
        lengths *= np.where(better, 1.2, 0.35)
    return best
