import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import BacktestPlan, FitSpec, Preprocess, backtest, fit
from tests.core.series import autoregressive, codes


def coverage(values, spec, **plan):
    result = backtest(values, {"model": spec}, BacktestPlan(levels=(50, 80, 95), **plan))
    return [step.coverage for step in result.scores[0].by_horizon]


def widths(forecast):
    return forecast.intervals[0].upper - forecast.intervals[0].lower


@pytest.mark.parametrize("method", ["auto", "als", "banded", "sparse", "mle", "projection"])
@pytest.mark.slow
def test_every_method_covers_what_it_promises(method):
    for step in coverage(autoregressive(700), FitSpec(method=method), train_size=400, horizon=4):
        assert step == pytest.approx({"50": 0.5, "80": 0.8, "95": 0.95}, abs=0.04)


def test_an_overfitted_model_is_not_trusted():
    values = np.random.default_rng(0).normal(size=(30, 12, 12))
    (step,) = coverage(values, FitSpec(method="als", lags=(1, 2)), train_size=14)
    assert step["95"] > 0.9


def test_intervals_follow_a_spread_that_grows():
    values = autoregressive(600) * np.exp(np.arange(600) / 200)[:, None, None]
    (step,) = coverage(values, FitSpec(method="als"), train_size=400)
    assert step["95"] == pytest.approx(0.95, abs=0.03)


def test_intervals_follow_a_spread_that_is_seasonal():
    loud = np.where(np.arange(400) % 8 < 2, 4.0, 1.0)[:, None, None]
    values = np.random.default_rng(0).normal(size=(400, 4, 4)) * loud
    model = fit(values, FitSpec(method="als", season_length=8)).model
    by_step = widths(model.forecast(values, 8, [80])).mean(axis=(1, 2))
    assert by_step[:2].min() > 1.5 * by_step[2:].max()


def test_a_random_walk_widens_with_the_root_of_the_horizon():
    values = np.random.default_rng(0).normal(size=(1500, 3, 3)).cumsum(axis=0)
    model = fit(values, FitSpec(method="als", preprocess=Preprocess(difference=True))).model
    by_step = widths(model.forecast(values, 400, [80])).mean(axis=(1, 2))
    assert_allclose(by_step[[0, 3, 99, 399]], 2 * 1.2816 * np.array([1, 2, 10, 20]), rtol=0.15)


@pytest.mark.parametrize("method", ["auto", "als"])
def test_intervals_nest_around_the_median_at_any_level(method):
    values = autoregressive(40)
    model = fit(values, FitSpec(method=method)).model
    forecast = model.forecast(values, 30, [0.1, 50, 97.5, 99.9999999], quantiles=[0.5])
    median = forecast.quantiles[0].values
    if method != "auto":
        assert_allclose(median, forecast.mean)
    uppers = np.array([median, *(interval.upper for interval in forecast.intervals)])
    lowers = np.array([median, *(interval.lower for interval in forecast.intervals)])
    assert (np.diff(uppers, axis=0) > 0).all()
    assert (np.diff(lowers, axis=0) < 0).all()


def test_intervals_without_held_out_errors_say_so():
    values = autoregressive(3, (1, 2))
    model = fit(values, FitSpec(method="als")).model
    assert "intervals_uncalibrated" in codes(model.forecast(values, levels=[80]))
    assert "intervals_uncalibrated" not in codes(model.forecast(values))
