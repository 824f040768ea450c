"""Chooses the regressors on a sample of the grid, and fits them to all of it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.regressors import Occasions, Regressor, Response
from core.preprocessing.effects.stage import Slopes
from core.training.effects import candidates, checks, occasions
from core.training.effects.regression import Block, Regression
from core.training.effects.selection import Selection

_SAMPLE_VALUES = 60_000
_SAMPLE_CELLS = (16, 120)
# A larger grid is fitted tile by tile, which bounds the memory. So many cells pool well enough.
_TILE_CELLS = 400
_LEAST_SQUARES = (1.0, 1e-6, 1e-6, 1e4)
# Slopes drift, which no resampling of the past shows.
_LEAST_ERROR = 0.1
_MOST_SINGLE_WINDOWS = 5

Part = tuple[Indices, Indices]
"""Some of a grid's rows, and some of its columns."""


class Search:
    """Offers the candidates to a selection, in the order in which they build on each other."""

    def __init__(self, series: Array, known: Known, season: int, ahead: int) -> None:
        self._series, self._known = series, known
        self._sample = _sample(series)
        self.selection = Selection(_cut(series, self._sample), season, ahead)
        self._required: list[Block] = []
        self.lines = [self._block(candidates.straight(*each)) for each in known.covariates.items()]

    def run(self, auto: bool, step: float | None, required: bool) -> None:
        """`required` keeps each covariate's line, whether or not it helps."""
        if auto:
            self._offer_covariates(step, required)
        elif self.lines:
            for line in self.lines:
                line.prior = _LEAST_SQUARES
            self.selection.adopt(self.lines)
        if step and (calendar := self._known.calendar):
            if calendar.holidays:
                self._offer_each(candidates.common_holidays(step))
                self._offer_recurring(occasions.around_holidays(calendar, step), singly=auto)
            if auto and candidates.has_years(len(calendar), step):
                self._offer_recurring(occasions.around_dates(step))
                self._offer_each(candidates.waves())
        self.selection.prune(() if auto else self.lines, self._required)

    def forms(self) -> list[Block]:
        """Each number as a line, and in logs if it has them."""
        numbers = [line for line in self.lines if isinstance(line.regressor, Response)]
        return numbers + [logs for line in numbers if (logs := self._in_logs(line))]

    def _in_logs(self, block: Block) -> Block | None:
        line = block.regressor
        assert isinstance(line, Response)
        logs = candidates.in_logs(line, self._known.covariates[line.name].values)
        return self._block(logs) if logs else None

    def fitted(self, units: Array) -> tuple[tuple[Slopes, ...], Array, float]:
        """The slopes and the noise of all cells, in `units`, and the optimism of that noise."""
        chosen = self.selection.fit
        if not chosen.blocks:
            return (), np.ones_like(units), 1.0
        errors, optimism = self.selection.uncertainty()
        if chosen.series.shape == self._series.shape:
            chosen.fit(chosen.blocks, rounds=2)
            found, noise = chosen.slopes, chosen.noise
        else:
            found, noise = self._fitted_by_tile(chosen.blocks)
        slopes = (
            Slopes(
                block.regressor,
                np.ascontiguousarray(np.moveaxis(each, -1, 0) * units),
                float(np.hypot(min(error, 1.0), _LEAST_ERROR)),
            )
            for block, each, error in zip(chosen.blocks, found, errors, strict=True)
        )
        return tuple(slopes), noise * units, optimism

    def _fitted_by_tile(self, chosen: Sequence[Block]) -> tuple[list[Array], Array]:
        grid, columns = self._series.shape[1:], [b.regressor.columns(self._known) for b in chosen]
        slopes, noise = [np.empty((*grid, block.width)) for block in chosen], np.empty(grid)
        for tile in _tiles(*grid):
            fit = Regression(_cut(self._series, tile), self.selection.fit.whitening)
            pairs = zip(chosen, columns, strict=True)
            fit.fit([Block(b.regressor, _cut(own, tile), b.prior) for b, own in pairs], rounds=3)
            for whole, part in zip((noise, *slopes), (fit.noise, *fit.slopes), strict=True):
                whole[np.ix_(*tile)] = part
        return slopes, noise

    def _offer_covariates(self, step: float | None, required: bool) -> None:
        if step:
            self._offer_each(candidates.weekdays(len(self._series), step))
        fit = self.selection.fit
        strongest = sorted(self.lines, key=lambda line: -abs(checks.correlation(fit, line)))
        responses = [self._offer_covariate(line, required) for line in strongest]
        for parts in filter(None, responses):
            values = self._known.covariates[parts[0].name].values
            for echo in zip(*(candidates.echoes(part, values) for part in parts), strict=True):
                self.selection.offer([self._block(part) for part in echo])

    def _offer_covariate(self, block: Block, required: bool) -> list[Response]:
        """Offers a line, in logs too, and then a curve. Returns the parts of what was kept."""
        line, offer = block.regressor, self.selection.offer
        if not isinstance(line, Response):
            self._required += [block] if offer([block], required=required) and required else []
            return []
        values = self._known.covariates[line.name].values
        logs = self._in_logs(block)
        kept = list(offer([block], *([[logs]] if logs else []), required=required) or ())
        self._required += kept if required else []
        base = kept[0].regressor if kept else line
        assert isinstance(base, Response)
        if curve := candidates.bends(base, values):
            # A response shaped like a U has no slope to be kept for.
            kept += offer([*([] if kept else [self._block(line)]), self._block(curve)]) or ()
        return [each.regressor for each in kept if isinstance(each.regressor, Response)]

    def _offer_each(self, regressors: Iterable[Regressor]) -> None:
        for regressor in regressors:
            self.selection.offer([self._block(regressor)])

    def _offer_recurring(self, windows: Occasions, singly: bool = False) -> None:
        """`singly` tries the best on their own too, since one bad window shrinks them all."""
        assert self._known.calendar is not None
        if found := occasions.recurring(windows, self.selection.fit, self._known.calendar):
            self._offer_each([found])
            if singly and (count := len(found.anchors)) > 1:
                best = range(min(count, _MOST_SINGLE_WINDOWS))
                self._offer_each(occasions.chosen(found, [index]) for index in best)

    def _block(self, regressor: Regressor) -> Block:
        return Block(regressor, _cut(regressor.columns(self._known), self._sample))


