"""The normal equations of every cell's regression on its own past, side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.common import Array, Mask, OwnLag

_CHUNK_VALUES = 2**19


class CellDesign:
    """Explains the last n steps of `series` (T, p1, p2) where `usable` (n, p1, p2) is true.

    `gram` has shape (cells, L, L) and `count`, the usable steps, (cells,).
    """

    def __init__(self, series: Array, lags: Sequence[int], usable: Mask) -> None:
        self.lags = tuple(lags)
        self._shape = series.shape[1:]
        self._series = _by_cell(series)
        self._usable = _by_cell(usable)
        self._starts = [len(series) - len(usable) - lag for lag in lags]
        self.count = self._usable.sum(axis=1)
        self.gram = np.concatenate([x @ x.transpose(0, 2, 1) for x in self._regressors()])

    def _regressors(self) -> Iterator[Array]:
        cells, steps = self._usable.shape
        windows = np.lib.stride_tricks.sliding_window_view(self._series, steps, axis=1)
        chunk = max(1, _CHUNK_VALUES // (steps * len(self.lags)))
        for first in range(0, cells, chunk):
            part = slice(first, first + chunk)
            yield windows[part, self._starts] * self._usable[part, None]

    def sums(self, target: Array) -> tuple[Array, Array]:
        """The cross products (cells, L) with `target` (n, p1, p2), and its squares (cells,)."""
        y = _by_cell(target) * self._usable
        cross = [np.vecdot(self._series[:, s : s + y.shape[1]], y) for s in self._starts]
        return np.stack(cross, axis=1), np.vecdot(y, y)

    def fitted(self, coefficients: Array) -> Array:
        """The predictions (n, p1, p2) of coefficients shaped (cells, L)."""
        steps = self._usable.shape[1]
        total = np.zeros(self._usable.shape)
        chunk = max(1, _CHUNK_VALUES // (16 * steps))
        for first in range(0, len(total), chunk):
            part = slice(first, first + chunk)
            for start, weights in zip(self._starts, coefficients[part].T, strict=True):
                total[part] += weights[:, None] * self._series[part, start : start + steps]
        return np.ascontiguousarray(total.T).reshape(steps, *self._shape)

    def own_lags(self, coefficients: Array) -> tuple[OwnLag, ...]:
        matrices = np.ascontiguousarray(coefficients.T).reshape(-1, *self._shape)
        return tuple(OwnLag(lag, d) for lag, d in zip(self.lags, matrices, strict=True))


def _by_cell(values: Array | Mask) -> Array:
    return np.ascontiguousarray(values.reshape(len(values), -1).T)
