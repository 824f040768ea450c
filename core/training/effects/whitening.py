"""Takes level and season out of both sides of a regression.

A price that drifts with the trend, or a temperature that only repeats the season, then explains
nothing, and the errors that remain are nearly independent.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from core.common import Array

_RATES = (0.03, 0.08, 0.2, 0.45, 0.9)
# An error beyond this many standard deviations counts by its size, not by its square.
_HUBER = 2.5


@dataclass(frozen=True)
class Whitening:
    """Errors of exponential smoothing at `rate`, less their mean at each phase of the `season`."""

    rate: float
    season: int

    @classmethod
    def learn(cls, series: Array, season: int, ahead: int) -> "Whitening":
        """With the rate that best forecasts `series` (T, p1, p2) so many steps `ahead`."""
        options = [cls(rate, season) for rate in _RATES]
        plain = series - _phase_means(series, season)
        sizes = np.array(
            [np.nansum(np.abs(each._errors(plain, ahead)), axis=0) for each in options]
        )
        relative = sizes / np.maximum(sizes.mean(axis=0), np.finfo(float).tiny)
        return options[int(relative.sum(axis=(1, 2)).argmin())]

    def __call__(self, series: Array) -> Array:
        """Along the first axis. Gaps stay gaps, and each series' first value becomes one."""
        errors = self._errors(series - _phase_means(series, self.season), 1)
        return errors - _phase_means(errors, self.season)

    def _errors(self, series: Array, ahead: int) -> Array:
        seen = ~np.isnan(series)
        if seen.all():
            known, seen = series, seen[(slice(None), *[slice(1)] * (series.ndim - 1))]
        else:
            known = np.where(seen, series, 0.0)
        total, weight = (
            lfilter([1.0], [1.0, self.rate - 1], part[:-ahead], axis=0) for part in (known, seen)
        )
        errors = np.full_like(series, np.nan)
        errors[ahead:] = series[ahead:] - total / np.where(weight > 1e-200, weight, np.nan)
        return errors


def _phase_means(series: Array, season: int) -> Array:
    seen = ~np.isnan(series)
    known = np.where(seen, series, 0.0)
    means = [
        known[phase::season].sum(axis=0) / seen[phase::season].sum(axis=0).clip(min=1)
        for phase in range(season)
    ]
    return means[0] if season == 1 else np.array(means)[np.arange(len(series)) % season]


def noise_of(errors: Array) -> Array:
    """Each cell's standard deviation (p1, p2), with little regard for its largest errors."""
    sizes, count = np.nan_to_num(np.abs(errors)), (~np.isnan(errors)).sum(axis=0).clip(min=1)
    mean = sizes.sum(axis=0) / count
    for _ in range(2):
        mean = np.minimum(sizes, 4 * mean).sum(axis=0) / count
    return np.asarray(mean * np.sqrt(np.pi / 2))


def robust_weights(errors: Array, noise: Array) -> Array:
    """Huber's weights over the variance; 0 in gaps and in cells that never move."""
    sizes = np.maximum(np.abs(errors), _HUBER * noise) * noise
    return np.divide(_HUBER, sizes, out=np.zeros_like(sizes), where=sizes > 0)
