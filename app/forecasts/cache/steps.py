"""Caches the steps that forecasts have recently read. A stored step never changes."""

import numpy as np

from app.caching import Cache
from app.datasets import chunks
from app.datasets.tables import Dataset
from app.forecasts.service import Window
from app.storage.database import Database


class StepCache:
    """In blocks that line up with the stored chunks. The last block may since have grown."""

    def __init__(self, database: Database, max_bytes: int) -> None:
        self._database = database
        self._blocks = Cache[Window](max_bytes)

    def cached(self, dataset: Dataset, start: int, stop: int) -> Window | None:
        """Steps `start` to `stop`, if that needs no query."""
        dataset_id, size = dataset.id, chunks.steps_per_chunk(dataset)
        parts = []
        for first in range(start - start % size, stop, size):
            block = self._blocks.get((dataset_id, first))
            if block is None or len(block[1]) < min(stop - first, size):
                return None
            wanted = slice(max(start - first, 0), stop - first)
            parts.append((block[0][wanted], block[1][wanted]))
        if len(parts) == 1:
            return parts[0]
        values, ticks = zip(*parts, strict=True)
        return np.concatenate(values), np.concatenate(ticks)

    def read(self, dataset: Dataset, length: int, start: int, stop: int) -> Window:
        """Steps `start` to `stop` of a dataset that has at least `length`."""
        if kept := self.cached(dataset, start, stop):
            return kept
        size = chunks.steps_per_chunk(dataset)
        first, end = start - start % size, min(stop + -stop % size, length)
        with self._database.read() as session:
            series = chunks.read_steps(session, dataset, first, end)
        values, ticks = series.values, series.timeline.ticks
        for offset in range(0, len(values), size):
            # Copies, or one block would keep all the others alive.
            block = values[offset : offset + size].copy(), ticks[offset : offset + size].copy()
            block[0].setflags(write=False)
            self._blocks.put((dataset.id, first + offset), block, block[0].nbytes + block[1].nbytes)
        return values[start - first : stop - first], ticks[start - first : stop - first]
