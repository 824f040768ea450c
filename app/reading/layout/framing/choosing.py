"""Chooses among a file's tables: the one asked for, all as the pages of one, or the first."""

from collections.abc import Callable

import numpy as np

from app.reading.context import Draft, ReadContext
from app.reading.layout.framing.stacks import Block, find_tables
from app.reading.layout.tables.table import Table
from app.series import ReadError
from app.series.errors import Overlap, count, quote

Read = Callable[[Table, ReadContext], Draft]

_TABLES_LISTED = 8


def read_one_table(table: Table, read: Read, context: ReadContext) -> Draft:
    options = context.options
    top = 0 if options.table else int(np.searchsorted(table.lines, options.header_line or 0))
    rest = table.part(top, table.cells.height)
    blocks = [Block(rest)] if options.header_line == 0 else find_tables(rest)
    check_table(len(blocks), context)
    if len(blocks) == 1:
        return _read_part(table, table if options.header_line else blocks[0].table, read, context)
    if not options.table and (whole := _read_as_one(table, blocks, read, context)):
        return whole
    if not options.table:
        context.warn(
            "several_tables",
            f"The file holds {_listed(blocks)}. The first was read; choose another with `table`.",
        )
    context.record(table=options.table or 1)
    return _read_part(table, blocks[(options.table or 1) - 1].table, read, context)


def check_table(tables: int, context: ReadContext) -> None:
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


def _read_part(whole: Table, part: Table, read: Read, context: ReadContext) -> Draft:
    context.count_skipped(whole.cells.height - part.cells.height)
    return read(part, context)


def _read_as_one(
    table: Table, blocks: list[Block], read: Read, context: ReadContext
) -> Draft | None:
    """Tables under the same header may be the pages of one. None if they contradict each other."""
    first, *others = blocks
    if any(block.header != first.header for block in others):
        _refuse_later_years(blocks)
        return None
    repeated = np.isin(table.lines, [block.header_line for block in others])
    trial, joined = context.scratch(), table.keep((table.lines >= first.table.lines[0]) & ~repeated)
    try:
        draft = _read_part(table, joined, read, trial)
    except Overlap:
        return None
    if draft.timeline is None:
        return None
    if draft.timeline.frequency is None:
        alone = _read_part(table, first.table, read, context.scratch()).timeline
        if alone is not None and alone.frequency:
            return None
    context.adopt(trial)
    # The titles of pages differ in a number at most.
    titles = ["".join(filter(str.isalpha, block.title)) for block in blocks]
    if set(titles[1:]) - {"", titles[0]}:
        context.warn(
            "several_tables",
            f"The file holds {_listed(blocks)}. They have the same header and were read as one. "
            "To read just one, set `table`.",
        )
    return draft


def _refuse_later_years(blocks: list[Block]) -> None:
    """A table that goes on below with other years would lose them if only the first were read."""
    first, second = (
        {text for text in block.header if block.across and len(text) == 4 and text.isdecimal()}
        for block in blocks[:2]
    )
    if first and second and first.isdisjoint(second):
        raise ReadError(
            f"Another header of years stands in {blocks[1].table.unit} {blocks[1].header_line}. "
            "Read one table at a time with `table`, and append the later years to the earlier."
        )
