"""Judges blank times and labels, which may repeat the line above, mean none, or mark a total."""

from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.layout.checks.joined import with_joined
from app.reading.layout.checks.revision import Candidate, Revision
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.times import is_called_time, is_part
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key, combinations, join
from app.series.errors import count, quote
from core.common import Array, Mask, Notice

_COLUMNS_SEARCHED = 30
_VALUES_COMPARED = 20
# Labels are nested, like counties in states, if at most this share of their pairs occurs.
_NESTED = 0.6


def totals_without_keys(candidate: Candidate) -> Revision | None:
    """A line with values, but neither a time nor a label, sums up the others."""
    table, plan = candidate.table, candidate.plan
    sources = [i for key in plan.keys for i in key.sources] if plan else []
    if not plan or not sources or not all(table.coded(i).has_nulls() for i in sources):
        return None
    bare = table.cells.select(pl.all_horizontal(pl.nth(sources).is_null())).to_series().to_numpy()
    if not bare.any() or bare.all():
        return None
    texts = pl.nth([c.index for c in plan.values[:_VALUES_COMPARED]]).cast(pl.String)
    digits = texts.str.replace_all(",", "." if table.delimiter == ";" else "")
    numbers = table.cells.select(digits.cast(pl.Float64, strict=False).fill_null(0)).to_numpy()
    # A summary need not be a sum. But where no other time is blank, the last does not repeat one.
    alone = plan.time is not None and bool(plan.time.sources) and bare[-1] and bare.sum() == 1
    if not (alone and len(bare) > 3) and not _are_sums(numbers, bare):
        return None
    candidate.context.count_skipped(int(bare.sum()))
    warning = Notice(
        "suspected_total",
        f"{count(int(bare.sum()), table.unit)} had neither a time nor a label, and was left out "
        f"as a total; the first is {table.where(int(bare.argmax()))}.",
    )
    return Revision(table.keep(~bare), warning)


def _are_sums(numbers: Array, bare: Mask) -> bool:
    """Whether each bare line has the sum of all the lines, or of those since the last bare one."""
    running = np.cumsum(np.where(bare[:, None], 0, numbers), axis=0)
    own, since = numbers[bare], np.diff(running[bare], axis=0, prepend=0)
    fits = np.isclose(own, since, rtol=1e-3) | np.isclose(own, running[-1], rtol=1e-3)
    several = np.diff(np.flatnonzero(bare), prepend=-1).max() > 2 or (bare[0] and len(bare) > 2)
    return bool(several and (fits & (own != 0)).any(axis=1).all())


def blank_means_none(candidate: Candidate) -> Revision | None:
    """A state without counties has a blank county, which must not be filled from the line above.

    That shows in the lines being distinct with their blanks, and in another column of labels that
    is written out on each line of its blocks. The two then make one label.
    """
    table = candidate.table
    used = table.ignored | {c.index for c in (candidate.plan.values if candidate.plan else ())}
    leading = [c for c in candidate.columns[:_COLUMNS_SEARCHED] if c.index not in used]
    blanks = [c for c in leading if table.coded(c.index).has_nulls() and _is_text(c)]
    blanks = [column for column in blanks if column.index not in table.unfilled]
    labels = candidate.labels
    if candidate.plan and all(c.kind is Kind.TEXT for c in labels):
        blanks = [column for column in blanks if column in labels]
    if not blanks:
        return None
    times = _times(candidate, leading)
    texts = [c for c in leading if _is_text(c) and not any(c.index in t.sources for t in times)]
    texts = [c for c in texts if c in labels or c in blanks or not labels or _has_numbers(labels)]
    for inner in (column for column in blanks if column in texts):
        as_written = Key.down(table.coded(inner.index), inner.name, inner.index, blocks=False)
        others = [column for column in texts if column is not inner]
        keys = [*times, *(column.key for column in others)]
        if not combinations(keys) < combinations([*keys, as_written]) == table.cells.height:
            continue
        others.sort(key=lambda c: (abs(c.index - inner.index), c not in labels))
        outers = [column for column in others if _heads_blocks(column, inner)]
        # Names with blanks make better labels than the coordinates that were taken for them.
        if outer := next(iter(outers or others * _has_numbers(labels)), None):
            return _as_none(candidate, outer, inner, as_written, times)
    return None


def _is_text(column: Column) -> bool:
    return column.kind is Kind.TEXT and not column.is_called(names.REMARK)


def _has_numbers(labels: list[Column]) -> bool:
    return any(column.kind is not Kind.TEXT for column in labels)


def _times(candidate: Candidate, columns: list[Column]) -> list[Key]:
    """The keys of the times that run down, or of what looks like them if there is no plan."""
    if not candidate.plan:
        parts = [c for c in columns if any(is_part(c, part) for part in names.PARTS)]
        return [c.key for c in columns if c.kind is Kind.DATE or is_called_time(c) or c in parts]
    time = candidate.plan.time
    return [candidate.columns[i].key for i in time.sources] if time is not None else []


def _heads_blocks(outer: Column, inner: Column) -> bool:
    """Whether `outer` goes on while `inner` changes, as an outer label does."""
    cells = inner.table.coded(inner.index)
    around = outer.key.codes[:, 0]
    written = cells.is_not_null().to_numpy()
    if outer.index > inner.index:
        written = written & outer.table.coded(outer.index).is_not_null().to_numpy()
    return len(outer.key) > 1 and bool((written[1:] & (around[1:] == around[:-1])).any())


def _as_none(
    candidate: Candidate, outer: Column, inner: Column, as_written: Key, times: list[Key]
) -> Revision:
    table = candidate.table
    unfilled = replace(table, unfilled=table.unfilled | {inner.index})
    nested = combinations([outer.key, as_written]) <= _NESTED * len(outer.key) * (
        len(as_written) + 1
    )
    recurs = table.coded(inner.index).null_count() >= combinations(times) / 2 > 1
    named = not {inner, outer} <= set(candidate.free)
    if named or not (nested or recurs) or outer.key.codes.min() < 0:
        # The caller has said how the two combine, or else the blank is a slip, and is refused.
        return Revision(unfilled)
    revised = with_joined(table, outer, inner, join([outer.key, as_written]))
    warning = Notice(
        "blank_labels",
        f"A blank in {table.where(int(as_written.codes.argmin()), inner.index)} was taken to mean "
        f"none, so that column and {quote(outer.name)} were joined into one label. If a blank "
        "repeats the label above it, fill it in.",
    )
    return Revision(revised, warning)
