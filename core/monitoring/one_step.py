"""A step's observations beside what the model expected of them."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.common import Array, InputError, Mask, Notice
from core.model.fitted import Model
from core.model.forecast import Forecast
from core.preprocessing.effects.covariates import NOTHING, Known
from core.preprocessing.effects.warnings import covariate_gaps

# A constant cell has an interval without width, which rounding alone must not leave.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class OneStep:
    """A step of a series, and its forecast from the steps before. Arrays are (p1, p2)."""

    step: int
    observed: Array
    forecast: Forecast
    gaps: frozenset[str] = frozenset()
    """The covariates that had no value at this step, so that an earlier one stood in."""

    @property
    def expected(self) -> Array:
        return np.asarray(self.forecast.mean[0])

    @property
    def errors(self) -> Array:
        """Observed minus expected; NaN where either is missing."""
        with np.errstate(over="ignore"):
            return self.observed - self.expected

    def bounds(self, level: float) -> tuple[Array, Array]:
        (interval,) = (each for each in self.forecast.intervals if each.level == level)
        return interval.lower[0], interval.upper[0]

    def outside(self, level: float) -> Mask:
        lower, upper = self.bounds(level)
        slack = _ROUNDING * np.abs(self.observed)
        return (self.observed + slack < lower) | (self.observed - slack > upper)


def one_step(
    model: Model,
    values: Array,
    first: int,
    step: int,
    levels: Sequence[float],
    known: Known = NOTHING,
) -> OneStep | None:
    """None if the step is wholly missing or cannot be forecast.

    `values` and `known` begin at step `first`.
    """
    observed = values[step - first]
    if not np.isnan(observed).all():
        start = max(step - first - model.context, 0)
        history = values[start : step - first]
        given = known[start : step - first + 1].filled(slice(-1, None))
        # The history is too short, or so far out of scale that the forecast overflows.
        with suppress(InputError):
            forecast = model.forecast(
                history, 1, levels, step, covariates=given.covariates, calendar=given.calendar
            )
            gaps = known[step - first :].gaps(~np.isnan(observed[None]))
            return OneStep(step, observed.copy(), forecast, frozenset(gaps))
    return None


def gap_warnings(gaps: Collection[str]) -> tuple[Notice, ...]:
    """A promotion whose price is missing looks like an anomaly, and like a poor model."""
    return (covariate_gaps(sorted(gaps), "steps that were compared"),) if gaps else ()
