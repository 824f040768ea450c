"""The distribution of a value that is probably zero, which a few smooth quantiles cannot show."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, cells
from core.common.arrays import Indices
from core.common.normal import normal_cdf
from core.model.combination.cases import Panel, decaying

# After so many steps without a zero, or seasons at the same phase, a low forecast means a small
# value rather than a rare one.
_STEADY_STEPS, _STEADY_SEASONS = 5, 3
_FREQUENCY_RATE = 0.05
_PRIOR_HITS, _PRIOR_AMOUNTS = 6.0, 3.0
# A cell that varies keeps an interval: its far quantiles are at least a sliver of its usual size.
_SLIVER, _SLIVER_FROM = 1e-4, 0.05


@dataclass(frozen=True, eq=False)
class Hurdle:
    """Where it `applies` (horizon, p1, p2), a value is zero but for a `chance`.

    It is then its `size` times one of the sorted `ratios`, which all cells share, and a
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
        phases = np.arange(-len(amounts), 0) % period
        relative = amounts / size
        season = _season(relative, phases, period)
        ratios = np.sort((relative / season[phases])[positive])
        ratios /= ratios.mean()
        size = np.where(np.isnan(size), np.nanmedian(size), size)
        counts = ~np.any(amounts % 1, axis=0, where=positive) & (size >= 1)
        size = size * season[(horizons - 1) % period]
        # Where amounts come more often than the usual size implies, they must be smaller.
        least = np.min(amounts, axis=0, where=positive, initial=np.inf)
        often = np.minimum(_frequency(positive, panel.seen, horizons, period), mean / least)
        chance = np.maximum(mean / size, often)
        size = np.where(often > mean / size, mean / np.where(often > 0, often, 1), size)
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


def _season(ratios: Array, phases: Indices, period: int) -> Array:
    """The grid's amounts at each phase relative to the usual ones, shaped (period, 1, 1)."""
    totals, counts = (
        np.bincount(phases, np.nansum(part, axis=(1, 2)), period) for part in (ratios, ratios > 0)
    )
    return np.asarray((totals + _PRIOR_AMOUNTS) / (counts + _PRIOR_AMOUNTS))[:, None, None]


def _frequency(positive: Mask, seen: Mask, horizons: Indices, period: int) -> Array:
    """How often a cell has not been zero of late, and at the phases of the `horizons`."""
    weights = decaying((_FREQUENCY_RATE,), len(seen))[0]
    recent = np.tensordot(weights, positive, 1) / (np.tensordot(weights, seen, 1) + 1)
    if period == 1 or len(seen) < period:
        return np.asarray(recent)
    hits, tries = (
        part[len(part) % period :].reshape(-1, period, *recent.shape).sum(axis=0)
        for part in (positive, seen)
    )
    overall = hits.sum(axis=0) / tries.sum(axis=0).clip(min=1)
    factor = (hits + _PRIOR_HITS) / (tries * overall + _PRIOR_HITS)
    return np.asarray(recent * factor[(horizons - 1) % period])


def _steady(positive: Mask, horizons: Indices, period: int) -> Mask:
    steady = positive[-_STEADY_STEPS:].all(axis=0)
    if period > 1 and len(positive) >= _STEADY_SEASONS * period:
        seasons = positive[-_STEADY_SEASONS * period :].reshape(-1, period, *steady.shape)
        return np.asarray(steady | seasons[:, (horizons - 1) % period].all(axis=0))
    return np.asarray(steady)
