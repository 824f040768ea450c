"""Finds a table's times: in one column, in several, or across its header."""

import re
from itertools import islice

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import Column
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import Key, determine, join
from app.reading.layout.tables.lines import Line, begins_with_year
from app.reading.layout.tables.table import Table
from app.reading.times.patterns import ROMAN_QUARTERS, are_parts_of_year, short_part
from app.series import ReadError
from app.series.errors import quote, quote_all

# Excel puts a time of day on the day from which it counts.
_DAY_ZERO = "(?:1899-12-3[01]|1904-01-01) "
_TIME_OF_DAY = re.compile(rf"(?i)(?:{_DAY_ZERO})?\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?")
_NUMBERS_SEARCHED = 5
_RANGES = {
    "year": (1000, 9999),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}


def time_level(table: Table, columns: list[Column]) -> int | None:
    """The header's line that holds the times, if they run across."""
    for level, texts in enumerate(table.header):
        line = Line(level, tuple(texts[:80]))
        if not line.times:
            continue
        stub = [c for c in columns[: line.times[0]] if not c.is_called(names.REMARK)]
        dated = any(c.kind is Kind.DATE for c in stub)
        timed = any(c.kind in (Kind.DATE, Kind.NUMBER) and is_called_time(c) for c in stub)
        if all(re.fullmatch("[12][0-9]{3}", texts[i]) for i in line.times):
            # Months are no times without the years above them.
            timed &= not all(is_within_year(c) for c in stub if is_called_time(c))
        years = any(c.is_whole and all(map(begins_with_year, c.sample)) for c in stub)
        if line.having(Kind.DATE) or begins_with_year(texts[line.times[-1]]):
            return None if timed or (len(stub) == 1 and (dated or (years and level))) else level
        labelled = any(c.kind is Kind.TEXT or c.is_called(names.KEY) for c in stub)
        return level if labelled and not (dated or timed or years) else None
    return None


def is_time_heading(text: str) -> bool:
    return kind_of(text) in (Kind.DATE, Kind.NUMBER)


def time_columns(columns: list[Column], *, valued: bool) -> list[Column]:
    """The columns that hold the times, coarsest first; none if there are no times.

    Unless the values are known elsewhere (`valued`), they need one of `columns`.
    """
    named = [c for c in columns[:200] if is_called_time(c)]
    dates = [c for c in columns if c.kind is Kind.DATE and not _is_time_of_day(c)]
    dates = [c for c in dates if not c.is_called(names.REMARK)] or ([] if named else dates)
    if dates:
        best = max(dates, key=lambda c: (c in named, len(c.key) if len(dates) > 1 else 0))
        if best not in named:
            _refuse_rivals([best, *(c for c in dates if not determine([best.key], c.key))])
        counts = [c for c in named if c.kind is Kind.NUMBER and c.word in ("t", "time", "year")]
        if best in named or not counts or len(best.key) >= len(counts[0].key):
            return [best, *_time_of_day(best, columns)]
    if parts := _parts(columns):
        return parts
    if numeric := [c for c in named if c.kind is Kind.NUMBER]:
        return [max(numeric, key=lambda c: (c.word == "time", len(c.key)))]
    return [c for c in named if c.kind is not Kind.BLANK][:1] or _unnamed(columns, valued)


def is_called_time(column: Column) -> bool:
    levels = [names.plain(level[column.index]) for level in column.table.header]
    return any(names.TIME.match(word) for word in (column.word, *levels))


def _is_time_of_day(column: Column) -> bool:
    return bool(column.sample) and all(map(_TIME_OF_DAY.fullmatch, column.sample))


def _time_of_day(date: Column, columns: list[Column]) -> list[Column]:
    if any(":" in text and not text.endswith(" 00:00:00") for text in date.sample):
        return []
    for column in columns[:50]:
        if _is_time_of_day(column):
            return [column]
    hour = _part(columns, "hour", date)
    return hour and hour + _part(columns, "minute")


def is_part(column: Column, part: str) -> bool:
    """Whether a column is called year, month or the like, and holds what it says."""
    low, high = _RANGES[part]
    if not column.is_called(names.PARTS[part]) or not column.sample:
        return False
    if column.is_whole:
        numbers = {float(text) for text in column.sample}
        # A thirteenth month is the whole year.
        high += part == "month" and 12 in numbers and column.word != "period"
        return low <= min(numbers) and max(numbers) <= high
    if part == "quarter" and set(column.sample) <= ROMAN_QUARTERS.keys():
        return True
    return part in ("month", "quarter", "week") and are_parts_of_year(column.sample, few=True)


def is_within_year(column: Column) -> bool:
    return any(is_part(column, part) for part in ("month", "quarter", "week"))


def _part(columns: list[Column], part: str, after: Column | None = None) -> list[Column]:
    """MO and HR are also Missouri and Croatia, so short names count only in a run of parts."""
    found = (c for c in columns[:50] if is_part(c, part))
    fits = (c for c in found if not _is_short(c) or part == "year" or _follows(c, after))
    return list(islice(fits, 1))


def _is_short(column: Column) -> bool:
    return len(column.word) < 3 and column.word.isascii()


def _follows(column: Column, after: Column | None) -> bool:
    return (
        after is not None and column.index == after.index + 1 and len(after.key) < len(after.cells)
    )


