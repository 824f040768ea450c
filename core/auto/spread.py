"""Learns the distribution of the combination's errors from the validation cases."""

import numpy as np
from scipy.special import ndtr, stdtrit

from core.auto.validation import Validation
from core.auto.weights import trust
from core.common import Array, Mask
from core.common.arrays import Indices
from core.evaluation.calibration import scale_weights
from core.model.combination.cases import SCORES, interpolation
from core.model.combination.spread import PRIOR_WEIGHTS, Spread
from core.preprocessing.peers import expected_from_peers

# Student's t with 5 degrees of freedom, scaled to a mean absolute value of 1.
_PRIOR_QUANTILES = stdtrit(5, ndtr(SCORES)) / 0.9490
_PRIOR_GROWTH = 0.4
# An anchor learns from the horizons at which it has this much weight.
_NEAR = 0.3
_LEAST_ERRORS = 4
_PRIOR_CELL_EVIDENCE = 8.0
_WILDEST = 8.0
_CAUTION = 0.9
_ROUNDS = 2
_FIRST_MIX = 0.2


def learn_spread(
    validation: Validation, mean: Array, volatility: Array, anchors: Indices
) -> Spread:
    """`mean` (horizons, cases) is the combined forecast, and `volatility` has its features."""
    errors, shape = validation.actual - mean, validation.floor.shape
    prior_scale = np.tensordot(PRIOR_WEIGHTS, volatility, axes=1)
    known = np.isfinite(errors) & (prior_scale > 0) & np.isfinite(prior_scale)
    relative = np.abs(errors) / np.where(known, prior_scale, np.nan)
    growth = _far_growth(validation, relative)
    nearness = interpolation(anchors, validation.horizons).T
    weights, factors, quantiles = [PRIOR_WEIGHTS], [np.ones(shape)], [_PRIOR_QUANTILES]
    earlier = 1
    for anchor, near, share in zip(anchors, nearness, trust(validation, anchors), strict=True):
        rows, cases = np.nonzero(known & (near >= _NEAR)[:, None])
        if len(rows) < _LEAST_ERRORS:
            weights.append(weights[-1])
            factors.append(factors[-1])
            quantiles.append(quantiles[-1] * (anchor / earlier) ** growth)
        else:
            local = _growth(validation, relative, near >= _NEAR, growth)
            found = errors[rows, cases] * (anchor / validation.horizons[rows]) ** local
            features = volatility[:, rows, cases] / prior_scale[rows, cases]
            found /= prior_scale[rows, cases]
            cells, evidence = validation.cells[cases], validation.steps / np.sqrt(anchor)
            mix, by_cell = _scale_model(np.abs(found), features, cells, shape, evidence, share)
            weights.append(mix)
            factors.append(by_cell)
            quantiles.append(_quantiles(found / (mix @ features * by_cell.ravel()[cells]), share))
        earlier = anchor
    tested = bool(np.count_nonzero(known) >= _LEAST_ERRORS)
    return Spread(
        np.array(weights[1:]),
        np.array(factors[1:]),
        np.array(quantiles[1:]),
        _CAUTION * np.square(1 - trust(validation, anchors)),
        growth,
        tested,
    )


def _scale_model(
    sizes: Array,
    features: Array,
    cells: Indices,
    shape: tuple[int, ...],
    evidence: float,
    share: float,
) -> tuple[Array, Array]:
    """The features' weights and the cells' factors, each fitted to what the other leaves."""
    # Differences between cells go to the factors, so the weights learn from changes over time.
    weights = np.eye(len(features))[0] * (1 - _FIRST_MIX) + _FIRST_MIX * PRIOR_WEIGHTS
    for _ in range(_ROUNDS):
        factors = _cell_factors(_tamed(sizes / (weights @ features)), cells, shape, evidence)
        weights = scale_weights(_tamed(sizes / factors.ravel()[cells]), features, weights)
    weights = share * weights + (1 - share) * PRIOR_WEIGHTS
    return weights, _cell_factors(_tamed(sizes / (weights @ features)), cells, shape, evidence)


def _tamed(sizes: Array) -> Array:
    """One cell's trouble must not set the scale for the others."""
    return sizes.clip(max=_WILDEST * max(np.quantile(sizes, 0.75), np.quantile(sizes, 0.95) / 3))


def _far_growth(validation: Validation, relative: Array) -> float:
    furthest = np.max(validation.horizons, where=_well_scored(relative), initial=1)
    return _growth(validation, relative, validation.horizons >= furthest / 6, _PRIOR_GROWTH)


def _growth(validation: Validation, relative: Array, among: Mask, prior: float) -> float:
    """The power of the horizon by which the `relative` errors grow `among` some horizons."""
    used = among & _well_scored(relative)
    if used.sum() < 2:
        return prior
    horizons, sizes = validation.horizons[used], np.nanmean(relative[used], axis=1)
    slope = np.polyfit(np.log(horizons), np.log(sizes), 1)[0]
    share = trust(validation, horizons[-1:]).item()
    return float(np.clip(share * slope + (1 - share) * prior, 0, 1.2))


def _well_scored(relative: Array) -> Mask:
    counts = (~np.isnan(relative)).sum(axis=1)
    return np.asarray((np.nansum(relative, axis=1) > 0) & (counts >= counts[0] / 4))


def _cell_factors(sizes: Array, cells: Indices, shape: tuple[int, ...], evidence: float) -> Array:
    """How much larger each cell's errors were than its features said, shrunk towards its peers."""
    counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
    totals = np.bincount(cells, sizes / (sizes.mean() or 1.0), np.prod(shape)).reshape(shape)
    logs = np.log((totals + 1) / (counts + 1))
    known = np.minimum(counts, evidence)
    peers = expected_from_peers(logs, counts > 0) * evidence / (evidence + _PRIOR_CELL_EVIDENCE / 3)
    return np.asarray(np.exp(peers + (logs - peers) * known / (known + 2 * _PRIOR_CELL_EVIDENCE)))


def _quantiles(errors: Array, share: float) -> Array:
    """Sample quantiles, giving way to symmetric, heavy-tailed ones on little evidence."""
    sample = np.quantile(errors, ndtr(SCORES))
    prior = _PRIOR_QUANTILES * _tamed(np.abs(errors)).mean()
    # A bias over the validation steps says more about the errors' size than about their sign.
    symmetric = np.sign(SCORES) * np.quantile(np.abs(errors), np.abs(2 * ndtr(SCORES) - 1))
    return np.asarray(share**2 * sample + share * (1 - share) * symmetric + (1 - share) * prior)
