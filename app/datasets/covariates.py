"""Stores and reads a dataset's covariates, each as a chunked array beside the series.

A covariate that is the same along the rows or the columns is stored once for all of them.
"""

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from app.datasets import chunks
from app.datasets.chunks import Block, ChunkedArray
from app.datasets.snapshots import Snapshot, StoredCovariate, check_kept
from app.datasets.tables import Dataset
from app.errors import Invalid, OverLimit
from app.memory import require
from app.series import Series, Timeline, on_labels
from app.series.clocks import Ticks
from app.series.errors import count, quote
from core import Covariate
from core.common import Array, Mask
from core.preprocessing.effects.covariates import recoded

_MOST_COVARIATES = 50
_MOST_CATEGORIES = 1000
_LONGEST_CHUNK = 512


@dataclass(frozen=True, eq=False)
class PlacedCovariates:
    """Covariates at these `times`, which are these `steps` from the dataset's first."""

    arrays: dict[str, Covariate]
    times: Timeline
    steps: Ticks

    def on_labels(self, own: Series, wider: Series) -> "PlacedCovariates":
        """From the labels of the series that they came with to those of the `wider` one."""
        arrays = dict(self.arrays)
        for name, each in arrays.items():
            rows, columns = (slice(None if size > 1 else 0) for size in each.values.shape[1:])
            series = Series(
                each.values, own.rows[rows] or ("",), own.columns[columns] or ("",), self.times
            )
            moved = on_labels(series, wider.rows[rows], wider.columns[columns])
            arrays[name] = replace(each, values=moved.values)
        return replace(self, arrays=arrays)


@dataclass
class CovariateChange:
    """How many values were stored, and the first observed step among them, as chunks count."""

    values: int = 0
    revised_from: int | None = None


def read_covariates(
    session: Session, data: Snapshot, names: Collection[str] | None, start: int, stop: int
) -> dict[str, Covariate]:
    """Steps `start` to `stop`, with NaN where there is no value. No `names` means all."""
    wanted = [each for each in data.covariates if names is None or each.name in names]
    require("covariates", 24 * (stop - start) * sum(each.cells(data.shape) for each in wanted))
    found = {
        each.name: Covariate(_read(session, data, each, start, stop), each.categories)
        for each in wanted
    }
    if found:
        check_kept(session, data)
    return found


def shown(covariate: Covariate) -> Array | list[Any]:
    """For a reply: categories by their names."""
    if covariate.categories is None:
        return covariate.values
    names = np.array([*covariate.categories, None], dtype=object)
    return list(names[np.nan_to_num(covariate.values, nan=-1).astype(np.intp)].tolist())


def store(
    session: Session,
    dataset: Dataset,
    labels: tuple[tuple[str, ...], tuple[str, ...]],
    new: PlacedCovariates,
    *,
    max_values: int,
    overwrite: bool = False,
    dry_run: bool = False,
) -> CovariateChange:
    """Writes the chunks of the dataset's next revision, which the caller then records.

    `labels` are the rows and columns that the dataset will have.
    """
    data = replace(Snapshot.of(dataset), rows=labels[0], columns=labels[1])
    stored, change = {each.name: each for each in data.covariates}, CovariateChange()
    for name, covariate in new.arrays.items():
        given = np.flatnonzero(~np.isnan(covariate.values).all(axis=(1, 2)))
        if not len(given):
            if name in stored:
                continue
            raise Invalid(f"The covariate {quote(name)} has no value at the dataset's times.")
        old, steps = stored.get(name), new.steps[given]
        values, categories = _recoded(name, covariate, old)
        values = _shared(values[given], old)
        entry = _entry(name, categories, values, old, data, steps, int(new.times.ticks[given[-1]]))
        check_size(data.shape, (stored | {name: entry}).values(), max_values)
        merging = _Merge(session, data, old, entry, change)
        blocks = list(merging.blocks(steps, values, new.times.ticks[given], overwrite))
        if blocks:
            stored[name] = entry
            target = ChunkedArray(session, data.id, data.revision + 1, name)
            for first in range(0, len(blocks) * (not dry_run), chunks.AT_ONCE):
                target.replace(blocks[first : first + chunks.AT_ONCE])
    dataset.stored_covariates = [asdict(each) for each in stored.values()]
    return change


def check_size(
    shape: tuple[int, int, int], covariates: Collection[StoredCovariate], max_values: int
) -> None:
    if len(covariates) > _MOST_COVARIATES:
        raise OverLimit(f"A dataset can have {_MOST_COVARIATES} covariates at most. Send fewer.")
    steps, rows, columns = shape
    extra = sum((each.stop - each.start) * each.cells(shape) for each in covariates)
    if extra and (total := extra + steps * rows * columns) > max_values:
        raise OverLimit(
            f"With its covariates the dataset would have {total:,} values, and the limit is "
            f"{max_values:,}. Send fewer covariates or time steps, and check the latest time."
        )


