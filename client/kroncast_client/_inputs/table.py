"""A frame of any library, as far as pivoting needs to know it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Codes: TypeAlias = NDArray[np.int64]
Kind: TypeAlias = Literal["time", "integer", "real", "text"]
Place: TypeAlias = Literal["column", "index", "header"]


class AmbiguousLayout(ValueError):
    """The frame's index, types and names are not enough to tell its layout."""


@dataclass(eq=False)
class Field:
    """A column, a level of the index, or a level of the header, which labels the columns.

    `factorize` gives each entry's code, -1 for a null, and the labels. Times and ordered
    categories come in their own order, and other labels as they first appear.
    """

    name: str
    kind: Kind
    place: Place
    factorize: Callable[[], tuple[Codes, list[str]]]

    @cached_property
    def factors(self) -> tuple[Codes, list[str]]:
        return self.factorize()

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "real")

    @property
    def word(self) -> str:
        return self.name.strip().lower()


@dataclass(frozen=True, eq=False)
class Table:
    """`header` is empty if the columns have plain names; otherwise they all hold values.

    `numbers` gives the columns at some positions as lines × columns, with NaN for null.
    """

    length: int
    index: list[Field]
    header: list[Field]
    columns: list[Field]
    numbers: Callable[[list[int]], NDArray[np.float64]]
    write_csv: Callable[[IO[bytes]], object]
