"""Statistics over time for each cell, where values may be missing."""

import numpy as np

from core.common.arrays import Array


def mean(values: Array, empty: float | Array = 0.0) -> Array:
    """The mean over the first axis of what was observed; `empty` where nothing was."""
    if len(values):
        with np.errstate(invalid="ignore"):
            whole = np.asarray(values.sum(axis=0) / len(values))
        if not np.isnan(whole).any():
            return whole
    seen = ~np.isnan(values)
    count = seen.sum(axis=0)
    total = np.sum(values, axis=0, where=seen)
    return np.where(count > 0, total / np.maximum(count, 1), empty)


def variance(values: Array) -> Array:
    """The variance over the first axis of what was observed; 0 where nothing was."""
    deviations = values - mean(values)
    return mean(np.square(deviations, out=deviations))


def forward_fill(values: Array) -> Array:
    """Each gap holds the latest observation before it. A gap at the start stays."""
    held = values.copy()
    gaps = np.isnan(values)
    for t in np.flatnonzero(gaps[1:].any(axis=(1, 2))) + 1:
        np.copyto(held[t], held[t - 1], where=gaps[t])
    return held


def fill_nearest(values: Array, fallback: float | Array) -> Array:
    """No gaps: the observation before, else the first one after, else `fallback`."""
    held = forward_fill(values)
    first = np.argmax(~np.isnan(values), axis=0)
    earliest = np.take_along_axis(values, first[None], axis=0)[0]
    np.copyto(held, np.where(np.isnan(earliest), fallback, earliest), where=np.isnan(held))
    return held


def latest(values: Array) -> Array:
    """Each cell's last observation; NaN for a cell that has none."""
    if not np.isnan(values[-1]).any():
        return np.array(values[-1])
    ages = np.argmax(~np.isnan(values[::-1]), axis=0, keepdims=True)
    return np.asarray(np.take_along_axis(values[::-1], ages, axis=0)[0])


def quantile(values: Array, share: float | Array) -> Array:
    """A quantile over the first axis of what was observed; 0 where nothing was."""
    ordered, rank = (
        np.sort(values, axis=0),
        share * ((~np.isnan(values)).sum(axis=0) - 1).clip(min=0),
    )
    pair = (np.take_along_axis(ordered, f(rank).astype(int)[None], 0) for f in (np.floor, np.ceil))
    return np.asarray(np.nan_to_num(sum(pair) / 2)[0])
