"""What a tick means.

On the `integer` clock a tick is the time itself, and on the `decimal` clock a millionth of it.
On the others it counts microseconds from 1970-01-01: `datetime` is wall-clock time, `utc` an
instant, and the rest are the calendars of climate models under their CF names.
"""

from decimal import Decimal
from functools import cache

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]

MILLION = 1_000_000
SECOND = MILLION
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

NUMERIC = ("integer", "decimal")
LARGEST_TICK = 2**61
"""Any two ticks within ± this can be subtracted without overflow."""

_COMMON_YEAR = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
_LEAP_YEAR = [31, 29, *_COMMON_YEAR[2:]]
# The day on which each month starts, over one cycle of the calendar from January 1970.
_MONTH_STARTS = {
    name: np.cumsum([0, *lengths], dtype=np.int64)
    for name, lengths in {
        "noleap": _COMMON_YEAR,
        "all_leap": _LEAP_YEAR,
        "360_day": [30] * 12,
        "julian": _COMMON_YEAR * 2 + _LEAP_YEAR + _COMMON_YEAR,
    }.items()
}
CALENDARS = tuple(_MONTH_STARTS)


def month_of(ticks: Ticks, clock: str) -> Ticks:
    """The month that holds each tick, counted from January 1970."""
    days = ticks // DAY
    if clock not in CALENDARS:
        return days.astype("M8[D]").astype("M8[M]").astype(np.int64)
    starts = _MONTH_STARTS[clock]
    cycles, day = np.divmod(days, starts[-1])
    months: Ticks = cycles * (len(starts) - 1) + np.searchsorted(starts, day, side="right") - 1
    return months


def first_day(months: Ticks, clock: str) -> Ticks:
    """The day on which each month starts, both counted from 1970."""
    if clock not in CALENDARS:
        return months.astype("M8[M]").astype("M8[D]").astype(np.int64)
    starts = _MONTH_STARTS[clock]
    cycles, month = np.divmod(months, len(starts) - 1)
    days: Ticks = cycles * starts[-1] + starts[month]
    return days


@cache
def span(clock: str) -> tuple[int, int]:
    """The lowest and the highest tick that a clock can show: years run from 0 to 9999."""
    if clock in NUMERIC:
        return -LARGEST_TICK, LARGEST_TICK
    start, end = first_day((np.array([0, 10_000]) - 1970) * 12, clock).tolist()
    return start * DAY, end * DAY - 1


def decimal_text(millionths: int) -> str:
    return format(Decimal(millionths).scaleb(-6).normalize(), "f")


def show(ticks: Ticks, clock: str) -> list[str | int]:
    """Ticks as users see them: integers, or ISO 8601 text."""
    if clock == "integer":
        return list(ticks.tolist())
    if clock == "decimal":
        return [decimal_text(tick) for tick in ticks.tolist()]
    fractional = bool((ticks % SECOND).any())
    moments = ticks.astype("M8[us]")
    texts: list[str] = np.datetime_as_string(moments, unit="us" if fractional else "s").tolist()
    if clock not in CALENDARS:
        return [f"{text}Z" for text in texts] if clock == "utc" else list(texts)
    months = month_of(ticks, clock)
    days = ticks // DAY - first_day(months, clock) + 1
    return [
        f"{1970 + month // 12:04}-{month % 12 + 1:02}-{day:02}T{text.partition('T')[2]}"
        for month, day, text in zip(months.tolist(), days.tolist(), texts, strict=True)
    ]
