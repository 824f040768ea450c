"""The distribution of a value that is probably zero, which a few smooth quantiles cannot show."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, cells
from core.common.arrays import Indices
from core.common.normal import normal_cdf
from core.model.combination.cases import Panel

# After so many steps without a zero, or seasons at the same phase, a low forecast means a small
# value rather than a rare one.
_STEADY_STEPS, _STEADY_SEASONS = 5, 3
# A cell that varies keeps an interval: its far quantiles are at least a sliver of its usual size.
_SLIVER, _SLIVER_FROM = 1e-4, 0.05


@dataclass(frozen=True, eq=False)
class Hurdle:
    """Where it `applies` (horizon, p1, p2), a value is zero but for a `chance`.

    It is then its cell's `size` times one of the sorted `ratios`, which all cells share, and a
    whole number in the cells that hold `counts`.
    """

    applies: Mask
    chance: Array
    size: Array
    ratios: Array
    counts: Mask

    @classmethod
    def of(cls, panel: Panel, mean: Array, horizons: Indices, period: int) -> "Hurdle | None":
        """For cells that are mostly zero, with the forecast's own `mean`. None without any."""
        if not (sparse := panel.sparse & (panel.extremes[0] >= 0)).any():
            return None
        if not (positive := panel.seen & sparse & (panel.values > 0)).any():
            return None
        amounts = np.where(positive, panel.values, np.nan)
        size = cells.mean(amounts, np.nan)
        ratios = np.sort((amounts / size)[positive])
        size = np.where(np.isnan(size), np.nanmedian(size), size)
        counts = ~np.any(amounts % 1, axis=0, where=positive) & (size >= 1)
        chance = mean / size
        applies = sparse & (chance < 0.5) & ~_steady(positive, horizons, period)
        return cls(applies, chance, size, ratios, counts)

    def quantiles(self, scores: Array, others: Array) -> Array:
        """`others`, the quantiles at the normal `scores`, with its own where it applies."""
        beyond, count = normal_cdf(-scores), len(self.ratios)
        rank = count * (1 - beyond / np.fmax(self.chance, beyond))
        amounts = self.size * self.ratios[rank.astype(np.intp).clip(max=count - 1)]
        amounts = np.where(self.counts, np.rint(amounts).clip(min=1), amounts)
        values = np.where(beyond < self.chance, amounts, 0.0)
        values = np.maximum(values, (beyond < _SLIVER_FROM) * _SLIVER * self.size)
        return np.where(self.applies, values, others)


def _steady(positive: Mask, horizons: Indices, period: int) -> Mask:
    steady = positive[-_STEADY_STEPS:].all(axis=0)
    if period > 1 and len(positive) >= _STEADY_SEASONS * period:
        seasons = positive[-_STEADY_SEASONS * period :].reshape(-1, period, *steady.shape)
        return np.asarray(steady | seasons[:, (horizons - 1) % period].all(axis=0))
    return np.asarray(steady)
