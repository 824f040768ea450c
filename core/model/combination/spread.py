"""The distribution of a combination's errors: a scale for each value, times pooled quantiles."""

from dataclasses import dataclass

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.model.combination.cases import SCORES, Cases, decaying, interpolation, weighted_means
from core.preprocessing.adjustment import SeasonalAdjustment

PRIOR_WEIGHTS = np.array([0.15, 0.3, 0.15, 0.1, 0.1, 0.1, 0.05, 0.05])
"""The weights of the `volatility_features` before any data."""

_RATES = (0.04, 0.3)
_PRIOR_CHANGES = 1.0
_LEVEL_RATE = 0.03
_SEASON_RATE = 0.25
# One cell's changes count in the grid's for at most this many of its usual ones.
_LARGEST_CHANGE = 4.0
_GRID_STEPS = 12
_LEAST_LEVEL = 0.2


@dataclass(frozen=True, eq=False)
class Spread:
    """Row i of each array holds at the horizon `anchors[i]` of its combination.

    An error's scale is `weights` (anchors, features) times its `volatility_features`, times its
    cell's entry of `factors` (anchors, p1, p2). `quantiles` (anchors, scores) are those of errors
    divided by their scale. The 95% interval is widened by the share `caution` (anchors,), and
    narrower ones by less, for what few validation errors leave unknown.
    Beyond the last anchor, errors grow as horizon ** `growth`.
    """

    weights: Array
    factors: Array
    quantiles: Array
    caution: Array
    growth: float
    out_of_sample: bool

    def stretch(self, anchors: Indices, horizons: Indices, unseen_for: Indices) -> Array:
        """What multiplies each quantile's distance from the median: (scores, horizons, cases).

        A cell last seen k steps ago is forecast k steps further ahead than the others.
        """
        further = (horizons[:, None] + unseen_for) / horizons.clip(max=anchors[-1])[:, None]
        caution = np.outer(np.abs(SCORES) / SCORES[-1], np.interp(horizons, anchors, self.caution))
        return np.asarray((1 + caution[:, :, None]) * further**self.growth)

    def errors(
        self, volatility: Array, cells: Indices, anchors: Indices, horizons: Indices
    ) -> Array:
        """The errors' quantiles, shaped (scores, horizons, cases)."""
        mix = interpolation(anchors, horizons)
        scale = np.einsum("hf,fhc->hc", mix @ self.weights, volatility)
        scale *= mix @ self.factors.reshape(len(anchors), -1)[:, cells]
        return np.asarray((mix @ self.quantiles).T[:, :, None] * scale)


def volatility_features(
    cases: Cases,
    horizons: Indices,
    adjustment: SeasonalAdjustment,
    width: int,
    mean: Array,
    disagreement: Array,
) -> Array:
    """Guesses at the size of an error in the data's units, shaped (features, horizons, cases).

    They are the cell's usual change; its changes over a long and a short memory; the grid's over
    a short one; and how far it strays from its level: each in proportion to the forecast `mean`
    where the cell has logs. Then its changes as they are, its changes at the target's phase of
    the season, and the members' `disagreement`.
    """
    panel, usual = cases.panel, cases.of(adjustment.change)
    link, period = adjustment.link.of_cells(cases.cells), len(adjustment.profile)
    adjusted, values = (cases.windows(part, width) for part in (panel.adjusted, panel.values))
    seen = cases.windows(panel.seen, width) & cases.available(width)
    pairs, weights = seen[1:] & seen[:-1], decaying(_RATES, width - 1)
    changes = np.abs(np.diff(adjusted, axis=0))
    recent = weighted_means(weights, changes, pairs, usual, _PRIOR_CHANGES)

    memory = decaying((_LEVEL_RATE,), width)
    level = weighted_means(memory, adjusted, seen, adjusted[-1])
    strays = weighted_means(memory, np.abs(adjusted - level), seen, usual, _PRIOR_CHANGES)
    linked = np.array([usual, *recent, recent[0] * _grid_volatility(cases, adjustment), strays[0]])

    current = link.inverse(weighted_means(decaying((0.3,), width), adjusted, seen, adjusted[-1]))
    slope = np.maximum(link.slope(mean), _LEAST_LEVEL * link.slope(current))
    plain = recent[0] * link.slope(current)[0]
    by_phase = np.broadcast_to(plain, mean.shape)
    if period > 1:
        seasons = width // period - 1
        later, earlier = (
            slice(width - seasons * period, None),
            slice(-(seasons + 1) * period, -period),
        )
        by_phase = weighted_means(
            decaying((_SEASON_RATE,), seasons),
            np.abs(values[later] - values[earlier]).reshape(seasons, -1),
            (seen[later] & seen[earlier]).reshape(seasons, -1),
            np.tile(plain, period),
            _PRIOR_CHANGES,
        ).reshape(period, -1)[(horizons - 1) % period]
    unlifted = np.broadcast_to(plain, mean.shape)
    return np.concatenate([linked[:, None] * slope, [unlifted, by_phase, disagreement]])


def _grid_volatility(cases: Cases, adjustment: SeasonalAdjustment) -> Array:
    """For each case, the grid's latest changes relative to its usual ones."""
    panel, live = cases.panel, adjustment.change > 0
    start = max(int(cases.origins.min()) - _GRID_STEPS - 1, 0)
    part = slice(start, int(cases.origins.max()))
    relative = np.abs(np.diff(panel.adjusted[part], axis=0)) / np.where(live, adjustment.change, 1)
    known = panel.seen[part][1:] & panel.seen[part][:-1] & live
    total = np.sum(relative.clip(max=_LARGEST_CHANGE), axis=(1, 2), where=known)
    by_step = np.concatenate([np.ones(_GRID_STEPS + 1), (total + 1) / (known.sum(axis=(1, 2)) + 1)])
    weights = decaying(_RATES[-1:], _GRID_STEPS)[0]
    smoothed = np.correlate(by_step, weights / weights.sum())
    return np.asarray(smoothed[cases.origins - start])
