"""Cuts a sheet or a text file down to its table: a header and lines of data."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.framing.descriptions import without_descriptions
from app.reading.layout.framing.header import Header, find_header
from app.reading.layout.framing.sections import (
    refuse_second_table,
    under_headings,
    without_subtotals,
)
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.lines import DataPattern, Line, sample_lines
from app.reading.layout.tables.table import Table
from app.series import ReadError
from app.series.errors import quote

_LINES_SAMPLED = 300


def frame(table: Table, context: ReadContext) -> Table:
    whole = table.cells.height
    used = [i for i, blanks in enumerate(table.cells.null_count().row(0)) if blanks < whole]
    if not used:
        raise ReadError("The table is empty. Add a header and lines of data.")
    table = replace(table, cells=table.cells[:, used])
    top = context.options.header_line
    table = table.part(int(np.searchsorted(table.lines, top or 0)), whole)
    table = _without_leading_blanks(table)
    lines = sample_lines(table, 0, _LINES_SAMPLED)
    pattern = DataPattern.of(lines)
    if pattern is None:
        start = next((" ".join(line.texts).strip() for line in lines if line.filled), "")
        raise ReadError(
            f"No lines of data were found: nothing from {quote(start)} on holds a number or a "
            "date. Send a table with times and values, or set `delimiter` or `header_line`."
        )
    head = Header([], 0) if top == 0 else find_header(lines, pattern, from_top=bool(top))
    body = _named(table, head).part(head.start, _end(table, head, pattern))
    time_header = next((line for line in head.lines if line.times), None)
    body = _without_blanks(body)
    if pattern.kinds[0] is Kind.DATE:
        # Where times run down, dates in the header only describe the columns.
        time_header = None
    body = without_descriptions(body, pattern, time_header, context)
    if time_header and pattern.kinds[0] is Kind.TEXT:
        refuse_second_table(body, time_header)
        body = without_subtotals(body, time_header, context)
    body = under_headings(body, pattern, across=time_header is not None)
    if body.cells.is_empty():
        raise ReadError("The table has a header but no lines of data. Add some below it.")
    context.count_skipped(whole - body.cells.height - len(head.lines))
    return _aligned(body)


def _blank(table: Table) -> np.ndarray:
    return table.cells.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()


def _without_leading_blanks(table: Table) -> Table:
    blank = _blank(table)
    return table.part(int(blank.argmin()), len(blank)) if len(blank) else table


def _named(table: Table, head: Header) -> Table:
    def whole(line: Line) -> list[str]:
        return [text or "" for text in table.cells.row(line.index)]

    header = [whole(line) for line in head.lines]
    main = whole(head.main) if head.main else [""] * table.cells.width
    last = header[-1] if header else main
    # A line of its own below the others names the columns of labels.
    own = len(header) > 1 and not last[-1] and bool(last[0])
    named = [(b or a) if own else (a or b) for a, b in zip(main, last, strict=True)]
    if named[0].startswith("#"):
        named[0] = named[0].lstrip("# ")
    return replace(table, header=header, names=named)


def _end(table: Table, head: Header, pattern: DataPattern) -> int:
    """The index after the last line of data; notes follow."""
    height = table.cells.height
    lines = sample_lines(table, max(head.start, height - _LINES_SAMPLED), height)
    across = any(line.times for line in head.lines)
    end, detached = (lines[0].index if lines else height), False
    for line in lines:
        if not line.filled:
            detached = True
        elif _is_data(line, pattern, across=across, adjoining=not detached):
            end, detached = line.index + 1, False
        else:
            detached = True
    return end


def _is_data(line: Line, pattern: DataPattern, *, across: bool, adjoining: bool) -> bool:
    if line.is_footnote and (not adjoining or (across and line.texts[1].endswith("."))):
        return False
    labels = [i for i, kind in enumerate(pattern.kinds) if kind is Kind.TEXT]
    stray_text = any(i not in labels for i in line.having(Kind.TEXT))
    if pattern.anchored(line) and across:
        return len(line.filled) > 1 and (pattern.anchor > 0 or adjoining or not stray_text)
    if pattern.anchored(line) and not stray_text:
        # Footnotes are numbered too.
        footnote = line.texts[0].isdecimal() and len(line.texts[0]) < 3 and line.reach == 1
        return adjoining or pattern.has_value(line) or not footnote
    if pattern.has_value(line) and len(line.filled) > 1:
        valued = bool(line.having(Kind.NUMBER)) or not stray_text
        return valued and (pattern.anchored(line) or across or not line.is_note)
    if line.is_note and not (adjoining and len(line.filled) > 1 and not stray_text):
        return False
    if stray_text:
        # Text for a number, or a line that was cut short, is a fault to report.
        cut = line.filled == [0] and not line.texts[0].strip("0123456789-/.:T ")
        return adjoining and (cut or (pattern.spans(line) and (across or pattern.anchored(line))))
    # Labels without values.
    if len(line.filled) > 1 or line.reach > 0:
        return adjoining or line.filled == labels
    sentence = line.texts[0].count(" ") > 5 or line.texts[0].endswith(".")
    return adjoining and across and labels == [0] and not sentence


def _without_blanks(table: Table) -> Table:
    """Also without repeats of the header, which joined files have."""
    unwanted = _blank(table)
    for level in table.header:
        named = [(i, text) for i, text in enumerate(level) if text][:8]
        if len(named) > 1 and kind_of(named[0][1]) is Kind.TEXT:
            same = pl.all_horizontal(pl.nth(i).eq_missing(text) for i, text in named)
            unwanted = unwanted | table.cells.select(same).to_series().to_numpy()
    return table.keep(~unwanted)


def _aligned(table: Table) -> Table:
    """Deals with lines that have more fields than the header."""
    width = table.cells.width
    named = max(
        (i for level in table.header for i, text in enumerate(level) if text), default=width
    )
    if named == width - 2 and len(table.header) == 1 and _has_row_names(table):
        return replace(table, header=[["", *table.header[0][:-1]]], names=["", *table.names[:-1]])
    for i in range(named + 1, width):
        extra = table.column(i)
        if (numbers := extra.str.contains(r"^[-+]?[0-9.,]+$").fill_null(False)).any():
            line = int(numbers.to_numpy().argmax())
            raise ReadError(
                f"The value {quote(extra[line])} ({table.where(line)}) lies beyond the header's "
                "last column. Name its column, or put quotes around labels and numbers that hold "
                "the delimiter."
            )
    return table


def _has_row_names(table: Table) -> bool:
    """R's write.table leaves the column of row names out of the header."""
    first = table.column(0)
    if first.null_count() or table.column(table.cells.width - 1).null_count():
        return False
    dated = kind_of(first[0]) is Kind.DATE
    if names.TIME.match(names.plain(table.names[0])):
        later = table.column(1)[0]
        return first[0] == "1" and first.is_unique().all() and kind_of(later) is not Kind.TEXT
    return (dated or first[0] == "1") and first.is_unique().all()
