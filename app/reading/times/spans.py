"""The stretch of time that one written time stands for, such as all of 2020-03."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.times.dates import parse_dates
from app.reading.times.patterns import NUMBER
from app.series import ReadError, Timeline, clocks
from app.series.errors import quote
from app.series.steps import parse_step
from app.series.zones import instants_of

# Only ISO 8601: a lone 01/02/2024 has no neighbours to tell its day from its month.
_ISO = re.compile(r"\d{4}(-?Q\d|-?W\d\d|-\d\d(-\d\d(?P<time>[T ]\d\d:.{2,30})?)?)?", re.ASCII)


def time_span(time: str | float, name: str, like: Timeline, zone: str | None) -> tuple[int, int]:
    """Its first and last tick on the clock of `like`. Without an offset it is in `zone`."""
    text, clock = str(time).strip(), like.clock
    iso = _ISO.fullmatch(text)
    if clock in clocks.NUMERIC and len(text) < 30 and re.search(NUMBER, text):
        ticks = Decimal(str(float(text))) * (1 if clock == "integer" else clocks.MILLION)
        if abs(ticks) <= clocks.LARGEST_TICK:
            return int(ticks.to_integral("ROUND_CEILING")), int(ticks.to_integral("ROUND_FLOOR"))
    if clock in clocks.NUMERIC or not iso:
        raise ReadError(
            f"`{name}` is {quote(text)}, which is not a time of this dataset's kind. Write it "
            f"like the dataset's last, {like.label(-1)}."
        )
    calendar = clock if clock in clocks.CALENDARS else None
    written = text if len(text) > 4 else f"{text}-01"
    parsed = parse_dates(pl.Series([written]), ReadContext(), lambda _: f"`{name}`", calendar)
    ends = parsed.ticks.repeat(2)
    if not iso["time"]:
        period = parse_step("P1Y" if len(text) == 4 else parsed.period or "P1D", parsed.clock)
        ends[1:] = period.advance(int(ends[0]), np.ones(1, np.int64)) - 1
    if zone and clock == "utc" and parsed.clock != "utc":
        earliest, latest = instants_of(zone, ends)
        return int(earliest[0]), int(latest[1])
    return int(ends[0]), int(ends[1])
