"""Real `kroncast` processes."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import psutil

from tests.support.api import Api
from tests.support.waiting import until

COMMAND = Path(sys.executable).with_name("kroncast")


class Kroncast:
    """`kroncast ARGUMENTS` in a process group of its own. `settings` become KRONCAST_* variables.

    Leaving a `with` block kills whatever is left of the group.
    """

    _generations = 2  # A worker's fork server, and its child.

    def __init__(self, *arguments: object, database_url: str, **settings: object) -> None:
        # Without cached bytecode, every start would compile the whole service anew.
        unwanted = ("KRONCAST_", "PYTHONDONTWRITEBYTECODE")
        environment = {k: v for k, v in os.environ.items() if not k.startswith(unwanted)}
        for name, value in {"database_url": database_url, **settings}.items():
            if value is not None:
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        if "PYTEST_CURRENT_TEST" in os.environ or any(error):
            sys.stderr.write(self.output)  # pytest shows it if the test failed
        self._log.unlink()

    @property
    def output(self) -> str:
        return self._log.read_text()

    def entries(self, **fields: object) -> list[dict[str, Any]]:
        """The entries of the log that have these `fields`."""
        lines = self.output.split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if fields.items() <= entry.items()]

    def expect(self, pattern: str) -> re.Match[str]:
        """The first match of `pattern` in the output, once there is one."""

        def found() -> re.Match[str] | None:
            ended = self.process.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not ended, f"It ended without printing {pattern!r}:\n{self.output}"
            return match

        return until(found, what=repr(pattern))

    def descendants(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children(recursive=True)

    def children(self, count: int = 1) -> list[psutil.Process]:
        """The processes that compute the jobs, once `count` of them are there."""

        def found() -> list[psutil.Process] | None:
            level = [psutil.Process(self.process.pid)]
            with suppress(psutil.NoSuchProcess):
                for _ in range(self._generations):
                    level = [child for parent in level for child in parent.children()]
                living = [process for process in level if not is_gone(process)]
                return living if len(living) == count else None
            return None

        return until(found, 300, "the workers' children")

    def wait(self) -> int:
        return self.process.wait(timeout=300)

    def stop(self) -> int:
        """Sends SIGTERM and returns the exit code."""
        self.process.terminate()
        return self.wait()


class Service(Kroncast):
    """`kroncast serve` on a free loopback port. Entering it waits until `api` answers."""

    _generations = 3

    def __init__(self, database_url: str, workers: int = 1, **settings: object) -> None:
        arguments = ("serve", "--port", 0, "--workers", workers)
        super().__init__(*arguments, database_url=database_url, **settings)
        self.database_url = database_url

    def __enter__(self) -> Self:
        try:
            self.url = self.expect(r"serving at (http://[\d.]+:\d+)")[1]
            self.api = Api(self.url)
            self.api.get("/healthz")
        except BaseException as error:
            super().__exit__(error)
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.api.close()
        super().__exit__(*error)


@contextmanager
def frozen(processes: Iterable[psutil.Process]) -> Iterator[None]:
    """Suspends the processes for the block, in which they may be killed."""
    suspended = []
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
                suspended.append(process)
        yield
    finally:
        for process in suspended:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def is_gone(process: psutil.Process) -> bool:
    """Whether a `psutil.Process` has ended. In a container, nothing may ever reap an orphan."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
