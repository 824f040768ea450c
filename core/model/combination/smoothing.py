"""Exponential smoothing with a damped drift, on the seasonally adjusted series."""

from dataclasses import dataclass

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.model.combination.cases import Cases, decaying, weighted_means
from core.preprocessing.adjustment import SeasonalAdjustment

_FEW_CHANGES = 10


@dataclass(frozen=True, eq=False)
class Smoothing:
    """Over the last `width` steps, the level is smoothed at `rate` and the changes at `drift_rate`.

    Each step ahead keeps the share `damping` of the drift of the step before; 0 means no drift.
    """

    adjustment: SeasonalAdjustment
    width: int
    rate: float
    drift_rate: float = 0.0
    damping: float = 0.0

    @property
    def logged(self) -> bool:
        return bool(self.adjustment.link.logged.any())

    def forecast(self, cases: Cases, horizons: Indices) -> Array:
        panel = cases.panel
        return self.extrapolate(cases, horizons, cases.windows(panel.adjusted, self.width))

    def extrapolate(self, cases: Cases, horizons: Indices, windows: Array) -> Array:
        known, weights = cases.available(self.width), decaying((self.rate,), self.width)
        path = weighted_means(weights, windows, known)
        if self.damping:
            changes = decaying((self.drift_rate,), self.width - 1)
            steps = np.diff(windows, axis=0)
            drift = weighted_means(changes, steps, known[:-1], strength=1.0)
            if (count := known[:-1].sum(axis=0)).min() < _FEW_CHANGES:
                # Over so few steps noise passes for a trend, and in logs that compounds.
                noise = weighted_means(changes, np.square(steps - drift), known[:-1])
                signal = count * np.square(drift)
                drift *= np.where(count < _FEW_CHANGES, signal / (signal + noise + 1e-300), 1.0)
            # A smoothed level lags behind a trend by the mean age of its weights.
            lag = weighted_means(weights, np.arange(self.width - 1, -1, -1.0)[:, None], known)
            ahead = np.cumsum(self.damping ** np.arange(1.0, horizons[-1] + 1))[horizons - 1]
            path = path + drift * (ahead[:, None] + lag)
        profile = self.adjustment.profile.reshape(len(self.adjustment.profile), -1)
        phases = (cases.panel.first + cases.targets(horizons)) % len(profile)
        link = self.adjustment.link.of_cells(cases.cells)
        path = path + cases.of(self.adjustment.mean_shift)
        return link.inverse(path + profile[phases, cases.cells])[None]
