import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from core import FitSpec, Model, Preprocess, fit
from core.estimators.solvers.quantile import mean_and_quantiles
from core.model.combination.cases import SCORES
from core.model.combination.forecaster import weighted_mean
from tests.core.series import autoregressive, sales


def test_the_diagnostics_give_each_members_share():
    record = fit(sales(60), FitSpec(season_length=12, horizon=6)).diagnostics["combination"]
    kinds = [member["kind"] for member in record["members"]]
    assert (record["horizon"], kinds[0]) == (6, "matrix_autoregression")
    assert {"smoothing", "regression"} <= set(kinds[1:])
    assert sum(member["weight"] for member in record["members"]) == pytest.approx(1)
    assert record["rmsse"] < np.median([member["rmsse"] for member in record["members"]])


@pytest.mark.parametrize(
    ("points", "weights", "expected"),
    [
        ([1e9, 2, 4, 1], [1, 1, 1, 1], 3),
        ([10, 2], [0.5, 0.5], 6),
        ([10, 2, -5], [0.4, 0.6, 0], 4.4),
    ],
)
def test_the_mean_is_that_of_the_middle_half_of_the_weight(points, weights, expected):
    forecasts = list(np.reshape(points, (-1, 1, 1, 1)))
    shares, sparse = np.reshape(weights, (-1, 1, 1)), np.array([False])
    mean, _ = weighted_mean(forecasts, shares, np.array([-np.inf]), sparse)
    assert mean.item() == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "spread"), [(0.08, 0.0), (0.15, 0.9)])
def test_the_mean_and_the_paths_of_sparse_demand_are_near_its_mean(share, spread):
    ratios = []
    for rng in map(np.random.default_rng, range(10, 16)):
        values = (rng.random((104, 8, 5)) < share) * rng.lognormal(1.5, spread, (104, 8, 5))
        forecast = fit(values, FitSpec(horizon=12)).model.forecast(values, 12, samples=200)
        ratios.append(np.array([forecast.mean.mean(), forecast.samples.mean()]) / values.mean())
    mean, paths = np.mean(ratios, axis=0)
    assert (mean, paths) == (pytest.approx(1, abs=0.05), pytest.approx(1, abs=0.15))


def test_without_combining_the_coefficients_are_the_whole_forecast():
    values = autoregressive()
    model = fit(values, FitSpec(combine=False, preprocess=Preprocess())).model
    mixed = sum(term.A @ values[-term.lag] @ term.B.T for term in model.terms)
    own = sum(part.D * values[-part.lag] for part in model.own_lags)
    assert_allclose(model.forecast(values).mean[0], mixed + own)


def test_quantiles_are_skewed_as_the_data_are_and_never_cross():
    values = np.random.default_rng(0).lognormal(0, 0.7, (200, 4, 4))
    shares = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
    forecast = fit(values).model.forecast(values, 40, quantiles=shares)
    quantiles = np.array([each.values for each in forecast.quantiles])
    assert (np.diff(quantiles, axis=0) >= 0).all()
    low, median, high = quantiles[[1, 3, 5], :12].mean(axis=(1, 2, 3))
    assert median == pytest.approx(1, abs=0.1)
    assert (high - median) / (median - low) == pytest.approx(np.exp(0.7 * 1.2816), rel=0.2)
    assert forecast.mean.mean() > 1.1 * quantiles[3].mean()


def test_the_quantile_solver_finds_a_spread_that_depends_on_a_regressor():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, 20_000)
    y = 3 * x + (1 + x) * rng.normal(size=len(x))
    regressors = np.array([np.ones_like(x), x])
    mean, *quantiles = mean_and_quantiles(regressors, y, np.arange(len(x)), SCORES)
    assert_allclose(mean, [0, 3], atol=0.1)
    assert_allclose(quantiles, np.column_stack([SCORES, 3 + SCORES]), atol=0.15)
    assert_allclose((y < quantiles @ regressors).mean(axis=1), ndtr(SCORES), atol=0.01)


@pytest.mark.parametrize("shape", [(2, 5000), (5000, 1)])
@pytest.mark.slow
def test_a_wide_side_gets_no_matrix(shape):
    values = np.random.default_rng(0).normal(size=(24, *shape))
    for t in range(1, 24):
        values[t] += 0.6 * values[t - 1, ::-1] if shape[0] == 2 else 0.6 * values[t - 1]
    tracemalloc.start()
    try:
        model = Model.from_arrays(fit(values[:-1], FitSpec(horizon=1)).model.to_arrays())
        error = model.forecast(values[:-1]).mean[0] - values[-1]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 5000**2
    assert {term.A.shape if shape[0] > 2 else term.B.shape for term in model.terms} == {(0, 0)}
    assert error.std() < 1.08
