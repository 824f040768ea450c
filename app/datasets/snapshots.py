"""Reads a dataset as it is at one revision, whatever is written meanwhile."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.datasets.chunks import ChunkedArray
from app.datasets.tables import Dataset, Revision
from app.errors import NotFound
from app.memory import require
from app.series import Series, Timeline
from app.series.clocks import Ticks


@dataclass(frozen=True)
class StoredCovariate:
    """Its values lie in the stored steps `start` to `stop`, the last of them at `end_tick`."""

    name: str
    categories: tuple[str, ...] | None
    by_row: bool
    by_column: bool
    start: int
    stop: int
    end_tick: int
    chunk_steps: int

    @classmethod
    def all_of(cls, stored: list[dict[str, Any]]) -> tuple[Self, ...]:
        listed = (cls(**each) for each in stored)
        return tuple(replace(c, categories=c.categories and tuple(c.categories)) for c in listed)

    def grid(self, shape: tuple[int, int, int]) -> tuple[int, int]:
        return shape[1] if self.by_row else 1, shape[2] if self.by_column else 1

    def cells(self, shape: tuple[int, int, int]) -> int:
        return math.prod(self.grid(shape))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A dataset's extent at one revision. Its steps count from 0, at `first_tick`."""

    id: str
    revision: int
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    steps: int
    first_step: int
    """The number under which step 0 is stored."""
    start: Timeline
    """The time of step 0."""
    chunk_steps: int
    reading_options: dict[str, Any]
    covariates: tuple[StoredCovariate, ...] = ()

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        """The revision that was the latest when the row was read."""
        return cls(
            dataset.id,
            dataset.revision,
            tuple(dataset.rows),
            tuple(dataset.columns),
            dataset.steps,
            dataset.first_step,
            dataset.timeline([dataset.first_tick]),
            dataset.chunk_steps,
            dataset.reading_options,
            StoredCovariate.all_of(dataset.stored_covariates),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.steps, len(self.rows), len(self.columns)

    @property
    def frequency(self) -> str | None:
        return self.start.frequency

    @property
    def stop_step(self) -> int:
        """The number under which the next step would be stored."""
        return self.first_step + self.steps

    def timeline(self, ticks: ArrayLike) -> Timeline:
        """Ticks as times on this dataset's clock."""
        return Timeline(np.asarray(ticks, dtype=np.int64), self.start.kind, self.start.frequency)

    def regular_ticks(self, start: int, stop: int) -> Ticks:
        """Where the frequency puts these steps: the times of those that no chunk holds."""
        step, numbers = self.start.step, np.arange(start, stop, dtype=np.int64)
        return step.advance(int(self.start.ticks[0]), numbers) if step else numbers

    def chunk_start(self, step: int) -> int:
        """The `Chunk.start` of the chunk in which a step belongs."""
        return (self.first_step + step) // self.chunk_steps * self.chunk_steps

    def observations(self, session: Session) -> ChunkedArray:
        return ChunkedArray(session, self.id, self.revision)


def snapshot_at(session: Session, dataset: Dataset, number: int) -> Snapshot:
    """An earlier revision. Reading its values fails once they have been purged."""
    latest = Snapshot.of(dataset)
    if number == latest.revision:
        return latest
    revision = session.get(Revision, (dataset.id, number)) if number < latest.revision else None
    if revision is None:
        raise NotFound(
            f"The dataset has no revision {number:,}; its latest is {latest.revision:,}."
        )
    return replace(
        latest,
        revision=number,
        rows=latest.rows[: revision.row_count],
        columns=latest.columns[: revision.column_count],
        steps=revision.steps,
        first_step=revision.first_step,
        start=latest.timeline([revision.first_tick]),
        covariates=StoredCovariate.all_of(revision.covariates),
    )


def read_steps(session: Session, data: Snapshot, start: int, stop: int) -> Series:
    """Steps `start` to `stop`."""
    _, rows, columns = data.shape
    # Room for the steps, and for the copy that a reply makes of them.
    require("steps", 16 * (stop - start) * (rows * columns + 1))
    values = np.full((stop - start, rows, columns), np.nan)
    ticks, found = data.regular_ticks(start, stop), 0
    for block in data.observations(session).between(*_chunk_range(data, start, stop)):
        assert block.ticks is not None
        source, target = _overlap(block.start - data.first_step, len(block.ticks), start, stop)
        part = block.values[source, :rows, :columns]
        values[target, : part.shape[1], : part.shape[2]] = part
        ticks[target] = block.ticks[source]
        found += len(part)
    if found < stop - start:
        check_kept(session, data)
    return Series(values, data.rows, data.columns, data.timeline(ticks))


def read_tail(session: Session, data: Snapshot, length: int) -> Series:
    """The last steps, `length` at most."""
    return read_steps(session, data, max(data.steps - length, 0), data.steps)


def read_times(session: Session, data: Snapshot, start: int, stop: int) -> Timeline:
    """The times of steps `start` to `stop`, without their values."""
    ticks = data.regular_ticks(start, stop)
    for first, part in data.observations(session).times_between(*_chunk_range(data, start, stop)):
        source, target = _overlap(first - data.first_step, len(part), start, stop)
        ticks[target] = part[source]
    check_kept(session, data)
    return data.timeline(ticks)


def read_timeline(session: Session, data: Snapshot) -> Timeline:
    """All the times; or the first, from which the others can be counted, if no step is left."""
    return read_times(session, data, 0, data.steps) if data.steps else data.start


def steps_before(session: Session, data: Snapshot, tick: int) -> int:
    """How many steps lie before a time."""
    start, stop = 0, data.steps
    if step := data.start.step:
        near = int(step.count(int(data.start.ticks[0]), np.array([tick]))[0])
        start, stop = (min(max(near + margin, 0), data.steps) for margin in (-2, 2))
    return start + int(np.searchsorted(read_times(session, data, start, stop).ticks, tick))


def check_kept(session: Session, data: Snapshot) -> None:
    """Call it after reading: chunks that have been deleted would pass for missing values."""
    ours = (Revision.dataset_id == data.id, Revision.number == data.revision)
    purged = session.scalar(select(Revision.purged).where(*ours))
    if purged is None:
        raise Dataset.not_found(data.id)
    if purged:
        raise NotFound(
            f"Revision {data.revision:,} of the dataset is no longer kept. "
            "KRONCAST_RETENTION_SECONDS sets how long a revision stays after it is replaced."
        )


def _chunk_range(data: Snapshot, start: int, stop: int) -> tuple[int, int]:
    return data.chunk_start(start), data.first_step + stop


def _overlap(first: int, length: int, start: int, stop: int) -> tuple[slice, slice]:
    """The steps that a chunk shares with a range, as a slice of each."""
    low = max(first, start)
    high = max(min(first + length, stop), low)
    return slice(low - first, high - first), slice(low - start, high - start)
