"""Which of its own lags each cell is given."""

import numpy as np
from scipy import fft

from core.common import Array

_MOST_RECENT = 12
_MOST_FOUND = 6
_FARTHEST_FOUND = 400
# A far lag is kept if it removes this share of the error, and this many times what chance would.
_LEAST_GAIN = 1e-3
_LEAST_EVIDENCE = 15
_SAMPLE = 500


def redundancy(z: Array) -> float:
    """How many cells of `z` (n, cells) tell no more than one independent cell would."""
    changes = np.diff(z[-_SAMPLE:, :: z.shape[1] // (4 * _SAMPLE) + 1], axis=0)
    norms = np.linalg.norm(changes, axis=0)
    unit = changes[:, norms > 0] / norms[norms > 0]
    steps, width = unit.shape
    if width < 2:
        return 1.0
    mean_square = (np.square(unit @ unit.T).sum() - width) / (width * (width - 1)) - 1 / steps
    return float(1 + max(mean_square, 0.0) * (z.shape[1] - 1))


def nearness(lags: list[int], season: int) -> Array:
    """A rank for each lag, 1 for the likeliest to matter: recent ones and those a season back."""
    far = np.array(lags, dtype=float)
    seasons = np.round(far / season)
    seasonal = np.where(far >= season - 1, np.abs(far - season * seasons) + seasons, np.inf)
    return np.asarray(np.minimum(far, seasonal if season > 1 else far).clip(1, _MOST_RECENT))


def usual(steps: int, season: int, most: int) -> list[int]:
    """Recent lags and those around the last three seasons, as far as `steps` can support them."""
    lags = set(range(1, int(np.clip(steps // 6, min(2, steps - 1), _MOST_RECENT)) + 1)) | {1}
    if season > 1:
        around = (season - 1, season + 2, *(k * season + d for k in (1, 2, 3) for d in (0, 1)))
        lags |= {lag for lag in around if lag <= 0.7 * steps}
    ordered = sorted(lags)
    return sorted(ordered[i] for i in np.argsort(nearness(ordered, season), kind="stable")[:most])


def extended(lags: list[int], z: Array, observations: float, most: int) -> list[int]:
    """Adds the lags that the pooled autocorrelation of `z` (n, cells) shows to matter.

    This finds what no season length tells, such as the week in hourly data.
    """
    farthest = min(len(z) // 4, _FARTHEST_FOUND)
    spectrum = np.square(np.abs(fft.rfft(z, 2 * len(z), axis=0))).sum(axis=1)
    covariance = fft.irfft(spectrum)[: len(z)]
    if covariance[0] <= 0:
        return lags
    r = covariance / covariance[0]
    r[0] += 1e-6
    chosen = np.array(lags)
    for _ in range(min(_MOST_FOUND, most - len(lags))):
        others = np.setdiff1d(np.arange(1, farthest + 1), chosen)
        if not len(others):
            break
        inverse = np.linalg.inv(r[np.abs(chosen[:, None] - chosen)])
        between, weights = r[np.abs(others[:, None] - chosen)], inverse @ r[chosen]
        unexplained = (r[0] - np.vecdot(between @ inverse, between)) * (r[0] - r[chosen] @ weights)
        gains = np.square(r[others] - between @ weights) / unexplained
        if gains.max() < max(_LEAST_GAIN, _LEAST_EVIDENCE / observations):
            break
        chosen = np.append(chosen, others[gains.argmax()])
    return sorted(chosen.tolist())
