"""Chooses the columns whose labels tell a table's cells apart."""

import math
from functools import cache

import numpy as np

from app.reading.context import ReadContext
from app.reading.labels import find
from app.reading.layout.roles.columns import Column
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key, combinations, determine, room
from app.reading.times.patterns import are_parts_of_year
from app.series.errors import quote_all
from app.series.labels import unescape

_NUMBERS_SEARCHED = 8
# A column that tells apart fewer lines than this share marks duplicates, not a dimension.
_SLIGHT = 0.1
_NEARLY_ALL = 0.95


def holds_labels(column: Column) -> bool:
    if column.kind in (Kind.TEXT, Kind.DATE):
        return True
    return column.kind is not Kind.BLANK and column.is_called(names.KEY)


def describes(column: Column, labelled: list[Column]) -> bool:
    """Whether a column only says more about the labels, as a code or a latitude does."""
    return determine([c.key for c in labelled], column.key)


def is_stored(column: Column, context: ReadContext) -> bool:
    """Whether a column's labels are all on one side of the dataset that is being continued."""
    if not context.onto or not 0 < len(column.key) <= context.limits.max_labels:
        return False
    dropped = context.remembered.get("drop", ())
    labels = [label for label in map(unescape, column.key.labels) if label not in dropped]
    return any(None not in find(labels, side) for side in (context.onto.rows, context.onto.columns))


def choose_keys(
    given: list[Key], texts: list[Column], numbers: list[Column], context: ReadContext
) -> list[Column]:
    """The fewest columns that, with the `given` keys, tell the lines apart, in the file's order.

    Columns of `numbers` count only where the `texts` are not enough.
    """
    if not texts and not numbers:
        return []
    lines = (texts or numbers)[0].table.cells.height

    @cache
    def distinct_lines(*columns: Column) -> int:
        return combinations([*given, *(c.key for c in columns)])

    def can_go(column: Column, loss: float) -> bool:
        others, enough = [c for c in keys if c is not column], (1 - loss) * best
        return room([*given, *(c.key for c in others)]) >= enough <= distinct_lines(*others)

    keys = [c for c in texts if len(c.key) > 1 and _recurs(c, given, lines)]
    if distinct_lines(*(c for c in keys if not c.is_called(names.REMARK))) < lines:
        keys += [c for c in numbers[:_NUMBERS_SEARCHED] if _is_grid_like(c, given, context)]
    best = distinct_lines(*keys)
    # The least likely go first, and of equals the later.
    spare = [column for column in keys if can_go(column, 0)]
    for column in sorted(spare, key=lambda c: (_likelihood(c, given, context), -c.index)):
        if can_go(column, 0):
            keys.remove(column)
    for column in keys[::-1]:
        slight = 3 * _SLIGHT if column.is_called(names.REMARK) else _SLIGHT * (column in numbers)
        if slight and can_go(column, slight):
            keys.remove(column)
    amounts = [c for c in keys if c in numbers and not is_stored(c, context)]
    grid = math.prod(len(key) for key in (*given, *(c.key for c in keys)))
    if amounts and best < _NEARLY_ALL * min(lines, grid):
        # Small quantities tell some orders apart, but not all, and they fill no grid.
        return choose_keys(given, texts, [c for c in numbers if c not in amounts], context)
    return sorted(keys, key=lambda c: c.index)


def _steps(given: list[Key]) -> int:
    return len(given[0]) if given else 1


def _recurs(column: Column, given: list[Key], lines: int) -> bool:
    """Labels come back at other times; identifiers of lines and free comments do not."""
    if _steps(given) == 1 or column.is_called(names.KEY):
        return not (column.numbers_lines and _steps(given) > 1)
    labels = len(column.key)
    return labels < _steps(given) or lines > labels < combinations([*given[:1], column.key])


def _coverage(column: Column, given: list[Key]) -> float:
    """The share of pairs of a time and a label that occur: all of them, for a true dimension."""
    return combinations([*given[:1], column.key]) / (_steps(given) * len(column.key))


