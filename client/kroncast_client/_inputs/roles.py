"""Which of a frame's fields hold times, rows, columns and values, where that is plain to see.

Any other frame is an `AmbiguousLayout`, and goes to the service's reader, which infers its layout.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kroncast_client._inputs.grid import COLUMN_NAMES, TIME_NAMES, quote_all
from kroncast_client._inputs.table import AmbiguousLayout, Field, Table
from kroncast_client._options import as_list

ROLES = ("time", "row", "column", "value")
_YEAR = re.compile(r"(1[6-9]|2[0-3])\d\d")
ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ][\d:.]+Z?)?)?|-?Q\d)")


@dataclass(frozen=True, eq=False)
class Roles:
    """Without a `time`, each line is a step. `inferred`: a column's type alone made it labels."""

    time: Field | None
    row: list[Field]
    column: list[Field]
    values: list[Field]
    inferred: bool


def find_roles(table: Table, layout: Mapping[str, Any]) -> Roles:
    free = [*table.index, *(table.header or table.columns)]
    named = {role: [_take(free, name) for name in as_list(layout.get(role))] for role in ROLES}
    _take_sides_by_name(free, named)
    time = _time(table, free, named["time"])
    # Beside any other labels, unnamed numbers in the index only count the lines.
    free = [f for f in free if f is not time and not _is_line_number(f, table)]
    sided = bool(named["row"] and named["column"])
    values = _values(table, free, named["value"], sided=sided)
    keys = [] if sided else [f for f in free if f.place != "column" or not f.is_number]
    if len(values) > 1 and not table.header:
        names = [field.name for field in values]
        keys.append(Field("", "text", "header", lambda: (np.arange(len(names)), names)))
    row, column = _sides(keys, named["row"], named["column"])
    inferred = any(key.place == "column" for key in keys)
    if inferred and len(values) > 1 and not named["value"]:
        _check_indicators(values)
    return Roles(time, row, column, values, inferred)


def _take(free: list[Field], name: object) -> Field:
    found = [field for field in free if field.name == str(name)]
    if len(found) != 1:
        known = quote_all(field.name for field in free if field.name)
        raise AmbiguousLayout(f"The frame has no single column or level {name!r}; it has {known}.")
    free.remove(found[0])
    return found[0]


def _take_sides_by_name(free: list[Field], named: dict[str, list[Field]]) -> None:
    """On its own, a column called "row" may only number the lines."""
    called = {side: [f for f in free if f.word == side][:1] for side in ("row", "column")}
    if all(named[side] or called[side] for side in called):
        for side, fields in called.items():
            named[side] = named[side] or [_take(free, fields[0].name)]


def _is_line_number(field: Field, table: Table) -> bool:
    return table.index == [field] and field.kind == "integer" and not field.name


def _time(table: Table, free: list[Field], named: list[Field]) -> Field | None:
    found = named or [f for f in free if f.kind == "time"] or list(filter(_is_called_time, free))
    if not found and table.header and not table.index:
        return None
    if not found and len(table.index) == 1 and table.index[0] in free:
        index = table.index[0]
        if table.header or all(map(ISO_DATE.fullmatch, index.factors[1])):
            return index
        if _is_line_number(index, table) and _holds_years(index, table.columns):
            return index
    if len(found) != 1:
        raise AmbiguousLayout("The frame does not have exactly one column or index level of times.")
    return found[0]


def _holds_years(index: Field, columns: list[Field]) -> bool:
    """Rather than the numbers of the lines that a filter left."""
    wide = all(column.is_number and column.word not in {*TIME_NAMES, "year"} for column in columns)
    return wide and all(map(_YEAR.fullmatch, index.factors[1]))


def _is_called_time(field: Field) -> bool:
    """Among columns, "t" may be a temperature, and "year" have a month beside it."""
    if field.place == "column":
        return field.word in TIME_NAMES - {"t"}
    return field.word in TIME_NAMES | {"year"}


def _values(table: Table, free: list[Field], named: list[Field], *, sided: bool) -> list[Field]:
    numbers = [field for field in free if field.place == "column" and field.is_number]
    called = [field for field in numbers if field.word == "value"]
    values = table.columns if table.header else named or (called if sided else []) or numbers
    if not values or not all(f.is_number and f.place == "column" for f in values):
        raise AmbiguousLayout("The frame's values are not columns of numbers.")
    if len(values) > 1 and not (named or table.header) and (sided or called):
        raise AmbiguousLayout("The frame has several columns that may hold the values.")
    return values


def _check_indicators(values: list[Field]) -> None:
    """Beside a column of labels, a column of integers may as well hold codes or years."""
    if integers := [field.name for field in values if field.kind == "integer"]:
        raise AmbiguousLayout(f"The integers in {quote_all(integers)} may be values or labels.")


def _sides(
    keys: list[Field], row: list[Field], column: list[Field]
) -> tuple[list[Field], list[Field]]:
    """A lone key gives the columns of a 1 × p series."""
    room = (not row) + (not column)
    for key in keys.copy():
        if len(keys) > room and key.place != "column" and len(key.factors[1]) == 1:
            keys.remove(key)
    if len(keys) > room:
        raise AmbiguousLayout("The frame has more than two columns or index levels of labels.")
    if all(key.name for key in keys):
        keys.sort(key=lambda key: key.word in COLUMN_NAMES)
    if not row and len(keys) == room:
        row = [keys.pop(0)]
    return row, keys or column
