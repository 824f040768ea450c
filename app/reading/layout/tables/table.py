"""A file's cells as text, before and after its header has been found."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import polars as pl

from app.reading.labels import LONGEST_LABEL, PADDING
from app.series import TooLarge
from app.series.clocks import Ticks
from app.series.errors import quote
from core.common import Mask

MOST_FIELDS_IN_A_LINE = 100_000
TALL = 100_000


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text, null where blank. `lines` numbers each line as its file does, in `unit`s.

    `header` holds the header's lines with "" where blank, and `names` a name for each column.
    `delimiter` is None where the format has true numbers, whose decimal mark is a point.
    Columns that are `ignored` get no role, and in those that are `unfilled` a blank does not
    repeat the label above it. An `itemized` table has a line for each transaction, so that its
    numbers are amounts and never labels.
    """

    cells: pl.DataFrame
    lines: Ticks
    unit: str = "line"
    delimiter: str | None = None
    header: list[list[str]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    ignored: frozenset[int] = frozenset()
    unfilled: frozenset[int] = frozenset()
    itemized: bool = False

    def column(self, index: int) -> pl.Series:
        return self.coded(index).cast(pl.String)

    def coded(self, index: int) -> pl.Series:
        """A column as it is held, which in a tall table may be as categories."""
        return self.cells.to_series(index)

    def name(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"

    def where(self, line: int, column: int | None = None) -> str:
        place = f"{self.unit} {self.lines[line]}"
        if column is None:
            return place
        return f"{place}, column {quote(self.names[column]) if self.names[column] else column + 1}"

    def part(self, start: int, stop: int) -> "Table":
        return replace(self, cells=self.cells[start:stop], lines=self.lines[start:stop])

    def keep(self, lines: Mask) -> "Table":
        if lines.all():
            return self
        return replace(self, cells=self.cells.filter(lines), lines=self.lines[lines])

    def splice(self, start: int, stop: int, columns: dict[str, pl.Series]) -> "Table":
        """The table with the named `columns` in place of those from `start` to `stop`."""
        series = self.cells.get_columns()
        series[start:stop] = columns.values()
        return replace(
            self,
            cells=pl.DataFrame({str(i): column for i, column in enumerate(series)}),
            header=[[*row[:start], *[""] * len(columns), *row[stop:]] for row in self.header],
            names=[*self.names[:start], *columns, *self.names[stop:]],
        )


def check_width(width: int) -> None:
    if width > MOST_FIELDS_IN_A_LINE:
        raise TooLarge(
            f"A line has {width:,} fields, and the limit is {MOST_FIELDS_IN_A_LINE:,}. Send a long "
            "table (time, row, column, value) or an array instead."
        )


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    if cells.height < TALL:
        text = pl.all().cast(pl.String).str.strip_chars(PADDING)
        return cells.select(pl.when(text != "").then(text))
    return pl.DataFrame([_trimmed_tall(column) for column in cells.get_columns()])


def _trimmed_tall(cells: pl.Series) -> pl.Series:
    """Trimming millions of cells takes seconds, and few files need it; looking is cheaper."""
    head = cells.head(TALL // 10).cast(pl.String)
    # Values are trimmed again as they are parsed, so their first lines may speak for the rest.
    numbers = head.cast(pl.Float64, strict=False)
    suspects = head if numbers.n_unique() > len(head) / 2 else cells.unique().cast(pl.String)
    if not suspects.str.contains(f"^[{PADDING}]|[{PADDING}]$|^$").any():
        return cells
    text = cells.cast(pl.String).str.strip_chars(PADDING)
    return text.set((text == "").fill_null(False), None)


def with_header(cells: pl.DataFrame, names: Sequence[str]) -> Table:
    """The table of a format that keeps its columns' names apart from its cells."""
    split = [_levels(name) for name in names]
    header = [list(level) for level in zip_longest(*split, fillvalue="")]
    named = [next((level for level in reversed(levels) if level), "") for levels in split]
    return Table(trimmed(cells), np.arange(1, cells.height + 1), "record", None, header, named)


def _levels(name: str) -> list[str]:
    """pandas names a column under a header of two levels "('a', 'x')"."""
    pair = re.fullmatch(r"\((['\"]?)(.*?)\1, (['\"]?)(.*?)\3\)", name[:LONGEST_LABEL])
    return [level.strip(PADDING) for level in ((pair[2], pair[4]) if pair else (name,))]
