"""The times of a series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from app.series import clocks
from app.series.clocks import Ticks
from app.series.errors import ReadError, count
from app.series.steps import Fixed, Step, parse_step


@dataclass(frozen=True, eq=False)
class Timeline:
    """Increasing times, in three plain parts that can be stored. Any slice is a timeline too.

    `kind` is a clock (see `clocks`), followed by `/` and an anchor (see `steps.ANCHORS`) where
    monthly times have one. `frequency` is an ISO 8601 duration, `B` for business days, the step
    of numeric times, or None for irregular times.
    """

    ticks: Ticks
    kind: str
    frequency: str | None

    TAIL: ClassVar[int] = 9
    """How many of the latest times `future` looks at."""

    @classmethod
    def positions(cls, length: int) -> "Timeline":
        """The times of a series that came without any: 0, 1, 2 and so on."""
        return cls(np.arange(length, dtype=np.int64), "integer", "1")

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, part: slice) -> "Timeline":
        return Timeline(self.ticks[part], self.kind, self.frequency)

    @property
    def clock(self) -> str:
        return self.kind.partition("/")[0]

    @property
    def step(self) -> Step | None:
        if self.frequency is None:
            return None
        return parse_step(self.frequency, self.clock, self.kind.partition("/")[2])

    @property
    def season_length(self) -> int | None:
        """The steps in a day, a week or a year, whichever cycle comes next above the frequency."""
        step = self.step
        return step.season_length if step else None

    def labels(self) -> list[str | int]:
        return clocks.show(self.ticks, self.clock)

    def label(self, index: int) -> str | int:
        return clocks.show(self.ticks[[index]], self.clock)[0]

    def future(self, horizon: int) -> "Timeline":
        """The next times. Irregular ones go on at their recent median distance."""
        step = self.step or self._typical_step()
        last, highest = int(self.ticks[-1]), clocks.span(self.clock)[1]
        if last + horizon * step.length <= highest:
            ticks = step.advance(last, np.arange(1, horizon + 1, dtype=np.int64))
            if not np.count_nonzero(ticks > highest):
                return Timeline(ticks, self.kind, self.frequency)
        raise ReadError(
            f"{count(horizon, 'step')} after {self.label(-1)} would pass the latest time that "
            "can be shown. Ask for fewer steps."
        )

    def steps_to(self, other: "Timeline") -> int:
        """The steps from this timeline's first time to the other's last, on the same clock."""
        step = self.step
        if step is None:
            return int(np.searchsorted(self.ticks, other.ticks[-1]))
        return int(step.count(int(self.ticks[0]), other.ticks[-1:])[0])

    def steps_before(self, tick: int) -> int:
        """How many times lie before `tick`. Regular ones are counted on past the last."""
        step, last = self.step, int(self.ticks[-1])
        if step is None or tick <= last:
            return int(np.searchsorted(self.ticks, tick))
        nearest = step.count(last, np.array([tick]))
        return len(self) - 1 + int(nearest[0]) + int(step.advance(last, nearest)[0] < tick)

    def at(self, positions: Sequence[int] | Ticks) -> "Timeline":
        """The times at these positions, counted on where they lie before 0 or past the end."""
        wanted = np.array(positions, dtype=np.int64)
        known = wanted.clip(0, len(self) - 1)
        ticks = self.ticks[known]
        counted = (self.step or self._typical_step()).advance(ticks, wanted - known)
        return replace(self, ticks=np.where(wanted == known, ticks, counted))

    def namer(self, end: int) -> Callable[[int], str]:
        """Names a step for a message, given that the last time here is that of step `end − 1`."""

        def name(position: int) -> str:
            step = self.step or self._typical_step()
            label = str(self.at([position - end + len(self)]).label(0))
            if self.clock in clocks.NUMERIC:
                return f"time {label}"
            return label.partition("T00:00:00")[0] if step.length >= clocks.DAY else label

        return name

    def _typical_step(self) -> Step:
        gaps = np.sort(np.diff(self.ticks[-self.TAIL :]))
        unit = {"integer": 1, "decimal": clocks.MILLION}.get(self.clock, clocks.DAY)
        return Fixed(int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else unit, self.clock)
