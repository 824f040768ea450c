"""A real `kroncast serve` for a benchmark to talk to."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_SECONDS_TO_START = 120


@contextmanager
def serving(workers: int = 0, **settings: object) -> Iterator[tuple[str, int]]:
    """The address and the process id of a service, by default on an empty database.

    `settings` become its KRONCAST_* variables.
    """
    command = [str(Path(sys.executable).with_name("kroncast")), "serve", "--port", "0"]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("KRONCAST_")}
    environment |= {f"KRONCAST_{name.upper()}": str(value) for name, value in settings.items()}
    with TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        process = subprocess.Popen(
            [*command, "--workers", str(workers)],
            cwd=folder,
            env=environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        try:
            deadline = time.monotonic() + _SECONDS_TO_START
            while not (started := re.search(r"serving at (http://[\d.]+:\d+)", log.read_text())):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The service did not start:\n{log.read_text()}")
                time.sleep(0.05)
            yield started[1], process.pid
        finally:
            process.terminate()
            process.wait()
