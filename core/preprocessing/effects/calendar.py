"""When each step begins on the local clock, and which days are holidays."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core.common import Array, InputError

DAYS_IN_YEAR = 365.2425
_MICROSECONDS_IN_DAY = 86_400_000_000


@dataclass(frozen=True, eq=False, init=False)
class Calendar:
    """The dates of a series' steps, from which its calendar effects are built.

    Parameters
    ----------
    times : array-like of datetime64 or of ISO 8601 text
        When each step begins on the local clock, without a time zone. For a forecast, they run
        on through the horizon.
    holidays : mapping of str to array-like of dates, default None
        The dates of each holiday, by its name, in all the years of `times`.

    Raises
    ------
    InputError
        If a time is not a date.

    Examples
    --------
    >>> import numpy as np
    >>> import core
    >>> days = np.arange("2024-01-01", "2025-01-01", dtype="datetime64[D]")
    >>> len(core.Calendar(days, {"Easter": ["2024-03-31"]}))
    366
    """

    times: NDArray[np.datetime64]
    holidays: Mapping[str, NDArray[np.datetime64]] = field(default_factory=dict)

    def __init__(self, times: ArrayLike, holidays: Mapping[str, ArrayLike] | None = None) -> None:
        dates = {name: _dates(days, "D") for name, days in (holidays or {}).items()}
        object.__setattr__(self, "times", _dates(times, "us"))
        object.__setattr__(self, "holidays", dates)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, steps: slice) -> "Calendar":
        return Calendar(self.times[steps], self.holidays)


def _dates(given: ArrayLike, unit: str) -> NDArray[np.datetime64]:
    array = np.asarray(given)
    try:
        if array.size and array.dtype.kind not in "MUSO":
            raise ValueError("they are plain numbers")
        dates = array.astype(f"M8[{unit}]", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"A calendar needs dates: {error}") from None
    if dates.ndim != 1 or np.isnat(dates).any():
        raise InputError("A calendar needs a flat list of dates, with none missing.")
    return dates


def days_of(calendar: Calendar) -> Array:
    """The start of each step, in days from 1970-01-01."""
    return calendar.times.view(np.int64) / _MICROSECONDS_IN_DAY


def step_of(calendar: Calendar) -> float:
    """The usual length of a step, in days."""
    return float(np.median(np.diff(calendar.times).astype(np.int64)) / _MICROSECONDS_IN_DAY)


def weekday(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """From 0 for Monday."""
    return (days + 3) % 7


def month_and_day(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Such as 1225 for 25 December."""
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    return np.asarray((months.view(np.int64) % 12 + 1) * 100 + (dates - months).view(np.int64) + 1)
