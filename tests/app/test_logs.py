import json
import logging
import sys

import pytest

from app.logs import Log
from app.settings import Settings
from tests.support.api import series
from tests.support.waiting import until

KEY = "a.key+that(is)secret"
SECRETS = {"api_keys": f"ann:{KEY}", "database_url": "postgresql://me:p%40ssw0rd@localhost/db"}


def logged(service, **fields):
    (entry,) = until(lambda: service.entries(**fields), what=f"a log entry with {fields}")
    return entry


def emit(message, error=None, **settings):
    record = logging.LogRecord("app", logging.ERROR, "", 0, message, (), error)
    Log(Settings(**settings)).emit(record)


def test_a_request_is_logged_under_the_id_that_its_reply_carries(service):
    reply = service.api.get("/v1/datasets/nothing?token=private")
    entry = logged(service, request_id=reply.headers["X-Request-ID"])
    assert entry.pop("seconds") > 0
    assert entry.pop("time").endswith("Z")
    assert entry == {
        "level": "info",
        "logger": "app.requests",
        "message": f"GET /v1/datasets/nothing {reply.status_code}",
        "request_id": reply.headers["X-Request-ID"],
        "workspace": "default",
        "method": "GET",
        "path": "/v1/datasets/nothing",
        "route": "/v1/datasets/{dataset_id}",
        "status": reply.status_code,
    }
    assert "private" not in service.output


def test_a_callers_id_leads_to_its_job_and_on_to_the_worker(service):
    body = {"dataset_id": service.api.upload(series())["id"], "method": "als"}
    reply = service.api.post("/v1/models", json=body, headers={"X-Request-ID": "trace-7:a"})
    assert reply.headers["X-Request-ID"] == "trace-7:a"
    job_id = logged(service, request_id="trace-7:a", message="The job is queued")["job_id"]
    assert job_id == reply.json()["id"]
    logged(service, job_id=job_id, message="The job has succeeded")


@pytest.mark.parametrize("given", [b'","level":"x', b"<b>", b"=1+1", b"a b", b"\xff", b"a" * 129])
def test_an_id_that_is_not_plain_is_replaced(service, given):
    reply = service.api.get("/v1/datasets", headers={b"X-Request-ID": given})
    assert len(bytes.fromhex(reply.headers["X-Request-ID"])) == 12
    assert logged(service, request_id=reply.headers["X-Request-ID"])["status"] == 200


def test_a_path_stays_text_on_one_line(service):
    reply = service.api.get("/%0A%22%1B[31m%ED%A0%80" + "x" * 5000)
    path = logged(service, request_id=reply.headers["X-Request-ID"])["path"]
    assert (path[:4], len(path)) == ('/\n"\x1b', 200)


def test_keys_and_the_password_are_hidden_also_in_a_traceback(capfd):
    try:
        raise RuntimeError(f"{KEY} and p@ssw0rd")
    except RuntimeError:
        emit(f"{SECRETS} \ud800", sys.exc_info(), **SECRETS)
    line = capfd.readouterr().err
    assert KEY not in line
    assert "ssw0rd" not in line
    assert json.loads(line)["exception"].endswith("RuntimeError: *** and ***")


def test_text_cannot_forge_a_line_or_drive_the_terminal(capfd):
    emit("one\ntwo\x1b[2J", log_format="text")
    assert capfd.readouterr().err[9:] == "ERROR   one\\ntwo\\x1b[2J\n"
