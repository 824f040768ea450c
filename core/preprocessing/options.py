"""What a user may say about a series: which steps to leave out, and where its values lie."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from core.common import Array, InputError
from core.estimators.options import whole_number


@dataclass(frozen=True)
class Exclusion:
    """Time steps to treat as missing, in training and in every forecast's history.

    Parameters
    ----------
    start, stop : int
        The steps `start` to `stop − 1`, counted from 0 at the first training step. They may lie
        beyond the last one.
    rows, columns : sequence of int, default None
        The positions, from 0, of the rows and columns that it applies to. None means all.

    Raises
    ------
    InputError
        If a position is negative or `stop` is not after `start`.
    """

    start: int
    stop: int
    rows: tuple[int, ...] | None = None
    columns: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", whole_number("An exclusion's start", self.start))
        stop = whole_number("An exclusion's stop", self.stop, self.start + 1)
        object.__setattr__(self, "stop", stop)
        for side in ("rows", "columns"):
            if (given := getattr(self, side)) is not None:
                name = f"Each of an exclusion's {side}"
                object.__setattr__(self, side, tuple(whole_number(name, i) for i in given))


@dataclass(frozen=True)
class Bounds:
    """Limits that forecasts, intervals and quantiles stay within.

    Parameters
    ----------
    lower, upper : float, default None
        None leaves that side open, except that method "auto" keeps a cell that has never been
        negative at or above 0.

    Raises
    ------
    InputError
        If a limit is not a finite number, or `lower` is not below `upper`.
    """

    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        for side in ("lower", "upper"):
            if (limit := getattr(self, side)) is None:
                continue
            if not (isinstance(limit, Real) and math.isfinite(limit)):
                raise InputError(f"The {side} bound must be a finite number, not {limit!r}.")
            object.__setattr__(self, side, float(limit))
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(
                f"The lower bound ({self.lower:g}) must be below the upper ({self.upper:g})."
            )


def without_excluded(values: Array, first: int, exclusions: tuple[Exclusion, ...]) -> Array:
    """`values`, which begin at position `first`, with NaN in the excluded places."""
    within = [each for each in exclusions if each.start < first + len(values) and first < each.stop]
    values = values.copy() if within else values
    for each in within:
        rows = range(values.shape[1]) if each.rows is None else each.rows
        columns = range(values.shape[2]) if each.columns is None else each.columns
        steps = slice(max(each.start - first, 0), each.stop - first)
        values[steps, np.array(rows, dtype=int)[:, None], np.array(columns, dtype=int)] = np.nan
    return values


def leave_no_step(exclusions: Iterable[Exclusion], steps: int) -> bool:
    """Whether the exclusions of the whole grid cover all of the first `steps`."""
    covered = 0
    for each in sorted(exclusions, key=lambda each: each.start):
        if each.rows is None and each.columns is None and each.start <= covered:
            covered = max(covered, each.stop)
    return covered >= steps > 0


def within(values: Array, bounds: Bounds) -> Array:
    lower = -math.inf if bounds.lower is None else bounds.lower
    return values.clip(lower, math.inf if bounds.upper is None else bounds.upper)
