"""Chooses the columns of values in a table whose times run down."""

from app.reading.context import ReadContext
from app.reading.labels import find
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.labels import describes, is_stored
from app.reading.layout.roles.times import is_part
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import Key, determine
from app.series import ReadError
from app.series.errors import quote, quote_all

_MOST_EXTRAS = 30
# An order may take several lines. A number that rises more seldom may be a price.
_LINES_PER_NUMBER, _LEAST_NUMBERS = 10, 10


def called_value(columns: list[Column]) -> list[Column]:
    """The one column that is called value, if there is one."""
    called = [column for column in columns if column.is_called(names.VALUE)]
    filled = [column for column in called if column.kind is not Kind.BLANK] or called[:1]
    return filled if len(filled) == 1 else []


def usual_value(columns: list[Column], context: ReadContext) -> list[Column]:
    """The column that `value` named when the dataset was made, if this table has it too."""
    onto, name = context.onto, context.remembered.get("value")
    if not onto or (onto.may_grow and name in (*onto.rows, *onto.columns)):
        # The other columns may be new indicators.
        return []
    return [column for column in columns if column.name == name][:1]


def stored_numbers(numbers: list[Column], context: ReadContext) -> list[Column]:
    """Columns of numbers that are labels of the dataset being continued, such as its latitudes."""
    assert context.onto
    stored = [*context.onto.rows, *context.onto.columns]
    if len(numbers) > _MOST_EXTRAS or not any(c.table.header for c in numbers):
        return []
    unnamed = [c for c in numbers[:-1] if find([c.name], stored) == [None]]
    return [column for column in unnamed if is_stored(column, context)]


def find_values(
    numbers: list[Column], texts: list[Column], time: list[Key], labelled: list[Column]
) -> list[Column]:
    """One column if two label the cells, and otherwise one for each indicator."""
    values = _measures(numbers, time, labelled)
    if not values:
        # Let the likeliest column's first bad cell be reported.
        values = numbers[-1:] or [c for c in texts if c not in labelled][-1:]
    if not values:
        raise ReadError(
            "No column of values was found beside the times and labels. Add one, or name it as "
            "`value`; if the fields were not split, set `delimiter`."
        )
    if len(labelled) > 1 and len(values) > 1:
        raise ReadError(
            f"The columns {quote_all(c.name for c in labelled)} label the cells, and any of "
            f"{quote_all(c.name for c in values)} could hold their values. Name one as `value`; "
            "to keep several, name all the label columns as `row` and these as `value`. Name those "
            "that are known in advance, such as a price, as `covariates`."
        )
    _refuse_spoilt(texts, values, labelled)
    return values


def _measures(numbers: list[Column], time: list[Key], labelled: list[Column]) -> list[Column]:
    """Those of `numbers` that measure something, unlike line numbers and remarks."""
    kept = [
        column
        for column in numbers
        if not (column.numbers_lines or (column.is_called(names.REMARK) and _is_code(column)))
        and (column.kind is not Kind.BLANK or column.word)
        and not _is_part_of_time(column, time)
    ]
    if len(labelled) < 2 or not 1 < len(kept) < _MOST_EXTRAS:
        return kept
    kept = [column for column in kept if column.kind is Kind.NUMBER] or kept
    cell = [column.key for column in labelled]
    varying = [c for c in kept if not (determine(cell, c.key) or determine(time, c.key))]
    return varying or kept


def _is_code(column: Column) -> bool:
    return column.kind is not Kind.NUMBER or (len(set(column.sample)) < 10 and column.is_whole)


def _is_part_of_time(column: Column, time: list[Key]) -> bool:
    called = any(is_part(column, part) for part in names.PARTS) and len(column.word) > 2
    return called and bool(time) and determine(time, column.key)


def _refuse_spoilt(texts: list[Column], values: list[Column], labelled: list[Column]) -> None:
    """An indicator that is mostly text would vanish without a word."""
    if len(labelled) > 1:
        return
    for column in texts:
        if column in labelled or column in values:
            continue
        if column.kind is not Kind.TEXT or column.is_called(names.REMARK):
            continue
        decimals = column.cells.str.contains(r"^[-+<>~]?\s?[0-9]+[.,][0-9]+(?:\s?[^\d\s.]{1,4})?$")
        if decimals.any() and not describes(column, labelled):
            line = column.cells.cast(float, strict=False).is_null() & column.cells.is_not_null()
            first = int(line.to_numpy().argmax())
            raise ReadError(
                f"The value {quote(column.cells[first])} ({column.table.where(first, column.index)}"
                ") is not a number. Correct it, name it as `missing_value`, or leave the column "
                "out by naming the others as `value`."
            )


def warn_of_ignored(
    unused: list[Column], time: list[Key], labelled: list[Column], context: ReadContext
) -> None:
    """Numbers that were left out may have been meant as indicators."""
    if measures := _changing_numbers(unused, time, labelled):
        context.warn(
            "ignored_numbers",
            f"The column {quote_all(c.name for c in measures)} holds numbers but was not read. "
            "To choose the indicators yourself, name them all as `value`; name what is known in "
            "advance, such as a price, as `covariates`.",
        )


def suggest_covariates(
    unused: list[Column], time: list[Key], labelled: list[Column], context: ReadContext
) -> None:
    numbers = [c for c in unused[:_MOST_EXTRAS] if c.kind is Kind.NUMBER]
    numbers = [c for c in numbers if not (c.is_called(names.REMARK) or _identifies(c))]
    if not context.onto and (measures := _changing_numbers(numbers, time, labelled)):
        context.warn(
            "possible_covariates",
            f"The column {quote_all(c.name for c in measures)} holds numbers but was not read. If "
            "they are known in advance, as a price is, name them as `covariates` to forecast "
            "with them.",
        )


def _identifies(column: Column) -> bool:
    """Whether it holds ids: whole numbers that are called so, or that rise down the lines."""
    if not column.is_whole:
        return False
    if column.is_called(names.IDENTIFIER):
        return True
    steps = column.cells.cast(float, strict=False).drop_nulls().diff().drop_nulls()
    often = (steps > 0).sum() >= max(len(steps) / _LINES_PER_NUMBER, _LEAST_NUMBERS)
    return bool(often and (steps >= 0).all())


def _changing_numbers(
    unused: list[Column], time: list[Key], labelled: list[Column]
) -> list[Column]:
    return [
        column
        for column in unused
        if len(set(column.sample)) > 1 and Kind.NUMBER in map(kind_of, column.sample)
        if not (column.numbers_lines or _is_part_of_time(column, time))
        if not describes(column, labelled)
    ]