def _is_grid_like(column: Column, given: list[Key], context: ReadContext) -> bool:
    if column.numbers_lines or column.kind is Kind.BLANK:
        return False
    cells, most = column.table.coded(column.index), 10 * context.limits.max_labels
    if cells.head(2 * most).n_unique() > most or len(column.key) < 2:
        return False
    # Whole numbers that often recur may identify things that come and go, such as firms.
    return _coverage(column, given) > 0.5 or (column.is_whole and len(cells) > 8 * len(column.key))


def _likelihood(column: Column, given: list[Key], context: ReadContext) -> tuple[bool, ...]:
    return (
        is_stored(column, context),
        not column.is_called(names.REMARK),
        _coverage(column, given) > 0.75,
        holds_labels(column),
        column.kind is Kind.TEXT,
    )


def complete_keys(
    keys: list[Column], time: list[Key], texts: list[Column], wanted: int, context: ReadContext
) -> list[Column]:
    """Adds up to `wanted` columns that the lines could do without, but that belong to the grid."""
    spare = [c for c in texts if c not in keys and not c.is_called(names.REMARK)]
    added: list[Column] = []
    options = context.options
    itemized = options.absent == "zero" or (options.frequency and options.duplicates != "error")
    for column in spare:
        known = [c.key for c in keys + added]
        if wanted <= len(added) or len(column.key) < 2:
            continue
        if determine(known, column.key) and not _is_other_side(column, known, context):
            continue
        # A sparse table of just time, two labels and a value.
        sparse = len(column.table.names) == 4 and len(spare + keys) == 2
        # Orders may each have a time of their own, and yet are summed by their labels.
        summed = itemized and not _names_days(column) and not _is_serial(column)
        if (
            sparse
            or is_stored(column, context)
            or (summed and _is_long(column, keys + spare, time))
        ):
            added.append(column)
        elif summed or not (determine(time, column.key) or (itemized and _is_serial(column))):
            context.warn(
                "ignored_labels",
                f"The column {quote_all([column.name])} varies but was ignored, as the lines "
                "differ without it. If it holds labels, name it as `row` or `column`.",
            )
    constant = [c for c in spare if len(c.key) == 1 and c.key.codes.min() == 0]
    constant.sort(key=lambda c: (not is_stored(c, context), not c.is_called(names.INDICATOR)))
    if len(constant) + sum(map(_differs_only_in_case, spare)) > wanted:
        constant = [c for c in constant if is_stored(c, context) or c.is_called(names.INDICATOR)]
    return sorted([*keys, *[*added, *constant][: max(wanted, 0)]], key=lambda c: c.index)


def _is_other_side(column: Column, known: list[Key], context: ReadContext) -> bool:
    """In a few new lines, the shop may happen to settle the product."""
    return is_stored(column, context) and all(
        set(key.labels).isdisjoint(column.key.labels) for key in known
    )


def _is_serial(column: Column) -> bool:
    """Whether each line has a label of its own, as each receipt has a number."""
    return len(column.key) == len(column.cells)


def _differs_only_in_case(column: Column) -> bool:
    labels = column.key.labels
    return len(labels) > 1 and labels.str.to_lowercase().n_unique() == 1


def _is_long(column: Column, labels: list[Column], time: list[Key]) -> bool:
    """Whether a table has nothing but its times, at most two columns of labels, and the values."""
    others = len(column.table.names) - len(column.table.ignored) - len(labels)
    return len(labels) <= 2 and others <= 1 + sum(len(key.sources) for key in time)


def _names_days(column: Column) -> bool:
    """Whether a column only says more of the times, as their weekday or their month does."""
    codes, days = column.key.codes, len(column.key)
    weekly = (
        days in (5, 6, 7) and len(codes) > days and np.mean(codes[days:] == codes[:-days]) > 0.9
    )
    return bool(weekly) or column.kind is Kind.DATE or are_parts_of_year(column.sample)
