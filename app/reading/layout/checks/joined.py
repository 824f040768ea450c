"""Joins two columns of later observations where the dataset has them as one label."""

from dataclasses import replace

from app.reading.layout.checks.revision import Candidate, Revision
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.labels import is_stored
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key, join
from app.reading.layout.tables.table import Table

_COLUMNS_SEARCHED = 30


def joined_as_stored(candidate: Candidate) -> Revision | None:
    """A few lines cannot show that state and county make one label, but `Ohio / Lake` does."""
    context = candidate.context
    stored = {*context.onto.rows, *context.onto.columns} if context.onto else set()
    if not (joined := [label for label in stored if " / " in label]):
        return None
    heads = {label.partition(" / ")[0] for label in joined} - stored
    free = [c for c in candidate.free[:_COLUMNS_SEARCHED] if c.name not in stored]
    texts = [c for c in free if c.kind is Kind.TEXT and c.key.codes.min() >= 0]
    outers = [c for c in texts if set(joined).isdisjoint(c.key.labels)]
    found: list[tuple[tuple[int, int, int], Column, Column, Key]] = []
    for outer in (c for c in outers if not (heads | stored).isdisjoint(c.key.labels)):
        alone, begun = _lines_among(outer.key, stored), _lines_among(outer.key, heads)
        for inner in (c for c in free if c is not outer and not is_stored(c, context)):
            distance = abs(inner.index - outer.index)
            # An empty last column is one of values.
            empty = inner.kind is Kind.BLANK and distance == 1 and inner is not free[-1]
            if not (empty or inner.kind is Kind.TEXT):
                continue
            cells = candidate.table.coded(inner.index)
            both = join([outer.key, Key.down(cells, inner.name, inner.index, blocks=False)])
            known = _lines_among(both, stored)
            if known > alone or (known == alone and (empty or begun)):
                found.append(((known, not empty, -distance), outer, inner, both))
    if not found:
        return None
    _, outer, inner, both = max(found, key=lambda each: each[0])
    return Revision(with_joined(candidate.table, outer, inner, both))


def with_joined(table: Table, outer: Column, inner: Column, both: Key) -> Table:
    """The table with the labels of `both` in place of `outer`, and without `inner`."""
    merged = {f"{outer.name} / {inner.name}": both.labels.gather(both.codes[:, 0])}
    spliced = table.splice(outer.index, outer.index + 1, merged)
    return replace(spliced, ignored=table.ignored | {inner.index})


def _lines_among(key: Key, labels: set[str]) -> int:
    return int(key.labels.is_in(list(labels)).to_numpy()[key.codes].sum())
