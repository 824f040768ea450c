"""Runs a named estimator on a series that may need preprocessing or have gaps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from core.common import Array, InputError, Progress, no_progress, portion
from core.common.dynamics import Dynamics
from core.estimators.als import ALS
from core.estimators.base import Estimator, refitted
from core.estimators.registry import METHODS
from core.estimators.sparse import Sparse
from core.evaluation.calibration import HoldoutFit, calibrate, recent_errors, with_noise
from core.evaluation.diagnostics import holdout_of, residuals
from core.model.noise import Noise
from core.model.predictor import Predictor
from core.model.recursion import Recursion
from core.model.stability import spectral_radius
from core.preprocessing.transform import Preprocess, Transform
from core.schemas.results import Diagnostics
from core.schemas.spec import FitSpec, validation_splits
from core.training.result import TrainingResult
from core.training.standard_errors import standard_errors

# Holdout fits and the models that fill gaps need only forecast about as well as the final one.
_ROUGH_TOL = 1e-3
_ROUGH_SWEEPS = 40
_FILLING_RIDGE = 0.01


def is_plain(spec: FitSpec) -> bool:
    """Whether the model is one recursion, with nothing before or after it."""
    return spec.method != "auto" and not (spec.outliers == "ignore" or spec.exclude or spec.bounds)


def train(values: Array, spec: FitSpec, progress: Progress) -> TrainingResult:
    predictor, estimator, errors = estimate(values, spec, portion(progress, 0, 0.8))
    progress("calibrating intervals", 0.8)
    holdouts = tuple(holdout_fits(values, spec, predictor, estimator))
    diagnostics = Diagnostics(
        **estimator.diagnostics_,
        residuals=residuals(predictor, values, errors=errors),
        holdout=holdout_of(holdouts[0], values) if holdouts else None,
        selection=None,
        combination=None,
        screening=[],
        effects=[],
    )
    radius = spectral_radius(predictor.dynamics, values.shape[1:])
    inference, warnings = None, estimator.notices_
    if spec.standard_errors:
        progress("finding standard errors", 0.9)
        inference, doubts = standard_errors(values, predictor, estimator, radius)
        warnings += doubts
    return TrainingResult(
        Recursion(predictor, calibrate(predictor, values, holdouts, errors)),
        radius,
        estimator.n_iter_,
        estimator.converged_,
        diagnostics,
        warnings,
        inference,
    )


def estimate(
    values: Array, spec: FitSpec, progress: Progress
) -> tuple[Predictor, Estimator, Array]:
    """The predictor, the estimator that gave it, and its `recent_errors`."""
    predictor, z = _filled(values, spec, portion(progress, 0, 0.4))
    estimator = METHODS[spec.method].load()()
    options = {name: getattr(spec, name) for name in estimator.get_params()}
    estimator.set_params(**{name: value for name, value in options.items() if value is not None})
    estimator.fit(z, portion(progress, 0.4 if predictor.noise else 0, 1))
    predictor = replace(predictor, dynamics=Dynamics(estimator.terms_))
    errors = recent_errors(predictor, values)
    return replace(predictor, noise=Noise.learn(errors)), estimator, errors


def holdout_fits(
    values: Array, spec: FitSpec, final: Predictor, fitted: Estimator
) -> Iterator[HoldoutFit]:
    options: dict[str, Any] = {
        "tol": max(spec.tol, _ROUGH_TOL),
        "max_iter": min(spec.max_iter, _ROUGH_SWEEPS),
    }
    if isinstance(fitted, Sparse):
        options |= {"lambdas": fitted.lambdas_, "tuning": None}
    rough = replace(spec, **options)
    for start, end in validation_splits(values.shape, rough):
        if start >= rough.fewest_steps():
            # The earlier steps alone can be unfit where the whole series is not.
            with suppress(InputError):
                trial, z = _filled(values[:start], rough, no_progress)
                dynamics = Dynamics(refitted(fitted, z, **options).terms_)
                # Without gaps, noise only shapes how errors grow, and the final fit's will do.
                trial = replace(trial, dynamics=dynamics, noise=trial.noise or final.noise)
                yield HoldoutFit(trial, start, end)


def _filled(values: Array, spec: FitSpec, progress: Progress) -> tuple[Predictor, Array]:
    """The preprocessed series without gaps, and the predictor that filled them.

    That has a `noise` only if there were any.
    """
    transform = Transform.learn(values, spec.preprocess or Preprocess(), spec.season_length)
    predictor = Predictor.persistence(transform, values)
    filled = predictor.fill(values)
    # Filling and fitting in turn converges more slowly the more there is to fill.
    missing = np.count_nonzero(filled.unseen & ~predictor.absent) / values.size
    rounds = 2 + int(10 * missing) if missing else 0
    for done in range(rounds):
        progress("filling gaps", done / rounds)
        ridge = max(spec.ridge, _FILLING_RIDGE)
        filler = ALS(lags=spec.lags or (1,), tol=_ROUGH_TOL, max_iter=_ROUGH_SWEEPS, ridge=ridge)
        dynamics = Dynamics(filler.fit(filled.z[transform.order :]).terms_)
        predictor = with_noise(replace(predictor, dynamics=dynamics), values)
        filled = predictor.fill(values)
    return predictor, filled.z[transform.order :]
