"""What publishers and pivot tables do to columns of labels: packing, blocks and subtotals."""

import numpy as np
import polars as pl

from app.reading.context import Context
from app.reading.layout.cells import Kind, kind_of
from app.reading.layout.keys import Key
from app.reading.layout.names import REMARK, plain
from app.reading.layout.table import Table
from app.reading.suspicions import TOTAL
from app.series import ReadError
from app.series.errors import count, quote_all

_COLUMNS_SEARCHED = 4
_LINES_SAMPLED = 2000
_LINES_PER_LABEL = 6


def split_packed(table: Table) -> Table:
    r"""Eurostat packs its keys into one column, under a header such as `unit,geo\time`."""
    packed, mark, _ = table.names[0].partition("\\")
    names = [name.strip() for name in packed.split(",")]
    if not mark or len(set(names)) < len(names):
        return table
    parts = table.column(0).str.split(",")
    if (parts.list.len() != len(names)).any():
        return table
    columns = {name: parts.list.get(i).str.strip_chars() for i, name in enumerate(names)}
    return table.splice(0, 1, columns)


def without_totals(table: Table, context: Context) -> Table:
    """Drops totals that have no place on the grid: over all times, or over a block of lines."""
    width = min(table.cells.width - 1, _COLUMNS_SEARCHED)
    dropped = np.zeros(table.cells.height, dtype=bool)
    sample = table.cells[:_LINES_SAMPLED, :width].get_columns() if width else []
    kinds = [
        Kind.BLANK if REMARK.match(plain(name)) else _main_kind(cells)
        for name, cells in zip(table.names, sample, strict=False)
    ]
    for i in range(width):
        cells = table.coded(i)
        inner = [j for j in range(i + 1, width) if kinds[j] in (Kind.TEXT, Kind.DATE)][:1]
        gaps = [table.coded(j).is_null() for j in inner if table.coded(j).has_nulls()]
        if kinds[i] is Kind.TEXT and not gaps:
            continue
        if kinds[i] is not Kind.TEXT and (i > 0 and kinds[i] is not Kind.DATE):
            continue
        labels = cells.unique().drop_nulls().cast(pl.String)
        if len(totals := labels.filter(labels.str.contains(TOTAL.pattern))):
            found = table.column(i).is_in(totals.implode()).fill_null(False)
            dropped |= (found & gaps[0] if kinds[i] is Kind.TEXT else found).to_numpy()
    if not dropped.any() or dropped.all():
        return table
    context.warn(
        "suspected_total",
        f"{count(int(dropped.sum()), table.unit)} of totals had no time or no label, and so no "
        f"place in the series; the first is {table.where(int(dropped.argmax()))}.",
    )
    context.record(lines_skipped=context.facts.get("lines_skipped", 0) + int(dropped.sum()))
    return table.keep(~dropped)


def _main_kind(cells: pl.Series) -> Kind:
    kinds = [kind_of(text) for text in cells.drop_nulls().unique(maintain_order=True).head(20)]
    return max((Kind.TEXT, Kind.DATE, Kind.NUMBER), key=kinds.count) if kinds else Kind.BLANK


def warn_of_strays(table: Table, key: Key, context: Context) -> None:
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


def check_shift(table: Table, key: Key, values: pl.Series) -> None:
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


def check_labels(table: Table, key: Key) -> None:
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
