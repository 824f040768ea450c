"""Finds where new observations belong among a stored series' steps and labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.series.clocks import DAY, NUMERIC, Ticks
from app.series.errors import ReadError, TooLarge, count
from app.series.frequency import follow, place
from app.series.series import Series
from app.series.timeline import Timeline
from core.common import Notice

TIME_JUMP = "time_jump"
# The fewest skipped steps in a jump: of dates, where it also spans a year, and of plain numbers.
_JUMP_PERIODS, _JUMP_NUMBERS = 3, 9


@dataclass(frozen=True, eq=False)
class Extent:
    """The times of a stored series: the first, the last few, and how many there are.

    Irregular times cannot be counted, so there `tail` must reach back as far as the new ones do.
    """

    first_tick: int
    tail: Timeline
    steps: int


@dataclass(frozen=True, eq=False)
class Placed:
    """Observations with the number of each one's step: 0 is the first stored, -1 the one before."""

    series: Series
    steps: Ticks
    warnings: tuple[Notice, ...] = ()


def place_steps(stored: Extent, new: Series, *, timed: bool, max_values: int) -> Placed:
    """Places `new`, which has the stored clock. Unless it is `timed`, it follows on directly.

    Skipped periods are counted, and never laid out.
    """
    most = max_values // (len(new.rows) * len(new.columns))
    if not timed:
        steps = stored.steps + np.arange(len(new.values))
        _check_room(stored, steps, most, "")
        return Placed(replace(new, timeline=stored.tail.future(len(steps))), steps)
    times = replace(stored.tail, ticks=new.timeline.ticks)
    steps = place_times(stored, times)
    _check_backfill(steps, times)
    skipped, gap = _skipped(stored, steps, times)
    _check_room(stored, steps, most, gap)
    message = (
        f"{count(skipped, 'period')} of {times.frequency} had no data and became missing values"
        f"{gap}. If a time is mistyped, DELETE the observations from that time on."
    )
    warnings = (Notice("missing_periods", message), *_jump(stored, steps, times)) if skipped else ()
    return Placed(replace(new, timeline=times), steps, warnings)


def place_times(stored: Extent, times: Timeline) -> Ticks:
    """The step of each of these times, which are on the stored clock and frequency."""
    steps = _regular_steps(stored, times) if times.frequency else _irregular_steps(stored, times)
    if (shared := np.flatnonzero(np.diff(steps) < 1)).size:
        raise ReadError(
            f"The times {times.label(shared[0])} and {times.label(shared[0] + 1)} fall in one step "
            f"of {times.frequency}. Keep one time for each step."
        )
    return steps


def on_labels(new: Series, rows: tuple[str, ...], columns: tuple[str, ...]) -> Series:
    """`new` with the stored labels first, then those that only it has."""
    rows, columns = (
        tuple(dict.fromkeys(side)) for side in (rows + new.rows, columns + new.columns)
    )
    if (rows, columns) == (new.rows, new.columns):
        return new
    values = np.full((len(new.values), len(rows), len(columns)), np.nan)
    by_row, by_column = np.ix_([*map(rows.index, new.rows)], [*map(columns.index, new.columns)])
    values[:, by_row, by_column] = new.values
    return replace(new, values=values, rows=rows, columns=columns)


def _regular_steps(stored: Extent, times: Timeline) -> Ticks:
    """Past times are judged from the first step, as they were at upload; later from the last."""
    assert times.step is not None
    past = int(np.searchsorted(times.ticks, stored.tail.ticks[-1], side="right"))
    before = place(times[:past], stored.first_tick, times.step.slack)
    return np.append(before, stored.steps - 1 + follow(stored.tail, times.ticks[past:]))


def _irregular_steps(stored: Extent, times: Timeline) -> Ticks:
    known, ticks = stored.tail.ticks, times.ticks
    earlier, later = ticks < stored.first_tick, ticks > known[-1]
    if (between := np.flatnonzero(~earlier & ~later & ~np.isin(ticks, known))).size:
        raise ReadError(
            f"The time {times.label(between[0])} lies between two steps of the dataset, whose "
            "irregular times count as one step each. DELETE the observations from that time on "
            "and send them again, or upload a new dataset."
        )
    steps = np.searchsorted(known, ticks) + stored.steps - len(known)
    steps[earlier] = np.arange(-earlier.sum(), 0)
    steps[later] = stored.steps + np.arange(later.sum())
    return steps


def _check_backfill(steps: Ticks, times: Timeline) -> None:
    """Steps cannot be removed from the front, so a mistyped early year must not get in."""
    if -steps[0] > 2 * np.count_nonzero(steps < 0):
        raise ReadError(
            f"The time {times.label(0)} lies {-steps[0]:,} steps before the dataset's first, and "
            "most steps in between have no data. Correct the time, or upload a new dataset."
        )


def _skipped(stored: Extent, steps: Ticks, times: Timeline) -> tuple[int, str]:
    """How many new steps have no time in the upload, and a clause on the widest such gap."""
    earlier, later = steps < 0, steps >= stored.steps
    numbers = np.concatenate([steps[earlier], [0, stored.steps - 1], steps[later]])
    ends = [stored.first_tick, stored.tail.ticks[-1]]
    edges = replace(times, ticks=np.concatenate([times.ticks[earlier], ends, times.ticks[later]]))
    gaps = np.diff(numbers) - 1
    gaps[earlier.sum()] = 0
    if not gaps.any():
        return 0, ""
    at = int(gaps.argmax())
    return int(gaps.sum()), f"; the widest gap runs from {edges.label(at)} to {edges.label(at + 1)}"


def _jump(stored: Extent, steps: Ticks, times: Timeline) -> Iterator[Notice]:
    """Warns of a later time that follows a year or more without any, as a mistyped year does."""
    later = steps >= stored.steps
    edges = replace(times, ticks=np.append(stored.tail.ticks[-1], times.ticks[later]))
    skipped = np.diff(steps[later], prepend=stored.steps - 1) - 1
    if times.clock in NUMERIC:
        jumps = skipped >= _JUMP_NUMBERS
    else:
        jumps = (skipped >= _JUMP_PERIODS) & (np.diff(edges.ticks) >= 360 * DAY)
    for at in np.flatnonzero(jumps)[:1]:
        yield Notice(
            TIME_JUMP,
            f"The dataset's times jump from {edges.label(at)} to {edges.label(at + 1)}, and "
            "forecasts follow the latest. If that time is mistyped, remove it with "
            f"DELETE /v1/datasets/{{id}}/observations?start={edges.label(at + 1)}.",
        )


def _check_room(stored: Extent, steps: Ticks, most: int, gap: str) -> None:
    length = max(int(steps[-1]) + 1, stored.steps) - min(int(steps[0]), 0)
    if length > most:
        remedy = "Correct that time, or upload" if gap else "Upload"
        raise TooLarge(
            f"The dataset would have {length:,} time steps, and the limit on values leaves room "
            f"for {most:,}{gap}. {remedy} the recent steps as a new dataset."
        )
