"""What a kind of job computes: arrays and a spec in, columns of its table out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.series import Timeline
from app.series.calendars import calendar_of
from core import Calendar, Covariate
from core.common import Array, Notice, Progress


@dataclass(frozen=True, eq=False)
class Inputs:
    """A job's steps of its dataset, as they were at submission."""

    values: Array
    covariates: dict[str, Covariate]
    timeline: Timeline
    reading_options: dict[str, Any]

    def calendar(self, holidays: str | None) -> Calendar | None:
        return calendar_of(self.timeline, self.reading_options, holidays)


@dataclass(frozen=True)
class TaskResult:
    """Plain values only, so that the worker that stores them loads no estimator."""

    columns: dict[str, Any]
    warnings: tuple[Notice, ...]


Task = Callable[[Inputs, dict[str, Any], Progress], TaskResult]
"""Runs in a worker's child process, on its inputs and the job's `spec`."""


@dataclass(frozen=True)
class DividedTask:
    """The same work, in parts that give the same result."""

    run_part: Callable[[Inputs, dict[str, Any], Progress, int, int], bytes]
    """Also takes the part's number, from 0, and the number of parts."""
    merge: Callable[[Sequence[bytes]], TaskResult]
