"""A linear regression, pooled over the cells, of each horizon's mean and quantiles."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask
from core.common.arrays import Indices
from core.model.combination.cases import SCORES, Cases, interpolation
from core.model.combination.features import Features, features
from core.preprocessing.link import Link

# In a cell's usual changes.
_LEAST_HEADROOM = 5.0


@dataclass(frozen=True, eq=False)
class PooledRegression:
    """Works on the scale of `link`, where a cell's usual change is `unit` (p1, p2).

    `coefficients` (outputs, anchors, features) hold at the horizons `anchors`, and are
    interpolated between them. `peers`, `width`, `periods` and `counts` define the features.
    """

    link: Link
    unit: Array
    peers: Mask
    width: int
    periods: tuple[int, ...]
    counts: bool
    anchors: Indices
    coefficients: Array

    @property
    def logged(self) -> bool:
        return bool(self.link.logged.any())

    def features(self, cases: Cases) -> Features:
        series = self.link.forward(cases.panel.values)
        return features(cases, series, self.unit, self.peers, self.width, self.periods, self.counts)

    def forecast(self, cases: Cases, horizons: Indices) -> Array:
        coefficients = interpolation(self.anchors, horizons) @ self.coefficients
        linked = self.features(cases).combined(coefficients, horizons, int(self.anchors[-1]))
        linked[1:].sort(axis=0)
        link = self.link.of_cells(cases.cells)
        if self.logged:
            # Coefficients from few rows can go far astray, and the inverse would magnify that.
            low, high = self.link.forward(cases.panel.extremes)
            ceiling = high + np.maximum(high - low, _LEAST_HEADROOM * self.unit)
            np.minimum(linked, cases.of(np.where(self.link.logged, ceiling, np.inf)), out=linked)
            linked[0] += link.mean_shift(np.square((linked[-2] - linked[2]) / (2 * SCORES[-2])))
        return link.inverse(linked)
