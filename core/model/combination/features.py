"""The regressors of the pooled regression, from the window of steps before each origin.

Every feature is in units of the cell's recent changes, so that one set of coefficients serves
all cells. Stored coefficients depend on these definitions and on their order.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask
from core.common.arrays import Indices
from core.model.combination.cases import Cases, decaying, weighted_means
from core.preprocessing.peers import group_axes, group_sum

_LEVEL_RATES = (1.0, 0.5, 0.2, 0.06, 0.02, 0.004)
_BASE = 1
_CHANGE_RATES = (0.02, 0.3, 0.08)
_PRIOR_CHANGES = 1.0
_UNIT_SHARE = 0.25
# By season, for a cell's own profile and for its peers'.
_SEASON_RATES = (0.5, 0.12)
_GROWTH_RATES = (1.0, 0.3, 0.05)
_PEER_SEASON_RATES = (0.3,)
_LONG_SEASON_RATES = (0.3,)
_ORIGIN_RATE = 0.4
_LARGEST = 100.0
_LEAP = 50.0


@dataclass(frozen=True, eq=False)
class Features:
    """A case's forecast is `base + scale · (coefficients · regressors)`.

    `steady` (F, cases) is the same at every horizon, `slopes` (S, cases) is multiplied by the
    horizon, and each of `profiles` (P, period, cases) is read at the target's phase.
    """

    base: Array
    scale: Array
    steady: Array
    slopes: Array
    profiles: tuple[Array, ...]

    def at(self, horizons: Indices, reach: int, cases: Indices) -> Array:
        """The regressors (features, n) of n pairs of a horizon and a case."""
        parts = [self.steady[:, cases], self.slopes[:, cases] * np.sqrt(horizons.clip(max=reach))]
        parts += [each[:, (horizons - 1) % each.shape[1], cases] for each in self.profiles]
        return np.concatenate(parts)

    def combined(self, coefficients: Array, horizons: Indices, reach: int) -> Array:
        """Forecasts (outputs, horizons, cases) by coefficients (outputs, horizons, features)."""
        sizes = [len(self.steady), len(self.slopes), *(len(each) for each in self.profiles)]
        steady, sloped, *seasonal = np.split(coefficients, np.cumsum(sizes)[:-1], axis=2)
        total = steady @ self.steady
        total += sloped * np.sqrt(horizons.clip(max=reach))[:, None] @ self.slopes
        for weights, each in zip(seasonal, self.profiles, strict=True):
            at_phase = each[:, (horizons - 1) % each.shape[1]].transpose(1, 0, 2)
            total += (weights.transpose(1, 0, 2) @ at_phase).transpose(1, 0, 2)
        return np.asarray(self.base + self.scale * total)


def features(
    cases: Cases,
    series: Array,
    unit: Array,
    peers: Mask,
    width: int,
    periods: tuple[int, ...],
    counts: bool,
) -> Features:
    """`series` is the panel on the regression's scale, and `unit` (p1, p2) its usual change.

    Only the cells marked in `peers` count in the means of rows and columns. `periods` are the
    lengths of the seasons, and `counts` adds features for series with zeros.
    """
    windows, known = cases.windows(series, width), cases.available(width)
    seen = cases.windows(cases.panel.seen, width) & known
    changes = weighted_means(
        decaying(_CHANGE_RATES, width - 1),
        np.abs(np.diff(windows, axis=0)),
        seen[1:] & seen[:-1],
        cases.of(unit),
        _PRIOR_CHANGES,
    )
    scale = (1 - _UNIT_SHARE) * changes[0] + _UNIT_SHARE * cases.of(unit)
    changes[0] = scale
    inverse = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)
    levels = weighted_means(decaying(_LEVEL_RATES, width), windows, known)
    base = levels[_BASE]
    steady = [changes, np.diff(levels, axis=0), windows[-2:-1] - base, windows[-3:-2] - base]
    slopes = [_slopes(windows, known)]
    profiles: list[list[Array]] = [[] for _ in periods]
    for index, period in enumerate(periods):
        rates = _LONG_SEASON_RATES if index else _SEASON_RATES
        last, growth = _last_season(windows, known, period, base)
        profiles[index] += [_profiles(windows, known, period, rates), last]
        steady.append(growth)

    standard = _without_leaps(series / np.where(peers, unit, np.inf))
    for axes in group_axes(series.shape)[-2:] if unit.size > 1 else ():
        peer_levels, peer_slopes, peer_profile = _peers(cases, standard, axes, width, periods[:1])
        steady.append(peer_levels * cases.of(unit))
        slopes.append(peer_slopes * cases.of(unit))
        if peer_profile is not None:
            profiles[0].append(peer_profile * cases.of(unit))

    joined = [np.concatenate(each) for each in profiles]
    for each in joined:
        recent = decaying((_ORIGIN_RATE,), each.shape[1])[0]
        steady += [each[:, -1], recent @ each / recent.sum()]
    if counts:
        steady.append(_count_features(windows, seen, levels, scale))

    def scaled(part: Array) -> Array:
        return np.asarray((part * inverse).clip(-_LARGEST, _LARGEST))

    return Features(
        base,
        scale,
        scaled(np.concatenate(steady)),
        scaled(np.concatenate(slopes)),
        tuple(map(scaled, joined)),
    )


def _slopes(windows: Array, known: Mask) -> Array:
    weights = decaying((0.25, 0.08, 0.01), len(windows) - 1)
    return weighted_means(weights, np.diff(windows, axis=0), known[:-1], strength=1.0)


def _last_season(windows: Array, known: Mask, period: int, base: Array) -> tuple[Array, Array]:
    """The last season less `base`, shaped (1, period, cases), and the growth on a season ago."""
    steps = min(len(windows) - period, 3 * period + 40)
    growth = windows[-steps:] - windows[-steps - period : -period]
    whole = known[-steps - period : -period]
    smoothed = weighted_means(decaying(_GROWTH_RATES, steps), growth, whole)
    return ((windows[-period:] - base) * known[-period - 1])[None], smoothed


def _profiles(windows: Array, known: Mask, period: int, rates: tuple[float, ...]) -> Array:
    """Shaped (rates, period, cases): how far each phase lay from the season that ended with it.

    Phase 0 is that of the first step ahead. A phase that was never seen has 0.
    """
    sums = windows.cumsum(axis=0)
    seasons = len(windows) // period - 1
    used = seasons * period
    trailing = (sums[-used:] - sums[-used - period : -period]) / period
    departures = (windows[-used:] - trailing).reshape(seasons, -1)
    whole = np.broadcast_to(known[-used - period + 1 : -period + 1], trailing.shape)
    weights = decaying(rates, seasons)
    means = weighted_means(weights, departures, whole.reshape(seasons, -1))
    means = means.reshape(len(rates), period, -1)
    found = whole[-period:]
    centre = means.sum(axis=1, keepdims=True) / found.sum(axis=0).clip(min=1)
    return np.asarray((means - centre) * found)


def _without_leaps(standard: Array) -> Array:
    """When a cell that hardly moved in training does move, that says nothing of its peers."""
    changes = np.diff(standard, axis=0, prepend=standard[:1])
    if not (leaps := np.abs(changes) > _LEAP).any():
        return standard
    return np.asarray(standard - np.cumsum(changes * leaps, axis=0))


def _peers(
    cases: Cases, standard: Array, axes: tuple[int, ...], width: int, periods: tuple[int, ...]
) -> tuple[Array, Array, Array | None]:
    """Levels, slopes and profile of the mean over `axes`: each case's row, column or grid."""
    means = group_sum(standard, axes) / math.prod(standard.shape[axis] for axis in axes)
    groups = np.broadcast_to(np.arange(means[0].size).reshape(means[0].shape), standard[0].shape)
    pairs, of_pair = np.unique(cases.origins * groups.size + cases.of(groups), return_inverse=True)
    shared = Cases(cases.panel, *np.divmod(pairs, groups.size))
    windows, known = shared.windows(means, width), shared.available(width)
    levels = np.diff(weighted_means(decaying((1.0, 0.3, 0.03), width), windows, known), axis=0)
    profile = None
    if periods:
        profile = _profiles(windows, known, periods[0], _PEER_SEASON_RATES)[:, :, of_pair]
    return levels[:, of_pair], _slopes(windows, known)[-1:, of_pair], profile


def _count_features(windows: Array, seen: Mask, levels: Array, scale: Array) -> Array:
    """What takes a quantile to exactly zero when zeros are common enough."""
    zeros = weighted_means(decaying((0.05,), len(windows)), (windows == 0).astype(float), seen)[0]
    level = levels[3] * (zeros > 0.05)
    hinges = [level * (zeros - share).clip(min=0) for share in (0.0, 0.25, 0.5)]
    return np.array([level, *hinges, zeros * scale, (levels[_BASE] - levels[3]) * zeros])
