"""Runs a table through the stages: framing, roles, checks and grid."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.layout.checks.plan import check_plan
from app.reading.layout.checks.revision import Candidate
from app.reading.layout.checks.sense import judge
from app.reading.layout.framing.frame import frame
from app.reading.layout.framing.stacks import Block, find_tables
from app.reading.layout.framing.tidying import split_packed, without_skipped, without_totals
from app.reading.layout.grid.arrays import Arrays, arrange
from app.reading.layout.grid.pivot import pivot
from app.reading.layout.roles.columns import columns_of
from app.reading.layout.roles.plan import make_plan
from app.reading.layout.tables.table import Table
from app.series import ReadError
from app.series.errors import Overlap, count, quote

_MOST_READINGS = 12
_TABLES_LISTED = 8


def read_sheet(table: Table, context: ReadContext) -> Draft:
    """Reads cells whose header has yet to be found, as text files and workbooks hold them."""
    table, onto, options = without_skipped(table, context), context.onto, context.options
    if onto and table.cells.shape == (len(onto.rows), len(onto.columns)):
        # Nothing but a matrix of numbers: the dataset's next step.
        numbers = table.cells.select(pl.all().cast(pl.String).cast(pl.Float64, strict=False))
        if numbers.null_count().equals(table.cells.null_count()):
            return arrange(Arrays(numbers.to_numpy()[None]), context)
    top = 0 if options.table else int(np.searchsorted(table.lines, options.header_line or 0))
    rest = table.part(top, table.cells.height)
    blocks = [Block(rest)] if options.header_line == 0 else find_tables(rest)
    _check_table(len(blocks), context)
    if len(blocks) == 1:
        return _read_part(table, table if options.header_line else blocks[0].table, context)
    if not options.table and (whole := _read_as_one(table, blocks, context)):
        return whole
    if not options.table:
        context.warn(
            "several_tables",
            f"The file holds {_listed(blocks)}. The first was read; choose another with `table`.",
        )
    context.record(table=options.table or 1)
    return _read_part(table, blocks[(options.table or 1) - 1].table, context)


def _check_table(tables: int, context: ReadContext) -> None:
    if (context.options.table or 1) > tables:
        raise ReadError(
            f"`table` is {context.options.table}, but the file holds {count(tables, 'table')}. "
            "A further table starts with its own header, below a blank line or a title."
        )


def _listed(blocks: list[Block]) -> str:
    starts = [
        f"{number} at {block.table.where(0)}" + f" ({quote(block.title)})" * bool(block.title)
        for number, block in enumerate(blocks[:_TABLES_LISTED], 1)
    ]
    return f"{len(blocks):,} tables: {', '.join(starts + ['…'] * (len(blocks) > len(starts)))}"


def _read_part(whole: Table, part: Table, context: ReadContext) -> Draft:
    context.count_skipped(whole.cells.height - part.cells.height)
    return _read_framed(frame(part, context), context)


def _read_as_one(table: Table, blocks: list[Block], context: ReadContext) -> Draft | None:
    """Tables under the same header may be the pages of one. None if they contradict each other."""
    first, *others = blocks
    same = all(block.header == first.header for block in others)
    if not same and not all(block.across for block in blocks):
        return None
    repeated = np.isin(table.lines, [block.header_line for block in others if same])
    trial, joined = context.scratch(), table.keep((table.lines >= first.table.lines[0]) & ~repeated)
    try:
        draft = _read_part(table, joined, trial)
    except ReadError as error:
        if same and isinstance(error, Overlap):
            return None
        advice = f"The file holds {_listed(blocks)}. To read just one, set `table`."
        raise type(error)(f"{error} {advice}") from error
    if not same or draft.timeline is None:
        return None
    if draft.timeline.frequency is None:
        alone = _read_part(table, first.table, context.scratch()).timeline
        if alone is not None and alone.frequency:
            return None
    context.adopt(trial)
    return draft


def read_table(table: Table, context: ReadContext) -> Draft:
    """Reads a table whose header is known."""
    _check_table(1, context)
    return _read_framed(without_skipped(table, context), context)


def _read_framed(table: Table, context: ReadContext) -> Draft:
    """Tries readings until `judge` finds no fault. A refusal tells what was revised on the way."""
    table = without_totals(split_packed(table), context)
    revised: list[str] = []
    try:
        for left in reversed(range(_MOST_READINGS)):
            trial, columns = context.scratch(), columns_of(table, context)
            plan, refusal = None, None
            try:
                plan = make_plan(table, columns, trial)
            except ReadError as error:
                refusal = error
            revision = judge(Candidate(table, columns, plan, context)) if left else None
            if revision is None:
                break
            table = revision.table
            context = replace(context, options=context.options.model_copy(update=revision.options))
            if revision.warning:
                context.warnings.append(revision.warning)
                revised.append(revision.warning.message)
        if refusal:
            raise refusal
        assert plan is not None
        context.adopt(trial)
        check_plan(table, plan, context)
        return pivot(table, plan, context)
    except ReadError as error:
        if revised:
            raise type(error)(" ".join([str(error), *revised])) from error
        raise
