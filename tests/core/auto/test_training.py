import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import core.schemas.spec
from core import BacktestPlan, FitSpec, Preprocess, backtest, fit, simulate_banded, threads
from core.common.dynamics import Dynamics
from tests.core.model.test_stability import companion_radius
from tests.core.series import autoregressive, sales, with_gaps


def rmsse(values, season_length=None, **others):
    plan = BacktestPlan(season_length=season_length)
    return {s.name: s.rmsse for s in backtest(values, {"auto": FitSpec(), **others}, plan).scores}


def test_short_seasonal_sales_beat_every_baseline():
    scores = rmsse(sales(60), 12)
    assert scores.pop("auto") < 0.9 * min(scores.values())


def test_noise_is_forecast_about_as_well_as_by_its_mean():
    scores = rmsse(np.random.default_rng(0).normal(5, 1, (150, 6, 5)), 12)
    assert scores["auto"] < 1.015 * scores["mean"]


def test_a_random_walk_is_forecast_about_as_well_as_by_its_last_value():
    scores = rmsse(np.random.default_rng(0).normal(size=(150, 6, 5)).cumsum(axis=0))
    assert scores["auto"] < 1.015 * scores["naive"]


def test_a_banded_series_is_forecast_about_as_well_as_by_the_true_method():
    values = simulate_banded((300, 8, 6), (1, 1), 0.9, seed=1).series
    scores = rmsse(values, banded=FitSpec(method="banded"))
    assert scores["auto"] < 1.02 * scores["banded"] < scores["ar"]


def test_a_cycle_that_no_season_length_tells_is_found():
    values = np.random.default_rng(0).normal(size=(400, 3, 3))
    for t in range(35, 400):
        values[t] += 0.6 * values[t - 35]
    assert 35 in fit(values).summary.lags


@pytest.mark.parametrize("growth", [1.03, 1.3, -1.1])
def test_an_explosive_series_gives_a_stable_model(growth):
    values = np.random.default_rng(0).normal(size=(70, 3, 2))
    for t in range(1, 70):
        values[t] += growth * values[t - 1]
    model = fit(values).model
    radius = companion_radius(Dynamics(model.terms, model.own_lags), 6)
    assert model.spectral_radius == pytest.approx(radius, abs=1e-5)
    assert radius < 1


def test_a_falling_series_stops_at_zero_unless_it_has_been_below():
    values = np.linspace(60, 1, 60)[:, None, None] + np.random.default_rng(0).random((60, 2, 2))
    values[-1, 0, 0], values[-1, 1, 1] = -0.1, 0.0
    forecast = fit(values).model.forecast(values, 20, [95])
    assert (forecast.intervals[0].lower.min(axis=0) < 0).tolist() == [[True, False], [False, False]]
    assert forecast.mean[-1, 0, 0] < -5
    assert forecast.mean[-1, 0, 1] == 0


def test_given_lags_and_preprocessing_are_kept():
    steps = Preprocess(center=True, difference=True)
    summary = fit(sales(), FitSpec(lags=(1, 12), preprocess=steps)).summary
    assert (summary.lags, summary.preprocess) == ((1, 12), steps)


def test_the_diagnostics_show_what_was_compared():
    selection = fit(sales(), FitSpec(season_length=12)).diagnostics["selection"]
    candidates = selection["candidates"]
    assert {c["structure"] for c in candidates} == {"none", "dense", "banded", "sparse"}
    assert len({tuple(c["preprocess"]) for c in candidates}) == 12
    assert sum(c["weight"] for c in candidates) == pytest.approx(1)
    assert [c["rmsse"] for c in candidates] == sorted(c["rmsse"] for c in candidates)
    assert "logs" in selection["reasons"][0]


def test_the_model_is_the_same_on_any_number_of_threads():
    values, stored = with_gaps(sales(60), 0.05), []
    for count in (1, 2):
        with threads(count):
            stored.append(fit(values, FitSpec(season_length=12)).model.to_arrays())
    for name, array in stored[0].items():
        assert_array_equal(array, stored[1][name])


def test_each_cell_may_have_units_of_its_own():
    values, units = autoregressive(), 2.0 ** np.arange(-18, 18, 3).reshape(4, 3)
    plain, scaled = (fit(v).model.forecast(v, 3).mean for v in (values, values * units))
    assert_allclose(scaled / units, plain, atol=1e-6)


def test_a_large_series_is_learned_from_its_end_in_the_right_phase(monkeypatch):
    monkeypatch.setattr(core.schemas.spec, "_AUTO_VALUES", 400)
    pattern = np.array([9.0, 0, 4, -6, 1, 2, -3])[np.arange(310) % 7, None, None]
    values = pattern + np.random.default_rng(0).normal(0, 0.3, (310, 2, 2))
    fitted = fit(values[:303], FitSpec(season_length=7))
    assert "first 203 time steps" in fitted.diagnostics["selection"]["reasons"][-1]
    assert np.abs(fitted.model.forecast(values[:303], 7).mean - pattern[303:]).max() < 0.5
    assert fitted.diagnostics["holdout"]["scores"][0]["rmse"] < 0.4


def test_a_few_gappy_steps_give_a_forecast_of_their_size():
    values = np.full((6, 2, 2), np.nan)
    values[[0, 5], 0, 0] = 30, 18
    values[[0, 2, 4, 5], 0, 1] = 27, 12, 20, 31
    mean = fit(values, FitSpec(season_length=4)).model.forecast(values, 2).mean[:, 0]
    assert ((mean > 5) & (mean < 50)).all()


@pytest.mark.parametrize("seed", [39, 42])
def test_a_wide_panel_seen_only_at_its_ends_gives_a_forecast_of_its_size(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(100, 5, (5 + seed % 4, 2, 80))
    values[rng.random(values.shape) < 0.3] = np.nan
    values[1:-1, 0] = np.nan
    mean = fit(values, FitSpec(combine=False)).model.forecast(values, 6).mean
    assert np.nanmax(np.abs(mean - 100)) < 50
