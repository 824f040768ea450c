"""Checks a plan against its table, before any value is parsed."""

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables.keys import Key
from app.reading.layout.tables.table import Table
from app.series import ReadError
from app.series.errors import quote_all

_LINES_PER_LABEL = 6


def check_plan(table: Table, plan: Plan, context: ReadContext) -> None:
    """Raises `ReadError` if the plan cannot be right, and warns if it is doubtful."""
    for key in plan.keys:
        _check_labels(table, key)
        if key is not plan.time and plan.layout != "time_across":
            _warn_of_strays(table, key, context)
    if plan.layout == "long" and plan.column is not None and plan.time and len(plan.time) > 1:
        _check_shift(table, plan.column, plan.values[0].cells)


def _warn_of_strays(table: Table, key: Key, context: ReadContext) -> None:
    """A label on a single line, where the others have many, is likely a slip of the pen."""
    if not key.sources or not 1 < len(key) < table.cells.height / _LINES_PER_LABEL:
        return
    once = np.flatnonzero(np.bincount(key.codes.ravel()) == 1)
    if len(once):
        context.warn(
            "stray_labels",
            f"The label {quote_all(key.labels.gather(once))} occurs only once, first in "
            f"{table.where(int((key.codes == once[0]).argmax()), key.sources[0])}, and was kept. "
            "If it is misspelt, correct it.",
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


def _check_labels(table: Table, key: Key) -> None:
    if key.codes.min() >= 0:
        return
    if not key.sources:
        raise ReadError("A column of values has no heading. Give it one, or remove the column.")
    line = int(key.codes.argmin(axis=0).min())
    source = next((i for i in key.sources if table.coded(i)[line] is None), key.sources[0])
    raise ReadError(
        f"There is no label or time in {table.where(line, source)}. Fill it in or remove the "
        f"{table.unit}; or name other columns as `time`, `row` and `column`, where several that "
        "are listed together make one label."
    )
