"""Times that have been parsed, and the arithmetic that makes ticks of dates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.series import clocks
from app.series.clocks import DAY, Ticks
from core.common import Mask

Indices = NDArray[np.integer]
Where = Callable[[int], str]
"""Names the place of the i-th time in its file, such as "line 7"."""


@dataclass(frozen=True, eq=False)
class Times:
    """A tick for each time given, in the file's order.

    `period` is the frequency that the spelling implies, as 2024-Q1 does. Where a file mixes
    periods and the caller chose one, `kept` marks the times that have it. Times in UTC have their
    local clock's `offsets`, if those are known; `again` is later than `ticks` where that clock
    shows a time twice.
    """

    ticks: Ticks
    clock: str
    form: str
    period: str | None = None
    kept: Mask | None = None
    offsets: Ticks | None = None
    again: Ticks | None = None


def date_ticks(year: Ticks, month: Ticks, day: Ticks, clock: str) -> tuple[Ticks, Mask]:
    """The midnight of each date, and whether the date exists."""
    months = (year - 1970) * 12 + month - 1
    days = clocks.first_day(months, clock) + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1)
    return days * DAY, exists & (days < clocks.first_day(months + 1, clock))


def week_ticks(year: Ticks, week: Ticks) -> tuple[Ticks, Mask]:
    """The Monday of each ISO week, and whether the week exists."""

    def first_monday(years: Ticks) -> Ticks:
        fourth = clocks.first_day((years - 1970) * 12, "datetime") + 3
        return fourth - (fourth + 3) % 7

    days = first_monday(year) + 7 * (week - 1)
    return days * DAY, (week >= 1) & (days < first_monday(year + 1))


def within(numbers: np.ndarray, low: float, high: float) -> bool:
    return bool(((numbers >= low) & (numbers <= high)).all())
