"""Writes a change as the next revision of a dataset, whose row the caller has locked.

A refusal may come after some chunks are written; the caller's transaction then takes them back.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy.orm import Session

from app.datasets import chunks, revisions
from app.datasets.chunks import Block
from app.datasets.covariates import CovariateChange
from app.datasets.schemas import Changes
from app.datasets.snapshots import Snapshot
from app.datasets.tables import Dataset
from app.errors import Invalid
from app.series import Series
from app.series.clocks import Ticks
from app.series.errors import count, quote
from core.common import Array, Mask

FEWEST_STEPS = 2
# Spreadsheets keep 15 digits, so an export of the same value may differ by this share.
_ROUNDING = 1e-14


@dataclass
class _Tally:
    changes: Changes
    values_added: int = 0
    revised_from: int | None = None
    first_conflict: str = ""


def merge(
    session: Session,
    dataset: Dataset,
    steps: Ticks,
    new: Series,
    *,
    overwrite: bool = False,
    dry_run: bool = False,
    covariates: CovariateChange | None = None,
) -> Changes:
    """Stores `new` at these `steps`, which count from the dataset's first and may lie beyond it.

    `new` has the dataset's labels, followed by any that it adds. A `dry_run` writes nothing, and
    changes only the object `dataset`, which must be out of the session. What was done to the
    `covariates` becomes part of the same revision, also if there are no `steps`.
    """
    old, covariates = Snapshot.of(dataset), covariates or CovariateChange()
    earlier, stop = -int(steps.min(initial=0)), int(steps.max(initial=old.steps - 1)) + 1
    changes = Changes(
        steps_added=earlier + stop - old.steps,
        rows_added=len(new.rows) - len(old.rows),
        columns_added=len(new.columns) - len(old.columns),
        covariate_values=covariates.values,
    )
    tally = _Tally(changes)
    target = replace(old, revision=old.revision + 1).observations(session)
    for batch in _batches(old, steps):
        stored = old.observations(session).at(list(batch)) if old.steps else {}
        replaced = []
        for start, part in batch.items():
            first = start - old.first_step
            block = _widened(old, stored.get(start), first, min(first + old.chunk_steps, stop), new)
            altered = _merge_block(old, block, steps[part], new, part, tally)
            # The first and last times are always kept as they were given.
            at_an_end = first <= -earlier or first + old.chunk_steps >= stop
            needed = at_an_end or old.frequency is None or not np.isnan(block.values).all()
            if dry_run or not (altered and needed) or (changes.overwritten and not overwrite):
                continue
            if start in stored and steps[part.start] >= old.steps:
                target.lengthen(block)
            else:
                replaced.append(block)
        target.replace(replaced)
    if changes.overwritten and not overwrite:
        raise Invalid(
            f"The upload would change {count(changes.overwritten, 'stored value')}. The first is "
            f"{tally.first_conflict}. Nothing was stored. Add `?overwrite=true` to replace stored "
            "values; the revision before can still be read for a while."
        )
    if changes.any():
        values = _value_count(dataset) + tally.values_added
        dataset.rows, dataset.columns = list(new.rows), list(new.columns)
        if earlier:
            dataset.first_step -= earlier
            dataset.first_tick = int(new.timeline.ticks[0])
        if stop > old.steps:
            dataset.last_tick = int(new.timeline.ticks[-1])
        _resize(dataset, earlier + stop, values)
        if not dry_run:
            revised = [s for s in (tally.revised_from, covariates.revised_from) if s is not None]
            revisions.record(session, dataset, min(revised, default=None))
    return changes


def truncate(session: Session, dataset: Dataset, keep: int) -> Changes:
    """Removes all but the first `keep` steps, and the wholly missing ones that then come last."""
    old = Snapshot.of(dataset)
    if keep >= old.steps:
        return Changes()
    source = old.observations(session)
    removed, last = 0, None
    for block in source.backwards(old.chunk_start(0), old.stop_step):
        present = ~np.isnan(block.values)
        kept = max(old.first_step + keep - block.start, 0)
        removed += int(present[kept:].sum())
        if (observed := np.flatnonzero(present[:kept].any(axis=(1, 2)))).size:
            assert block.ticks is not None
            end = observed[-1] + 1
            last = Block(block.start, block.ticks[:end], block.values[:end])
            break
    stop = last.start + len(last.values) if last else old.first_step
    steps = stop - old.first_step
    if last is None or steps < FEWEST_STEPS:
        raise Invalid(
            f"That would leave {count(steps, 'time step')}, and a dataset needs at least "
            f"{FEWEST_STEPS}. Give a later `start`, or delete the dataset."
        )
    target = replace(source, revision=old.revision + 1)
    target.remove_from(last.start)
    target.replace([last])
    assert last.ticks is not None
    dataset.last_tick = int(last.ticks[-1])
    _resize(dataset, steps, _value_count(dataset) - removed)
    revisions.record(session, dataset, stop)
    return Changes(steps_removed=old.steps - steps)


def _value_count(dataset: Dataset) -> int:
    return dataset.steps * len(dataset.rows) * len(dataset.columns) - dataset.missing


def _resize(dataset: Dataset, steps: int, values: int) -> None:
    dataset.steps = steps
    dataset.missing = steps * len(dataset.rows) * len(dataset.columns) - values


def _batches(old: Snapshot, steps: Ticks) -> Iterator[dict[int, slice]]:
    """The starts of the chunks that `steps` fall in, each with its part of them."""
    numbers = (old.first_step + steps) // old.chunk_steps
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(steps)]
    parts = [slice(*edges[i : i + 2]) for i in range(len(edges) - 1) if len(steps)]
    for i in range(0, len(parts), chunks.AT_ONCE):
        yield {old.chunk_start(int(steps[p.start])): p for p in parts[i : i + chunks.AT_ONCE]}


def _widened(old: Snapshot, stored: Block | None, start: int, stop: int, new: Series) -> Block:
    """The chunk of steps `start` to `stop` with room for the labels of `new`."""
    values = np.full((stop - start, *new.values.shape[1:]), np.nan)
    ticks = old.regular_ticks(start, stop)
    if stored:
        assert stored.ticks is not None
        length, rows, columns = stored.values.shape
        values[:length, :rows, :columns], ticks[:length] = stored.values, stored.ticks
    return Block(old.first_step + start, ticks, values)


def _merge_block(
    old: Snapshot, block: Block, steps: Ticks, new: Series, part: slice, tally: _Tally
) -> bool:
    """Puts a `part` of `new` into the block and counts what that does. Whether it did anything."""
    assert block.ticks is not None
    places, given = old.first_step + steps - block.start, new.values[part]
    known = (steps >= 0) & (steps < old.steps)
    block.ticks[places[~known]] = new.timeline.ticks[part][~known]
    block.values[places[~known]] = given[~known]
    tally.values_added += int(np.count_nonzero(~np.isnan(given[~known])))
    if not known.any():
        return True

    places, given = places[known], given[known]
    stored = block.values[places]
    present = ~np.isnan(given)
    filled = present & np.isnan(stored)
    same = _same(given, stored)
    differing = present & ~filled & ~same
    if differing.any() and not tally.first_conflict:
        t, i, j = np.argwhere(differing)[0]
        tally.first_conflict = (
            f"at time {old.timeline(block.ticks).label(places[t])}, row {quote(new.rows[i])}, "
            f"column {quote(new.columns[j])}: {stored[t, i, j]:.15g} is stored and "
            f"{given[t, i, j]:.15g} was sent"
        )
    tally.changes.filled += int(filled.sum())
    tally.changes.overwritten += int(differing.sum())
    tally.changes.unchanged += int(same.sum())
    tally.values_added += int(filled.sum())
    altered = filled | differing
    block.values[places] = np.where(altered, given, stored)
    # The past of a label that is new in this change was no model's training data.
    revised = altered[:, : len(old.rows), : len(old.columns)].any(axis=(1, 2))
    if revised.any() and tally.revised_from is None:
        tally.revised_from = block.start + int(places[revised.argmax()])
    return bool(altered.any() or not known.all())


def _same(given: Array, stored: Array) -> Mask:
    with np.errstate(over="ignore"):
        return np.abs(given - stored) <= _ROUNDING * np.abs(stored)
