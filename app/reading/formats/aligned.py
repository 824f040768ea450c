"""Text whose columns are lined up with spaces, where a blank cell leaves no mark but its place."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from app.reading.layout.tables.cells import Kind, kind_of

_WORD = re.compile(r"\S+")
_LINES_ABOVE_DATA = 3

Span = tuple[int, int]


@dataclass(frozen=True)
class Alignment:
    """What a file's first lines show. Lines are numbered from 1.

    `columns` are the characters that each column takes up, none if the data is not lined up, and
    `above` has the fields of the lines above the data.
    """

    columns: list[Span]
    above: dict[int, list[str]]

    @classmethod
    def of(cls, sample: list[str]) -> "Alignment":
        lines = [line.expandtabs().rstrip() for line in sample]
        data = [number for number, line in enumerate(lines) if _is_data(line)]
        if not data or any('"' in line for line in lines[max(data[0] - 1, 0) :]):
            return cls([], {})
        width = Counter(len(lines[i].split()) for i in data).most_common(1)[0][0]
        full = [i for i in data if len(lines[i].split()) == width]
        spans = zip(*(_spans(lines[i]) for i in full), strict=True)
        columns = [(min(a for a, _ in each), max(b for _, b in each)) for each in spans]
        padded = any("  " in lines[i] for i in full)
        lined_up = padded and all(left[1] < right[0] for left, right in pairwise(columns))
        start = next(i for i in data if 2 * len(lines[i].split()) > width)
        return cls(columns if lined_up else [], _above(lines[:start], width) if padded else {})

    def fields(self, number: int, line: str, words: list[str]) -> list[str]:
        """The fields of a line, with a blank for each column that has no word."""
        if number in self.above:
            return self.above[number]
        if 0 < len(words) < len(self.columns) and _is_data(line):
            return _placed(line.expandtabs(), self.columns) or words
        return words


def _spans(line: str) -> list[Span]:
    return [word.span() for word in _WORD.finditer(line)]


def _is_data(line: str) -> bool:
    kinds = [kind_of(word) for word in line[:1000].split()]
    figures = kinds.count(Kind.NUMBER) + kinds.count(Kind.DATE)
    return figures > 0 and 2 * kinds.count(Kind.TEXT) <= len(kinds)


def _above(lines: list[str], width: int) -> dict[int, list[str]]:
    """Titles as one field each, and a short line under the header, such as units, in its place."""
    filled = [i for i, line in enumerate(lines) if line]
    headers = [i for i in filled[-_LINES_ABOVE_DATA:] if len(lines[i].split()) == width]
    spaced = [i for i in headers if "  " in lines[i].strip()]
    if not spaced:
        return {}
    header = spaced[0]
    fields = {
        i + 1: [lines[i].strip()] for i in filled if i < header and _is_title(lines[i], width)
    }
    for i in filled:
        if i > header and (placed := _placed(lines[i], _spans(lines[header]))):
            fields[i + 1] = placed
    return fields


def _is_title(line: str, width: int) -> bool:
    return "  " not in line.strip() or len(line.split()) > width


def _placed(line: str, columns: list[Span]) -> list[str] | None:
    """Each word under the column that it overlaps most. None if two words share a column."""
    fields = [""] * len(columns)
    for start, end in _spans(line):
        overlaps = [min(end, right) - max(start, left) for left, right in columns]
        column = overlaps.index(max(overlaps))
        if fields[column]:
            return None
        fields[column] = line[start:end]
    return fields
