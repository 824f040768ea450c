"""A dataset's arrays in chunks of time, each valid for a range of revisions.

A change writes new versions of the chunks that it touches and leaves the old ones for those who
read an earlier revision, so readers need no lock. Where there is no chunk, every value is missing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, bindparam, insert, null, or_, select, update
from sqlalchemy.orm import Session

from app.datasets.tables import Chunk
from app.series.clocks import Ticks
from app.storage.arrays import from_npy, to_npy
from core.common import Array

OBSERVATIONS = ""
"""The name of the array that holds the series itself."""
AT_ONCE = 256
"""The most chunks in one statement."""

_CHUNK_VALUES = 2**13

# Built once: making a statement costs a forecast more than running it.
_VALID = (
    Chunk.dataset_id == bindparam("dataset_id"),
    Chunk.name == bindparam("name"),
    Chunk.revision <= bindparam("revision"),
    or_(Chunk.replaced_in.is_(None), Chunk.replaced_in > bindparam("revision")),
)
_WHOLE = select(Chunk.start, Chunk.ticks, Chunk.observations).where(*_VALID)
_AT = _WHOLE.where(Chunk.start.in_(bindparam("starts", expanding=True)))
_BETWEEN = _WHOLE.where(Chunk.start >= bindparam("start"), Chunk.start < bindparam("stop"))
_FORWARDS = _BETWEEN.order_by(Chunk.start).limit(bindparam("most"))
_TIMES_ONLY = _FORWARDS.with_only_columns(Chunk.start, Chunk.ticks, null())
_LAST = _BETWEEN.order_by(Chunk.start.desc()).limit(1)


class Block(NamedTuple):
    """A chunk's content. It lacks the steps, rows and columns that were added after it."""

    start: int
    ticks: Ticks | None
    values: Array


def steps_per_chunk(cells: int) -> int:
    return max(1, _CHUNK_VALUES // cells)


@dataclass(frozen=True)
class ChunkedArray:
    """One array of a dataset, at one revision. Steps are numbered as `Chunk.start` is."""

    session: Session
    dataset_id: str
    revision: int
    name: str = OBSERVATIONS

    def between(self, start: int, stop: int) -> Iterator[Block]:
        """The chunks that begin from `start` up to `stop`, in order."""
        return map(_block, self._scan(_FORWARDS, start, stop))

    def times_between(self, start: int, stop: int) -> Iterator[tuple[int, Ticks]]:
        """The starts and ticks of those chunks, without reading their values."""
        return ((row[0], from_npy(row[1])) for row in self._scan(_TIMES_ONLY, start, stop))

    def backwards(self, start: int, stop: int) -> Iterator[Block]:
        while rows := self._rows(_LAST, start=start, stop=stop):
            yield _block(rows[0])
            stop = rows[0][0]

    def at(self, starts: Sequence[int]) -> dict[int, Block]:
        return {row[0]: _block(row) for row in self._rows(_AT, starts=starts)}

    def replace(self, blocks: Sequence[Block]) -> None:
        """Makes these the chunks from this revision on."""
        if blocks:
            self._retire(Chunk.start.in_([block.start for block in blocks]))
            owner = {"dataset_id": self.dataset_id, "name": self.name, "revision": self.revision}
            self.session.execute(insert(Chunk), [owner | _columns(block) for block in blocks])

    def lengthen(self, block: Block) -> None:
        """Adds steps to the last chunk without a copy: earlier revisions end before them."""
        change = update(Chunk).where(*self._current, Chunk.start == block.start)
        self.session.execute(change.values(_columns(block)))

    def remove_from(self, start: int) -> None:
        self._retire(Chunk.start >= start)

    @property
    def _current(self) -> tuple[ColumnElement[bool], ...]:
        ours = (Chunk.dataset_id == self.dataset_id, Chunk.name == self.name)
        return *ours, Chunk.replaced_in.is_(None)

    def _retire(self, which: ColumnElement[bool]) -> None:
        self.session.execute(
            update(Chunk).where(*self._current, which).values(replaced_in=self.revision)
        )

    def _scan(self, query: Any, start: int, stop: int) -> Iterator[Any]:
        while True:
            rows = self._rows(query, start=start, stop=stop, most=AT_ONCE)
            yield from rows
            if len(rows) < AT_ONCE:
                return
            start = rows[-1][0] + 1

    def _rows(self, query: Any, **names: Any) -> Sequence[Any]:
        owner = {"dataset_id": self.dataset_id, "name": self.name, "revision": self.revision}
        return self.session.execute(query, owner | names).all()


def _block(row: Any) -> Block:
    start, ticks, values = row
    return Block(start, None if ticks is None else from_npy(ticks), from_npy(values))


def _columns(block: Block) -> dict[str, Any]:
    ticks = None if block.ticks is None else to_npy(block.ticks)
    return {"start": block.start, "ticks": ticks, "observations": to_npy(block.values)}
