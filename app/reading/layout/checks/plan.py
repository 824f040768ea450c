"""Checks a plan against its table, before any value is parsed."""

import math
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables import names
from app.reading.layout.tables.keys import Key, combinations
from app.reading.layout.tables.table import Table
from app.series import ReadError
from app.series.errors import quote, quote_all

_LINES_PER_LABEL = 6
_STRAYS_SEARCHED = 20
_COLUMNS_SEARCHED = 30
_NEARLY_EMPTY = 0.2


def check_plan(table: Table, plan: Plan, context: ReadContext) -> None:
    """Raises `ReadError` if the plan cannot be right, and warns if it is doubtful."""
    check_labels(table, plan)
    for key in plan.keys[plan.time is not None :]:
        _warn_of_strays(table, plan, key, context)
    _warn_of_empty_grid(plan, context)
    _warn_of_lone_coordinate(table, plan, context)
    if plan.layout == "long" and plan.column is not None and plan.time and len(plan.time) > 1:
        _check_shift(table, plan.column, plan.values[0].cells)


def _warn_of_strays(table: Table, plan: Plan, key: Key, context: ReadContext) -> None:
    """A label on a single line, where the others have more, is likely a slip of the pen."""
    if not key.sources or not 1 < len(key) < table.cells.height:
        return
    uses = np.bincount(key.codes.ravel())
    once = np.flatnonzero(uses == 1).tolist()
    if plan.layout == "time_across" or len(key) >= table.cells.height / _LINES_PER_LABEL:
        once = [i for i in once[:_STRAYS_SEARCHED] if _stands_in(plan, key, i, uses)]
    if len(once):
        context.warn(
            "stray_labels",
            f"The label {quote_all(key.labels.gather(once))} occurs only once, first in "
            f"{table.where(int((key.codes == once[0]).argmax()), key.sources[0])}, and was kept. "
            "If it is misspelt, correct it.",
        )


def _stands_in(plan: Plan, key: Key, stray: int, uses: np.ndarray) -> bool:
    """Whether a label stands just where another has its only gap, or one spelt much like it."""
    codes = key.codes[:, 0]
    line, beside = (codes == stray).argmax(), np.ones(len(codes), dtype=bool)
    others = [other for other in plan.keys if other is not key and other.sources]
    if 2 * uses.max() < math.prod(map(len, others)):
        # On a sparse grid, any label is left out here and there.
        return False
    for other in others:
        beside &= other.codes[:, 0] == other.codes[line, 0]
    left_out = np.setdiff1d(np.flatnonzero(uses >= uses.max() - 1), codes[beside])
    if uses.max() > 3 and (uses[left_out] == uses.max() - 1).any():
        return True
    spellings = key.labels.gather(left_out[:_STRAYS_SEARCHED]).str.head(100).to_list()
    return bool(get_close_matches(key.labels[stray][:100], spellings, 1, cutoff=0.7))


def _warn_of_lone_coordinate(table: Table, plan: Plan, context: ReadContext) -> None:
    """A latitude without its longitude tells places apart only by chance."""
    options, words = context.options, list(map(names.plain, table.names[:_COLUMNS_SEARCHED]))
    places = {i for i, w in enumerate(words) if names.LATITUDE.match(w) or names.LONGITUDE.match(w)}
    used = places.intersection(source for key in plan.keys for source in key.sources)
    if len(used) == 1 < len(places) and not (context.onto or options.row or options.column):
        context.warn(
            "ignored_labels",
            f"The column {quote(table.name(used.pop()))} alone was taken as the labels, as no "
            "names tell the lines apart. To use others, list them in `row` or `column`.",
        )


def _warn_of_empty_grid(plan: Plan, context: ReadContext) -> None:
    """Two columns of labels that seldom meet, such as counties and states, are really one."""
    row, column = plan.row, plan.column
    if context.onto or row is None or column is None or not (row.sources and column.sources):
        return
    if min(len(row), len(column)) < 1 / _NEARLY_EMPTY or context.options.absent:
        return
    cells = len(row) * len(column)
    # In a full table, the first lines are proof enough.
    first = [replace(key, codes=key.codes[: 2 * cells]) for key in (row, column)]
    if combinations(first) > _NEARLY_EMPTY * cells:
        return
    if (pairs := combinations([row, column])) <= _NEARLY_EMPTY * cells:
        both = ",".join(str(i + 1) for i in (*row.sources, *column.sources))
        context.warn(
            "sparse_grid",
            f"Only {pairs:,} of the {cells:,} pairs of {quote_all(row.names)} and "
            f"{quote_all(column.names)} occur, so most cells are empty. To make one label of the "
            f"two, set `column={both}`.",
        )


def _check_shift(table: Table, key: Key, values: pl.Series) -> None:
    """Refuses a line that has lost a field, so that its value stands where a label should."""
    if not key.sources or not values.has_nulls():
        return
    numeric = key.labels.cast(pl.Float64, strict=False).is_not_null().to_numpy()
    if numeric.any() and not numeric.all():
        lines = numeric[key.codes[:, 0]]
        # Exports list a cell without values at every time; a slip happens once.
        once = np.bincount(key.codes[lines, 0], minlength=len(key))[key.codes[:, 0]] == 1
        if (slipped := lines & once & values.is_null().to_numpy()).any():
            raise ReadError(
                f"There is a number in place of a label, and no value, in "
                f"{table.where(int(slipped.argmax()), key.sources[-1])}. Add the missing field."
            )


def check_labels(table: Table, plan: Plan) -> None:
    for key in plan.keys:
        _check_key(table, key)


def _check_key(table: Table, key: Key) -> None:
    if key.codes.min() >= 0:
        return
    if not key.sources:
        raise ReadError("A column of values has no heading. Give it one, or remove the column.")
    line = int(key.codes.argmin(axis=0).min())
    source = next((i for i in key.sources if table.coded(i)[line] is None), key.sources[0])
    raise ReadError(
        f"There is no label or time in {table.where(line, source)}. Fill it in, or leave the "
        f"{table.unit} out with `skip_lines={table.lines[line]}`; or name other columns as `time`, "
        "`row` and `column`, where several that are listed together make one label."
    )
