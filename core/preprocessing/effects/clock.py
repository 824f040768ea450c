"""Puts a series on the local clock, so that its daily season survives daylight saving."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, cells
from core.common.arrays import Indices
from core.preprocessing.effects.calendar import Calendar, days_of, step_of

_HOUR = 1 / 24
# Clocks change by two hours at most. A larger jump is a gap in the times, such as a weekend.
_LARGEST_SHIFT = 2.01 * _HOUR


@dataclass(frozen=True, eq=False)
class LocalClock:
    """A step is `step` days long, and the clock of the last training step began on day `start`."""

    start: float
    step: float

    @classmethod
    def learn(cls, values: Array, calendar: Calendar, season: int | None) -> "LocalClock | None":
        """None if steps are too long to shift, or the series keeps to the sun's time instead."""
        step, season = step_of(calendar), season or 1
        if not 0 < step < 1.01 * _HOUR or season < 2:
            return None
        clock = cls(float(days_of(calendar)[-1]) - (len(values) - 1) * step, step)
        shifts, positions = clock.shifts(calendar, 0), np.arange(len(values))
        if shifts is None:
            return None
        if not shifts.any():
            return clock
        local, steady = (_unexplained(values, (positions + s) % season) for s in (shifts, 0))
        return clock if local <= steady else None

    def shifts(self, calendar: Calendar, first: int) -> Indices | None:
        """By how many steps the clock has moved, for steps that begin at position `first`."""
        positions = first + np.arange(len(calendar))
        shifts = np.rint((days_of(calendar) - self.start) / self.step).astype(np.intp) - positions
        return shifts if np.abs(shifts).max() * self.step <= _LARGEST_SHIFT else None


def _unexplained(values: Array, phases: Indices) -> float:
    """The share of the cells' variance that means by phase leave. Being open counts as a value."""
    total = 0.0
    for series in (values, np.isnan(values).astype(np.float64)):
        centred = np.nan_to_num(series - cells.mean(series)).reshape(len(values), -1)
        sums = np.zeros((phases.max() + 1, centred.shape[1]))
        np.add.at(sums, phases, centred)
        explained = (sums**2 / np.bincount(phases).clip(min=1)[:, None]).sum(axis=0)
        squares = np.square(centred).sum(axis=0)
        total += float(np.sum(1 - explained[squares > 0] / squares[squares > 0]))
    return total