def _sample(series: Array) -> Part:
    """Rows and columns, spread evenly over those that have values."""
    seen = np.logical_or.reduce(~np.isnan(series))
    sides = [np.flatnonzero(seen.any(axis=1 - axis) | ~seen.any()) for axis in (0, 1)]
    most = int(np.clip(_SAMPLE_VALUES // len(series), *_SAMPLE_CELLS))
    counts = _extent(len(sides[0]), len(sides[1]), most)
    first, second = (
        side[np.linspace(0, len(side) - 1, count).round().astype(np.intp)]
        for side, count in zip(sides, counts, strict=True)
    )
    return first, second


def _tiles(height: int, width: int) -> Iterator[Part]:
    rows, columns = (
        np.array_split(np.arange(size), -(-size // most))
        for size, most in zip((height, width), _extent(height, width, _TILE_CELLS), strict=True)
    )
    return product(rows, columns)


def _extent(height: int, width: int, cells: int) -> tuple[int, int]:
    """The squarest part of a grid that has at most so many cells."""
    rows = min(height, max(int(cells**0.5), cells // width))
    return rows, min(width, cells // rows)


def _cut(array: Array, part: Part) -> Array:
    """`array` is (T, p1 or 1, p2 or 1, ...)."""
    array = array[:, part[0]] if array.shape[1] > 1 else array
    return array[:, :, part[1]] if array.shape[2] > 1 else array
