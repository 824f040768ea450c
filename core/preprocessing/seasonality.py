"""Each cell's seasonal profile, shrunk towards its column's, its row's and the grid's."""

import numpy as np

from core.common import Array, cells
from core.preprocessing.peers import group_axes, group_mean

_MOST_SEASONS = 10
_LEAST_STEPS = 140
_BACKFITS = 3
_LEAST_SINGLE_PAIRS = 8


def seasonal_profile(series: Array, period: int) -> Array:
    """The seasonal part (period, p1, p2) of `series`, whose cells have comparable units.

    It is learned from the latest seasons, and phase 0 is that of the first step.
    """
    profile = np.zeros((period, *series.shape[1:]))
    if not 1 < period < len(series):
        return profile
    skipped = max(len(series) - max(_MOST_SEASONS * period, _LEAST_STEPS), 0)
    series = series[skipped - skipped % period :]
    steps = np.arange(len(series))
    growth = series[period:] - series[:-period]
    own, pairs = cells.mean(growth, np.nan), (~np.isnan(growth)).sum(axis=0)
    # One pair of steps a season apart shows a cell's drift and leaves nothing to show its noise,
    # which the profile would then take in. Only enough cells together can tell the two apart.
    if pairs.max() <= 1 and pairs.sum() < _LEAST_SINGLE_PAIRS:
        return profile
    drift = np.nan_to_num(np.where(pairs > 1, own, group_mean(own, (-2, -1))))
    series = series - drift / period * steps[:, None, None]
    for _ in range(_BACKFITS):
        left = series - _moving_average(series - profile[steps % period], period)
        profile = np.zeros_like(profile)
        for axes in [*group_axes(series.shape), ()][: 1 if series[0].size == 1 else None]:
            part = _reliable_means(group_mean(left, axes) if axes else left, period)
            left = left - part[steps % period]
            profile += part
    return profile


def _moving_average(series: Array, width: int) -> Array:
    """Centred, and held at the first and last whole window."""
    seen = ~np.isnan(series)
    starts = np.clip(np.arange(len(series)) - width // 2, 0, len(series) - width)
    zero = np.zeros((1, *series.shape[1:]))
    total, count = (
        (sums := np.concatenate([zero, part.cumsum(axis=0)]))[starts + width] - sums[starts]
        for part in (np.where(seen, series, 0.0), seen)
    )
    return np.asarray(total / count.clip(min=1))


def _reliable_means(series: Array, period: int) -> Array:
    """The mean at each phase, keeping of each harmonic the share that stands above the noise."""
    padding = np.full((-len(series) % period, *series.shape[1:]), np.nan)
    seasons = np.concatenate([series, padding]).reshape(-1, period, series[0].size)
    means, counts = cells.mean(seasons), (~np.isnan(seasons)).sum(axis=0)
    residuals = np.nan_to_num(seasons - means)
    freedom = (counts - 1).clip(min=0).sum(axis=0)
    replicated = freedom > 0
    if not replicated.any():
        return np.zeros((period, *series.shape[1:]))

    # The noise has one spectrum for all series, at a size of each one's own.
    spectra = np.square(np.abs(np.fft.rfft(residuals, axis=1))).sum(axis=0)
    spectrum = spectra.sum(axis=1, keepdims=True) * period / freedom.sum()
    squares = np.square(residuals).sum(axis=(0, 1))
    typical = squares.sum() / freedom.sum()
    size = (squares + period * typical) / (freedom + period) / (typical or 1.0)
    noise = spectrum * size / (counts.mean(axis=0) + 1e-9)

    harmonics = np.fft.rfft(means, axis=0)
    excess = (np.square(np.abs(harmonics)) - noise)[:, replicated]
    signal = excess.mean(axis=1, keepdims=True).clip(min=0)
    share = np.divide(signal, signal + noise, out=np.zeros_like(noise), where=signal > 0)
    share[0] = 0
    kept = np.fft.irfft(harmonics * share * replicated, period, axis=0)
    return np.asarray(kept.reshape(period, *series.shape[1:]))
