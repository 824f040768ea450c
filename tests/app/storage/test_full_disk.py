"""SQLite on a small disk of its own."""

import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress

import numpy as np
import pytest

from app.migrate import migrate
from tests.support.api import npy, ok, refusal, series
from tests.support.databases import connect
from tests.support.processes import Service
from tests.support.waiting import until

MIB = 2**20


@pytest.fixture
def disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root on Linux")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(disk, leaving=0):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while shutil.disk_usage(disk).free > leaving:
            file.write(bytes(4096))


def megabytes(count):
    return np.random.default_rng(0).normal(size=(count * 2048, 8, 8))


@pytest.mark.slow
def test_a_full_disk_is_not_ready_and_deleting_makes_room(disk):
    url = f"sqlite:///{disk}/kroncast.db"
    with Service(url) as service:
        api = service.api
        old, middle, new = (api.upload(megabytes(size)) for size in (12, 8, 6))
        api.fit(new, method="als")
        assert "disk is full" in refusal(api.post("/v1/datasets", content=npy(megabytes(24))), 503)
        ok(api.get("/readyz"))

        until(lambda: fill(disk) or api.get("/readyz").status_code == 503, 10, "no readiness")
        assert "disk is full" in refusal(api.get("/readyz"), 503)
        fill(disk)
        assert api.delete(f"/v1/datasets/{old['id']}").status_code == 204
        ok(api.get("/readyz"))
        assert shutil.disk_usage(disk).free > 11 * MIB
        api.fit(api.upload(series()), method="als")
        assert api.get(f"/v1/datasets/{new['id']}/values?format=npy").content == npy(megabytes(6))

    fill(disk)
    with Service(url, workers=0) as restarted:
        assert restarted.api.delete(f"/v1/datasets/{middle['id']}").status_code == 204
        ok(restarted.api.get("/readyz"))


@pytest.mark.slow
def test_a_result_that_does_not_fit_fails_its_job_and_no_other(disk):
    with Service(f"sqlite:///{disk}/kroncast.db") as service:
        api = service.api
        wide, small = api.upload(series(40, 600, 2)), api.upload(series())
        ok(api.get("/readyz"))
        fill(disk, leaving=2 * MIB)
        large, behind = (api.submit(each, method="banded", max_iter=2) for each in (wide, small))
        assert api.look(behind, wait=60)["status"] == "succeeded"
        assert "disk is full" in api.look(large)["error"]


def test_a_database_that_never_returned_space_is_converted(tmp_path):
    file = tmp_path / "old.db"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE t AS SELECT zeroblob(9e6); DROP TABLE t"
        )
    assert file.stat().st_size > 8 * MIB
    with connect(f"sqlite:///{file}") as database:
        migrate(database)
    with closing(sqlite3.connect(file)) as connection:
        assert connection.execute("PRAGMA auto_vacuum").fetchone() == (2,)
    assert file.stat().st_size < MIB
