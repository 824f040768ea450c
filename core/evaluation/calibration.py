"""Calibrates intervals on the errors of holdout fits, which have not seen the latest steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
from scipy.special import ndtr, stdtrit

from core.common import Array, cells
from core.model.intervals import PRIOR_WEIGHTS, QUANTILE_GRID, IntervalCalibration, context_steps
from core.model.noise import Noise
from core.model.predictor import FilledHistory, Predictor

_MOST_HORIZONS = 12
# Calibration samples large series: at most this many errors, and forecasts for each horizon.
_ERROR_VALUES = 2_000_000
_FORECAST_VALUES = 150_000
_ERROR_STEPS = (48, 1000)
_LEAST_ORIGINS = 8
_WEIGHT_SAMPLE = 8_000
_WEIGHT_ROUNDS = 25
# How many origins, and how many errors beyond a quantile, weigh as much as the prior.
_PRIOR_ORIGINS = 15
_PRIOR_TAIL = 10

_TAILS = 2 * ndtr(-QUANTILE_GRID)
# Student's t with 6 degrees of freedom, scaled to a mean absolute value of 1.
_PRIOR_QUANTILES = np.abs(stdtrit(6, _TAILS / 2)) / (3 * np.sqrt(6) / 8)


@dataclass(frozen=True)
class HoldoutFit:
    """The same kind of model, fitted on the first `trained` steps and tested up to `until`."""

    predictor: Predictor
    trained: int
    until: int


def error_steps(values: Array) -> int:
    """The most time steps of this series that error statistics look at."""
    return int(np.clip(_ERROR_VALUES // values[0].size, *_ERROR_STEPS))


def recent_history(predictor: Predictor, values: Array, end: int) -> FilledHistory:
    """The filled history of as many steps before `end` as error statistics need."""
    first = max(end - error_steps(values) - predictor.min_history, 0)
    return predictor.fill(values[first:end], first)


def with_noise(predictor: Predictor, values: Array, shared: bool = True) -> Predictor:
    """The predictor, knowing its errors on `values` and, if `shared`, how they move together."""
    errors = predictor.errors(recent_history(predictor, values, len(values)))
    return replace(predictor, noise=Noise.learn(errors[predictor.min_history :], shared))


def calibrate(
    predictor: Predictor, values: Array, holdouts: Sequence[HoldoutFit]
) -> IntervalCalibration:
    """The calibration of `predictor`, fitted on `values`; in-sample without holdouts."""
    usual = cells.mean(np.abs(predictor.errors(recent_history(predictor, values, len(values)))))
    with np.errstate(over="ignore", invalid="ignore"):
        measured = [_holdout_errors(holdout, predictor, values) for holdout in holdouts]
    by_horizon = zip_longest(*(samples for _, samples in measured))
    samples = [np.concatenate([s for s in parts if s is not None], axis=1) for parts in by_horizon]
    if not samples:
        return _uncalibrated(usual, len(values), 1.0)
    # The latest holdout fit has seen the most steps, and so is most like the final model.
    optimism = measured[0][0]
    weights = _weights(samples, sum(holdout.until - holdout.trained for holdout in holdouts))
    quantiles = [_quantiles(s[0] / (w @ s[1:])) for w, s in zip(weights, samples, strict=True)]
    return IntervalCalibration(
        usual * optimism, len(values), optimism, weights, np.array(quantiles), True
    )


def _uncalibrated(usual: Array, trained: int, optimism: float) -> IntervalCalibration:
    weights, quantiles = PRIOR_WEIGHTS[None], _PRIOR_QUANTILES[None]
    return IntervalCalibration(
        usual * optimism, trained, optimism, weights, quantiles, out_of_sample=False
    )


def _holdout_errors(
    holdout: HoldoutFit, final: Predictor, values: Array
) -> tuple[float, list[Array]]:
    """The holdout fit's optimism, and its `_samples` of errors."""
    trial, values = holdout.predictor, values[: holdout.until]
    held_out = min(holdout.until - holdout.trained, error_steps(values))
    first = max(holdout.until - held_out - context_steps(trial), 0)
    filled = trial.fill(values[first:], first)
    outside = trial.transform.unscaled(np.abs(trial.errors(filled)[-held_out:]))
    final_errors = final.errors(final.fill(values[first:], first))
    inside = final.transform.unscaled(np.abs(final_errors[-held_out:]))
    optimism = _ratio(outside, inside)
    usual = cells.mean(np.abs(trial.errors(recent_history(trial, values, holdout.trained))))
    return optimism, _samples(
        trial, _uncalibrated(usual, holdout.trained, optimism), filled, held_out
    )


