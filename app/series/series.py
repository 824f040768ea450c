"""The series and its axes."""

from dataclasses import dataclass, field

from app.series.timeline import Timeline
from core import Covariate
from core.common import Array


@dataclass(frozen=True, eq=False)
class Series:
    """Values of shape (T, p1, p2), NaN where missing, with their labels and times."""

    values: Array
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Covariates:
    """Arrays (T, p1 or 1, p2 or 1) on a series' labels. Their times may run past its own."""

    arrays: dict[str, Covariate]
    timeline: Timeline | None

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())).values)


@dataclass(frozen=True, eq=False)
class Axes:
    """What a stored dataset settles for new observations: its labels and its latest times."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    timeline: Timeline
    may_grow: bool = False
    """Whether the observations may bring labels of their own, which then follow these."""
    covariates: dict[str, tuple[str, ...] | None] = field(default_factory=dict)
    """The categories of each of its covariates; None for numbers."""
    headings: dict[str, list[str]] = field(default_factory=dict)
    """The columns that its first file had the `row` and the `column` labels in."""
