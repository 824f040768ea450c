"""Tidies a table: splits a column that packs several labels, and drops totals and skipped lines."""

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.labels import TOTAL
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.names import REMARK, plain
from app.reading.layout.tables.table import Table
from app.reading.options import line_ranges
from app.series import ReadError
from app.series.errors import count

_COLUMNS_SEARCHED = 4
_LINES_SAMPLED = 2000
_STATISTIC = (
    r"^(?:average|avg|mean|median|min(?:imum)?|max(?:imum)?|std|st ?dev|count|mittel(?:wert)?"
    r"|durchschnitt|moyenne|media|promedio|合计|总计|合計|итого|всего)[.:]?$"
)


def without_skipped(table: Table, context: ReadContext) -> Table:
    """Drops the lines that `skip_lines` names."""
    if not context.options.skip_lines or not len(table.lines):
        return table
    kept = np.ones(len(table.lines), dtype=bool)
    for first, last in line_ranges(context.options.skip_lines):
        if first > table.lines[-1]:
            raise ReadError(
                f"`skip_lines` names {table.unit} {first}, but the last is {table.lines[-1]}."
            )
        kept[slice(*np.searchsorted(table.lines, (first, last + 1)))] = False
    if not kept.any():
        raise ReadError(f"`skip_lines` names every {table.unit}. Keep the header and the data.")
    context.count_skipped(int((~kept).sum()))
    return table.keep(kept)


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


def without_totals(table: Table, context: ReadContext) -> Table:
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
        words = TOTAL.pattern if kinds[i] is Kind.TEXT else f"{TOTAL.pattern}|{_STATISTIC}"
        if len(totals := labels.filter(labels.str.contains(words))):
            found = table.column(i).is_in(totals.implode()).fill_null(False)
            dropped |= (found & gaps[0] if kinds[i] is Kind.TEXT else found).to_numpy()
    if not dropped.any() or dropped.all():
        return table
    context.warn(
        "suspected_total",
        f"{count(int(dropped.sum()), table.unit)} of totals had no time or no label, and so no "
        f"place in the series; the first is {table.where(int(dropped.argmax()))}.",
    )
    context.count_skipped(int(dropped.sum()))
    return table.keep(~dropped)


def _main_kind(cells: pl.Series) -> Kind:
    kinds = [kind_of(text) for text in cells.drop_nulls().unique(maintain_order=True).head(20)]
    return max((Kind.TEXT, Kind.DATE, Kind.NUMBER), key=kinds.count) if kinds else Kind.BLANK
