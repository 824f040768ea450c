"""The rules of heartbeats and claims, played step by step on a real database."""

from datetime import timedelta

import pytest
from dbos import DBOSClient
from sqlalchemy import select

from app.jobs.task import TaskResult
from app.migrate import migrate
from app.storage.base import now
from app.tables import Dataset, JobDurations, Model
from app.worker import heartbeats
from app.worker.cores import Cores
from app.worker.heartbeats import HeartbeatMonitor
from app.worker.messages import Failure
from app.worker.repository import JobRepository
from tests.support.databases import connect

TIMEOUT = 20
JOB = "model_1"


class Scene:
    """Two workers, one queued job, and a clock that moves when told to."""

    def __init__(self, database):
        self.database = database
        self.clock = now()
        self.monitors = {
            name: HeartbeatMonitor(database, name, Cores(4, "all"), TIMEOUT) for name in "ab"
        }
        self.a, self.b = (JobRepository(database, name, JOB) for name in "ab")
        self.beat("ab", seconds=1)

    def beat(self, names, seconds):
        for _ in range(seconds):
            self.clock += timedelta(seconds=1)
            for name in names:
                self.monitors[name].beat()

    def job(self, *columns):
        with self.database.read() as session:
            return tuple(getattr(session.get_one(Model, JOB), column) for column in columns)


@pytest.fixture
def scene(database_url, monkeypatch):
    with connect(database_url) as database:
        migrate(database)
        with database.write() as session:
            empty = dict.fromkeys(("steps", "missing", "first_tick", "last_tick"), 0)
            labels = {"rows": [], "columns": [], "time_kind": "", "reading": {}}
            session.add(Dataset(id="dataset_1", workspace="w", **empty, **labels))
            session.flush()
            session.add(Model(id=JOB, workspace="w", dataset_id="dataset_1", steps=0, spec={}))
        scene = Scene(database)
        monkeypatch.setattr(heartbeats, "database_time", lambda _: scene.clock)
        yield scene


def test_a_silent_worker_loses_its_job_and_cannot_write_a_second_result(scene):
    scene.a.claim()
    scene.beat("b", TIMEOUT - 3)
    assert scene.b.claim() is None
    scene.beat("b", 6)
    assert scene.job("status", "worker_id") == ("queued", None)
    client = DBOSClient(system_database_engine=scene.database.engine)
    assert [delivery.status for delivery in client.list_workflows(load_input=False)] == ["ENQUEUED"]

    assert scene.b.claim().attempt == 2
    scene.beat("ab", 1)
    assert scene.a.claim() is None
    assert not scene.a.restart(2)
    assert not scene.a.finish(Failure("late"))
    assert scene.b.finish(TaskResult({"iterations": 7}, ()))
    assert not scene.b.finish(TaskResult({"iterations": 8}, ()))
    assert scene.job("status", "iterations", "error") == ("succeeded", 7, None)
    with scene.database.read() as session:
        assert session.scalars(select(JobDurations.jobs)).all() == [1]


def test_after_an_outage_the_others_have_time_to_come_back(scene):
    scene.a.claim()
    scene.beat("ab", TIMEOUT)
    scene.clock += timedelta(hours=1)
    scene.beat("b", TIMEOUT // 2 - 1)
    assert scene.job("status", "worker_id") == ("running", "a")
    scene.beat("b", 2)
    assert scene.job("status", "worker_id") == ("queued", None)


def test_a_write_whose_reply_was_lost_can_be_repeated(scene):
    assert scene.a.claim() == scene.a.claim()
    assert scene.a.restart(2)
    assert scene.a.restart(2)
    assert scene.job("attempts") == (2,)
