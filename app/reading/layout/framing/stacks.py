"""Finds the tables that stand one below the other in a file or sheet."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.lines import FIGURES, Line, begins_with_year, sample_lines
from app.reading.layout.tables.table import Table

_MOST_GAPS = 5000
_LINES_TO_DATA = 15
_LINES_SAMPLED = 100


@dataclass(frozen=True, eq=False)
class Block:
    """One table with its titles and notes. `header` has the texts of the line `header_line`."""

    table: Table
    title: str = ""
    header: tuple[str, ...] = ()
    header_line: int = 0
    across: bool = False


def find_tables(table: Table) -> list[Block]:
    """A table starts with a header, below a blank line or a title, and goes on with numbers."""
    height = table.cells.height
    if table.cells.width < 2 or not all(table.cells.null_count().row(0)[1:]):
        return [Block(table)]
    filled = table.cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    margin = next((c for c in table.cells.get_columns() if c.null_count() < height), None)
    if margin is None:
        return [Block(table)]
    gap = filled == margin.is_not_null().to_numpy()
    starts = np.flatnonzero(~gap & np.append(True, gap[:-1]))[:_MOST_GAPS]
    headers: dict[int, Line] = {}
    below = 0
    for start, row in zip(starts.tolist(), table.cells[starts, :80].iter_rows(), strict=True):
        if start >= below and _may_head(row) and (header := _header_from(table, start)):
            headers[start], below = header, header.index + 1
    blocks = []
    for start, stop in pairwise([0, *(at for at in headers if at), height]):
        line, title = headers.get(start), margin[max(start - 3, 0) : start].drop_nulls()
        part, named = table.part(start, stop), title[-1] if len(title) and gap[start - 1] else ""
        if line is None:
            blocks.append(Block(part, named))
        else:
            texts, number = tuple(filter(None, line.texts)), int(table.lines[line.index])
            blocks.append(Block(part, named, texts, number, across=_holds_times(line)))
    tables = _without_preamble(blocks)
    if len(tables) == 1 and not any(block.header for block in blocks[:-1]):
        # Without a header of its own, what stands above may be a part of the table's.
        return [Block(table)]
    return tables


def _may_head(row: tuple[str | None, ...]) -> bool:
    """A quick look, which rules out most lines of data."""
    texts = [text for text in row if text]
    return all(kind_of(t) is not Kind.NUMBER or begins_with_year(t) for t in texts[1:][-3:])


def _holds_times(line: Line) -> bool:
    times = line.times
    if len(times) < 2 or times[0] == 0 or not line.is_distinct:
        return False
    if len(line.having(Kind.DATE)) > 1:
        return not line.having(Kind.NUMBER)
    texts = [line.texts[i] for i in times if line.texts[i].isdecimal()]
    if len(texts) < len(times) or not all(map(begins_with_year, texts)):
        return False
    # YYYYMM jumps from December to January.
    return set(np.diff(list(map(int, texts)))) in ({1}, {-1}, {1, 89}, {-1, -89})


def _has_names(line: Line) -> bool:
    """One word all along a line is rather a unit, or stands for missing values."""
    texts = [line.texts[i] for i in line.having(Kind.TEXT) if i]
    return not line.having(*FIGURES) and len(set(texts)) >= min(max(len(texts), 1), 2)


def _header_from(table: Table, start: int) -> Line | None:
    """The line that names the columns, if lines of names or times stand here above numbers."""
    header = None
    for line in sample_lines(table, start, start + _LINES_TO_DATA):
        numbers = [i for i in line.having(Kind.NUMBER) if i]
        if _holds_times(line) and not (header and header.times):
            header = line
        elif numbers:
            named = sum(bool(header and header.texts[i]) for i in numbers)
            return header if 2 * named > len(numbers) else None
        elif _has_names(line):
            if not header or (not header.times and len(line.filled) >= len(header.filled)):
                header = line
        elif not header and line.having(*FIGURES):
            return None
    return None


def _without_preamble(blocks: list[Block]) -> list[Block]:
    """Titles and metadata above the first table may have names and numbers too."""
    longest = max(block.table.cells.height for block in blocks)
    while len(blocks) > 1 and not blocks[0].across:
        lines = sample_lines(blocks[0].table, 0, _LINES_SAMPLED)
        data = [line for line in lines if len(line.having(*FIGURES)) > 1]
        timed = sum(
            bool(line.having(Kind.DATE)) or any(map(begins_with_year, line.texts[:4]))
            for line in data
        )
        if timed > 1 or len(data) >= max(min(longest / 4, _LINES_SAMPLED / 2), 3):
            break
        blocks = blocks[1:]
    return blocks
