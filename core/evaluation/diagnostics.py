"""Residual diagnostics, and a model's holdout errors beside the baselines'."""

import numpy as np

from core.common import Array, Mask, cells
from core.common.arrays import Indices
from core.evaluation.baselines import BASELINES
from core.evaluation.calibration import HoldoutFit, error_steps, recent_history
from core.evaluation.metrics import ErrorAccumulator, change_variance
from core.model.intervals import window
from core.model.predictor import Predictor
from core.schemas.results import Holdout, HoldoutScore, Residuals

_LAGS = (12, 60)


def residuals(predictor: Predictor, values: Array, seen: Mask | None = None) -> Residuals:
    """`seen` marks the observations in `values` whose gaps have been filled."""
    errors = predictor.errors(recent_history(predictor, values, len(values)))[
        predictor.min_history :
    ]
    steps = len(errors)
    if seen is not None:
        errors = np.where(seen[len(seen) - steps :], errors, np.nan)
    spread = np.sqrt(cells.variance(errors))
    standard = (errors - cells.mean(errors))[:, spread > 0] / spread[spread > 0]
    counts = (~np.isnan(standard)).sum(axis=0)
    standard = np.nan_to_num(standard)
    most = np.clip(2 * (predictor.transform.season_length or 1), *_LAGS)
    lags = list(range(1, min(most, steps // 3) + 1)) if standard.size else []
    by_cell = [np.einsum("tc,tc->c", standard[lag:], standard[:-lag]) / counts for lag in lags]
    return Residuals(
        steps=steps,
        lags=lags,
        autocorrelation=[float(r.mean()) for r in by_cell],
        share_outside=[float(np.mean(np.abs(r) > 1.96 / np.sqrt(counts))) for r in by_cell],
        bound=1.96 / max(steps, 1) ** 0.5,
    )


def holdout_of(fit: HoldoutFit, values: Array) -> Holdout:
    predictor, season = fit.predictor, fit.predictor.transform.season_length
    first = max(fit.trained - max(window(season), error_steps(values), predictor.min_history), 0)
    origins = np.arange(fit.trained, min(fit.until, fit.trained + error_steps(values)))
    with np.errstate(over="ignore", invalid="ignore"):
        filled = predictor.fill(values[first : origins[-1] + 1], first)
        forecasts = predictor.next_values(filled, origins - first)
    return holdout(values, fit.trained, origins, forecasts, season, predictor.min_history)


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
            baseline = learn(training, season)
            named[name] = baseline.next_values(baseline.fill(values), origins - first)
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
