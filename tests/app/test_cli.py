import os
import re
import signal
import socket
import sys

import numpy as np
import psutil
import pytest

from tests.support.api import Api, ok, series
from tests.support.processes import Kroncast, is_gone
from tests.support.waiting import until


def test_the_demo_forecasts_keeps_serving_and_leaves_no_process_behind(new_database):
    with Kroncast("demo", "--port", 0, database_url=new_database()) as demo:
        url, model = demo.expect(
            r"(?s)Report: +(\S+)(/v1/models/\w+)/report.*Still serving"
        ).groups()
        assert f"Swagger UI: {url}/docs" in demo.output
        with Api(url) as api:
            assert f"{ok(api.get(f'{model}/forecast'))['mean'][0][0][0]:.5g}" in demo.output
        descendants = demo.descendants()
        os.killpg(demo.process.pid, signal.SIGINT)
        assert demo.wait() == 0
        until(lambda: all(map(is_gone, descendants)), what="every process to end")
        assert "Traceback" not in demo.output


def test_the_demo_explains_a_file_that_it_cannot_use(new_database, tmp_path):
    np.save(tmp_path / "one.npy", series(1))
    with Kroncast(
        "demo", tmp_path / "one.npy", "--port", 0, "--exit", database_url=new_database()
    ) as demo:
        assert demo.wait() == 1
        assert "1 time step" in demo.output
        assert "Traceback" not in demo.output


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"database_url": "mysql://user:secret@127.0.0.1/x"}, "KRONCAST_DATABASE_URL: .*sqlite"),
        ({"database_url": "sqlite:////no/such/folder/x.db"}, "Cannot use the database"),
    ],
)
def test_bad_settings_get_a_plain_message(settings, message):
    with Kroncast("migrate", **settings) as command:
        assert command.wait() == 1
        assert re.match(message, command.output)
        assert "secret" not in command.output


def test_a_busy_port_gets_a_plain_message(new_database):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with Kroncast("serve", "--port", port, database_url=new_database()) as command:
            assert command.wait() == 1
            assert command.output.startswith(f"Cannot listen on 127.0.0.1, port {port}")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the memory map of a process")
def test_the_api_loads_no_estimator(service):
    dataset = service.api.upload(series())
    service.api.read(service.api.fit(dataset, method="sparse"), "forecast", level=95)
    service.api.ended(service.api.submit(dataset, "backtests", models=[{"method": "als"}]))
    process = psutil.Process(service.process.pid)
    loaded = " ".join(part.path for part in process.memory_maps())
    assert "numpy" in loaded
    assert not re.search("numba|llvmlite|sklearn", loaded)
