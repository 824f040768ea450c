"""A matrix autoregression as a member of a combination."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.model.combination.cases import Cases, Panel
from core.model.predictor import FilledHistory, Predictor

_LEAST_LEVEL_STEPS = 12
# In standard deviations of the training steps.
_WILD, _TAME = 30.0, 5.0


def level_steps(season_length: int | None) -> int:
    """The whole seasons over which a cell's current level is measured."""
    season = season_length or 1
    return season * -(-_LEAST_LEVEL_STEPS // season)


def recent_means(z: Array, origins: Indices, steps: int) -> Array:
    """The mean of `z` over the `steps` before each origin, with zero before it begins."""
    if len(origins) == 1:
        return np.asarray(z[None, max(origins[0] - steps, 0) : origins[0]].sum(axis=1) / steps)
    sums = np.concatenate([np.zeros_like(z[:1]), z.cumsum(axis=0)])
    return np.asarray((sums[origins] - sums[(origins - steps).clip(min=0)]) / steps)


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Without differences, a recursion returns to the training means. Where a cell's current level
    is further from them than `level_range` (p1, p2), as it never was in training, the recursion
    returns to that level instead. `mean_shift` takes forecast logs from a median to a mean.
    """

    predictor: Predictor
    level_range: Array | None = None
    mean_shift: Array | float = 0.0

    @property
    def logged(self) -> bool:
        return self.predictor.transform.options.log

    def forecast(self, cases: Cases, horizons: Indices) -> Array:
        origins, of_origin = np.unique(cases.origins, return_inverse=True)
        steps = level_steps(self.predictor.transform.season_length)
        needed = max(self.predictor.min_history, 0 if self.level_range is None else steps)
        skipped = max(int(origins[0]) - needed, 0)
        history = self._history(cases.panel, skipped, int(origins[-1]))
        origins -= skipped
        places = of_origin * history.z[0].size + cases.cells
        paths = self._paths(history, origins, horizons, places)
        wild = np.abs(history.z).max(axis=0) > _WILD
        if wild.any() and self.predictor.transform.options.scale:
            # A cell that hardly moved in training must not take the others along when it does.
            tame = replace(history, z=np.where(wild, history.z.clip(-_TAME, _TAME), history.z))
            paths = np.where(cases.of(wild), paths, self._paths(tame, origins, horizons, places))
        return paths[None]

    def _paths(
        self, history: FilledHistory, origins: Indices, horizons: Indices, places: Indices
    ) -> Array:
        offset, steps = None, level_steps(self.predictor.transform.season_length)
        if self.level_range is not None:
            level = recent_means(history.z, origins, steps)
            excess = np.square(level) - np.square(self.level_range)
            offset = np.divide(excess, level, out=np.zeros_like(level), where=excess > 0)
        # One matrix goes through the recursion faster than a stack of one.
        single = len(origins) == 1
        if single and offset is not None:
            offset = offset[0]
        ahead = self.predictor.ahead(history, int(origins[0]) if single else origins, offset)
        wanted, to_values = set(horizons.tolist()), self.predictor.transform.to_values
        paths = [
            to_values(level + self.mean_shift).ravel()[places]
            for horizon, level in enumerate(islice(ahead, horizons[-1]), 1)
            if horizon in wanted
        ]
        return np.array(paths)

    def _history(self, panel: Panel, start: int, stop: int) -> FilledHistory:
        transform, first = self.predictor.transform, panel.first + start
        levels = transform.to_levels(panel.values[start:stop])
        z = transform.apply(levels, first)
        # Lags that reach before the series begins wrap round to these zeros.
        padding = np.zeros((self.predictor.min_history, *z.shape[1:]))
        z = np.concatenate([np.where(self.predictor.absent, 0.0, z), padding])
        return FilledHistory(levels, z, first, ~panel.seen[start:stop])
