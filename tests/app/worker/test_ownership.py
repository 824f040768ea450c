"""The rules of heartbeats and claims, played step by step on a real database."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from dbos import DBOSClient
from sqlalchemy import delete, select

from app.jobs.queue import Queue
from app.jobs.task import TaskResult
from app.migrate import migrate
from app.storage.base import now
from app.tables import Backtest, Dataset, Job, JobDurations, Model, Part
from app.worker import heartbeats
from app.worker.claims import Claims
from app.worker.cores import Cores
from app.worker.heartbeats import HeartbeatMonitor
from app.worker.messages import Failure, ProgressUpdate
from app.worker.recovery import LostTurns
from app.worker.repository import JobRepository
from core.common import Notice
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
        self.queue = Queue(database)
        self.claims = {name: Claims(database, self.queue, name) for name in "ab"}
        self.lost_turns = LostTurns(database, self.queue)
        self.beat("ab", seconds=1)

    def turns(self):
        client = DBOSClient(system_database_engine=self.database.engine)
        return [turn.status for turn in client.list_workflows(load_input=False)]

    def claim(self, name):
        return self.claims[name].claim("w", 1)

    def beat(self, names, seconds):
        for _ in range(seconds):
            self.clock += timedelta(seconds=1)
            for name in names:
                self.monitors[name].beat(self.claims[name].holds)

    def job(self, *columns):
        with self.database.read() as session:
            return tuple(getattr(session.get_one(Model, JOB), column) for column in columns)


@pytest.fixture
def scene(database_url, monkeypatch):
    with connect(database_url) as database:
        migrate(database)
        with database.write() as session:
            empty = dict.fromkeys(("steps", "missing", "first_step", "first_tick", "last_tick"), 0)
            empty |= {"revision": 1, "chunk_steps": 1, "reading_options": {}}
            labels = {"rows": ["r"], "columns": ["c"], "time_kind": "integer", "reading": {}}
            session.add(Dataset(id="dataset_1", workspace="w", **empty, **labels))
            session.flush()
            session.add(Model(id=JOB, workspace="w", dataset_id="dataset_1", steps=0, spec={}))
        scene = Scene(database)
        monkeypatch.setattr(heartbeats, "database_time", lambda _: scene.clock)
        yield scene


def test_a_silent_worker_loses_its_job_and_cannot_write_a_second_result(scene):
    scene.claim("a")
    scene.beat("b", TIMEOUT - 3)
    assert scene.claim("b") is None
    scene.beat("b", 6)
    assert scene.job("status", "worker_id") == ("queued", None)
    for _ in range(4):
        scene.lost_turns.replace()
    assert scene.turns() == ["ENQUEUED"]

    assert scene.claim("b").attempt == 2
    scene.beat("ab", 1)
    assert scene.claim("a") is None
    assert not scene.a.restart(2)
    assert not scene.a.finish(Failure("late"))
    fitted = {"structure": {"row_order": None, "column_order": None}}
    assert scene.b.finish(TaskResult(fitted | {"iterations": 7}, ()))
    assert not scene.b.finish(TaskResult(fitted | {"iterations": 8}, ()))
    assert scene.job("status", "iterations", "error") == ("succeeded", 7, None)
    with scene.database.read() as session:
        assert session.scalars(select(JobDurations.jobs)).all() == [1]


def test_after_an_outage_the_others_have_time_to_come_back(scene):
    scene.claim("a")
    scene.beat("ab", TIMEOUT)
    scene.clock += timedelta(hours=1)
    scene.beat("b", TIMEOUT // 2 - 1)
    assert scene.job("status", "worker_id") == ("running", "a")
    scene.beat("b", 2)
    assert scene.job("status", "worker_id") == ("queued", None)


def test_a_write_whose_reply_was_lost_can_be_repeated(scene):
    assert scene.claim("a") == scene.claim("a")
    assert scene.a.restart(2)
    assert scene.a.restart(2)
    assert scene.job("attempts") == (2,)


def test_a_worker_requeues_what_it_owns_but_is_not_working_on(scene):
    scene.claim("a")
    scene.beat("ab", 1)
    assert scene.job("status", "attempts") == ("running", 1)
    scene.claims["a"].release()
    scene.beat("a", 1)
    assert scene.job("status", "attempts") == ("queued", 0)


def add_backtest(scene, **changes):
    """Of three parts, and older than the model."""
    spec = {"refit": True, "train_size": 10**6 - 3, "step": 1, "horizon": 1}
    job = Backtest(id="backtest_1", workspace="w", dataset_id="dataset_1", steps=10**6)
    job.spec = spec | {"models": [{"method": "auto"}]} | changes
    job.row_count = job.column_count = 1
    with scene.database.write() as session:
        session.add(job)


def finish(scene, name, claim):
    stored = claim.repository.finish(TaskResult({"result": b"%d" % claim.part, "seconds": 2}, ()))
    scene.claims[name].release()
    return stored


def test_work_that_is_about_to_be_claimed_gets_no_spare_turn(scene):
    # No turn is waiting, so every look falls between the taking of one and the claim.
    def look_and_claim():
        scene.lost_turns.replace()
        return scene.claim("a")

    assert look_and_claim().kind == "model"
    scene.a.finish(Failure("done"))
    add_backtest(scene)
    scene.lost_turns.replace()
    assert scene.turns() == []

    claim = scene.claim("a")
    client = DBOSClient(system_database_engine=scene.database.engine)
    while not claim.merges:
        assert finish(scene, "a", claim)
        client.delete_workflows([t.workflow_id for t in client.list_workflows(load_input=False)])
        claim = look_and_claim()
        assert scene.turns() == []


def test_a_divided_job_takes_a_second_worker_only_when_its_workspace_has_no_other_job(scene):
    add_backtest(scene)
    first = scene.claim("a")
    assert (first.kind, first.part, first.parts) == ("backtest", 0, 3)
    assert scene.claim("a") == first
    assert finish(scene, "a", first)
    assert scene.claim("a").part == 1
    assert scene.claim("b").kind == "model"
    scene.b.finish(Failure("done"))
    assert scene.claim("b").part == 2


def test_a_job_that_cannot_be_divided_is_claimed_whole(scene):
    add_backtest(scene, step=0)
    claim = scene.claim("a")
    assert (claim.kind, claim.parts) == ("backtest", 1)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_worker_never_waits_for_a_dataset_while_it_holds_a_job(scene):
    """A request that deletes the dataset takes the two in the other order."""
    add_backtest(scene)

    def work():
        while not (claim := scene.claim("a")).merges:
            claim.repository.record_progress(ProgressUpdate("fitting", 0.5))
            finish(scene, "a", claim)
        return claim.repository.finish(TaskResult({"result": {}}, (Notice("code", "Words."),)))

    with ThreadPoolExecutor(1) as worker, scene.database.write() as request:
        request.get_one(Dataset, "dataset_1", with_for_update=True)
        assert worker.submit(work).result(timeout=15)


def test_a_silent_worker_loses_only_its_part_and_the_parts_are_merged_once(scene):
    with scene.database.write() as session:
        session.execute(delete(Job))
    add_backtest(scene)
    lost = scene.claim("a")
    for part in (1, 2):
        claim = scene.claim("b")
        assert (claim.part, claim.seconds_used) == (part, 2 * (part - 1))
        assert finish(scene, "b", claim)
    assert scene.claim("b") is None

    scene.beat("b", TIMEOUT + 3)
    again = scene.claim("b")
    assert (again.part, again.attempt) == (0, 2)
    assert not finish(scene, "a", lost)
    assert finish(scene, "b", again)

    merge = scene.claim("b")
    assert merge.merges
    assert scene.claim("a") is None
    assert merge.repository.read_parts() == [b"0", b"1", b"2"]
    assert merge.repository.finish(TaskResult({"result": {"origins": 3}}, ()))
    assert not merge.repository.finish(Failure("late"))
    with scene.database.read() as session:
        job = session.get_one(Backtest, "backtest_1")
        assert (job.status, job.fraction, job.result) == ("succeeded", 1, {"origins": 3})
        assert session.scalars(select(Part)).all() == []
