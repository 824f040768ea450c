"""Learns a model's `Spread` from the errors of pilots fitted without the latest steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
from scipy.special import ndtr, stdtrit

from core import cells
from core.base import Array
from core.intervals import PRIOR_WEIGHTS, QUANTILE_GRID, Spread, context_steps
from core.noise import Noise
from core.predictor import Predictor, Track

_MOST_HORIZONS = 12
# Calibration samples large series: so many values of errors, and of forecasts a horizon.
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
class Pilot:
    """The same kind of model, fitted on the first `trained` steps and tested up to `until`."""

    predictor: Predictor
    trained: int
    until: int


def error_steps(values: Array) -> int:
    """The most time steps of this series that error statistics look at."""
    return int(np.clip(_ERROR_VALUES // values[0].size, *_ERROR_STEPS))


def recent_track(predictor: Predictor, values: Array, end: int) -> Track:
    """The track of as many steps before `end` as error statistics need."""
    first = max(end - error_steps(values) - predictor.min_history, 0)
    return predictor.track(values[first:end], first)


def with_noise(predictor: Predictor, values: Array, shared: bool = True) -> Predictor:
    """The predictor, knowing its errors on `values` and, if `shared`, how they move together."""
    errors = predictor.errors(recent_track(predictor, values, len(values)))
    return replace(predictor, noise=Noise.learn(errors[predictor.min_history :], shared))


def calibrate(predictor: Predictor, values: Array, pilots: Sequence[Pilot]) -> Spread:
    """The spread of `predictor`, fitted on all of `values`. Without pilots it is in-sample."""
    usual = cells.mean(np.abs(predictor.errors(recent_track(predictor, values, len(values)))))
    with np.errstate(over="ignore", invalid="ignore"):
        rehearsals = [_rehearse(pilot, predictor, values) for pilot in pilots]
    by_horizon = zip_longest(*(samples for _, samples in rehearsals))
    samples = [np.concatenate([s for s in parts if s is not None], axis=1) for parts in by_horizon]
    if not samples:
        return _uncalibrated(usual, len(values), 1.0)
    # The latest pilot has seen the most steps, and so is most like the final model.
    optimism = rehearsals[0][0]
    weights = _weights(samples, sum(pilot.until - pilot.trained for pilot in pilots))
    quantiles = [_quantiles(s[0] / (w @ s[1:])) for w, s in zip(weights, samples, strict=True)]
    return Spread(usual * optimism, len(values), optimism, weights, np.array(quantiles), True)


def _uncalibrated(usual: Array, trained: int, optimism: float) -> Spread:
    weights, quantiles = PRIOR_WEIGHTS[None], _PRIOR_QUANTILES[None]
    return Spread(usual * optimism, trained, optimism, weights, quantiles, out_of_sample=False)


def _rehearse(pilot: Pilot, final: Predictor, values: Array) -> tuple[float, list[Array]]:
    """The pilot's optimism, and its `_samples` of errors."""
    trial, values = pilot.predictor, values[: pilot.until]
    held_out = min(pilot.until - pilot.trained, error_steps(values))
    first = max(pilot.until - held_out - context_steps(trial), 0)
    track = trial.track(values[first:], first)
    outside = trial.transform.unscaled(np.abs(trial.errors(track)[-held_out:]))
    final_errors = final.errors(final.track(values[first:], first))
    inside = final.transform.unscaled(np.abs(final_errors[-held_out:]))
    optimism = _ratio(outside, inside)
    usual = cells.mean(np.abs(trial.errors(recent_track(trial, values, pilot.trained))))
    return optimism, _samples(trial, _uncalibrated(usual, pilot.trained, optimism), track, held_out)


def _ratio(out_of_sample: Array, in_sample: Array) -> float:
    """How much larger a typical cell's errors are on steps that its model has not seen."""
    outside, inside = cells.mean(out_of_sample), cells.mean(in_sample)
    both = (outside > 0) & (inside > 0) & np.isfinite(outside)
    return max(1.0, float(np.median(outside[both] / inside[both]))) if both.any() else 1.0


def _samples(trial: Predictor, spread: Spread, track: Track, held_out: int) -> list[Array]:
    """By horizon, (1 + signals, n): absolute errors in usual errors, over their signals."""
    end = len(track.z)
    count = min(held_out, max(_LEAST_ORIGINS, _FORECAST_VALUES // spread.usual.size))
    origins = np.sort(np.random.default_rng(0).choice(np.arange(end - held_out, end), count, False))
    horizons = min(_MOST_HORIZONS, max(held_out // 3, 1))
    steps = zip(trial.ahead(track, origins), spread.yardsticks(trial, track, origins), strict=True)
    samples = []
    for step, (expected, (unit, signals)) in enumerate(islice(steps, horizons)):
        targets = np.minimum(origins + step, end - 1)
        errors = np.abs(track.levels[targets] - expected) / np.where(unit > 0, unit, np.nan)
        known = (origins + step < end)[:, None, None] & ~track.unseen[targets] & np.isfinite(errors)
        if not errors[known].any():
            break
        samples.append(np.vstack([errors[known], signals[:, known]]))
    return samples


def _weights(samples: list[Array], origins: int) -> Array:
    """The mix of signals for each horizon, sliding from the first horizon's to the last's."""
    trust = origins / (origins + _PRIOR_ORIGINS)
    near, far = (
        trust * _mix(samples[i][0], samples[i][1:]) + (1 - trust) * PRIOR_WEIGHTS for i in (0, -1)
    )
    nearness = 1 / np.arange(1, len(samples) + 1)[:, None]
    return np.asarray(nearness * near + (1 - nearness) * far)


def _mix(errors: Array, signals: Array) -> Array:
    """The nonnegative weights under which Laplace errors of scale `w · signals` are likeliest."""
    stride = len(errors) // _WEIGHT_SAMPLE + 1
    errors, signals = errors[::stride], np.ascontiguousarray(signals[:, ::stride])
    if not errors.any():
        return PRIOR_WEIGHTS
    errors = errors / np.mean(errors / (PRIOR_WEIGHTS @ signals))
    weights = PRIOR_WEIGHTS.copy()
    for _ in range(_WEIGHT_ROUNDS):
        inverse = 1 / (weights @ signals)
        weights *= (signals @ (errors * inverse**2)) / (signals @ inverse)
    return np.asarray(weights / weights.sum())


def _quantiles(errors: Array) -> Array:
    """Sample quantiles, giving way to a heavy-tailed prior where few errors lie beyond them."""
    ranks = np.ceil((1 - _TAILS) * (len(errors) + 1)).astype(int).clip(1, len(errors))
    beyond = _TAILS * len(errors)
    trust = beyond / (beyond + _PRIOR_TAIL)
    blended = trust * np.sort(errors)[ranks - 1] + (1 - trust) * _PRIOR_QUANTILES * errors.mean()
    blended[0] = 0.0
    return np.asarray(np.maximum.accumulate(blended))
