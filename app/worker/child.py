"""A worker's handle on its child process, in which a job can be killed or crash on its own."""

import signal
import time
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection

from app.jobs.task import Inputs, TaskResult
from app.settings import Settings
from app.worker.fork_server import FORKS, run_fork_server
from app.worker.messages import Failure, JobRequest, MergeRequest, ProgressUpdate, send_inputs
from app.worker.processes import SPAWN, spawn

_END_SECONDS = 10.0
_MOST_STARTS = 3
# Far more than compiling the kernels takes on a busy machine.
_HUNG_SECONDS = 300.0


class ChildDied(Exception):
    """The message gives the exit code or signal. A replacement is already starting."""


class CannotStart(Exception):
    """Something is wrong with this worker or its machine, and no job is to blame."""


class Child:
    """One thread uses it at a time, but any may `close` it."""

    _pipe: Connection | None
    """To the child, once the fork server has one."""
    _ready: bool

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._failed_starts = 0
        self._awaited = 0.0
        self._start_fork_server()

    def is_ready(self, timeout: float = 0) -> bool:
        """Whether it can take a job. Only the first start of an installation takes long."""
        began = time.monotonic()
        try:
            ready = self._await_start(timeout)
        except ChildDied as error:
            self._failed_starts += 1
            if self._failed_starts < _MOST_STARTS:
                return False
            raise CannotStart(
                f"The worker's computing process cannot start: it ended {_MOST_STARTS} times, the "
                f"last time with {error}. Its own output, above, has the cause."
            ) from None
        self._awaited += time.monotonic() - began
        if ready:
            self._failed_starts, self._awaited = 0, 0.0
        elif self._awaited > _HUNG_SECONDS:
            raise CannotStart(
                f"The worker's computing process has not started in {_HUNG_SECONDS:g} seconds. "
                "Look for a file system that hangs, or a machine that is out of memory."
            )
        return ready

    def replace_if_dead(self) -> None:
        """Replaces a child that died while idle, which no job should pay for."""
        with suppress(ChildDied):
            if self.is_ready():
                self.receive(0)

    def send(self, request: JobRequest | MergeRequest, inputs: Inputs | None = None) -> None:
        assert self._pipe is not None
        with suppress(OSError):  # A dead child shows at the next `receive`.
            self._pipe.send(request)
            if inputs is not None:
                send_inputs(self._pipe, inputs)

    def receive(self, timeout: float) -> ProgressUpdate | TaskResult | Failure | None:
        assert self._pipe is not None
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            raise ChildDied(_describe(self.replace())) from None

    def replace(self) -> int | None:
        """Kills the child, starts another, and returns the exit code of the old one."""
        if FORKS and self._pipe is not None:
            with self._pipe, suppress(EOFError, OSError):
                self._control.send(None)
                if self._control.poll(_END_SECONDS):
                    code: int = self._control.recv()
                    self._pipe, self._ready = None, False
                    return code
        return self._replace_fork_server()

    def close(self) -> None:
        """The fork server ends its own child, so that it is reaped even in a container."""
        if FORKS and (self._pipe is not None or self._control.poll()):
            self._control.close()
            self._fork_server.join(_END_SECONDS)
        self._fork_server.kill()
        self._fork_server.join()

    def _await_start(self, timeout: float) -> bool:
        if self._pipe is None and self._control.poll(timeout):
            try:
                self._pipe = Connection(reduction.recv_handle(self._control))
            except (EOFError, OSError):
                raise ChildDied(_describe(self._replace_fork_server())) from None
        self._ready = self._ready or (self._pipe is not None and bool(self.receive(timeout)))
        return self._ready

    def _start_fork_server(self) -> None:
        self._control, far_end = SPAWN.Pipe()
        with far_end:
            self._fork_server = spawn("fork-server", run_fork_server, far_end, self._settings)
        self._pipe = None if FORKS else self._control
        self._ready = False

    def _replace_fork_server(self) -> int | None:
        self._fork_server.kill()
        self._fork_server.join()
        self._control.close()
        code = self._fork_server.exitcode
        self._start_fork_server()
        return code


def _describe(code: int | None) -> str:
    if code is None or code >= 0:
        return f"exit code {code}"
    return f"signal {-code} ({signal.strsignal(-code)})"
