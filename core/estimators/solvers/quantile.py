"""Ridge regression of a mean, and of several quantiles that are shrunk towards it."""

import numpy as np
from scipy.special import ndtr

from core.common import Array
from core.common.arrays import Indices

# Ridges to compare, as multiples of the residual variance.
_RIDGES = np.array([5.0, 20.0, 80.0, 300.0, 1200.0, 5000.0, 20000.0, 100000.0])
_BLOCKS = 4
_ITERATIONS = 30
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
    """Minimises the pinball loss by ADMM, from the mean plus its residuals' quantiles."""
    residuals, shares = target - mean @ regressors, ndtr(scores)
    start = np.tile(mean, (len(scores), 1))
    start[:, 0] += np.quantile(residuals, shares)
    # With steps of one over the density, the ridge weighs as it does for the mean.
    steps = np.mean(np.abs(residuals)) * np.pi * np.exp(np.square(scores) / 2)
    upper, lower = ((side * steps)[:, None].astype(np.float32) for side in (shares, shares - 1))
    x, y = regressors.astype(np.float32), target.astype(np.float32)
    coefficients, dual = start, np.zeros((len(scores), len(y)), dtype=np.float32)
    for _ in range(_ITERATIONS):
        fitted = coefficients.astype(np.float32) @ x
        updated = np.minimum(np.maximum(y - fitted + dual, lower), upper)
        coefficients = ((fitted + 2 * updated - dual) @ x.T + ridge * start) @ inverse
        dual = updated
    return np.asarray(coefficients)
