"""Finds a table's header among the titles above its data."""

from dataclasses import dataclass

from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.lines import FIGURES, DataPattern, Line, begins_with_year
from app.reading.times.patterns import is_part_of_year

_MOST_LEVELS = 12


@dataclass(frozen=True)
class Header:
    """The header's lines, and the index of the first line below it."""

    lines: list[Line]
    start: int

    @property
    def main(self) -> Line | None:
        """The line that names the columns, rather than their units or groups."""

        def merit(line: Line) -> tuple[bool, int, bool, int, int]:
            texts = {line.texts[i] for i in line.filled}
            lower = line.index if line.texts[0] and len(self.lines) == 2 else -line.index
            known = sum(names.is_known(t) and not names.REMARK.match(names.plain(t)) for t in texts)
            return line.reach > 0, known, not line.texts[0].startswith("#"), len(texts), lower

        return max(self.lines, key=merit, default=None)


def find_header(lines: list[Line], pattern: DataPattern, *, from_top: bool) -> Header:
    """With `from_top`, the caller has said that the header starts on the first line."""
    if time_header := _find_time_header(lines, pattern):
        start = _below_time_header(lines, time_header)
    else:
        start = _first_data(lines, pattern)
    if from_top:
        start = max(start, 1)
        return Header([line for line in lines[:start] if line.filled], start)
    header = _lines_above(lines, start, pattern, time_header)
    below = header[-1].index + 1 if header else start
    return Header(header, next((o.index for o in lines[below:start] if not _is_rule(o)), start))


def _find_time_header(lines: list[Line], pattern: DataPattern) -> Line | None:
    """The header line that holds times, if there is one."""
    above: Line | None = None
    for line in lines:
        # Where times run down, dates and counts above the columns only describe them.
        dated = bool(line.having(Kind.DATE))
        counts = line.times and not dated and not begins_with_year(line.texts[line.times[0]])
        described = counts or (above and dated and line.times[:1] == [1])
        if pattern.kinds[0] is Kind.DATE or (pattern.kinds[0] is Kind.NUMBER and described):
            return None
        if not pattern.spans(line) and len(line.times) < 2:
            continue
        if line.times and _heads_numbers(line, lines[line.index + 1 :], above):
            return line
        if line.having(Kind.NUMBER) and (len(line.filled) > 2 or line.kinds[0] in FIGURES):
            return None
        above = line
    return None


def _heads_numbers(line: Line, below: list[Line], above: Line | None) -> bool:
    times, below = line.times, [other for other in below if len(other.filled) > 1][:20]
    if not below or times[0] == line.filled[0] == 0:
        return False
    if above and not above.having(*FIGURES) and line.is_distinct:
        named = {above.texts[i] for i in times}
        if len(named) == len(times) and "" not in named and above.index + 1 == line.index:
            return False
        if any(names.TIME.match(names.plain(above.texts[i])) for i in times[1:]):
            return False
    kinds = [other.kinds[i] for other in below for i in times]
    if len(times) == 1:
        # A lone year may as well be the first datum of a table without a header.
        alone = times[0] == line.reach and not above and below[0].kinds[times[0]] is not Kind.TEXT
        return alone and Kind.DATE not in kinds and all(o.times != times for o in below[:1])
    return kinds.count(Kind.NUMBER) > kinds.count(Kind.DATE)


def _below_time_header(lines: list[Line], time_header: Line) -> int:
    """Under the times may follow further levels: quarters, indicators or units."""
    start, stub = time_header.index + 1, time_header.times[0]
    for line in lines[start : start + 3]:
        under = [line.kinds[i] for i in line.filled if i >= stub]
        no_label = bool(line.filled) and line.filled[0] >= stub
        repeats = not time_header.is_distinct or time_header.reach - stub + 1 > len(
            time_header.times
        )
        is_text = bool(under) and set(under) <= {Kind.TEXT, Kind.MISSING} and Kind.TEXT in under
        parts = sum(map(is_part_of_year, line.texts[stub:])) > len(under) / 2
        if not (parts or (is_text and (no_label or repeats)) or (no_label and repeats)):
            break
        start += 1
    return start + (start < len(lines) and _names_labels(lines[start], time_header))


