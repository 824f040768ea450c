import re
import socket
import sys

import psutil
import pytest

from tests.support.api import series
from tests.support.processes import Kroncast


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"database_url": "mysql://user:secret@127.0.0.1/x"}, "KRONCAST_DATABASE_URL: .*sqlite"),
        (
            {"database_url": "postgresql://user:p@secret@127.0.0.1/x"},
            "KRONCAST_DATABASE_URL: .*%40",
        ),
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
