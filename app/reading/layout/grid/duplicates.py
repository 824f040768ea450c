"""Puts values in their places on the grid, and deals with places that are named twice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.reading.context import ReadContext
from app.series.clocks import Ticks
from app.series.errors import Overlap, count
from core.common import Array, Mask

_COMBINE = (
    "If one corrects the other, remove it or set `duplicates` to first or last; if they are parts "
    "of one value, such as orders, set `duplicates` to sum, mean, min or max."
)


@dataclass(frozen=True, eq=False)
class Entries:
    """Values and their places on a flat grid; those with a negative target are left out.

    Of two entries with one target, `describe` says where in the file they stand, and `advise`
    what to do if they conflict and should not be combined.
    Entries that are aggregated have their own times as `moments`.
    """

    targets: Ticks
    values: Array
    describe: Callable[[int, int], str]
    advise: Callable[[int, int], str | None] = lambda *_: None
    moments: Ticks | None = None


def scatter(given: Entries, size: int, context: ReadContext) -> tuple[Array, Mask]:
    """A flat grid with each value at its target, and which of its places have an entry."""
    targets, values = given.targets, given.values
    grid = np.full(size, np.nan)
    wanted = targets >= 0
    taken = np.zeros(size, dtype=bool)
    taken[targets if wanted.all() else targets[wanted]] = True
    if np.count_nonzero(taken) == len(targets):
        grid[targets] = values
        return grid, taken
    entries = np.flatnonzero(wanted)
    if given.moments is not None:
        entries = entries[np.argsort(given.moments[entries], kind="stable")]
    entries = entries[np.argsort(targets[entries], kind="stable")]
    repeats = np.flatnonzero(np.diff(targets[entries]) == 0)
    example = given.describe(*entries[repeats[0] : repeats[0] + 2].tolist()) if len(repeats) else ""
    # A missing value contradicts nothing.
    missing = np.isnan(values[entries])
    gaps, entries = targets[entries[missing]], entries[~missing]
    places, numbers = targets[entries], values[entries]
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    how = context.options.duplicates
    if how == "error":
        _refuse_conflicts(given, entries)
    if len(starts):
        grid[places[starts]] = _combine(numbers, starts, how)
    if len(repeats) and given.moments is None:
        done = "They agree and count once" if how == "error" else f"The {how} of each was taken"
        context.warn("duplicates", f"{count(len(repeats), 'duplicate')}: {example}. {done}.")
    elif how == "sum" and (short := np.unique(gaps[~np.isnan(grid[gaps])])).size:
        context.warn(
            "partial_sums",
            f"In {count(len(short), 'sum')} some of the period's values were missing, and counted "
            "as 0. To average those that are there instead, set `duplicates=mean`.",
        )
    return grid, taken


def _refuse_conflicts(given: Entries, entries: Ticks) -> None:
    places, numbers = given.targets[entries], given.values[entries]
    clashes = np.flatnonzero((places[1:] == places[:-1]) & (numbers[1:] != numbers[:-1]))
    if len(clashes):
        at = clashes[entries[clashes + 1].argmin()]
        pair = entries[at : at + 2].tolist()
        raise Overlap(
            f"Duplicate cells conflict: {given.describe(*pair)}, with the values "
            f"{numbers[at]:.15g} and {numbers[at + 1]:.15g} ({count(len(clashes), 'conflict')} in "
            f"all). {given.advise(*pair) or _COMBINE}"
        )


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
