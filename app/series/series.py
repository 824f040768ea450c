"""The series and its axes."""

from dataclasses import dataclass

from app.series.timeline import Timeline
from core.common import Array


@dataclass(frozen=True, eq=False)
class Series:
    """Values of shape (T, p1, p2), NaN where missing, with their labels and times."""

    values: Array
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Axes:
    """What a stored dataset settles for new observations: its labels and its latest times."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    timeline: Timeline
    may_grow: bool = False
    """Whether the observations may bring labels of their own, which then follow these."""
