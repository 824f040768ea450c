"""Forecast errors, summed as they come and then turned into scores. Gaps are never scored."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.common import Array, cells
from core.schemas.backtest import HorizonScore, Score

_SUMS = ("squares", "counts", "absolutes", "norms", "covered")


def change_variance(training: Array) -> Array:
    """The denominator of RMSSE; 0 for a cell whose changes differ by rounding alone."""
    changes = np.diff(training, axis=0)
    variance = cells.variance(changes)
    return np.where(variance > 1e-24 * cells.mean(changes) ** 2, variance, 0.0)


def sum_variance(training: Array, axes: tuple[int, ...], horizon: int) -> Array:
    """The same for sums over `axes`. One over time is judged by its mean error in a step."""
    if not axes:
        return change_variance(training)
    by_step = cells.fill_nearest(training, 0.0).sum(axis=tuple(set(axes) - {0}), keepdims=True)
    return change_variance(by_step) * (horizon**2 if 0 in axes else 1)


class ErrorAccumulator:
    """Sums one forecaster's errors by horizon."""

    def __init__(self, scale: Array, horizon: int, levels: Sequence[float] = ()) -> None:
        self._scale = scale
        self._levels = levels
        self._squares = np.zeros((horizon, *scale.shape))
        self._counts = np.zeros((horizon, *scale.shape), dtype=np.int32)
        self._absolutes = np.zeros(horizon)
        self._norms = np.zeros(horizon)
        self._covered = np.zeros((horizon, len(levels)))

    def add(
        self, step: int, actual: Array, mean: Array, bounds: Sequence[tuple[Array, Array]] = ()
    ) -> None:
        """Takes forecasts (n, p1, p2) for horizon `step + 1`. NaN in `actual` is not scored."""
        unseen, errors = np.isnan(actual), actual - mean
        self._counts[step] += len(actual)
        if unseen.any():
            errors[unseen] = 0.0
            self._counts[step] -= unseen.sum(axis=0)
        self._absolutes[step] += np.abs(errors, out=errors).sum()
        squares = np.square(errors, out=errors)
        self._squares[step] += squares.sum(axis=0)
        self._norms[step] += np.sqrt(squares.sum(axis=(1, 2))).sum()
        for index, (lower, upper) in enumerate(bounds):
            self._covered[step, index] += np.count_nonzero((lower <= actual) & (actual <= upper))

    def __add__(self, other: "ErrorAccumulator") -> "ErrorAccumulator":
        mine, theirs = self.to_arrays(), other.to_arrays()
        with np.errstate(over="ignore"):
            return self.from_arrays(mine | {name: mine[name] + theirs[name] for name in _SUMS})

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        sums = {name: getattr(self, f"_{name}") for name in _SUMS}
        return {"scale": self._scale, "levels": np.array(self._levels), **sums}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "ErrorAccumulator":
        accumulator = cls(arrays["scale"], 0, arrays["levels"].tolist())
        for name in _SUMS:
            setattr(accumulator, f"_{name}", arrays[name])
        return accumulator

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
        scaled = (counts > 0) & (self._scale > 0)
        relative = squares[scaled] / counts[scaled] / self._scale[scaled]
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
