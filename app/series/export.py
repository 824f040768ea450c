"""Writes series as long CSV."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from app.series.labels import escape
from app.series.timeline import Timeline
from core.common import Array

_LINES_PER_CHUNK = 200_000


def long_csv(
    timeline: Timeline, rows: Sequence[str], columns: Sequence[str], values: Mapping[str, Array]
) -> Iterator[bytes]:
    """Chunks of a table `time,row,column,…` with a column for each (T, p1, p2) array.

    Every cell has a line at every time, so that reading it back restores missing cells and order.
    """
    import polars as pl

    row_labels, column_labels = pl.Series(escape(rows)), pl.Series(escape(columns))
    cells = len(rows) * len(columns)
    steps = max(1, _LINES_PER_CHUNK // cells)
    for start in range(0, len(timeline), steps):
        part = slice(start, start + steps)
        times = pl.Series(timeline[part].labels())
        line = np.arange(len(times) * cells)
        table = pl.DataFrame(
            {
                "time": times.gather(line // cells),
                "row": row_labels.gather(line % cells // len(columns)),
                "column": column_labels.gather(line % len(columns)),
            }
            | {name: pl.Series(a[part].ravel(), nan_to_null=True) for name, a in values.items()}
        )
        yield table.write_csv(include_header=start == 0).encode()
