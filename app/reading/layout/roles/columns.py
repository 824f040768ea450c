"""A table's columns: what each holds, and finding one by its name."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import Key
from app.reading.layout.tables.table import Table
from app.reading.options import listed
from app.series import ReadError
from app.series.errors import quote, quote_all

_CELLS_SAMPLED = 20_000
_MOST_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    missing_codes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.table.name(self.index)

    @cached_property
    def word(self) -> str:
        return names.plain(self.table.names[self.index])

    def is_called(self, role: re.Pattern[str]) -> bool:
        return bool(role.match(self.word))

    @property
    def cells(self) -> pl.Series:
        return self.table.column(self.index)

    @cached_property
    def key(self) -> Key:
        blocks = self.table.unit != "record" and self.index not in self.table.unfilled
        return Key.down(self.table.coded(self.index), self.name, self.index, blocks=blocks)

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all over the column."""
        filled = self.table.coded(self.index).drop_nulls()
        size = min(max(_CELLS_SAMPLED // self.table.cells.width, 5), _MOST_SAMPLED)
        if len(filled) > size:
            filled = filled.gather(np.random.default_rng(0).integers(len(filled), size=size))
        return filled.to_list()

    @cached_property
    def kind(self) -> Kind:
        """What most cells hold, missing values aside."""
        if not self.sample:
            return Kind.BLANK
        seen = self._count(self.sample)
        seen = seen or self._count(self.cells.drop_nulls().unique().sort().head(100).to_list())
        if not seen:
            return Kind.TEXT if set(self.sample) <= {"x", "X"} else Kind.MISSING
        if seen[Kind.DATE] and seen[Kind.DATE] >= seen[Kind.TEXT] + seen[Kind.NUMBER] / 10:
            return Kind.DATE
        return Kind.NUMBER if seen[Kind.NUMBER] >= seen[Kind.TEXT] else Kind.TEXT

    def _count(self, texts: list[str]) -> Counter[Kind]:
        kinds = (kind_of(text) for text in texts if text not in self.missing_codes)
        return Counter(kind for kind in kinds if kind is not Kind.MISSING)

    @property
    def is_whole(self) -> bool:
        return self.kind is Kind.NUMBER and all(
            re.fullmatch(r"-?\d+(\.0)?", t) for t in self.sample
        )

    @cached_property
    def numbers_lines(self) -> bool:
        """Whether it is a frame's index, or another running number."""
        if not (self.is_called(names.INDEX) and self.is_whole and self.table.header):
            return False
        numbers = self.cells.cast(pl.Int64, strict=False)
        leads = self.index == 0 or self.word.startswith("index level")
        if numbers[0] in (0, 1) and (numbers.diff().drop_nulls() == 1).all():
            return leads or self.word != "x"
        return leads and self.word != "x" and numbers.n_unique() == len(numbers)


def columns_of(table: Table, context: ReadContext) -> list[Column]:
    codes = tuple(code.strip() for code in context.options.missing_value or ())
    return [Column(table, i, codes) for i in range(table.cells.width)]


def named_by(option: str, columns: list[Column], context: ReadContext) -> list[Column]:
    """The columns that an option names: by their header, in any letter case, or by number."""
    given = getattr(context.options, option)
    if option == "value":
        given = given or context.options.variable
    if not given:
        return []
    table, found = columns[0].table, []
    for name in listed(given, table.names):
        matches = (
            [c for c in columns if c.name == name]
            or [c for c in columns if c.word and c.word == names.plain(name)]
            or [c for c in columns if any(level[c.index] == name for level in table.header)]
            or [c for c in columns if str(c.index + 1) == name]
        )
        if not matches:
            raise ReadError(
                f"`{option}` names {quote(name)}, but the table's columns are "
                f"{quote_all((c.name for c in columns), 20)}. Give one of those, or its number."
            )
        found += matches if option == "value" else matches[:1]
    return list(dict.fromkeys(found))
