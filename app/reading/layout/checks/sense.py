"""Judges whether a reading makes sense, and if it does not, proposes the next one to try."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.layout.checks.blanks import blank_means_none, totals_without_keys
from app.reading.layout.checks.joined import joined_as_stored
from app.reading.layout.checks.revision import Candidate, Revision
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.labels import describes, is_stored
from app.reading.layout.roles.times import is_called_time
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import determine
from app.reading.layout.tables.lines import begins_with_year
from app.reading.times.parts import MONTH
from app.reading.times.patterns import is_part_of_year
from app.series.errors import quote
from core.common import Notice

_NUMBERED = re.compile(r"([^\W\d_]{1,10})[ _.-]?([0-9]{1,6})")
_STEP_WORDS = re.compile(r"(?i)[dtw]|day|week|wk|month|period|step|time|year")
_FEWEST_LINES = 6
_COLUMNS_SEARCHED = 30


def judge(candidate: Candidate) -> Revision | None:
    """The first fault found, as a revision. Each mends its fault, so none comes up twice."""
    checks = (
        _years_above_months,
        _steps_across,
        _unread_times,
        totals_without_keys,
        joined_as_stored,
        _counter_as_values,
        _identifiers_as_labels,
        blank_means_none,
        _codes_as_values,
    )
    return next(filter(None, (check(candidate) for check in checks)), None)


def _ignoring(column: Column, warning: Notice | None = None) -> Revision:
    table = column.table
    return Revision(replace(table, ignored=table.ignored | {column.index}), warning)


def _is_stored_name(column: Column, candidate: Candidate) -> bool:
    onto = candidate.context.onto
    return bool(onto and column.name in (*onto.rows, *onto.columns))


def _years_above_months(candidate: Candidate) -> Revision | None:
    """In "2019 Jan", "Feb", "Mar", or under a line "2019", the year holds for the lines below."""
    table, first = candidate.table, candidate.columns[0]
    if first.kind is not Kind.TEXT or not any(map(is_part_of_year, first.sample)):
        return None
    texts = first.cells
    bare = texts.is_in([text for text in first.key.labels if is_part_of_year(text)])
    years = texts.str.extract(r"^((?:18|19|20)[0-9]{2})(?:$|[^0-9/–-])").forward_fill()
    if years.filter(bare).has_nulls() or 2 * bare.sum() < len(bare) or table.cells.width < 2:
        return None
    numbers = {text: MONTH.number(text.split()[-1]) for text in first.key.labels}
    steps = texts.replace_strict(numbers, default=None, return_dtype=pl.Int64).diff()
    if (bare & (steps.abs() == MONTH.count - 1)).any():
        # The months run into another year, and the file does not say which.
        return None
    cells = table.cells.with_columns((years + " " + texts).zip_with(bare, texts).alias(texts.name))
    blank = table.cells.select(pl.all_horizontal(pl.exclude(texts.name).is_null())).to_series()
    headings = (blank & (texts == years)).fill_null(False).to_numpy()
    candidate.context.count_skipped(int(headings.sum()))
    return Revision(replace(table, cells=cells).keep(~headings))


def _steps_across(candidate: Candidate) -> Revision | None:
    """Headings such as d_1, d_2, d_3 beside labels are the times, if nothing else is."""
    table, plan = candidate.table, candidate.plan
    if len(table.header) != 1 or candidate.context.options.time:
        return None
    last = next(filter(None, map(_NUMBERED.fullmatch, table.names[:-4:-1])), None)
    if not last or _is_stored_name(candidate.columns[table.names.index(last[0])], candidate):
        return None
    matches = (_NUMBERED.fullmatch(name) for name in table.names)
    numbers = {i: int(match[2]) for i, match in enumerate(matches) if match and match[1] == last[1]}
    if candidate.columns[0].kind is Kind.TEXT:
        # R calls the column of labels V1, and the next V2.
        numbers.pop(0, None)
    if plan and plan.time is not None and not numbers.keys() & plan.time.sources:
        return None
    stub = [column for column in candidate.columns if column.index not in numbers]
    is_time = bool(_STEP_WORDS.fullmatch(last[1]))
    if (
        len(numbers) < (3 if is_time else 8)
        or set(np.diff(list(numbers.values()))) != {1}
        or not any(c.kind is Kind.TEXT or c.is_called(names.KEY) for c in stub)
        or any(c.kind is Kind.DATE or is_called_time(c) for c in stub)
    ):
        return None
    header = [str(numbers.get(i, name)) for i, name in enumerate(table.names)]
    warning = Notice(
        "guessed_time",
        f"The columns {quote(table.names[min(numbers)])} to {quote(last[0])} were taken as the "
        "time steps. If a column holds the times, name it as `time`.",
    )
    revised = replace(table, header=[header], names=header)
    return Revision(revised, None if is_time else warning, {"time_format": "number"})


def _unread_times(candidate: Candidate) -> Revision | None:
    """A first column of numbers such as 202101, 202102 holds times, even if they start again."""
    plan, first = candidate.plan, candidate.columns[0]
    if not plan or plan.time is not None or plan.values == [first] or first not in candidate.free:
        return None
    if not first.is_whole or not all(map(begins_with_year, first.sample)):
        return None
    steps = first.cells.cast(pl.Float64, strict=False).diff().abs().drop_nulls()
    if not len(steps) or 2 * (steps == 1).sum() <= len(steps):
        return None
    warning = Notice(
        "guessed_time",
        f"The numbers in column {quote(first.name)} were taken as the times. If they are values, "
        "name all the columns of values as `value`.",
    )
    return Revision(candidate.table, warning, {"time": ["1"]})


def _counter_as_values(candidate: Candidate) -> Revision | None:
    """A frame's index, or another running number, measures nothing."""
    plan, table = candidate.plan, candidate.table
    if not table.header or (plan and (plan.layout == "time_across" or len(plan.values) < 2)):
        return None
    if not plan and not any(c.kind is Kind.DATE or is_called_time(c) for c in candidate.columns):
        return None
    for column in candidate.free[:_COLUMNS_SEARCHED]:
        named = column.is_called(names.FRAME_INDEX) or column.is_called(names.COUNTER)
        if (column.index and not named) or (plan and column not in plan.values):
            continue
        if not column.is_whole or _is_stored_name(column, candidate) or is_called_time(column):
            continue
        leads = all(c.is_called(names.FRAME_INDEX) for c in candidate.columns[: column.index])
        if leads and column.is_called(names.FRAME_INDEX) and _is_index(column):
            return _ignoring(column)
        unused = plan.time is not None if plan else named and not column.is_called(names.KEY)
        if unused and _counts_lines(column):
            message = (
                f"The column {quote(column.name)} only counts the lines, and was left out. To "
                "keep it, name all the columns of values as `value`."
            )
            return _ignoring(column, Notice("ignored_numbers", message))
    return None


