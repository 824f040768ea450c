"""From a series and a `FitSpec` to a finished `Fit`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from core import auto
from core.common import Array, InputError, Mask, Notice, Progress, no_progress
from core.common.findings import Finding
from core.common.parallel import thread_count, threads
from core.common.series import as_series, check_magnitude
from core.estimators.diagnostics import BandChoice
from core.model.fitted import Model
from core.model.local_time import LocalTime
from core.model.pipeline import Pipeline, screened_locally
from core.model.warnings import explosive, gap_warnings
from core.preprocessing.effects.calendar import Calendar
from core.preprocessing.effects.covariates import Covariates, Known
from core.preprocessing.options import within, without_excluded
from core.preprocessing.screening.screen import Screen, short_histories
from core.preprocessing.screening.warnings import screening_warnings
from core.schemas.results import Fit, ScreeningFinding, Summary
from core.schemas.spec import FitSpec
from core.training import named
from core.training.effects.learning import learn_effects
from core.training.result import TrainingResult

_MOST_FINDINGS = 1000
# Squares of squares must stay within floating point.
_LARGEST = 1e70


def fit(
    values: ArrayLike,
    spec: FitSpec | None = None,
    progress: Progress = no_progress,
    *,
    covariates: Covariates | None = None,
    calendar: Calendar | None = None,
) -> Fit:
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
    covariates : mapping of str to array-like, default None
        Numbers, flags or text that are known in advance, shaped (T,) or (T, p1 or 1, p2 or 1).
        "auto" keeps those that help; a named method regresses on all of them.
    calendar : Calendar, default None
        The steps' times, for the yearly pattern, the week, the local clock and holidays. A named
        method takes only the holidays, and the clock if its preprocessing is seasonal.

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
    check_training(series, spec)
    known = Known.checked(covariates, calendar, series.shape)
    with threads(thread_count()):
        learned = learn_effects(series, known, spec, progress)
        time = LocalTime.of(learned.clock, known.calendar, 0, len(series))
        local = replace(spec, exclude=[time.exclusion(each) for each in spec.exclude])
        screen = _screen(time.local(learned.adjusted), local)
        screened = screened_locally(screen, learned.adjusted, series, time)
        if np.isnan(screened.values).all():
            if spec.exclude:
                raise InputError("exclude leaves no value in the training steps.")
            screened = replace(screened, values=learned.adjusted)
        absent = np.logical_and.reduce(np.isnan(without_excluded(series, 0, tuple(spec.exclude))))
        if spec.method == "auto":
            trained = auto.train(screened.values, absent, spec, progress)
        else:
            trained = named.train(screened.values, spec, progress)
    pipeline = Pipeline(
        trained.forecaster,
        screen,
        spec.bounds,
        series[-1].copy(),
        learned.effects,
        learned.clock,
        inference=trained.inference,
    )
    model = Model(pipeline, trained.spectral_radius)
    findings = screened.findings
    if spec.method == "auto":
        findings += short_histories(screened, spec.season_length)
    diagnostics = trained.diagnostics
    diagnostics["screening"] = [_recorded(finding) for finding in findings[:_MOST_FINDINGS]]
    diagnostics["effects"] = learned.records
    warnings = (
        *trained.warnings,
        *learned.warnings,
        *fit_warnings(trained.spectral_radius, screened.missing, absent),
        *screening_warnings(findings),
        *_outside_bounds(series, spec),
    )
    return Fit(model, _summary(model, trained), diagnostics, warnings)


def check_training(series: Array, spec: FitSpec) -> None:
    spec.check(series.shape)
    check_magnitude(series, _LARGEST)


def fit_warnings(radius: float, missing: Mask, absent: Mask) -> list[Notice]:
    warnings = [explosive(radius)] if radius >= 1 else []
    return warnings + gap_warnings(missing, absent, "training steps")


def _screen(series: Array, spec: FitSpec) -> Screen | None:
    structure = spec.method == "auto"
    outliers = spec.outliers == "ignore" or (structure and spec.outliers is None)
    if not (structure or outliers or spec.exclude):
        return None
    exclusions = tuple(spec.exclude)
    return Screen.learn(
        series, spec.season_length, exclusions, outliers=outliers, structure=structure
    )


def _recorded(finding: Finding) -> ScreeningFinding:
    return ScreeningFinding(
        kind=finding.kind,
        start=finding.start,
        stop=finding.stop,
        cells=[list(cell) for cell in finding.cells],
        value=finding.value,
    )


def _outside_bounds(series: Array, spec: FitSpec) -> list[Notice]:
    if spec.bounds is None:
        return []
    inside = within(series, spec.bounds)
    if not (count := np.count_nonzero(np.abs(series - inside) > 0)):
        return []
    message = (
        f"{count:,} of the training values lie outside `bounds`, which forecasts will stay within "
        "all the same. Check the bounds and the data's units."
    )
    return [Notice("outside_bounds", message)]


def _summary(model: Model, trained: TrainingResult) -> Summary:
    bands, penalties = trained.diagnostics["bands"], trained.diagnostics["penalties"]
    ranks = trained.diagnostics.get("ranks")
    return Summary(
        bandwidths=bands and (max(bands["a"]["row_bandwidths"]), max(bands["b"]["row_bandwidths"])),
        lambdas=penalties and (penalties["a"]["value"], penalties["b"]["value"]),
        sparsity=(
            _zeros([term.A for term in model.compact_terms], model.shape[0]),
            _zeros([term.B for term in model.compact_terms], model.shape[1]),
        ),
        iterations=trained.iterations,
        converged=trained.converged,
        spectral_radius=model.spectral_radius,
        stable=model.stable,
        lags=trained.forecaster.autoregression.dynamics.lags,
        preprocess=model.transform.options,
        season_length=model.transform.season_length,
        ranks=(ranks["a"]["value"], ranks["b"]["value"]) if ranks else None,
        row_order=bands and _learned_order(bands["a"]),
        column_order=bands and _learned_order(bands["b"]),
    )


def _learned_order(choice: BandChoice) -> tuple[int, ...] | None:
    return tuple(order) if (order := choice.get("order")) else None


def _zeros(matrices: list[Array], size: int) -> float:
    """An empty matrix stands for the identity."""
    return float(np.mean(np.equal(matrices, 0))) if matrices[0].size else 1 - 1 / size
