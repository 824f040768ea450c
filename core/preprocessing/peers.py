"""What a cell can borrow from the others in its row, in its column and in the grid."""

import numpy as np

from core.common import Array, Mask

# A row's or a column's mean counts its cells against this many cells' worth of the grid's.
_PRIOR_CELLS = 1.0


def group_axes(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The axes to average over for the grid, each column and each row, where they differ."""
    return [(-2, -1), (-2,), (-1,)] if min(shape[-2:]) > 1 else [(-2, -1)]


def group_sum(series: Array, axes: tuple[int, ...]) -> Array:
    """The sum of `series` (T, p1, p2) over some `group_axes`, with those axes kept."""
    # Over short axes, `einsum` is several times faster than `sum`.
    kept = "".join(name for axis, name in enumerate("trc", -3) if axis not in axes)
    return np.expand_dims(np.einsum(f"trc->{kept}", series), axes)


def group_mean(values: Array, axes: tuple[int, ...]) -> Array:
    """The mean over `axes` of what is not NaN, with those axes kept; NaN where nothing is."""
    seen = ~np.isnan(values)
    count = seen.sum(axis=axes, keepdims=True)
    total = np.sum(values, axis=axes, where=seen, keepdims=True)
    return np.asarray(total / np.where(count > 0, count, np.nan))


def expected_from_peers(values: Array, known: Mask | None = None) -> Array:
    """The grid's mean plus each column's and row's departure, for `values` (..., p1, p2).

    Only the `known` entries count; by default those that are not NaN. With none, it is 0.
    """
    known = ~np.isnan(values) if known is None else known
    left, expected = np.where(known, values, 0.0), np.zeros(values.shape)
    for axes in group_axes(values.shape):
        count = known.sum(axis=axes, keepdims=True) + (_PRIOR_CELLS if len(axes) == 1 else 0)
        effect = left.sum(axis=axes, keepdims=True) / np.maximum(count, 1)
        left -= effect * known
        expected += effect
    return expected


def borrowed_size(size: Array, count: Array, comparable: Array, prior: float) -> Array:
    """Each cell's `size` from `count` observations, with `prior` more that its peers would give.

    Sizes divided by `comparable` are alike across cells. A size of 0 is wholly borrowed.
    """
    known = (size > 0) & (comparable > 0)
    if not known.any():
        return np.zeros_like(size)
    logs = np.log(np.divide(size, comparable, out=np.ones_like(size), where=known))
    solid = known & (count >= np.median(count[known]) / 2)
    peers = np.exp(expected_from_peers(logs, solid)) * comparable
    weight = known * count / (count + prior)
    return np.asarray(weight * size + (1 - weight) * peers)
