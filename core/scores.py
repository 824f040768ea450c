"""Forecast errors, summed as they come and then turned into scores. Gaps are never scored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import cells
from core.base import Array


@dataclass(frozen=True)
class HorizonScore:
    """The errors so many steps ahead. `coverage` maps a level, such as "95", to a share."""

    horizon: int
    rmse: float | None
    mae: float | None
    rmsse: float | None
    coverage: dict[str, float]


@dataclass(frozen=True)
class Score:
    """The errors over all horizons. A score is None if nothing was observed or it overflowed.

    RMSSE is the root of the mean over cells of their mean squared error divided by the variance
    of their first differences in training. PMSE and PMAE are the paper's: the Frobenius norm and
    the sum of absolute values of each error matrix, summed and divided by the number of values.
    """

    name: str
    rmse: float | None
    mae: float | None
    rmsse: float | None
    pmse: float | None
    pmae: float | None
    coverage: dict[str, float]
    by_horizon: tuple[HorizonScore, ...]


def change_variance(training: Array) -> Array:
    """The yardstick of RMSSE; 0 for a cell whose changes differ by rounding alone."""
    changes = np.diff(training, axis=0)
    variance = cells.variance(changes)
    return np.where(variance > 1e-24 * cells.mean(changes) ** 2, variance, 0.0)


class Tally:
    """Sums one forecaster's errors by horizon."""

    def __init__(self, yardstick: Array, horizon: int, levels: Sequence[float] = ()) -> None:
        self._yardstick = yardstick
        self._levels = levels
        self._squares = np.zeros((horizon, *yardstick.shape))
        self._counts = np.zeros((horizon, *yardstick.shape), dtype=np.int32)
        self._absolutes = np.zeros(horizon)
        self._norms = np.zeros(horizon)
        self._covered = np.zeros((horizon, len(levels)))

    def add(
        self, step: int, actual: Array, mean: Array, bounds: Sequence[tuple[Array, Array]] = ()
    ) -> None:
        """Takes forecasts (n, p1, p2) for horizon `step + 1`. NaN in `actual` is not scored."""
        seen = ~np.isnan(actual)
        errors = np.abs(np.where(seen, actual - mean, 0.0))
        squares = np.square(errors)
        self._squares[step] += squares.sum(axis=0)
        self._counts[step] += seen.sum(axis=0)
        self._absolutes[step] += errors.sum()
        self._norms[step] += np.sqrt(squares.sum(axis=(1, 2))).sum()
        for index, (lower, upper) in enumerate(bounds):
            self._covered[step, index] += np.count_nonzero((lower <= actual) & (actual <= upper))

    def score(self, name: str) -> Score:
        whole = self._over(slice(None), 0)
        steps = range(len(self._squares))
        by_horizon = tuple(self._over(slice(step, step + 1), step + 1) for step in steps)
        pmse = _ratio(self._norms.sum(), self._counts.sum())
        return Score(
            name, whole.rmse, whole.mae, whole.rmsse, pmse, whole.mae, whole.coverage, by_horizon
        )

    def _over(self, steps: slice, horizon: int) -> HorizonScore:
        squares, counts = self._squares[steps].sum(axis=0), self._counts[steps].sum(axis=0)
        count = int(counts.sum())
        scaled = (counts > 0) & (self._yardstick > 0)
        relative = squares[scaled] / counts[scaled] / self._yardstick[scaled]
        covered = zip(self._levels, self._covered[steps].sum(axis=0), strict=True)
        return HorizonScore(
            horizon,
            rmse=_ratio(np.sqrt(squares.sum()), np.sqrt(count)),
            mae=_ratio(self._absolutes[steps].sum(), count),
            rmsse=_ratio(np.sqrt(relative.sum()), np.sqrt(len(relative))),
            coverage={f"{level:.15g}": float(hits / count) for level, hits in covered if count},
        )


def _ratio(total: float, count: float) -> float | None:
    return float(total / count) if count and np.isfinite(total) else None
