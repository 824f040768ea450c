"""Runs a table through the stages: framing, roles, checks and grid."""

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.layout.checks.plan import check_plan
from app.reading.layout.framing.frame import frame
from app.reading.layout.framing.tidying import split_packed, without_totals
from app.reading.layout.grid.arrays import Arrays, arrange
from app.reading.layout.grid.pivot import pivot
from app.reading.layout.roles.plan import make_plan
from app.reading.layout.tables.table import Table


def read_sheet(table: Table, context: ReadContext) -> Draft:
    """Reads cells whose header has yet to be found, as text files and workbooks hold them."""
    onto = context.onto
    if onto and table.cells.shape == (len(onto.rows), len(onto.columns)):
        # Nothing but a matrix of numbers: the dataset's next step.
        numbers = table.cells.select(pl.all().cast(pl.String).cast(pl.Float64, strict=False))
        if numbers.null_count().equals(table.cells.null_count()):
            return arrange(Arrays(numbers.to_numpy()[None]), context)
    return read_table(frame(table, context), context)


def read_table(table: Table, context: ReadContext) -> Draft:
    """Reads a table whose header is known."""
    table = without_totals(split_packed(table), context)
    plan = make_plan(table, context)
    check_plan(table, plan, context)
    return pivot(table, plan, context)
