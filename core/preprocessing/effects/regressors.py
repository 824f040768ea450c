"""The columns that effects are linear in. Each is 0 at its reference, where it has no effect."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from core.common import Array
from core.preprocessing.effects.calendar import (
    DAYS_IN_YEAR,
    Calendar,
    days_of,
    month_and_day,
    weekday,
)
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, Known

Whole = NDArray[np.int64]

_SHORTEST_MONTH = 28
_DAYS_IN_MONTH = DAYS_IN_YEAR / 12
# A time such as 01:00 is not exact in days, and must not fall into the hour before.
_ROUNDING = 1e-7


class Regressor(Protocol):
    @property
    def name(self) -> str:
        """The effect that it is part of: a covariate's name, `calendar` or `holidays`."""

    def columns(self, known: Known) -> Array:
        """Shaped (steps, p1 or 1, p2 or 1, columns)."""


@dataclass(frozen=True, eq=False)
class Response:
    """A number's distance from its `reference` (p1 or 1, p2 or 1), or the log of their ratio.

    The number is first held within `limits`. With `knots`, the columns are instead the bends of a
    broken line. `across` averages them over the rows (1) or the columns (2), as for rivals' prices
    or a day's mean temperature, and `lagged` takes those of the step before.
    """

    name: str
    reference: Array
    limits: tuple[float, float]
    logged: bool = False
    knots: Array | None = None
    across: Literal[1, 2] | None = None
    lagged: bool = False

    def columns(self, known: Known) -> Array:
        values = known.covariates[self.name].values
        values = np.where(np.isnan(values), self.reference, values.clip(*self.limits))[..., None]
        origin = self.reference[..., None]
        if self.logged:
            values, origin = np.log(values / origin), np.zeros(1)
        if self.knots is None:
            columns = values - origin
        else:
            columns = np.maximum(values, self.knots) - np.maximum(origin, self.knots)
        if self.across:
            columns = columns.mean(axis=self.across, keepdims=True)
        return np.concatenate([columns[:1], columns[:-1]]) if self.lagged else columns


@dataclass(frozen=True, eq=False)
class Indicators:
    """Whether a covariate has each of these categories, or each of these numbers."""

    name: str
    levels: tuple[str | float, ...]

    def columns(self, known: Known) -> Array:
        covariate = known.covariates[self.name]
        wanted: list[object] = list(self.levels)
        if covariate.categories is not None:
            codes: dict[object, int] = {c: code for code, c in enumerate(covariate.categories)}
            wanted = [codes.get(level, -1) for level in wanted]
        return np.asarray(covariate.values[..., None] == np.array(wanted), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class YearlyWaves:
    """A sine and a cosine for each of these numbers of cycles a year."""

    cycles: tuple[int, ...]
    name: str = CALENDAR

    def columns(self, known: Known) -> Array:
        angles = np.outer(days_of(_calendar(known)), self.cycles) * (2 * np.pi / DAYS_IN_YEAR)
        return np.hstack([np.sin(angles), np.cos(angles)])[:, None, None]


@dataclass(frozen=True, eq=False)
class Weekdays:
    """Each of these days of the week, from 0 for Monday, cut into equal `parts`."""

    days: tuple[int, ...]
    parts: int
    name: str = CALENDAR

    def columns(self, known: Known) -> Array:
        starts = days_of(_calendar(known))
        on_day = weekday(_whole(starts))[:, None] == self.days
        return _by_part_of_day(on_day, starts, self.parts)


@dataclass(frozen=True, eq=False)
class Occasions:
    """How much of each window of days falls in a step of `step` days.

    A window runs from `first` to `last` days after its anchor: a date of every year, such as 1225
    for 25 December, a holiday's name, or None for any holiday from Monday to Friday.
    """

    name: str
    anchors: tuple[int | str | None, ...]
    first: tuple[int, ...]
    last: tuple[int, ...]
    step: float
    parts: int = 1

    def columns(self, known: Known) -> Array:
        calendar = _calendar(known)
        starts = days_of(calendar)
        begins, ends = _spans(starts, self.step)
        first, last = np.array(self.first), np.array(self.last)
        days = np.arange(begins.min() - max(last.max(), 0), ends.max() - min(first.min(), 0))
        anchors = {anchor: index for index, anchor in enumerate(dict.fromkeys(self.anchors))}
        which = np.array([anchors[anchor] for anchor in self.anchors])
        # Summed twice, so that any window's overlap with any step takes four look-ups.
        sums = np.zeros((len(days) + 2, len(anchors)))
        sums[2:] = _marks(list(anchors), days, calendar).cumsum(axis=0).cumsum(axis=0)

        def before(edges: Whole) -> Array:
            at = (edges - days[0])[:, None]
            return np.asarray(sums[at - first + 1, which] - sums[at - last, which])

        overlap = before(ends) - before(begins)
        whole = np.minimum(last - first + 1, max(round(self.step), 1))
        return _by_part_of_day(overlap / whole, starts, self.parts)


def any_holiday(step: float, offsets: tuple[int, ...], parts: int = 1) -> Occasions:
    return Occasions(HOLIDAYS, (None,) * len(offsets), offsets, offsets, step, parts)


def _calendar(known: Known) -> Calendar:
    assert known.calendar is not None
    return known.calendar


def _whole(days: Array) -> Whole:
    return np.asarray(np.floor(days + _ROUNDING), dtype=np.int64)


def _spans(starts: Array, step: float) -> tuple[Whole, Whole]:
    """The first day of each step, and the day after its last. A month's date may be any day."""
    begins = _whole(starts)
    months = round(step / _DAYS_IN_MONTH)
    if step < _SHORTEST_MONTH or (step % 7 == 0 and months < 3):
        return begins, begins + max(round(step), 1)
    month = begins.astype("M8[D]").astype("M8[M]")
    # Quarters and years that are dated by their last day begin some months earlier.
    month -= (months - 1) * ((begins + 1).astype("M8[D]").astype("M8[M]") > month)
    return month.astype("M8[D]").view(np.int64), (month + months).astype("M8[D]").view(np.int64)


def _marks(anchors: list[int | str | None], days: Whole, calendar: Calendar) -> Array:
    """Shaped (days, anchors): 1 on each anchor's days."""
    dates = [anchor if isinstance(anchor, int) else 0 for anchor in anchors]
    marks = np.array(month_and_day(days)[:, None] == dates, dtype=np.float64)
    for index, anchor in enumerate(anchors):
        for name, listed in calendar.holidays.items() if not dates[index] else ():
            if anchor in (None, name):
                at = listed.view(np.int64) - days[0]
                at = at[(at >= 0) & (at < len(days))]
                marks[at if anchor else at[weekday(days[at]) < 5], index] = 1.0
    return marks


def _by_part_of_day(columns: NDArray[np.generic], starts: Array, parts: int) -> Array:
    in_part = (_whole(starts * parts) % parts)[:, None] == np.arange(parts)
    split = np.multiply(columns[:, :, None], in_part[:, None], dtype=np.float64)
    return np.asarray(split.reshape(len(starts), 1, 1, -1))
