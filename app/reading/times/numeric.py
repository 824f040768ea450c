"""Times written as plain numbers: counts, years, YYYYMM, Excel dates and Unix times."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.times.parsed import Times, Where, date_ticks, week_ticks, within
from app.series import ReadError, clocks
from app.series.clocks import HOUR, MILLION, MINUTE, SECOND, Ticks
from app.series.errors import quote
from core.common import Array

YEARS = (1600, 2400)

_COUNTER = re.compile(r"(time ?)?(steps?|index|idx|ticks?|frames?|iterations?|epochs?|samples?)")
_EXCEL_EPOCH = (datetime(1899, 12, 30) - datetime(1970, 1, 1)) // timedelta(microseconds=1)
# The years 1954 to 2064 as Excel counts days, and 1980 to 2100 in Unix seconds.
_EXCEL_DAYS = (20_000, 60_000)
_UNIX_SECONDS = (3.15e8, 4.1e9)


def parse_numbers(
    texts: pl.Series, context: ReadContext, where: Where, name: str, *, in_table: bool
) -> Times:
    """`name` is the column's, in lower case. Only in a table may a number be an Excel date."""
    texts = texts.str.replace(",", ".", literal=True)
    numbers = texts.cast(pl.Float64).to_numpy()
    wanted = context.options.time_format
    stored = context.onto.timeline.clock if context.onto else None
    dated = stored is not None and stored not in clocks.NUMERIC
    if wanted == "excel":
        return _scaled(texts, numbers, where, _excel)
    if wanted == "unix":
        return _scaled(texts, numbers, where, _unix)
    if wanted == "number" or stored in clocks.NUMERIC or (_COUNTER.fullmatch(name) and not dated):
        return _plain(texts, numbers, where, stored)
    if times := _calendar_numbers(numbers, name):
        return times
    if (in_table or dated) and within(numbers, *_EXCEL_DAYS):
        times = _excel(numbers)
    elif within(numbers / _unix_unit(numbers), *_UNIX_SECONDS):
        times = _unix(numbers)
    else:
        return _plain(texts, numbers, where, stored)
    context.warn(
        "guessed_time_format",
        f"Times such as {texts[0]} were read as {times.form}, so that one is "
        f"{clocks.show(times.ticks[:1], times.clock)[0]}. To keep them as plain numbers, set "
        "`time_format=number`.",
    )
    return times


def _plain(texts: pl.Series, numbers: Array, where: Where, stored: str | None) -> Times:
    whole = bool((numbers == np.floor(numbers)).all()) and stored != "decimal"
    scale = 1 if whole else MILLION
    _refuse(np.abs(numbers) >= clocks.LARGEST_TICK / scale, texts, where)
    ticks = np.rint(numbers * scale).astype(np.int64)
    if not whole:
        return Times(ticks, "decimal", "numbers")
    # Integers beyond 2**53 are exact only in their text.
    exact = texts.cast(pl.Int64, strict=False).fill_null(pl.Series(ticks))
    return Times(exact.to_numpy(), "integer", "integers")


def _scaled(
    texts: pl.Series, numbers: Array, where: Where, convert: Callable[[Array], Times]
) -> Times:
    largest = 2.9e6 if convert is _excel else 2.5e11 * _unix_unit(numbers)
    _refuse((numbers > largest) | (numbers < -largest / 5), texts, where)
    return convert(numbers)


def _refuse(beyond: np.ndarray, texts: pl.Series, where: Where) -> None:
    if beyond.any():
        first = int(beyond.argmax())
        raise ReadError(
            f"The time {quote(texts[first])} ({where(first)}) is out of range. Correct it, or "
            "name another column as `time`."
        )


def _excel(days: Array) -> Times:
    seconds = np.rint(days * 86_400).astype(np.int64)
    return Times(seconds * SECOND + _EXCEL_EPOCH, "datetime", "Excel dates")


def _unix_unit(numbers: Array) -> int:
    """How many of the numbers' units make a second."""
    size = np.abs(numbers).max()
    return next((unit for unit in (10**9, 10**6, 10**3) if size >= 1e8 * unit), 1)


def _unix(numbers: Array) -> Times:
    ticks = np.rint(numbers * (SECOND / _unix_unit(numbers))).astype(np.int64)
    return Times(ticks, "utc", "Unix times")


def _calendar_numbers(numbers: Array, name: str) -> Times | None:
    """Numbers that begin with a year, if every one of them is a date."""
    if not within(numbers, 1, 1e14):
        return None
    whole = numbers.astype(np.int64)
    years = within(numbers, *((1, 9999) if name == "year" and whole.max() > 999 else YEARS))
    if (whole != numbers).any():
        return _fractional_years(numbers) if years else None
    if years:
        return _months(whole, np.ones_like(whole), "years", "P1Y")
    for digits in (1, 2, 4, 6, 8, 10):
        year, rest = np.divmod(whole, 10**digits)
        if within(year, 1800, 2200):
            return _year_and_part(year, rest, digits, name) if digits < 4 else _day(whole, digits)
    return None


def _year_and_part(year: Ticks, part: Ticks, digits: int, name: str) -> Times | None:
    several = np.ptp(year) > 0
    if digits == 1:
        quarterly = within(part, 1, 4) and (several or "q" in name)
        return _months(year, 3 * part - 2, "YYYYQ", "P3M") if quarterly else None
    if "week" not in name and within(part, 1, 12):
        return _months(year, part, "YYYYMM", "P1M")
    ticks, exists = week_ticks(year, part)
    weekly = exists.all() and ("week" in name or (several and part.max() > 50))
    return Times(ticks, "datetime", "YYYYWW", "P1W") if weekly else None


def _day(whole: Ticks, digits: int) -> Times | None:
    date, clock = np.divmod(whole * 10 ** (10 - digits), 10**6)
    ticks, exists = date_ticks(date // 10_000, date // 100 % 100, date % 100, "datetime")
    hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
    if not (exists & (hour <= 24) & (minute < 60) & (second < 60)).all():
        return None
    ticks = ticks + hour * HOUR + minute * MINUTE + second * SECOND
    return Times(ticks, "datetime", "YYYYMMDDhhmmss"[: 4 + digits])


def _fractional_years(numbers: Array) -> Times | None:
    """2024.03 as March, 2024.1 to 2024.4 as quarters, and R's 2024.25 as April."""
    year = numbers.astype(np.int64)
    fraction = numbers - year
    hundredths = np.rint(fraction * 100).astype(np.int64)
    if np.allclose(fraction * 100, hundredths, atol=1e-6):
        if within(hundredths, 1, 12):
            return _months(year, hundredths, "YYYY.MM", "P1M")
        if np.isin(hundredths, (10, 20, 30, 40)).all():
            return _months(year, hundredths // 10 * 3 - 2, "YYYY.Q", "P3M")
    for shift in (0.0, 0.5):  # The start of a month, or its middle.
        month = np.rint(fraction * 12 - shift).astype(np.int64)
        if np.allclose(fraction * 12 - shift, month, atol=0.07) and within(month, 0, 11):
            return _months(year, month + 1, "fractional years", None)
    return None


def _months(year: Ticks, month: Ticks, form: str, period: str | None) -> Times:
    return Times(
        date_ticks(year, month, np.ones_like(year), "datetime")[0], "datetime", form, period
    )
