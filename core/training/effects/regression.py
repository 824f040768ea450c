"""A robust regression of a series on blocks of columns, with level and season taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from core.common import Array
from core.preprocessing.effects.regressors import Regressor
from core.training.effects.pooling import Moments, pooled_slopes
from core.training.effects.whitening import Whitening, noise_of, robust_weights

Prior = tuple[float, float, float, float]
"""Variances of the grid's, rows', columns' and cells' parts of a block's standardised slopes."""

# No fit is taken as closer than this share of the series' own changes, which keeps weights finite.
_LEAST_NOISE = 1e-3
_FEW_ERRORS = 12


@dataclass(eq=False)
class Block:
    """A regressor's `columns` (T, p1 or 1, p2 or 1, k), which are kept or dropped together."""

    regressor: Regressor
    columns: Array
    prior: Prior = (1.0, 0.01, 0.01, 0.01)
    _whitened: dict[Whitening, tuple[Array, Array]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return int(self.columns.shape[-1])

    def whitened(self, whitening: Whitening) -> tuple[Array, Array]:
        """The columns, each of mean square 1 / k, and what they were divided by."""
        if whitening not in self._whitened:
            columns = np.nan_to_num(whitening(self.columns), copy=False)
            size, raw = (
                np.sqrt(np.square(c).mean(axis=(0, 1, 2))) for c in (columns, self.columns)
            )
            # A column that only repeats the season is left with rounding errors.
            size = np.where(size > 1e-6 * raw, size * np.sqrt(self.width), np.inf)
            self._whitened = {whitening: (columns / size, size)}
        return self._whitened[whitening]


class Regression:
    """`series` (T, p1, p2) is in units that make its cells' slopes alike, with noise near 1."""

    def __init__(self, series: Array, whitening: Whitening) -> None:
        self.series, self.whitening = series, whitening
        self._least_noise = _LEAST_NOISE * noise_of(whitening(series))
        self.update([], np.zeros((*series.shape[1:], 0)))

    def design(self, blocks: Sequence[Block]) -> list[Array]:
        return [block.whitened(self.whitening)[0] for block in blocks]

    def update(self, blocks: Sequence[Block], slopes: Array) -> None:
        """Takes standardised `slopes` (p1, p2, k) as the fit, and weighs steps by its errors."""
        parts = by_block(blocks, slopes)
        self.blocks = list(blocks)
        self.slopes = [
            p / b.whitened(self.whitening)[1] for b, p in zip(blocks, parts, strict=True)
        ]
        self.residuals = self.series - combined([b.columns for b in blocks], self.slopes)
        self.reweigh(self.whitening)

    def reweigh(self, whitening: Whitening) -> None:
        self.whitening = whitening
        errors = whitening(self.residuals)
        self.noise = np.maximum(noise_of(errors), self._least_noise)
        # A few values can be fitted exactly, and would then outweigh all that their peers say.
        if (young := (~np.isnan(errors)).sum(axis=0) < _FEW_ERRORS).any() and not young.all():
            self.noise = np.maximum(self.noise, young * np.median(self.noise[~young]))
        self.weights = robust_weights(errors, self.noise)
        self.errors = np.nan_to_num(errors)
        # Whitening skips each cell's own gaps in the residuals, though not in the columns.
        sizes = [block.whitened(whitening)[1] for block in self.blocks]
        slopes = [
            s * np.nan_to_num(size, posinf=0) for s, size in zip(self.slopes, sizes, strict=True)
        ]
        self.target = self.errors + combined(self.design(self.blocks), slopes)

    def fit(self, blocks: Sequence[Block], rounds: int) -> None:
        for _ in range(rounds):
            moments = Moments.of(self.design(blocks), self.target, self.weights, slice(None))
            self.update(blocks, pooled_slopes(moments, prior_of(blocks)))


def prior_of(blocks: Sequence[Block]) -> Array:
    return np.repeat([block.prior for block in blocks], [b.width for b in blocks], axis=0).T


def by_block(blocks: Sequence[Block], slopes: Array) -> list[Array]:
    return np.split(slopes, np.cumsum([block.width for block in blocks], dtype=int), axis=-1)[:-1]


def combined(design: Sequence[Array], slopes: Sequence[Array]) -> Array | float:
    """The sum of the blocks' columns times their slopes (p1, p2, k)."""
    total: Array | float = 0.0
    for columns, each in zip(design, slopes, strict=True):
        total = total + np.moveaxis(np.matvec(np.moveaxis(columns, 0, 2), each), -1, 0)
    return total
