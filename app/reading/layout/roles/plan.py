"""Gives every column of a table its role.

All layouts are one: columns of values, and keys that label either the lines or those columns.
One key is time, and the others become the rows and the columns of the series.
"""

from dataclasses import dataclass

from app.reading.context import ReadContext
from app.reading.labels import TOTAL
from app.reading.layout.roles import periods, times
from app.reading.layout.roles.columns import Column, named_by
from app.reading.layout.roles.header_levels import filled_levels, header_keys
from app.reading.layout.roles.labels import describes, holds_labels, is_stored
from app.reading.layout.roles.sides import Given, further_keys, make_sides, take_by_name
from app.reading.layout.roles.values import (
    called_value,
    find_values,
    stored_numbers,
    suggest_covariates,
    usual_value,
    warn_of_ignored,
)
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key, determine
from app.reading.layout.tables.table import Table
from app.reading.times.patterns import is_part_of_year
from app.series import ReadError
from app.series.errors import quote, quote_all

_MOST_FLAGS = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """Without a `time`, the table is one step, or else each line is one. None is a side of one."""

    layout: str
    values: list[Column]
    time: Key | None
    row: Key | None
    column: Key | None

    @property
    def keys(self) -> list[Key]:
        return [key for key in (self.time, self.row, self.column) if key is not None]


def make_plan(table: Table, columns: list[Column], context: ReadContext) -> Plan:
    given = {role: named_by(role, columns, context) for role in ("time", "row", "column", "value")}
    taken = [column for named in given.values() for column in named]
    if twice := [column.name for column in taken if taken.count(column) > 1]:
        raise ReadError(
            f"The column {quote(twice[0])} is named by two of `time`, `row`, `column` and "
            "`value`. Give each its own."
        )
    free = [c for c in columns if c not in taken and c.index not in table.ignored]
    level = None if given["time"] else times.time_level(table, columns)
    if level is None:
        return _time_down(free, given, context)
    return _time_across(table, free, given, level, context)


def _time_across(
    table: Table, free: list[Column], given: Given, level: int, context: ReadContext
) -> Plan:
    header = filled_levels(table.header)
    values = [c for c in free if times.is_time_heading(header[level][c.index])]
    values = given["value"] or [c for c in values if not _holds_flags(c, header[level])]
    if not values:
        raise ReadError(
            "The times run across the header, but `row` or `column` name their columns. Name the "
            "columns of labels instead, or name a column as `time`."
        )
    # Under years may stand their quarters or months, and a column for the whole year among them.
    parts = [
        i
        for i in range(level + 1, len(header))
        if 2 * sum(is_part_of_year(header[i][c.index]) for c in values) > len(values)
    ][:1]
    values = [c for c in values if all(is_part_of_year(header[i][c.index]) for i in parts)]
    time = times.compose([Key.along([header[i][c.index] for c in values]) for i in (level, *parts)])
    across, rest = time, _without(free, values)
    _check_strays([c for c in rest if c.index > values[0].index], values, context)
    stub = [c for c in rest if c.index < values[0].index or holds_labels(c)]
    take_by_name(stub, given)
    if periods.are_years(time) and (months := periods.months_down(stub, context)):
        stub.remove(months)
        down, time = [months.key], periods.months_under_years(time, months, context)
    else:
        down = []
    texts = [c for c in stub if holds_labels(c)]
    keys = further_keys(given, down, texts, [c for c in stub if c not in texts], context)
    times.check_time_header(time, keys, context)
    levels = header_keys(values, (level, *parts), across)
    return Plan("time_across", values, time, *make_sides(given, keys, levels, down, texts, context))


def _holds_flags(column: Column, headings: list[str]) -> bool:
    """Whether a column under a time only annotates the one before it."""
    if not column.index or headings[column.index] != headings[column.index - 1]:
        return False
    remark = any(names.REMARK.match(names.plain(h[column.index])) for h in column.table.header)
    return remark or (column.kind is Kind.TEXT and all(len(text) < 4 for text in column.sample))


def _check_strays(strays: list[Column], values: list[Column], context: ReadContext) -> None:
    """Columns of numbers beside the times, whose header is no time."""
    strays = [c for c in strays if c.kind is Kind.NUMBER]
    for column in strays:
        summary = TOTAL.match(column.name) or len(column.table.header) > 1
        if column.index < values[-1].index and not summary:
            raise ReadError(
                f"The header {quote(column.name)} stands among times but is none. Correct it, or "
                "remove its column."
            )
    if strays:
        context.warn(
            "suspected_total" if any(TOTAL.match(c.name) for c in strays) else "ignored_numbers",
            f"The column {quote_all(c.name for c in strays)} has no time and was left out.",
        )


