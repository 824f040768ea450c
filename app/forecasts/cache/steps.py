"""Caches the steps that forecasts have recently read. A revision never changes."""

from collections.abc import Hashable

import numpy as np

from app.caching import Cache
from app.datasets.snapshots import Snapshot, read_steps
from app.forecasts.service import Window
from app.storage.database import Database


class StepCache:
    """In blocks of the size of the stored chunks."""

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._blocks = Cache[Window](max_bytes)

    def cached(self, data: Snapshot, start: int, stop: int) -> Window | None:
        """Steps `start` to `stop`, if that needs no query."""
        view, size = _view(data), data.chunk_steps
        parts = []
        for first in range(start - start % size, stop, size):
            block = self._blocks.get((view, first))
            if block is None:
                return None
            wanted = slice(max(start - first, 0), stop - first)
            parts.append((block[0][wanted], block[1][wanted]))
        if len(parts) == 1:
            return parts[0]
        values, ticks = zip(*parts, strict=True)
        return np.concatenate(values), np.concatenate(ticks)

    def read(self, data: Snapshot, start: int, stop: int) -> Window:
        """Steps `start` to `stop`."""
        if kept := self.cached(data, start, stop):
            return kept
        view, size = _view(data), data.chunk_steps
        first, end = start - start % size, min(stop + -stop % size, data.steps)
        with self._database.read() as session:
            series = read_steps(session, data, first, end)
        values, ticks = series.values, series.timeline.ticks
        for offset in range(0, len(values), size):
            # Copies, or one block would keep all the others alive.
            block = values[offset : offset + size].copy(), ticks[offset : offset + size].copy()
            block[0].setflags(write=False)
            self._blocks.put((view, first + offset), block, block[0].nbytes + block[1].nbytes)
        return values[start - first : stop - first], ticks[start - first : stop - first]


def _view(data: Snapshot) -> Hashable:
    """Models of different ages see different cells and steps of one revision."""
    return data.id, data.revision, data.first_step, data.shape
