"""Shrinks learned means by as much as they differ from one stretch of the series to the next.

Seasonal means from a few seasons, and the drift of a differenced series, are mostly noise.
"""

from dataclasses import replace

import numpy as np

from core.common import Array
from core.preprocessing.transform import Transform

_STRETCHES = 8
_LEAST_SEASONS = 5
_LEAST_REPEATS = 1.2


def shrunk(transform: Transform, values: Array) -> Transform:
    """Keeps each harmonic's reliable share, in the grid's mean and in the cells' departures."""
    assert transform.means is not None
    assert transform.scale is not None
    season = transform.season_length or 1
    by_season = transform.options.seasonal_means or 1 < season <= len(values) / _LEAST_SEASONS
    period = season if by_season else max(1, len(values) // _STRETCHES)

    z = transform.apply(transform.to_levels(values))
    z[: transform.order] = np.nan
    padding = np.full((-len(z) % period, *z.shape[1:]), np.nan)
    stretches = np.concatenate([z, padding]).reshape(-1, period, z[0].size)
    repeats = (~np.isnan(stretches)).sum(axis=(0, 1)) / period
    stretches = np.nan_to_num(stretches)
    live = (np.abs(stretches) > 1e-9).any(axis=(0, 1)) & (repeats > _LEAST_REPEATS)
    if not live.any():
        return transform

    means = transform.scaled(transform.means).reshape(len(transform.means), -1)
    harmonics = np.fft.rfft(means[:, live], axis=0, norm="forward")
    errors = np.fft.rfft(stretches[:, :, live], axis=1, norm="forward")[:, : len(harmonics)]
    errors /= np.sqrt(repeats[live] * (repeats[live] - 1))
    grid, grid_errors = harmonics.mean(axis=-1, keepdims=True), errors.mean(axis=-1, keepdims=True)
    kept = _reliable(grid, grid_errors) + _reliable(harmonics - grid, errors - grid_errors)
    means[:, live] = np.fft.irfft(kept, len(means), axis=0, norm="forward")
    rescaled = means.reshape(transform.means.shape) * transform.scale
    return replace(transform, means=np.where(transform.scale > 0, rescaled, transform.means))


def _reliable(harmonics: np.ndarray, errors: np.ndarray) -> np.ndarray:
    power = np.square(np.abs(harmonics)).mean(axis=-1, keepdims=True)
    noise = np.square(np.abs(errors)).sum(axis=0).mean(axis=-1, keepdims=True)
    share = np.divide(power - noise, power, out=np.zeros_like(power), where=power > noise)
    return np.asarray(harmonics * share)
