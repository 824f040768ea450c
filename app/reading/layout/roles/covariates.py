"""Finds a table's covariates, and the times and labels of a table that holds nothing else."""

from app.reading.context import ReadContext
from app.reading.labels import find
from app.reading.layout.roles import times
from app.reading.layout.roles.columns import Column, named_by
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key, combinations, join
from app.series import ReadError
from app.series.errors import quote, quote_all

_ROLES = ("time", "row", "column", "value")


def covariate_columns(columns: list[Column], context: ReadContext) -> list[Column]:
    """Those that `covariates` names, and those of the dataset that is being continued."""
    named = named_by("covariates", columns, context)
    stored = context.onto.covariates if context.onto else {}
    if not (named or stored):
        return []
    taken = {column: role for role in _ROLES for column in named_by(role, columns, context)}
    if twice := next((column for column in named if column in taken), None):
        raise ReadError(
            f"The column {quote(twice.name)} is named by both `covariates` and `{taken[twice]}`. "
            "Give it one role."
        )
    along = [c for c in columns if c.name in stored and c not in taken]
    return list(dict.fromkeys(named + along))


def plan_covariates(columns: list[Column], context: ReadContext) -> tuple[Plan, list[Column]]:
    """For a file of covariates alone. Unless they are named, all that is left over is one."""
    assert context.onto is not None
    named = covariate_columns(columns, context)
    given = {role: named_by(role, columns, context) for role in _ROLES[:3]}
    free = [c for c in columns if c not in named and not any(c in each for each in given.values())]
    sides = {"row": context.onto.rows, "column": context.onto.columns}
    for side, role in (("row", names.ROW), ("column", names.COLUMN)):
        headings = context.onto.headings.get(side, ())
        as_before = [c for heading in headings for c in free if c.name == heading]
        whole = as_before if len(as_before) == len(headings) else []
        given[side] = given[side] or whole or [c for c in free if c.is_called(role)][:1]
        free = [c for c in free if c not in given[side]]
    timed = given["time"] or times.time_columns(free, valued=True)
    if not timed:
        raise ReadError(
            f"No times were found in the columns {quote_all(c.name for c in columns)}. Covariates "
            "are matched by time: name that column as `time`."
        )
    keys: dict[str, Key | None] = {"time": times.compose([column.key for column in timed])}
    free = [c for c in free if c not in timed and not c.numbers_lines]
    for side, stored in sides.items():
        known = [key for key in keys.values() if key is not None]
        given[side] = given[side] or [c for c in free if _labels(c, stored, known)][:1]
        keys[side] = join([column.key for column in given[side]]) if given[side] else None
        free = [c for c in free if c not in given[side]]
    if not context.options.covariates:
        named += [column for column in free if column.kind is not Kind.BLANK]
    if not named:
        raise ReadError("The table has no column beside its times and labels. Add the covariates.")
    if not context.options.covariates:
        _warn_of_labels(named, {s: sides[s] for s in sides if keys[s] is None}, context)
    return Plan("long", named[:1], **keys), named


def _warn_of_labels(
    found: list[Column], sides: dict[str, tuple[str, ...]], context: ReadContext
) -> None:
    """A table with a column for each store is most likely one covariate, not one for each."""
    for side, stored in sides.items():
        if len(found) > 1 and None not in find([column.name for column in found], stored):
            context.warn(
                "labels_as_covariates",
                f"The columns {quote_all(c.name for c in found)} are named as the dataset's "
                f"{side}s are, but each was read as a covariate of its own, for all {side}s. If "
                f"they are one covariate, send a line for each time and {side}.",
            )


def _labels(column: Column, stored: tuple[str, ...], known: list[Key]) -> bool:
    """Whether a column holds these labels. Numbers must also tell apart lines that repeat."""
    if not 0 < len(column.key) <= 2 * len(stored):
        return False
    if 2 * find(column.key.labels.to_list(), stored).count(None) > len(column.key):
        return False
    if column.kind is Kind.TEXT or column.is_called(names.KEY):
        return True
    return combinations([*known, column.key]) >= len(column.key) * combinations(known) / 2 > 0 and (
        combinations([*known, column.key]) > combinations(known)
    )
