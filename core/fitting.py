"""From a series and a `FitSpec` to a finished `Fit`."""

import numpy as np
from numpy.typing import ArrayLike

from core import checkup
from core.auto import search
from core.base import Array, InputError, Notice, Progress, no_progress, portion
from core.calibration import calibrate
from core.methods import estimate
from core.model import Model
from core.notices import explosive, gap_notices
from core.outcome import Outcome
from core.results import Diagnostics, Fit, Summary
from core.runtime import thread_count, threads
from core.spec import FitSpec

# Squares of squares must stay within floating point.
_MAGNITUDES = (1e-70, 1e70)


def fit(values: ArrayLike, spec: FitSpec | None = None, progress: Progress = no_progress) -> Fit:
    """Fits a series shaped (T, p1, p2), with NaN where a value is missing; by default by `auto`."""
    series, spec = as_series(values), spec or FitSpec()
    with threads(thread_count()):
        outcome = train(series, spec, portion(progress, 0, 0.8))
        progress("calibrating intervals", 0.8)
        predictor, pilots = outcome.predictor, tuple(outcome.fit_pilots())
        model = Model(predictor, calibrate(predictor, series, pilots), outcome.spectral_radius)
        diagnostics = Diagnostics(
            **outcome.estimation,
            residuals=checkup.residuals(predictor, series),
            holdout=checkup.holdout(pilots[0], series, bool(outcome.selection)) if pilots else None,
            selection=outcome.selection,
        )
    return Fit(model, _summary(model, outcome), diagnostics, notices(outcome, series))


def as_series(values: ArrayLike) -> Array:
    try:
        series = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must be an array of numbers: {error}") from None
    if series.ndim != 3 or not series.size:
        raise InputError(f"The series must have shape (T, p1, p2), not {series.shape}.")
    return series


def train(series: Array, spec: FitSpec, progress: Progress) -> Outcome:
    spec.check(series.shape)
    largest = max(np.fmax.reduce(series, axis=None), -np.fmin.reduce(series, axis=None))
    if np.isnan(largest):
        raise InputError("Every value in the training steps is missing.")
    if np.isinf(largest):
        raise InputError("The series holds an infinite value; give it as missing instead.")
    if largest and not _MAGNITUDES[0] <= largest <= _MAGNITUDES[1]:
        raise InputError(
            f"The largest value has size {largest:.3g}, outside {_MAGNITUDES[0]:g} to "
            f"{_MAGNITUDES[1]:g}; change the series' units."
        )
    return (search if spec.method == "auto" else estimate)(series, spec, progress)


def notices(outcome: Outcome, series: Array) -> tuple[Notice, ...]:
    found = [*outcome.notices]
    if outcome.spectral_radius >= 1:
        found.append(explosive(outcome.spectral_radius))
    return (*found, *gap_notices(np.isnan(series), outcome.predictor.absent, "training steps"))


def _summary(model: Model, outcome: Outcome) -> Summary:
    bands, penalties = outcome.estimation["bands"], outcome.estimation["penalties"]
    return Summary(
        bandwidths=bands and (max(bands["a"]["row_bandwidths"]), max(bands["b"]["row_bandwidths"])),
        lambdas=penalties and (penalties["a"]["value"], penalties["b"]["value"]),
        sparsity=(
            float(np.mean([term.A == 0 for term in model.terms])),
            float(np.mean([term.B == 0 for term in model.terms])),
        ),
        iterations=outcome.iterations,
        converged=outcome.converged,
        spectral_radius=model.spectral_radius,
        stable=model.stable,
        lags=outcome.predictor.dynamics.lags,
        preprocess=model.transform.options,
        season_length=model.transform.season_length,
    )
