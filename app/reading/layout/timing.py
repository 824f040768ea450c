"""Finds a table's times: in one column, in several, or across its header."""

import re

import numpy as np
import polars as pl

from app.reading.layout import names
from app.reading.layout.cells import Kind, kind_of
from app.reading.layout.columns import Column
from app.reading.layout.keys import Key, determine, join
from app.reading.layout.lines import Line, begins_with_year
from app.reading.layout.table import Table
from app.reading.times.patterns import is_part_of_year
from app.series import ReadError
from app.series.errors import quote_all

_TIME_OF_DAY = re.compile(r"(?i)(?:1899-12-3[01] )?\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?")
_NUMBERS_SEARCHED = 5


def time_level(table: Table, columns: list[Column]) -> int | None:
    """The header's line that holds the times, if they run across."""
    for level, texts in enumerate(table.header):
        line = Line(level, tuple(texts[:80]))
        if not line.times:
            continue
        stub = [c for c in columns[: line.times[0]] if not c.is_called(names.REMARK)]
        dated = any(c.kind is Kind.DATE for c in stub)
        timed = any(c.kind in (Kind.DATE, Kind.NUMBER) and _is_called_time(c) for c in stub)
        if line.having(Kind.DATE) or begins_with_year(texts[line.times[-1]]):
            return None if timed or (dated and len(stub) == 1) else level
        labelled = any(c.kind is Kind.TEXT or c.is_called(names.KEY) for c in stub)
        years = any(c.is_whole and all(map(begins_with_year, c.sample)) for c in stub)
        return level if labelled and not (dated or timed or years) else None
    return None


def is_time_heading(text: str) -> bool:
    return kind_of(text) in (Kind.DATE, Kind.NUMBER)


def time_columns(columns: list[Column], *, valued: bool) -> list[Column]:
    """The columns that hold the times, coarsest first; none if there are no times.

    Unless the values are known elsewhere (`valued`), they need one of `columns`.
    """
    named = [c for c in columns[:200] if _is_called_time(c)]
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


def _is_called_time(column: Column) -> bool:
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
    hour = _part(columns, "hour")
    return [*hour, *_part(columns, "minute")] if hour and hour[0].is_whole else []


def _part(columns: list[Column], part: str) -> list[Column]:
    return [c for c in columns[:50] if c.is_called(names.PARTS[part]) and c.sample][:1]


def _parts(columns: list[Column]) -> list[Column]:
    """Columns such as year, month and day."""
    year = _part(columns, "year")
    if not year:
        return []
    parts = list(year)
    for part in ("month", "day", "hour", "minute"):
        if not (found := _part(columns, part)):
            break
        parts += found
    if len(parts) < 3:
        parts = year + (_part(columns, "week") or parts[1:] or _part(columns, "quarter"))
    if len(parts) == 1:
        parts += [c for c in columns[:50] if c.sample and all(map(is_part_of_year, c.sample))][:1]
    fits = all(len(text) <= 2 or is_part_of_year(text) for c in parts[1:] for text in c.sample)
    return parts if len(parts) > 1 and fits else []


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
    if years := [c for c in even if all(map(begins_with_year, c.sample))]:
        return years[:1]
    labelled = any(c.kind is Kind.TEXT or c.is_called(names.KEY) for c in columns)
    if not labelled and possible[:1] == numeric[:1] and _runs_one_way(numeric[0]):
        rivals = [c for c in even[1:-1] if len(c.key) < len(numeric[0].key)]
        if not (numeric[0].numbers_lines and len(rivals) > 1):
            return numeric[:1]
    even = [c for c in even if not c.numbers_lines and c is not columns[-1]]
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
    calendar = all(map(begins_with_year, column.sample))
    return is_index or calendar or (len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-3))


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
    parts, separators = [keys[0].relabelled(first)], []
    for position, key in enumerate(keys[1:], 3 if dated else 1):
        word, labels = names.plain(key.names[0]), key.labels.str.replace(r"^1899-12-3[01] ", "")
        for part, letter in (("quarter", "Q"), ("week", "W")):
            if names.PARTS[part].match(word):
                labels = labels.str.replace(r"^([0-9]+)$", f"{letter}${{1}}")
        parts.append(key.relabelled(labels.str.zfill(2) if position > 2 else labels))
        separators.append("-- :"[min(position, 4) - 1])
    return join(parts, separators)
