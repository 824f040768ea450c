"""Groups times into the periods of a coarser frequency."""

import numpy as np

from app.series import clocks
from app.series.clocks import DAY, WEEK, Ticks
from app.series.steps import BusinessDays, Months, Step

# 1970 began on a Thursday.
_A_MONDAY = 4 * DAY


def period_starts(ticks: Ticks, step: Step, origin: int | None = None) -> Ticks:
    """The time that stands for each tick's period, given the time `origin` of any one period.

    By default, months, quarters, years and days are the calendar's, weeks start on Monday, and
    plain numbers are counted from the smallest. A weekend belongs to the business day before it.
    """
    if isinstance(step, BusinessDays):
        start = _A_MONDAY + (origin or 0) % DAY
        return step.advance(start, step.count(start, ticks))
    if isinstance(step, Months):
        first = clocks.month_of(np.array([origin or 0]), step.clock)
        return step.advance(
            origin or 0, (clocks.month_of(ticks, step.clock) - first) // step.months
        )
    if origin is None and step.clock in clocks.NUMERIC:
        origin = int(ticks.min())
    elif origin is None:
        origin = 0 if step.length % WEEK else _A_MONDAY
    return step.advance(origin, (ticks - origin) // step.length)


def partial_ends(ticks: Ticks, starts: Ticks, step: Step) -> tuple[bool, bool]:
    """Whether the increasing `ticks` start late in their first period, and stop early in the last.

    `starts` are their periods. An end is judged by the usual distance between two times, and by
    how late the other periods start and how early they stop.
    """
    if len(ticks) < 2:
        return False, False
    periods, firsts = np.unique(starts, return_index=True)
    if isinstance(step, Months):
        # A dataset may name its months by their last day.
        periods = clocks.first_day(clocks.month_of(periods, step.clock), step.clock) * DAY
        step = Months(step.months, step.clock)
    heads = ticks[firsts] - periods
    tails = step.advance(periods, np.ones_like(periods)) - np.append(
        ticks[firsts[1:] - 1], ticks[-1]
    )
    usual = _high(np.diff(ticks))
    late = heads[0] >= usual and heads[0] > _high(heads[1:])
    return bool(late), bool(tails[-1] > max(usual, _high(tails[:-1])))


def _high(distances: Ticks) -> int:
    return int(np.quantile(distances, 0.9, method="higher")) if len(distances) else 0
