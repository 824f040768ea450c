import os
import re
import signal
import socket

import numpy as np
import pytest

from tests.support.api import Api, ok, series
from tests.support.processes import Kroncast, is_gone
from tests.support.waiting import until

KEY = "a-key-for-the-demo-tests"


@pytest.mark.slow
def test_it_forecasts_keeps_serving_stops_cleanly_and_runs_again(new_database, tmp_path):
    database_url = new_database()
    with Kroncast("demo", "--port", 0, database_url=database_url) as demo:
        url, model = demo.expect(r"Report: +(\S+)(/v1/models/\w+)/report\nStill serving").groups()
        assert f"Swagger UI: {url}/docs" in demo.output
        with Api(url) as api:
            printed = [line.split()[1:] for line in demo.output.splitlines() if "°N" in line]
            forecast = ok(api.get(f"{model}/forecast"))["mean"][0]
            np.testing.assert_allclose(np.array(printed, float), forecast, rtol=1e-3)
            assert "Beats the baselines" in api.get(f"{model}/report").text
            descendants = demo.descendants()
            os.killpg(demo.process.pid, signal.SIGINT)
            assert demo.wait() == 0
        until(lambda: all(map(is_gone, descendants)), what="every process to end")
        assert not re.search("Traceback|Warning|WARNING", demo.output)

    # At once on the same port and database; now with a key, and a file.
    np.save(file := tmp_path / "mine.npy", series(30, 2, 3))
    arguments = (file, "--port", url.rpartition(":")[2], "--exit")
    with Kroncast("demo", *arguments, database_url=database_url, api_keys=f"ann:{KEY}") as demo:
        assert demo.wait() == 0
        for phrase in ("mine: a grid of 2 × 3", "Forecast for step 30", "workspace ann"):
            assert phrase in demo.output
        assert KEY not in demo.output


@pytest.mark.slow
def test_it_explains_a_file_that_it_cannot_use(new_database, tmp_path):
    np.save(file := tmp_path / "one.npy", series(1))
    with Kroncast("demo", file, "--port", 0, database_url=new_database()) as demo:
        assert demo.wait() == 1
        assert re.search("Cannot use one.npy.*1 time step", demo.output)
        assert "Traceback" not in demo.output


def test_it_explains_a_busy_port(new_database):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with Kroncast("demo", "--port", port, database_url=new_database()) as demo:
            assert demo.wait() == 1
            assert re.fullmatch(f"Cannot listen .* port {port}: .*--port.*\n", demo.output)
