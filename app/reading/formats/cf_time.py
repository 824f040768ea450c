"""Times as the CF conventions have them: numbers of a unit since a date, in a calendar."""

from datetime import timedelta
from typing import Any

import numpy as np

from app.series import ReadError
from app.series.clocks import CALENDARS
from app.series.errors import quote

_ALIASES = {"365_day": "noleap", "366_day": "all_leap", "360": "360_day", "365": "noleap"}
_MONTHS_IN = {"month": 1, "year": 12}


def decode_times(numbers: Any, units: str, calendar: str) -> tuple[list[str], str]:
    """ISO 8601 text for a masked array of times, and the calendar to read it in."""
    import cftime

    calendar = _ALIASES.get(calendar.lower(), calendar.lower())
    unit, _, origin = units.partition(" since ")
    unit = unit.strip().lower().removesuffix("s")
    try:
        if np.ma.is_masked(numbers) or not np.isfinite(numbers).all():
            raise ValueError("some are missing")
        if unit in _MONTHS_IN:
            # CF warns against these units; those who use them mean calendar months.
            start = cftime.num2date(0, f"days since {origin}", calendar)
            months = np.floor(numbers * _MONTHS_IN[unit] + 1e-3).astype(int) + start.month - 1
            return [f"{start.year + m // 12:04}-{m % 12 + 1:02}" for m in months], "standard"
        if unit == "nanosecond":
            numbers, units = numbers // 1000, f"microseconds since {origin}"
        moments = cftime.num2date(numbers, units, calendar)
    except (ValueError, OverflowError) as error:
        raise ReadError(
            f"The times, in {quote(units)} and the calendar {quote(calendar)}, cannot be decoded: "
            f"{quote(error)}. Correct the time variable."
        ) from error
    if numbers.dtype.kind == "f" and unit in ("day", "hour", "minute"):
        # A fraction of a day is not exact in binary.
        moments = [(m + timedelta(seconds=0.5)).replace(microsecond=0) for m in moments]
    return [m.isoformat() for m in moments], calendar if calendar in CALENDARS else "standard"
