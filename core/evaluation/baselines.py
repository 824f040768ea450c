"""The plain forecasts that a model has to beat, as ordinary predictors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.common import Array, OwnLag
from core.common.dynamics import Dynamics
from core.model.predictor import Predictor
from core.preprocessing.transform import Preprocess, Transform

Baseline = Callable[[Array, int | None], Predictor]
"""Learns from training values (T, p1, p2) and their season length."""

_AR_RIDGE = 1e-4


def _repeating(values: Array, transform: Transform, lag: int, weight: float) -> Predictor:
    dynamics = Dynamics(own_lags=(OwnLag(lag, np.full(values.shape[1:], weight)),))
    return replace(Predictor.persistence(transform, values), dynamics=dynamics)


def naive(values: Array, season_length: int | None) -> Predictor:
    """The last value."""
    return _repeating(values, Transform(Preprocess(), season_length), 1, 1.0)


def seasonal_naive(values: Array, season_length: int | None) -> Predictor:
    """The value a season ago; the last value without a season, or with less than one seen."""
    lag = season_length if season_length and season_length <= len(values) else 1
    return _repeating(values, Transform(Preprocess(), season_length), lag, 1.0)


def mean(values: Array, season_length: int | None) -> Predictor:
    """The training mean."""
    transform = Transform.learn(values, Preprocess(center=True), season_length)
    return _repeating(values, transform, 1, 0.0)


def ar(values: Array, season_length: int | None) -> Predictor:
    """Each centred cell on its lags 1, 2, m and m + 1, as far as the series is long enough."""
    transform = Transform.learn(values, Preprocess(center=True, scale=True), season_length)
    start = Predictor.persistence(transform, values)
    season = season_length or 1
    lags = sorted(
        lag for lag in {1, 2, season, season + 1} if lag == 1 or 2 * lag + 8 <= len(values)
    )
    filled = start.fill(values)
    target, *past = (filled.z[lags[-1] - lag : len(values) - lag] for lag in (0, *lags))
    unseen = filled.unseen[lags[-1] :]
    usable = [np.where(unseen, 0.0, part) for part in past] if unseen.any() else past
    sums = np.array([[np.einsum("tij,tij->ij", x, y) for y in (*past, target)] for x in usable])
    sums = sums.transpose(2, 3, 0, 1)
    ridge = _AR_RIDGE * len(values) * np.eye(len(lags))
    coefficients = np.linalg.solve(sums[..., :-1] + ridge, sums[..., -1:])[..., 0]
    own_lags = tuple(map(OwnLag, lags, np.moveaxis(coefficients, -1, 0).copy()))
    return replace(start, dynamics=Dynamics(own_lags=own_lags))


BASELINES: dict[str, Baseline] = {
    baseline.__name__: baseline for baseline in (naive, seasonal_naive, mean, ar)
}
