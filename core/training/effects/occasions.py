"""Finds the windows of days, around dates and holidays, on which the years agree."""

from dataclasses import replace
from itertools import product

import numpy as np

from core.common import Array
from core.preprocessing.effects.calendar import DAYS_IN_YEAR, Calendar, days_of, month_and_day
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, Known
from core.preprocessing.effects.regressors import Occasions
from core.training.effects.regression import Regression
from core.training.effects.whitening import Whitening, noise_of

DATES = tuple(month_and_day(np.arange(365)).tolist())
_DATE_WINDOWS = tuple((0, days - 1) for days in (1, 2, 3, 5, 7, 10, 14, 21))
_HOLIDAY_WINDOWS = (
    *((day, day) for day in (0, -1, 1, -2, 2, -3, 3)),
    *((-days, -1) for days in (3, 7, 14, 21)),
    *((1, days) for days in (3, 7)),
    (-3, 3),
)
# In squared standard errors. There are far more dates than holidays to be lucky among.
_LEAST_GAIN = {CALENDAR: 20.0, HOLIDAYS: 9.0}
_MOST_WINDOWS = 20
_MOST_STEPS = 1900
_COMPONENTS = 6
_LARGEST_ERROR = 10.0


def around_dates(step: float) -> Occasions:
    windows = [window for window in _DATE_WINDOWS if step < 2 or window[1] in (0, 6, 13, 20)]
    return _every(CALENDAR, DATES, windows, step)


def around_holidays(calendar: Calendar, step: float) -> Occasions:
    return _every(HOLIDAYS, tuple(calendar.holidays), list(_HOLIDAY_WINDOWS), step)


def _every(
    name: str, anchors: tuple[int | str, ...], windows: list[tuple[int, int]], step: float
) -> Occasions:
    first, last, each = zip(*((*w, a) for w, a in product(windows, anchors)), strict=True)
    return Occasions(name, each, first, last, step)


def chosen(occasions: Occasions, which: list[int]) -> Occasions:
    anchors, first, last = occasions.anchors, occasions.first, occasions.last
    return replace(
        occasions,
        anchors=tuple(anchors[i] for i in which),
        first=tuple(first[i] for i in which),
        last=tuple(last[i] for i in which),
    )


def recurring(candidates: Occasions, fit: Regression, calendar: Calendar) -> Occasions | None:
    """Takes, one by one, the window whose effect in other years best predicts each year's."""
    residuals, whitening = fit.residuals, fit.whitening
    if candidates.step < 1:
        residuals, calendar = _daily(residuals, calendar)
        whitening = Whitening.learn(residuals, 7, 1)
    residuals, calendar = residuals[-_MOST_STEPS:], calendar[-_MOST_STEPS:]
    days = days_of(calendar)
    # Years are cut in late summer, when few holidays fall.
    years = np.flatnonzero(np.diff((days + 140) // DAYS_IN_YEAR)) + 1
    if not len(years):
        return None
    errors = _components(whitening(residuals))
    columns = candidates.columns(Known({}, calendar))[:, 0, 0]
    columns[np.isnan(residuals).all(axis=(1, 2))] = np.nan
    columns = np.nan_to_num(whitening(columns))
    columns, errors = columns.astype(np.float32), errors.astype(np.float32)
    ridge = 0.05 * np.square(columns).sum(axis=0) / len(years) + 1e-3
    found: list[int] = []
    while len(found) < _MOST_WINDOWS:
        by_year = list(zip(np.split(columns, years), np.split(errors, years), strict=True))
        cross = np.array([x.T @ y for x, y in by_year])
        gram = np.array([np.einsum("tk,tk->k", x, x) for x, _ in by_year])[..., None]
        slopes = (cross.sum(axis=0) - cross) / (gram.sum(axis=0) - gram + ridge[:, None])
        gains = (slopes * (2 * cross - gram * slopes)).sum(axis=(0, 2))
        best = int(gains.argmax())
        if gains[best] <= _LEAST_GAIN[candidates.name] * noise_of(errors[:, :1])[0] ** 2 + 1e-6:
            break
        found.append(best)
        direction = columns[:, best] / np.linalg.norm(columns[:, best])
        errors -= np.outer(direction, direction @ errors)
        columns -= np.outer(direction, direction @ columns)
    return chosen(candidates, found) if found else None


def _daily(series: Array, calendar: Calendar) -> tuple[Array, Calendar]:
    dates, starts = np.unique(calendar.times.astype("M8[D]"), return_index=True)
    count = np.add.reduceat(~np.isnan(series), starts, dtype=np.float64)
    means = np.add.reduceat(np.nan_to_num(series), starts) / np.where(count > 0, count, np.nan)
    return means, Calendar(dates, calendar.holidays)


def _components(errors: Array) -> Array:
    """The few series (T, k) that hold most of what the cells do together, largest first."""
    noise = noise_of(errors)
    standard = np.nan_to_num(errors / np.where(noise > 0, noise, np.nan)).reshape(len(errors), -1)
    left, sizes, _ = np.linalg.svd(standard.clip(-_LARGEST_ERROR, _LARGEST_ERROR), False)
    return np.asarray((left * sizes)[:, :_COMPONENTS])
