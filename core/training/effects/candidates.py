"""The regressors that a covariate or a calendar can offer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from core.common import Array, cells
from core.preprocessing.effects.calendar import DAYS_IN_YEAR
from core.preprocessing.effects.covariates import MOST_CATEGORIES, Covariate
from core.preprocessing.effects.regressors import (
    Indicators,
    Regressor,
    Response,
    Weekdays,
    YearlyWaves,
    any_holiday,
)

_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_LEAST_DISTINCT = 8
# A response goes on for this many of its training ranges beyond either end, and is then flat.
_REACH = 1.0
_LEAST_YEARS = 1.5
_LEAST_WEEKS = 2
_WAVES = ((1, 2), (3, 4, 5), (6, 7, 8, 9, 10))
_LONGEST_STEP = 15


def levels_of(covariate: Covariate) -> tuple[Any, ...]:
    """Its categories, commonest first, or a flag's two numbers. Other numbers have none."""
    values = covariate.values[~np.isnan(covariate.values)]
    if covariate.categories is None:
        ends = (float(values.min()), float(values.max())) if len(values) else ()
        return ends if np.isin(values, ends).all() else ()
    counts = np.bincount(values.astype(np.intp))
    commonest = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), MOST_CATEGORIES)]
    return tuple(covariate.categories[code] for code in commonest)


def straight(name: str, covariate: Covariate) -> Indicators | Response:
    """Categories are measured from the commonest, a flag from off, a number from its mean."""
    values, levels = covariate.values, levels_of(covariate)
    if covariate.categories is not None:
        return Indicators(name, levels[1:])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    mostly_zero = np.mean(values == 0) > 0.5
    reference = cells.mean(values, float(np.nanmean(values)))
    if levels or mostly_zero:
        reference = np.full((1, 1), 0.0 if mostly_zero else low)
    return Response(name, reference, (low - _REACH * (high - low), high + _REACH * (high - low)))


def in_logs(line: Response, values: Array) -> Response | None:
    """The same with a constant elasticity, if the number is always positive."""
    if (low := float(np.nanmin(values))) <= 0:
        return None
    return replace(line, logged=True, limits=(low / 4, max(line.limits[1], 4 * np.nanmax(values))))


def bends(line: Response, values: Array) -> Response | None:
    scaled = np.log(values / line.reference) if line.logged else values
    distinct = scaled[scaled > np.nanmin(scaled)]
    if len(np.unique(values[~np.isnan(values)])) < _LEAST_DISTINCT or not len(distinct):
        return None
    return replace(line, knots=np.unique(np.quantile(distinct, _KNOTS)))


def echoes(response: Response, values: Array) -> Iterator[Response]:
    """The same response to the mean over rows, the mean over columns, and the step before."""
    if values.shape[1] > 1:
        yield replace(response, across=1)
    if values.shape[2] > 1:
        yield replace(response, across=2)
    yield replace(response, lagged=True)
    if values.shape[1] > 1:
        yield replace(response, across=1, lagged=True)


def has_years(steps: int, step: float) -> bool:
    """Whether a yearly pattern can be learned, and is not simply the season of monthly data."""
    return step <= _LONGEST_STEP and steps * step >= _LEAST_YEARS * DAYS_IN_YEAR


def weekdays(steps: int, step: float) -> Iterator[Regressor]:
    """For data finer than days: the weekend's own hours, and then each day's rough shape."""
    if step < 1 and steps * step >= 7 * _LEAST_WEEKS:
        yield Weekdays((5, 6), _parts(step, 24))
        yield Weekdays(tuple(range(7)), _parts(step, 4))


def waves() -> Iterator[Regressor]:
    return map(YearlyWaves, _WAVES)


def common_holidays(step: float) -> Iterator[Regressor]:
    """What all holidays share, which serves for one that has been seen once or never."""
    yield any_holiday(step, (0,), _parts(step, 12))
    if step <= 1:
        yield any_holiday(step, (-1, 1), _parts(step, 3))


def _parts(step: float, most: int) -> int:
    return int(np.clip(round(1 / step), 1, most))
