"""Calibrates intervals on the errors of holdout fits, which have not seen the latest steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
from scipy.special import ndtr, stdtrit

from core.common import Array, cells
from core.common.arrays import Indices
from core.model.intervals import PRIOR_WEIGHTS, QUANTILE_GRID, IntervalCalibration, context_steps
from core.model.noise import Noise
from core.model.predictor import FilledHistory, Predictor

_MOST_HORIZONS = 12
# Calibration samples large series: at most this many errors, and forecasts for each horizon.
_ERROR_VALUES = 2_000_000
_FORECAST_VALUES = 150_000
# Of those forecasts it scores so many one step ahead, where far tails matter, and at later steps.
_FIRST_SAMPLE, _LATER_SAMPLE = 40_000, 6_000
_ERROR_STEPS = (48, 1000)
_LEAST_ORIGINS = 8
_WEIGHT_SAMPLE = 8_000
_WEIGHT_ROUNDS = 25
_LEAST_WEIGHT = 1e-9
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


def recent_errors(predictor: Predictor, values: Array) -> Array:
    """The one-step errors of as many of the latest steps as error statistics need."""
    first = max(len(values) - error_steps(values) - predictor.min_history, 0)
    return predictor.errors(predictor.fill(values[first:], first))[predictor.min_history :]


def with_noise(predictor: Predictor, values: Array, shared: bool = True) -> Predictor:
    """The predictor, knowing its errors on `values` and, if `shared`, how they move together."""
    return replace(predictor, noise=Noise.learn(recent_errors(predictor, values), shared))


def calibrate(
    predictor: Predictor, values: Array, holdouts: Sequence[HoldoutFit], errors: Array | None = None
) -> IntervalCalibration:
    """The calibration of `predictor`, fitted on `values`; in-sample without holdouts.

    `errors` are its `recent_errors`, if they are at hand.
    """
    errors = recent_errors(predictor, values) if errors is None else errors
    usual = _mean_size(errors)
    with np.errstate(over="ignore", invalid="ignore"):
        measured = [_holdout_errors(holdout, predictor, errors, values) for holdout in holdouts]
    by_horizon = zip_longest(*(samples for _, samples in measured))
    samples = [_joined([s for s in parts if s is not None]) for parts in by_horizon]
    if not samples:
        return _uncalibrated(usual, len(values), 1.0)
    # The latest holdout fit has seen the most steps, and so is most like the final model.
    optimism = measured[0][0]
    weights = _weights(samples, sum(holdout.until - holdout.trained for holdout in holdouts))
    quantiles = [_quantiles(s[0] / (w @ s[1:])) for w, s in zip(weights, samples, strict=True)]
    return IntervalCalibration(
        usual * optimism, len(values), optimism, weights, np.array(quantiles), True
    )


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _uncalibrated(usual: Array, trained: int, optimism: float) -> IntervalCalibration:
    weights, quantiles = PRIOR_WEIGHTS[None], _PRIOR_QUANTILES[None]
    return IntervalCalibration(
        usual * optimism, trained, optimism, weights, quantiles, out_of_sample=False
    )


def _holdout_errors(
    holdout: HoldoutFit, final: Predictor, final_errors: Array, values: Array
) -> tuple[float, list[Array]]:
    """The holdout fit's optimism, and its `_samples` of errors."""
    trial, later = holdout.predictor, len(values) - holdout.until
    held_out = min(holdout.until - holdout.trained, error_steps(values))
    first = max(holdout.until - held_out - context_steps(trial), 0)
    filled = trial.fill(values[first : holdout.until], first)
    errors = trial.errors(filled)
    optimism = _ratio(
        trial.transform.unscaled(_mean_size(errors[-held_out:])),
        final.transform.unscaled(_mean_size(final_errors[-later - held_out : -later or None])),
    )
    usual = _mean_size(recent_errors(trial, values[: holdout.trained]))
    calibration = _uncalibrated(usual, holdout.trained, optimism)
    return optimism, _samples(trial, calibration, filled, errors, held_out)


def _mean_size(errors: Array) -> Array:
    return cells.mean(np.abs(errors))


def _ratio(outside: Array, inside: Array) -> float:
    """How much larger a typical cell's errors are on steps that its model has not seen."""
    both = (outside > 0) & (inside > 0) & np.isfinite(outside)
    return max(1.0, float(np.median(outside[both] / inside[both]))) if both.any() else 1.0


def _samples(
    trial: Predictor,
    calibration: IntervalCalibration,
    filled: FilledHistory,
    one_step_errors: Array,
    held_out: int,
) -> list[Array]:
    """By horizon, (1 + signals, n): absolute errors in usual errors, over their signals."""
    end, size, rng = len(filled.z), calibration.usual.size, np.random.default_rng(0)
    count = min(held_out, max(_LEAST_ORIGINS, _FORECAST_VALUES // size))
    origins = np.sort(rng.choice(np.arange(end - held_out, end), count, False))
    horizons = min(_MOST_HORIZONS, max(held_out // 3, 1))
    # Cells move together, so a few from every origin say more than all of those from a few origins.
    live = np.flatnonzero(np.broadcast_to(calibration.usual > 0, (count, *filled.z.shape[1:])))
    first, later = (_spread_sample(live, most, rng) for most in (_FIRST_SAMPLE, _LATER_SAMPLE))
    scales = calibration.error_scales(trial, filled, one_step_errors, origins)
    steps = islice(zip(trial.ahead(filled, origins), scales, strict=True), horizons)
    samples = []
    for step, (expected, (units, volatility)) in enumerate(steps):
        places = later if step else first
        places = places[: np.searchsorted(places, size * np.searchsorted(origins, end - step))]
        targets = (origins[places // size] + step) * size + places % size
        unit = units.take(places % units.size)
        errors = np.abs(filled.levels.take(targets) - expected.take(places))
        errors /= np.where(unit > 0, unit, np.nan)
        known = ~filled.unseen.take(targets) & np.isfinite(errors)
        if not errors[known].any():
            break
        samples.append(np.vstack([errors[known], volatility.sampled_signals(step, places[known])]))
    return samples


def _spread_sample(places: Indices, most: int, rng: np.random.Generator) -> Indices:
    """One from each of `most` equal stretches, in order."""
    if len(places) <= most:
        return places
    edges = np.arange(most + 1) * len(places) // most
    return places[rng.integers(edges[:-1], edges[1:])]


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
        # A signal that is zero where an error is would take all the weight, and leave a scale of 0.
        weights = weights.clip(min=_LEAST_WEIGHT)
    return np.asarray(weights / weights.sum())


def _quantiles(errors: Array) -> Array:
    """Sample quantiles, giving way to a heavy-tailed prior where few errors lie beyond them."""
    ranks = np.ceil((1 - _TAILS) * (len(errors) + 1)).astype(int).clip(1, len(errors))
    beyond = _TAILS * len(errors)
    trust = beyond / (beyond + _PRIOR_TAIL)
    blended = trust * np.sort(errors)[ranks - 1] + (1 - trust) * _PRIOR_QUANTILES * errors.mean()
    blended[0] = 0.0
    return np.asarray(np.maximum.accumulate(blended))
