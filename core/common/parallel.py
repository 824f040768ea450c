"""The threads that fits run on.

A fit keeps BLAS on one thread and spreads whole pieces of work over threads of its own. The pieces
and the order of their sum depend on the data alone, so the result is the same on any number.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@cache
def _blas() -> Any:
    import_module("scipy.linalg")  # SciPy brings a BLAS of its own, found only once it is loaded.
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """The threads that a fit may use: those given by `threads`, or else as many as BLAS has."""
    return _threads.get() or min((int(blas["num_threads"]) for blas in _blas().info()), default=1)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Sets the number of threads for the fits inside a `with` block.

    Results are the same, to the bit, on any number of threads.

    Parameters
    ----------
    count : int
        The threads that one fit may use in all, BLAS's included.

    Yields
    ------
    None

    Raises
    ------
    ValueError
        If `count` is below 1.
    """
    if count < 1:
        raise ValueError(f"A fit needs at least one thread, not {count}.")
    token = _threads.set(count)
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _threads.reset(token)


def parallel_map(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """The result of `work` on each piece, in order, computed on the threads that are allowed."""
    count = min(thread_count(), len(pieces)) if len(pieces) > 1 else 1
    if count == 1:
        yield from map(work, pieces)
        return
    context = copy_context()  # It carries NumPy's error state too.
    context.run(_threads.set, 1)
    with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
        yield from pool.map(lambda piece: context.copy().run(work, piece), pieces)
