"""One-step errors, summed as they come and then turned into scores."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.common import Array
from core.evaluation.metrics import change_variance
from core.monitoring.one_step import OneStep

LEVELS = (80.0, 95.0)


@dataclass(frozen=True)
class CellPerformance:
    """One cell's scores, as in `Performance`.

    Parameters
    ----------
    row, column : int
        The position of the cell, from 0.
    rmse : float or None
        The root mean squared error, in the data's units.
    rmsse, bias : float or None
        None if the cell was constant in training, and so has no scale.
    """

    row: int
    column: int
    rmse: float | None
    rmsse: float | None
    bias: float | None


@dataclass(frozen=True)
class Performance:
    """The scores of one-step forecasts. One that cannot be computed is None.

    Parameters
    ----------
    steps : int
        The number of steps that had something to score.
    rmsse : float or None
        The root of the mean over cells of the mean squared error divided by the variance of the
        cell's first differences in training.
    bias : float or None
        The mean of observed minus expected, on that same scale: positive if forecasts are too low.
    coverage : dict of str to float
        For the levels "80" and "95", the share of values inside their interval.
    worst_cells : tuple of CellPerformance
        The cells with the largest scaled errors, worst first.
    """

    steps: int
    rmsse: float | None
    bias: float | None
    coverage: dict[str, float]
    worst_cells: tuple[CellPerformance, ...]


@dataclass(frozen=True, eq=False)
class ErrorSums:
    """`sums` holds each cell's count, errors, squares, and misses at each of `LEVELS`."""

    scale: Array
    sums: Array
    steps: int = 0
    gaps: frozenset[str] = frozenset()

    @classmethod
    def after(cls, training: Array) -> Self:
        shape = training.shape[1:]
        scale = np.sqrt(change_variance(training))
        return cls(scale, np.zeros((3 + len(LEVELS), *shape)))

    def plus(self, step: OneStep) -> Self:
        seen = ~np.isnan(step.errors)
        errors = np.where(seen, step.errors, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            terms = np.array([seen, errors, np.square(errors), *map(step.outside, LEVELS)])
            sums, steps = self.sums + terms, self.steps + bool(seen.any())
        return replace(self, sums=sums, steps=steps, gaps=self.gaps | step.gaps)

    def performance(self, worst: int = 5) -> Performance:
        counts, errors, squares, *misses = self.sums
        with np.errstate(all="ignore"):
            rmse = np.sqrt(squares / counts)
            rmsse, bias = rmse / self.scale, errors / counts / self.scale
            scaled = (counts > 0) & (self.scale > 0)
            overall = np.sqrt(np.square(rmsse[scaled]).sum() / scaled.sum())
            mean_bias = bias[scaled].sum() / scaled.sum()
        # A constant cell that has begun to move has an infinite scaled error, and so comes first.
        ranked = np.where(scaled | (misses[-1] > 0), rmsse, np.nan)
        order = np.argsort(-ranked, axis=None, kind="stable")[:worst]
        cells = [np.unravel_index(at, rmse.shape) for at in order if not np.isnan(ranked.flat[at])]
        total = counts.sum()
        return Performance(
            self.steps,
            _finite(overall),
            _finite(mean_bias),
            {
                f"{level:g}": float(1 - missed.sum() / total)
                for level, missed in zip(LEVELS, misses, strict=True)
                if total
            },
            tuple(
                CellPerformance(int(i), int(j), *(_finite(a[i, j]) for a in (rmse, rmsse, bias)))
                for i, j in cells
            ),
        )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
