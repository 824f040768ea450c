"""schemathesis finds no server error and no reply outside the OpenAPI document.

FUZZING_OPTIONS replaces the short seeded run, for example with `--seed 7 --max-time 600`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from app.datasets.examples import SERIES
from tests.support import postgres
from tests.support.api import Api, ok, series
from tests.support.processes import COMMAND, Service

pytestmark = pytest.mark.slow

KEY = "fuzzing-5c1e7a90"
SHORT = "--seed 1 --max-examples 12 --phases examples,fuzzing"
JOBS = ("model", "backtest")
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "allow_header_conformance",
]


def real_ids(api):
    cell, sales = api.upload(series(40, 1, 1)), ok(api.post("/v1/datasets", json=SERIES), 201)
    models = [
        api.fit(cell, method="sparse"),
        api.fit(sales),
        api.fit(sales, method="banded", preprocess={"log": True, "seasonal_means": True}),
    ]
    backtest = api.ended(api.submit(sales, "backtests", models=[{"method": "als"}], levels=[90]))
    # Behind a job that never ends, these cannot end before they are cancelled.
    blocker = api.submit_endless(api.upload(series(3000, 4, 4)))
    cancelled, spare = (
        {f"{kind}_id": api.cancel(api.submit(cell, f"{kind}s"))["id"] for kind in JOBS}
        for _ in range(2)
    )
    api.cancel(blocker)
    return {
        "dataset_id": [cell["id"], sales["id"]],
        "model_id": [model["id"] for model in models],
        "backtest_id": [backtest["id"]],
        "cancel": cancelled,
        "delete": spare | {"dataset_id": api.upload(series(2))["id"]},
        "shorten": {
            "dataset_id": api.upload(series(3), times=["2024-11", "2024-12", "2025-01"])["id"]
        },
    }


def test_no_request_breaks_the_service_or_its_document(new_database, tmp_path):
    # PostgreSQL refuses more kinds of value than SQLite does.
    url = new_database("sqlite" if postgres.absence() else "postgresql")
    settings = {"api_keys": f"a:{KEY}", "job_timeout_seconds": 120, "log_level": "debug"}
    with Service(url, **settings) as service, Api(service.url, KEY) as api:
        environment = {
            "FUZZING_IDS": json.dumps(real_ids(api)),
            "SCHEMATHESIS_HOOKS": str(Path(__file__).with_name("fuzzing_hooks.py")),
            "NO_PROXY": "127.0.0.1",
        }
        command = [COMMAND.with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += ["--checks", ",".join(CHECKS), "--header", f"Authorization: Bearer {KEY}"]
        command += ["--suppress-health-check=all", "--request-timeout=120", "--max-redirects=0"]
        command += os.environ.get("FUZZING_OPTIONS", SHORT).split()
        before = len(service.entries(logger="app.requests"))
        done = subprocess.run(
            command, env=os.environ | environment, cwd=tmp_path, capture_output=True, text=True
        )
        sys.stdout.write(done.stdout)
        assert done.returncode == 0, done.stderr
        assert service.entries(level="error") == []

        requests = service.entries(logger="app.requests")[before:]
        reached = {(each["method"], each["route"]) for each in requests if each["status"] < 300}
        paths = ok(api.get("/openapi.json"))["paths"]
        assert {(method.upper(), path) for path in paths for method in paths[path]} <= reached
