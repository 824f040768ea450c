"""Finds why a table gives two values for one cell, so that the advice addresses the cause."""

import re
from collections import Counter

import numpy as np

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import Column, columns_of
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.table import Table
from app.series.clocks import Ticks
from app.series.errors import quote
from core.common import Array

_COLUMNS_SEARCHED = 50
_MOST_LISTED = 30
_NIGHT = re.compile(r"[T ]0?[0-3]:[0-5]\d(?::00)?$")


def advice(
    table: Table,
    plan: Plan,
    targets: Ticks,
    values: Array,
    pair: tuple[int, int],
    context: ReadContext,
) -> str | None:
    """None if the values may as well be combined. `targets` and `values` are lines × columns."""
    (column, a), (other, b) = (divmod(entry, len(targets)) for entry in pair)
    if a == b:
        return _same_name(plan.values, plan.values[column], plan.values[other])
    sources = [i for key in plan.keys for i in key.sources]
    for line in (b, a):
        lacking = [i for i in sources if table.coded(i)[line] is None]
        if rare := [i for i in lacking if 4 * table.coded(i).null_count() <= len(targets)]:
            return (
                f"There is a blank in {table.where(line, rare[0])}. Fill it in, or leave the "
                f"{table.unit} out with `skip_lines={table.lines[line]}`."
            )
    numbers = np.nan_to_num(values[:, column])
    if len(numbers) > 4 and np.isclose(2 * numbers[b], numbers.sum(), rtol=1e-4):
        return (
            f"The second is the sum of all others. Leave it out with `skip_lines={table.lines[b]}`."
        )
    unused = set(range(table.cells.width)) - {*sources, *(c.index for c in plan.values)}
    columns = [c for c in columns_of(table, context)[:_COLUMNS_SEARCHED] if c.index in unused]
    differing = [c for c in columns if table.coded(c.index)[a] != table.coded(c.index)[b]]
    sizes = np.unique(targets[:, column], return_counts=True)[1]
    if (sizes == sizes[0]).all() and len(sizes) > 2:
        return _missing_labels(plan, int(sizes[0]), differing)
    return _repeated_hour(table, plan, targets[:, column], context)


def _same_name(values: list[Column], first: Column, second: Column) -> str:
    seen: Counter[str] = Counter()
    firsts = []
    for column in values:
        seen[column.name] += 1
        firsts += [str(column.index + 1)] * (seen[column.name] == 1)
    example = f": `value={','.join(firsts)}` takes the first of each name"
    shared = f"share the name {quote(first.name)}" if first.name == second.name else "are one time"
    return (
        f"The columns {first.index + 1} and {second.index + 1} {shared}. Rename one, or choose "
        f"the columns by number with `value`{example * (len(firsts) <= _MOST_LISTED)}."
    )


def _missing_labels(plan: Plan, lines: int, differing: list[Column]) -> str | None:
    """Corrections and orders come unevenly. The same number of lines for each cell means labels."""
    start = f"Every cell has {lines:,} lines at each time"
    labels = [c for c in differing if len(c.key) == lines and not c.is_called(names.REMARK)]
    if labels := [column for column in labels if column.kind is Kind.TEXT]:
        rows = [*(plan.row.sources if plan.row else ()), labels[0].index]
        return (
            f"{start}, which differ in column {quote(labels[0].name)}. Make it part of the row "
            f"labels with `row={','.join(str(i + 1) for i in rows)}`."
        )
    if differing:
        return None
    return (
        f"{start}, and nothing tells them apart, so a column seems to be missing: one of labels, "
        "or the time of day. Add it to the file."
    )


def _repeated_hour(table: Table, plan: Plan, targets: Ticks, context: ReadContext) -> str | None:
    """When the clocks go back, one hour of the night comes twice."""
    if plan.time is None or not plan.time.sources or context.options.timezone:
        return None
    _, places, sizes = np.unique(targets, return_inverse=True, return_counts=True)
    times = plan.time.labels.gather(np.unique(plan.time.codes[sizes[places] > 1, 0]))
    if len(times) > max(len(plan.time) / 10, 1) or not all(map(_NIGHT.search, times)):
        return None
    return (
        "If the clocks went back that night, name their zone, as in `timezone=Europe/Berlin`; "
        f"otherwise remove one {table.unit} with `skip_lines`."
    )
