"""Seasonal adjustment on each cell's own scale, and the filling of gaps that it allows."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, cells
from core.common.arrays import Indices
from core.preprocessing.link import Link
from core.preprocessing.peers import borrowed_size, expected_from_peers
from core.preprocessing.seasonality import seasonal_profile

_PRIOR_CHANGES = 4.0
_GUESSED_CHANGE = 0.2
_LARGEST_CHANGE = 8.0
_ANCHOR_STEPS = 3
_LEAST_CONSTANT_STEPS = 3


@dataclass(frozen=True, eq=False)
class SeasonalAdjustment:
    """A series is `link.inverse(adjusted + profile[phase])`. Arrays end in (p1, p2).

    `change` is the usual size of a step of the adjusted series, `loading` how far a cell follows
    its peers' steps, and `level` its last adjusted value in training. Adding `mean_shift`
    to an expected log makes its inverse a mean rather than a median.
    """

    link: Link
    profile: Array
    change: Array
    loading: Array
    level: Array
    mean_shift: Array

    @classmethod
    def learn(cls, values: Array, link: Link, season_length: int | None) -> "SeasonalAdjustment":
        linked = link.forward(values)
        units = link.units(np.diff(linked, axis=0))
        profile = seasonal_profile(linked / units, season_length or 1) * units
        profile[:, never_moved(values)] = 0.0
        adjusted = linked - profile[np.arange(len(values)) % len(profile)]
        changes = np.diff(adjusted, axis=0)
        count = (~np.isnan(changes)).sum(axis=0).astype(float)
        comparable = np.where(link.logged, 1.0, cells.mean(np.abs(linked)))
        change = borrowed_size(cells.mean(np.abs(changes)), count, comparable, _PRIOR_CHANGES)
        if not change.any():
            # Gaps or a late launch can hide every change, and an interval must still have a width.
            deviation = cells.mean(np.abs(linked - cells.mean(linked)))
            change = np.maximum(deviation, _GUESSED_CHANGE * comparable)
        level = np.nan_to_num(cells.latest(adjusted))
        steps = _standardised(changes, change)
        noise = cells.mean(np.square(steps * change)) / 2
        return cls(link, profile, change, _loadings(steps), level, link.mean_shift(noise))

    def adjust(self, values: Array, first: int) -> Array:
        """`values` (T, p1, p2) begin at position `first`."""
        return self.link.forward(values) - self.season(first + np.arange(len(values)))

    def season(self, positions: Indices) -> Array:
        return np.asarray(self.profile[positions % len(self.profile)])

    def fill(self, values: Array, first: int) -> tuple[Array, Array]:
        """The values and the adjusted series without gaps.

        A gap continues from the cell's last values as its peers moved. Only the steps before a
        cell's first value look ahead.
        """
        adjusted = self.adjust(values, first)
        gaps = np.isnan(values)
        if not gaps.any():
            return values, adjusted
        steps = _standardised(np.diff(adjusted, axis=0, prepend=np.nan), self.change)
        shared = expected_from_peers(steps).cumsum(axis=0) * (self.loading * self.change)
        own = adjusted - shared
        smooth = _trailing_mean(own)
        start = np.argmax(~gaps, axis=0)[None]
        opening = np.take_along_axis(_trailing_mean(own[::-1])[::-1], start, axis=0)[0]
        np.copyto(opening, self.level - shared[0], where=np.isnan(opening))
        held = cells.forward_fill(smooth)
        np.copyto(held, opening, where=np.isnan(held))
        # Peers that trend for decades must not carry a long gap out of the cell's range.
        margin = _LARGEST_CHANGE * self.change
        low, high = np.fmin.reduce(adjusted) - margin, np.fmax.reduce(adjusted) + margin
        adjusted = np.where(gaps, np.fmin(np.fmax(held + shared, low), high), adjusted)
        filled = self.link.inverse(adjusted + self.season(first + np.arange(len(values))))
        np.maximum(filled, np.fmin(np.fmin.reduce(values), 0), out=filled, where=self.link.logged)
        return np.where(gaps, filled, values), adjusted


def never_moved(values: Array) -> Mask:
    """The cells that had one value throughout, and are not so young that they had no chance."""
    same = np.fmax.reduce(values) == np.fmin.reduce(values)
    return np.asarray(same & ((~np.isnan(values)).sum(axis=0) >= _LEAST_CONSTANT_STEPS))


def _standardised(changes: Array, size: Array) -> Array:
    standard = changes / np.where(size > 0, size, np.nan)
    return np.asarray(standard.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE))


def _loadings(steps: Array) -> Array:
    """Each cell's slope on what its peers in the other half of the grid predict."""
    black = np.indices(steps.shape[1:]).sum(axis=0) % 2 == 0
    if min(steps.shape[1:]) > 1:
        black = np.random.default_rng(0).permuted(black.ravel()).reshape(black.shape)
    seen = ~np.isnan(steps)
    by_black, by_white = (expected_from_peers(steps, seen & half) for half in (black, ~black))
    predicted = np.where(black, by_white, by_black) * seen
    products = np.sum(predicted * steps, axis=0, where=seen)
    squares = np.square(predicted).sum(axis=0)
    typical = products.sum() / (squares.sum() or 1.0)
    prior = 10 * _PRIOR_CHANGES * squares.sum() / max(seen.sum(), 1) or 1.0
    return np.asarray(((products + prior * typical) / (squares + prior)).clip(0, 1.2))


def _trailing_mean(series: Array) -> Array:
    """At each observation, a mean of it and those just before, with halving weights."""
    seen = ~np.isnan(series)
    known = np.where(seen, series, 0.0)
    total, weight = known.copy(), seen.astype(float)
    for lag in range(1, _ANCHOR_STEPS):
        total[lag:] += 0.5**lag * known[:-lag]
        weight[lag:] += 0.5**lag * seen[:-lag]
    return np.asarray(total / np.where(seen, weight, np.nan))
