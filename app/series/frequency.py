"""Infers the frequency of times and lays them on its grid."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.series import clocks
from app.series.clocks import DAY, WEEK, Ticks
from app.series.errors import ReadError, TooLarge, count
from app.series.steps import ANCHORS, BusinessDays, Fixed, Months, Step, parse_step
from app.series.timeline import Timeline
from core.common import Notice

IRREGULAR = "irregular"

# Monthly times may wander this far: the first Friday, the middle of the month, a trading day.
_MONTHLY_WANDER = 6 * DAY
# A series is nearly all gaps if it has so many steps for each time, and so many values in all.
_STEPS_PER_TIME, _MANY_VALUES = 100, 100_000


def infer(
    ticks: Ticks, clock: str, frequency: str | None = None, *, sparse: bool = False
) -> Timeline:
    """The timeline of increasing `ticks`, at the given frequency or the one that they show.

    `sparse` times are known to leave out steps, so that days or weeks need not be borne out.
    """
    step: Step | None = None
    if frequency is None and len(ticks) > 1:
        step = _best_step(ticks, clock, sparse)
    elif frequency is not None and frequency != IRREGULAR:
        step = parse_step(frequency, clock)
    anchor = _anchor(ticks, step) if isinstance(step, Months) else ""
    return Timeline(ticks, f"{clock}/{anchor}" if anchor else clock, str(step) if step else None)


def _best_step(ticks: Ticks, clock: str, sparse: bool) -> Step | None:
    """Of the steps that fit, the one that leaves the fewest gaps; the first of equals."""
    best, fewest = None, 0
    for step, slack in _candidates(ticks, clock):
        places = step.count(int(ticks[0]), ticks)
        gaps = np.diff(places)
        if gaps.min() < 1 or np.abs(step.advance(int(ticks[0]), places) - ticks).max() > slack:
            continue
        # Any times fit a fine enough grid, so most of the grid or of the gaps must bear it out.
        borne_out = np.mean(gaps == 1) >= 0.5 or len(ticks) > 0.6 * (places[-1] + 1)
        borne_out |= sparse and str(step) in ("1", "P1D", "P1W", "P1M")
        if borne_out and (best is None or places[-1] < fewest):
            best, fewest = step, places[-1]
    return best


def _candidates(ticks: Ticks, clock: str) -> Iterator[tuple[Step, int]]:
    """Steps that the times may have, each with the distance that a time may be off."""
    smallest = int(np.diff(ticks).min())
    if clock in clocks.NUMERIC:
        yield Fixed(smallest, clock), 0
        return
    months = int(np.diff(clocks.month_of(ticks, clock)).min())
    monthly = Months(months, clock)
    if months:
        monthly = replace(monthly, anchor=_anchor(ticks, monthly))
        yield monthly, 0
    yield Fixed(smallest, clock), 0
    if months:
        yield monthly, _MONTHLY_WANDER
        # Years and quarters may be stamped on any day of their month.
        yield monthly, monthly.slack if months >= 3 else 0
    for length in (DAY, WEEK):
        yield Fixed(length, clock), Fixed(length, clock).slack
    if clock not in clocks.CALENDARS:
        yield BusinessDays(), clocks.HOUR


def _anchor(ticks: Ticks, step: Months) -> str:
    """The anchor that explains the most days of the month."""
    places = step.count(int(ticks[0]), ticks)
    anchors = [a for a in ANCHORS if step.clock not in clocks.CALENDARS or "business" not in a]

    def explained(anchor: str) -> int:
        expected = replace(step, anchor=anchor).advance(int(ticks[0]), places)
        hits = int(np.sum(expected // DAY == ticks // DAY))
        return hits if 2 * hits > len(ticks) or not anchor else -1

    return max(anchors, key=explained)


def follow(tail: Timeline, ticks: Ticks, *, lenient: bool = False) -> Ticks:
    """How many steps after the end of a regular `tail` each of the increasing `ticks` lies.

    Monthly times must keep near the tail's day of the month, unless this is `lenient`.
    """
    step, end = tail.step, int(tail.ticks[-1])
    assert step is not None
    slack = step.slack
    if isinstance(step, Months) and not lenient:
        wander = np.abs(step.advance(end, step.count(end, tail.ticks)) - tail.ticks).max()
        slack = int(wander) + _MONTHLY_WANDER
    return place(replace(tail, ticks=ticks), end, slack)


def place(timeline: Timeline, start: int, slack: int) -> Ticks:
    """How many steps after the tick `start` each time lies. Refuses times between the steps."""
    step = timeline.step
    assert step is not None
    places = step.count(start, timeline.ticks)
    off = np.flatnonzero(np.abs(step.advance(start, places) - timeline.ticks) > slack)
    if len(off):
        origin = replace(timeline, ticks=np.array([start])).label(0)
        raise ReadError(
            f"The time {timeline.label(off[0])} is not a whole number of steps of "
            f"{timeline.frequency} from {origin}. Correct the time, or upload the series with "
            f"another `frequency` (`frequency={IRREGULAR}` takes times as they come)."
        )
    shared = np.flatnonzero(np.diff(places) == 0)
    if len(shared):
        raise ReadError(
            f"The times {timeline.label(shared[0])} and {timeline.label(shared[0] + 1)} fall in "
            f"one step of {timeline.frequency}. Keep one time for each step, or upload the "
            "series with a finer `frequency`."
        )
    return places


def complete(
    timeline: Timeline, most: int, cells: int = 1
) -> tuple[Timeline, Ticks, tuple[Notice, ...]]:
    """The timeline with its missing periods, and where the given times stand in it.

    `most` is the greatest number of steps that filling in may lead to, each of so many `cells`.
    """
    step, ticks = timeline.step, timeline.ticks
    if step is None:
        warning = Notice(
            "irregular_times",
            "The times are not evenly spaced. They are kept in order and count as one step each; "
            "forecasts go on at the recent typical distance. To aggregate them to days, say, set "
            "`frequency=P1D`, with `duplicates=sum` for amounts or `duplicates=mean` for levels.",
        )
        return timeline, np.arange(len(ticks)), (warning,) * (len(ticks) > 1)
    places = place(timeline, int(ticks[0]), step.slack)
    length = int(places[-1]) + 1
    if length == len(ticks):
        return timeline, places, ()
    widest = int(np.argmax(np.diff(places)))
    gap = f"the widest gap runs from {timeline.label(widest)} to {timeline.label(widest + 1)}"
    if length > most:
        raise TooLarge(
            f"With its missing periods the series would need {length:,} steps of "
            f"{timeline.frequency}, and the limit on values allows {most:,}; {gap}. Correct that "
            f"time, or upload the series with `frequency={IRREGULAR}` to leave gaps unfilled."
        )
    if length > _STEPS_PER_TIME * len(ticks) and length * cells > _MANY_VALUES:
        far = timeline.label(widest if 2 * (widest + 1) < len(ticks) else widest + 1)
        raise ReadError(
            f"The time {far} lies far from the others: {length - len(ticks):,} of {length:,} "
            f"steps of {timeline.frequency} would be missing, and {gap}. Correct that time, or "
            f"upload the series with `frequency={IRREGULAR}` to leave gaps unfilled."
        )
    before = np.repeat(np.arange(len(ticks)), np.diff(places, append=length))
    filled = step.advance(ticks[before], np.arange(length) - places[before])
    filled[places] = ticks
    warning = Notice(
        "missing_periods",
        f"{count(length - len(ticks), 'period')} of {timeline.frequency} had no data and became "
        f"missing values; {gap}.",
    )
    return replace(timeline, ticks=filled), places, (warning,)
