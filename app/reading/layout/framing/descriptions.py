"""Lines under a header that describe the columns, with codes or identifiers, and hold no data."""

from itertools import takewhile

from app.reading.context import ReadContext
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.lines import DataPattern, Line, begins_with_year, sample_lines
from app.reading.layout.tables.table import Table
from app.series.errors import count, quote_all

_LINES_SAMPLED = 40


def without_descriptions(
    table: Table, pattern: DataPattern, time_header: Line | None, context: ReadContext
) -> Table:
    """Drops leading lines that have numbers, and a word where their time or labels should be."""
    lines = sample_lines(table, 0, _LINES_SAMPLED) if table.header else []
    if time_header:
        stub = time_header.times[0]
        leading = list(
            takewhile(lambda o: o.texts[0].endswith(":") and "" in o.texts[:stub], lines)
        )
    else:
        leading = [] if pattern.anchor else _above_times(table, lines)
    valued = [line for line in leading if line.having(Kind.NUMBER)]
    if not valued:
        return table
    context.warn(
        "skipped_lines",
        f"{count(len(valued), table.unit)} under the header seemed to describe the columns and "
        f"was left out: {quote_all(line.texts[0] for line in valued)}, from "
        f"{table.where(valued[0].index)}. If it is data, give it its time and labels.",
    )
    return table.part(len(leading), table.cells.height)


def _above_times(table: Table, lines: list[Line]) -> list[Line]:
    """The lines above the first time. None if one is data whose time is at fault."""
    start = next((line.index for line in lines if not _has_word(line)), 0)
    leading, data = lines[:start], lines[start:]
    if not leading or not (data[0].kinds[0] is Kind.DATE or begins_with_year(data[0].texts[0])):
        return []
    lone = len(leading) == 1 and not leading[0].is_note
    timed = names.TIME.match(names.plain(table.names[0]))
    return [] if lone and timed and _is_like(leading[0], data) else leading


def _has_word(line: Line) -> bool:
    return line.kinds[0] is Kind.TEXT and not any(map(str.isdigit, line.texts[0]))


def _is_like(line: Line, data: list[Line]) -> bool:
    """Whether a line's numbers are about as large as those below them, and written alike."""
    for i in line.having(Kind.NUMBER):
        text, below = line.texts[i], [o.texts[i] for o in data if o.kinds[i] is Kind.NUMBER]
        if not text.isdecimal() or not below:
            continue
        if not any(other.lstrip("-").isdecimal() for other in below) or text != str(int(text)):
            return False
        if all(abs(len(other.split(".")[0]) - len(text)) > 1 for other in below):
            return False
    return True