def _ratio(out_of_sample: Array, in_sample: Array) -> float:
    """How much larger a typical cell's errors are on steps that its model has not seen."""
    outside, inside = cells.mean(out_of_sample), cells.mean(in_sample)
    both = (outside > 0) & (inside > 0) & np.isfinite(outside)
    return max(1.0, float(np.median(outside[both] / inside[both]))) if both.any() else 1.0


def _samples(
    trial: Predictor, calibration: IntervalCalibration, filled: FilledHistory, held_out: int
) -> list[Array]:
    """By horizon, (1 + signals, n): absolute errors in usual errors, over their signals."""
    end = len(filled.z)
    count = min(held_out, max(_LEAST_ORIGINS, _FORECAST_VALUES // calibration.usual.size))
    origins = np.sort(np.random.default_rng(0).choice(np.arange(end - held_out, end), count, False))
    horizons = min(_MOST_HORIZONS, max(held_out // 3, 1))
    steps = zip(
        trial.ahead(filled, origins), calibration.error_scales(trial, filled, origins), strict=True
    )
    samples = []
    for step, (expected, (unit, signals)) in enumerate(islice(steps, horizons)):
        targets = np.minimum(origins + step, end - 1)
        errors = np.abs(filled.levels[targets] - expected) / np.where(unit > 0, unit, np.nan)
        known = (
            (origins + step < end)[:, None, None] & ~filled.unseen[targets] & np.isfinite(errors)
        )
        if not errors[known].any():
            break
        samples.append(np.vstack([errors[known], signals[:, known]]))
    return samples


def _weights(samples: list[Array], origins: int) -> Array:
    """The mix of signals for each horizon, sliding from the first horizon's to the last's."""
    trust = origins / (origins + _PRIOR_ORIGINS)
    near, far = (
        trust * scale_weights(samples[i][0], samples[i][1:], PRIOR_WEIGHTS)
        + (1 - trust) * PRIOR_WEIGHTS
        for i in (0, -1)
    )
    nearness = 1 / np.arange(1, len(samples) + 1)[:, None]
    return np.asarray(nearness * near + (1 - nearness) * far)


def scale_weights(errors: Array, signals: Array, prior: Array) -> Array:
    """The nonnegative weights under which Laplace errors of scale `w · signals` are likeliest."""
    stride = len(errors) // _WEIGHT_SAMPLE + 1
    errors, signals = errors[::stride], np.ascontiguousarray(signals[:, ::stride])
    if not errors.any():
        return prior
    errors = errors / np.mean(errors / (prior @ signals))
    weights = prior.copy()
    for _ in range(_WEIGHT_ROUNDS):
        inverse = 1 / (weights @ signals)
        # A signal may be zero throughout, as the disagreement of a lone member is.
        usual = np.maximum(signals @ inverse, np.finfo(float).tiny)
        weights *= (signals @ (errors * inverse**2)) / usual
    return np.asarray(weights / weights.sum())


def _quantiles(errors: Array) -> Array:
    """Sample quantiles, giving way to a heavy-tailed prior where few errors lie beyond them."""
    ranks = np.ceil((1 - _TAILS) * (len(errors) + 1)).astype(int).clip(1, len(errors))
    beyond = _TAILS * len(errors)
    trust = beyond / (beyond + _PRIOR_TAIL)
    blended = trust * np.sort(errors)[ranks - 1] + (1 - trust) * _PRIOR_QUANTILES * errors.mean()
    blended[0] = 0.0
    return np.asarray(np.maximum.accumulate(blended))
