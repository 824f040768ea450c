"""What members forecast from: a series without gaps, and chosen cells of it at chosen origins."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from core.common import Array, Mask
from core.common.arrays import Indices

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` (T, p1, p2) has no gaps, and begins at position `first`.

    `seen` marks the observed values, and `adjusted` is the seasonally adjusted series.
    """

    values: Array
    adjusted: Array
    seen: Mask
    first: int = 0

    @cached_property
    def zero_shares(self) -> Array:
        """Of each cell's observed values, shaped (p1, p2)."""
        zeros = np.count_nonzero((self.values == 0) & self.seen, axis=0)
        return np.asarray(zeros / np.count_nonzero(self.seen, axis=0).clip(min=1))

    @cached_property
    def extremes(self) -> Array:
        """Each cell's least and greatest value, shaped (2, p1, p2)."""
        return np.array([self.values.min(axis=0), self.values.max(axis=0)])

    @property
    def sparse(self) -> Mask:
        """The cells that are mostly zero."""
        return self.zero_shares > 0.5


@dataclass(frozen=True, eq=False)
class Cases:
    """Case i forecasts the cell at flat position `cells[i]` from the first `origins[i]` steps."""

    panel: Panel
    origins: Indices
    cells: Indices

    @classmethod
    def product(cls, panel: Panel, origins: Indices, cells: Indices) -> "Cases":
        return cls(panel, origins.repeat(len(cells)), np.tile(cells, len(origins)))

    def __getitem__(self, chosen: Mask | Indices | slice) -> "Cases":
        return Cases(self.panel, self.origins[chosen], self.cells[chosen])

    def __len__(self) -> int:
        return len(self.cells)

    def windows(self, series: NDArray[Scalar], width: int) -> NDArray[Scalar]:
        """The `width` steps of `series` before each origin, shaped (width, cases), oldest first.

        Steps before the series begins repeat its first one; see `available`.
        """
        flat = series.reshape(len(series), -1)
        if self._whole_grid and self.origins[0] >= width and flat.shape[1] == len(self):
            return flat[self.origins[0] - width : self.origins[0]]
        steps = (self.origins + np.arange(-width, 0)[:, None]).clip(min=0)
        return np.asarray(flat.ravel().take(steps * flat.shape[1] + self.cells))

    def available(self, width: int) -> Mask:
        """Which steps of `windows` exist, shaped (width, cases or 1)."""
        origins = self.origins[:1] if self._whole_grid else self.origins
        return np.asarray(origins + np.arange(-width, 0)[:, None] >= 0)

    def targets(self, horizons: Indices) -> Indices:
        """The steps that are forecast, shaped (horizons, cases)."""
        return np.asarray(self.origins + horizons[:, None] - 1)

    def at_targets(self, series: Array, horizons: Indices) -> Array:
        """What came true, shaped (horizons, cases); NaN where it was not observed."""
        steps = self.targets(horizons)
        places = steps.clip(max=len(series) - 1) * series[0].size + self.cells
        known = (steps < len(series)) & self.panel.seen.ravel().take(places)
        return np.where(known, series.ravel().take(places), np.nan)

    def of(self, by_cell: NDArray[Scalar]) -> NDArray[Scalar]:
        """Each case's entry of an array shaped (p1, p2)."""
        return by_cell.ravel()[self.cells]

    @cached_property
    def _whole_grid(self) -> bool:
        """One origin and every cell in order, as in a forecast."""
        return bool(
            (self.origins == self.origins[0]).all()
            and np.array_equal(self.cells, np.arange(len(self)))
        )


class Member(Protocol):
    @property
    def logged(self) -> bool:
        """Whether it takes logs, and so cannot follow a cell below zero."""

    def forecast(self, cases: Cases, horizons: Indices) -> Array:
        """In the data's units, shaped (outputs, horizons, cases) for rising `horizons`.

        The first output is the point forecast. Any others are the quantiles at `SCORES`.
        """


SCORES = np.array([-1.959964, -1.281552, -0.524401, 0.0, 0.524401, 1.281552, 1.959964])
"""The standard normal scores of the quantiles that are modelled: 2.5%, 10%, 30%, 50% and so on."""


def interpolation(anchors: Indices, horizons: Indices) -> Array:
    """Weights (horizons, anchors) that interpolate between the anchors, and hold the last."""
    order = np.arange(len(anchors))
    return np.asarray(
        np.maximum(1 - np.abs(np.interp(horizons, anchors, order)[:, None] - order), 0)
    )


@lru_cache(maxsize=256)
def decaying(rates: tuple[float, ...], width: int) -> Array:
    """The weights (rates, width) of exponential smoothing, oldest step first; not normalised."""
    weights: Array = (1 - np.array(rates)[:, None]) ** np.arange(width - 1, -1, -1.0)
    weights.flags.writeable = False
    return weights


def weighted_means(
    weights: Array, windows: Array, known: Mask, prior: Array | float = 0.0, strength: float = 1e-12
) -> Array:
    """Means (weights, cases) of the `known` steps, with `strength` more steps' worth of `prior`."""
    if known.all():
        return np.asarray(
            (weights @ windows + strength * prior) / (weights.sum(axis=1, keepdims=True) + strength)
        )
    return np.asarray(
        (weights @ (windows * known) + strength * prior) / (weights @ known + strength)
    )
