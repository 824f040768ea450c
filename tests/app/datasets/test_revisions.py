"""Any sequence of changes leaves every revision equal to a plain array that had the same."""

import json
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from sqlalchemy import func, select

from app.datasets import chunks, service, snapshots
from app.datasets.hooks import DatasetHooks
from app.datasets.options import AppendOptions
from app.datasets.revisions import purge_revisions
from app.datasets.tables import Chunk, Revision
from app.errors import Invalid, NotFound
from app.http.context import RequestContext, Services
from app.migrate import migrate
from app.reading import ReadError, ReadOptions
from app.settings import Settings
from app.storage.base import now
from tests.support.databases import connect

SIDE, TIMES, START = 3, 90, 40
SEEDS = st.integers(0, 2**32 - 1)


def body(values, times, rows, columns):
    nested = np.where(np.isnan(values), None, values).tolist()
    labels = {"rows": [f"r{i}" for i in rows], "columns": [f"c{j}" for j in columns]}
    return json.dumps({"values": nested, "times": times, **labels}).encode()


class Changing(RuleBasedStateMachine):
    """`grid` has room for all times and labels; the dataset is its part `start` to `stop`."""

    def __init__(self, context):
        super().__init__()
        self.context = context

    @initialize(steps=st.integers(2, 9))
    def upload(self, steps):
        self.start, self.stop, self.rows, self.columns = START, START + steps, 2, 1
        self.grid = np.full((TIMES, SIDE, SIDE), np.nan)
        self.grid[START : self.stop, :2, :1] = 1
        data = body(self.expected(), [*range(START, self.stop)], range(2), range(1))
        self.id = service.create(self.context, data, None, ReadOptions(), None).id
        self.revisions, self.purged = {1: (START, self.expected())}, set()

    def expected(self):
        return self.grid[self.start : self.stop, : self.rows, : self.columns].copy()

    def note(self, reply):
        start, before = self.revisions[len(self.revisions)]
        after = self.expected()
        if start != self.start or not np.array_equal(before, after, equal_nan=True):
            self.revisions[len(self.revisions) + 1] = (self.start, after)
        assert (reply.revision, reply.shape) == (len(self.revisions), after.shape)
        assert (reply.start, reply.end) == (self.start, self.stop - 1)
        assert reply.missing == np.isnan(after).sum()

    @rule(seed=SEEDS, overwrite=st.booleans(), new_labels=st.booleans())
    def send(self, seed, overwrite, new_labels):
        rng = np.random.default_rng(seed)
        low = max(rng.integers(self.start - 3, self.stop + 1), 0)
        pool = np.arange(low, min(low + rng.choice([2, 6, 25]), TIMES))
        times = np.sort(rng.permutation(pool)[: rng.integers(1, 6)])
        rows, columns = (
            np.arange(*np.sort(rng.choice(min(known + 1, SIDE) + 1, 2, replace=False)))
            for known in (self.rows, self.columns)
        )
        if not len(times):
            return
        cells = np.ix_(times, rows, columns)
        stored = self.grid[cells]
        given = rng.choice([1, 1, 1, 2, np.nan], stored.shape)
        differing = (given != stored) & ~np.isnan(given + stored)
        unknown = rows[-1] >= self.rows or columns[-1] >= self.columns
        sparse_backfill = self.start - times[0] > 2 * (times < self.start).sum()
        options = AppendOptions(overwrite=overwrite, new_labels=new_labels)
        request = (self.context, self.id, body(given, times.tolist(), rows, columns), options, None)
        if (unknown and not new_labels) or sparse_backfill or (differing.any() and not overwrite):
            with pytest.raises((Invalid, ReadError), match=r"new_labels|overwrite|before the data"):
                service.add_observations(*request)
            return
        reply = service.add_observations(*request)
        old = (self.start <= times) & (times < self.stop)
        assert reply.changes.filled == (np.isnan(stored) & ~np.isnan(given))[old].sum()
        assert reply.changes.overwritten == differing.sum()
        assert reply.changes.unchanged == (given == stored).sum()
        self.grid[cells] = np.where(np.isnan(given), stored, given)
        self.start, self.stop = min(self.start, times[0]), max(self.stop, times[-1] + 1)
        self.rows, self.columns = max(self.rows, rows[-1] + 1), max(self.columns, columns[-1] + 1)
        self.note(reply)

    @rule(steps=st.integers(0, 12))
    def remove(self, steps):
        time = stop = self.stop - steps
        while steps and stop > self.start and np.isnan(self.grid[stop - 1]).all():
            stop -= 1
        if stop - self.start < 2:
            with pytest.raises(Invalid, match="at least 2"):
                service.remove_observations(self.context, self.id, str(time))
            return
        self.grid[stop:], self.stop = np.nan, stop
        self.note(service.remove_observations(self.context, self.id, str(time)))

    @rule(seed=SEEDS)
    def purge(self, seed):
        replaced = range(1, len(self.revisions))
        needed = [n for n in replaced if np.random.default_rng([seed, n]).random() < 0.4]
        with self.context.database.write() as session:
            purge_revisions(session, now() + timedelta(1), 10**6, Revision.number.in_(needed))
            old = select(func.count()).where(Chunk.dataset_id == self.id, Chunk.replaced_in > 0)
            self.purged |= {*replaced} - {*needed}
            assert session.scalar(old) == 0 or {*replaced} - self.purged

    @rule(seed=SEEDS)
    def read_a_range(self, seed):
        expected = self.expected()
        start, stop = np.sort(np.random.default_rng(seed).choice(len(expected) + 1, 2, False))
        data = snapshots.Snapshot.of(service.get(self.context, self.id))
        with self.context.database.read() as session:
            found = snapshots.read_steps(session, data, int(start), int(stop))
        np.testing.assert_array_equal(found.values, expected[start:stop])

    @invariant()
    def every_revision_reads_back(self):
        for number, (start, values) in self.revisions.items():
            if number in self.purged:
                with pytest.raises(NotFound, match="no longer kept"):
                    service.get_series(self.context, self.id, number)
                continue
            found = service.get_series(self.context, self.id, number)
            np.testing.assert_array_equal(found.values, values)
            assert found.timeline.labels() == [*range(start, start + len(values))]


@pytest.mark.parametrize("examples", [6, pytest.param(60, marks=pytest.mark.slow)])
def test_against_a_plain_array(database_url, monkeypatch, examples):
    # Three steps to a chunk and two chunks to a statement, so that small changes cross both.
    monkeypatch.setattr(chunks, "_CHUNK_VALUES", 6)
    monkeypatch.setattr(chunks, "AT_ONCE", 2)
    hooks = DatasetHooks(count_dependents=lambda *_: {}, changed=lambda *_: None)
    with connect(database_url) as database:
        migrate(database)
        context = RequestContext("default", Services(Settings(), database, hooks))
        seeded = settings(
            max_examples=examples,
            stateful_step_count=25,
            derandomize=True,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        run_state_machine_as_test(lambda: Changing(context), settings=seeded)