def _time_down(free: list[Column], given: Given, context: ReadContext) -> Plan:
    take_by_name(free, given)
    stored = {*context.onto.rows, *context.onto.columns} if context.onto else set()
    timed = given["time"] or _find_times([c for c in free if c.name not in stored], given, context)
    time = [times.compose([column.key for column in timed])] if timed else []
    if timed and not given["time"]:
        times.check_choice(timed[0], free, context)
    free = _without(free, timed)
    chosen = given["value"] or usual_value(free, context)
    values = chosen or called_value(free)
    if len(given["value"]) == 1 and not context.onto:
        context.remembered["value"] = values[0].name
    free = _without(free, values)
    texts = _possible_labels(free, values, context)
    figures = _without(free, texts)
    monthly = periods.months_across(time[0], values or figures, context) if time else None
    if monthly:
        values, figures = monthly[0], [c for c in figures if c.index < monthly[0][0].index]
    figures = [column for column in figures if column.kind is not Kind.BLANK]
    # Without times or labels, the lines themselves are the steps.
    searched = figures if time or (context.onto and texts) else []
    searched = [column for column in searched if not column.table.itemized]
    keys = further_keys(given, time, texts, searched, context)
    if figures and not values and all(column in keys for column in figures):
        keys = further_keys(given, time, texts, searched[:-1], context)
    labelled = [*given["row"], *given["column"], *keys]
    # A column may be called "state" or "ID" and yet hold measurements.
    texts = [c for c in texts if c in keys or c.kind is not Kind.NUMBER or describes(c, labelled)]
    # What stands among the labels and never changes is a label too.
    texts += [c for c in _without(figures, keys) if _is_constant_among(c, keys)]
    numbers = _without(free, texts + keys)
    values = values or find_values(numbers, texts, time, labelled)
    texts = [c for c in texts if c in keys or not _is_flag(c, values, texts, time, context)]
    if monthly:
        _, months, levels = monthly
        sides = make_sides(given, keys, levels, time, texts, context)
        return Plan("time_across", values, months, *sides)
    if not chosen and len(labelled) < 2:
        warn_of_ignored(_without(free, values + keys), time, labelled, context)
    elif time:
        suggest_covariates(_without(free, values + keys), time, labelled, context)
    levels = header_keys(values)
    layout = "two_row_header" if len(levels) > 1 else "panel" if labelled else "wide"
    sides = make_sides(given, keys, levels, time, texts, context)
    return Plan(layout if levels else "long", values, time[0] if time else None, *sides)


def _find_times(columns: list[Column], given: Given, context: ReadContext) -> list[Column]:
    """Months that were taken for labels would make a monthly series yearly."""
    dated = any(c.kind is Kind.DATE and not c.is_called(names.REMARK) for c in columns)
    monthly = [] if dated else periods.years_and_months(columns, context)
    try:
        timed = times.time_columns(columns, valued=bool(given["value"]))
    except ReadError:
        if not monthly:
            raise
        timed = []
    return monthly if monthly and len(timed) < 2 and set(timed) <= set(monthly) else timed


def _is_flag(
    column: Column, values: list[Column], texts: list[Column], time: list[Key], context: ReadContext
) -> bool:
    """Whether a column that the lines could do without only marks values, as P for provisional."""
    if len(column.key) > _MOST_FLAGS or (column.is_called(names.KEY) and column.word != "code"):
        return False
    labels, last = column.key.labels, column.index > values[-1].index
    if is_stored(column, context) or not all(map(names.STATUS.match, map(names.plain, labels))):
        return False
    if len(labels) < 2:
        return last and labels.str.len_chars().max() == 1
    if context.options.absent == "zero" or context.options.duplicates != "error":
        # In a list of sales, A and B may be shops.
        return False
    # A label stands with the other labels, and does not give way to another for good.
    apart = last and any(other.index < values[0].index for other in texts)
    return apart or (bool(time) and _succeed_each_other(column.key, time[0]))


def _succeed_each_other(key: Key, time: Key) -> bool:
    if len(time) < 3 * len(key) or not determine([time], key):
        return False
    by_time = key.codes[time.codes[:, 0].argsort(), 0]
    return bool((by_time[1:] != by_time[:-1]).sum() < len(key))


def _without(columns: list[Column], others: list[Column]) -> list[Column]:
    unwanted = set(others)
    return [column for column in columns if column not in unwanted]


def _is_constant_among(column: Column, keys: list[Column]) -> bool:
    return bool(keys) and column.index < keys[-1].index and len(column.key) == 1


def _possible_labels(
    free: list[Column], values: list[Column], context: ReadContext
) -> list[Column]:
    texts = {c for c in free if holds_labels(c) or (values and c.kind is Kind.MISSING)}
    if len(values) == 1 and len(free) == 2:
        # Time, two more columns and then the value: those two label it, whatever they hold.
        texts |= {c for c in free if c.index < values[0].index and c.sample and len(c.key) == 1}
    if context.onto and not values:
        texts.update(stored_numbers([c for c in free if c not in texts], context))
    return [column for column in free if column in texts]
