"""A series as the local clock shows it, and the way back to its own steps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.common.findings import Finding
from core.model.forecaster import Prediction
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.clock import LocalClock
from core.preprocessing.options import Exclusion


@dataclass(frozen=True, eq=False)
class LocalTime:
    """`steps` steps from position `first`, then any to forecast. The clock moved by `shifts`.

    An hour that the clock repeats is taken once, and one that it skips is a gap.
    """

    first: int
    steps: int
    shifts: Indices | None = None

    @classmethod
    def of(
        cls, clock: LocalClock | None, calendar: Calendar | None, first: int, steps: int
    ) -> "LocalTime":
        shifts = clock.shifts(calendar, first) if clock and calendar else None
        return cls(first, steps, shifts if shifts is not None and shifts.any() else None)

    @property
    def start(self) -> int:
        """The local position of the first step. The last keeps its own, and the length stays."""
        return self.first + (0 if self.shifts is None else int(self.shifts[self.steps - 1]))

    def local(self, values: Array, skipped: float = np.nan) -> Array:
        if self.shifts is None:
            return values
        shown = self._places[self._shown] == np.arange(self.steps)
        return np.where(shown[:, None, None], values[self._shown], skipped)

    def horizon(self, horizon: int) -> int:
        return horizon if self.shifts is None else int(self._ahead.max()) + 1

    def exclusion(self, given: Exclusion) -> Exclusion:
        if self.shifts is None:
            return given
        start, last = (
            max(at + int(self.shifts[min(at, self.steps - 1)]), 0)
            for at in (given.start, given.stop - 1)
        )
        return replace(given, start=start, stop=max(last, start) + 1)

    def findings(self, found: Iterable[Finding], values: Array) -> tuple[Finding, ...]:
        """At the steps, and with the `values`, that the series was given with."""
        findings = []
        for finding in found:
            start, last = self._shown[[finding.start - self.start, finding.stop - 1 - self.start]]
            value = finding.value and float(values[start, *finding.cells[0]])
            stop = self.first + int(last) + 1
            findings.append(replace(finding, start=self.first + int(start), stop=stop, value=value))
        return tuple(findings)

    def prediction(self, local: Prediction) -> Prediction:
        if self.shifts is None:
            return local
        ahead, inner = self._ahead, local.quantile
        back = np.searchsorted(np.maximum.accumulate(ahead), np.arange(len(local.mean)))

        def quantile(scores: Array) -> Array:
            assert inner is not None
            return inner(scores[:, back] if scores.shape[1] > 1 else scores)[:, ahead]

        return replace(local, mean=local.mean[ahead], quantile=inner and quantile)

    @cached_property
    def _places(self) -> Indices:
        """Each step's index in the local series."""
        if self.shifts is None:
            return np.arange(self.steps)
        return np.asarray(np.arange(len(self.shifts)) + self.shifts - self.shifts[self.steps - 1])

    @cached_property
    def _shown(self) -> Indices:
        """For each step of the local series, the index of the step that shows it."""
        rising = np.minimum.accumulate(self._places[self.steps - 1 :: -1])[::-1]
        return np.asarray(np.searchsorted(rising, np.arange(self.steps), "right") - 1).clip(min=0)

    @cached_property
    def _ahead(self) -> Indices:
        return (self._places[self.steps :] - self.steps).clip(min=0)
