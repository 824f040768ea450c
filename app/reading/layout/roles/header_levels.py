"""The labels that a header gives to the columns of values."""

from itertools import combinations as subsets

from app.reading.layout.roles.columns import Column
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import Key, combinations


def filled_levels(header: list[list[str]]) -> list[list[str]]:
    """The header with each merged cell's text over all the columns that it spans."""
    levels = [list(level) for level in header]
    for above, level in enumerate(levels[:-1]):
        for i in range(1, len(level)):
            if not level[i] and any(lower[i] for lower in header[above + 1 :]):
                level[i] = level[i - 1]
    return levels


def header_keys(
    values: list[Column], skip: tuple[int, ...] = (), time: Key | None = None
) -> list[Key]:
    """The fewest levels of the header, besides those to `skip`, that tell the columns apart."""
    table = values[0].table
    levels = [
        Key.along([level[c.index] for c in values])
        for i, level in enumerate(filled_levels(table.header))
        if i not in skip and all(level[c.index] for c in values) and not _is_codes(table.header, i)
    ]
    if time is not None:
        return _fewest(levels, [time])
    named = Key.along([c.table.names[c.index] or str(i) for i, c in enumerate(values)])
    if len(levels) == 2 and min(map(len, levels)) == 1 and _spans_all(values):
        return levels
    if len(values) == 1:
        return []
    # Merged cells leave blanks, and a position in their place would pass for a name.
    complete = len(named) == len(values) and all(c.table.names[c.index] for c in values)
    return [named] if complete else _fewest(levels, []) or [named]


def _is_codes(header: list[list[str]], level: int) -> bool:
    """Numbers below the line that names the time column describe the series, and name none."""
    named = any(names.TIME.match(names.plain(above[0])) for above in header[:level])
    corner, *texts = header[level]
    return named and bool(corner) and all(kind_of(text) is not Kind.TEXT for text in texts)


def _spans_all(values: list[Column]) -> bool:
    """Whether two levels are a single row or column of cells, rather than names and a unit."""
    stub = [names.plain(level[0]) for level in values[0].table.header]
    return len(values) > 1 or any(names.ROW.match(word) for word in stub)


def _fewest(levels: list[Key], given: list[Key]) -> list[Key]:
    most = combinations([*given, *levels])
    for size in range(3):
        for chosen in subsets(levels, size):
            if combinations([*given, *chosen]) == most:
                return list(chosen)
    return levels
