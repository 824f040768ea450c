"""The three ways in which time advances: by a fixed length, by months and by business days."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np

from app.series import clocks
from app.series.clocks import DAY, HOUR, MINUTE, SECOND, WEEK, Ticks
from app.series.errors import ReadError, quote

_MONTHS = re.compile(r"P(?=\d)(?:(\d{1,4})Y)?(?:(\d{1,5})M)?")
_FIXED = re.compile(
    r"P(?:(\d{1,5})W)?(?:(\d{1,7})D)?"
    r"(?:T(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,11}(?:\.\d{1,6})?)S)?)?"
)
_NUMBER = re.compile(r"\d{1,19}(\.\d{1,6})?")

ANCHORS = ("month_end", "day_30", "day_29", "", "business_month_end", "business_month_start")
"""Where in its month a time falls, likeliest first. Without one, on the day of the time before."""


@dataclass(frozen=True)
class Fixed:
    """A step of `length` ticks."""

    length: int
    clock: str

    def count(self, start: int, ticks: Ticks) -> Ticks:
        """How many steps each tick lies after `start`, to the nearest step."""
        return (ticks - start + self.length // 2) // self.length

    def advance(self, start: int | Ticks, steps: Ticks) -> Ticks:
        return start + steps * self.length

    @property
    def slack(self) -> int:
        """How far a time may lie from its place: daylight saving moves days, holidays weeks."""
        if self.clock in clocks.NUMERIC:
            return 0
        return {DAY: HOUR, WEEK: DAY + HOUR}.get(self.length, 0)

    @property
    def season_length(self) -> int | None:
        if self.clock in clocks.NUMERIC:
            return None
        if self.length < DAY:
            return None if DAY % self.length else DAY // self.length
        return {DAY: 7, WEEK: 52, 2 * WEEK: 26, 4 * WEEK: 13}.get(self.length)

    def __str__(self) -> str:
        if self.clock in clocks.NUMERIC:
            return str(clocks.show(np.array([self.length]), self.clock)[0])
        if self.length % WEEK == 0:
            return f"P{self.length // WEEK}W"
        days, rest = divmod(self.length, DAY)
        parts = (str(rest // HOUR), str(rest % HOUR // MINUTE), clocks.decimal_text(rest % MINUTE))
        time = "".join(f"{n}{unit}" for n, unit in zip(parts, "HMS", strict=True) if n != "0")
        return "P" + (f"{days}D" if days else "") + (f"T{time}" if time else "")


@dataclass(frozen=True)
class Months:
    """A step of whole months."""

    months: int
    clock: str
    anchor: str = ""

    @property
    def length(self) -> int:
        return self.months * 28 * DAY

    @property
    def slack(self) -> int:
        # A month may be named by any of its days.
        return 31 * DAY

    @property
    def season_length(self) -> int | None:
        return 12 // self.months if self.months < 12 and 12 % self.months == 0 else None

    def count(self, start: int, ticks: Ticks) -> Ticks:
        first = clocks.month_of(np.array([start]), self.clock)
        return (clocks.month_of(ticks, self.clock) - first + self.months // 2) // self.months

    def advance(self, start: int | Ticks, steps: Ticks) -> Ticks:
        starts = np.atleast_1d(np.asarray(start, dtype=np.int64))
        origin = clocks.month_of(starts, self.clock)
        months = origin + steps * self.months
        first = clocks.first_day(months, self.clock)
        last = clocks.first_day(months + 1, self.clock) - 1
        if self.anchor == "business_month_start":
            days = np.busday_offset(first.astype("M8[D]"), 0, "forward").astype(np.int64)
        elif self.anchor == "business_month_end":
            days = np.busday_offset(last.astype("M8[D]"), 0, "backward").astype(np.int64)
        else:
            same = starts // DAY - clocks.first_day(origin, self.clock)
            offset = {"month_end": 30, "day_30": 29, "day_29": 28}.get(self.anchor, same)
            days = np.minimum(first + offset, last)
        return days * DAY + starts % DAY

    def __str__(self) -> str:
        return f"P{self.months}M" if self.months % 12 else f"P{self.months // 12}Y"


class BusinessDays:
    """Monday to Friday. A holiday is a missing period."""

    length = DAY
    slack = DAY // 2
    season_length = 5

    def count(self, start: int, ticks: Ticks) -> Ticks:
        return self._number(ticks) - self._number(np.array([start]))

    def advance(self, start: int | Ticks, steps: Ticks) -> Ticks:
        weeks, weekday = np.divmod(self._number(np.asarray(start)) + steps, 5)
        ticks: Ticks = (weeks * 7 + weekday - 3) * DAY + start % DAY
        return ticks

    @staticmethod
    def _number(ticks: Ticks) -> Ticks:
        # Business days since Monday, 29 December 1969. A weekend counts as its Friday.
        weeks, weekday = np.divmod(ticks // DAY + 3, 7)
        number: Ticks = weeks * 5 + np.minimum(weekday, 4)
        return number

    def __str__(self) -> str:
        return "B"


Step = Fixed | Months | BusinessDays


def usual_horizon(step: Step | None) -> int | None:
    """How many steps ahead people commonly plan at a frequency. Plain numbers do not tell."""
    if isinstance(step, BusinessDays):
        return 10
    if step is None or step.clock in clocks.NUMERIC:
        return None
    if isinstance(step, Months):
        return 12 if step.months < 3 else 8 if step.months < 6 else 5
    if step.length >= WEEK:
        return 13
    return min(max(2 * DAY // step.length, 14), 48)


@lru_cache(maxsize=256)
def parse_step(frequency: str, clock: str, anchor: str = "") -> Step:
    """The step that a frequency names: an ISO 8601 duration, `B`, or a number."""
    length = Decimal(0)
    if clock in clocks.NUMERIC:
        if _NUMBER.fullmatch(frequency):
            length = Decimal(frequency) * (1 if clock == "integer" else clocks.MILLION)
    elif frequency == "B" and clock not in clocks.CALENDARS:
        return BusinessDays()
    elif match := _MONTHS.fullmatch(frequency):
        if months := 12 * int(match[1] or 0) + int(match[2] or 0):
            return Months(months, clock, anchor)
    elif match := _FIXED.fullmatch(frequency):
        for number, unit in zip(match.groups(), (WEEK, DAY, HOUR, MINUTE, SECOND), strict=True):
            length += Decimal(number or 0) * unit
    if 0 < length <= 2 * clocks.LARGEST_TICK and length == int(length):
        return Fixed(int(length), clock)
    advice = (
        "These times are plain numbers, so give their step, such as 1"
        if clock in clocks.NUMERIC
        else "Give an ISO 8601 duration such as PT6H, P1D or P3M, or B for business days"
    )
    raise ReadError(f"`frequency` cannot be {quote(frequency)}. {advice}; or give irregular.")