def _names_labels(line: Line, time_header: Line) -> bool:
    """Where the corner names the times, or nothing, the labels' names get a line of their own."""
    corner = [names.plain(text) for text in time_header.texts[: time_header.times[0]] if text]
    if not line.filled or line.reach >= time_header.times[0]:
        return False
    if corner:
        return all(map(names.TIME.match, corner))
    return all(names.is_known(line.texts[i]) for i in line.filled)


def _first_data(lines: list[Line], pattern: DataPattern) -> int:
    top = lines[0].texts
    if len(top) > 2 and top == tuple(map(str, range(len(top)))) and len(lines) > 1:
        # pandas numbers columns that have no names.
        return 1
    anchored = [line for line in lines if pattern.anchored(line)]
    sure = (line for line in anchored if pattern.has_value(line) and not line.is_note)
    start = next(sure, anchored[0] if anchored else lines[0]).index
    # Lines above it are data too if they only lack values, or have a fault to be reported.
    for line in reversed(lines[:start]):
        if pattern.anchored(line) or _is_faulty_data(line, lines[: line.index], pattern):
            start = line.index
        elif len(line.filled) > 1 or line.reach > 0:
            break
    return start


def _is_faulty_data(line: Line, above: list[Line], pattern: DataPattern) -> bool:
    """Whether a line of numbers under a plain header is data, and not the header's next level."""
    numbers = [line.texts[i] for i in line.having(Kind.NUMBER)]
    header = next((o for o in reversed(above) if o.filled and not o.having(*FIGURES)), None)
    if line.having(Kind.DATE) and not numbers:
        alike = all(pattern.kinds[i] is Kind.DATE for i in line.having(Kind.DATE))
        return bool(header and pattern.spans(header) and alike and not line.is_note)
    if not header or not numbers or (len(numbers) > 1 and len(set(numbers)) == 1):
        return False
    named = all(header.texts[i] for i in line.having(Kind.NUMBER) if i)
    return pattern.spans(header) and header.is_distinct and named


def _lines_above(
    lines: list[Line], start: int, pattern: DataPattern, time_header: Line | None
) -> list[Line]:
    above = [line for line in lines[:start] if line.filled and not _is_rule(line)]
    full = (line for line in reversed(above) if pattern.spans(line) or line is time_header)
    short = (line for line in reversed(above) if line.reach > 0 and not line.is_note)
    lowest = next(full, None)
    if not lowest or any(line.reach > 0 and not line.is_note for line in above[-2:]):
        nearest = next(short, None)
        # A header may be short of the data's last columns; a title has the data's header below it.
        if nearest and (not lowest or nearest.index > lowest.index + 3):
            lowest = nearest
    if not lowest:
        return above[-1:] if pattern.reach == 0 or (above and pattern.reach == 1) else []
    header = [line for line in above if line.index >= lowest.index]
    if time_header and time_header not in header:
        header = [line for line in above if line.index >= time_header.index]
    for line in reversed(lines[: header[0].index]):
        if line.filled == [0] and not time_header and _lists_attributes(header):
            # An attribute that no column has a value for.
            continue
        if len(header) == _MOST_LEVELS or not _is_level(line, header, pattern):
            break
        header.insert(0, line)
    # Of the lines without names, only pandas' line for the index belongs to the header.
    while (
        not time_header and header[-1].reach == 0 < header[0].reach and not _names_time(header[-1])
    ):
        header.pop()
    return header


def _lists_attributes(header: list[Line]) -> bool:
    """Whether each line of a header is an attribute of the series, named in its first cell."""
    wide = [line for line in header if line.reach > 0]
    return len(wide) > 1 and all(line.texts[0] and not _names_time(line) for line in wide)


def _names_time(line: Line) -> bool:
    return bool(names.TIME.match(names.plain(line.texts[0])))


def _is_rule(line: Line) -> bool:
    return all(not line.texts[i].strip("-=_+:") for i in line.filled)


def _is_level(line: Line, header: list[Line], pattern: DataPattern) -> bool:
    """Whether the line just above the header's known lines belongs to it."""
    noted = line.is_note and header[0].is_distinct
    if line.reach < 1 or (
        noted and not (_lists_attributes(header) and line.texts[0][:1].isalpha())
    ):
        return False
    if pattern.spans(line):
        return True
    # Merged cells leave a name only over the first of their columns.
    columns = [cells for cells in zip(*(h.texts for h in header), strict=True) if any(cells)]
    corner = names.plain(line.texts[0])
    return len(set(columns)) < len(columns) or not corner or bool(names.ROW.match(corner))
