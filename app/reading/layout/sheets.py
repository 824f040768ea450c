"""Reads cells whose header has yet to be found, as text files and workbooks hold them."""

import polars as pl

from app.reading.context import Context, Draft
from app.reading.layout.arrays import Arrays, arrange
from app.reading.layout.framing import frame
from app.reading.layout.grid import read_table
from app.reading.layout.table import Table


def read_sheet(table: Table, context: Context) -> Draft:
    onto = context.onto
    if onto and table.cells.shape == (len(onto.rows), len(onto.columns)):
        # Nothing but a matrix of numbers: the dataset's next step.
        numbers = table.cells.select(pl.all().cast(pl.String).cast(pl.Float64, strict=False))
        if numbers.null_count().equals(table.cells.null_count()):
            return arrange(Arrays(numbers.to_numpy()[None]), context)
    return read_table(frame(table, context), context)
