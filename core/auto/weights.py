"""The members' weights at each anchor horizon, from their validation errors."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtr

from core.auto.validation import Validation
from core.common import Array
from core.common.arrays import Indices
from core.model.combination.cases import SCORES, interpolation

# Each anchor's weights also learn this much from the errors at all other horizons.
_SHARED = 0.3
_PRIOR_EVIDENCE = 30.0
# Before any evidence on how errors cancel, weights fall as this power of the squared error.
_PRIOR_POWER = 4.0
_HUBER = 3.0
_QUANTILE_STEPS = 4


def trust(validation: Validation, anchors: Indices) -> Array:
    """For each anchor, from 0 to 1, how far the validation errors outweigh a prior.

    Errors further ahead overlap more, and cells that move together tell less than their number.
    """
    cells = len(np.unique(validation.cells))
    evidence = validation.steps / np.sqrt(anchors) * cells**0.3
    return np.asarray(evidence / (evidence + _PRIOR_EVIDENCE))


def mean_weights(validation: Validation, points: Array, anchors: Indices) -> Array:
    """Weights (anchors, members) for the members' forecasts `points` (members, horizons, cases)."""
    errors = validation.errors(points)
    errors *= _emphasis(validation, np.median(np.abs(errors), axis=0))
    by_horizon = errors.transpose(1, 0, 2) @ errors.transpose(1, 2, 0)
    by_horizon /= np.median(np.einsum("hmm->hm", by_horizon), axis=1)[:, None, None] + 1e-300
    weights = []
    products = np.tensordot(_horizon_weights(validation, anchors), by_horizon, axes=1)
    for each, share in zip(products, trust(validation, anchors), strict=True):
        squares = each.diagonal() + 1e-24
        prior = (squares.min() / squares) ** _PRIOR_POWER
        weights.append(share * _least_squares(each) + (1 - share) * prior / prior.sum())
    return np.array(weights)


def quantile_weights(validation: Validation, quantiles: Sequence[Array], anchors: Indices) -> Array:
    """Weights (anchors, sources) for `quantiles`, each (scores, horizons, cases), by pinball loss.

    The first source is the spread around the mean, and has half of the prior weight.
    """
    count = len(quantiles)
    grid = [
        w for w in product(range(_QUANTILE_STEPS + 1), repeat=count) if sum(w) == _QUANTILE_STEPS
    ]
    mixes = np.array(grid) / _QUANTILE_STEPS
    errors = validation.errors(np.array(quantiles)).astype(np.float32)
    centre = (ndtr(SCORES) - 0.5).astype(np.float32)[:, None]
    losses = []
    for mix in mixes.astype(np.float32):
        mixed = np.tensordot(mix, errors, axes=1)
        losses.append((np.abs(mixed).sum(axis=2) / 2 + centre * mixed.sum(axis=2)).sum(axis=0))
    by_horizon = np.array(losses).T
    by_horizon = by_horizon / (by_horizon.min(axis=1, keepdims=True) + 1e-30)
    loss = _horizon_weights(validation, anchors) @ by_horizon
    # Mixes within the noise of the best share its weight, and that noise falls with the evidence.
    share = trust(validation, anchors)[:, None]
    noise = 0.002 + 0.04 * (1 - share) / share.clip(min=0.05)
    prior = np.exp(-np.square(mixes[:, 0] - 0.5) / 0.3)
    likelihood = prior * np.exp((loss.min(axis=1, keepdims=True) - loss) / noise)
    return np.asarray(likelihood @ mixes / likelihood.sum(axis=1, keepdims=True))


def _horizon_weights(validation: Validation, anchors: Indices) -> Array:
    """Shaped (anchors, horizons). A horizon with few cases counts for little."""
    counts = (~np.isnan(validation.actual)).sum(axis=1)
    weights = interpolation(anchors, validation.horizons).T
    weights[weights.sum(axis=1) == 0, -1] = 1.0
    weights = weights / weights.sum(axis=1, keepdims=True)
    weights = (weights + _SHARED / len(counts)) * np.sqrt(counts + 1e-9)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _emphasis(validation: Validation, sizes: Array) -> Array:
    """Multipliers of the errors, so that no wild cell or value decides for all the others."""
    counts = np.bincount(validation.cells, (~np.isnan(validation.actual)).sum(axis=0))
    totals = np.bincount(validation.cells, sizes.sum(axis=0))
    typical = totals.sum() / max(counts.sum(), 1) + 1e-300
    by_cell = ((totals + 4 * typical) / (counts + 4))[validation.cells]
    return np.asarray(np.sqrt(typical / np.maximum(by_cell, sizes / _HUBER)))


def _least_squares(products: Array) -> Array:
    """The nonnegative weights, summing to 1, whose errors with these `products` are least."""
    values, vectors = np.linalg.eigh(products / (np.median(products.diagonal()) or 1.0))
    root = (vectors * np.sqrt(values.clip(min=1e-12))).T
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.eye(len(root) + 1)[-1], maxiter=1000)[
        0
    ]
    return np.asarray(weights / weights.sum())
