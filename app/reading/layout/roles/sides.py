"""Makes a series' two sides, its rows and its columns, of a table's keys."""

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.labels import choose_keys, complete_keys
from app.reading.layout.tables import names
from app.reading.layout.tables.keys import Key, join
from app.series import ReadError
from app.series.errors import quote_all

Given = dict[str, list[Column]]
"""The columns that the options `time`, `row`, `column` and `value` name."""


def take_by_name(free: list[Column], given: Given) -> None:
    """Moves columns that are called row and column from `free` to `given`."""
    called = {
        side: [c for c in free[:50] if c.is_called(role) and c.sample][:1]
        for side, role in (("row", names.ROW), ("column", names.COLUMN))
    }
    # On its own, "row" may only number the lines.
    if all(given[side] or called[side] for side in called):
        for side, columns in called.items():
            if not given[side]:
                given[side] = columns
                free.remove(columns[0])


def further_keys(
    given: Given, time: list[Key], texts: list[Column], numbers: list[Column], context: ReadContext
) -> list[Column]:
    if given["row"] and given["column"]:
        return []
    named = [column.key for column in given["row"] + given["column"]]
    return choose_keys([*(time or [Key.along(["only"])]), *named], texts, numbers, context)


def make_sides(
    given: Given,
    keys: list[Column],
    levels: list[Key],
    time: list[Key],
    texts: list[Column],
    context: ReadContext,
) -> tuple[Key | None, Key | None]:
    """The rows and the columns. A lone key gives the columns of a 1 × p series."""
    row, column = (
        join([c.key for c in given[side]]) if given[side] else None for side in ("row", "column")
    )
    room = 2 - (row is not None) - (column is not None)
    keys = complete_keys(keys, time, texts, room - len(keys) - len(levels), context)
    rest = [*_latitude_first(keys), *levels]
    if len(rest) > room:
        raise _too_many([key for key in (row, column, *rest) if key is not None], levels)
    if row is None and len(rest) == room:
        row = rest.pop(0)
    return row, rest[0] if rest else column


def _latitude_first(keys: list[Column]) -> list[Key]:
    turned = len(keys) == 2 and keys[1].is_called(names.LATITUDE)
    turned = turned and keys[0].is_called(names.LONGITUDE)
    return [column.key for column in (keys[::-1] if turned else keys)]


def _too_many(keys: list[Key], levels: list[Key]) -> ReadError:
    described = quote_all(f"{', '.join(key.names)} ({len(key):,})" for key in keys)
    advice = (
        "Name one column as `value`, or all the label columns as `row`"
        if levels
        else "Name two as `row` and `column`; either may list several, which are then combined"
    )
    return ReadError(
        f"The cells differ in {len(keys)} ways, {described}, and a series has only rows and "
        f"columns. {advice}."
    )
