"""From a series and a `FitSpec` to a finished `Fit`."""

import numpy as np
from numpy.typing import ArrayLike

from core.auto import search
from core.common import Array, Notice, Progress, no_progress, portion
from core.common.parallel import thread_count, threads
from core.common.series import as_series, check_magnitude
from core.evaluation import diagnostics as evaluation
from core.evaluation.calibration import calibrate
from core.model.fitted import Model
from core.model.warnings import explosive, gap_warnings
from core.schemas.results import Diagnostics, Fit, Summary
from core.schemas.spec import FitSpec
from core.training.named import estimate
from core.training.result import TrainingResult

# Squares of squares must stay within floating point.
_LARGEST = 1e70


def fit(values: ArrayLike, spec: FitSpec | None = None, progress: Progress = no_progress) -> Fit:
    """Fits a model to a matrix time series, and calibrates its prediction intervals.

    Parameters
    ----------
    values : array-like of shape (T, p1, p2)
        The series, oldest step first, with NaN where a value is missing.
    spec : FitSpec, default None
        The method and its options. None means method "auto" with no season.
    progress : callable, default no_progress
        Called with the name of the stage and the fraction done. An exception that it raises
        stops the fit.

    Returns
    -------
    Fit
        The model, with its summary, diagnostics and warnings.

    Raises
    ------
    InputError
        If the series has another shape, is too short for `spec`, or holds an infinite value or
        no value at all.

    Examples
    --------
    >>> import core
    >>> series = core.simulate_banded((400, 6, 4), bandwidths=(2, 1)).series
    >>> fitted = core.fit(series, core.FitSpec(method="banded"))
    >>> fitted.summary.bandwidths
    (2, 1)
    >>> fitted.model.forecast(series, horizon=3).mean.shape
    (3, 6, 4)
    """
    series, spec = as_series(values), spec or FitSpec()
    with threads(thread_count()):
        trained = train(series, spec, portion(progress, 0, 0.8))
        progress("calibrating intervals", 0.8)
        predictor, holdouts = trained.predictor, tuple(trained.holdout_fits())
        model = Model(predictor, calibrate(predictor, series, holdouts), trained.spectral_radius)
        diagnostics = Diagnostics(
            **trained.estimation,
            residuals=evaluation.residuals(predictor, series),
            holdout=evaluation.holdout(holdouts[0], series, bool(trained.selection))
            if holdouts
            else None,
            selection=trained.selection,
        )
    return Fit(model, _summary(model, trained), diagnostics, fit_warnings(trained, series))


def train(series: Array, spec: FitSpec, progress: Progress) -> TrainingResult:
    spec.check(series.shape)
    check_magnitude(series, _LARGEST)
    return (search if spec.method == "auto" else estimate)(series, spec, progress)


def fit_warnings(trained: TrainingResult, series: Array) -> tuple[Notice, ...]:
    found = [*trained.notices]
    if trained.spectral_radius >= 1:
        found.append(explosive(trained.spectral_radius))
    return (*found, *gap_warnings(np.isnan(series), trained.predictor.absent, "training steps"))


def _summary(model: Model, trained: TrainingResult) -> Summary:
    bands, penalties = trained.estimation["bands"], trained.estimation["penalties"]
    return Summary(
        bandwidths=bands and (max(bands["a"]["row_bandwidths"]), max(bands["b"]["row_bandwidths"])),
        lambdas=penalties and (penalties["a"]["value"], penalties["b"]["value"]),
        sparsity=(
            float(np.mean([term.A == 0 for term in model.terms])),
            float(np.mean([term.B == 0 for term in model.terms])),
        ),
        iterations=trained.iterations,
        converged=trained.converged,
        spectral_radius=model.spectral_radius,
        stable=model.stable,
        lags=trained.predictor.dynamics.lags,
        preprocess=model.transform.options,
        season_length=model.transform.season_length,
    )
