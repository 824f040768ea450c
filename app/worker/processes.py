"""Starts processes that do not outlive their parent."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

# A forked process would inherit threads' locks and open connections.
SPAWN = multiprocessing.get_context("spawn")

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def spawn(name: str, target: Callable[..., object], *arguments: object) -> BaseProcess:
    """Runs `target` in a new interpreter, which holds stop signals until `on_stop_signal`."""
    process = SPAWN.Process(target=target, args=arguments, name=name)
    with _stop_signals_held():
        process.start()
    return process


def on_stop_signal(handler: Any) -> None:
    """Handles Ctrl-C and SIGTERM, also one that came while this process was starting."""
    for number in _STOP_SIGNALS:
        signal.signal(number, handler)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


def when_orphaned(action: Callable[[], object]) -> None:
    """Calls `action` from a thread once the parent has ended, however it ended."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return

    def watch() -> None:
        wait([parent.sentinel])
        action()

    threading.Thread(target=watch, name="orphaned", daemon=True).start()


@contextmanager
def _stop_signals_held() -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would release the signals.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
