"""A series in chunks of time: a forecast reads only the tail, an append rewrites only the end."""

import numpy as np
from sqlalchemy import bindparam, delete, func, insert, select
from sqlalchemy.orm import Session

from app.datasets.tables import Chunk, Dataset
from app.memory import require
from app.series import Series, Timeline
from app.storage.arrays import from_npy, to_npy

_CHUNK_BYTES = 2**16
_CHUNKS_AT_ONCE = 256

# Built once: making a statement costs a forecast more than running it.
_OURS = Chunk.dataset_id == bindparam("dataset_id")
_FIRST = select(func.max(Chunk.start)).where(_OURS, Chunk.start <= bindparam("start"))
_COVERING = (
    select(Chunk.start, Chunk.ticks, Chunk.observations)
    .where(_OURS, Chunk.start >= _FIRST.scalar_subquery(), Chunk.start < bindparam("stop"))
    .order_by(Chunk.start)
    .limit(bindparam("most"))
)


def steps_per_chunk(dataset: Dataset) -> int:
    return max(1, _CHUNK_BYTES // (8 * len(dataset.rows) * len(dataset.columns)))


def read_timeline(session: Session, dataset: Dataset) -> Timeline:
    """All the times, without the values."""
    query = select(Chunk.ticks).where(Chunk.dataset_id == dataset.id).order_by(Chunk.start)
    parts = [from_npy(ticks) for ticks in session.scalars(query)]
    if not parts:
        raise Dataset.not_found(dataset.id)
    return dataset.timeline(np.concatenate(parts))


def read_steps(session: Session, dataset: Dataset, start: int, stop: int) -> Series:
    """Steps `start` to `stop`. Appends leave them as they are, so this needs no lock."""
    # Room for the steps, and for the copy that a reply makes of them.
    require("steps", 16 * (stop - start) * (len(dataset.rows) * len(dataset.columns) + 1))
    values = np.empty((stop - start, len(dataset.rows), len(dataset.columns)))
    ticks = np.empty(stop - start, dtype=np.int64)
    done = start
    while done < stop:
        names = {"dataset_id": dataset.id, "start": done, "stop": stop, "most": _CHUNKS_AT_ONCE}
        chunks = session.execute(_COVERING, names).all()
        if not chunks:
            raise Dataset.not_found(dataset.id)
        for offset, chunk_ticks, observations in chunks:
            wanted = slice(done - offset, stop - offset)
            part = from_npy(observations)[wanted]
            place = slice(done - start, done - start + len(part))
            values[place], ticks[place] = part, from_npy(chunk_ticks)[wanted]
            done += len(part)
    return Series(values, tuple(dataset.rows), tuple(dataset.columns), dataset.timeline(ticks))


def read_tail(session: Session, dataset: Dataset, length: int, stop: int) -> Series:
    """Up to `length` steps before `stop`."""
    return read_steps(session, dataset, max(stop - length, 0), stop)


def extend(session: Session, dataset: Dataset, new: Series) -> None:
    """Adds steps at the end and updates the dataset's row, which the caller has locked."""
    values, ticks = new.values, new.timeline.ticks
    size = steps_per_chunk(dataset)
    ours = Chunk.dataset_id == dataset.id
    start = dataset.steps
    last = session.scalar(select(func.max(Chunk.start)).where(ours))
    if last is not None and dataset.steps - last < size:
        start, kept = last, read_steps(session, dataset, last, dataset.steps)
        values = np.concatenate([kept.values, values])
        ticks = np.concatenate([kept.timeline.ticks, ticks])
        session.execute(delete(Chunk).where(ours, Chunk.start == last))
    offsets = range(0, len(values), size)
    for batch in range(0, len(offsets), _CHUNKS_AT_ONCE):
        chunks = [
            {
                "dataset_id": dataset.id,
                "start": start + offset,
                "ticks": to_npy(ticks[offset : offset + size]),
                "observations": to_npy(values[offset : offset + size]),
            }
            for offset in offsets[batch : batch + _CHUNKS_AT_ONCE]
        ]
        session.execute(insert(Chunk), chunks)
    dataset.steps += len(new.values)
    dataset.missing += int(np.isnan(new.values).sum())
    dataset.last_tick = int(ticks[-1])