def _parts(columns: list[Column]) -> list[Column]:
    """Columns such as year, month and day."""
    year = _part(columns, "year")
    if not year:
        return []
    parts = list(year)
    for part in ("month", "day", "hour", "minute"):
        if not (found := _part(columns, part, parts[-1])):
            break
        parts += found
    if len(parts) < 3:
        parts = year + (_part(columns, "week") or parts[1:] or _part(columns, "quarter"))
    if len(parts) == 1:
        parts += [c for c in columns[:50] if are_parts_of_year(c.sample, few=True)][:1]
    return parts if len(parts) > 1 else []


def _unnamed(columns: list[Column], valued: bool) -> list[Column]:
    """A column of numbers that can only be times."""
    numeric = [c for c in columns if c.kind is Kind.NUMBER]
    if len(numeric) + valued < 2:
        return []
    possible = [
        c
        for c in numeric[:_NUMBERS_SEARCHED]
        if not (c.is_called(names.KEY) or c.is_called(names.VALUE) or c.is_called(names.REMARK))
    ]
    even = [c for c in possible if c.is_whole and _is_even(c)]
    years = [c for c in even if all(map(begins_with_year, c.sample))]
    # Values may look like years, but then do not fill them evenly.
    if years := [c for c in years if len(c.key) * 2 <= len(c.cells) or _runs_one_way(c)]:
        return years[:1]
    labelled = any(c.kind is Kind.TEXT or c.is_called(names.KEY) for c in columns)
    if not labelled and possible[:1] == numeric[:1] and _runs_one_way(numeric[0]):
        rivals = [c for c in even[1:-1] if len(c.key) < len(numeric[0].key)]
        if not (numeric[0].numbers_lines and len(rivals) > 1):
            return numeric[:1]
    # Beside labels, each time recurs.
    even = [c for c in even if len(c.key) < len(c.cells) and c is not columns[-1]]
    _refuse_rivals(even)
    return even


def _steps(numbers: pl.Series) -> np.ndarray:
    return np.diff(numbers.cast(pl.Float64, strict=False).to_numpy())


def _is_even(column: Column) -> bool:
    labels = column.key.labels.cast(pl.Float64, strict=False)
    steps = _steps(labels.sort())
    return bool(len(steps) and np.mean(steps == steps.min()) >= 0.75)


def _runs_one_way(column: Column) -> bool:
    """Whether a column rises or falls as times do, which a series of values seldom does evenly."""
    steps = _steps(column.cells)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_index = bool(column.table.header) and column.is_called(names.INDEX)
    calendar = column.is_whole and all(map(begins_with_year, column.sample))
    return is_index or calendar or (len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-3))


def check_time_header(time: Key, keys: list[Column], context: ReadContext) -> None:
    """Says so if plain numbers across the header were taken for times, and not a column's."""
    counts = any(text.isdecimal() and not begins_with_year(text) for text in time.labels[:1])
    rivals = [c for c in keys if c.is_whole and not c.is_called(names.KEY)]
    if counts and rivals:
        context.warn(
            "guessed_time",
            "The numbers across the header were taken as the times. If the column "
            f"{quote(rivals[0].name)} holds them, name it as `time`.",
        )


def check_choice(time: Column, columns: list[Column], context: ReadContext) -> None:
    """Says so if the times were a guess, and refuses tables that stand side by side."""
    named = is_called_time(time) or time.is_called(names.INDEX) or is_part(time, "year")
    if time.kind is Kind.NUMBER and not named:
        context.warn(
            "guessed_time",
            f"The numbers in column {quote(time.name)} were taken as the times. If another column "
            "holds them, name it as `time`.",
        )
    twins = [c for c in columns if c.word and c.word == time.word and c.kind is time.kind]
    rivals = [
        column for column in twins if column is not time and not column.cells.equals(time.cells)
    ]
    if rivals and len(time.table.header) == 1:
        raise ReadError(
            f"Columns {time.index + 1} and {rivals[0].index + 1} are both called "
            f"{quote(time.name)} and hold different times. Send one table with one time column."
        )


def _refuse_rivals(columns: list[Column]) -> None:
    if len(columns) > 1:
        raise ReadError(
            f"Any of the columns {quote_all(c.name for c in columns)} could hold the times. "
            "Name one as `time`."
        )


def compose(keys: list[Key]) -> Key:
    """One time of its parts: year and month, or date and time of day."""
    if len(keys) == 1:
        return keys[0]
    first = keys[0].labels.str.replace(r"(?: 00:00:00|\.0)$", "")
    dated = not first.str.contains("^[0-9]{4}$").all()
    parts = [keys[0].relabelled(first)]
    for position, key in enumerate(keys[1:], 3 if dated else 1):
        word, labels = names.plain(key.names[0]), key.labels.str.replace(f"^{_DAY_ZERO}", "")
        if position == 1:
            labels = pl.Series(map(short_part, labels), dtype=pl.String).replace(ROMAN_QUARTERS)
        for part, letter in (("quarter", "Q"), ("week", "W")):
            if names.PARTS[part].match(word):
                labels = labels.str.replace(r"^([0-9]+)$", f"{letter}${{1}}")
        separator = "-- :"[min(position, 4) - 1]
        parts.append(key.relabelled(separator + (labels.str.zfill(2) if position > 2 else labels)))
    return join(parts, "")
