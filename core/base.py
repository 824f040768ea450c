"""The small types that all of `core` speaks in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

Progress = Callable[[str, float], None]
"""Told the stage of a long computation and the fraction of the whole that is done."""

_MOST_NAMED = 10


def no_progress(stage: str, fraction: float) -> None:
    """The `Progress` of a caller who does not listen."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The `Progress` of a part that runs from `start` to `end` of the whole."""
    return lambda stage, fraction: progress(stage, start + (end - start) * fraction)


class InputError(ValueError):
    """The data or the options cannot give a result; the message says why and how to mend it."""


@dataclass(frozen=True)
class Notice:
    """Something a user should know about a result, and the rows and columns that it concerns."""

    code: str
    message: str
    rows: tuple[int, ...] = ()
    columns: tuple[int, ...] = ()

    def text(self, rows: Sequence[str] | None = None, columns: Sequence[str] | None = None) -> str:
        """The message, followed by its rows and columns under their labels or positions."""
        parts = [self.message]
        for title, positions, labels in (
            ("Rows", self.rows, rows),
            ("Columns", self.columns, columns),
        ):
            if positions:
                names = [labels[i] if labels else str(i) for i in positions[:_MOST_NAMED]]
                more = len(positions) - len(names)
                parts.append(f"{title}: {', '.join(names)}{f' and {more} more' if more else ''}.")
        return " ".join(parts)


@dataclass(frozen=True, eq=False)
class Term:
    """The term `A Z[t − lag] B'`, with A of shape (p1, p1) and B of shape (p2, p2)."""

    lag: int
    A: Array
    B: Array


@dataclass(frozen=True, eq=False)
class OwnLag:
    """The term `D ∘ Z[t − lag]`: each cell on its own past, with D of shape (p1, p2)."""

    lag: int
    D: Array
