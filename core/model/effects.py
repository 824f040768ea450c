"""Puts the effects of covariates and of the calendar back into a prediction."""

from dataclasses import replace

import numpy as np

from core.common import Array, InputError, Mask, Notice
from core.model.forecaster import Explanation, Prediction
from core.preprocessing.effects.covariates import Known, MissingCovariateError
from core.preprocessing.effects.stage import Effects, EffectValues
from core.preprocessing.effects.warnings import covariate_gaps, unfamiliar

# The level that a forecast starts from rests on about this many of the latest steps.
_RECENT_STEPS = 8
_LARGEST_STRETCH = 2.0
_NO_EFFECT = 1e-9


def needed(effects: Effects, known: Known) -> Known:
    """The part of `known` that the effects use, which must all be there."""
    if effects.dated and known.calendar is None:
        raise InputError("This model has calendar effects, so its forecasts need a calendar.")
    for seen in effects.covariates:
        if (covariate := known.covariates.get(seen.name)) is None:
            raise MissingCovariateError(seen.name, 1)
        if (covariate.categories is None) != (seen.categories is None):
            kind = "numbers" if seen.categories is None else "text"
            raise InputError(
                f"The covariate {seen.name!r} must hold {kind}, as it did in training."
            )
    return known.only([seen.name for seen in effects.covariates])


def restored(prediction: Prediction, values: EffectValues, known: Known, seen: Mask) -> Prediction:
    """`values` and `known` cover the history, whose observations `seen` marks, and the horizon."""
    future, steps = values[len(seen) :], len(seen)
    mean = future.restored(prediction.mean)
    # A cell that is absent, discontinued or closed needs no price.
    _check_future(known[steps:], np.abs(prediction.mean) > 0, future.closed)
    warnings: list[Notice] = list(unfamiliar(known[steps:], values.effects.covariates))
    if gaps := known.gaps(seen):
        warnings.append(covariate_gaps(gaps, "history"))
    quantile = None
    if (inner := prediction.quantile) is not None:
        stretch = _stretch(values, steps)
        quantile = lambda scores: future.restored(inner(scores * stretch))  # noqa: E731
    return replace(
        prediction,
        mean=mean,
        quantile=quantile,
        warnings=(*prediction.warnings, *warnings),
        explain=lambda final: _explained(final, future.baseline(prediction.mean), future),
    )


def _check_future(future: Known, active: Mask, closed: Mask | bool) -> None:
    missing = []
    for name, covariate in future.covariates.items():
        gaps = np.isnan(covariate.values)
        everywhere = gaps.all(axis=(1, 2), keepdims=True)
        if (lacking := gaps & (everywhere | (active & ~np.asarray(closed)))).any():
            step, row, column = np.argwhere(lacking)[0].tolist()
            cell = None if gaps[step].all() else (row, column)
            missing.append(MissingCovariateError(name, step + 1, cell))
    if missing:
        raise min(missing, key=lambda error: error.ahead)


def _stretch(values: EffectValues, steps: int) -> Array:
    """How much wider the error in the slopes makes each forecast's distribution."""
    effects, variance = values.effects, np.zeros_like(values.total[steps:])
    for slopes, part in zip(effects.slopes, values.parts, strict=True):
        recent = part[max(steps - _RECENT_STEPS, 0) : steps].mean(axis=0)
        variance += np.square(slopes.error * (part[steps:] - recent))
    variance /= np.where(effects.noise > 0, effects.noise**2, np.inf)
    return np.asarray(np.sqrt(effects.optimism**2 + variance).clip(max=_LARGEST_STRETCH))


def _explained(mean: Array, baseline: Array, future: EffectValues) -> Explanation:
    """Effects that multiply share their joint result in proportion to their logs."""
    scale, total = future.effects.scale, future.total
    change = np.where(future.closed, 0.0, mean - baseline)
    at_zero = np.where(scale.multiplicative, baseline - scale.base, 1.0) * ~np.asarray(
        future.closed
    )
    moved = np.abs(total) > _NO_EFFECT * future.effects.noise
    per_unit = np.divide(change, total, out=at_zero + 0 * mean, where=moved)
    effects = {name: part * per_unit for name, part in future.by_name().items()}
    lost = np.where(future.closed, np.nan_to_num(mean - baseline), 0.0)
    for name, closed in future.closures.items():
        effects[name] = np.where(closed, lost, effects[name])
        lost = np.where(closed, 0.0, lost)
    return mean - sum(effects.values()), effects
