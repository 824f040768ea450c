"""Starts processes that do not outlive their parent."""

import multiprocessing
import threading
from collections.abc import Callable
from multiprocessing.connection import wait

# A forked process would inherit threads' locks and open connections.
SPAWN = multiprocessing.get_context("spawn")


def when_orphaned(action: Callable[[], object]) -> None:
    """Calls `action` from a thread once the parent has ended, however it ended."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return

    def watch() -> None:
        wait([parent.sentinel])
        action()

    threading.Thread(target=watch, name="orphaned", daemon=True).start()
