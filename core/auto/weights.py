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
from core.model.combination.forecaster import recentred
from core.preprocessing.peers import expected_from_peers

# Each anchor's weights also learn this much from the errors at all other horizons.
_SHARED = 0.3
_PRIOR_EVIDENCE = 30.0
# Before any evidence on how errors cancel, weights fall as this power of the squared error.
_PRIOR_POWER = 2.0
_NEAR_POWER = 25.0
# The members were themselves chosen on these errors, so the prior always keeps some weight.
_MOST_TRUST = 0.7
_HUBER = 3.0
_AFFINITY = 4.0
_PRIOR_CELL_EVIDENCE = 12.0
_QUANTILE_STEPS = 4
_QUANTILE_CASES = 2500
_RECENTRINGS = np.array([0.0, 0.5, 1.0])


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
    shares = trust(validation, anchors) ** 2 * _MOST_TRUST
    # Errors one step ahead do not overlap, so there a difference between members is believed.
    powers = _PRIOR_POWER + _NEAR_POWER * np.square(shares / anchors)
    for each, share, power in zip(products, shares, powers, strict=True):
        squares = each.diagonal() + 1e-24
        prior = (squares.min() / squares) ** power
        weights.append(share * _least_squares(each) + (1 - share) * prior / prior.sum())
    return np.array(weights)


def affinities(validation: Validation, points: Array) -> Array:
    """Shaped (members, p1, p2): multipliers for the members that suit a cell more than most."""
    size, shape = validation.floor.size, validation.floor.shape
    errors = np.abs(validation.errors(points))
    errors /= np.median(errors.mean(axis=2), axis=0)[:, None] + 1e-300
    totals = np.array([np.bincount(validation.cells, each, size) for each in errors.sum(axis=1)])
    counts = np.bincount(validation.cells, ~np.isnan(validation.actual[0]), size)
    known = (counts > 0) & (totals.sum(axis=0) > 0)
    if not known.any():
        return np.ones((len(points), *shape))
    logs = np.log(totals + 0.05 * np.median(totals, axis=0) + 1e-300)
    logs -= np.median(logs, axis=0)
    logs = np.where(known, logs - np.median(logs[:, known], axis=1, keepdims=True), np.nan)
    logs = logs.reshape(-1, *shape)
    evidence = np.minimum(counts, validation.steps / np.sqrt(validation.horizons[-1])).reshape(
        shape
    )
    peers = expected_from_peers(logs) * evidence.max() / (evidence.max() + _PRIOR_CELL_EVIDENCE / 4)
    own = np.nan_to_num(logs - peers) * evidence / (evidence + _PRIOR_CELL_EVIDENCE)
    return np.asarray(np.exp(-_AFFINITY * (peers + own).clip(-3, 3)))


def quantile_weights(
    validation: Validation, around_mean: Array, direct: Sequence[Array], anchors: Indices
) -> tuple[Array, float]:
    """Weights (anchors, direct) and the recentring of the members' own quantiles, by pinball loss.

    All quantiles have shape (scores, horizons, cases).
    """
    shares = product(range(_QUANTILE_STEPS + 1), repeat=len(direct))
    mixes = np.array([w for w in shares if sum(w) <= _QUANTILE_STEPS]) / _QUANTILE_STEPS
    mixes = np.column_stack([1 - mixes.sum(axis=1), mixes])
    stride = slice(None, None, len(validation.cells) // _QUANTILE_CASES + 1)
    losses = []
    for share in _RECENTRINGS:
        sources = np.array([around_mean, *(recentred(each, around_mean, share) for each in direct)])
        errors = validation.errors(sources)[..., stride].astype(np.float32)
        losses.append(
            [_pinball(np.tensordot(mix, errors, axes=1)) for mix in mixes.astype(np.float32)]
        )
    relative = np.array(losses) / (np.min(losses, axis=(0, 1)) + 1e-30)
    by_anchor = relative @ _horizon_weights(validation, anchors).T
    # Mixes within the noise of the best share its weight, and that noise falls with the evidence.
    share = trust(validation, anchors)
    noise = 0.003 + 0.03 * (1 - share) / share.clip(min=0.05)
    prior = np.exp(-np.square(mixes[:, :1] - 0.5) / 0.3)
    likelihood = prior * np.exp((by_anchor.min(axis=(0, 1)) - by_anchor) / noise)
    likelihood /= likelihood.sum(axis=(0, 1))
    recentring = float(_RECENTRINGS @ likelihood.sum(axis=1).mean(axis=1))
    return likelihood.sum(axis=0).T @ mixes[:, 1:], recentring


def _pinball(errors: Array) -> Array:
    """By horizon, from errors (scores, horizons, cases)."""
    tilt = (ndtr(SCORES) - 0.5) @ errors.sum(axis=2)
    return np.asarray(np.abs(errors).sum(axis=(0, 2)) / 2 + tilt)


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
