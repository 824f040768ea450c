"""Tables in sections: under headings, under subtotals, or under a second header."""

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.labels import TOTAL
from app.reading.layout.tables.cells import Kind, is_note, kind_of
from app.reading.layout.tables.lines import DataPattern, Line, begins_with_year
from app.reading.layout.tables.table import Table
from app.series.errors import Overlap, count

_MOST_HEADINGS = 20_000


def under_headings(table: Table, pattern: DataPattern, *, across: bool) -> Table:
    """Lines with nothing but a heading give it to the lines below, as a new first column."""
    first = table.coded(0)
    if table.cells.width < 2:
        return table
    alone = table.cells.select(pl.all_horizontal(pl.exclude(first.name).is_null())).to_series()
    found = alone.arg_true().head(_MOST_HEADINGS)
    texts = dict(zip(found, first.gather(found), strict=True))
    texts = {i: text for i, text in texts.items() if kind_of(text) is Kind.TEXT}
    notes = {i for i, text in texts.items() if is_note(text) and not text.endswith(":")}
    headings = {i: text for i, text in texts.items() if i not in notes}
    only_labels = across and pattern.kinds.count(Kind.TEXT) < 2
    if only_labels and not first.drop_nulls().is_duplicated().any():
        # Then such a line is a label without values.
        headings = {}
    return _headed(table, headings, notes)


def _headed(table: Table, headings: dict[int, str], notes: set[int]) -> Table:
    keep = np.ones(table.cells.height, dtype=bool)
    keep[[*headings, *notes]] = False
    if len(headings) > 1 and min(headings) <= keep.argmax():
        blank = pl.repeat(None, len(keep), dtype=pl.String, eager=True)
        column = blank.scatter(list(headings), list(headings.values())).forward_fill()
        table = table.splice(0, 0, {"heading": column})
    return table.keep(keep)


def without_subtotals(table: Table, time_header: Line, context: ReadContext) -> Table:
    """Excel's compact pivot table has both labels in one column, each group under its sum."""
    labels = table.column(0)
    if (
        time_header.times[0] != 1
        or len(labels) > _MOST_HEADINGS
        or not labels.is_duplicated().any()
    ):
        return table
    texts = pl.nth(time_header.times).cast(pl.String).str.replace_all(",", "")
    numbers = table.cells.select(texts.cast(pl.Float64, strict=False).fill_null(0)).to_numpy()
    end = len(labels) - bool(TOTAL.match(labels[-1] or ""))
    is_single = labels.is_unique().to_list()
    headings, at = {}, 0
    while at < end:
        sums = np.cumsum(numbers[at + 1 : end][: context.limits.max_labels], axis=0)
        ends = np.flatnonzero(np.isclose(sums, numbers[at], rtol=1e-6).all(axis=1))
        if not len(ends) or not is_single[at]:
            return table
        headings[at] = labels[at]
        at += int(ends[-1]) + 2
    context.warn(
        "suspected_total",
        f"{count(len(headings), table.unit)} are the sums of those below them, and were read as "
        "their headings.",
    )
    return _headed(table, headings, set(range(end, len(labels))))


def refuse_second_table(table: Table, time_header: Line) -> None:
    """Under years across, another table's years would pass for values."""
    columns = time_header.times[:4]
    if len(columns) < 2 or not all(begins_with_year(time_header.texts[i]) for i in columns):
        return
    numbers = pl.nth(columns).cast(pl.String).cast(pl.Int64, strict=False)
    years = table.cells.select(numbers.fill_null(0)).to_numpy()
    in_a_run = (
        (np.abs(np.diff(years)) == 1).all(axis=1) & (years[:, 0] > 1800) & (years[:, 0] < 2200)
    )
    for line in np.flatnonzero(in_a_run).tolist():
        set_apart = line and (np.diff(table.lines[max(line - 2, 0) : line + 1]) > 1).any()
        if set_apart or (table.coded(0)[line] or "") == time_header.texts[0] != "":
            raise Overlap(
                f"Another header of years stands in {table.where(line)}. Send one table at a "
                "time, and append the later years to it."
            )
