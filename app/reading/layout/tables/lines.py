"""A few lines of a table, described by the kinds of their cells."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile

import polars as pl

from app.reading.layout.tables.cells import Kind, is_note, kind_of
from app.reading.layout.tables.table import Table
from app.reading.times.numeric import YEARS

_COLUMNS_SAMPLED = 80
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:[1-4]|[0-5][0-9](?:[0-3][0-9])?|\.[0-9]+)?(?: ?[^\d\s].*)?")
FIGURES = (Kind.NUMBER, Kind.DATE)


@dataclass(frozen=True)
class Line:
    index: int
    texts: tuple[str, ...]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(text) for text in self.texts]

    @cached_property
    def filled(self) -> list[int]:
        return [i for i, text in enumerate(self.texts) if text]

    @property
    def reach(self) -> int:
        """The position of the last cell that is filled."""
        return self.filled[-1] if self.filled else -1

    @property
    def is_note(self) -> bool:
        return bool(self.filled) and is_note(self.texts[self.filled[0]])

    @property
    def is_footnote(self) -> bool:
        """Whether it has just a small number and then text."""
        mark = self.texts[0]
        numbered = self.filled == [0, 1] and mark.isdecimal() and len(mark) < 3
        return numbered and self.kinds[1] is Kind.TEXT

    def having(self, *kinds: Kind) -> list[int]:
        return [i for i, kind in enumerate(self.kinds) if kind in kinds]

    @property
    def is_distinct(self) -> bool:
        """Whether its cells differ from one another, as a plain header's do."""
        return len({self.texts[i] for i in self.filled}) == len(self.filled)

    @cached_property
    def times(self) -> list[int]:
        """The cells that would be times, were this a header with time across."""
        figures = self.having(*FIGURES)
        if all(self.kinds[i] is Kind.DATE or begins_with_year(self.texts[i]) for i in figures):
            return figures
        texts = [self.texts[i] for i in figures]
        if len(texts) < 2 or not all(text.isdecimal() for text in texts):
            return []
        steps = {int(b) - int(a) for a, b in pairwise(texts)}
        counts = steps == {1} and (len(texts) > 2 or int(texts[0]) < 2)
        excel_dates = all(len(text) == 5 for text in texts) and min(steps) > 0
        even = len(texts) > 3 and len(steps) == 1 and steps != {0}
        return figures if counts or even or (excel_dates and max(steps) - min(steps) < 4) else []


def begins_with_year(text: str) -> bool:
    match = _YEAR_FIRST.fullmatch(text)
    return bool(match and YEARS[0] <= int(match[1]) <= YEARS[1])


def sample_lines(table: Table, start: int, stop: int) -> list[Line]:
    rows = table.cells[start:stop, :_COLUMNS_SAMPLED].cast(pl.String).fill_null("").rows()
    return [Line(start + i, row) for i, row in enumerate(rows)]


@dataclass(frozen=True)
class DataPattern:
    """What the lines of data have in common.

    The `anchor` is the column that tells them from a header: the first with dates, or else the
    first with numbers.
    """

    kinds: list[Kind]
    reach: int
    anchor: int

    @classmethod
    def of(cls, lines: list[Line]) -> "DataPattern | None":
        figured = [line for line in lines if line.having(*FIGURES)]
        data = [line for line in figured if len(line.filled) > 1] or figured
        footnotes = len(list(takewhile(lambda line: line.is_footnote, reversed(data))))
        if 0 < footnotes < len(data):
            first = data[-footnotes]
            if len(lines[first.index - 1].filled) < 2 or first.texts[1].endswith("."):
                data = data[:-footnotes]
        if not data:
            return None
        # Titles and headers come first, so the later lines are the more typical.
        late = data[len(data) // 2 :]
        kinds = []
        for i in range(len(data[0].texts)):
            seen = Counter(line.kinds[i] for line in late if line.texts[i])
            seen = seen or Counter(line.kinds[i] for line in data[1:] if line.texts[i])
            kinds.append(max(seen, key=lambda k: (k != Kind.MISSING, seen[k]), default=Kind.BLANK))
        anchor = next((kinds.index(kind) for kind in reversed(FIGURES) if kind in kinds), 0)
        return cls(kinds, sorted(line.reach for line in late)[(len(late) - 1) // 2], anchor)

    def spans(self, line: Line) -> bool:
        """Whether a line is as wide as the data, which titles and notes seldom are."""
        return line.reach >= self.reach and len(line.filled) >= min(2, self.reach + 1)

    def anchored(self, line: Line) -> bool:
        return line.kinds[self.anchor] in FIGURES

    def has_value(self, line: Line) -> bool:
        return any(
            i != self.anchor and self.kinds[i] is not Kind.TEXT
            for i in line.having(Kind.NUMBER, Kind.MISSING)
        )