def _read(session: Session, data: Snapshot, each: StoredCovariate, start: int, stop: int) -> Array:
    values = np.full((stop - start, *each.grid(data.shape)), np.nan)
    first, size = data.first_step + start, each.chunk_steps
    array = ChunkedArray(session, data.id, data.revision, each.name)
    for block in array.between(first // size * size, data.first_step + stop):
        skipped, at = max(first - block.start, 0), max(block.start - first, 0)
        part = block.values[
            skipped : skipped + len(values) - at, : values.shape[1], : values.shape[2]
        ]
        values[at : at + len(part), : part.shape[1], : part.shape[2]] = part
    return values


def _recoded(
    name: str, covariate: Covariate, old: StoredCovariate | None
) -> tuple[Array, tuple[str, ...] | None]:
    """Categories keep their numbers, and new ones follow them."""
    if old and (old.categories is None) != (covariate.categories is None):
        if np.isnan(covariate.values).all():
            return covariate.values, old.categories
        kind = "numbers" if old.categories is None else "text"
        raise Invalid(f"The covariate {quote(name)} holds {kind}. Send {kind}, or another name.")
    if covariate.categories is None:
        return covariate.values, None
    categories = tuple(dict.fromkeys((*((old and old.categories) or ()), *covariate.categories)))
    if len(categories) > _MOST_CATEGORIES:
        raise OverLimit(
            f"The covariate {quote(name)} would have over {_MOST_CATEGORIES:,} categories."
        )
    return recoded(covariate, categories), categories


def _shared(values: Array, old: StoredCovariate | None) -> Array:
    """One value for all rows, or all columns, if every one of them is given and they agree."""
    for axis, stored_apart in ((1, old and old.by_row), (2, old and old.by_column)):
        if not stored_apart and not np.isnan(values).all(axis=(0, 3 - axis)).any():
            high = np.fmax.reduce(values, axis=axis, keepdims=True)
            if not (values < high).any():
                values = high
    return values


def _entry(
    name: str,
    categories: tuple[str, ...] | None,
    values: Array,
    old: StoredCovariate | None,
    data: Snapshot,
    steps: Ticks,
    end_tick: int,
) -> StoredCovariate:
    start, stop = data.first_step + int(steps[0]), data.first_step + int(steps[-1]) + 1
    by_row, by_column = values.shape[1] > 1, values.shape[2] > 1
    if old is None:
        size = min(chunks.steps_per_chunk(values[0].size), _LONGEST_CHUNK)
        return StoredCovariate(name, categories, by_row, by_column, start, stop, end_tick, size)
    return replace(
        old,
        categories=categories,
        by_row=by_row or old.by_row,
        by_column=by_column or old.by_column,
        start=min(start, old.start),
        stop=max(stop, old.stop),
        end_tick=end_tick if stop >= old.stop else old.end_tick,
    )


@dataclass(frozen=True, eq=False)
class _Merge:
    """One covariate's change, from its `old` entry to its `new` one."""

    session: Session
    data: Snapshot
    old: StoredCovariate | None
    new: StoredCovariate
    change: CovariateChange

    def blocks(self, steps: Ticks, given: Array, ticks: Ticks, overwrite: bool) -> Iterator[Block]:
        """The chunks that differ afterwards: all of them, if it comes to vary along a new side."""
        data, old, size = self.data, self.old, self.new.chunk_steps
        widened = old is not None and old.grid(data.shape) != self.new.grid(data.shape)
        low, high = data.first_step + int(steps[0]), data.first_step + int(steps[-1]) + 1
        low, high = (self.new.start, self.new.stop) if widened else (low, high)
        first = low // size * size - data.first_step
        stop = -(-high // size) * size - data.first_step
        require("covariates", 40 * (stop - first) * self.new.cells(data.shape))
        values = np.full((stop - first, *self.new.grid(data.shape)), np.nan)
        if old:
            values[:] = _read(self.session, data, old, first, stop)
        before = values[steps - first]
        altered = ~np.isnan(given) & ~np.isclose(given, before, rtol=1e-14, atol=0)
        observed = ((steps >= 0) & (steps < data.steps))[:, None, None]
        if not overwrite and (conflicts := altered & observed & ~np.isnan(before)).any():
            raise self._refusal(conflicts, before, np.broadcast_to(given, before.shape), ticks)
        if not altered.any():
            return
        self._count(altered, steps[(altered & observed).any(axis=(1, 2))])
        values[steps - first] = np.where(altered, given, before)
        touched = (
            np.flatnonzero(~np.isnan(values).all(axis=(1, 2)))
            if widened
            else steps[altered.any(axis=(1, 2))] - first
        )
        for at in np.unique(touched // size * size).tolist():
            yield Block(data.first_step + first + at, None, values[at : at + size])

    def _count(self, altered: Mask, observed: Ticks) -> None:
        self.change.values += int(altered.sum())
        # A covariate that is new was in no model's training data.
        if self.old and len(observed):
            step, earlier = self.data.first_step + int(observed[0]), self.change.revised_from
            self.change.revised_from = step if earlier is None else min(step, earlier)

    def _refusal(self, conflicts: Mask, before: Array, given: Array, ticks: Ticks) -> Invalid:
        t, i, j = at = tuple(np.argwhere(conflicts)[0])
        entry, data = self.new, self.data
        stored, sent = (
            quote(entry.categories[int(v[at])]) if entry.categories else f"{v[at]:.15g}"
            for v in (before, given)
        )
        cell = f", row {quote(data.rows[i])}" * entry.by_row
        cell += f", column {quote(data.columns[j])}" * entry.by_column
        return Invalid(
            f"The upload would change {count(int(conflicts.sum()), 'stored value')} of the "
            f"covariate {quote(entry.name)} in steps that have been observed. The first is at time "
            f"{data.timeline(ticks).label(t)}{cell}: {stored} is stored and {sent} was sent. "
            "Nothing was stored. Add `?overwrite=true` to replace them."
        )
