"""An LRU cache for immutable values, bounded in bytes."""

import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Value = TypeVar("Value")

# About what the objects around an entry's data take, its key among them.
_ENTRY_BYTES = 2048


class Cache(Generic[Value]):
    """Drops what was used least recently. Any thread may use it."""

    def __init__(self, max_bytes: int) -> None:
        self._entries = LRUCache[Hashable, tuple[Value, int]](max_bytes, lambda entry: entry[1])
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            try:
                return self._entries[key][0]
            except KeyError:
                return None

    def put(self, key: Hashable, value: Value, size: int) -> None:
        if (size := size + _ENTRY_BYTES) <= self._entries.maxsize:
            with self._lock:
                self._entries[key] = value, size
