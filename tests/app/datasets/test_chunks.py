import numpy as np
from sqlalchemy import select

from app.datasets import chunks
from app.datasets.tables import Chunk, Dataset
from app.migrate import migrate
from app.series import Series, Timeline
from tests.support.api import series
from tests.support.databases import connect


def test_any_range_reads_back_and_an_append_rewrites_only_the_last_chunk(database_url, monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNKS_AT_ONCE", 2)
    values, times = series(40, 40, 40), Timeline.positions(40)
    labels = tuple(map(str, range(40)))
    dataset = Dataset(
        id=Dataset.new_id(), workspace="w", rows=labels, columns=labels, steps=0, missing=0,
        time_kind="integer", frequency="1", first_tick=0, last_tick=0, reading={},
    )  # fmt: skip
    with connect(database_url) as database:
        migrate(database)
        with database.write() as session:
            session.add(dataset)
            before = []
            for part in (slice(0, 17), slice(17, 18), slice(18, 20), slice(20, 40)):
                chunks.extend(session, dataset, Series(values[part], labels, labels, times[part]))
                after = session.execute(select(Chunk.start, Chunk.ticks).order_by("start")).all()
                assert after[: len(before[:-1])] == before[:-1]
                before = after
            assert [start for start, _ in after] == list(range(0, 40, 5))
            for start, stop in [(0, 40), (0, 1), (39, 40), (4, 6), (5, 10), (3, 33)]:
                read = chunks.read_steps(session, dataset, start, stop)
                np.testing.assert_array_equal(read.values, values[start:stop])
                assert read.timeline.labels() == list(range(start, stop))
