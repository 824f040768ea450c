"""Gives each time its step: one of its own, or that of the coarser period that holds it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.reading.context import ReadContext
from app.reading.times.local import with_repeated_hours
from app.reading.times.parsed import Indices, Times
from app.series import ReadError, Timeline, clocks
from app.series.clocks import DAY, Ticks
from app.series.frequency import follow, infer
from app.series.periods import partial_ends, period_starts
from app.series.steps import Months, Step
from app.series.zones import offset_changes


@dataclass(frozen=True, eq=False)
class Placement:
    """The step of each entry, -1 if it is left out. If aggregated, `moments` are their times."""

    timeline: Timeline | None
    steps: Ticks
    moments: Ticks | None = None


def place(
    times: Times, codes: Indices, context: ReadContext, cells: Callable[[], Indices] | None = None
) -> Placement:
    """`codes` say which of the `times` each entry has (-1 for none), and `cells` which cell."""
    times, codes = with_repeated_hours(times, codes, cells)
    kept = np.ones(len(times.ticks), dtype=bool) if times.kept is None else times.kept
    places = np.full(len(kept), -1)
    ticks, places[kept] = np.unique(times.ticks[kept], return_inverse=True)
    timeline, moments = _timeline(ticks, times, context), None
    if (context.options.frequency and timeline.step) and _is_finer(timeline, context):
        timeline, places[kept] = _aggregated(times, kept, timeline, context)
        moments = times.ticks[codes]
    if timeline.clock == "utc" and times.offsets is not None and times.offsets.any():
        context.remembered["utc_offsets"] = offset_changes(times.ticks, times.offsets)
    return Placement(timeline, np.append(places, -1)[codes], moments)


def _timeline(ticks: Ticks, times: Times, context: ReadContext) -> Timeline:
    if context.onto:
        return replace(context.onto.timeline, ticks=ticks)
    frequency = context.options.frequency or (times.period if len(ticks) == 1 else None)
    return infer(ticks, times.clock, frequency, sparse=context.options.absent == "zero")


def _is_finer(timeline: Timeline, context: ReadContext) -> bool:
    """Whether the times fall between the steps of their frequency, or several in one."""
    step, ticks = timeline.step, timeline.ticks
    assert step is not None
    if context.onto and context.options.duplicates == "error":
        return False
    if "frequency" in context.remembered:
        return True
    with suppress(ReadError):
        follow(context.onto.timeline if context.onto else timeline[:1], ticks, lenient=True)
        # The times of a quarter may wander, and yet January and March are not two quarters.
        combines = context.options.duplicates != "error" and isinstance(step, Months)
        return combines and not np.diff(period_starts(ticks, step)).all()
    return True


def _aggregated(
    times: Times, kept: np.ndarray, fine: Timeline, context: ReadContext
) -> tuple[Timeline, Ticks]:
    """The periods of the frequency that hold times, and the period of each time that is kept."""
    ticks, clock, onto = times.ticks[kept], times.clock, context.onto
    step, origin = fine.step, int(onto.timeline.ticks[-1]) if onto else None
    assert step is not None
    if not onto and times.offsets is not None and times.offsets.any():
        # Periods start by the local clock.
        if step.length >= DAY:
            ticks, clock = ticks + times.offsets[kept], "datetime"
        else:
            origin = -int(times.offsets[0])
    if not onto and isinstance(step, Months):
        step = Months(step.months, clock)
    starts = period_starts(ticks, step, origin)
    periods, places = np.unique(starts, return_inverse=True)
    timeline = replace(fine, ticks=periods) if onto else Timeline(periods, clock, str(step))
    how = context.options.duplicates
    if how == "error":
        if len(periods) == len(fine):
            # Nothing would be combined, so the fault is a time off the frequency.
            return fine, np.searchsorted(fine.ticks, times.ticks[kept])
        shared = places == np.bincount(places).argmax()
        first, last = clocks.show(np.array([ticks[shared].min(), ticks[shared].max()]), clock)
        raise ReadError(
            f"The times {first} and {last} fall in one step of {step}. To combine each period's "
            "values, set `duplicates=sum` for amounts such as sales, or `duplicates=mean` for "
            "levels such as prices; or give a finer `frequency`."
        )
    context.record(aggregation=how)
    context.remembered.update(frequency=str(step), duplicates=how)
    distinct, firsts = np.unique(ticks, return_index=True)
    _warn_of_partial_ends(distinct, starts[firsts], step, timeline, context)
    return timeline, places


def _warn_of_partial_ends(
    ticks: Ticks, starts: Ticks, step: Step, timeline: Timeline, context: ReadContext
) -> None:
    if np.array_equal(ticks, starts):
        return
    late, early = partial_ends(ticks, starts, step)
    first, last = clocks.show(ticks[[0, -1]], timeline.clock)
    if late:
        context.warn(
            "incomplete_step",
            f"The data starts at {first}, partway through the period from {timeline.label(0)}, "
            "whose values therefore cover only a part of it. Send whole periods.",
        )
    if early:
        context.warn(
            "incomplete_step",
            f"The data ends at {last}, so the last period, from {timeline.label(-1)}, looks "
            "unfinished. Leave its lines out, or send the whole period again with "
            "`overwrite=true` once it is over.",
        )
