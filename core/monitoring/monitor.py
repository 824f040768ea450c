"""Anomalies, accuracy and staleness of a model, for a series that is held in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.common import InputError, Notice
from core.common.series import as_series
from core.common.warnings import HasWarnings
from core.model.fitted import Model
from core.model.forecast import checked_levels
from core.monitoring.one_step import OneStep, gap_warnings, one_step
from core.monitoring.performance import LEVELS, ErrorSums, Performance
from core.monitoring.staleness import stale_model, watched_steps
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.covariates import Covariates, Known


@dataclass(frozen=True)
class Anomaly:
    """An observation outside its one-step prediction interval.

    Parameters
    ----------
    step, row, column : int
        Its position in the series, from 0.
    value, expected : float
        What was observed, and its forecast from the steps before.
    lower, upper : float
        The bounds of the interval.
    """

    step: int
    row: int
    column: int
    value: float
    expected: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Monitoring(HasWarnings):
    """What `monitor` returns.

    Parameters
    ----------
    performance : Performance
        The scores on the steps since training.
    anomalies : tuple of Anomaly
        Those of the steps since training, latest step first.
    notices : tuple of Notice
        `stale_model`, if the latest errors are clearly too large or one-sided, and
        `covariate_gaps`, if a covariate had no value at one of the steps.
    """

    performance: Performance
    anomalies: tuple[Anomaly, ...]
    notices: tuple[Notice, ...]


def monitor(
    model: Model,
    series: ArrayLike,
    train_size: int,
    level: float = 99.9,
    *,
    covariates: Covariates | None = None,
    calendar: Calendar | None = None,
) -> Monitoring:
    """Forecasts each step since training from the steps before it, and judges the errors.

    Parameters
    ----------
    model : Model
        A fitted model.
    series : array-like of shape (T, p1, p2)
        The training steps followed by the later ones, with NaN where a value is missing.
    train_size : int
        The number of leading steps that the model was fitted to.
    level : float, default 99.9
        An observation outside the interval of this level, in percent, is an anomaly.
    covariates : mapping of str to array-like, default None
        The model's `covariates`, over all of the series.
    calendar : Calendar, default None
        The series' times, if the model is `dated`.

    Returns
    -------
    Monitoring
        The scores, the anomalies, and a warning if the model should be refitted.

    Raises
    ------
    InputError
        If the series has another grid than the model, an option is out of range, or a covariate
        or the calendar is lacking.

    Examples
    --------
    >>> import core
    >>> series = core.simulate_banded((200, 6, 4)).series
    >>> model = core.fit(series[:180], core.FitSpec(method="als")).model
    >>> series[-1, 2, 3] += 50
    >>> found = core.monitor(model, series, 180)
    >>> found.performance.steps, found.anomalies[0].step, found.warnings
    (20, 199, ())
    """
    values = as_series(series, "series")
    if values.shape[1:] != model.shape or not 2 <= train_size <= len(values):
        raise InputError(
            f"The series has shape {list(values.shape)}, but must begin with the model's "
            f"{train_size} training steps of {model.shape[0]} × {model.shape[1]} values."
        )
    known = Known.checked(covariates, calendar, values.shape).only(model.covariates)
    if model.dated and calendar is None:
        raise InputError("This model follows the calendar; give the series' calendar.")
    levels = tuple({*LEVELS, *checked_levels([level])})

    def compared(steps: range) -> Iterator[OneStep]:
        return filter(None, (one_step(model, values, 0, step, levels, known) for step in steps))

    reference, latest = watched_steps(model, train_size, len(values))
    sums, anomalies, recent = ErrorSums.after(values[:train_size]), list[Anomaly](), []
    for step in compared(range(train_size, len(values))[::-1]):
        sums = sums.plus(step)
        anomalies += anomalies_in(step, level)
        if step.step in latest:
            recent.append(step)
    warnings = stale_model(list(compared(reference)), recent[::-1]) + gap_warnings(sums.gaps)
    return Monitoring(sums.performance(), tuple(anomalies), warnings)


def anomalies_in(step: OneStep, level: float) -> Iterator[Anomaly]:
    """In the order of the grid."""
    arrays = (step.observed, step.expected, *step.bounds(level))
    for i, j in np.argwhere(step.outside(level)).tolist():
        yield Anomaly(step.step, i, j, *(float(array[i, j]) for array in arrays))
