"""Puts values in their places on the grid, and deals with places that are named twice."""

from collections.abc import Callable

import numpy as np

from app.reading.context import ReadContext
from app.series import ReadError
from app.series.clocks import Ticks
from app.series.errors import count
from core.common import Array


def scatter(
    targets: Ticks,
    values: Array,
    size: int,
    describe: Callable[[int, int], str],
    context: ReadContext,
) -> Array:
    """A flat grid with each value at its target; negative targets are left out.

    `describe` says where in the file two entries with one target stand.
    """
    grid = np.full(size, np.nan)
    wanted = targets >= 0
    taken = np.zeros(size, dtype=bool)
    if wanted.all():
        taken[targets] = True
        if np.count_nonzero(taken) == len(targets):
            grid[targets] = values
            return grid
    entries = np.flatnonzero(wanted)
    entries = entries[np.argsort(targets[entries], kind="stable")]
    repeats = np.flatnonzero(np.diff(targets[entries]) == 0)
    example = describe(*entries[repeats[0] : repeats[0] + 2].tolist()) if len(repeats) else ""
    # A missing value contradicts nothing.
    entries = entries[~np.isnan(values[entries])]
    places, numbers = targets[entries], values[entries]
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    how = context.options.duplicates
    if how == "error":
        clashes = np.flatnonzero((places[1:] == places[:-1]) & (numbers[1:] != numbers[:-1]))
        if len(clashes):
            at = clashes[entries[clashes + 1].argmin()]
            raise ReadError(
                f"Duplicate cells conflict: {describe(int(entries[at]), int(entries[at + 1]))}, "
                f"with the values {numbers[at]:.15g} and {numbers[at + 1]:.15g} "
                f"({count(len(clashes), 'conflict')} in all). Remove one, or set `duplicates` to "
                "first, last, mean, sum, min or max."
            )
    if len(repeats):
        done = "They agree and count once" if how == "error" else f"The {how} of each was taken"
        context.warn("duplicates", f"{count(len(repeats), 'duplicate')}: {example}. {done}.")
    if len(starts):
        grid[places[starts]] = _combine(numbers, starts, how)
    return grid


def _combine(numbers: Array, starts: Ticks, how: str) -> Array:
    sizes = np.diff(starts, append=len(numbers))
    if how in ("error", "first", "last"):
        return numbers.take(starts + sizes - 1 if how == "last" else starts)
    with np.errstate(over="ignore", invalid="ignore"):
        combined: Array = {"min": np.minimum, "max": np.maximum}.get(how, np.add).reduceat(
            numbers, starts
        )
    if how == "mean":
        combined /= sizes
    return combined
