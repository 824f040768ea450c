"""The processes in which a worker computes.

The fork server imports the estimators and loads their kernels once. It then forks a child, and
another whenever the worker asks, so a cancelled or crashed job costs milliseconds instead of
seconds. Where forking is unsafe, the fork server is itself the child and is replaced whole.
"""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection

from app.logs import configure_logging
from app.settings import Settings
from app.worker.processes import on_stop_signal, when_orphaned

FORKS = sys.platform == "linux"

# Requests on the same machine come before fits.
_NICENESS = 5


def run_fork_server(control: Connection, settings: Settings) -> None:
    """The fork server's main function."""
    # Ctrl-C and service managers signal the whole group; the worker decides when this ends.
    on_stop_signal(signal.SIG_IGN)
    when_orphaned(_exit_with_children)
    configure_logging(settings)
    gc.disable()
    from app.worker import tasks

    tasks.warm_up()
    gc.freeze()
    gc.enable()
    with suppress(EOFError, ConnectionError):
        if not FORKS:
            tasks.serve(control)
        while True:
            _fork_child(control, tasks.serve)
    _exit_with_children()


def _fork_child(control: Connection, serve: Callable[[Connection], None]) -> None:
    """Gives the worker a pipe to a new child; when asked, kills that and tells how it ended."""
    near, far = multiprocessing.Pipe()

    def run_child() -> None:
        when_orphaned(_exit_with_children)
        control.close()
        near.close()
        os.nice(_NICENESS)
        with suppress(EOFError, ConnectionError):
            serve(far)

    child = multiprocessing.get_context("fork").Process(target=run_child, name="fit")
    child.start()
    with near, far:
        reduction.send_handle(control, near.fileno(), None)
    control.recv()
    child.kill()
    child.join()
    control.send(child.exitcode)


def _exit_with_children() -> None:
    for child in multiprocessing.active_children():
        child.kill()
        child.join()
    os._exit(0)
