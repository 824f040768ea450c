"""Lines under a header that describe the columns, with codes or identifiers, and hold no data."""

from app.reading.context import ReadContext
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.lines import DataPattern, Line, begins_with_year, sample_lines
from app.reading.layout.tables.table import Table
from app.series.errors import count, quote_all

_LINES_SAMPLED = 40


def without_descriptions(table: Table, pattern: DataPattern, context: ReadContext) -> Table:
    """Drops leading lines with a word in place of a time, unless one looks like data."""
    if pattern.anchor or not table.header:
        return table
    lines = sample_lines(table, 0, _LINES_SAMPLED)
    start = next((line.index for line in lines if not _has_word(line)), 0)
    leading, data = lines[:start], lines[start:]
    if not leading or not (data[0].kinds[0] is Kind.DATE or begins_with_year(data[0].texts[0])):
        return table
    valued = [line for line in leading if line.having(Kind.NUMBER)]
    if not valued:
        return table
    timed = names.TIME.match(names.plain(table.names[0]))
    if timed and len(valued) == 1 and not valued[0].is_note and _is_like(valued[0], data):
        return table
    context.warn(
        "skipped_lines",
        f"{count(len(valued), table.unit)} under the header had numbers but no time "
        f"({quote_all(line.texts[0] for line in valued)}, from {table.where(valued[0].index)}), "
        "and was left out as a description of the columns. If it is data, give it a time.",
    )
    return table.part(start, table.cells.height)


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
