"""Turns the candidates' validation errors into their shares in an average."""

import numpy as np

from core.common import Array

_RESAMPLES = 60
_PICKS = 6


def shares(errors: Array, seed: int) -> Array:
    """Shares that sum to 1, from errors shaped (candidates, steps, cells).

    Candidates are picked one by one, each time the one that most improves the average. Doing so
    on many reweightings of the steps spreads the shares over those too close to tell apart.
    """
    by_step = errors.transpose(1, 0, 2)
    products = (by_step @ by_step.transpose(0, 2, 1)).astype(np.float64)
    weights = np.random.default_rng(seed).dirichlet(np.ones(len(products)), _RESAMPLES)
    resampled = np.tensordot(weights, products, axes=1)
    alone = np.einsum("rii->ri", resampled)
    picks = np.zeros_like(alone)
    for _ in range(_PICKS):
        picks[
            np.arange(_RESAMPLES), np.argmin(2 * np.matvec(resampled, picks) + alone, axis=1)
        ] += 1
    return np.asarray(picks.mean(axis=0) / _PICKS)