def _is_index(column: Column) -> bool:
    """Filtering and sorting leave gaps in an index, but a column called index may hold prices."""
    unnamed = not any(level[column.index] for level in column.table.header)
    return unnamed or column.word.startswith("unnamed") or _counts_lines(column)


def _counts_lines(column: Column) -> bool:
    """Whether each number is one more than the last, or starts the count again."""
    numbers = column.cells.cast(pl.Int64, strict=False)
    if len(numbers) < _FEWEST_LINES or numbers[0] not in (0, 1) or numbers.has_nulls():
        return False
    rises = numbers.diff().fill_null(1) == 1
    return (rises | (numbers == numbers[0])).all() and 2 * rises.sum() > len(numbers)


def _identifiers_as_labels(candidate: Candidate) -> Revision | None:
    """Labels come back at other times. Invoice numbers do not, and leave the grid nearly empty."""
    time = candidate.plan.time if candidate.plan else None
    if time is None or not time.sources or len(time) < 2:
        return None
    for column in candidate.labels:
        key, lines = column.key, candidate.table.cells.height
        many = len(key) >= _FEWEST_LINES and (len(key) == lines or len(key) >= 2 * len(time))
        if not many or len(key) * len(time) < 2 * lines or not determine([key], time):
            continue
        if column.is_called(names.ROW) or column.is_called(names.COLUMN):
            continue
        if column in candidate.free and not is_stored(column, candidate.context):
            message = (
                f"No label of the column {quote(column.name)} occurs at two times, so it "
                "identifies lines, as an invoice number does, and was left out."
            )
            table = replace(_ignoring(column).table, itemized=True)
            return Revision(table, Notice("ignored_labels", message))
    return None


def _codes_as_values(candidate: Candidate) -> Revision | None:
    """Numbers that never change for a label are its code or its place, and no indicator."""
    plan, labels = candidate.plan, candidate.labels
    if not plan or plan.time is None or len(plan.time) < 3 or not labels or len(plan.values) < 2:
        return None
    if plan.layout == "time_across":
        return None
    last_key = max(source for key in plan.keys for source in key.sources)
    for column in plan.values[:_COLUMNS_SEARCHED]:
        located = column.is_called(names.LATITUDE) or column.is_called(names.LONGITUDE)
        lettered = len(set(column.sample)) > 1 and Kind.TEXT in map(kind_of, column.sample)
        numbered = column.index < last_key and column.is_whole
        if not (located or lettered or numbered) or _is_stored_name(column, candidate):
            continue
        if column in candidate.free and len(column.key) > 1 and describes(column, labels):
            return _ignoring(column)
    return None
