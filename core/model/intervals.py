"""The widths of prediction intervals.

A half-width is the product of four things: the cell's usual one-step error, the growth of that
error with the horizon under the model, the recent volatility, and a quantile
of out-of-sample errors measured in those same units.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.common import Array
from core.model.predictor import FilledHistory, Predictor

PRIOR_WEIGHTS = np.array([0.1, 0.3, 0.2, 0.3, 0.1])
"""The weights of the `VolatilityFeatures` before any data: most series' spread does change."""
QUANTILE_GRID = np.linspace(0.0, 5.0, 51)
"""Quantiles are kept at these standard normal scores."""

_WINDOW = 64
_SEASONS = 4
_SLOW_HALF_LIFE = 16
_FAST_HALF_LIFE = 2
# The usual error counts as this many recent ones, so that a short history says little.
_PRIOR_STEPS = 1.0


def window(season_length: int | None) -> int:
    """How many recent errors measure a series' volatility."""
    return max(_WINDOW, _SEASONS * (season_length or 1))


def context_steps(predictor: Predictor) -> int:
    """The steps that it takes to know a whole window of the predictor's errors."""
    return predictor.min_history + window(predictor.transform.season_length)


@dataclass(frozen=True, eq=False)
class IntervalCalibration:
    """What calibration learned about a model's errors.

    `usual` (p1, p2) is the mean absolute one-step error on the scale of Z. Errors within the
    first `trained` steps are in-sample, and are too small by the factor `optimism`. Row h − 1
    of `weights` (H, signals) and of `quantiles` (H, grid) serves horizon h, and the last row
    serves every later one.
    """

    usual: Array
    trained: int
    optimism: float
    weights: Array
    quantiles: Array
    out_of_sample: bool

    def scales(
        self, predictor: Predictor, filled: FilledHistory, origins: NDArray[np.intp]
    ) -> Iterator[Array]:
        """For each horizon in turn, the scale of a level's error, shaped (origins, p1, p2)."""
        errors = predictor.errors(filled)
        for step, (unit, features) in enumerate(
            self.error_scales(predictor, filled, errors, origins)
        ):
            weights = self.weights[min(step, len(self.weights) - 1)]
            yield unit * _weighted_sum(weights, features.signals(step))

    def errors_at(self, scores: Array, step: int) -> Array:
        """The quantiles, in those scales, of errors `step + 1` ahead at standard normal scores."""
        sizes = self.quantiles[min(step, len(self.quantiles) - 1)]
        return np.asarray(np.copysign(np.interp(np.abs(scores), QUANTILE_GRID, sizes), scores))

    def error_scales(
        self, predictor: Predictor, filled: FilledHistory, errors: Array, origins: NDArray[np.intp]
    ) -> Iterator[tuple[Array, "VolatilityFeatures"]]:
        """For each horizon in turn, the usual error of a level, and the signals of volatility.

        `errors` are the predictor's on `filled`. The usual error broadcasts to (origins, p1, p2).
        """
        relative = np.abs(errors)
        relative[: max(self.trained - filled.first, 0)] *= self.optimism
        relative /= np.where(self.usual > 0, self.usual, np.nan)
        volatility = VolatilityFeatures(relative, origins, predictor.transform.season_length)
        unit = predictor.transform.unscaled(self.usual)

        # A cell last seen k steps ago is forecast k steps further ahead than the others.
        stale = np.zeros((1, *unit.shape), dtype=np.intp)
        if (filled.unseen[origins - 1] & ~predictor.absent).any():
            steps = np.arange(len(errors))[:, None, None]
            seen_at = np.maximum.accumulate(np.where(filled.unseen, -1, steps))
            stale = np.minimum(origins[:, None, None] - 1 - seen_at[origins - 1], _WINDOW)
            stale[:, predictor.absent] = 0
        growths = _growths(predictor)
        recent = np.array([next(growths) for _ in range(stale.max() + 1)])
        while True:
            yield unit * np.take_along_axis(recent, stale, axis=0), volatility
            recent = np.concatenate([recent[1:], next(growths)[None]])


def _weighted_sum(weights: Array, parts: Array) -> Array:
    """`np.tensordot(weights, parts, 1)`, whose checks take longer than a small product."""
    total: Array = np.dot(weights.reshape(-1, len(parts)), parts.reshape(len(parts), -1))
    return total.reshape(weights.shape[:-1] + parts.shape[1:])


def _growths(predictor: Predictor) -> Iterator[Array]:
    """The spread of the error at each horizon in turn, as a multiple of that at one step."""
    assert predictor.noise is not None
    first = np.square(predictor.noise.probes).sum(axis=0)
    total = np.zeros_like(first)
    for effects in predictor.propagate(predictor.noise.probes):
        total += np.square(effects).sum(axis=0)
        yield np.sqrt(np.divide(total, first, out=np.ones_like(first), where=first > 0))


class VolatilityFeatures:
    """Recent errors relative to the usual ones, averaged in several ways at each origin."""

    def __init__(self, relative: Array, origins: NDArray[np.intp], season: int | None) -> None:
        self._season = season or 1
        self._ages = origins[:, None] - 1 - np.arange(len(relative))
        self._recent = (self._ages >= 0) & (self._ages < window(season))
        seen = ~np.isnan(relative)
        known = np.where(seen, relative, 0.0)
        count = np.count_nonzero(seen, axis=(1, 2))
        # The whole grid, as if it were one cell.
        self._grid = (known.sum(axis=(1, 2)) / count.clip(min=1))[:, None, None]
        self._grid_seen = (count > 0)[:, None, None].astype(float)

        slow, fast = (
            0.5 ** (self._ages.clip(min=0) / h) for h in (_SLOW_HALF_LIFE, _FAST_HALF_LIFE)
        )
        alike = ((count == 0) | (count == relative[0].size)).all()
        cell_seen = self._grid_seen if alike else seen.astype(float)
        cell_slow = self._average(slow, known, cell_seen)
        self._share = cell_slow / self._average(slow, self._grid, self._grid_seen)
        self._steady = [
            np.ones_like(cell_slow),
            cell_slow,
            self._average(fast, known, cell_seen),
            self._share * self._average(fast, self._grid, self._grid_seen),
        ]

    def signals(self, step: int) -> Array:
        """Shaped (5, origins, p1, p2): 1; the cell's errors over a long and a short memory; and
        the grid's over a short memory and at the same point of the season, scaled to the cell.
        """
        return np.array([*self._steady, self._share * self._seasonal(step)])

    def sampled_signals(self, step: int, places: NDArray[np.intp]) -> Array:
        """Those at some `places` of the flattened (origins, p1, p2), shaped (5, places)."""
        grid = self._seasonal(step).ravel()[places // self._share[0].size]
        return np.array(
            [*(part.take(places) for part in self._steady), self._share.take(places) * grid]
        )

    def _seasonal(self, step: int) -> Array:
        same_phase = ((self._ages + 1 + step) % self._season == 0).astype(float)
        return self._average(same_phase, self._grid, self._grid_seen)

    def _average(self, weights: Array, known: Array, seen: Array) -> Array:
        weights = weights * self._recent
        total, count = (_weighted_sum(weights, part) for part in (known, seen))
        return np.asarray((total + _PRIOR_STEPS) / (count + _PRIOR_STEPS))
