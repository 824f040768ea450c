"""Real `kroncast` processes."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.api import Api
from tests.support.waiting import until

COMMAND = Path(sys.executable).with_name("kroncast")


class Kroncast:
    """`kroncast ARGUMENTS` in a process group of its own. `settings` become KRONCAST_* variables.

    Leaving a `with` block kills whatever is left of the group.
    """

    def __init__(self, *arguments, database_url, **settings):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("KRONCAST_")}
        for name, value in {"database_url": database_url, **settings}.items():
            environment[f"KRONCAST_{name.upper()}"] = str(value)
        descriptor, name = tempfile.mkstemp(prefix="kroncast-", suffix=".log")
        self._log = Path(name)
        self.process = subprocess.Popen(
            [COMMAND, *map(str, arguments)],
            env=environment,
            stdout=descriptor,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        os.close(descriptor)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        sys.stderr.write(self.output)  # pytest shows it if the test failed
        self._log.unlink()

    @property
    def output(self):
        return self._log.read_text()

    def expect(self, pattern):
        """The first match of `pattern` in the output, once there is one."""

        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"It ended without printing {pattern!r}:\n{self.output}"
            return match

        return until(found, what=repr(pattern))

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def wait(self):
        return self.process.wait(timeout=300)

    def stop(self):
        """Sends SIGTERM and returns the exit code."""
        self.process.terminate()
        return self.wait()


class Service(Kroncast):
    """`kroncast serve` on a free loopback port. Entering it waits until `api` answers."""

    def __init__(self, database_url, workers=1, **settings):
        arguments = ("serve", "--port", 0, "--workers", workers)
        super().__init__(*arguments, database_url=database_url, **settings)
        self.database_url = database_url

    def __enter__(self):
        try:
            self.url = self.expect(r"serving at (http://[\d.]+:\d+)")[1]
            self.api = Api(self.url)
            self.api.get("/healthz")
        except BaseException:
            super().__exit__()
            raise
        return self

    def __exit__(self, *error):
        self.api.close()
        super().__exit__(*error)


def is_gone(process):
    """Whether a `psutil.Process` has ended. In a container, nothing may ever reap an orphan."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
