"""The held-out cases on which members are compared and their errors are learned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.common import Array, cells
from core.common.arrays import Indices
from core.model.combination.cases import Cases, Member, Panel

_MOST_ORIGINS = 240
_LEAST_ORIGINS = 8
# The autoregressions forecast the whole grid from every origin; this bounds those values.
_GRID_VALUES = 150_000
_MOST_HORIZONS = 16
_LARGEST_ERROR = 1e6


@dataclass(frozen=True, eq=False)
class Proposal:
    """A member's forecasts of the validation cases, and the way to fit it to all the steps."""

    kind: Literal["autoregression", "smoothing", "regression"]
    description: str
    forecasts: Array
    refit: Callable[[], Member]


class Validation:
    """`splits` holds the (start, end) of each fold's origins, latest fold first.

    A fold's members learn from the steps before its start. The arrays join the folds along their
    last axis: `actual` (horizons, cases) is NaN where nothing can be scored, and `scale` is each
    case's error of the seasonal naive forecast.
    """

    def __init__(
        self,
        panel: Panel,
        splits: Sequence[tuple[int, int]],
        season: int,
        horizon: int,
        reach: int,
        most_cases: int,
    ) -> None:
        self.panel, self.splits, self.horizon = panel, splits, horizon
        self.steps = sum(end - start for start, end in splits)
        self.horizons = _horizons(min(reach, len(panel.values) - splits[-1][0]))
        most_origins = np.clip(_GRID_VALUES // panel.values[0].size, _LEAST_ORIGINS, _MOST_ORIGINS)
        self.folds = [
            sample_cases(
                panel, start, end, int(most_origins), most_cases * (end - start) // self.steps
            )
            for start, end in splits
        ]
        self.cells = np.concatenate([fold.cells for fold in self.folds])
        self.scale = _naive_errors(panel, season).ravel()[self.cells]
        actual = np.hstack([fold.at_targets(panel.values, self.horizons) for fold in self.folds])
        self.actual = np.where(self.scale > 0, actual, np.nan)
        never_negative = ~np.any(panel.values < 0, axis=0, where=panel.seen)
        self.floor = np.where(never_negative, 0.0, -np.inf)

    def forecasts(self, members: Sequence[Member]) -> Array:
        """From one member for each fold."""
        pairs = zip(members, self.folds, strict=True)
        return np.concatenate([m.forecast(fold, self.horizons) for m, fold in pairs], axis=-1)

    def errors(self, forecast: Array) -> Array:
        """The scaled errors of `forecast` (..., horizons, cases); 0 where nothing is scored."""
        errors = self.actual - np.maximum(forecast, self.floor.ravel()[self.cells])
        errors /= np.where(self.scale > 0, self.scale, 1.0)
        errors = np.nan_to_num(errors, nan=_LARGEST_ERROR).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        return np.where(np.isnan(self.actual), 0.0, errors)

    def score(self, forecast: Array) -> float:
        """The mean over cells of the root mean squared scaled error, up to the horizon."""
        within = self.horizons <= self.horizon
        # Each of the sparser far horizons stands for those skipped before it.
        weights = np.diff(self.horizons, prepend=0) * within
        squares = np.bincount(self.cells, weights @ np.square(self.errors(forecast)))
        counts = np.bincount(self.cells, weights @ ~np.isnan(self.actual))
        return (
            float(np.sqrt(squares[counts > 0] / counts[counts > 0]).mean()) if counts.any() else 0.0
        )


def sample_cases(panel: Panel, start: int, end: int, most_origins: int, most_cases: int) -> Cases:
    """Origins from `start` to before `end`, with cells that had been observed by then."""
    rng = np.random.default_rng(0)
    origins = np.sort(rng.choice(np.arange(start, end), min(end - start, most_origins), False))
    seen = panel.seen.reshape(len(panel.seen), -1)
    observed = np.flatnonzero(seen.any(axis=0))
    count = len(origins) * len(observed)
    picks = np.sort(rng.choice(count, min(count, max(most_cases, 1)), False, shuffle=False))
    cases = Cases(panel, origins[picks // len(observed)], observed[picks % len(observed)])
    started = seen.argmax(axis=0)[cases.cells] < cases.origins
    return cases[started] if started.any() else cases


def _horizons(reach: int) -> Indices:
    """All of the near ones, and far ones at growing distances."""
    if reach <= _MOST_HORIZONS:
        return np.arange(1, reach + 1)
    far = np.geomspace(5, reach, _MOST_HORIZONS - 4).round().astype(np.intp)
    return np.unique(np.concatenate([np.arange(1, 5), far]))


def _naive_errors(panel: Panel, season: int) -> Array:
    lag = season if len(panel.values) >= 1.5 * season else 1
    observed = np.where(panel.seen, panel.values, np.nan)
    errors = np.sqrt(cells.mean(np.square(observed[lag:] - observed[:-lag])))
    # An exact season leaves no naive error, and a young cell may have none yet.
    exact = errors <= 1e-12 * cells.mean(np.abs(observed))
    deviation = np.sqrt(cells.variance(observed))
    moved = np.fmax.reduce(observed) > np.fmin.reduce(observed)
    return np.where(moved, np.where(exact, deviation, errors), 0.0)
