"""Learns from the validation errors how they move together, beyond what the recursion implies."""

import numpy as np
from scipy.optimize import nnls

from core.auto.validation import Validation
from core.common import Array
from core.common.arrays import Indices
from core.model.dependence import SHARED_ALONG, Dependence
from core.model.predictor import Predictor

_LARGEST_SCORE = 3.0
# The work grows with the cells and with the square of the horizon.
_MOST_VALUES, _HORIZONS = 100_000, (2, 96)
# The recursion alone weighs as much as this many horizons' worth of validation steps.
_PRIOR_HORIZONS = 1.0
_RIDGE = 0.05
_EXACTLY = 1e3


def learn_shares(
    validation: Validation, mean: Array, width: Array, predictor: Predictor
) -> tuple[float, ...]:
    """The `Dependence.shares` under which every kind of sum varies as much as in validation.

    `mean` and `width` (horizons, cases) are each case's forecast and the size of its error.
    """
    shape, cells = validation.floor.shape, validation.cells
    reach = np.clip(min(validation.horizon, _MOST_VALUES // validation.floor.size), *_HORIZONS)
    within = validation.horizons <= reach
    horizons, errors, width = (
        validation.horizons[within],
        (validation.actual - mean)[within],
        width[within],
    )
    known = np.isfinite(errors) & np.isfinite(width) & (width > 0)
    scores = _standardized(np.divide(errors, width, out=np.zeros_like(errors), where=known), known)
    if not scores.any():
        return ()

    # Large cells decide a sum, so cells count by their usual error.
    counts = np.bincount(cells, known.sum(axis=0), validation.floor.size)
    usual = np.bincount(cells, np.sum(width, axis=0, where=known), len(counts)) / counts.clip(min=1)
    usual /= usual.max()
    weights = np.zeros((horizons[-1], *shape))
    weights[horizons - 1] = usual.reshape(shape)
    origins = np.concatenate([fold.origins for fold in validation.folds])
    places = np.broadcast_arrays(origins, horizons[:, None], *np.divmod(cells, shape[1]))

    # One equation for each kind of sum: a mix of the sources' variances is the one that was seen.
    alone = np.eye(1 + len(SHARED_ALONG))
    sources = [Dependence(predictor, len(weights), tuple(shares[1:])) for shares in alone]
    equations = [np.append(np.ones(len(alone)), 1) * _EXACTLY]
    equations += [np.append(row, 0) * _RIDGE for row in alone[1:]]
    for axes in SHARED_ALONG[1:]:
        kept = [place for axis, place in enumerate(places, -1) if axis not in axes]
        found = _correlation(scores * usual[cells], known * usual[cells], kept)
        apart, as_one = np.square(weights).sum(), np.square(weights.sum(axis=axes)).sum()
        if found is not None:
            variances = [source.variance(weights, axes).sum() for source in sources]
            # The members were chosen on these same errors, so a calm in them is not believed.
            seen = max(apart + (as_one - apart) * found, variances[0])
            equations.append(np.array([*variances, seen]) / max(seen, apart))
    system = np.array(equations)
    if not np.isfinite(system).all():
        return ()
    shares, _ = nnls(system[:, :-1], system[:, -1])
    evidence = validation.steps / horizons[-1]
    return tuple((evidence / (evidence + _PRIOR_HORIZONS) * shares[1:] / shares.sum()).tolist())


def _standardized(errors: Array, known: Array) -> Array:
    """With a mean square of about 1 at each horizon, and no single error of great weight."""
    for _ in range(2):
        size = np.sqrt(np.square(errors).sum(axis=1) / known.sum(axis=1).clip(min=1))[:, None]
        errors = (errors / np.where(size > 0, size, 1)).clip(-_LARGEST_SCORE, _LARGEST_SCORE)
    return errors


def _correlation(weighted: Array, weights: Array, keys: list[Indices]) -> float | None:
    """The weighted mean correlation of two scores with the same `keys`; None without such pairs."""
    flat = np.ravel_multi_index(keys, [key.max() + 1 for key in keys]).ravel()
    groups = np.unique(flat, return_inverse=True)[1]

    def pairs(values: Array) -> float:
        """The products of different values within a group, relative to the squares."""
        return float(
            np.square(np.bincount(groups, values.ravel())).sum() / np.square(values).sum() - 1
        )

    return min(pairs(weighted) / most, 1.0) if (most := pairs(weights)) > 1e-9 else None
