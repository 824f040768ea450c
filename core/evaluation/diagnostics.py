"""Residual diagnostics, and a model's holdout errors beside the baselines'."""

import numpy as np

from core.common import Array, cells
from core.evaluation.baselines import BASELINES
from core.evaluation.calibration import HoldoutFit, error_steps, recent_history
from core.evaluation.metrics import ErrorAccumulator, change_variance
from core.model.intervals import window
from core.model.predictor import Predictor
from core.schemas.results import Holdout, HoldoutScore, Residuals

_LAGS = (12, 60)


def residuals(predictor: Predictor, values: Array) -> Residuals:
    errors = predictor.errors(recent_history(predictor, values, len(values)))[
        predictor.min_history :
    ]
    steps = len(errors)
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


def holdout(fit: HoldoutFit, values: Array, used_in_selection: bool) -> Holdout:
    season = fit.predictor.transform.season_length
    # On a large series the baselines learn from the latest steps alone.
    first = max(
        fit.trained - max(error_steps(values), window(season), fit.predictor.min_history), 0
    )
    values = values[first : min(fit.until, fit.trained + error_steps(values))]
    training, actual = np.split(values, [fit.trained - first])
    predictors = {"model": fit.predictor}
    predictors |= {name: learn(training, season) for name, learn in BASELINES.items()}
    actual = np.where(predictors["naive"].absent, np.nan, actual)
    origins = np.arange(len(training), len(values))
    scale = change_variance(training)
    scores = []
    for name, predictor in predictors.items():
        accumulator = ErrorAccumulator(scale, horizon=1)
        with np.errstate(over="ignore", invalid="ignore"):
            filled = predictor.fill(values, first if name == "model" else 0)
            accumulator.add(0, actual, predictor.next_values(filled, origins))
        score = accumulator.score(name)
        scores.append(HoldoutScore(name=name, rmse=score.rmse, mae=score.mae, rmsse=score.rmsse))
    return Holdout(
        train_size=fit.trained,
        steps=len(actual),
        scores=scores,
        used_in_selection=used_in_selection,
    )
