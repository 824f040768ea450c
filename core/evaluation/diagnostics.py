"""Residual diagnostics, and a model's holdout errors beside the baselines'."""

import numpy as np

from core.common import Array, Mask, cells
from core.common.arrays import Indices
from core.evaluation.baselines import BASELINES
from core.evaluation.calibration import HoldoutFit, error_steps, recent_errors
from core.evaluation.metrics import ErrorAccumulator, change_variance
from core.model.intervals import context_steps, window
from core.model.predictor import Predictor
from core.schemas.results import Holdout, HoldoutScore, Residuals

_LAGS = (12, 60)


def residuals(
    predictor: Predictor, values: Array, seen: Mask | None = None, errors: Array | None = None
) -> Residuals:
    """`seen` marks the observations in `values` whose gaps have been filled.

    `errors` are the predictor's `recent_errors`, if they are at hand.
    """
    errors = recent_errors(predictor, values) if errors is None else errors
    steps = len(errors)
    if seen is not None:
        errors = np.where(seen[len(seen) - steps :], errors, np.nan)
    centred = (errors - cells.mean(errors)).reshape(steps, values[0].size)
    gaps = np.isnan(centred)
    counts = np.full(centred.shape[1], steps)
    if gaps.any():
        centred[gaps], counts = 0.0, counts - gaps.sum(axis=0)
    norms = np.sqrt(np.einsum("tc,tc->c", centred, centred))
    live = norms > 0
    standard = np.empty(centred.shape, np.float32)
    np.divide(centred, np.where(live, norms, np.inf), out=standard, casting="same_kind")
    counts = counts[live]
    most = np.clip(2 * (predictor.transform.season_length or 1), *_LAGS)
    lags = list(range(1, min(most, steps // 3) + 1)) if live.any() else []
    by_cell = [np.einsum("tc,tc->c", standard[lag:], standard[:-lag])[live] for lag in lags]
    return Residuals(
        steps=steps,
        lags=lags,
        autocorrelation=[float(r.mean()) for r in by_cell],
        share_outside=[float(np.mean(np.abs(r) > 1.96 / np.sqrt(counts))) for r in by_cell],
        bound=1.96 / max(steps, 1) ** 0.5,
    )


def holdout_of(fit: HoldoutFit, values: Array) -> Holdout:
    predictor, season = fit.predictor, fit.predictor.transform.season_length
    origins = np.arange(fit.trained, min(fit.until, fit.trained + error_steps(values)))
    with np.errstate(over="ignore", invalid="ignore"):
        forecasts = _one_step(predictor, values, origins)
    return holdout(values, fit.trained, origins, forecasts, season, predictor.min_history)


def _one_step(predictor: Predictor, values: Array, origins: Indices) -> Array:
    first = max(int(origins[0]) - context_steps(predictor), 0)
    filled = predictor.fill(values[first : origins[-1] + 1], first)
    return predictor.next_values(filled, origins - first)


def holdout(
    values: Array,
    trained: int,
    origins: Indices,
    forecasts: Array,
    season: int | None,
    lookback: int = 0,
    used_in_selection: bool = False,
) -> Holdout:
    """Scores one-step `forecasts` of the steps `origins` beside the baselines', where not NaN."""
    # On a large series the baselines learn from the latest steps alone.
    first = max(trained - max(error_steps(values), window(season), lookback), 0)
    training, values = values[first:trained], values[first : origins[-1] + 1]
    named = {"model": forecasts}
    with np.errstate(over="ignore", invalid="ignore"):
        for name, learn in BASELINES.items():
            named[name] = _one_step(learn(training, season), values, origins - first)
        unscored = np.isnan(training).all(axis=0) | np.isnan(forecasts)
        actual = np.where(unscored, np.nan, values[origins - first])
        scale, scores = change_variance(training), []
        for name, forecast in named.items():
            accumulator = ErrorAccumulator(scale, horizon=1)
            accumulator.add(0, actual, forecast)
            score = accumulator.score(name)
            scores.append(
                HoldoutScore(name=name, rmse=score.rmse, mae=score.mae, rmsse=score.rmsse)
            )
    return Holdout(
        train_size=trained, steps=len(origins), scores=scores, used_in_selection=used_in_selection
    )
