"""Keys: the labels of lines or of columns, as codes that can be combined and counted quickly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.int32]

_DENSE = 2**26


@dataclass(frozen=True, eq=False)
class Key:
    """Labels in order of first appearance, and a code for each line or for each value column.

    `codes` broadcasts against the values' (lines, columns); -1 is a blank. `sources` are the
    table's columns that hold the labels, none if the header does.
    """

    names: tuple[str, ...]
    labels: pl.Series
    codes: Codes
    sources: tuple[int, ...] = ()

    @classmethod
    def down(cls, cells: pl.Series, name: str, source: int, *, blocks: bool) -> "Key":
        """A column's key. Where labels head blocks of lines, a blank repeats the one above."""
        in_blocks = blocks and cells.has_nulls() and cells[0] is not None
        if in_blocks and (cells == cells.shift()).sum() < cells.null_count():
            cells = cells.forward_fill()
        labels, codes = factorise(cells)
        return cls((name,), labels, codes[:, None], (source,))

    @classmethod
    def along(cls, cells: Sequence[str], name: str = "header") -> "Key":
        labels, codes = factorise(pl.Series([cell or None for cell in cells], dtype=pl.String))
        return cls((name,), labels, codes[None, :])

    def __len__(self) -> int:
        return len(self.labels)

    def relabelled(self, labels: pl.Series) -> "Key":
        return replace(self, labels=labels)


def factorise(cells: pl.Series) -> tuple[pl.Series, Codes]:
    """The labels in order of first appearance, and each cell's code."""
    if cells.dtype == pl.String:
        cells = cells.cast(pl.Categorical(pl.Categories.random()))
    distinct = cells.unique(maintain_order=True).drop_nulls()
    labels = distinct.cast(pl.String)
    # An accented letter has two spellings in Unicode.
    if not labels.str.normalize("NFC").equals(labels):
        return factorise(cells.cast(pl.String).str.normalize("NFC"))
    numbers = distinct.to_physical().to_numpy()
    blank = int(numbers.max(initial=0)) + 1
    codes = np.full(blank + 1, -1, dtype=np.int32)
    codes[numbers] = np.arange(len(numbers))
    return labels, codes[cells.to_physical().fill_null(blank).to_numpy()]


def combined(keys: Sequence[Key]) -> tuple[NDArray[np.integer], int]:
    """One code for each combination of the keys' labels, and a bound on those codes."""
    codes: NDArray[np.integer] = np.zeros((1, 1), dtype=np.int32)
    bound = 1
    for key in keys:
        if bound * (len(key) + 1) > 2**62:
            distinct, places = np.unique(codes, return_inverse=True)
            codes, bound = places.reshape(codes.shape), len(distinct)
        bound *= len(key) + 1
        if bound >= 2**31:
            codes = codes.astype(np.int64, copy=False)
        codes = codes * (len(key) + 1) + key.codes
        codes += 1
    return codes, bound


def room(keys: Sequence[Key]) -> int:
    """A bound on `combinations` that costs nothing. A blank counts as a label."""
    return math.prod(len(key) + 1 for key in keys)


def combinations(keys: Sequence[Key]) -> int:
    """How many combinations of the keys' labels occur."""
    codes, bound = combined([key for key in keys if len(key) > 1 or key.codes.min() < 0])
    if bound > _DENSE:
        return pl.Series(codes.ravel()).n_unique()
    seen = np.zeros(bound, dtype=bool)
    seen[codes] = True
    return int(np.count_nonzero(seen))


def determine(keys: Sequence[Key], other: Key) -> bool:
    """Whether the keys' labels settle the other's, as a country's code settles its name."""
    return len(other) <= room(keys) and combinations([*keys, other]) == combinations(keys)


def join(keys: Sequence[Key], separator: str = " / ") -> Key:
    """One key for the combinations of several. Without a separator, no part may be blank."""
    if len(keys) == 1:
        return keys[0]
    codes, _ = combined(keys)
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    parts = []
    for key in keys:
        chosen = pl.Series(np.broadcast_to(key.codes, codes.shape).flat[firsts])
        parts.append(key.labels.gather(chosen.set(chosen < 0, None)))
    joined = pl.concat_str(map(pl.lit, parts), separator=separator, ignore_nulls=bool(separator))
    texts = pl.select(joined.replace("", None)).to_series()
    order = np.argsort(firsts)
    labels, merged = factorise(texts.gather(order))
    return Key(
        tuple(dict.fromkeys(name for key in keys for name in key.names)),
        labels,
        merged[np.argsort(order)][places].reshape(codes.shape),
        tuple(source for key in keys for source in key.sources),
    )
