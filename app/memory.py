"""Code that is about to use much memory for a request says so here first.

`app.http.budget` decides whether the process can spare it. Outside a request, anything goes.
"""

from collections.abc import Callable
from contextvars import ContextVar


class NeedsMemory(Exception):
    """The work has to start again once this many bytes are free, so it must have stored nothing."""

    @property
    def size(self) -> int:
        return int(self.args[0])


class Allowance:
    """What one request needs at its peak: the sum of the most that each of its parts has needed."""

    def __init__(self, grant: Callable[[int], bool]) -> None:
        self._grant = grant
        self._parts: dict[str, int] = {}

    def require(self, part: str, size: int) -> None:
        if size > self._parts.get(part, 0):
            self._parts[part] = size
            if not self._grant(total := sum(self._parts.values())):
                raise NeedsMemory(total)


allowance = ContextVar[Allowance | None]("allowance", default=None)


def require(part: str, size: int) -> None:
    """Raises `NeedsMemory` unless the request may use `size` bytes for this part of its work.

    Call it before the request has committed anything or begun its reply.
    """
    if current := allowance.get():
        current.require(part, size)
